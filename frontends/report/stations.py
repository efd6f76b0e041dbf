def station_views(instance, result):
    return []

"""What a train needs of its platform, other trains aside: length, and a way to a yard."""

from ...domain import Instance
from ...infrastructure.routes import route_map
from .stays import PlatformStay


def missing_length_m(instance: Instance, station: str, stay: PlatformStay, platform: str) -> float:
    """By how much the train of the plan in force is too long; 0 if it fits, or if that is not known."""
    compositions = instance.plan.compositions if instance.plan else {}
    lengths_m = [
        sum(instance.type_by_name[unit].length_m or 0 for unit in units if unit in instance.type_by_name)
        for end in stay.ends
        if (units := compositions.get(end.leg.id))
    ]
    if not any(lengths_m):
        return 0
    platform_m = route_map(instance, station).length_m("platform", platform)
    return 0 if platform_m is None else max(0, max(lengths_m) - platform_m)


def platforms_without_yard(instance: Instance, station: str) -> list[str]:
    """Those from which no unit can be parked or fetched."""
    routes = route_map(instance, station)
    return [platform for platform in routes.platforms if not routes.reaches_yard(platform)]


def used_without_yard(instance: Instance, station: str) -> list[str]:
    """Those of them that our own trips use."""
    used = {trip.from_platform for trip in instance.trips if trip.origin == station}
    used |= {trip.to_platform for trip in instance.trips if trip.destination == station}
    return [platform for platform in platforms_without_yard(instance, station) if platform in used]


def no_yard_warning(platform: str) -> str:
    """As both `validate` and the assignment say it."""
    return f"platform {platform!r} is in use but reaches no yard, so no unit can be parked or fetched there"

"""Days side by side in one instance, which share only their unit types."""

from attrs import evolve

from recouple.domain import Plan


def tagged(day, tag):
    """The day with a prefix to every name but those of its unit types."""

    def each(rows, *names):
        return [evolve(row, **{name: tag + getattr(row, name) for name in names}) for row in rows]

    def layout(old):
        edges = tuple(evolve(edge, toward=edge.toward and tag + edge.toward) for edge in old.edges)
        routes = tuple(evolve(route, toward=route.toward and tag + route.toward) for route in old.routes)
        return evolve(old, edges=edges, routes=routes)

    leg = "id", "train", "line", "origin", "destination"
    return evolve(
        day,
        stations=each(day.stations, "code"),
        trips=each(day.trips, *leg),
        traffic=each(day.traffic, *leg),
        connections=each(day.connections, "from_trip", "to_trip"),
        sections=each(day.sections, "origin", "destination"),
        drivers=each(day.drivers, "id", "station"),
        stock_targets=each(day.stock_targets, "station"),
        reallocations=each(day.reallocations, "station"),
        layouts={tag + code: layout(old) for code, old in day.layouts.items()},
        plan=Plan(
            compositions={tag + trip: units for trip, units in day.plan.compositions.items()},
            opening_stock={(tag + at, kind): count for (at, kind), count in day.plan.opening_stock.items()},
        ),
    )


def copies(day, count):
    """The first keeps its names, and those of the others begin with 1_, 2_ and so on."""
    days = [day, *(tagged(day, f"{number}_") for number in range(1, count))]
    tables = "stations trips traffic connections sections drivers stock_targets reallocations"
    return evolve(
        day,
        **{name: [row for each in days for row in getattr(each, name)] for name in tables.split()},
        unit_types=[evolve(unit, count=unit.count * count) for unit in day.unit_types],
        layouts={code: layout for each in days for code, layout in each.layouts.items()},
        plan=Plan(
            compositions={trip: units for each in days for trip, units in each.plan.compositions.items()},
            opening_stock={pool: units for each in days for pool, units in each.plan.opening_stock.items()},
        ),
    )

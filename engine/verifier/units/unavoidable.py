"""Whether the past and the trips' limits leave any way around a move."""

import math
from collections.abc import Mapping
from itertools import product

from ....domain.compositions import enumerate_compositions
from ..costs import is_seated
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day
from ..timetable.junctions import ExpectedJunction, UnitList
from ..timetable.under_way import breaches
from .compositions import broken_rule
from .stock import changes_of


def is_unavoidable(
    day: Day, circulation: ExpectedConnections, key: tuple[str, str], start: ExpectedJunction
) -> bool:
    """Strike out compositions that cannot occur without the move, and see if a trip is left with none.

    Stock plays no part: a move that only the stock calls for can still be refused.
    """
    shunting, around = circulation.shunting, {}
    for junction in circulation.junctions:
        for trip in (*junction.arrivals, *junction.departures):
            around.setdefault(trip, []).append(junction)
    limits = day.settings.composition
    everything = day.allowed or enumerate_compositions(
        day.instance.unit_types, max_carriages=limits.max_carriages, max_units=limits.max_units or math.inf
    )
    options: dict[str, set[UnitList]] = {}

    def at_first(name: str) -> set[UnitList]:
        trip = day.trips[name]
        if trip.departure < day.now:
            return {day.planned(name).compositions[name]}
        suitable = {c for c in everything if not any(breaches(day, c, trip)) and is_seated(day, c, trip)}
        return suitable | {()} if day.previous or trip.optional else suitable

    def is_allowed(junction: ExpectedJunction, units: Mapping[str, UnitList]) -> bool:
        if broken_rule(day, shunting, junction, units):
            return False
        changes = changes_of([junction], units)
        for kind in junction.kinds:
            begun, change = shunting.settled(kind, junction), changes.get(junction.key(kind))
            if begun and sorted(begun.units) != sorted(change.units if change else ()):
                return False
        pinned = shunting.pinned & {junction.key(kind) for kind in junction.kinds}
        return key not in changes and shunting.forbidden.isdisjoint(changes) and pinned <= changes.keys()

    waiting = [start]
    while waiting:
        junction = waiting.pop()
        trips = (*junction.arrivals, *junction.departures)
        before = [options.get(trip) or at_first(trip) for trip in trips]
        allowed = [
            way for way in product(*before) if is_allowed(junction, dict(zip(trips, way, strict=True)))
        ]
        if not allowed:
            return True
        for at, trip in enumerate(trips):
            left = {way[at] for way in allowed}
            if left != options.get(trip):
                options[trip] = left
                waiting += [other for other in around[trip] if other is not junction and other not in waiting]
    return False

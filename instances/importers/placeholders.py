"""A fleet, demand and a disruption for a timetable that comes with none."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

from ...domain import Blockage, Connection, Disruption, Station, Trip, UnitType
from ...domain.clock import seconds
from ...domain.sections import SectionKey, SectionMap

CARRIAGES, SEATS, MOST_UNITS = 4, 300, 3
_SPARE_SHARE = 0.15
_PEAKS = (seconds(6.5 * 60), seconds(9 * 60)), (seconds(16 * 60), seconds(18.5 * 60))
_PEAK_LOAD, _OFF_PEAK_LOAD = 1.6, 0.7
_HOUR_S = 3600


def placeholder_demand(first_departure: int, seats: int) -> int:
    """A rush-hour train fills two units and any other one, so that a plan has to couple and uncouple."""
    is_peak = any(start <= first_departure < end for start, end in _PEAKS)
    return round(seats * (_PEAK_LOAD if is_peak else _OFF_PEAK_LOAD))


def describe_demand(seats: int) -> str:
    return (
        f"{round(seats * _PEAK_LOAD)} passengers on trains that start 06:30-09:00 or 16:00-18:30, "
        f"and {round(seats * _OFF_PEAK_LOAD)} on others"
    )


def placeholder_fleet(trips: Sequence[Trip], connections: Sequence[Connection]) -> tuple[UnitType, int]:
    """One type, with spares beyond a plan that seats nearly everyone; and that plan's longest train."""
    wanted = {trip.id: max(1, min(MOST_UNITS, math.ceil(trip.demand / SEATS))) for trip in trips}
    units = _units_by_trip(trips, connections, wanted)
    needed = _units_needed(trips, connections, units)
    count = needed + max(2, math.ceil(_SPARE_SHARE * needed))
    return UnitType(name="unit", carriages=CARRIAGES, seats=SEATS, count=count), max(units.values())


def least_plan(trips: Sequence[Trip], connections: Sequence[Connection]) -> tuple[int, int]:
    """The units that it takes to run each train as short as it can be, and the longest such train."""
    units = _units_by_trip(trips, connections, {trip.id: 1 for trip in trips})
    return _units_needed(trips, connections, units), max(units.values())


def _units_by_trip(
    trips: Sequence[Trip], connections: Sequence[Connection], wanted: Mapping[str, int]
) -> Counter[str]:
    """Add units one by one, each staying on for as long as its train may not change."""
    train = {trip.id: trip.train for trip in trips}
    onward: dict[str, list[str]] = {}
    back: dict[str, list[str]] = {}
    for c in connections:
        if c.position or train[c.from_trip] == train[c.to_trip]:
            onward.setdefault(c.from_trip, []).append(c.to_trip)
            back.setdefault(c.to_trip, []).append(c.from_trip)
    units: Counter[str] = Counter()
    for level in range(1, MOST_UNITS + 1):
        for trip in trips:
            if units[trip.id] < level <= wanted[trip.id]:
                duty = [trip.id]
                for neighbours in onward, back:
                    at = trip.id
                    while at in neighbours:
                        duty.append(at := min(neighbours[at], key=units.__getitem__))
                if level == 1 or all(units[leg] < MOST_UNITS for leg in duty):
                    units.update(duty)
    return units


def _units_needed(trips: Sequence[Trip], connections: Sequence[Connection], units: Mapping[str, int]) -> int:
    kept_before: Counter[str] = Counter()
    kept_after: Counter[str] = Counter()
    for c in connections:
        through = min(units[c.from_trip], units[c.to_trip])
        kept_after[c.from_trip] += through
        kept_before[c.to_trip] += through
    reallocation_s = seconds(Station(code="").reallocation_min)
    events = [(trip.departure, units[trip.id] - kept_before[trip.id], trip.origin) for trip in trips]
    events += [(t.arrival + reallocation_s, kept_after[t.id] - units[t.id], t.destination) for t in trips]
    out: Counter[str] = Counter()
    most: Counter[str] = Counter()
    for _, taken, station in sorted(events):
        out[station] += taken
        most[station] = max(most[station], out[station])
    return most.total()


def example_blockage(trips: Sequence[Trip], sections: SectionMap) -> Disruption:
    """An hour on the busiest section that trains run through, so that they have to turn on both sides."""
    firsts: dict[str, Trip] = {}
    lasts: dict[str, Trip] = {}
    for trip in trips:
        firsts.setdefault(trip.train, trip)
        lasts[trip.train] = trip
    traffic: Counter[tuple[SectionKey, int]] = Counter()
    for trip in trips:
        is_under_way = trip is not firsts[trip.train] and trip is not lasts[trip.train]
        for key in sections.sections((trip.origin, trip.destination)):
            traffic[key, trip.departure // _HOUR_S] += 100 if is_under_way else 1
    between, hour = max(traffic, key=lambda key: (traffic[key], key[1], key[0]))
    return Disruption(blockages=[Blockage(between=between, start=hour * _HOUR_S, end=(hour + 1) * _HOUR_S)])

"""The stock in each yard area, replayed unit by unit."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from ....domain import Move, Plan, Transfer, format_time
from ....domain.clock import seconds
from ..stations.yard_areas import areas_of
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day, event_of
from ..timetable.junctions import Key
from ..timetable.wording import named
from ..violation import Violation
from .stock import changes_of, differences


class _Step(NamedTuple):
    """A unit leaves the area `source`, enters `target` and is in stock there from `ready`, or both."""

    time: int
    ready: int
    source: str | None
    target: str | None
    what: str


def check_areas(
    day: Day, previous: Plan, circulation: ExpectedConnections, plan: Plan
) -> Iterator[Violation]:
    """Every unit at a station with a layout is taken from the area where it is."""
    problems = [
        *_check_opening(day, previous, plan),
        *_check_move_areas(day, circulation, plan),
        *_check_transfers(day, previous, circulation, plan),
    ]
    yield from problems
    if not problems:
        yield from _check_whereabouts(day, circulation, plan)


def _check_opening(day: Day, previous: Plan, plan: Plan) -> Iterator[Violation]:
    layouts, totals = day.instance.layouts, Counter()
    for (station, area, name), count in plan.area_stock.items():
        totals[station, name] += count
        if station not in layouts or area not in areas_of(day.instance, station).room_m or count < 0:
            yield Violation("area", f"{station} cannot open with {count} {name} in area {area!r}")
    opening = {place: count for place, count in plan.opening_stock.items() if place[0] in layouts}
    for (station, name), (placed, count) in differences(totals, opening).items():
        yield Violation("area", f"{station} opens with {count} {name}, but its areas hold {placed}")
    given = {station for station, _, _ in previous.area_stock if station in layouts}
    for at in sorted({*plan.area_stock, *previous.area_stock}):
        if at[0] in given and (has := plan.area_stock.get(at, 0)) != (had := previous.area_stock.get(at, 0)):
            yield Violation("past", f"area {at[1]!r} of {at[0]} opened with {had} {at[2]}, not {has}")


def _check_move_areas(day: Day, circulation: ExpectedConnections, plan: Plan) -> Iterator[Violation]:
    shunting = circulation.shunting
    here = [move for move in plan.moves if move.station in day.instance.layouts and move.units]
    trips = {move.trip for move in here if move.key in shunting.earlier}
    junctions = {
        junction.key(kind): junction
        for junction in (circulation.junctions if trips else ())
        if not trips.isdisjoint(junction.arrivals + junction.departures)
        for kind in junction.kinds
    }
    for move in here:
        areas, earlier = areas_of(day.instance, move.station), shunting.earlier.get(move.key)
        junction = junctions.get(move.key)
        is_settled = junction is not None and shunting.settled(move.kind, junction) is not None
        is_past = junction is not None and shunting.is_past(move.kind, junction)
        has_happened = is_settled or (is_past and not move.checked)
        if move.area not in areas.room_m:
            yield Violation("area", f"{named(move)} has {move.area!r}, which is no area there")
        elif has_happened and earlier and earlier.area and earlier.area != move.area:
            yield Violation("past", f"{named(move)} had area {earlier.area}, not {move.area}")
        if move.status == "scheduled" and not is_settled and areas.of_track.get(move.yard) != move.area:
            yield Violation("area", f"{named(move)} has yard {move.yard}, which is not in area {move.area!r}")


def _named_transfer(transfer: Transfer) -> str:
    way = f"from area {transfer.from_area} to {transfer.to_area}"
    return f"the transfer {way} at {transfer.station}, {format_time(transfer.start)},"


def _check_transfers(
    day: Day, previous: Plan, circulation: ExpectedConnections, plan: Plan
) -> Iterator[Violation]:
    were, are = (Counter(t for t in each.transfers if t.start < day.now) for each in (previous, plan))
    for transfer in were - are:
        yield Violation("past", f"{_named_transfer(transfer)} has begun, so it must stay as it was")
    for transfer in are - were:
        yield Violation("transfer", f"{_named_transfer(transfer)} starts before now")
    for transfer in plan.transfers:
        what, station, names = _named_transfer(transfer), transfer.station, transfer.unit_names
        linked = areas_of(day.instance, station).linked if station in day.instance.layouts else ()
        if (transfer.from_area, transfer.to_area) not in linked:
            yield Violation("transfer", f"{what} has no platform that reaches both areas")
        types = [plan.unit_homes[unit][1] for unit in set(names) if unit in plan.unit_homes]
        if not names or len(names) != transfer.units or types != [transfer.type] * transfer.units:
            yield Violation("transfer", f"{what} does not name its {transfer.units} {transfer.type}")
        if transfer.start >= day.now and (failed := [unit for unit in names if unit in circulation.failed]):
            yield Violation("transfer", f"{what} takes unit {failed[0]}, which has failed")


def _steps(day: Day, circulation: ExpectedConnections, plan: Plan) -> dict[tuple[str, str], list[_Step]]:
    """By station and unit, what happens to it."""
    layouts, steps = day.instance.layouts, {}
    moves: Mapping[Key, Move] = {move.key: move for move in plan.moves if move.station in layouts}
    trips = {trip for _, trip in moves}
    junctions = [j for j in circulation.junctions if not trips.isdisjoint(j.arrivals + j.departures)]
    units = {trip: plan.units.get(trip, ()) for j in junctions for trip in (*j.arrivals, *j.departures)}
    for key, change in changes_of(junctions, units).items():
        if move := moves.get(key):
            time = day.time(event_of(key))
            for unit in change.units:
                if move.kind == "couple":
                    step = _Step(time, time, move.area, None, named(move))
                else:
                    ready = day.in_stock_at(move.trip, plan.unit_homes[unit][1])
                    step = _Step(ready, ready, None, move.area, named(move))
                steps.setdefault((move.station, unit), []).append(step)
    for each in plan.transfers:
        ready = each.start + seconds(day.settings.station.transfer_min)
        for unit in each.unit_names:
            step = _Step(each.start, ready, each.from_area, each.to_area, _named_transfer(each))
            steps.setdefault((each.station, unit), []).append(step)
    return steps


def _check_whereabouts(day: Day, circulation: ExpectedConnections, plan: Plan) -> Iterator[Violation]:
    unused = Counter(plan.area_stock)
    for (station, unit), steps in sorted(_steps(day, circulation, plan).items()):
        home, unit_type = plan.unit_homes[unit]
        # Within a second a unit can be put into stock, be transferred, and leave, in that order.
        steps.sort(key=lambda step: (step.time, step.source is not None, step.target is None))
        area, ready = None, -float("inf")
        if home == station and (area := _opening_area(steps)) is not None:
            unused[station, area, unit_type] -= 1
            if unused[station, area, unit_type] < 0:
                problem = f"but area {area!r} does not open with so many {unit_type}"
                yield Violation("area-stock", f"{steps[0].what} takes unit {unit}, {problem}")
        while steps:
            step = next((s for s in steps if s.time == steps[0].time and s.source == area), steps[0])
            steps.remove(step)
            if step.source is not None and (area != step.source or ready > step.time):
                state = "not there" if area is None else f"in area {area!r}"
                state += f" from {format_time(int(ready))}" if ready > step.time else ""
                yield Violation(
                    "area-stock",
                    f"{step.what} takes unit {unit} from area {step.source!r}, but it is {state}",
                )
            area, ready = step.target, step.ready


def _opening_area(steps: list[_Step]) -> str | None:
    """Where a unit that opens the day at this station must stand, for its first use."""
    first = [step for step in steps if step.time == steps[0].time and step.source is not None]
    brought_to = {step.target for step in first}
    return next((step.source for step in first if step.source not in brought_to), steps[0].source)


def metres_over(day: Day, plan: Plan) -> float:
    """The sum over the areas of what each holds too much, at its fullest moment."""
    length_m = {unit_type.name: unit_type.length_m or 0 for unit_type in day.instance.unit_types}
    flows: dict[tuple[str, str], dict[float, float]] = {}

    def enters(station: str, area: str, time: float, metres: float) -> None:
        flow = flows.setdefault((station, area), {})
        flow[time] = flow.get(time, 0) + metres

    for (station, area, name), count in plan.area_stock.items():
        enters(station, area, -float("inf"), count * length_m[name])
    for move in plan.moves:
        metres = sum(length_m[name] for name in move.units)
        time = day.time(event_of(move.key))
        enters(move.station, move.area, time, -metres if move.kind == "couple" else metres)
    for transfer in plan.transfers:
        metres = transfer.units * length_m[transfer.type]
        enters(transfer.station, transfer.from_area, transfer.start, -metres)
        enters(transfer.station, transfer.to_area, transfer.start, metres)
    over_m = 0.0
    for (station, area), flow in flows.items():
        if station in day.instance.layouts:
            room_m = areas_of(day.instance, station).room_m.get(area, float("inf"))
            over_m += max(0, max(accumulate(flow[time] for time in sorted(flow))) - room_m)
    return over_m

"""The independent check's rules for the stations where empty trains start and end.

It takes the layout's routes and the timetable's occupations as the report draws them, and times nothing.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from attrs import evolve

from ...domain import Disruption, Driver, Instance, Move, Placement, Plan, Result, Settings, format_time
from ...domain.clock import seconds
from ...domain.instance import with_empty_runs
from ...infrastructure import Occupation, occupations
from ...infrastructure.routes import route_map
from .values import DAY_S, EmptyTrain, Rebalancing, has_station_check


class _Hold(NamedTuple):
    point: str
    start: int
    end: int
    train: str


def station_violations(instance: Instance, plan: Plan, rebalancing: Rebalancing) -> Iterator[str]:
    """Each end at a station with a layout or drivers has its move, and that can be made."""
    settings, trains = rebalancing.settings, rebalancing.trains
    is_on = has_station_check(settings, rebalancing.reschedule)
    drivers = instance.drivers if is_on and settings.drivers.enabled else ()
    with_track, staffed = set(instance.layouts if is_on else ()), {driver.station for driver in drivers}
    problems = [text for train in trains for text in _listing(train, with_track, staffed)]
    yield from problems
    if problems:
        return
    holds: dict[str, list[_Hold]] = {}
    for train in trains:
        for move in train.moves:
            yield from _timing(settings, plan, move)
            for place in (place for place in train.placements if place.station == move.station):
                yield from _routes(instance, train, move, place)
                holds.setdefault(move.station, []).extend(_holds(settings, move, place))
    for station, own in holds.items():
        yield from _headways(settings, station, own, list(_taken(instance, plan, settings, station, own)))
    moves = [move for train in trains for move in train.moves]
    for move in moves:
        is_known = any((driver.station, driver.id) == (move.station, move.driver) for driver in drivers)
        if (move.driver or move.station in staffed) and not is_known:
            yield f"driver: {move.train} needs one of the drivers of {move.station}, not {move.driver!r}"
    for driver in drivers:
        yield from _duty(settings, plan, driver, moves)


def _listing(train: EmptyTrain, with_track: set[str], staffed: set[str]) -> Iterator[str]:
    ends = [
        ("couple", "departure", train.origin, train.departure),
        ("uncouple", "arrival", train.destination, train.arrival),
    ]
    due = [
        (kind, station, time, sorted(train.units), "scheduled" if station in with_track else "assumed")
        for kind, _, station, time in ends
        if station in with_track | staffed
    ]
    listed = [(m.kind, m.station, m.time, sorted(m.units), m.status) for m in train.moves]
    if sorted(listed) != due or any((move.train, move.trip) != (train.name,) * 2 for move in train.moves):
        places = " and ".join(station for _, station, *_ in due) or "no station"
        yield f"move: {train.name} must have a move, with its own time and units, at {places}"
    placed = sorted((event, station) for _, event, station, _ in ends if station in with_track)
    if sorted((place.event, place.station) for place in train.placements) != placed:
        places = " and ".join(station for _, station in placed) or "no station"
        yield f"placement: {train.name} must have a platform and a route at {places}"


def _timing(settings: Settings, plan: Plan, move: Move) -> Iterator[str]:
    rules, sign = settings.station, -1 if move.kind == "couple" else 1
    what, at = f"the move of {move.train} at {move.station}", move.platform_time
    first, last = sorted(
        move.time + sign * seconds(m) for m in (rules.shunt_earliest_min, rules.shunt_latest_min)
    )
    if at is None or not first <= at <= last:
        yield f"window: {what} must be at the platform from {format_time(first)} to {format_time(last)}"
        return
    start, end = sorted((at, at + sign * len(move.route) * seconds(rules.point_time_min)))
    if (move.start, move.end) != (start, end):
        yield f"window: {what} must last from {format_time(start)} to {format_time(end)}"
    elif start < (plan.now or 0):
        yield f"now: {what} starts at {format_time(start)}, which is in the past"


def _routes(instance: Instance, train: EmptyTrain, move: Move, place: Placement) -> Iterator[str]:
    routes, arrives = route_map(instance, move.station), move.kind == "uncouple"
    what = f"{train.name} at {move.station}"
    way = [call.station for call in train.calls][:: -1 if arrives else 1]
    toward = next((station for station in way[1:] if station in routes.towards), "")
    if move.platform != place.platform:
        yield f"platform: {what} uses platform {place.platform}, and its move {move.platform}"
    if place.route not in routes.to_line(place.platform, toward, "in" if arrives else "out"):
        yield f"route: {what} cannot use platform {place.platform} over {', '.join(place.route) or 'no node'}"
    if not any(
        (route.nodes, route.yard) == (move.route, move.yard) for route in routes.to_yards(move.platform)
    ):
        yield f"route: {what} has no such way between platform {move.platform} and yard {move.yard!r}"
    train_m = sum(instance.type_by_name[name].length_m or 0 for name in train.units)
    if (
        platform_m := routes.length_m("platform", place.platform)
    ) is not None and train_m > platform_m + 1e-5:
        yield f"platform: {what} is {train_m:g} m long, and platform {place.platform} only {platform_m:g} m"


def _holds(settings: Settings, move: Move, place: Placement) -> Iterator[_Hold]:
    """A train that ends comes in from the line and goes on to the yard, and one that starts the reverse."""
    at = move.platform_time or move.time
    step_s = seconds(settings.station.point_time_min) * (-1 if move.kind == "couple" else 1)
    yield _Hold(f"platform {place.platform}", min(at, move.time), max(at, move.time), move.train)
    for nodes, time, each_s in (place.route, move.time, -step_s), (move.route, at, step_s):
        for count, node in enumerate(nodes, 1):
            yield _Hold(node, time + count * each_s, time + count * each_s, move.train)
    in_yard = at + len(move.route) * step_s
    yield _Hold(f"yard {move.yard}", in_yard, in_yard, move.train)


def _taken(
    instance: Instance, plan: Plan, settings: Settings, station: str, own: Sequence[_Hold]
) -> Iterator[Occupation]:
    """What the plan occupies around those holds, and the undisturbed timetable a day later."""
    margin_s = seconds(settings.station.headway_min)
    start, end = min(hold.start for hold in own) - margin_s, max(hold.end for hold in own) + margin_s
    today = Result(
        mode="plan" if plan.now is None else "full", status="feasible", settings=settings, plan=plan
    )
    yield from occupations(with_empty_runs(instance, plan.empty_runs), today, station, start=start, end=end)
    closures = [
        evolve(closure, start=max(0, closure.start - DAY_S), end=closure.end - DAY_S)
        for closure in (plan.disruption.closures if plan.disruption else ())
        if closure.end > DAY_S
    ]
    timetabled = Plan(compositions={}, opening_stock={}, disruption=Disruption(closures=closures))
    tomorrow = evolve(today, mode="plan", plan=timetabled)
    for held in occupations(instance, tomorrow, station, start=start - DAY_S, end=end - DAY_S):
        yield evolve(held, start=held.start + DAY_S, end=held.end + DAY_S)


def _headways(
    settings: Settings, station: str, own: Sequence[_Hold], taken: Sequence[Occupation]
) -> Iterator[str]:
    headway_s = seconds(settings.station.headway_min)
    by_point: dict[str, list[Occupation]] = {}
    for held in taken:
        by_point.setdefault(held.point, []).append(held)
    pairs: list[tuple[_Hold, _Hold | Occupation]] = [
        (one, other) for one, other in combinations(own, 2) if one.point == other.point
    ]
    pairs += [(one, other) for one in own for other in by_point.get(one.point, ())]
    for one, other in pairs:
        place = f"{one.point} of {station} at {format_time(max(one.start, other.start))}"
        if isinstance(other, Occupation) and other.kind == "closure":
            if one.end >= other.start and one.start < other.end:
                yield f"closure: {one.train} uses {place}, which is closed"
        elif (
            not one.point.startswith("yard ")
            and max(one.start - other.end, other.start - one.end) < headway_s
        ):
            yield f"station headway: {one.train} is within {headway_s} s of {other.train} on {place}"


def _duty(settings: Settings, plan: Plan, driver: Driver, moves: Sequence[Move]) -> Iterator[str]:
    before_s, after_s = seconds(settings.drivers.before_min), seconds(settings.drivers.after_min)
    who = driver.station, driver.id

    def busy(some: Sequence[Move]) -> list[tuple[int, int, str]]:
        own = (move for move in some if (move.station, move.driver) == who and move.start is not None)
        return [((move.start or 0) - before_s, (move.end or 0) + after_s, move.train) for move in own]

    new, rests = (
        busy(moves),
        [(b.start, b.end, "the break") for b in plan.breaks if (b.station, b.driver) == who],
    )
    work = [*new, *busy(plan.moves), *rests]
    for at, (start, end, train) in enumerate(new):
        if start < driver.start or end > driver.end:
            yield f"driver: {train} keeps {driver.id} at {driver.station} busy outside the shift"
        for since, until, other in work[at + 1 :]:
            if start < until and since < end:
                yield f"driver: {driver.id} at {driver.station} has no time for both {train} and {other}"
    if new and driver.break_min and not rests:
        length_s, first = seconds(driver.break_min), max(driver.start, driver.break_earliest or 0)
        last = min(driver.end, driver.end if driver.break_latest is None else driver.break_latest) - length_s
        starts = (time for time in (first, *(end for _, end, _ in work)) if first <= time <= last)
        if not any(
            all(time + length_s <= since or until <= time for since, until, _ in work) for time in starts
        ):
            yield f"driver: the empty trains leave {driver.id} at {driver.station} no time for a break"

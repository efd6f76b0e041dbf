"""The station check: routes, time windows, headways and retimings."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ...domain import Closure, Move, Plan, Retiming, format_time
from ...domain.clock import seconds
from .connections import Circulation
from .day import Day
from .moves import DueMoves, named
from .occupations import Event, Occupation, Traffic, node_point, platform_point
from .routes import tracks_of
from .violation import Violation


def delays_of(retimings: Iterable[Retiming]) -> dict[Event, int]:
    delays = {}
    for retiming in retimings:
        delays[retiming.arrival_trip, True] = retiming.arrival_delay_s
        delays[retiming.departure_trip, False] = retiming.departure_delay_s
    return {event: delay for event, delay in delays.items() if delay}


def check_timing(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """Every timed move lies in its window, and lasts as long as its route takes."""
    rules, delays = day.settings.station, delays_of(plan.retimings)
    for move in plan.moves:
        if move.key in due.settled or move.status == "conflict":
            continue
        if move.platform_time is None:
            if move.status == "scheduled" or move.driver:
                yield Violation("window", f"{named(move)} has no time")
            continue
        sign = 1 if move.kind == "uncouple" else -1
        time = move.time + delays.get((move.trip, sign == 1), 0)
        earliest, latest = sorted(
            time + sign * seconds(m) for m in (rules.shunt_earliest_min, rules.shunt_latest_min)
        )
        if move.key not in due.checked:
            latest -= time - move.time  # It may not count on its train being made later.
            if move.route:
                yield Violation("route", f"{named(move)} is not checked, yet has a route")
        if not earliest <= move.platform_time <= latest:
            window = f"{format_time(earliest)} to {format_time(latest)}"
            yield Violation(
                "window", f"{named(move)} is at {format_time(move.platform_time)}, outside {window}"
            )
        run_s = len(move.route) * seconds(rules.point_time_min)
        start, end = sorted((move.platform_time, move.platform_time + sign * run_s))
        if (move.start, move.end) != (start, end):
            yield Violation(
                "window", f"{named(move)} must last from {format_time(start)} to {format_time(end)}"
            )
        if move.key in due.checked and start < day.now:
            yield Violation("window", f"{named(move)} starts at {format_time(start)}, before now")


def check_stations(day: Day, circulation: Circulation, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    earlier = day.previous.retimings if day.previous else ()
    moves = [move for move in plan.moves if move.status == "scheduled" and move.platform_time is not None]
    for station in sorted({item.station for item in (*moves, *plan.retimings, *earlier)}):
        if station not in day.instance.layouts:
            yield Violation("route", f"{station} has no layout, so no move or train can be timed there")
            continue
        traffic = Traffic(day, circulation, station)
        retimings = [retiming for retiming in plan.retimings if retiming.station == station]
        before = delays_of(retiming for retiming in earlier if retiming.station == station)
        yield from _check_retimings(day, traffic, station, retimings, before)
        delays = {event: delay for event, delay in delays_of(retimings).items() if event in traffic.events}
        here = [move for move in moves if move.station == station]
        new = [move for move in here if move.key not in due.settled]
        times = [move.time for move in new] + [traffic.time(event) for event in delays]
        occupations = _occupations(day, traffic, times, max(map(abs, delays.values()), default=0))
        for move in new:
            yield from _check_route(day, move, list(traffic.held_by(move, delays)))
        yield from _check_headways(day, traffic, occupations, here, new, delays)
        yield from _check_order(day, traffic, occupations, delays)


def _check_retimings(
    day: Day, traffic: Traffic, station: str, retimings: Sequence[Retiming], before: Mapping[Event, int]
) -> Iterator[Violation]:
    delays, most = delays_of(retimings), seconds(day.settings.station.max_delay_min)
    # A delay that has happened passes on to later trains, whatever the limit is now.
    most = max([most, *(before[e] for e in before if e in traffic.events and traffic.time(e) < day.now)])
    listed: set[Event] = set()
    for retiming in retimings:
        for event, delay in (
            ((retiming.arrival_trip, True), retiming.arrival_delay_s),
            ((retiming.departure_trip, False), retiming.departure_delay_s),
        ):
            if delay and (
                event in listed
                or event not in traffic.events
                or traffic.events[event].train != retiming.train
            ):
                yield Violation(
                    "retiming", f"train {retiming.train} has no leg {event[0]!r} to retime at {station}"
                )
            listed.add(event)
    for event in sorted({*delays, *before} & traffic.events.keys()):
        delay, time = delays.get(event, 0), traffic.time(event)
        what = (
            f"the {'arrival' if event[1] else 'departure'} of {event[0]} at {station}, {format_time(time)},"
        )
        if time < day.now:
            if delay != before.get(event, 0):
                yield Violation("past", f"{what} was {before.get(event, 0)} s late, not {delay} s")
        elif not 0 <= delay <= most:
            yield Violation("retiming", f"{what} is {delay} s late, where 0 to {most} s are allowed")
    for from_leg, to_leg in traffic.links:
        arrival, departure = (from_leg, True), (to_leg, False)
        train, time = traffic.events[departure].train, traffic.time(departure)
        slack = 0 if train == traffic.events[arrival].train else max(0, time - traffic.time(arrival))
        if time >= day.now and delays.get(departure, 0) + slack < delays.get(arrival, 0):
            leaves = f"leaves {station} at {format_time(time)}"
            yield Violation(
                "retiming", f"train {train} {leaves}, too soon after the late arrival of {from_leg}"
            )


def _occupations(day: Day, traffic: Traffic, times: list[int], latest_s: int) -> dict[str, list[Occupation]]:
    """By point, as timetabled: those that could matter to anything at these times."""
    rules, times = day.settings.station, sorted(times)
    longest_s = tracks_of(day.instance, traffic.station).size * traffic.point_time_s
    reach = seconds(rules.shunt_latest_min + rules.headway_min) + 2 * (latest_s + longest_s + 1)
    points: dict[str, list[Occupation]] = {}
    for held in traffic.platform_holds() if times else ():
        points.setdefault(held.point, []).append(held)
    for event in traffic.events:
        at = bisect_left(times, traffic.time(event) - reach)
        if at < len(times) and times[at] <= traffic.time(event) + reach:
            for passing in traffic.passings(event):
                points.setdefault(passing.point, []).append(passing)
    return points


def _closed_point(closure: Closure) -> str:
    return platform_point(closure.platform) if closure.platform else node_point(closure.switch)


def _check_route(day: Day, move: Move, held: Sequence[Occupation]) -> Iterator[Violation]:
    if not tracks_of(day.instance, move.station).leads_to_yard(move.platform, move.route, move.yard):
        way = f"from platform {move.platform} over {', '.join(move.route) or 'no node'} to yard {move.yard!r}"
        yield Violation("route", f"{named(move)} cannot run {way}")
    for closure in day.disruption.closures:
        if closure.station != move.station:
            continue
        point = _closed_point(closure)
        uses = [each for each in held if each.point == point] + (
            list(held[-1:]) if closure.yard and closure.yard == move.yard else []
        )
        if any(each.end >= closure.start and each.start < closure.end for each in uses):
            closed = f"yard {closure.yard}" if closure.yard else point
            yield Violation(
                "closure", f"{named(move)} uses {closed}, which is closed until {format_time(closure.end)}"
            )


def _gap(one: Occupation, other: Occupation) -> float:
    return max(one.start - other.end, other.start - one.end)


def _check_headways(
    day: Day,
    traffic: Traffic,
    occupations: Mapping[str, list[Occupation]],
    moves: Sequence[Move],
    new: Sequence[Move],
    delays: Mapping[Event, int],
) -> Iterator[Violation]:
    headway = seconds(day.settings.station.headway_min)
    held = {move.key: list(traffic.held_by(move, delays)) for move in moves}
    for move in new:
        for place, own in enumerate(held[move.key]):
            others = [other.retimed(delays) for other in occupations.get(own.point, ())]
            if place == 0:
                call = traffic.call(own.first)
                others = [other for other in others if other.first not in call]
            others += [
                o for key, each in held.items() if key != move.key for o in each if o.point == own.point
            ]
            for other in others:
                if _gap(own, other) < headway:
                    when = format_time(max(own.start, other.start))
                    yield Violation(
                        "headway",
                        f"{named(move)} is within {headway} s of train {other.train} at {own.point}, {when}",
                    )


def _check_order(
    day: Day, traffic: Traffic, occupations: Mapping[str, list[Occupation]], delays: Mapping[Event, int]
) -> Iterator[Violation]:
    headway = seconds(day.settings.station.headway_min)
    for point, held in occupations.items():
        for one in (each for each in held if each.last in delays):
            late = one.retimed(delays)
            place = f"{point} of {traffic.station}, {format_time(late.end)}"
            for other in held:
                if (
                    other.start > one.end
                    and other.train != one.train
                    and traffic.time(other.first) >= day.now
                ):
                    due = min(headway, other.start - one.end)
                    if other.retimed(delays).start - late.end < due:
                        behind = f"less than {due} s behind train {one.train}"
                        yield Violation("train-order", f"train {other.train} is {behind} at {place}")
            for closure in day.disruption.closures if traffic.time(one.last) >= day.now else ():
                passes = one.start if one.last[1] else one.end
                is_here = closure.station == traffic.station and _closed_point(closure) == point
                if is_here and passes < closure.start <= passes + delays[one.last]:
                    yield Violation("closure", f"train {one.train} is retimed into the closure of {place}")

"""The station check: time windows, routes, closures and headways."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from attrs import evolve

from ....domain import Move, Plan, format_time
from ....domain.clock import seconds
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day
from ..units.moves import DueMoves, named
from ..violation import Violation
from .drivers import on_duty
from .occupations import TimedHold, TrafficReplay, TripEvent, closed_point
from .retimings import check_order, check_retimings, delays_of
from .routes import tracks_of

_ROUTES_TRIED, _TIMES_TRIED = 4, 11
"""How hard a conflict is tested for a gap that it could have used."""


def _window(day: Day, move: Move, delays: Mapping[TripEvent, int]) -> tuple[int, int]:
    """When a move may reach or leave the platform, with its train retimed."""
    rules, is_uncoupling = day.settings.station, move.kind == "uncouple"
    time = move.time + delays.get((move.trip, is_uncoupling), 0)
    soonest, longest = seconds(rules.shunt_earliest_min), seconds(rules.shunt_latest_min)
    return (time + soonest, time + longest) if is_uncoupling else (time - longest, time - soonest)


def _span(day: Day, move: Move) -> tuple[int, int]:
    at, run_s = move.platform_time or 0, len(move.route) * seconds(day.settings.station.point_time_min)
    return (at, at + run_s) if move.kind == "uncouple" else (at - run_s, at)


def check_timing(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """Every timed move lies in its window, and lasts as long as its route takes."""
    delays = delays_of(plan.retimings)
    for move in plan.moves:
        if move.key in due.settled or move.status == "conflict":
            continue
        if move.platform_time is None:
            if move.status == "scheduled" or move.driver:
                yield Violation("window", f"{named(move)} has no time")
            continue
        earliest, latest = _window(day, move, delays)
        if move.key not in due.checked:
            latest = _window(day, move, {})[1]  # It may not count on its train being made later.
            if move.route:
                yield Violation("route", f"{named(move)} is not checked, yet has a route")
        if not earliest <= move.platform_time <= latest:
            window = f"{format_time(earliest)} to {format_time(latest)}"
            yield Violation(
                "window", f"{named(move)} is at {format_time(move.platform_time)}, outside {window}"
            )
        start, end = _span(day, move)
        if (move.start, move.end) != (start, end):
            yield Violation(
                "window", f"{named(move)} must last from {format_time(start)} to {format_time(end)}"
            )
        if move.key in due.checked and start < day.now:
            yield Violation("window", f"{named(move)} starts at {format_time(start)}, before now")


def check_stations(
    day: Day, circulation: ExpectedConnections, due: DueMoves, plan: Plan
) -> Iterator[Violation]:
    earlier = day.previous.retimings if day.previous else ()
    scheduled = [move for move in plan.moves if move.status == "scheduled" and move.platform_time is not None]
    # Only where the track alone decides does a gap show that a conflict is none.
    staffed, is_exact = {driver.station for driver in on_duty(day)}, day.settings.search.strategy == "exact"
    conflicts = [
        move
        for move in plan.moves
        if move.status == "conflict" and move.key in due.checked and move.station not in staffed and is_exact
    ]
    for station in sorted({item.station for item in (*scheduled, *conflicts, *plan.retimings, *earlier)}):
        if station not in day.instance.layouts:
            yield Violation("route", f"{station} has no layout, so no move or train can be timed there")
            continue
        traffic = TrafficReplay(day, circulation, station)
        retimings = [retiming for retiming in plan.retimings if retiming.station == station]
        before = delays_of(retiming for retiming in earlier if retiming.station == station)
        yield from check_retimings(day, traffic, retimings, before)

        delays = {event: delay for event, delay in delays_of(retimings).items() if event in traffic.events}
        here = [move for move in scheduled if move.station == station]
        new = [move for move in here if move.key not in due.settled]
        unplaced = [move for move in conflicts if move.station == station]
        times = [move.time for move in (*new, *unplaced)] + [traffic.time(event) for event in delays]
        occupations = traffic.around(times, max(map(abs, delays.values()), default=0))
        yield from check_order(day, traffic, occupations, delays)

        track = _StationReplay(day, traffic, occupations, here, delays)
        for move in new:
            yield from track.check(move)
        for move in unplaced:
            yield from track.check_conflict(move)


class _StationReplay:
    """One station, with its trains and scheduled moves as the result times them."""

    def __init__(
        self,
        day: Day,
        traffic: TrafficReplay,
        occupations: Mapping[str, Sequence[TimedHold]],
        moves: Sequence[Move],
        delays: Mapping[TripEvent, int],
    ) -> None:
        self._day, self._traffic, self._trains, self._delays = day, traffic, occupations, delays
        self._tracks = tracks_of(day.instance, traffic.station)
        self._moves: dict[str, list[TimedHold]] = {}
        for move in moves:
            for held in traffic.held_by(move, delays):
                self._moves.setdefault(held.point, []).append(held)

    def check(self, move: Move) -> Iterator[Violation]:
        if not self._tracks.leads_to_yard(move.platform, move.route, move.yard):
            nodes = ", ".join(move.route) or "no node"
            way = f"from platform {move.platform} over {nodes} to yard {move.yard!r}"
            yield Violation("route", f"{named(move)} cannot run {way}")
        held = list(self._traffic.held_by(move, self._delays))
        yield from self._check_closures(move, held)
        yield from self._check_headways(move, held)

    def check_conflict(self, move: Move) -> Iterator[Violation]:
        earliest, latest = _window(self._day, move, self._delays)
        times = sorted(
            {earliest + (latest - earliest) * at // (_TIMES_TRIED - 1) for at in range(_TIMES_TRIED)}
        )
        ways = islice(self._tracks.short_ways_to_yards(move.platform), _ROUTES_TRIED)
        for (route, yard), time in product(ways, times):
            trial = evolve(move, platform_time=time, route=route, yard=yard)
            if _span(self._day, trial)[0] >= self._day.now and not any(self.check(trial)):
                yield Violation("conflict", f"{named(move)} fits at {format_time(time)}, with yard {yard}")
                return

    def _check_closures(self, move: Move, held: Sequence[TimedHold]) -> Iterator[Violation]:
        for closure in self._day.disruption.closures:
            if closure.yard:
                closed, uses = f"yard {closure.yard}", held[-1:] if closure.yard == move.yard else []
            else:
                closed, uses = (
                    closed_point(closure),
                    [each for each in held if each.point == closed_point(closure)],
                )
            if closure.station == move.station and any(
                u.end >= closure.start and u.start < closure.end for u in uses
            ):
                yield Violation(
                    "closure", f"{named(move)} uses {closed}, closed until {format_time(closure.end)}"
                )

    def _check_headways(self, move: Move, held: Sequence[TimedHold]) -> Iterator[Violation]:
        headway, call = seconds(self._day.settings.station.headway_min), self._traffic.call(held[0].first)
        for own in held:
            trains = self._trains.get(own.point, ())
            others = [o.retimed(self._delays) for o in trains if not (own is held[0] and o.first in call)]
            others += [other for other in self._moves.get(own.point, ()) if other.first != own.first]
            for other in others:
                if max(own.start - other.end, other.start - own.end) < headway:
                    place = f"{own.point}, {format_time(max(own.start, other.start))}"
                    yield Violation(
                        "headway", f"{named(move)} is within {headway} s of train {other.train} at {place}"
                    )

"""The station check of the `zhu_2022` rules: routes, closures and headways of moves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from attrs import evolve, frozen

from ....domain import Move, Plan, format_time
from ....domain.clock import seconds
from ..timetable.day import Day, TripEvent
from ..timetable.wording import named
from ..units.moves import DueMoves
from ..violation import Violation
from .drivers import on_duty
from .occupations import TimedHold, TrafficReplay, check_closures, traffic_at
from .retimings import check_order, check_retimings, delays_at
from .routes import tracks_of
from .windows import span, window

_ROUTES_TRIED, _TIMES_TRIED = 4, 11
"""How hard a conflict is tested for a gap that it could have used."""


def without_layout(station: str) -> Violation:
    """For a plan that times something at such a station."""
    return Violation("route", f"{station} has no layout, so no move or train can be timed there")


def check_route(day: Day, move: Move) -> Iterator[Violation]:
    """A scheduled move's route leads from its platform to its yard."""
    if tracks_of(day.instance, move.station).end_to_yard(move.platform, move.route, move.yard) is None:
        nodes = ", ".join(move.route) or "no node"
        way = f"from platform {move.platform} over {nodes} to yard {move.yard!r}"
        yield Violation("route", f"{named(move)} cannot run {way}")


def check_stations(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """Scheduled moves and retimed trains fit the track, and conflicts have no plain gap."""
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
            yield without_layout(station)
            continue
        traffic = traffic_at(day, station, due.circulation.connections)
        yield from check_retimings(day, traffic, plan)
        delays = delays_at(traffic, plan)
        here = [move for move in scheduled if move.station == station]
        new = [move for move in here if move.key not in due.settled]
        unplaced = [move for move in conflicts if move.station == station]
        times = [move.time for move in (*new, *unplaced)] + [day.time(event) for event in delays]
        occupations = traffic.around(times, max(map(abs, delays.values()), default=0))
        yield from check_order(day, traffic, occupations, delays)

        held_by_moves = [held for move in here for held in traffic.held_by(move, delays)]
        track = _StationReplay(day, traffic, occupations, held_by_moves, delays)
        for move in new:
            yield from track.check(move)
        for move in unplaced:
            yield from track.check_conflict(move)


@frozen(eq=False)
class _StationReplay:
    """One station, with its trains and scheduled moves as the result times them."""

    _day: Day
    _traffic: TrafficReplay
    _trains: Mapping[str, Sequence[TimedHold]]
    _moves: Sequence[TimedHold]
    _delays: Mapping[TripEvent, int]

    def check(self, move: Move) -> Iterator[Violation]:
        yield from check_route(self._day, move)
        held = list(self._traffic.held_by(move, self._delays))
        yield from check_closures(self._day, move.station, named(move), held, move.yard)
        yield from self._check_headways(move, held)

    def check_conflict(self, move: Move) -> Iterator[Violation]:
        earliest, latest = window(self._day, move, self._delays)
        times = sorted(
            {earliest + (latest - earliest) * at // (_TIMES_TRIED - 1) for at in range(_TIMES_TRIED)}
        )
        ways = tracks_of(self._day.instance, move.station).short_ways_to_yards(move.platform)
        for (route, yard), time in product(islice(ways, _ROUTES_TRIED), times):
            trial = evolve(move, platform_time=time, route=route, yard=yard)
            if span(self._day, trial)[0] >= self._day.now and not any(self.check(trial)):
                yield Violation("conflict", f"{named(move)} fits at {format_time(time)}, with yard {yard}")
                return

    def _check_headways(self, move: Move, held: Sequence[TimedHold]) -> Iterator[Violation]:
        headway, call = seconds(self._day.settings.station.headway_min), self._traffic.call(held[0].first)
        for own in held:
            trains = self._trains.get(own.point, ())
            others = [o.retimed(self._delays) for o in trains if not (own is held[0] and o.first in call)]
            others += [
                other for other in self._moves if other.point == own.point and other.first != own.first
            ]
            for other in others:
                if max(own.start - other.end, other.start - own.end) < headway:
                    place = f"{own.point}, {format_time(max(own.start, other.start))}"
                    yield Violation(
                        "headway", f"{named(move)} is within {headway} s of train {other.train} at {place}"
                    )

"""Fits an empty train's start and end into a station, by the check that a reschedule's moves pass."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from attrs import evolve

from ...domain import (
    Call,
    Disruption,
    Driver,
    EmptyRun,
    Instance,
    Move,
    Placement,
    Plan,
    Settings,
    Trip,
    format_time,
)
from ...domain.clock import seconds
from ...domain.compositions import Composition
from ...domain.instance import section_map, with_empty_runs
from ...domain.timetable import Timetable, trips_of, way_of
from ...infrastructure.areas import area_of_tracks, yard_areas
from ...infrastructure.routes import route_map, toward_of
from ...infrastructure.station_check import StationCheck
from ...solvers import Solver
from .values import DAY_S

_TIMES_AT_ONCE = 60
"""Setting up a station's day takes long, so one serves for this many steps."""


class TrainEnd(NamedTuple):
    """An empty train leaves a station or ends there."""

    arrives: bool
    time: int
    way: tuple[str, ...]
    """Its stations, from this one."""
    units: Composition


class FittedEnd(NamedTuple):
    """`run` stands for the train at this one station."""

    run: EmptyRun
    move: Move
    placement: Placement | None


class StationWork:
    """One station with a layout or drivers. The plan's own moves, and the ends accepted so far, stay put."""

    def __init__(
        self, instance: Instance, plan: Plan, station: str, settings: Settings, solver: Solver
    ) -> None:
        self._given, self._plan, self._station, self._solver = instance, plan, station, solver
        self._settings = settings.updated({"station.max_delay_min": 0})
        self._has_track = station in instance.layouts
        self._has_drivers = settings.drivers.enabled and any(d.station == station for d in instance.drivers)
        self._accepted: list[FittedEnd] = []
        self._timetables: dict[tuple[bool, str, int], Timetable] = {}
        self._checks: dict[tuple[Timetable, bool], StationCheck] = {}

    @property
    def is_checked(self) -> bool:
        return self._has_track or self._has_drivers

    def fit(self, end: TrainEnd) -> FittedEnd | None:
        """Its platform, routes, time and driver, if it has any."""
        if self.barred(end) or self._is_too_soon(end):
            return None
        check = self._check(end, track=self._has_track)
        for move in self._moves(end):
            if not check.clash([move]):
                verdict = check.timed([move])
                [timed], placement = verdict.moves, next(iter(verdict.placements), None)
                area = area_of_tracks(self._instance, self._station)[timed.yard] if placement else ""
                return FittedEnd(self._run(end), evolve(timed, area=area), placement)
        return None

    def accept(self, fitted: FittedEnd) -> None:
        self._accepted.append(fitted)
        self._timetables.clear()
        self._checks.clear()

    def why_not(self, end: TrainEnd) -> str:
        """For an end that does not fit."""
        if self._is_too_soon(end):
            return f"it is too late to fetch the units at {self._station}"
        if reason := self.barred(end):
            return reason
        if end.time in self.undriven_times(end):
            return self._check(end, track=False).explain(self._move(end), [])[0]
        return self._check(end, track=self._has_track).explain(self._moves(end)[0], [])[0]

    def barred(self, end: TrainEnd) -> str:
        """Why it fits at no time, if that is plain."""
        if not self._has_track:
            return ""
        line = f"the line {'from' if end.arrives else 'toward'} {end.way[1]}"
        if not self._platforms(end):
            return f"no platform at {self._station} has both a route to a yard and one to {line}"
        if self.is_too_long(end):
            return f"no platform at {self._station} on {line} takes a train of {self._length_m(end):g} m"
        return ""

    def is_too_long(self, end: TrainEnd) -> bool:
        if not self._has_track:
            return False
        routes = route_map(self._instance, self._station)
        lengths = [routes.length_m("platform", platform) for platform in self._platforms(end)]
        return bool(lengths) and all(m is not None and m + 1e-6 < self._length_m(end) for m in lengths)

    def undriven_times(self, end: TrainEnd) -> list[int]:
        """The times near this one at which no driver is free, whatever the track allows."""
        if not self._has_drivers:
            return []
        check, times = self._check(end, track=False), self._times(end)
        moves = (self._move(end._replace(time=time)) for time in times)
        return [move.time for move in moves if check.clash([move])]

    def _is_too_soon(self, end: TrainEnd) -> bool:
        """The check of the track keeps a move from starting before now, but that of the drivers does not."""
        opens = end.time - seconds(self._settings.station.shunt_latest_min)
        return not (end.arrives or self._has_track) and opens < (self._plan.now or 0)

    def _length_m(self, end: TrainEnd) -> float:
        return sum(self._given.type_by_name[name].length_m or 0 for name in end.units)

    def _move(self, end: TrainEnd) -> Move:
        kind, name = "uncouple" if end.arrives else "couple", self._name(end)
        return Move(station=self._station, kind=kind, trip=name, train=name, time=end.time, units=end.units)

    def _moves(self, end: TrainEnd) -> list[Move]:
        """A train is fetched from an area where the plan leaves all its units, if there is one."""
        move = self._move(end)
        if not self._has_track:
            return [move]
        areas = (
            []
            if end.arrives
            else [a for a, left in self._left_in_areas().items() if left >= Counter(end.units)]
        )
        return [evolve(move, checked=True, length_m=self._length_m(end), area=area) for area in areas or [""]]

    def _left_in_areas(self) -> dict[str, Counter[str]]:
        plan, station = self._plan, self._station
        changes = [
            (area, name, count) for (code, area, name), count in plan.area_stock.items() if code == station
        ]
        for move in (*plan.moves, *(fitted.move for fitted in self._accepted)):
            if move.station == station:
                changes += [(move.area, name, -1 if move.kind == "couple" else 1) for name in move.units]
        for each in (transfer for transfer in plan.transfers if transfer.station == station):
            changes += [(each.from_area, each.type, -each.units), (each.to_area, each.type, each.units)]
        left = {area: Counter[str]() for area in yard_areas(self._instance, station)}
        for area, name, count in changes:
            if area in left:
                left[area][name] += count
        return {area: +units for area, units in left.items()}

    def _far_end(self, end: TrainEnd) -> str:
        """A station such that a trip to it leaves over the train's own line; empty if there is none."""
        if not self._has_track:
            return end.way[1]
        instance, station = self._instance, self._station
        toward = next((name for name in end.way[1:] if name in route_map(instance, station).towards), None)
        for name in end.way[1:]:
            leg = Trip(id="", train="", line="", origin=station, departure=0, destination=name, arrival=0)
            if toward_of(instance, station, [leg], False) == toward:
                return name
        return ""

    def _platforms(self, end: TrainEnd) -> list[str]:
        routes, direction = route_map(self._instance, self._station), "in" if end.arrives else "out"
        toward = next((name for name in end.way[1:] if name in routes.towards), "")
        return [
            platform
            for platform in (routes.platforms if self._far_end(end) else ())
            if routes.line_routes(platform, toward, direction) and routes.reaches_yard(platform)
        ]

    def _name(self, end: TrainEnd) -> str:
        """The trains get their real names at the end, in order of departure."""
        return f"empty-{len(self._accepted) + 1}@{format_time(end.time)}"

    def _run(self, end: TrainEnd) -> EmptyRun:
        """It has any platform that serves it, since the station's day wants one."""
        calls = [
            Call(station=code, arrival=end.time, departure=end.time)
            for code in (end.way[0], self._far_end(end))
        ]
        platform = self._platforms(end)[0] if self._has_track else ""
        return EmptyRun(
            id=self._name(end),
            calls=tuple(calls[::-1] if end.arrives else calls),
            km=0,
            from_platform=platform,
            to_platform=platform,
        )

    def _times(self, end: TrainEnd) -> range:
        step_s = self._settings.rebalance.step_s
        first = end.time - end.time % (step_s * _TIMES_AT_ONCE)
        return range(first, first + step_s * _TIMES_AT_ONCE, step_s)

    def _check(self, end: TrainEnd, *, track: bool) -> StationCheck:
        key = end.arrives, self._far_end(end), self._times(end).start
        if key not in self._timetables:
            self._timetables[key] = self._timetable(end)
        timetable = self._timetables[key]
        if (timetable, track) not in self._checks:
            self._checks[timetable, track] = StationCheck(
                timetable, self._station, self._solver, track=track, drivers=self._has_drivers
            )
        return self._checks[timetable, track]

    def _timetable(self, end: TrainEnd) -> Timetable:
        """The day with the train at each of its times. None of those has a platform or occupies anything."""
        plan, station, accepted = self._plan, self._station, self._accepted
        offered, run = [end._replace(time=time) for time in self._times(end)], self._run(end)
        runs = [
            evolve(
                run,
                id=self._name(each),
                calls=tuple(evolve(c, arrival=each.time, departure=each.time) for c in run.calls),
            )
            for each in offered
        ]
        instance = with_empty_runs(self._instance, [*(fitted.run for fitted in accepted), *runs])
        event = "arrival" if end.arrives else "departure"
        settled = [m for m in (*plan.moves, *(fitted.move for fitted in accepted)) if m.station == station]
        return Timetable(
            instance=instance,
            settings=self._settings,
            mode="full",
            trips=instance.trip_by_id,
            traffic=instance.traffic,
            connections=instance.connections,
            junctions=(),
            possible_moves={way_of(move): evolve(move, settled=True) for move in settled},
            disruption=plan.disruption or Disruption(),
            now=plan.now,
            blocked=plan.blocked,
            late=self._actual_times,
            new_calls=frozenset(trips_of(self._move(each)) for each in offered),
            unreserved=frozenset((run.id, end.arrives) for run in runs),
            placements=(
                *plan.placements,
                *(fitted.placement for fitted in accepted if fitted.placement),
                *(Placement(station=station, trip=run.id, event=event, platform="") for run in runs),
            ),
            areas={station: yard_areas(instance, station)} if self._has_track else {},
        )

    @cached_property
    def _actual_times(self) -> dict[str, tuple[int, int]]:
        """Retimings are taken as late running, since no train is retimed for an empty one."""
        legs = {leg.id: leg for leg in (*self._instance.trips, *self._instance.traffic)}
        times = dict(self._plan.late)
        for each in (retiming for retiming in self._plan.retimings if retiming.station == self._station):
            for name, out_s, in_s in (
                (each.departure_trip, each.departure_delay_s, 0),
                (each.arrival_trip, 0, each.arrival_delay_s),
            ):
                if name in legs:
                    departure, arrival = times.get(name) or (legs[name].departure, legs[name].arrival)
                    times[name] = departure + out_s, arrival + in_s
        return times

    @cached_property
    def _instance(self) -> Instance:
        """The trains that call here today and tomorrow, and the drivers with their breaks fixed."""
        given, plan, station = self._given, self._plan, self._station
        trips, traffic = (_calling_at(station, legs) for legs in (given.trips, given.traffic))
        tomorrow = [
            evolve(link, from_trip=_next_day(link.from_trip), to_trip=_next_day(link.to_trip))
            for link in (given.connections if self._has_track else ())
        ]
        instance = evolve(
            given,
            trips=(*trips, *(run.trip for run in plan.empty_runs), *_a_day_later(trips)),
            traffic=(*traffic, *_a_day_later(traffic)),
            connections=(*(given.connections if plan.connections is None else plan.connections), *tomorrow),
            drivers=tuple(self._drivers()),
        )
        # What is worked out now is shared by every day that is made from this one.
        section_map(instance)
        if self._has_track:
            yard_areas(instance, station)
        return instance

    def _drivers(self) -> Iterator[Driver]:
        breaks = {(rest.station, rest.driver): rest for rest in self._plan.breaks}
        for driver in self._given.drivers:
            rest = breaks.get((driver.station, driver.id))
            yield evolve(driver, break_earliest=rest.start, break_latest=rest.end) if rest else driver


def _calling_at(station: str, legs: tuple[Trip, ...]) -> list[Trip]:
    trains = {leg.train for leg in legs if station in (leg.origin, leg.destination)}
    return [leg for leg in legs if leg.train in trains]


def _next_day(name: str) -> str:
    return f"{name} (next day)"


def _a_day_later(legs: list[Trip]) -> Iterator[Trip]:
    for leg in legs:
        times = {"departure": leg.departure + DAY_S, "arrival": leg.arrival + DAY_S}
        yield evolve(leg, id=_next_day(leg.id), train=_next_day(leg.train), **times)

"""Empty runs in the timetable: those that have begun, where more could help, and how they are offered."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from attrs import evolve

from ...domain import Disruption, EmptyRun, InputError, Instance, Move, Trip, format_time
from ...domain.instance import with_empty_runs
from ...domain.moves import MoveKind
from ...domain.timetable import Junction, Timetable, way_of
from ..rules.catalogue import Limits
from ..rules.stock import in_stock_from
from .blocked_and_late import reaching
from .disruption_entries import place
from .history import History
from .junctions import SIDES


def runs_that_have_begun(
    instance: Instance, runs: Iterable[Trip], disruption: Disruption, history: History
) -> list[Trip]:
    """The plan in force's runs that stay. One that has not left stays off a new blockage."""

    def is_clear(run: Trip) -> bool:
        return not any(any(reaching(instance, [run], entry)) for entry in disruption.blockages)

    return [
        run
        for run in runs
        if run.departure < history.now or (history.has_begun(("couple", run.id)) and is_clear(run))
    ]


def check_delays_of_runs(runs: Mapping[str, Trip], disruption: Disruption, now: int) -> None:
    """A run leaves in its slot or not at all, so only its arrival can be late."""
    for at, delay in enumerate(disruption.delays):
        run = runs.get(delay.train)
        if run and not run.departure < min(now, delay.start or 0):
            raise InputError(
                f"{place(disruption, 'delay', at)}: the empty run {run.id!r} can be late only once it has "
                f"left; give a time after {format_time(run.departure)} from which it is late, or call it "
                "off with a [[forbid]]"
            )


class Stay(NamedTuple):
    """Units of a family are wanted at a station by `start`, or stand idle there from then until `end`."""

    station: str
    family: str
    start: int
    end: float = math.inf


def units_wanted(timetable: Timetable) -> Iterator[Stay]:
    """For each departure that the disruption may leave without units: by when a run must have come."""
    instance, fed = timetable.instance, {connection.to_trip for connection in timetable.connections}
    for junction in timetable.junctions:
        if junction.is_optional and not junction.arrivals and junction.departures[0] not in fed:
            trip = timetable.trips[junction.departures[0]]
            limits = Limits.of(trip, timetable.settings)
            for unit in instance.unit_types:
                if not trip.optional and limits.admit_units([unit]):
                    ready_s = in_stock_from(instance, trip.origin, unit.name, 0)
                    yield Stay(trip.origin, unit.family, trip.departure - ready_s)


def units_idle(timetable: Timetable) -> Iterator[Stay]:
    """Each time that a unit stands between two trips of its planned duty, or is left by a broken one."""
    assert timetable.previous is not None
    instance, plan, trips = timetable.instance, timetable.previous, timetable.trips
    duties, failed = History(instance, plan, 0).duties, {gone.unit for gone in timetable.withdrawals}
    for unit, (station, name) in plan.unit_homes.items():
        since, family = 0, instance.type_by_name[name].family
        for trip in map(trips.get, duties.get(unit, ()) if unit not in failed else ()):
            if trip is None:
                break
            if since < trip.departure:
                yield Stay(station, family, since, trip.departure)
            station, since = trip.destination, in_stock_from(instance, trip.destination, name, trip.arrival)
        if unit not in failed:
            yield Stay(station, family, since)


def with_offered_runs(timetable: Timetable, runs: Mapping[EmptyRun, str]) -> Timetable:
    """Each run, for units of the family given, is an optional trip that is fetched and parked."""
    instance, limits = with_empty_runs(timetable.instance, runs), timetable.settings.rebalance
    trips = {
        run.id: evolve(
            run.trip,
            from_platform="",
            to_platform="",
            families=(family,),
            max_carriages=limits.max_carriages,
            max_length_m=limits.max_length_m,
        )
        for run, family in runs.items()
    }

    def move(kind: MoveKind, trip: Trip, station: str, time: int, platform: str) -> Move:
        is_checked = station in instance.layouts
        return Move(
            station=station,
            kind=kind,
            trip=trip.id,
            train=trip.train,
            time=time,
            platform=platform,
            checked=is_checked,
        )

    junctions, moves = list(timetable.junctions), []
    for trip in trips.values():
        junctions.append(Junction(trip.origin, (), (trip.id,), couple_sides=SIDES["front"]))
        junctions.append(Junction(trip.destination, (trip.id,), (), uncouple_sides=SIDES["front"]))
        moves.append(move("couple", trip, trip.origin, trip.departure, trip.from_platform))
        moves.append(move("uncouple", trip, trip.destination, trip.arrival, trip.to_platform))
    return evolve(
        timetable,
        instance=instance,
        trips={**timetable.trips, **trips},
        junctions=tuple(junctions),
        possible_moves={**timetable.possible_moves, **{way_of(move): move for move in moves}},
        blocked=timetable.blocked.difference(trips),
        new_calls=timetable.new_calls.union(pair for t in trips for pair in (("", t), (t, ""))),
        unreserved=timetable.unreserved.union((t, arrives) for t in trips for arrives in (False, True)),
        empty_runs={**timetable.empty_runs, **{run.id: run for run in runs}},
        offered_runs=frozenset(trips),
    )

"""Applies a disruption to the day, step by step: the window, late legs, blocked legs and demand."""

from collections.abc import Iterable, Iterator, Sequence, Set

from attrs import evolve

from ....domain import Disruption, EmptyRun, Instance, Plan, Settings, Trip
from ....domain.clock import seconds
from ....domain.instance import remembered, with_empty_runs
from ....domain.remedies import names_a_run
from ....domain.timetable import Mode
from .begun_moves import begun_moves
from .blocked_legs import blocked_legs, reported_late
from .day import Day
from .junctions import ConnectionIndex
from .late_legs import with_late_legs
from .sections import network_of


def day_of(
    instance: Instance,
    settings: Settings,
    mode: Mode,
    previous: Plan | None = None,
    disruption: Disruption | None = None,
    runs: Sequence[EmptyRun] = (),
) -> Day:
    """The day that a result with these `runs` must plan for. A reschedule needs the plan in force."""
    if previous and (runs := (*runs, *previous.empty_runs)):
        # No platform is planned for a run: it has only what its placements give it.
        instance = with_empty_runs(instance, (evolve(run, from_platform="", to_platform="") for run in runs))
        previous = with_idle_runs(previous, (run.id for run in runs))
    timetabled = remembered(instance, "verifier: links", lambda: ConnectionIndex(instance.connections))
    day = Day(
        instance=instance,
        settings=settings,
        mode=mode,
        network=network_of(instance),
        trips=instance.trip_by_id,
        timetabled=timetabled,
        in_force=timetabled,
    )
    if previous is None:
        return day
    day = evolve(
        day, previous=previous, disruption=disruption or Disruption(), runs=frozenset(run.id for run in runs)
    )
    if previous.connections is not None:
        day = evolve(day, in_force=ConnectionIndex(previous.connections))
    day = with_late_legs(_with_window(day, previous), previous)
    day = evolve(day, blocked=blocked_legs(day, previous))
    return evolve(day, trips=_running_trips(day, day.blocked.union(_runs_called_off(day, previous))))


def _runs_called_off(day: Day, previous: Plan) -> Iterator[str]:
    """The planned ones that cannot have left, or must not leave though their fetching has begun."""
    if not previous.empty_runs:
        return
    yield from day.runs & reported_late(day, previous)
    fetched = {trip for kind, trip in begun_moves(day, previous) if kind == "couple"}
    for trip in (run.trip for run in previous.empty_runs if run.id in fetched):
        stretches = (
            (day.network.stretch(each.between), each.start, each.end) for each in day.disruption.blockages
        )
        if trip.departure >= day.now and any(
            day.network.reaches(trip, *each) is not None for each in stretches
        ):
            yield trip.id


def with_idle_runs(plan: Plan, names: Iterable[str]) -> Plan:
    """The plan, with no units on those of these runs that it does not make."""
    idle = dict.fromkeys(sorted(names), ())
    if not idle:
        return plan
    return evolve(
        plan, compositions={**idle, **plan.compositions}, units=plan.units and {**idle, **plan.units}
    )


def _periods(day: Day) -> Iterator[tuple[int, int]]:
    entries, legs, run = day.disruption, day.network.legs, day.network.run
    for entry in (*entries.blockages, *entries.demand_changes, *entries.closures):
        yield entry.start, entry.end
    for entry in entries.cancellations:
        for leg in (*(legs[t] for t in entry.trips), *(leg for t in entry.trains for leg in run(t))):
            yield leg.departure, leg.arrival
    for turn in entries.turns:
        yield legs[turn.arrival].arrival, legs[turn.departure].departure
    for delay in entries.delays:
        start = run(delay.train)[0].departure if delay.start is None else delay.start
        yield start, run(delay.train)[-1].arrival + seconds(delay.minutes)
    for failure in entries.failures:
        yield failure.time, failure.time
    for move in (*entries.forbidden_moves, *entries.pinned_moves):
        if names_a_run(day.instance, move.trip):
            continue
        leg, ahead = legs[move.trip], seconds(day.settings.station.shunt_latest_min)
        time = leg.departure - ahead if move.kind == "couple" else leg.arrival
        yield time, time


def _with_window(day: Day, previous: Plan) -> Day:
    periods, now = list(_periods(day)), day.disruption.now
    if now is None:
        now = min((start for start, _ in periods), default=previous.now or 0)
    if previous.now is not None:
        now = max(now, previous.now)
    return evolve(day, now=now, window_end=max((end for _, end in periods), default=now))


def _running_trips(day: Day, out: Set[str]) -> dict[str, Trip]:
    trips = {t.id: day.late.get(t.id, t) for t in day.instance.trips if t.id not in out}
    for change in day.disruption.demand_changes:
        stretch = day.network.stretch(change.between)
        for trip in (trip for trip in trips.values() if not trip.optional):
            if change.start <= trip.departure < change.end and day.network.uses(trip, stretch):
                trips[trip.id] = evolve(
                    trip,
                    demand=max(0, trip.demand * change.factor + change.extra),
                    demand_first=trip.demand_first * change.factor,
                )
    return trips

"""Makes the timetable that a day plan or a reschedule works from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter

from attrs import evolve, frozen

from ...domain import (
    Alert,
    Connection,
    Disruption,
    InputError,
    Instance,
    Move,
    Plan,
    Settings,
    Trip,
    format_time,
)
from ...domain.clock import seconds
from ...domain.timetable import Junction, Mode, MoveWay, Timetable, TripPair, has_physical_rules
from .blocked_and_late import blocked_legs, cut_back, late_times, with_demand, with_times
from .caught import caught_trains
from .disruption_entries import check_entries, spans
from .empty_runs import check_delays_of_runs, runs_that_have_begun
from .history import History
from .junctions import Situation, find_junctions
from .lifted_entries import lifted_entries
from .loose_ends import LooseEndRules, LooseEnds, affected_lines
from .reported_late import legs_that_stayed
from .turns import connections_in_force
from .under_way import Forced, forced_by_trains_under_way, with_failed_units

CutOff = Callable[[Sequence[Trip], int], tuple[Iterable[str], Iterable[str]]]
"""Given the legs that still run, and now: those that closed switches leave with no route, and notes."""


def day_timetable(instance: Instance, settings: Settings) -> Timetable:
    situation = Situation(instance=instance, settings=settings, mode="plan", trips=instance.trip_by_id)
    junctions, moves = find_junctions(situation, instance.connections)
    return Timetable(
        instance=instance,
        settings=settings,
        mode="plan",
        trips=instance.trip_by_id,
        traffic=instance.traffic,
        connections=instance.connections,
        junctions=tuple(junctions),
        possible_moves=moves,
    )


def disrupted_timetable(
    instance: Instance,
    disruption: Disruption,
    previous: Plan,
    settings: Settings,
    mode: Mode,
    cut_off: CutOff | None = None,
    *,
    open_until: int | None = None,
) -> Timetable:
    """`previous` is the plan in force. It needs its unit duties if a unit has failed.

    The window is `open_until` the latest end of an entry, unless that is given.
    """
    check_entries(instance, disruption)
    now, window_end = window(instance, disruption, previous, settings)
    window_end = window_end if open_until is None else open_until
    disruption = with_failed_units(disruption, previous)
    failed = list(dict.fromkeys(failure.unit for failure in disruption.failures))
    history = History(instance, previous, now, failed)
    legs = _running_legs(instance, disruption, history, settings, has_physical_rules(settings, mode), cut_off)
    if legs.stranded_units:
        history = History(instance, previous, now, [*failed, *legs.stranded_units])
    situation = Situation(
        instance=instance,
        settings=settings,
        mode=mode,
        trips=with_demand(instance, {trip.id: trip for trip in legs.trips}, disruption),
        disruption=disruption,
        history=history,
        window_end=window_end,
    )
    lines = affected_lines(instance, [*legs.blocked, *legs.late], failed, history)
    connected = _connect(situation, history, failed, lines)
    withdrawals = connected.forced.withdrawals
    return Timetable(
        instance=instance,
        settings=settings,
        mode=mode,
        trips=situation.trips,
        traffic=tuple(legs.traffic),
        connections=tuple(sorted(connected.connections, key=attrgetter("from_trip", "to_trip"))),
        junctions=tuple(connected.junctions),
        possible_moves=connected.moves,
        previous=previous,
        disruption=disruption,
        now=now,
        window_end=window_end,
        blocked=frozenset(legs.blocked),
        late=legs.late,
        withdrawals=tuple(withdrawals),
        notes=(
            *lifted_entries(instance, disruption, previous, now),
            *legs.notes,
            *_notes(instance, disruption, previous, now),
            *(f"Unit {gone.unit} leaves service at {gone.station}." for gone in withdrawals),
        ),
        alerts=tuple(legs.alerts),
        new_calls=connected.loose.new_calls,
        unreserved=connected.loose.unreserved,
        placements=connected.loose.placements,
        cut_points=connected.cut_points,
        empty_runs={run.id: run for run in previous.empty_runs},
    )


def window(instance: Instance, disruption: Disruption, previous: Plan, settings: Settings) -> tuple[int, int]:
    """Now, and the latest end of an entry."""
    periods = list(spans(instance, disruption, settings))
    now = disruption.now
    if now is None:
        if not periods:
            raise InputError(f"{disruption.source}: it has no entries; add a [[blockage]], or give now")
        now = max(min(start for start, _ in periods), previous.now or 0)
    if previous.now is not None and now < previous.now:
        raise InputError(
            f"now is {format_time(now)}, but the plan in force was made at {format_time(previous.now)}; "
            "an update cannot go back in time"
        )
    return now, max((end for _, end in periods), default=now)


@frozen(kw_only=True)
class _RunningLegs:
    trips: list[Trip]
    traffic: list[Trip]
    blocked: set[str]
    late: Mapping[str, tuple[int, int]]
    notes: list[str]
    alerts: list[Alert]
    stranded_units: set[str]


def _running_legs(
    instance: Instance,
    disruption: Disruption,
    history: History,
    settings: Settings,
    is_physical: bool,
    cut_off: CutOff | None,
) -> _RunningLegs:
    runs = {run.id: run.trip for run in history.plan.empty_runs}
    own = tuple(trip for trip in instance.trips if trip.id not in runs) if runs else instance.trips
    timetabled, now, alerts = own + instance.traffic, history.now, []
    check_delays_of_runs(runs, disruption, now)
    late = late_times(instance, disruption, history, {})
    legs = with_times(timetabled, late)
    stayed, late_notes = legs_that_stayed(
        instance, [*legs, *runs.values()], disruption, history, by_passing_time=is_physical
    )
    if is_physical:
        left = [*legs, *with_times([*runs.values()], late)]
        left = [leg for leg in left if leg.id not in stayed] if stayed else left
        held_s, alerts = caught_trains(instance, left, disruption, history, settings)
        if held_s:
            late = late_times(instance, disruption, history, held_s)
            legs = with_times(timetabled, late)
    blocked, notes = blocked_legs(instance, legs, disruption, history.plan, now, by_passing_time=is_physical)
    blocked |= stayed
    notes += late_notes
    if cut_off and any(closure.switch for closure in disruption.closures):
        routeless, more_notes = cut_off([leg for leg in legs if leg.id not in blocked], now)
        blocked.update(routeless)
        notes += more_notes
    if is_physical:
        blocked |= cut_back(instance, blocked, late, now)
    ours = len(own)
    trips, traffic = ([leg for leg in part if leg.id not in blocked] for part in (legs[:ours], legs[ours:]))
    begun = runs_that_have_begun(
        instance, [trip for trip in runs.values() if trip.id not in stayed], disruption, history
    )
    trips += with_times(begun, late)
    blocked |= runs.keys() - {trip.id for trip in begun}
    return _RunningLegs(
        trips=trips,
        traffic=traffic,
        blocked=blocked,
        late=late,
        notes=notes,
        alerts=alerts,
        stranded_units={unit for leg in stayed for unit in history.plan.units.get(leg, ())},
    )


@frozen
class _Connected:
    connections: list[Connection]
    loose: LooseEnds
    junctions: list[Junction]
    moves: dict[MoveWay, Move]
    forced: Forced
    cut_points: frozenset[TripPair]


def _connect(situation: Situation, history: History, failed: Sequence[str], lines: set[str]) -> _Connected:
    """Break the connections that the trains under way cannot make, until there are no more of those."""
    instance, settings, trips = situation.instance, situation.settings, situation.trips
    connections = connections_in_force(
        instance, trips, situation.disruption, history, settings, is_physical=situation.is_physical
    )
    rules = LooseEndRules(
        instance=instance,
        settings=settings,
        trips=trips,
        disruption=situation.disruption,
        history=history,
        lines=lines,
        horizon=situation.window_end + seconds(settings.turning.horizon_min),
    )
    broken = rules.forbidden_turns(connections) if situation.is_physical else set()
    connections = (
        [c for c in connections if (c.from_trip, c.to_trip) not in broken] if broken else connections
    )
    while True:
        loose = rules.loose_ends(connections, broken) if situation.is_physical else LooseEnds()
        junctions, moves = find_junctions(evolve(situation, loose=loose), connections)
        forced = forced_by_trains_under_way(situation, junctions, connections, failed)
        if not forced.broken:
            break
        broken |= forced.broken
        connections = [c for c in connections if (c.from_trip, c.to_trip) not in broken]
    cut_points = rules.cut_points(connections, forced.with_failed_unit) if situation.is_physical else set()
    if cut_points:
        loose = rules.loose_ends(connections, broken, cut_points)
        junctions, moves = find_junctions(evolve(situation, loose=loose), connections)
    for at, junction in enumerate(junctions if forced.drops else ()):
        if places := forced.drops.get(junction.trips[0]):
            junctions[at] = junction._replace(failed=places)
            way = MoveWay("uncouple", *junction.trips)
            if not junction.is_optional:
                moves[way] = evolve(moves[way], compulsory=True)
    return _Connected(connections, loose, junctions, moves, forced, frozenset(cut_points))


def _notes(instance: Instance, disruption: Disruption, previous: Plan, now: int) -> Iterator[str]:
    for failure in disruption.failures:
        if failure.time > now:
            time = format_time(failure.time)
            yield f"The failure at {time} is after now; the unit leaves at its next chance."
    for unit in instance.unit_types:
        count = sum(n for (_, name), n in previous.opening_stock.items() if name == unit.name)
        if count > unit.count:
            yield f"The plan in force has {count} units of {unit.name}, but the fleet has {unit.count}."

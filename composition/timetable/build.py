"""Makes the timetable that a day plan or a reschedule works from."""

from collections.abc import Callable, Iterable, Sequence

from attrs import evolve

from ...domain import Disruption, InputError, Instance, Plan, Settings, Trip, format_time
from ...domain.timetable import Mode, Timetable
from .blocked_and_late import blocked_legs, late_times, with_demand, with_times
from .disruption_entries import check_entries, spans
from .history import History
from .junctions import Junctions
from .turns import connections_in_force
from .under_way import TrainsUnderWay, with_failed_units

CutOff = Callable[[Sequence[Trip], int], tuple[Iterable[str], Iterable[str]]]
"""Given the legs that still run, and now: those that closed switches leave with no route, and notes."""


def day_timetable(instance: Instance, settings: Settings) -> Timetable:
    trips = instance.trip_by_id
    built = Junctions(instance, settings, "plan", trips, instance.connections, Disruption())
    return Timetable(
        instance=instance,
        settings=settings,
        mode="plan",
        trips=trips,
        traffic=instance.traffic,
        connections=instance.connections,
        junctions=tuple(built.junctions),
        possible_moves=built.moves,
    )


def disrupted_timetable(
    instance: Instance,
    disruption: Disruption,
    previous: Plan,
    settings: Settings,
    mode: Mode,
    cut_off: CutOff | None = None,
) -> Timetable:
    """`previous` is the plan in force. It needs its unit duties if a unit has failed."""
    check_entries(instance, disruption)
    now, window_end = _window(instance, disruption, previous, settings)
    disruption = with_failed_units(disruption, previous)
    failed = list(dict.fromkeys(failure.unit for failure in disruption.failures))
    history = History(instance, previous, now, failed)

    late = late_times(instance, disruption, history)
    ours, others = with_times(instance.trips, late), with_times(instance.traffic, late)
    blocked, notes = blocked_legs(instance, [*ours, *others], disruption, previous, now)
    if cut_off and any(closure.switch for closure in disruption.closures):
        routeless, more_notes = cut_off([leg for leg in (*ours, *others) if leg.id not in blocked], now)
        blocked.update(routeless)
        notes += more_notes
    trips = with_demand(instance, {trip.id: trip for trip in ours if trip.id not in blocked}, disruption)

    notes += [
        f"The failure at {format_time(failure.time)} is after now; the unit leaves at its next chance."
        for failure in disruption.failures
        if failure.time > now
    ]
    for unit in instance.unit_types:
        if (
            count := sum(n for (_, name), n in previous.opening_stock.items() if name == unit.name)
        ) > unit.count:
            notes.append(
                f"The plan in force has {count} units of {unit.name}, but the fleet has {unit.count}."
            )
    connections = connections_in_force(instance, trips, disruption, history, settings)
    while True:
        built = Junctions(instance, settings, mode, trips, connections, disruption, history, window_end)
        short_turns = {(c.from_trip, c.to_trip) for c in connections if c.short_turn}
        under_way = TrainsUnderWay(instance, settings, trips, built.junctions, history, failed, short_turns)
        if not under_way.broken:
            break
        connections = [c for c in connections if (c.from_trip, c.to_trip) not in under_way.broken]
    for trip, places in under_way.drops.items():
        at = next(at for at, junction in enumerate(built.junctions) if trip in junction.arrivals)
        built.junctions[at] = built.junctions[at]._replace(failed=places)
        built.moves["uncouple", trip] = evolve(built.moves["uncouple", trip], compulsory=True)
    notes += [f"Unit {gone.unit} leaves service at {gone.station}." for gone in under_way.withdrawals]

    return Timetable(
        instance=instance,
        settings=settings,
        mode=mode,
        trips=trips,
        traffic=tuple(leg for leg in others if leg.id not in blocked),
        connections=tuple(sorted(connections, key=lambda c: (c.from_trip, c.to_trip))),
        junctions=tuple(built.junctions),
        possible_moves=built.moves,
        previous=previous,
        disruption=disruption,
        now=now,
        window_end=window_end,
        blocked=frozenset(blocked),
        late=late,
        withdrawals=tuple(under_way.withdrawals),
        notes=tuple(notes),
    )


def _window(
    instance: Instance, disruption: Disruption, previous: Plan, settings: Settings
) -> tuple[int, int]:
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

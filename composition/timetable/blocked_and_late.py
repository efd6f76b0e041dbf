"""Which legs still run after a disruption, at what times, and with what demand."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from operator import attrgetter

from attrs import evolve

from ...domain import (
    Blockage,
    Closure,
    DemandChange,
    Disruption,
    InputError,
    Instance,
    Move,
    Plan,
    Trip,
    format_time,
)
from ...domain.clock import seconds
from ...domain.instance import legs_of, section_map, trains_of
from ...domain.timetable import Timetable
from .disruption_entries import place
from .history import History


def delay_s(disruption: Disruption, train: str, timetabled: int) -> int:
    """How late the `[[delay]]` entries make a train's event."""
    delays = [d for d in disruption.delays if d.train == train and (d.start or 0) <= timetabled]
    return seconds(sorted(delays, key=lambda delay: delay.start or 0)[-1].minutes) if delays else 0


def late_times(
    instance: Instance, disruption: Disruption, history: History, held_s: Mapping[str, int]
) -> dict[str, tuple[int, int]]:
    """The (departure, arrival) of every late leg. `held_s` is the least delay from some legs' arrivals on."""
    previous, late = history.plan, {}
    trains = {delay.train for delay in disruption.delays}
    trains |= {legs_of(instance)[leg].train for leg in (*previous.late, *held_s)}
    for train in sorted(trains):
        run = trains_of(instance)[train]
        timetabled = [time for leg in run for time in (leg.departure, leg.arrival)]
        times = [time for leg in run for time in previous.late.get(leg.id, (leg.departure, leg.arrival))]
        is_overdue = any(delay.overdue and delay.train == train for delay in disruption.delays)
        for at in range(_events_on_record(run, times, history, is_overdue), len(times)):
            holds_s = [held_s.get(leg.id, 0) for leg in run[: (at + 1) // 2]]
            late_s = max([delay_s(disruption, train, timetabled[at]), *holds_s])
            ahead = times[at - 1] if at else 0
            times[at] = max(timetabled[at] + late_s, min(times[at], history.now), ahead)
        for leg, departure, arrival in zip(run, times[::2], times[1::2], strict=True):
            if (departure, arrival) != (leg.departure, leg.arrival):
                late[leg.id] = departure, arrival
    return late


def _events_on_record(run: Sequence[Trip], times: Sequence[int], history: History, is_overdue: bool) -> int:
    """How many of a train's departures and arrivals can no longer turn out to have been late.

    They are those before the earlier result's now, and those up to the last point before now at which the
    train was blocked or gave up units, which other trains may have taken since.
    """
    plan, compositions = history.plan, history.plan.compositions
    count = sum(time < (plan.now or 0) for time in times)
    if is_overdue:
        return count
    for at, leg in enumerate(run):
        if leg.id in plan.blocked and times[2 * at] < history.now:
            count = max(count, 2 * at + 1)
        elif leg.id in compositions and times[2 * at + 1] < history.now:
            onward = [connection.to_trip for connection in history.onward.get(leg.id, [])]
            goes_on = at + 1 < len(run) and onward == [run[at + 1].id]
            if not goes_on or len(compositions[onward[0]]) < len(compositions[leg.id]):
                count = max(count, 2 * at + 2)
    return count


def without_moves_of_overdue_trains(timetable: Timetable, plan: Plan) -> Plan:
    """The plan in force, with no time for the uncouplings that cannot have begun, as their train was late."""

    def was_too_early(move: Move) -> bool:
        if move.kind != "uncouple" or move.trip not in timetable.late or move.platform_time is None:
            return False
        return not move.settled and move.platform_time < min(timetable.now or 0, timetable.late[move.trip][1])

    untimed = {"platform_time": None, "start": None, "end": None, "route": (), "yard": "", "driver": ""}
    moves = tuple(evolve(m, status="assumed", **untimed) if was_too_early(m) else m for m in plan.moves)
    return plan if moves == plan.moves else evolve(plan, moves=moves)


def with_times(legs: Sequence[Trip], late: Mapping[str, tuple[int, int]]) -> Sequence[Trip]:
    if not late:
        return legs
    return [
        evolve(leg, departure=late[leg.id][0], arrival=late[leg.id][1]) if leg.id in late else leg
        for leg in legs
    ]


def _on_stretch(instance: Instance, legs: Iterable[Trip], entry: Blockage | DemandChange) -> Iterator[Trip]:
    sections = section_map(instance)
    stretch = sections.sections(entry.between)
    crosses: dict[tuple[str, str], bool] = {}
    for leg in legs:
        if entry.start <= leg.departure < entry.end:
            ends = leg.origin, leg.destination
            if ends not in crosses:
                crosses[ends] = not stretch.isdisjoint(sections.sections(ends))
            if crosses[ends]:
                yield leg


def reaching(instance: Instance, legs: Iterable[Trip], blockage: Blockage) -> Iterator[tuple[Trip, float]]:
    """The legs that enter one of the blockage's sections in its period, each with when it first does."""
    sections = section_map(instance)
    stretch = sections.sections(blockage.between)
    shares: dict[tuple[str, str], list[float]] = {}
    for leg in legs:
        if leg.departure < blockage.end and leg.arrival >= blockage.start:
            ends = leg.origin, leg.destination
            if ends not in shares:
                shares[ends] = [share for section, share in sections.entries(*ends) if section in stretch]
            for share in shares[ends]:
                time = round(leg.departure + share * (leg.arrival - leg.departure), 6)
                if blockage.start <= time < blockage.end:
                    yield leg, time
                    break


def hit_by(
    instance: Instance, legs: Iterable[Trip], blockage: Blockage, *, by_passing_time: bool
) -> list[Trip]:
    """The legs that depart in a blockage's period, or `by_passing_time` those that reach it then."""
    if by_passing_time:
        return [leg for leg, _ in reaching(instance, legs, blockage)]
    return list(_on_stretch(instance, legs, blockage))


def _at_closed_platform(leg: Trip, closure: Closure) -> bool:
    calls = (leg.origin, leg.from_platform, leg.departure), (leg.destination, leg.to_platform, leg.arrival)
    return any(
        (station, platform) == (closure.station, closure.platform) and closure.start <= time < closure.end
        for station, platform, time in calls
    )


def closed_platform_note(leg: Trip) -> str:
    return (
        f"Train {leg.train} is already on its way to closed platform {leg.to_platform} at "
        f"{leg.destination}, due {format_time(leg.arrival)}: it needs another platform."
    )


def blocked_legs(
    instance: Instance,
    legs: Sequence[Trip],
    disruption: Disruption,
    previous: Plan,
    now: int,
    *,
    by_passing_time: bool,
) -> tuple[set[str], list[str]]:
    """The legs that do not run, and notes on entries that touch no train."""
    blocked = {
        leg.id
        for leg in (legs if previous.blocked else ())
        if leg.id in previous.blocked and leg.departure < now
    }
    notes: list[str] = []
    for blockage in disruption.blockages:
        hit = hit_by(instance, legs, blockage, by_passing_time=by_passing_time)
        blocked.update(leg.id for leg in hit if leg.departure >= now)
        if not any(leg.id in instance.trip_by_id for leg in hit):
            notes.append(
                f"The blockage {' - '.join(blockage.between)} from {format_time(blockage.start)} to "
                f"{format_time(blockage.end)} touches no train{' of ours' if hit else ''}."
            )
    for at, cancellation in enumerate(disruption.cancellations):
        if cancellation.overdue:
            named = [leg for leg in legs if leg.id in cancellation.trips or leg.train in cancellation.trains]
            has_run = any(
                leg.departure < (previous.now or 0) and leg.id not in previous.blocked for leg in named
            )
            blocked.update(leg.id for leg in named if leg.departure >= now or not has_run)
            continue
        # A train that is under way is cancelled from its next stop.
        hit = [
            leg
            for leg in legs
            if leg.id in cancellation.trips or (leg.train in cancellation.trains and leg.departure >= now)
        ]
        for leg in hit:
            if leg.departure < now and leg.id in previous.compositions:
                raise InputError(
                    f"{place(disruption, 'cancel', at)}: trip {leg.id!r} left at "
                    f"{format_time(leg.departure)} in the plan in force, which is before now "
                    f"({format_time(now)}); start the entry later, or set now earlier"
                )
        blocked.update(leg.id for leg in hit)
    for closure in disruption.closures:
        if closure.platform:
            hit = [leg for leg in legs if _at_closed_platform(leg, closure)]
            blocked.update(leg.id for leg in hit if leg.departure >= now)
            notes += [
                closed_platform_note(leg)
                for leg in hit
                if leg.departure < now <= leg.arrival and leg.id not in blocked
            ]
    return blocked, notes


def cut_back(
    instance: Instance, blocked: Collection[str], late: Mapping[str, tuple[int, int]], now: int
) -> set[str]:
    """The further trips that trains lose, since they can end and start only where trains can turn."""
    stations, lost = instance.station_by_code, set()
    for train in {instance.trip_by_id[leg].train for leg in blocked if leg in instance.trip_by_id}:
        run = with_times(trains_of(instance)[train], late)
        for legs, reached in (run, attrgetter("destination")), (run[::-1], attrgetter("origin")):
            is_stuck = False
            for leg in legs:
                is_lost = leg.id in blocked or (is_stuck and leg.departure >= now)
                if is_lost:
                    lost.add(leg.id)
                is_stuck = is_lost and not stations[reached(leg)].turning
    return lost


def with_demand(instance: Instance, trips: dict[str, Trip], disruption: Disruption) -> dict[str, Trip]:
    for change in disruption.demand_changes:
        trips = trips | {
            trip.id: evolve(
                trip,
                demand=max(0, trip.demand * change.factor + change.extra),
                demand_first=trip.demand_first * change.factor,
            )
            for trip in _on_stretch(instance, trips.values(), change)
            if not trip.optional
        }
    return trips

"""An update restates the whole disruption, so an entry that it leaves out no longer holds."""

from collections.abc import Iterator

from ...domain import Disruption, Instance, Plan, format_time
from ...domain.instance import legs_of, section_map, trains_of, with_empty_runs
from ...domain.remedies import run_name


def lifted_entries(instance: Instance, disruption: Disruption, previous: Plan, now: int) -> Iterator[str]:
    """A note for each entry of the plan in force that is left out, though it was still in force."""
    instance = with_empty_runs(instance, previous.empty_runs)
    for entry in _left_out(instance, disruption, previous.disruption or Disruption(), now):
        yield f"This update lifts {entry}, which was still in force. If it still holds, state it again."


def _left_out(instance: Instance, new: Disruption, old: Disruption, now: int) -> Iterator[str]:
    sections = section_map(instance).sections
    for what, before, after in (
        ("blockage", old.blockages, new.blockages),
        ("change of demand", old.demand_changes, new.demand_changes),
    ):
        stated = {section for entry in after for section in sections(entry.between)}
        for entry in before:
            if entry.end > now and not sections(entry.between) <= stated:
                yield f"the {what} {' - '.join(entry.between)} until {format_time(entry.end)}"
    closed = {(c.station, c.platform, c.switch, c.yard) for c in new.closures}
    for c in old.closures:
        if c.end > now and (c.station, c.platform, c.switch, c.yard) not in closed:
            part = f"platform {c.platform}" if c.platform else c.switch or f"yard track {c.yard}"
            yield f"the closure of {part} at {c.station} until {format_time(c.end)}"
    failed = {failure.unit for failure in new.failures}
    yield from (f"the failure of unit {f.unit}" for f in old.failures if f.unit not in failed)
    late = {delay.train for delay in new.delays}
    for delay in {delay.train: delay for delay in old.delays}.values():
        if (
            delay.train not in late
            and trains_of(instance)[delay.train][-1].arrival + delay.minutes * 60 > now
        ):
            yield f"the delay of train {delay.train}"
    restored = [legs_of(instance)[leg] for leg in _cancelled(instance, old) - _cancelled(instance, new)]
    for train in sorted({leg.train for leg in restored if leg.departure >= now}):
        yield f"the cancellation of train {train}"
    trips = instance.trip_by_id
    for turn in old.turns:
        if turn not in new.turns and trips[turn.departure].departure >= now:
            yield f"the turn of {turn.arrival} into {turn.departure}"
    for what, moves, kept in (
        ("ban on", old.forbidden_moves, new.forbidden_moves),
        ("pin of", old.pinned_moves, new.pinned_moves),
    ):
        for move in moves:
            if trip := trips.get(move.trip):
                time = trip.departure if move.kind == "couple" else trip.arrival
            else:
                time = run.departure if (run := run_name(instance, move.trip)) else -1
            if move not in kept and time >= now:
                yield f"the {what} the {move.kind} move of trip {move.trip}"


def _cancelled(instance: Instance, disruption: Disruption) -> set[str]:
    runs = trains_of(instance)
    return {
        leg
        for entry in disruption.cancellations
        for leg in (*entry.trips, *(leg.id for train in entry.trains for leg in runs[train]))
    }

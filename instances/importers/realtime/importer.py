"""A GTFS-Realtime message into a disruption."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from ....domain import Blockage, Disruption, InputError, Instance, Plan, Result
from ....domain.clock import as_time, seconds
from ....domain.instance import legs_of, with_empty_runs
from ...disruptions import disruption_document, load_disruption
from ...load import load_instance
from ...results.folders import StrPath, staged_file
from ...tables.documents import document_text
from ...tables.sources import read_bytes
from ..gtfs.reference import Reference, ReferencedTrain, load_imported
from ..notes import Notes
from .alerts import read_alerts
from .changes import late_events
from .entries import cancellation_entries, cut_legs, delay_entries, event_delays
from .matching import TripIndex, updates_by_train
from .message import bindings, parse_message, plan_of
from .overdue import Past
from .reports import TripReport, read_report

_DAY_S = 24 * 3600


@frozen(kw_only=True)
class UpdatesImport:
    """What `import_updates` made of a message."""

    disruption: Disruption
    notes: tuple[str, ...]
    """What was assumed or left out, and why, and what became of each alert."""
    proposed_blockages: tuple[Blockage, ...] = ()
    """What alerts for stops or routes may mean. They are not in `disruption`: a person must confirm them."""


def import_updates(
    instance: StrPath,
    updates: StrPath | bytes,
    *,
    out: StrPath | None = None,
    now: int | str | None = None,
    plan: Result | Plan | StrPath | None = None,
) -> UpdatesImport:
    """Turn trip updates and alerts into a disruption for an instance that `import_gtfs` wrote.

    It is written to the file `out` if that is given. `now` is by default the time in the message's header.
    `plan` is the plan in force, by default the instance's; it tells which trains are overdue.
    """
    place = "the updates" if isinstance(updates, bytes) else str(updates)
    notes = Notes()
    message = parse_message(
        updates if isinstance(updates, bytes) else read_bytes(Path(updates)), place, notes
    )
    loaded, reference = load_imported(instance)
    now = _now(message, reference, place) if now is None else as_time(now)
    in_force = _plan_in_force(instance, plan)
    reports, proposed = _read_entities(message, loaded, reference, in_force, now, notes)

    cut = cut_legs(loaded, reference, reports, notes)
    late_s = event_delays(loaded, reference, reports, cut, now or 0, notes)
    past = Past(with_empty_runs(loaded, in_force.empty_runs), in_force, now or 0)
    legs = legs_of(loaded)
    reported = {legs[leg].train for report in reports.values() for leg, _ in report.late_s if leg in legs}
    overdue, held_s = past.overdue_trains(late_s, reported, cut, notes)
    late_s |= held_s
    disruption = Disruption(
        cancellations=cancellation_entries(loaded, cut, late_s, past, notes),
        delays=delay_entries(loaded, late_s, overdue),
        now=now,
        source=place,
    )
    disruption = evolve(disruption, literal_times=_could_be_misread(disruption, loaded))
    if out is not None:
        _write(disruption, proposed, Path(out))
    return UpdatesImport(disruption=disruption, notes=notes.sentences(), proposed_blockages=tuple(proposed))


def _now(message: Any, reference: Reference, place: str) -> int | None:
    if not message.header.timestamp:
        return None
    if message.header.timestamp > 100 * reference.zero > 0:
        raise InputError(
            f"{place}: its timestamp is {message.header.timestamp}, which looks like milliseconds; "
            "GTFS-Realtime counts seconds"
        )
    now = message.header.timestamp - reference.zero
    if not reference.is_of_the_day(now):
        raise InputError(
            f"{place}: its time is {abs(now) / _DAY_S:,.1f} days {'before' if now < 0 else 'after'} the "
            f"start of {reference.date}, which is the instance's date; import the feed for the updates' day"
        )
    return max(0, now)


def _read_entities(
    message: Any, instance: Instance, reference: Reference, in_force: Plan, now: int | None, notes: Notes
) -> tuple[dict[ReferencedTrain, TripReport], list[Blockage]]:
    if message.header.incrementality:
        notes.add("The message holds only changes, but a disruption file must state everything")
    by_kind: dict[str, list[Any]] = {"trip_update": [], "alert": []}
    for entity in message.entity:
        kinds = [kind for kind in by_kind if entity.HasField(kind) and not entity.is_deleted]
        for kind in kinds:
            by_kind[kind].append(entity)
        if not kinds:
            notes.add(
                "Entities that are deleted, or not trip updates or alerts, were left out", str(entity.id)
            )
    index = TripIndex(reference)
    updates = updates_by_train(by_kind["trip_update"], index, notes)
    alerts = read_alerts(by_kind["alert"], instance, reference, index, now or 0, notes)
    known_s = late_events(instance, in_force)
    reports: dict[ReferencedTrain, TripReport] = {}
    for train in dict.fromkeys([*updates, *alerts.closed]):
        if legs_of(instance).keys().isdisjoint(train.legs):
            notes.add("Updates were left out for trains that are no longer in the instance", train.name)
        else:
            update = updates.get(train, bindings().TripUpdate())
            closed = alerts.closed.get(train, ())
            reports[train] = read_report(train, update, closed, reference, now, known_s, notes)
    return reports, alerts.proposed


def _plan_in_force(instance: StrPath, plan: Result | Plan | StrPath | None) -> Plan:
    if plan is not None:
        return plan_of(plan)
    # With no plan, or a stale one, the connections alone tell where units go.
    with suppress(InputError):
        if own := load_instance(instance).plan:
            return own
    return Plan(compositions={}, opening_stock={})


def _could_be_misread(disruption: Disruption, instance: Instance) -> bool:
    """Where trains run past 24:00, a reschedule may take a time of the morning for one of the next."""
    most_s = max((seconds(delay.minutes) for delay in disruption.delays), default=0)
    day_end = max(leg.arrival for leg in legs_of(instance).values()) + most_s
    times = disruption.now, *(delay.start for delay in disruption.delays)
    return day_end > _DAY_S and any(time is not None and time < _DAY_S // 2 for time in times)


def _write(disruption: Disruption, proposed: Sequence[Blockage], path: Path) -> None:
    _check_replaceable(path)
    text = document_text(".toml", disruption_document(disruption))
    if proposed:
        text += "\n# Proposed from alerts. A blockage stops all trains. To confirm one, remove its # signs.\n"
    for blockage in proposed:
        (entry,) = disruption_document(Disruption(blockages=[blockage]))["blockage"]
        lines = ["[[blockage]]", *document_text(".toml", entry).strip().split("\n")]
        text += "\n" + "".join(f"# {line}\n" for line in lines)
    with staged_file(path) as staged:
        staged.write_bytes(text.encode())


def _check_replaceable(path: Path) -> None:
    """An earlier import may go, but not entries that a person wrote or confirmed."""
    if not path.exists():
        return
    with suppress(InputError):
        older = load_disruption(path)
        if evolve(older, cancellations=(), delays=(), now=None, literal_times=False) == Disruption():
            return
    raise InputError(f"{path} exists and holds more than cancellations and delays, so it is not replaced")

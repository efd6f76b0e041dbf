"""A result as GTFS-Realtime trip updates."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ....domain import InputError, Plan, Result, format_time
from ...results.folders import StrPath, staged_file
from ...results.plan_files import load_plan
from ...tables.sources import read_bytes
from ..gtfs.reference import Reference, ReferencedTrain, load_reference
from ..notes import some
from .importer import bindings, parse_message


def export_updates(
    instance: StrPath, result: Result | Plan | StrPath, *, out: StrPath | None = None
) -> bytes:
    """The trains that a result cancels, cuts short or delays, for an instance that `import_gtfs` wrote."""
    realtime, reference = bindings(), load_reference(instance)
    if isinstance(result, Result):
        if result.plan is None:
            raise InputError(f"the result has no plan to export: its status is {result.status}")
        result = result.plan
    plan = result if isinstance(result, Plan) else load_plan(result)
    gone = plan.blocked | {trip for trip, units in plan.compositions.items() if not units}
    known = {call.leg for train in reference.trains for call in train.calls}
    if unknown := sorted((gone | plan.late.keys()) - known):
        raise InputError(
            f"{plan.source} changes trips that are not from the feed of {instance}: {some(unknown)}"
        )

    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = realtime.FeedHeader.FULL_DATASET
    message.header.timestamp = reference.zero + (plan.now or 0)
    retimed = {(r.arrival_trip, "arrival"): r.arrival_delay_s for r in plan.retimings}
    retimed |= {(r.departure_trip, "departure"): r.departure_delay_s for r in plan.retimings}
    for train in reference.trains:
        events = _events(train, plan, gone, retimed)
        if any(events.values()) or any(call.leg in gone for call in train.calls):
            _describe(message.entity.add(id=train.name).trip_update, train, events, reference)
    data: bytes = message.SerializeToString()
    if out is not None:
        _check_replaceable(Path(out))
        with staged_file(out) as staged:
            staged.write_bytes(data)
    return data


def _events(
    train: ReferencedTrain, plan: Plan, gone: frozenset[str], retimed: Mapping[tuple[str, str], int]
) -> dict[tuple[int, str], int]:
    """The delay of each arrival and departure that still takes place, by call and side."""
    events: dict[tuple[int, str], int] = {}
    for at, call in enumerate(train.calls[:-1]):
        if not call.leg:
            if (at, "arrival") in events:
                events[at, "departure"] = events[at + 1, "arrival"] = events[at, "arrival"]
        elif call.leg not in gone:
            planned = call.departure, train.calls[at + 1].arrival
            times = plan.late.get(call.leg, planned)
            for event, side in enumerate(("departure", "arrival")):
                events[at + event, side] = times[event] - planned[event] + retimed.get((call.leg, side), 0)
    for at, call in reversed(list(enumerate(train.calls[:-1]))):
        # Two calls at one station are served together.
        if not call.leg and (at + 1, "departure") in events and (at, "departure") not in events:
            events[at, "departure"] = events[at + 1, "arrival"] = events[at + 1, "departure"]
    return events


def _describe(
    update: Any, train: ReferencedTrain, events: Mapping[tuple[int, str], int], reference: Reference
) -> None:
    trip = update.trip
    trip.trip_id, trip.route_id, trip.start_date = train.trip_id, train.route_id, f"{reference.date:%Y%m%d}"
    if train.start_time is not None:
        trip.start_time = format_time(train.start_time) + ":00" * (train.start_time % 60 == 0)
    trip.schedule_relationship = trip.SCHEDULED if events else trip.CANCELED
    for at, call in enumerate(train.calls if events else ()):
        stop = update.stop_time_update.add(stop_sequence=call.sequence, stop_id=call.stop_id)
        delays = [events.get((at, side)) for side in ("arrival", "departure")]
        if delays == [None, None]:
            stop.schedule_relationship = stop.SKIPPED
            continue
        for side, planned, delay_s in zip(
            ("arrival", "departure"), (call.arrival, call.departure), delays, strict=True
        ):
            if delay_s is not None:
                event = getattr(stop, side)
                event.delay, event.time = delay_s, reference.zero + planned + delay_s
        # Skipped stops alone would say that the train runs through a gap. Older bindings lack these fields.
        properties = getattr(stop, "stop_time_properties", None)
        for field, is_closed in (
            ("drop_off_type", delays[0] is None and at > 0),
            ("pickup_type", delays[1] is None and at < len(train.calls) - 1),
        ):
            if is_closed and hasattr(properties, field):
                setattr(properties, field, 1)


def _check_replaceable(path: Path) -> None:
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'updates.pb'}")
    if path.exists() and (data := read_bytes(path)):
        try:
            parse_message(data, str(path))
        except InputError:
            raise InputError(f"{path} exists and is not GTFS-Realtime, so it is not replaced") from None

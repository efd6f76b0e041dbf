"""GTFS-Realtime trip updates into a disruption."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from ....domain import Cancellation, Delay, Disruption, InputError, Trip, parse_time
from ....domain.clock import as_time
from ...disruptions import load_disruption, save_disruption
from ...load import load_instance
from ...results.folders import StrPath
from ...tables.sources import read_bytes
from ..gtfs.reference import Reference, ReferencedTrain, load_reference
from ..notes import Notes
from .json_feed import read_json

_DAY_S = 24 * 3600
# An update with no date that is further from the timetable than this is about another day's run.
_OTHER_DAY_S = 12 * 3600


@frozen(kw_only=True)
class UpdatesImport:
    disruption: Disruption
    notes: tuple[str, ...]
    """What was left out, and why."""


def bindings() -> Any:
    try:
        from google.transit import gtfs_realtime_pb2
    except ImportError:
        raise InputError("GTFS-Realtime needs an extra: pip install 'recouple[realtime]'") from None
    return gtfs_realtime_pb2


def import_updates(
    instance: StrPath, updates: StrPath | bytes, *, out: StrPath | None = None, now: int | str | None = None
) -> UpdatesImport:
    """Turn trip updates into a disruption for an instance that `import_gtfs` wrote.

    `now` is by default the time in the updates' header.
    """
    place = "the updates" if isinstance(updates, bytes) else str(updates)
    notes = Notes()
    message = parse_message(
        updates if isinstance(updates, bytes) else read_bytes(Path(updates)), place, notes
    )
    reference, loaded = load_reference(instance), load_instance(instance, plan=False)
    legs = {leg.id: leg for leg in loaded.trips + loaded.traffic}
    now = _now(message, reference, place) if now is None else as_time(now)
    trains = {leg.train for leg in legs.values()}

    whole: list[str] = []
    parts: list[Cancellation] = []
    delays: list[Delay] = []
    for train, update in _matched(message, reference, notes).items():
        if train.name not in trains:
            notes.add("Updates were left out for trains that are no longer in the instance", train.name)
        elif _kind(update.trip) in ("CANCELED", "DELETED"):
            whole.append(train.name)
        else:
            by_call = _by_call(train, update, notes)
            delays += _delays(train, update, by_call, reference.zero, notes)
            if cut := _still_to_run(_cut_legs(train, by_call, notes), legs, now, notes):
                parts.append(Cancellation(trips=cut))
    cancellations = [Cancellation(trains=sorted(whole))] if whole else []
    disruption = Disruption(cancellations=cancellations + parts, delays=delays, now=now, source=place)
    if out is not None:
        _check_replaceable(Path(out))
        save_disruption(disruption, out)
    return UpdatesImport(disruption=disruption, notes=notes.sentences())


def _check_replaceable(path: Path) -> None:
    """An earlier import may go, but not entries that a person wrote, since updates never give those."""
    if not path.exists():
        return
    try:
        older = load_disruption(path)
    except InputError:
        older = None
    if older is None or evolve(older, cancellations=(), delays=(), now=None) != Disruption():
        raise InputError(f"{path} exists and holds more than cancellations and delays, so it is not replaced")


def parse_message(data: bytes, place: str, notes: Notes | None = None) -> Any:
    message = bindings().FeedMessage()
    from google.protobuf.message import DecodeError

    cause = "it has no header"
    try:
        message.ParseFromString(data)
    except (DecodeError, UnicodeError) as error:
        cause = str(error)
        message.Clear()
    if not message.header.gtfs_realtime_version and b"{" in data[:100]:
        cause = "it has no header with a gtfs_realtime_version"
        message.Clear()
        read_json(data, place, message, notes or Notes())
    if not message.header.gtfs_realtime_version:
        raise InputError(f"{place} is not a GTFS-Realtime message, in protobuf or JSON: {cause}")
    return message


def _now(message: Any, reference: Reference, place: str) -> int | None:
    if not message.header.timestamp:
        return None
    if message.header.timestamp > 100 * reference.zero > 0:
        raise InputError(
            f"{place}: its timestamp is {message.header.timestamp}, which looks like milliseconds; "
            "GTFS-Realtime counts seconds"
        )
    now = message.header.timestamp - reference.zero
    last = max((train.calls[-1].arrival for train in reference.trains), default=0)
    if not -_DAY_S <= now <= max(_DAY_S, last + _OTHER_DAY_S):
        raise InputError(
            f"{place}: its time is {abs(now) / _DAY_S:,.1f} days {'before' if now < 0 else 'after'} the "
            f"start of {reference.date}, which is the instance's date; import the feed for the updates' day"
        )
    return max(0, now)


def _kind(described: Any) -> str:
    return type(described).ScheduleRelationship.Name(described.schedule_relationship)


def _matched(message: Any, reference: Reference, notes: Notes) -> dict[ReferencedTrain, Any]:
    if message.header.incrementality:
        notes.add("The message holds only changes, but a disruption file must state everything")
    by_trip: dict[str, list[ReferencedTrain]] = {}
    by_route: dict[str, list[ReferencedTrain]] = {}
    for train in reference.trains:
        by_trip.setdefault(train.trip_id, []).append(train)
        by_route.setdefault(train.route_id, []).append(train)
    matched: dict[ReferencedTrain, Any] = {}
    for entity in message.entity:
        if entity.is_deleted or not entity.HasField("trip_update"):
            notes.add("Entities that are not trip updates were left out", str(entity.id))
            continue
        trip = entity.trip_update.trip
        name = str(trip.trip_id or entity.id)
        found = by_trip.get(trip.trip_id, []) if trip.trip_id else by_route.get(trip.route_id, [])
        if len(found) > 1 or not trip.trip_id:
            found = [train for train in found if train.calls[0].departure == _start(trip.start_time)]
        if _kind(trip) in ("ADDED", "NEW", "DUPLICATED", "REPLACEMENT"):
            notes.add("Added and rerouted trips were left out", name)
        elif trip.start_date and str(trip.start_date).replace("-", "") != f"{reference.date:%Y%m%d}":
            notes.add("Updates for another service day were left out", name)
        elif len(found) != 1:
            notes.add("Updates that match no single train of the instance were left out", name)
        else:
            if found[0] in matched:
                notes.add("Of several updates for one train, the last was taken", found[0].name)
            matched[found[0]] = entity.trip_update
    return matched


def _start(text: str) -> int | None:
    try:
        return parse_time(str(text))
    except InputError:
        return None


def _by_call(train: ReferencedTrain, update: Any, notes: Notes) -> dict[int, Any]:
    by_call: dict[int, Any] = {}
    after = 0
    for stop in update.stop_time_update:
        # Updates come in order, which tells a loop's two calls at one stop apart.
        order = [*range(after, len(train.calls)), *range(after)]
        by_stop = [at for at in order if train.calls[at].stop_id == stop.stop_id]
        by_sequence = [
            at
            for at in order
            if stop.HasField("stop_sequence") and train.calls[at].sequence == stop.stop_sequence
        ]
        if found := [at for at in by_sequence if at in by_stop] or by_stop or by_sequence:
            by_call[found[0]], after = stop, found[0] + 1
        else:
            notes.add("Updates for stops that a train does not have were left out", train.name)
    return by_call


def _delays(
    train: ReferencedTrain, update: Any, by_call: Mapping[int, Any], zero: int, notes: Notes
) -> list[Delay]:
    """An entry wherever the delay changes. As in GTFS-Realtime, one holds until the next."""
    late_s = update.delay
    by_time: dict[int, int] = {}
    for at, call in enumerate(train.calls):
        stop = by_call.get(at)
        for side, planned in ("arrival", call.arrival), ("departure", call.departure):
            if stop and _kind(stop) == "NO_DATA":
                late_s = 0
            elif stop and _kind(stop) != "SKIPPED":
                event = getattr(stop, side)
                if event.time or event.HasField("delay"):
                    late_s = event.time - zero - planned if event.time else event.delay
            if abs(late_s) > (_DAY_S if update.trip.start_date else _OTHER_DAY_S):
                notes.add("Times too far from the timetable to be of this day were left out", train.name)
                return []
            if (at, side) not in ((0, "arrival"), (len(train.calls) - 1, "departure")):
                by_time[planned] = max(late_s, by_time.get(planned, 0))
    delays: list[Delay] = []
    current_s = 0
    for planned, late_s in by_time.items():
        if late_s != current_s:
            delays.append(Delay(train=train.name, minutes=round(late_s / 60, 3), start=planned))
            current_s = late_s
    return delays


def _cut_legs(train: ReferencedTrain, by_call: Mapping[int, Any], notes: Notes) -> Iterator[str]:
    """The legs before the first stop that is served and after the last, and those of a gap.

    A train runs through other skipped stops, unless nobody boards before them and nobody alights after.
    """

    def is_closed(at: int, to: str) -> bool:
        properties = getattr(by_call.get(at), "stop_time_properties", None)
        return getattr(properties, to, 0) == 1

    served = [at for at in range(len(train.calls)) if at not in by_call or _kind(by_call[at]) != "SKIPPED"]
    for first, last in zip([-1, *served], [*served, len(train.calls)], strict=True):
        is_end = first < 0 or last == len(train.calls)
        if is_end or (is_closed(first, "pickup_type") and is_closed(last, "drop_off_type")):
            yield from (call.leg for call in train.calls[max(0, first) : last] if call.leg)
        elif last > first + 1:
            notes.add("Trains that skip stops on the way were taken to run through", train.name)


def _still_to_run(cut: Iterator[str], legs: Mapping[str, Trip], now: int | None, notes: Notes) -> list[str]:
    kept: list[str] = []
    for leg in cut:
        if leg not in legs:
            notes.add("Cancelled legs that are no longer in the instance were left out", leg)
        elif legs[leg].departure < (now or 0):
            notes.add("Legs cancelled before now were left out; set now earlier to take them in", leg)
        else:
            kept.append(leg)
    return kept

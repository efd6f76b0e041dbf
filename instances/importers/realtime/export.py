"""A result as a GTFS-Realtime message."""

import time
from collections import Counter
from pathlib import Path
from typing import Any

from ....domain import InputError, Plan, Result
from ...results.folders import StrPath, staged_file
from ...tables.sources import read_bytes
from ..gtfs.reference import Reference, load_imported
from ..notes import some
from .announcements import announce
from .changes import changes_of
from .message import bindings, parse_message, plan_of
from .trip_updates import describe


def export_updates(
    instance: StrPath, result: Result | Plan | StrPath, *, out: StrPath | None = None
) -> bytes:
    """A result as protobuf, for an instance that `import_gtfs` wrote; also to the file `out` if it is given.

    It has a trip update for each train that is cancelled, cut, late, turned or at another platform, and an
    alert for each turn, change of platform, transfer and empty run.
    """
    realtime, plan = bindings(), plan_of(result)
    loaded, reference = load_imported(instance)
    changes = changes_of(loaded, plan, reference)
    known = {leg for train in reference.trains for leg in train.legs}
    if unknown := sorted(changes.legs() - known):
        raise InputError(
            f"{plan.source} changes trips that are not from the feed of {instance}: {some(unknown)}"
        )

    message = realtime.FeedMessage()
    message.header.gtfs_realtime_version = "2.0"
    message.header.incrementality = realtime.FeedHeader.FULL_DATASET
    changed, names = changes.legs(), Counter(train.name for train in reference.trains)
    for train in reference.trains:
        if not changed.isdisjoint(train.legs):
            # An entity keeps its id from one message to the next, and no two have the same.
            name = train.name if names[train.name] == 1 else f"{train.name}/{train.trip_id}"
            describe(message.entity.add(id=name).trip_update, train, changes, loaded, reference)
    announce(message, plan, changes, loaded, reference)
    _stamp(message, plan, reference, None if out is None else _replaced(Path(out)))
    data: bytes = message.SerializeToString()
    if out is not None:
        with staged_file(out) as staged:
            staged.write_bytes(data)
    return data


def _stamp(message: Any, plan: Plan, reference: Reference, replaced: Any) -> None:
    """On the day itself a message has the clock's time, and otherwise the plan's.

    Consumers pass over a message whose time has not moved on, so it is later than another that it replaces.
    """
    clock = int(time.time())
    stamp = clock if reference.is_of_the_day(clock - reference.zero) else reference.zero + (plan.now or 0)
    if replaced is not None and reference.is_of_the_day(replaced.header.timestamp - reference.zero):
        _set_timestamps(message, replaced.header.timestamp)
        stamp = max(stamp, replaced.header.timestamp + (0 if message == replaced else 1))
    _set_timestamps(message, stamp)


def _set_timestamps(message: Any, stamp: int) -> None:
    message.header.timestamp = stamp
    for entity in message.entity:
        if entity.HasField("trip_update"):
            entity.trip_update.timestamp = stamp


def _replaced(path: Path) -> Any:
    """The message that is there, if any. Nothing else may be replaced."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file, such as {path / 'updates.pb'}")
    if not path.exists() or not (data := read_bytes(path)):
        return None
    try:
        return parse_message(data, str(path))
    except InputError:
        raise InputError(f"{path} exists and is not GTFS-Realtime, so it is not replaced") from None

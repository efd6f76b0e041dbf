"""The gtfs folder, which ties an imported instance to its feed, so that trip updates can come and go."""

import datetime as dt
from collections.abc import Sequence
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from attrs import frozen

from ....domain import InputError, format_time
from ....domain.result_tables import FORMAT
from ...results.folders import StrPath
from ...tables.cells import TIME, WHOLE
from ...tables.documents import read_document
from ...tables.sources import open_source
from ...tables.table import Column, read_table, sheet_of_rows
from ...validation.problems import Problems
from .calendar import parse_date
from .trains import FeedTrain

_FOLDER, _FEED, _CALLS = "gtfs", "feed.toml", "calls.csv"
_COLUMNS = [
    Column("train"),
    Column("trip_id"),
    Column("route_id", default=""),
    Column("start_time", TIME, default=None),
    Column("stop_sequence", WHOLE),
    Column("stop_id"),
    Column("arrival", TIME),
    Column("departure", TIME),
    Column("trip", default=""),
]


@frozen
class ReferencedCall:
    sequence: int
    stop_id: str
    arrival: int
    departure: int
    leg: str
    """The one that leaves from here, if any."""


@frozen
class ReferencedTrain:
    name: str
    trip_id: str
    route_id: str
    start_time: int | None
    calls: tuple[ReferencedCall, ...]


@frozen
class Reference:
    date: dt.date
    zero: int
    """The POSIX time of the service day's 00:00, which GTFS puts 12 hours before noon."""
    trains: tuple[ReferencedTrain, ...]


def reference_files(date: dt.date, timezone: str, trains: Sequence[FeedTrain]) -> dict[str, Any]:
    rows = []
    for train in trains:
        legs = {at: leg for leg, at in train.legs()}
        start = "" if train.start_time is None else format_time(train.start_time)
        for at, call in enumerate(train.calls):
            times = format_time(call.arrival), format_time(call.departure)
            stop = call.sequence, call.stop_id, *times, legs.get(at, "")
            rows.append((train.name, train.trip_id, train.route_id, start, *stop))
    return {
        f"{_FOLDER}/{_FEED}": {"format": FORMAT, "date": date.isoformat(), "timezone": timezone},
        f"{_FOLDER}/{_CALLS}": sheet_of_rows([column.name for column in _COLUMNS], rows),
    }


def load_reference(instance: StrPath) -> Reference:
    source = open_source(instance).folder(_FOLDER)
    if source is None:
        raise InputError(
            f"{instance} has no {_FOLDER} folder; trip updates need an instance from `recouple import gtfs`"
        )
    problems = Problems()
    table = read_table(source, _CALLS, _COLUMNS, problems)
    problems.raise_any()
    calls: dict[tuple[Any, ...], list[ReferencedCall]] = {}
    for row in table.rows():
        calls.setdefault(row[:4], []).append(ReferencedCall(*row[4:]))
    trains = tuple(ReferencedTrain(*train, calls=tuple(found)) for train, found in calls.items())

    feed, place = read_document(source, _FEED), source.place_of(_FEED)
    date, timezone = parse_date(str(feed.get("date"))), str(feed.get("timezone", ""))
    if date is None:
        raise InputError(f"{place}: date is {feed.get('date')!r}; it must be a date such as 2025-11-04")
    try:
        noon = dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{place}: the timezone {timezone!r} is not known; set it to one such as 'Europe/Amsterdam', "
            "or run `pip install tzdata` if this system has no time zones"
        ) from None
    return Reference(date, int(noon.timestamp()) - 12 * 3600, trains)

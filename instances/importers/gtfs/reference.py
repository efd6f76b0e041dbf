"""The gtfs folder, which ties an imported instance to its feed, so that trip updates can come and go."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from attrs import frozen

from ....domain import InputError, Instance, Trip, format_time
from ....domain.instance import legs_of
from ....domain.result_tables import FORMAT
from ...load import load_instance
from ...results.folders import StrPath
from ...tables.cells import TIME, WHOLE, YES_NO
from ...tables.documents import read_document
from ...tables.sources import open_source
from ...tables.table import Column, read_table, sheet_of_rows
from ...validation.problems import Problems
from .calendar import parse_date
from .stops import FeedStop, name_of
from .trains import FeedTrain

LegEvent = tuple[str, Literal["departure", "arrival"]]
"""One end of a leg, by the leg's id."""

_DAY_S = 24 * 3600
_FOLDER, _FEED, _CALLS, _STOPS = "gtfs", "feed.toml", "calls.csv", "stops.csv"
_TRAIN_COLUMNS = [
    Column("train"),
    Column("trip_id"),
    Column("route_id", default=""),
    Column("direction_id", default=""),
    Column("start_time", TIME, default=None),
    Column("exact_times", YES_NO, default=None),
]
_CALL_COLUMNS = [
    Column("stop_sequence", WHOLE, default=None),
    Column("stop_id", default=""),
    Column("arrival", TIME),
    Column("departure", TIME),
    Column("trip", default=""),
]
_STOP_COLUMNS = [Column("stop_id"), Column("station"), Column("platform", default="")]


@frozen
class ReferencedCall:
    """A row of stop_times.txt, or with no `stop_id`, a station that the train's shape passes."""

    sequence: int | None
    stop_id: str
    arrival: int
    departure: int
    leg: str
    """The one that takes the train on from here, if any. At a passing point, it came by the same."""


@frozen(eq=False)
class ReferencedTrain:
    """One run of a trip of the feed. It shares its legs with its copies, and some with a coupled portion."""

    name: str
    trip_id: str
    route_id: str
    direction: str
    start_time: int | None
    """Set for a run of frequencies.txt, and so is `is_exact`, unless the folder is of format 1."""
    is_exact: bool | None
    calls: tuple[ReferencedCall, ...]

    @property
    def legs(self) -> tuple[str, ...]:
        """Their ids, in order."""
        return tuple(dict.fromkeys(call.leg for call in self.calls if call.leg))

    def events(self) -> Iterator[tuple[int, LegEvent]]:
        """Each departure and arrival of its legs, in order, after the place of the call that it is at."""
        for leg, group in groupby(range(len(self.calls) - 1), key=lambda at: self.calls[at].leg):
            if leg:
                places = list(group)
                yield places[0], (leg, "departure")
                yield places[-1] + 1, (leg, "arrival")


@frozen
class ReferencedStop:
    """The instance's station that a stop_id belongs to, and its platform if trains can call at it."""

    station: str
    platform: str = ""


@frozen
class Reference:
    """What the gtfs folder holds."""

    date: dt.date
    zero: int
    """The POSIX time of the service day's 00:00, which GTFS puts 12 hours before noon."""
    trains: tuple[ReferencedTrain, ...]
    stops: Mapping[str, ReferencedStop]

    def station_of(self, stop_id: str) -> str:
        """The code of a stop's station, or nothing for a stop that is not known."""
        return self.stops[stop_id].station if stop_id in self.stops else ""

    def is_of_the_day(self, time: int) -> bool:
        """Whether a message can be about this day, at that many seconds from its 00:00."""
        last = max((train.calls[-1].arrival for train in self.trains), default=0)
        return -_DAY_S <= time <= max(_DAY_S, last + _DAY_S // 2)


def station_name(instance: Instance, code: str) -> str:
    """Its name; its code if it has none, or has since been taken out of the instance."""
    return name_of(instance.station_by_code[code]) if code in instance.station_by_code else code


def reference_files(
    date: dt.date, timezone: str, trains: Sequence[FeedTrain], stops: Mapping[str, FeedStop]
) -> dict[str, Any]:
    """The folder's files, for trains whose calls know their legs."""
    calls = [row for train in trains for trip in (train, *train.copies) for row in _rows(trip, train)]
    platforms = [
        (stop_id, stop.station.code, stop.platform if stop.is_boarded else "")
        for stop_id, stop in sorted(stops.items())
        if stop_id
    ]
    return {
        f"{_FOLDER}/{_FEED}": {"format": FORMAT, "date": date.isoformat(), "timezone": timezone},
        f"{_FOLDER}/{_CALLS}": sheet_of_rows([c.name for c in _TRAIN_COLUMNS + _CALL_COLUMNS], calls),
        f"{_FOLDER}/{_STOPS}": sheet_of_rows([column.name for column in _STOP_COLUMNS], platforms),
    }


def _rows(trip: FeedTrain, train: FeedTrain) -> Iterator[tuple[Any, ...]]:
    """`trip` is the train or a copy of it, which has its stops but may lack its passing points."""
    own = {(call.station.code, call.arrival): call for call in trip.calls if call.is_passing}
    own_stops = (call for call in trip.calls if not call.is_passing)
    repeated = "", ""
    if trip.start_time is not None:
        repeated = format_time(trip.start_time), "yes" if trip.is_exact else "no"
    for at, call in enumerate(train.calls):
        listed = own.get((call.station.code, call.arrival)) if call.is_passing else next(own_stops)
        stop = (listed.sequence, listed.stop_id) if listed and listed.stop_id else ("", "")
        if stop[1] or call.leg != train.calls[at - 1].leg:
            times = format_time(call.arrival), format_time(call.departure)
            yield train.name, trip.trip_id, trip.route_id, trip.direction, *repeated, *stop, *times, call.leg


def load_imported(instance: StrPath) -> tuple[Instance, Reference]:
    """Read an instance that `import_gtfs` wrote, without its plan, and its gtfs folder."""
    source = open_source(instance).folder(_FOLDER)
    if source is None:
        raise InputError(
            f"{instance} has no {_FOLDER} folder; trip updates need an instance from `recouple import gtfs`"
        )
    problems = Problems()
    table = read_table(source, _CALLS, _TRAIN_COLUMNS + _CALL_COLUMNS, problems)
    listed = read_table(source, _STOPS, _STOP_COLUMNS, problems, optional=True)
    problems.raise_any()
    calls: dict[tuple[Any, ...], list[ReferencedCall]] = {}
    for row in table.rows():
        train, call = row[: len(_TRAIN_COLUMNS)], row[len(_TRAIN_COLUMNS) :]
        calls.setdefault(train, []).append(ReferencedCall(*call))
    trains = tuple(ReferencedTrain(*train, calls=tuple(found)) for train, found in calls.items())
    stops = {stop: ReferencedStop(station, platform) for stop, station, platform in listed.rows()}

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
    loaded = load_instance(instance, plan=False)
    stops = stops or _stops_called_at(trains, legs_of(loaded))
    return loaded, Reference(date, int(noon.timestamp()) - 12 * 3600, trains, stops)


def _stops_called_at(
    trains: Sequence[ReferencedTrain], legs: Mapping[str, Trip]
) -> dict[str, ReferencedStop]:
    """A folder of format 1 has no table of stops."""
    stops: dict[str, ReferencedStop] = {}
    for train in trains:
        for at, (leg, side) in train.events():
            if leg in legs:
                station = legs[leg].origin if side == "departure" else legs[leg].destination
                stops[station] = stops[train.calls[at].stop_id] = ReferencedStop(station)
    return stops

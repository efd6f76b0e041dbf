"""A user's passenger numbers, given for whole lines, trains, stretches or hours."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...domain import Trip
from ...domain.service_day import DAY_S, Span, end_after, side_of_midnight
from ..tables.cells import NUMBER, TIME
from ..tables.sources import single_file
from ..tables.table import Column, read_table
from ..validation.problems import Problems
from .gtfs.legs import Runs
from .gtfs.trains import FeedTrain
from .notes import Notes

_NAMES = ("trip", "trip_id", "train", "line", "route_id")
_SELECTORS = [
    *(Column(name, default="") for name in (*_NAMES, "from", "to")),
    Column("start", TIME, default=None),
    Column("end", TIME, default=None),
]
_COLUMNS = [*_SELECTORS, Column("demand", NUMBER), Column("demand_first", NUMBER, default=0)]
_WEIGHTS = {"trip": 16, "trip_id": 8, "train": 8} | dict.fromkeys(
    ("line", "route_id", "from", "to", "start", "end"), 1
)


def read_demand(path: Path, runs: Runs, notes: Notes) -> dict[str, tuple[float, float]]:
    """Second and first class by trip. Where portions run coupled, their passengers add up."""
    problems = Problems()
    table = read_table(single_file(path, "demand.csv"), "demand.csv", _COLUMNS, problems)
    problems.raise_any()
    rows = table.dicts()
    firsts: dict[tuple[Any, ...], int] = {}
    first = [firsts.setdefault(key, at) for at, key in enumerate(table.rows(*_WEIGHTS))]
    # A column that was meant to choose trips, but is not known, makes its rows cover too many.
    ignored = "".join(f"; {remark.removeprefix(f'{table.place}: ')}" for remark in problems.notes[:3])
    table.complain(
        [at for at in range(len(rows)) if first[at] != at],
        lambda at: (
            f"by {', '.join(_WEIGHTS)}, it is about the same trips as row {table.row_numbers[first[at]]}"
            + ignored
        ),
    )
    legs = [leg for run in runs.values() for leg in run]
    day = Span(min(leg.departure for leg in legs), max(leg.arrival for leg in legs))
    for at, row in enumerate(rows):
        row["periods"] = _periods(row["start"], row["end"], day)
        if len(row["periods"]) > 1:
            notes.add(
                f"{path.name} has hours that were taken for both the start and the end of the day",
                f"row {table.row_numbers[at]}",
            )
    table.complain(
        [at for at, row in enumerate(rows) if any(end <= start for start, end in row["periods"])],
        lambda at: "end is not after start; write a time after midnight as 24:30",
    )
    problems.raise_any()
    for remark in problems.notes:
        notes.add(remark, first=True)

    index: dict[tuple[str, str], dict[FeedTrain, None]] = {}
    for train, run in runs.items():
        for column, known in _names_of(train).items():
            for name in known:
                index.setdefault((column, name), {})[train] = None
        for leg in run:
            index.setdefault(("trip", leg.id), {})[train] = None

    any_case = {(column, name.casefold()): name for column, name in index}
    by_portion: dict[str, dict[FeedTrain, tuple[float, float]]] = {}
    # The most specific row comes last, and so wins.
    for at, row in sorted(enumerate(rows), key=lambda item: _specificity(item[1])):
        for column in _NAMES:
            if (column, row[column]) not in index:
                row[column] = any_case.get((column, row[column].casefold()), row[column])
        keys = [(name, row[name]) for name in _NAMES if row[name]]
        chosen = index.get(keys[0], {}) if keys else runs
        found = [(train, leg.id) for train in chosen for leg in _matching(row, runs[train], train)]
        for train, leg in found:
            # A row that names the instance's trip is about all its portions together.
            if row["trip"] == leg:
                by_portion[leg] = {}
            by_portion.setdefault(leg, {})[train] = row["demand"], row["demand_first"]
        if not found:
            notes.add(f"{path.name} has rows that match no trip on this date", f"row {table.row_numbers[at]}")
    return {
        leg: (sum(second for second, _ in parts.values()), sum(first for _, first in parts.values()))
        for leg, parts in by_portion.items()
    }


def _periods(start: int | None, end: int | None, day: Span) -> list[tuple[int, float]]:
    """A row's hours on the service day. They come round each day, so they may meet both of its ends."""

    def side(first: int, last: int) -> str:
        return side_of_midnight(first, last, day) if day.last > DAY_S else "as written"

    if end is None:
        return [(start + DAY_S if start and side(start, start) == "next day" else start or 0, math.inf)]
    if start is None:
        return [(0, end + DAY_S if end == 0 or side(end, end) == "next day" else end)]
    if (later := end_after(start, end)) != end:
        return [(start, later), (0, end)] if end > day.first else [(start, later)]
    days = {"as written": [0], "next day": [DAY_S], "either": [0, DAY_S]}[side(start, end)]
    return [(start + offset, end + offset) for offset in days]


def _names_of(train: FeedTrain) -> dict[str, set[str]]:
    """What a row may call a train, in each column."""
    trips = train, *train.copies
    ids = {trip.trip_id for trip in trips}
    return {
        "trip": ids,
        "trip_id": ids,
        "train": ids | {train.name} | {copy.number for copy in train.copies if copy.number},
        "line": {train.line, train.route.line},
        "route_id": {trip.route_id for trip in trips},
    }


def _specificity(row: dict[str, Any]) -> int:
    return sum(weight for name, weight in _WEIGHTS.items() if row[name] not in ("", None))


def _matching(row: dict[str, Any], run: list[Trip], train: FeedTrain) -> Iterator[Trip]:
    known = _names_of(train)
    if any(row[column] and row[column] not in known[column] for column in _NAMES if column != "trip"):
        return
    names = {call.station.code: call.station.name for call in train.calls}

    def is_at(column: str, station: str) -> bool:
        return row[column] == station or row[column].casefold() == names[station].casefold()

    first, last = 0, len(run) - 1
    if row["from"]:
        first = next((at for at, leg in enumerate(run) if is_at("from", leg.origin)), len(run))
    if row["to"]:
        last = next((at for at in range(first, len(run)) if is_at("to", run[at].destination)), -1)
    for leg in run[first : last + 1]:
        in_time = any(start <= leg.departure < end for start, end in row["periods"])
        if in_time and row["trip"] in ("", leg.id, *known["trip"]):
            yield leg

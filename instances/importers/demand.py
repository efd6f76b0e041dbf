"""A user's passenger numbers, given for whole lines, trains, stretches or hours."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ...domain import Trip
from ..tables.cells import NUMBER, TIME
from ..tables.sources import single_file
from ..tables.table import Column, read_table
from ..validation.problems import Problems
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


def read_demand(
    path: Path,
    runs: Sequence[list[Trip]],
    trains: Mapping[str, FeedTrain],
    names: Mapping[str, str],
    notes: Notes,
) -> dict[str, tuple[float, float]]:
    """Second and first class by trip. `trains` are by name, and `names` has the stations'."""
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
    table.complain(
        [at for at, row in enumerate(rows) if row["end"] is not None and row["end"] <= (row["start"] or 0)],
        lambda at: "end is not after start; write a time after midnight as 24:30",
    )
    problems.raise_any()
    for remark in problems.notes:
        notes.add(remark, first=True)

    index: dict[tuple[str, str], list[list[Trip]]] = {}
    for run in runs:
        train = trains[run[0].train]
        keys = {("line", run[0].line), ("train", train.name), ("route_id", train.route_id)}
        keys |= {(column, train.trip_id) for column in ("trip", "train", "trip_id")}
        for key in keys | {("trip", leg.id) for leg in run}:
            index.setdefault(key, []).append(run)

    any_case = {(column, name.casefold()): name for column, name in index}
    demand: dict[str, tuple[float, float]] = {}
    # The most specific row comes last, and so wins.
    for at, row in sorted(enumerate(rows), key=lambda item: _specificity(item[1])):
        for column in _NAMES:
            if (column, row[column]) not in index:
                row[column] = any_case.get((column, row[column].casefold()), row[column])
        keys = [(name, row[name]) for name in _NAMES if row[name]]
        chosen = index.get(keys[0], []) if keys else runs
        found = [leg.id for run in chosen for leg in _matching(row, run, trains[run[0].train], names)]
        demand.update(dict.fromkeys(found, (row["demand"], row["demand_first"])))
        if not found:
            notes.add(f"{path.name} has rows that match no trip on this date", f"row {table.row_numbers[at]}")
    return demand


def _specificity(row: dict[str, Any]) -> int:
    return sum(weight for name, weight in _WEIGHTS.items() if row[name] not in ("", None))


def _matching(
    row: dict[str, Any], run: list[Trip], train: FeedTrain, names: Mapping[str, str]
) -> Iterator[Trip]:
    if row["train"] not in ("", train.name, train.trip_id) or row["line"] not in ("", run[0].line):
        return
    if row["trip_id"] not in ("", train.trip_id) or row["route_id"] not in ("", train.route_id):
        return

    def is_at(column: str, station: str) -> bool:
        return row[column] == station or row[column].casefold() == names[station].casefold()

    first, last = 0, len(run) - 1
    if row["from"]:
        first = next((at for at, leg in enumerate(run) if is_at("from", leg.origin)), len(run))
    if row["to"]:
        last = next((at for at in range(first, len(run)) if is_at("to", run[at].destination)), -1)
    for leg in run[first : last + 1]:
        in_time = (row["start"] or 0) <= leg.departure and (row["end"] is None or leg.departure < row["end"])
        if in_time and row["trip"] in ("", leg.id, train.trip_id):
            yield leg

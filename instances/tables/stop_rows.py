"""Reads a timetable with one row for each leg, or, as planners keep it, with one for each stop."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from attrs import evolve

from ...domain import InputError, format_time
from ...domain.names import KnownNames
from ...domain.service_day import DAY_S, NOON_S
from ..validation.problems import Problems, shown
from .columns import NO_DEFAULT, Column, Table
from .sources import Source
from .spellings import keyword, trimmed
from .table import fill_table
from .text_files import Grid, find_header

_PLACES = ("station", "stop")
_OF_LEGS = ("from", "to", "from_platform", "to_platform")
_OF_A_TRAIN = ("line", "families", "types", "max_carriages", "max_length_m", "optional")
"""An empty cell repeats the one above."""
_DEMANDS = ("demand", "demand_first")
_CLOCK = re.compile(r"\d\d?[:.h]\d\d|^([01]\d|2[0-3])[0-5]\d$")
_TIMES = {"arrival", "departure"}
_OTHER_HEADERS = {
    **dict.fromkeys(["arr", "arr.", "arrives", "arrival_time"], "arrival"),
    **dict.fromkeys(["dep", "dep.", "departs", "departure_time"], "departure"),
}
_NO_TIME = {"-", "--", "–", "—", "|", "--:--"}
"""What a printed timetable has where a train does not arrive, or does not leave."""

Run = list[int]
"""The rows of one train, counted from 0."""


def read_legs(
    source: Source,
    name: str,
    columns: Sequence[Column],
    problems: Problems,
    stations: KnownNames,
    *,
    optional: bool = False,
) -> Table:
    """Like `read_table`, for `trips.csv` or `traffic.csv` in either shape. It gives a row for each leg."""
    legs = Table(f"{source.place}/{name}", columns, problems)
    with problems.collecting():
        if optional and not source.has(name):
            return legs
        legs.place = source.place_of(name)
        names = {*_PLACES, *(column.name for column in columns)}
        grid = source.grid(name, names, problems.note)
        header_at = find_header(grid.rows, names)[1]
        header = list(map(keyword, grid.rows[header_at])) if grid.rows else []
        place = next((word for word in _PLACES if word in header and not {"from", "to"} & {*header}), None)
        if place:
            header = _stop_header(header)
        has_rows_of_ours = sum(name in _TIMES for name in header) in (1, 2) or (place and "train" in header)
        if not has_rows_of_ours and _is_matrix(grid):
            raise InputError(
                f"{legs.place}: it looks like a matrix, with a column for each train or station; write one "
                "row for each leg (trip, train, line, from, departure, to, arrival), or one for each stop "
                "(train, line, station, arrival, departure)"
            )
        if place is None:
            fill_table(legs, grid)
        else:
            stops = Table(legs.place, _stop_columns(columns, place, header), problems)
            before = len(problems.found)
            fill_table(stops, _with_plain_times(grid, header_at, header))
            stops.resolve_names(place, stations)
            runs = _runs(stops, place) if len(problems.found) == before else []
            if len(problems.found) == before:
                _fill_legs(legs, stops, runs, place)
    return legs


def _is_matrix(grid: Grid) -> bool:
    """Whether times stand side by side in several rows, or in three columns of one."""
    rows = [*grid.rows[:100], *zip(*(column[:100] for column in grid.columns), strict=True)]
    times = [sum(bool(_CLOCK.search(cell)) for cell in row) for row in rows]
    names = {keyword(cell) for row in grid.rows[:5] for cell in row}
    return not names >= {"from", "to"} and (
        sum(count > 1 for count in times) > 1 or max(times, default=0) > 2
    )


def _stop_header(header: list[str]) -> list[str]:
    """Other usual words for the two times become ours. A lone `time` is the departure."""
    header = [
        word if _OTHER_HEADERS.get(word) in header else _OTHER_HEADERS.get(word, word) for word in header
    ]
    return ["departure" if word == "time" and _TIMES.isdisjoint(header) else word for word in header]


def _with_plain_times(grid: Grid, header_at: int, header: list[str]) -> Grid:
    """The grid with our names above its times, and an empty cell for each dash among them."""
    rows = [list(row) for row in (*grid.rows, *zip(*grid.columns, strict=True))]
    for at, word in enumerate(header):
        if word in _TIMES:
            written = rows[header_at][at]
            for row in rows[header_at:]:
                if at < len(row):
                    row[at] = word if row[at] == written else "" if trimmed(row[at]) in _NO_TIME else row[at]
    return grid._replace(rows=rows, columns=())


def _stop_columns(of_legs: Sequence[Column], place: str, header: list[str]) -> list[Column]:
    """Any cell but the station may be empty, since a train's last row starts no leg."""
    optional = {"trip", *(_TIMES if _TIMES.intersection(header) else ())}
    kept = [
        evolve(column, default=None, required=column.required and column.name not in optional)
        for column in of_legs
        if column.name not in _OF_LEGS
    ]
    return [*kept, Column(place), Column("platform", default="")]


def _runs(stops: Table, place: str) -> list[Run]:
    """Groups the rows by train, and lets one time that is given stand for both."""
    runs: dict[str, Run] = {}
    trains, arrival, departure = stops["train"], stops["arrival"], stops["departure"]
    faults: dict[int, str] = {}
    for at in range(len(stops)):
        trains[at] = trains[at] or (trains[at - 1] if at else None)
        if trains[at] is None:
            faults[at] = "train is empty; it needs a value"
        elif arrival[at] is None and departure[at] is None:
            faults[at] = "it needs an arrival or a departure; leave out a station that the train only passes"
        elif (run := runs.setdefault(trains[at], [])) and (departure[run[-1]], arrival[at]) == (None, None):
            faults[at] = (
                f"train {shown(trains[at])} ends in row {stops.row_numbers[run[-1]]} and starts again here; "
                "list its stops in running order, and give each run its own train"
            )
        else:
            run.append(at)
    for train, run in runs.items():
        if len(run) == 1 and not faults:
            stops.complain_of({run[0]: f"train {shown(train)} has only this stop, and needs two or more"})
        for at in run:
            arrival[at] = departure[at] if arrival[at] is None else arrival[at]
            departure[at] = arrival[at] if departure[at] is None else departure[at]
        for at in run[1:-1]:
            if _goes_back(arrival[at], departure[at]):
                faults[at] = (
                    f"departure {format_time(departure[at])} is before arrival {format_time(arrival[at])}"
                )
        for before, at in pairwise(run):
            if _goes_back(departure[before], arrival[at]) and not faults.keys() & {before, at}:
                faults[at] = (
                    f"train {shown(train)} reaches {shown(stops[place][at])} at {format_time(arrival[at])}, "
                    f"but leaves {shown(stops[place][before])} only at {format_time(departure[before])}; "
                    "correct the time, or list its stops in running order"
                )
                break
    stops.complain_of(faults)
    return list(runs.values())


def _goes_back(time: int, following: int) -> bool:
    """Whether the clock runs backward by more than passing midnight would explain."""
    return following < time and following + DAY_S - time >= NOON_S


def _fill_legs(legs: Table, stops: Table, runs: list[Run], place: str) -> None:
    pairs = [pair for run in runs for pair in pairwise(run)]
    starts, ends = [start for start, _ in pairs], [end for _, end in pairs]
    values: dict[str, list[Any]] = {}
    for name, column, rows in (
        ("train", "train", starts),
        ("from", place, starts),
        ("departure", "departure", starts),
        ("from_platform", "platform", starts),
        ("to", place, ends),
        ("arrival", "arrival", ends),
        ("to_platform", "platform", ends),
    ):
        values[name] = [stops[column][at] for at in rows]
    values["trip"] = list(_trip_ids(stops, starts, place))
    for name in stops.values.keys() & {*_OF_A_TRAIN, *_DEMANDS}:
        values[name] = [value for run in runs for value in _along(stops[name], run, name in _OF_A_TRAIN)]
    if "km" in stops.values:
        values["km"] = _leg_km(stops, runs, list(zip(values["from"], values["to"], strict=True)))
    legs.row_numbers = [stops.row_numbers[at] for at in starts]
    legs.given, legs.is_read, legs.hides_days = values.keys(), True, stops.hides_days
    for column in legs.columns:
        cells = values[column.name]
        if column.default is not NO_DEFAULT:
            cells = [column.default if cell is None else cell for cell in cells]
        elif None in cells:
            legs.unsound.add(column.name)
            cause = f"{column.name} is empty; give it for the leg that leaves this stop"
            legs.complain_of({at: cause for at, cell in enumerate(cells) if cell is None})
        legs.values[column.name] = cells


def _trip_ids(stops: Table, starts: list[int], place: str) -> Iterator[str]:
    seen: Counter[str] = Counter()
    for at in starts:
        name = stops["trip"][at] or f"{stops['train'][at]}-{stops[place][at]}"
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}-{seen[name]}"


def _along(cells: list[Any], run: Run, repeats: bool) -> Iterator[Any]:
    """A value for each leg. One that stands only in the train's first row holds for all of them."""
    repeats = repeats or all(cells[at] is None for at in run[1:])
    value = None
    for at in run[:-1]:
        value = value if repeats and cells[at] is None else cells[at]
        yield value


def _leg_km(stops: Table, runs: list[Run], ends: list[tuple[str, str]]) -> list[float | None]:
    """km may be to the next stop, from the last one, or along the line. The cells must tell which."""
    rows: list[list[Any]] = [[stops["km"][at] for at in run] for run in runs]
    readings: dict[str, list[Any]] = {}
    if not any(row[-1] for row in rows):
        readings["to the next stop"] = [km for row in rows for km in row[:-1]]
    if not any(row[0] for row in rows):
        readings["from the stop before"] = [km for row in rows for km in row[1:]]
    posts = [[row[0] or 0, *row[1:]] for row in rows]
    if all(None not in row and row in (sorted(row), sorted(row, reverse=True)) for row in posts):
        readings["along the line"] = [round(abs(b - a), 6) for row in posts for a, b in pairwise(row)]
    if len(set(map(tuple, readings.values()))) > 1:
        readings = {name: km for name, km in readings.items() if _agrees(km, ends)} or readings
    if "along the line" in readings and all(row[0] == 0 for row in rows):
        readings = {"along the line": readings["along the line"]}
    if len(set(map(tuple, readings.values()))) != 1:
        raise InputError(
            f"{stops.place}: its km could count in several ways; in each row give the km to the next stop, "
            "and leave it empty in a train's last row"
        )
    name, km = readings.popitem()
    stops.problems.note(stops.place, f"it has a row for each stop, and its km were read as {name}")
    return km


def _agrees(km: list[float | None], ends: list[tuple[str, str]]) -> bool:
    """Whether all legs between two stations are about as long."""
    first: dict[frozenset[str], float] = {}
    return all(
        length is not None and abs(first.setdefault(frozenset(pair), length) - length) <= 0.1 * length
        for length, pair in zip(km, ends, strict=True)
    )

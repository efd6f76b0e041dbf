"""Tables of declared columns: read from any source with all their problems, and written safely.

    problems = Problems()
    columns = [Column("station"), Column("count", WHOLE, default=0)]
    table = read_table(open_source(path), "depots.csv", columns, problems)
    table.check_unique("station")
    problems.raise_any()
    depots = table.build(Depot)

Everything works column by column, and reads each distinct cell once.
"""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import attrgetter
from typing import Any

from ...domain.errors import nearest
from ...domain.result_tables import Cell, Sheet
from ..validation.problems import Problems, shown
from .cells import TEXT
from .columns import NO_DEFAULT, Column, Table
from .footers import drop_footer
from .sources import Source
from .spellings import SPREADSHEET_ERROR, TRUTH, Style, escaped, keyword, style_of, trimmed, unescaped
from .text_files import Grid, Unreadable, find_header

__all__ = ["Column", "Table", "csv_text", "fill_table", "read_table", "sheet_of", "sheet_of_rows", "table_of"]

_QUOTED = ',;"\t\r\n'
"""Semicolons and tabs too, at which a spreadsheet in another locale would begin a new cell."""
_WITH_POINT = re.compile(r"\s*(\d+[.,]0)?\s*")


def read_table(
    source: Source, name: str, columns: Sequence[Column], problems: Problems, *, optional: bool = False
) -> Table:
    """Read a table such as `trips.csv`. What is wrong goes to `problems`, and nothing is raised."""
    table = Table(f"{source.place}/{name}", columns, problems)
    with problems.collecting():
        if not optional or source.has(name):
            table.place = source.place_of(name)
            fill_table(table, source.grid(name, {keyword(column.name) for column in columns}, problems.note))
    return table


def fill_table(table: Table, grid: Grid) -> None:
    """Give an empty table the values of these cells."""
    places = _header(table, grid)
    if places is None:
        return
    header_at, positions = places
    cells = _body(table, grid, header_at, positions)
    drop_footer(table, cells)
    for column in table.columns:
        if column.name in cells and column.waived_by in cells:
            cells[column.name] = [
                "0" if TRUTH.get(trimmed(waiver).lower()) and not trimmed(cell) else cell
                for cell, waiver in zip(cells[column.name], cells[column.waived_by], strict=True)
            ]
    distinct = {name: set(column) for name, column in cells.items()}

    def spelled(spelling: str) -> Iterator[str]:
        return (t for c in table.columns if c.kind.spelling == spelling for t in distinct.get(c.name, ()))

    style = style_of(grid.delimiter, spelled("number"), spelled("time"))
    for column in table.columns:
        if column.name in cells:
            table.values[column.name] = _values(
                table,
                column,
                cells[column.name],
                distinct[column.name],
                style,
                is_text_file=bool(grid.delimiter),
            )
        elif column.default is NO_DEFAULT:
            table.values[column.name] = [None] * len(table)
            table.unsound.add(column.name)
        else:
            table.values[column.name] = [column.default] * len(table)
    table.given, table.is_read, table.hides_days = positions.keys(), True, grid.hides_days


def _header(table: Table, grid: Grid) -> tuple[int, dict[str, int]] | None:
    """The header's row, and where each column is in it."""
    wanted = {keyword(column.name): column.name for column in table.columns}
    required = [column.name for column in table.columns if column.required]
    count, header_at = find_header(grid.rows, wanted)
    if not count:
        first = next((row for row in grid.rows if any(map(trimmed, row))), None)
        cause = (
            f"its first row, {shown((grid.delimiter or ',').join(first))}, is not"
            if first
            else "it is empty, without"
        )
        table.problems.add(table.place, f"{cause} a header with the columns {', '.join(required)}")
        return None
    place = f"{table.place}, row {header_at + 1}"
    positions: dict[str, int] = {}
    others: list[str] = []
    for at, cell in enumerate(grid.rows[header_at]):
        name = wanted.get(keyword(cell))
        if name is None:
            others += filter(None, [trimmed(cell)])
        elif positions.setdefault(name, at) != at:
            table.problems.add(place, f"there are two columns {name!r}; keep one")
    missing = [name for name in required if name not in positions]
    if len(missing) > max(2, len(required) / 2):
        table.problems.add(place, f"the columns {', '.join(missing)} are missing; is this the right table?")
        return None
    for name in missing:
        hint = nearest(name, others).replace("did you mean", "is it")
        table.problems.add(place, f"the column {name!r} is missing{hint}")
    for other in others:
        absent = [name for name in wanted.values() if name not in positions]
        table.problems.note(table.place, f"the column {shown(other)} is ignored{nearest(other, absent)}")
    for at, row in enumerate(grid.rows[:header_at]):
        if sum(bool(trimmed(cell)) for cell in row) >= max(3, count):
            table.problems.add(
                f"{table.place}, row {at + 1}",
                f"it looks like data, but is above the header in row {header_at + 1}; move or remove it",
            )
    return header_at, positions


def _body(table: Table, grid: Grid, header_at: int, positions: Mapping[str, int]) -> dict[str, list[str]]:
    """Each column's cells below the header. Empty rows and repeated headers are left out."""
    header, rows = grid.rows[header_at], grid.rows[header_at + 1 :]
    width = len(header)
    if grid.columns:
        key_at = min(positions.values())
        keys = grid.columns[key_at]
        if all(map(str.strip, keys)) and header[key_at] not in keys:
            table.row_numbers = range(2, len(keys) + 2)
            return {name: grid.columns[at] for name, at in positions.items()}
        header, rows = tuple(header), list(zip(*grid.columns, strict=True))
    kept = {
        number: row
        for number, row in enumerate(rows, header_at + 2)
        if trimmed("".join(row)) and (row != header or width == 1)
    }
    table.row_numbers, rows = list(kept), list(kept.values())
    if grid.delimiter:
        table.complain(
            [at for at, row in enumerate(rows) if trimmed("".join(row[width:]))],
            lambda at: (
                f"it has {len(rows[at])} cells, ending in {shown(rows[at][-1])}, but the header has {width}; "
                f"put a value that holds {grid.delimiter!r} in quotation marks"
            ),
        )
    return {name: [row[at] if at < len(row) else "" for row in rows] for name, at in positions.items()}


def _values(
    table: Table, column: Column, cells: list[str], distinct: set[str], style: Style, *, is_text_file: bool
) -> list[Any]:
    if column.kind.spelling == "text" and any(distinct) and all(map(_WITH_POINT.fullmatch, distinct)):
        # pandas writes platform 5 as 5.0 if any cell in the column is empty.
        table.problems.note(table.place, f"in column {column.name}, names such as 5.0 were read as 5")
        cells = [cell.strip()[:-2] for cell in cells]
        distinct = set(cells)
    if column.kind is TEXT and _is_clean(distinct) and (column.default == "" or "" not in distinct):
        return cells
    values: dict[str, Any] = {}
    causes: dict[str, str] = {}
    for cell in distinct:
        text = unescaped(cell)
        if isinstance(cell, Unreadable):
            causes[cell] = cell
        elif is_text_file and SPREADSHEET_ERROR.fullmatch(trimmed(cell)):
            causes[cell] = f"is the spreadsheet error {text}; correct the cell"
        elif text:
            try:
                values[cell] = column.kind.read(text, style)
                fault = column.kind.fault(values[cell])
            except ValueError as error:
                fault = str(error)
            if fault:
                values[cell], causes[cell] = None, f"is {shown(text)}; {fault}"
        elif column.default is NO_DEFAULT:
            causes[cell] = "is empty; it needs a value"
        else:
            values[cell] = column.default
    if causes:
        table.unsound.add(column.name)
        rows = [at for at, cell in enumerate(cells) if cell in causes]
        table.complain(rows, lambda at: f"{column.name} {causes[cells[at]]}")
    return list(map(values.get, cells))


def _is_clean(cells: set[str]) -> bool:
    """Whether these cells are text exactly as they stand."""
    joined = "\0".join(["", *cells, ""])
    return (
        joined.isascii()
        and not any(sign in joined for sign in (" \0", "\0 ", "\0'", "\0=", "\0#", "\0Err:", "\t", "\n"))
        and set(map(type, cells)) <= {str}
    )


def table_of(place: str, values: Sequence[Any], columns: Sequence[Column], problems: Problems) -> Table:
    """Values made in memory, held to the same columns as a file's rows."""
    table = Table(place, columns, problems)
    table.row_numbers, table.given, table.is_read = range(1, len(values) + 1), table.values.keys(), True
    for column in columns:
        table.values[column.name] = _checked(table, column, list(map(attrgetter(column.attribute), values)))
    return table


def _checked(table: Table, column: Column, values: list[Any]) -> list[Any]:
    def fault(value: Any) -> str:
        if column.default is not NO_DEFAULT and (value is column.default or value == column.default):
            return ""
        return column.kind.fault(value) or ("it needs a value" if value == "" else "")

    try:
        distinct: Iterable[Any] = set(values)
    except TypeError:
        distinct = values
    if not any(map(fault, distinct)):
        return values
    faults = list(map(fault, values))
    table.unsound.add(column.name)
    rows = [at for at, found in enumerate(faults) if found]
    table.complain(rows, lambda at: f"{column.name} is {shown(values[at])}; {faults[at]}")
    return [None if found else value for value, found in zip(values, faults, strict=True)]


def sheet_of(values: Sequence[Any], columns: Sequence[Column]) -> dict[str, list[Cell]]:
    """Values as the table that reads back to them. Optional columns that would say nothing are left out."""
    sheet: dict[str, list[Cell]] = {}
    for column in columns:
        cells = list(map(attrgetter(column.attribute), values))
        distinct = set(cells)
        if column.required or distinct - {column.default}:
            written = {value: None if value is None else column.kind.write(value) for value in distinct}
            sheet[column.name] = list(map(written.__getitem__, cells))
    return sheet


def sheet_of_rows(header: Sequence[str], rows: Iterable[Sequence[Cell] | Mapping[str, Cell]]) -> Sheet:
    listed = [[row.get(name) for name in header] if isinstance(row, Mapping) else row for row in rows]
    return {name: [row[at] for row in listed] for at, name in enumerate(header)}


def csv_text(sheet: Sheet) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front, which reading removes."""
    columns = [_csv_cells([name, *values]) for name, values in sheet.items()]
    lines = map(",".join, zip(*columns, strict=True))
    if len(columns) == 1:
        lines = (line or '""' for line in lines)
    return "\n".join(lines) + "\n"


def _csv_cells(values: Sequence[Any]) -> Iterable[str]:
    """Each distinct cell is looked at once at most, where the csv module would look at every one."""
    kinds = set(map(type, values[1:]))
    if kinds == {str}:
        joined = "\0".join(["", *values, ""])
        if not any(
            sign in joined for sign in (*_QUOTED, ".0\0", "Err:", *(f"\0{sign}" for sign in "'=+-@#\t"))
        ):
            return values
    if len(kinds & {bool, int, float}) > 1:  # True, 1 and 1.0 are one key.
        return map(_csv_cell, values)
    return map({value: _csv_cell(value) for value in set(values)}.__getitem__, values)


def _csv_cell(value: Cell) -> str:
    if isinstance(value, str):
        text = escaped(value)
        return '"' + text.replace('"', '""') + '"' if any(sign in text for sign in _QUOTED) else text
    return "" if value is None else ("no", "yes")[value] if isinstance(value, bool) else str(value)

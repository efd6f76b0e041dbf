"""Tables of declared columns: read from any source with all their problems, and written safely.

    problems = Problems()
    columns = [Column("station"), Column("count", WHOLE, default=0)]
    table = read_table(open_source(path), "depots.csv", columns, problems)
    table.check_unique("station")
    problems.raise_any()
    depots = table.build(Depot)

Everything works column by column, and reads each distinct cell once.
"""

import csv
import io
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from operator import attrgetter, itemgetter
from typing import Any, TypeVar

from attrs import NOTHING, Factory, field, fields, frozen

from ..domain.errors import nearest
from ..domain.result_tables import Cell, Sheet
from .cells import TEXT, Kind
from .problems import Problems, shown
from .sources import Source
from .spellings import Style, escaped, keyword, style_of, trimmed, unescaped
from .text_files import Grid, Unreadable, find_header

_T = TypeVar("_T")
_NO_DEFAULT: Any = object()


@frozen
class Column:
    name: str
    kind: Kind = TEXT
    default: Any = field(default=_NO_DEFAULT, kw_only=True)
    """The value of an empty cell. Without one, the column and each of its cells are required."""
    required: bool = field(default=Factory(lambda self: self.default is _NO_DEFAULT, True), kw_only=True)
    """Whether the header must have it."""
    attribute: str = field(default=Factory(lambda self: self.name, True), kw_only=True)
    """Its name in the class that a row becomes."""


class Table:
    """Values by column name. A cell that has a problem is None, so later checks pass over it."""

    def __init__(self, place: str, columns: Sequence[Column], problems: Problems) -> None:
        self.place, self.columns, self.problems = place, columns, problems
        self.values: dict[str, list[Any]] = {column.name: [] for column in columns}
        self.given: Collection[str] = ()
        """The columns that the header has."""
        self.is_read = False
        """False if the table is absent, or could not be read at all."""
        self.row_numbers: Sequence[int] = ()
        self.unsound: set[str] = set()
        """The columns that have a None for a problem."""

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __getitem__(self, column: str) -> list[Any]:
        return self.values[column]

    def rows(self, *columns: str) -> Iterator[tuple[Any, ...]]:
        return zip(*(self.values[name] for name in columns or self.values), strict=True)

    def dicts(self) -> list[dict[str, Any]]:
        """The rows, by attribute."""
        names = [column.attribute for column in self.columns]
        return [dict(zip(names, row, strict=True)) for row in self.rows()]

    def build(self, kind: type[_T]) -> tuple[_T, ...]:
        """An attrs value for each row. Columns that the class does not have are left out."""
        attributes = {attribute.name: attribute for attribute in fields(kind)}  # pyright: ignore[reportArgumentType]
        given = {c.attribute: self.values[c.name] for c in self.columns if c.attribute in attributes}
        rest = [attribute for name, attribute in attributes.items() if name not in given]
        if len(self) < 1000 or not _is_plain(kind, attributes.values(), rest):
            return tuple(
                kind(**dict(zip(given, row, strict=True))) for row in zip(*given.values(), strict=True)
            )
        # Filling slots a column at a time is several times quicker than calling a frozen class for each row.
        made = tuple(map(object.__new__, repeat(kind, len(self))))
        for name, attribute in attributes.items():
            deque(map(getattr(kind, name).__set__, made, given.get(name) or repeat(attribute.default)), 0)
        return made

    def row_place(self, at: int) -> str:
        return f"{self.place}, row {self.row_numbers[at]}"

    def complain(self, rows: Sequence[int], cause: Callable[[int], str]) -> None:
        """Report rows, counted from 0, that have one kind of problem."""
        self.problems.add_alike(self.place, (f"{self.row_place(at)}: {cause(at)}" for at in rows), len(rows))

    def complain_of(self, faults: Mapping[int, str]) -> None:
        """Likewise, with a cause for each row; an empty cause is none."""
        self.complain(sorted(at for at, fault in faults.items() if fault), faults.__getitem__)

    def check_unique(self, *columns: str) -> None:
        keys = self.values[columns[0]] if len(columns) == 1 else list(self.rows(*columns))
        if len(set(keys)) == len(keys):
            return
        first: dict[Any, int] = {}
        again = [
            at
            for at, row in enumerate(self.rows(*columns))
            if None not in row and first.setdefault(keys[at], at) != at
        ]
        self.complain(
            again,
            lambda at: (
                f"{' with '.join(f'{name} {shown(self[name][at])}' for name in columns)} is already in "
                f"row {self.row_numbers[first[keys[at]]]}"
            ),
        )

    def check_known(self, column: str, known: Collection[str] | None, what: str) -> None:
        """Each name, or each of a cell's names, must be known. With None for `known`, nothing can be told."""
        if known is None:
            return
        unknown: dict[Any, str] = {}
        for value in set(self.values[column]).difference(known):
            for name in value if isinstance(value, tuple) else [value]:
                if name and name not in known:
                    unknown.setdefault(value, name)

        def cause(at: int) -> str:
            name = unknown[self.values[column][at]]
            where = "" if column == what else f" in column {column}"
            return f"unknown {what} {shown(name)}{where}{nearest(name, known)}"

        if unknown:
            self.complain([at for at, value in enumerate(self.values[column]) if value in unknown], cause)

    def names(self, column: str) -> set[str] | None:
        """A column's values, for `check_known`; None if they could not be read."""
        return set(self.values[column]) - {None} if self.is_read and column in self.given else None


def _is_plain(kind: type, attributes: Iterable[Any], rest: Iterable[Any]) -> bool:
    """Whether making one does no more than set its slots."""
    return (
        hasattr(kind, "__slots__")
        and not hasattr(kind, "__attrs_post_init__")
        and not any(attribute.validator for attribute in attributes)
        and not any(a.default is NOTHING or hasattr(a.default, "factory") for a in rest)
    )


def read_table(
    source: Source, name: str, columns: Sequence[Column], problems: Problems, *, optional: bool = False
) -> Table:
    """Read a table such as `trips.csv`. What is wrong goes to `problems`, and nothing is raised."""
    table = Table(f"{source.place}/{name}", columns, problems)
    with problems.collecting():
        if not optional or source.has(name):
            table.place = source.place_of(name)
            _fill(table, source.grid(name, {keyword(column.name) for column in columns}, problems.note))
    return table


def _fill(table: Table, grid: Grid) -> None:
    places = _header(table, grid)
    if places is None:
        return
    header_at, positions = places
    rows = _body(table, grid, header_at, min(positions.values()))
    cells = {name: list(map(itemgetter(at), rows)) for name, at in positions.items()}
    distinct = {name: set(column) for name, column in cells.items()}

    def spelled(spelling: str) -> Iterator[str]:
        return (t for c in table.columns if c.kind.spelling == spelling for t in distinct.get(c.name, ()))

    style = style_of(grid.delimiter, spelled("number"), spelled("time"))
    for column in table.columns:
        if column.name in cells:
            table.values[column.name] = _values(
                table, column, cells[column.name], distinct[column.name], style
            )
        elif column.default is _NO_DEFAULT:
            table.values[column.name] = [None] * len(rows)
            table.unsound.add(column.name)
        else:
            table.values[column.name] = [column.default] * len(rows)
    table.given, table.is_read = positions.keys(), True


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
    for name in required:
        if name not in positions:
            table.problems.add(
                place,
                f"the column {name!r} is missing{nearest(name, others).replace('did you mean', 'is it')}",
            )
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


def _body(table: Table, grid: Grid, header_at: int, key_at: int) -> Sequence[Sequence[str]]:
    """The rows below the header, each as wide as it. Empty rows and repeated headers are left out."""
    header, rows = grid.rows[header_at], grid.rows[header_at + 1 :]
    width = len(header)
    table.row_numbers = range(header_at + 2, header_at + 2 + len(rows))
    if set(map(len, rows)) == {width}:
        keys = list(map(itemgetter(key_at), rows))
        if all(map(str.strip, keys)) and header[key_at] not in keys:
            return rows
    kept = {
        number: row
        for number, row in zip(table.row_numbers, rows, strict=True)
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
    return [row if len(row) >= width else (*row, *[""] * (width - len(row))) for row in rows]


def _values(table: Table, column: Column, cells: list[str], distinct: set[str], style: Style) -> list[Any]:
    if column.kind is TEXT and _is_clean(distinct) and (column.default == "" or "" not in distinct):
        return cells
    values: dict[str, Any] = {}
    causes: dict[str, str] = {}
    for cell in distinct:
        text = unescaped(cell)
        if isinstance(cell, Unreadable):
            causes[cell] = cell
        elif text:
            try:
                values[cell] = column.kind.read(text, style)
                fault = column.kind.fault(values[cell])
            except ValueError as error:
                fault = str(error)
            if fault:
                values[cell], causes[cell] = None, f"is {shown(text)}; {fault}"
        elif column.default is _NO_DEFAULT:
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
        and not any(sign in joined for sign in (" \0", "\0 ", "\0'", "\0=", "\t", "\n"))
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
        if column.default is not _NO_DEFAULT and (value is column.default or value == column.default):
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
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(escaped, sheet))
    writer.writerows(zip(*map(_csv_cells, sheet.values()), strict=True))
    return out.getvalue()


def _csv_cells(values: Sequence[Any]) -> Iterable[Any]:
    kinds = set(map(type, values))
    if kinds <= {int, float, type(None)}:
        return values
    if kinds == {str}:
        joined = "\0" + "\0".join(values)
        if not any(f"\0{sign}" in joined for sign in "'=+-@\t\r"):
            return values
    return [
        escaped(value)
        if isinstance(value, str)
        else ("no", "yes")[value]
        if isinstance(value, bool)
        else value
        for value in values
    ]

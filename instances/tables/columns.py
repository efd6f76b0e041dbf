"""A table's declared columns, and its values with the row that each came from."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import repeat
from typing import Any, TypeVar

from attrs import NOTHING, Factory, field, fields, frozen

from ...domain.errors import nearest
from ...domain.names import KnownNames
from ..validation.problems import Problems, shown
from .cells import TEXT, CellKind

_T = TypeVar("_T")
NO_DEFAULT: Any = object()
_HINTS_AMONG = 50_000
"""Among more names, the nearest is slow to find and seldom the one that was meant."""


@frozen
class Column:
    name: str
    kind: CellKind = TEXT
    default: Any = field(default=NO_DEFAULT, kw_only=True)
    """The value of an empty cell. Without one, the column and each of its cells are required."""
    required: bool = field(default=Factory(lambda self: self.default is NO_DEFAULT, True), kw_only=True)
    """Whether the header must have it."""
    attribute: str = field(default=Factory(lambda self: self.name, True), kw_only=True)
    """Its name in the class that a row becomes."""
    waived_by: str = field(default="", kw_only=True)
    """Another column: where that says yes, an empty cell in this one is 0."""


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
        self.hides_days = False
        """See `Grid`."""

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
        return fill_slots(
            kind, len(self), {attribute.name: repeat(attribute.default) for attribute in rest} | given
        )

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

    def resolve_names(self, column: str, known: KnownNames) -> None:
        """Put the id in place of a label, or of a name in another letter case, where only one fits."""
        others = set(self.values[column]).difference(known.ids, [None, ""])
        meant = {name: known.meant(name) for name in sorted(others) if known.meant(name) != name}
        if meant:
            self.values[column] = [meant.get(name, name) for name in self.values[column]]
            name, more = min(meant), f", and {len(meant) - 1:,} more likewise" if len(meant) > 1 else ""
            self.problems.note(
                self.place, f"in column {column}, {shown(name)} was read as {shown(meant[name])}{more}"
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
            hint = nearest(name, known) if len(known) <= _HINTS_AMONG else ""
            return f"unknown {what} {shown(name)}{where}{hint}"

        if unknown:
            self.complain([at for at, value in enumerate(self.values[column]) if value in unknown], cause)

    def names(self, column: str) -> set[str] | None:
        """A column's values, for `check_known`; None if they could not be read."""
        return set(self.values[column]) - {None} if self.is_read and column in self.given else None


def fill_slots(kind: type[_T], count: int, columns: Mapping[str, Iterable[Any]]) -> tuple[_T, ...]:
    """Make values a column at a time, which is several times quicker than calling a frozen class for each."""
    made = tuple(map(object.__new__, repeat(kind, count)))
    for name, values in columns.items():
        deque(map(getattr(kind, name).__set__, made, values), 0)
    return made


def _is_plain(kind: type, attributes: Iterable[Any], rest: Iterable[Any]) -> bool:
    """Whether making one does no more than set its slots."""
    return (
        hasattr(kind, "__slots__")
        and not hasattr(kind, "__attrs_post_init__")
        and not any(attribute.validator for attribute in attributes)
        and not any(a.default is NOTHING or hasattr(a.default, "factory") for a in rest)
    )

"""Finds notes and totals below a table. Each is one problem, and not one for every cell that it lacks."""

import re

from ..validation.problems import shown
from .columns import NO_DEFAULT, Table
from .spellings import keyword, trimmed

_MOST_ROWS = 12
_TOTALS = ("total", "totals", "sum", "grand_total")
_REMARK = re.compile(r"^[#*]+ |^```|^[^\W\d]{4,}: \S+ \S")
"""No name, even in a table whose rows need only one cell."""
_SENTENCE = re.compile(r"\S+ \S+ \S|: |^[#*]")


def drop_footer(table: Table, cells: dict[str, list[str]]) -> None:
    """Report a footer, and take its rows from the table and from its `cells`, whose columns are in order."""
    first, cause = _note(table, cells)
    has_numbers = any(column.kind.spelling == "number" for column in table.columns if column.name in cells)
    if first > 1 and has_numbers:
        label = next(iter(cells.values()))[first - 1]
        if keyword(label).rstrip(":") in _TOTALS:
            first, cause = first - 1, f"{shown(label)} looks like a row of totals; remove it"
    if cause:
        table.complain_of({first: cause})
        table.row_numbers = table.row_numbers[:first]
        cells.update({name: column[:first] for name, column in cells.items()})


def _note(table: Table, cells: dict[str, list[str]]) -> tuple[int, str]:
    """The row where a note begins, with a message; the table's length and no message if there is none."""
    needed = [cells[c.name] for c in table.columns if c.default is NO_DEFAULT and c.name in cells]
    found = len(table), ""
    for at in range(len(table) - 1, max(0, len(table) - _MOST_ROWS), -1):
        filled = [cell for column in cells.values() if (cell := trimmed(column[at]))]
        is_incomplete = not all(trimmed(column[at]) for column in needed)
        if not filled or len(filled) > (3 if is_incomplete else 1):
            break
        is_set_apart = table.row_numbers[at] > table.row_numbers[at - 1] + 1
        is_lone_phrase = len(filled) == 1 and len(needed) > 2 and " " in filled[0]
        is_prose = is_set_apart or is_lone_phrase or _SENTENCE.search(filled[0])
        if _REMARK.search(filled[0]) or (is_incomplete and is_prose):
            found = at, f"{shown(filled[0])} looks like a note below the table; remove it"
    return found

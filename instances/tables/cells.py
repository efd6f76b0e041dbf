"""The kinds of value in a table: how each is read, what it may be, and how it is written."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import Any, Literal

from attrs import frozen

from ...domain import format_time
from ...domain.compositions import format_composition, parse_composition
from ...domain.result_tables import Cell
from .spellings import TRUTH, Style, keyword, read_number, read_time, trimmed

_LARGEST = 1e12
_LAST_TIME_S = 1000 * 3600 - 1
# The built-in types come first, since asking an abstract class is slow.
_REAL, _INTEGRAL = (float, Real), (int, Integral)


@frozen
class CellKind:
    read: Callable[[str, Style], Any]
    """From a trimmed cell that is not empty. A ValueError gives the cause."""
    fault: Callable[[Any], str]
    """What is wrong with a value, whether read or made in memory; empty if nothing is."""
    write: Callable[[Any], Cell] = lambda value: value
    spelling: Literal["text", "number", "time"] = "text"


def text(*, without: str = "") -> CellKind:
    """`without` has the signs that join such names in other cells."""

    def fault(value: Any) -> str:
        if not isinstance(value, str):
            return "it must be text"
        if value != trimmed(value):
            return "it must not begin or end with a space"
        if "\0" in value or "\r" in value:
            return "it must not contain a NUL or a carriage return"
        for sign in without:
            if sign in value:
                return f"it must not contain {sign!r}, which joins such names in a list"
        return ""

    return CellKind(lambda cell, _: cell, fault)


def number(low: float = 0, high: float = _LARGEST) -> CellKind:
    def fault(value: Any) -> str:
        if not isinstance(value, _REAL) or isinstance(value, bool) or math.isnan(value):
            return "it must be a number"
        return _out_of_range(float(value), low, high)

    return CellKind(read_number, fault, _plain_number, "number")


def whole(low: float = 0, high: float = _LARGEST) -> CellKind:
    def read(cell: str, style: Style) -> float:
        # 1.000 is more often a thousand than a one with three decimals.
        value = read_number(cell, style if style.grouping_mark else style._replace(decimal_mark=""))
        return int(value) if value.is_integer() else value

    def fault(value: Any) -> str:
        if not isinstance(value, _INTEGRAL) or isinstance(value, bool):
            return "it must be a whole number"
        return _out_of_range(int(value), low, high)

    return CellKind(read, fault, int, "number")


def choice(*words: str) -> CellKind:
    cause = f"it must be {', '.join(words[:-1])} or {words[-1]}" if words[1:] else f"it must be {words[0]}"
    return CellKind(lambda cell, _: keyword(cell), lambda value: "" if value in words else cause)


def listed(item: CellKind) -> CellKind:
    """A tuple, joined by `|` in a cell."""

    def read(cell: str, style: Style) -> tuple[Any, ...]:
        return tuple(item.read(part, style) for part in map(trimmed, cell.split("|")) if part)

    def fault(values: Any) -> str:
        if not isinstance(values, tuple):
            return "it must be a tuple"
        return next(filter(None, map(item.fault, values)), "")

    return CellKind(read, fault, lambda values: "|".join(str(item.write(value)) for value in values))


def _plain_number(value: float) -> float:
    return int(value) if float(value).is_integer() else float(value)


def _out_of_range(value: float, low: float, high: float) -> str:
    if value < low:
        return f"it must be {low:g} or more"
    return f"it must be {high:g} at most" if value > high else ""


def _time_fault(value: Any, low: int = 0) -> str:
    is_time = isinstance(value, _INTEGRAL) and low <= int(value) <= _LAST_TIME_S
    return "" if is_time else "it must be a time from 00:00 on, in whole seconds"


def _signed_time(cell: str, style: Style) -> int:
    return -read_time(cell[1:], style) if cell.startswith("-") else read_time(cell, style)


TEXT = text()
NUMBER = number()
SIGNED_NUMBER = number(-_LARGEST)
WHOLE = whole()
SIGNED_WHOLE = whole(-_LARGEST)
NAMES = listed(text(without="|"))
TIME = CellKind(read_time, _time_fault, format_time, "time")
SIGNED_TIME = CellKind(_signed_time, lambda value: _time_fault(value, -_LAST_TIME_S), format_time, "time")
"""A move before a train that leaves at midnight is before the day begins."""
YES_NO = CellKind(
    lambda cell, _: TRUTH.get(cell.lower(), cell),
    lambda value: "" if value in (True, False) else "it must be yes or no",
    bool,
)
COMPOSITION = CellKind(
    lambda cell, _: parse_composition(cell),
    lambda value: "" if all(value) else "it must be unit types joined by '+'",
    format_composition,
)

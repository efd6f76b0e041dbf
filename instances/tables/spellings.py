"""Numbers, times and keywords as people and spreadsheets write them. A ValueError gives the cause."""

import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ...domain.service_day import DAY_S

_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.I | re.A)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([.,'’\s])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_HOURS_AND_MINUTES = re.compile(r"(\d\d):([0-5]\d)")
_CLOCK = re.compile(
    r"(?P<hours>\d{1,3})(?:[:h](?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d)(?:[.,]0+)?)?)?"
    r"\s*(?:(?P<half>[ap])\.?\s?m\.?)?",
    re.I,
)
# How Excel and pandas write the days in a time: as a date in the calendar's first days, or as a count.
_DAYS = re.compile(r"(?:1899-12-3[01]|1900-01-0(1)|(\d) days?,?)[ T]+")
_DATE = re.compile(r"\d{1,4}[-/.]\d{1,2}[-/.]\d{1,4}")
_FRACTION = re.compile(r"[01]([.,]\d+)?|\d[.,]\d+e-0?\d", re.I)
_LONG_FRACTION = re.compile(r"[01][.,]\d{3}")
_CAPITALS = "A-ZÀ-ÝĀ-ŽΆ-ΩЁ-Я"
_NOT_AVAILABLE = r"N/[ABD]|N/A N/A|NV|N\.D\.?|I/T|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|Н/Д|Δ/Υ|GETTING_DATA"
SPREADSHEET_ERROR = re.compile(
    rf"#(?:{_NOT_AVAILABLE}|[¡¿]?[{_CAPITALS}][{_CAPITALS}/0_.]{{2,16}}[!?]|#{{2,}})|Err:\d{{3}}"
)
"""As Excel and LibreOffice save them in a CSV file, in several languages: #N/A, #REF!, #WERT!, Err:502."""
# Unescaped, a name such as 5.0 would be taken for a number, and #N/A for an error.
_FORMULA = re.compile(rf"'*([=+\-@\t\r]|\d+[.,]0$|(?:{SPREADSHEET_ERROR.pattern})$)")
_TEXT_FORMULA = re.compile(r'="([^"]*)"')
_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"

TRUTH = dict.fromkeys(["yes", "y", "true", "1", "1.0"], True) | dict.fromkeys(
    ["no", "n", "false", "0", "0.0"], False
)


class Style(NamedTuple):
    """What the rest of a table says about cells that could be read in two ways."""

    decimal_mark: str = "."
    """Empty if that cannot be told."""
    grouping_mark: str = ""
    day_fractions: bool = False


def trimmed(text: str) -> str:
    return text.strip().strip(_INVISIBLE).strip()


@lru_cache(maxsize=4096)
def keyword(text: str) -> str:
    """A header, key or keyword without its letter case, padding and way of joining words."""
    return re.sub(r"[\s_-]+", "_", trimmed(text).lower())


def escaped(text: str) -> str:
    """With an apostrophe in front, a spreadsheet does not run the text as a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def normal(text: str) -> str:
    """macOS may store an accent apart from its letter, which makes two names of one."""
    return unicodedata.normalize("NFC", trimmed(text))


def unescaped(text: str) -> str:
    if text.isascii() and text[:1].isalnum() and text[-1].isalnum():
        return text
    text = normal(text)
    if text.startswith("'") and _FORMULA.match(text):
        return text[1:]
    return match[1] if text.startswith("=") and (match := _TEXT_FORMULA.fullmatch(text)) else text


def style_of(delimiter: str, numbers: Iterable[str], times: Iterable[str]) -> Style:
    """A workbook has no delimiter, and its cells are numbers already."""
    fractions = any(_LONG_FRACTION.match(text.strip()) for text in times if ":" not in text)
    if not delimiter:
        return Style(".", "", fractions)
    marks = {_evident_mark(text.strip()) for text in numbers if "," in text or "." in text} - {""}
    usual = "," if delimiter == ";" else "."
    if marks == {usual}:
        return Style(usual, "." if usual == "," else ",", fractions)
    return Style("" if len(marks) == 2 else next(iter(marks), usual), "", fractions)


def _evident_mark(text: str) -> str:
    if _EITHER_WAY.fullmatch(text):
        return ""
    if grouped := _GROUPED.fullmatch(text):
        return grouped[3] or ""
    return ("," if "," in text else ".") if _PLAIN.fullmatch(text.replace(",", ".")) else ""


def read_number(text: str, style: Style) -> float:
    if text.isascii() and text.isdigit():
        return float(text)
    text = text.replace("−", "-")
    if (either := _EITHER_WAY.fullmatch(text)) and either[1] != style.grouping_mark:
        if either[1] != style.decimal_mark:
            raise ValueError(
                f"{either[1]!r} could mark thousands or decimals here; "
                f"write {text.replace(either[1], '')} or {text}0"
            )
    elif grouped := _GROUPED.fullmatch(text):
        text = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    if not _PLAIN.fullmatch(text := text.replace(",", ".")):
        raise ValueError("it must be a number")
    return float(text)


def read_time(text: str, style: Style) -> int:
    if plain := _HOURS_AND_MINUTES.fullmatch(text):
        return int(plain[1]) * 3600 + int(plain[2]) * 60
    days = _DAYS.match(text)
    clock = _CLOCK.fullmatch(text, days.end() if days else 0)
    if clock and (clock["minutes"] or clock["half"]):
        hours = int(clock["hours"])
        if clock["half"]:
            if hours > 12:
                raise ValueError("with AM or PM, the hour must be 12 at most")
            hours = hours % 12 + 12 * (clock["half"].lower() == "p")
        hours += 24 * int(days[1] or days[2] or 0) if days else 0
        return hours * 3600 + int(clock["minutes"] or 0) * 60 + int(clock["seconds"] or 0)
    if _FRACTION.fullmatch(text) and style.day_fractions:
        time = float(text.replace(",", ".")) * DAY_S
        # Cut to a few digits, a fraction no longer tells the second.
        if abs(time - round(time)) > 0.45:
            raise ValueError("as a fraction of a day it is no whole second; format the column as hh:mm:ss")
        return round(time)
    if _DATE.match(text):
        raise ValueError("it has a date; write only the time in the service day, as in 07:05 or 24:30")
    if _PLAIN.fullmatch(text.replace(",", ".")):
        raise ValueError("a bare number could be hours, minutes or a part of a day; write it as in 07:05")
    raise ValueError("it must be a time, as in 07:05, 07:05:30 or 24:30")

"""The one rule for clock times around midnight: when `00:20` means `24:20`. All times are in seconds."""

from typing import Literal, NamedTuple

from .clock import format_time

DAY_S = 24 * 3600
NOON_S = 12 * 3600
SMALL_HOURS_S = 3 * 3600
"""How long the small hours last, and how long after its last train a day may still be spoken of."""
_DAWN_S = 5 * 3600
_LONGEST_TO_DAWN_S = 22 * 3600


class Span(NamedTuple):
    """From the first departure to the last arrival, of a service day or of one train."""

    first: int
    last: int


def end_after(start: int, end: int) -> int:
    """An end that is written before its start is on the next day, unless the two look swapped.

    They do if the period would last over 12 hours and end after dawn. The end is then left as it is.
    """
    length = end + DAY_S - start
    is_overnight = 0 < length <= NOON_S or (end <= _DAWN_S and 0 < length <= _LONGEST_TO_DAWN_S)
    return end + DAY_S if end < start and is_overnight else end


def side_of_midnight(start: int, end: int, span: Span) -> Literal["as written", "next day", "either"]:
    """Which reading of a period falls in the span. For a moment, give it as both start and end."""
    if end > NOON_S:
        return "as written"
    fits_as_written = start >= span.first or end > span.first
    if start + DAY_S <= span.last:
        return "either" if fits_as_written else "next day"
    # 00:00 is also how people say "from the start".
    overshoot = start + DAY_S - span.last
    is_just_after = 0 < start < SMALL_HOURS_S and overshoot <= min(SMALL_HOURS_S, span.first - end)
    return "next day" if is_just_after else "as written"


def could_be_either(time: int, day: Span) -> str:
    """Why a time is refused, and how to write the later reading."""
    return (
        f"{format_time(time)} could be at the start or at the end of the day, which runs from "
        f"{format_time(day.first)} to {format_time(day.last)}; write {format_time(time + DAY_S)} for its end"
    )

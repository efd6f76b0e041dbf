"""What to call a station, and a number of things."""

import re
from collections.abc import Iterable

from ...domain import Instance

_LONGEST_CODE = 12
_MOST_DIGITS = 2


def station_name(instance: Instance, code: str) -> str:
    """Its name, or its code if it has none."""
    station = instance.station_by_code.get(code)
    return station.name if station and station.name else code


def station_label(instance: Instance, code: str) -> str:
    """For a chart with little room: its code, unless that is just a feed's number or key."""
    is_readable = (
        len(code) <= _LONGEST_CODE
        and any(map(str.isalpha, code))
        and sum(map(str.isdigit, code)) <= _MOST_DIGITS
    )
    return code if is_readable else station_name(instance, code)


def with_names(instance: Instance, text: str, codes: Iterable[str]) -> str:
    """Words from the solve, with names for these stations where it says "at Ut" and the like."""
    pattern = "|".join(re.escape(code) for code in sorted(filter(None, codes), key=len, reverse=True))
    if not pattern:
        return text
    # What follows must end the code: a station "16" is not in "at 16:05", nor "A" in "at A-town".
    place = rf"\b(at|for|from|left|to|toward) ({pattern})(?![\w-]|:\d)"
    return re.sub(place, lambda found: _named(instance, found), text)


def _named(instance: Instance, found: re.Match[str]) -> str:
    name = station_name(instance, found[2])
    return found[0] if found.string.startswith(name, found.start(2)) else f"{found[1]} {name}"


def counted(number: float, noun: str) -> str:
    """Such as "1 unit" and "1,200 units"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"

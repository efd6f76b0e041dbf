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
    if not (pattern := _any_of(codes)):
        return text
    # What follows must end the code: a station "16" is not in "at 16:05", nor "A" in "at A-town".
    place = rf"\b(at|for|from|left|to|toward) ({pattern})(?![\w-]|:\d)"
    return re.sub(place, lambda found: _named(instance, found), text)


def named_note(instance: Instance, note: str) -> tuple[str, set[str]]:
    """A solve's note with names for its stations, and the codes of those at which it says that things are.

    Any station may be meant, and a code may be a number, so the words that follow one must fit too.
    """
    code, places = f"(?:{_any_of(instance.station_by_code)})", set[str]()

    def place(found: re.Match[str]) -> str:
        places.add(found[2])
        return _named(instance, found)

    def stretch(found: re.Match[str]) -> str:
        return f"{found[1]} {' – '.join(station_name(instance, end) for end in found[2].split(' - '))}"

    word = rf"(?=[^\W\d]){code}(?![\w-])"
    number = rf"{code}(?=[.,:;]?$|[.,:;] | (?:at|area|must|reached|until) )"
    note = re.sub(rf"(\bat|\bleft) ({word}|{number})", place, note)
    return re.sub(rf"\b(blockage|demand) ({code}(?: - {code})+)(?= )", stretch, note), places


def _any_of(codes: Iterable[str]) -> str:
    return "|".join(re.escape(code) for code in sorted(filter(None, codes), key=len, reverse=True))


def _named(instance: Instance, found: re.Match[str]) -> str:
    name = station_name(instance, found[2])
    return found[0] if found.string.startswith(name, found.start(2)) else f"{found[1]} {name}"


def counted(number: float, noun: str) -> str:
    """Such as "1 unit" and "1,200 units"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"

"""What to call a station, and a number of things."""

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


def counted(number: float, noun: str) -> str:
    """Such as "1 unit" and "1,200 units"."""
    return f"{number:,.0f} {noun}{'' if number == 1 else 's'}"

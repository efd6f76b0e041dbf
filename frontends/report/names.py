"""What to call a station."""

from ...domain import Instance

_LONGEST_CODE = 12
_MOST_DIGITS = 2


def station_name(instance: Instance, code: str) -> str:
    station = instance.station_by_code.get(code)
    return station.name if station and station.name else code


def station_label(instance: Instance, code: str) -> str:
    """Its code, which railway staff know; but its name if the code is just a feed's number or key."""
    is_readable = (
        len(code) <= _LONGEST_CODE
        and any(map(str.isalpha, code))
        and sum(map(str.isdigit, code)) <= _MOST_DIGITS
    )
    return code if is_readable else station_name(instance, code)

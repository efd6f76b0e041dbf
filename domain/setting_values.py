"""Reading and checking one settings value by the type of its field."""

import math
from types import NoneType, UnionType
from typing import Any, Literal, get_args, get_origin

from attrs import AttrsInstance, fields

from .errors import InputError

_TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}


def coerce(key: str, value: object, kind: Any) -> Any:
    """Turn a value from TOML, a flag or Python into `kind`. No setting is negative."""
    text = str(value).strip().lower()
    if get_origin(kind) is UnionType:
        if text in ("", "none"):
            return None
        (kind,) = (option for option in get_args(kind) if option is not NoneType)
    if get_origin(kind) is Literal:
        if text.replace("-", "_") not in get_args(kind):
            raise InputError(f"{key} is {value!r}; it must be one of {', '.join(get_args(kind))}")
        return text.replace("-", "_")
    if kind is bool:
        if text not in _TRUTH:
            raise InputError(f"{key} is {value!r}; it must be true or false")
        return _TRUTH[text]
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 <= number <= 1e12 or (kind is int and not number.is_integer()):
        raise InputError(f"{key} is {value!r}; it must be a {'whole ' * (kind is int)}number from 0 to 1e12")
    return int(number) if number.is_integer() else number


def coerce_fields(section: str, values: AttrsInstance) -> None:
    """Check every field of a frozen settings section, and store each in its proper type."""
    for attribute in fields(type(values)):
        value = coerce(f"{section}.{attribute.name}", getattr(values, attribute.name), attribute.type)
        object.__setattr__(values, attribute.name, value)

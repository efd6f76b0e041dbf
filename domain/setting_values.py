"""Changing settings, and checking each value by the type of its field."""

import math
from collections.abc import Mapping
from types import NoneType, UnionType
from typing import Any, Literal, TypeVar, get_args, get_origin

from attrs import AttrsInstance, asdict, evolve, fields

from .errors import InputError, nearest

_Sections = TypeVar("_Sections", bound=AttrsInstance)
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
        wanted = "whole number" if kind is int else "number"
        raise InputError(f"{key} is {value!r}; it must be a {wanted} from 0 to 1e12")
    return int(number) if number.is_integer() else number


def coerce_fields(section: str, values: AttrsInstance) -> None:
    """Check every field of a frozen settings section, and store each in its proper type."""
    for attribute in fields(type(values)):
        value = coerce(f"{section}.{attribute.name}", getattr(values, attribute.name), attribute.type)
        object.__setattr__(values, attribute.name, value)


def flatten(nested: Mapping[str, Any]) -> dict[str, Any]:
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        if isinstance(value, Mapping):
            flat.update({f"{key}.{name}": inner for name, inner in value.items()})
        else:
            flat[key] = value
    return flat


def with_changes(settings: _Sections, changes: Mapping[str, Any]) -> _Sections:
    """A copy of settings in sections, with changes given as `{"section.key": value}` or nested."""
    known = flatten(asdict(settings))
    sections: dict[str, dict[str, Any]] = {}
    for key, value in flatten(changes).items():
        if key not in known:
            elsewhere = [name for name in known if name.partition(".")[2] == key.rpartition(".")[2]]
            hint = f"; did you mean {elsewhere[0]!r}?" if elsewhere else nearest(key, known)
            raise InputError(f"unknown setting {key!r}{hint}")
        section, _, name = key.partition(".")
        sections.setdefault(section, {})[name] = value
    return evolve(
        settings, **{name: evolve(getattr(settings, name), **new) for name, new in sections.items()}
    )

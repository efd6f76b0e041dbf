"""The runs of a sweep: how each is recognised again, and which of them share their work."""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping, Set
from functools import partial
from typing import Any, NamedTuple

from attrs import evolve, fields, has

from ...domain import Disruption, Settings
from ...domain.settings import DriverSettings, SearchSettings, StationSettings


class SweepRun(NamedTuple):
    key: str
    """A digest of everything that its answer depends on."""
    name: str
    disruption: Disruption
    values: dict[str, Any]
    settings: Settings


def digest(*values: object, counted: Callable[[Any], Iterable[str]] | None = None) -> str:
    """The same for equal values in any process. `counted` names the attributes of a value that count."""
    plain = partial(_plain, counted or counted_attributes)
    return hashlib.sha256(json.dumps(values, default=plain).encode()).hexdigest()[:24]


def counted_attributes(value: Any) -> list[str]:
    """Equality ignores `overdue`, so that an entry is known again in an update, but it changes the answer."""
    return [each.name for each in fields(type(value)) if each.eq or each.name == "overdue"]


def _plain(counted: Callable[[Any], Iterable[str]], value: Any) -> Any:
    if has(type(value)):
        return [_ordered(getattr(value, name)) for name in counted(value)]
    if isinstance(value, Set):
        return sorted(value, key=repr)
    return _ordered(value) if isinstance(value, Mapping) else repr(value)


def _ordered(value: Any) -> Any:
    return sorted(value.items(), key=lambda item: repr(item[0])) if isinstance(value, Mapping) else value


def sharing_groups(runs: Iterable[SweepRun]) -> list[list[SweepRun]]:
    """Runs that differ only in what the checks use have the same basic solve and first round."""
    groups: dict[tuple[str, Settings], list[SweepRun]] = {}
    for run in runs:
        search = SearchSettings(gap=run.settings.search.gap)
        shared = evolve(run.settings, station=StationSettings(), drivers=DriverSettings(), search=search)
        groups.setdefault((run.name, shared), []).append(run)
    return sorted(groups.values(), key=len, reverse=True)

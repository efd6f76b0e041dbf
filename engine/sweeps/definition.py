"""What a sweep varies: from flags, a sweep file or Python."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from ...domain import InputError, Settings
from ...domain.errors import nearest
from ...domain.setting_values import flatten
from ...instances.results.folders import StrPath
from ...instances.tables.documents import read_toml
from ...instances.validation.problems import Problems

MAX_COMBINATIONS = 10_000

_NUMBER = r"\s*(\d+(?:\.\d+)?|\.\d+)\s*"
_RANGE = re.compile(rf"{_NUMBER}(?::|\.\.){_NUMBER}(?::{_NUMBER})?")


class SweepFile(NamedTuple):
    vary: dict[str, Any]
    settings: dict[str, Any]


def load_sweep_file(path: StrPath) -> SweepFile:
    """Read the tables `[vary]` and `[settings]`, for the keywords of `sweep` that have those names."""
    document = read_toml(Path(path))
    document.pop("format", None)
    for name, table in document.items():
        if name not in SweepFile._fields or not isinstance(table, dict):
            hint = (
                nearest(name, set(SweepFile._fields) - {name})
                or "; a sweep file has the tables [vary] and [settings]"
            )
            raise InputError(f"{path}: unexpected entry {name!r}{hint}")
    if not document.get("vary"):
        raise InputError(
            f"{path}: it varies nothing; add [vary] with a line like station.max_delay_min = [0, 1]"
        )
    return SweepFile(flatten(document["vary"]), flatten(document.get("settings", {})))


def expand(key: str, given: object) -> list[Any]:
    """A key's values. Text may hold several, with commas between, and ranges such as `0:2:0.5`."""
    items = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values: list[Any] = []
    for item in items:
        for part in item.split(",") if isinstance(item, str) else [item]:
            if isinstance(part, str) and not part.strip():
                raise InputError(f"{key} is {item!r}, which has an empty value; write it like 0,1,2")
            found = _RANGE.fullmatch(part) if isinstance(part, str) else None
            values += _range(key, found) if found else [part]
    if not values:
        raise InputError(f"{key} has no values")
    return values


def _range(key: str, found: re.Match[str]) -> list[str]:
    # Decimals, so that 0.1:0.3:0.1 ends at 0.3.
    first, last, step = (Decimal(text) for text in found.groups("1"))
    if not step or last < first or (last - first) / step >= MAX_COMBINATIONS:
        raise InputError(
            f"{key} has the range {found[0]!r}; write first:last or first:last:step, "
            f"rising, with at most {MAX_COMBINATIONS:,} values"
        )
    if found[3] is None and (last - first) % 1:
        raise InputError(
            f"{key} has the range {found[0]!r}, which steps of 1 do not end; write first:last:step"
        )
    return [str(first + step * number) for number in range(int((last - first) / step) + 1)]


def combinations(
    base: Settings, fixed: Mapping[str, Any], vary: Mapping[str, Any]
) -> list[tuple[dict[str, Any], Settings]]:
    """Each combination's values, in their proper types, with its settings. Raises every problem at once."""
    problems, fixed, values = Problems(), flatten(fixed), {}
    for key, given in flatten(vary).items():
        with problems.collecting():
            values[key] = expand(key, given)
            if key in fixed:
                raise InputError(f"{key} is both set and varied; choose one")
    problems.raise_any()
    if (count := math.prod(map(len, values.values()))) > MAX_COMBINATIONS:
        raise InputError(f"the sweep has {count:,} combinations of values; the most is {MAX_COMBINATIONS:,}")
    found: dict[Settings, dict[str, Any]] = {}
    for chosen in product(*values.values()):
        changes = dict(zip(values, chosen, strict=True))
        try:
            settings = base.updated(fixed | changes)
            typed = flatten(settings.to_dict())
            found.setdefault(settings, {key: typed[key] for key in values})
        except InputError as error:
            problems.found += error.problems
    if problems.found:
        # One bad value hides the others of its combination, so try each of them alone too.
        for key, value in [(name, each) for name, listed in values.items() for each in listed]:
            try:
                base.updated({key: value})
            except InputError as error:
                problems.found += [problem for problem in error.problems if "is more than" not in problem]
    problems.raise_any()
    return [(typed, settings) for settings, typed in found.items()]

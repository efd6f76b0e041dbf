"""Reads the `summary.json` of a rebalancing or a selection."""

import math
from collections.abc import Mapping
from typing import Any

from attrs import fields_dict

from ..domain import InputError
from ..instances.results.folders import SUMMARY
from ..instances.tables.documents import read_document
from ..instances.tables.sources import Source
from ..instances.validation.problems import shown


class Summary:
    def __init__(self, source: Source, kind: str) -> None:
        if not source.has(SUMMARY):
            raise InputError(f"{source.place}: it is not a result, since it has no {SUMMARY}")
        self.place, self._values = source.place_of(SUMMARY), read_document(source, SUMMARY)
        if (stated := self._values.get("kind")) != kind:
            raise InputError(f"{self.place}: kind is {shown(stated)}, but {kind!r} is needed here")

    def value(self, key: str, kind: Any) -> Any:
        import cattrs

        if key not in self._values:
            raise InputError(f"{self.place}: {key} is missing")
        try:
            return cattrs.Converter().structure(self._values[key], kind)
        except Exception:  # cattrs passes on whatever a constructor raises.
            raise InputError(
                f"{self.place}: {key} is {shown(self._values[key])}, which cannot be read"
            ) from None

    def fields(self, owner: Any, names: str) -> dict[str, Any]:
        """The values of these attributes of an attrs class, each in its declared type."""
        return {name: self.value(name, fields_dict(owner)[name].type) for name in names.split()}

    def differences(self, derived: Mapping[str, Any], names: str) -> list[str]:
        return [
            f"{self.place}: {name} is {shown(self._values[name])}, "
            f"but the rest makes it {shown(derived[name])}"
            for name in names.split()
            if name in self._values and not agree(self._values[name], derived[name])
        ]


def agree(one: Any, other: Any) -> bool:
    are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return math.isclose(one, other, rel_tol=1e-7, abs_tol=1e-4) if are_numbers else one == other

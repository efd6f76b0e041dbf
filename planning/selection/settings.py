"""The `[select]` settings. docs/guide/selection.md explains each key."""

from collections.abc import Mapping
from typing import Any

from attrs import evolve, fields_dict, frozen

from ...domain import InputError
from ...domain.errors import nearest
from ...domain.setting_values import coerce_fields, flatten


@frozen(kw_only=True)
class SelectSettings:
    """The `[select]` settings, which docs/guide/selection.md explains.

    A key that ends in `_min` is in minutes. The search stops once it has proven `gap`, a share of the
    objective. From `unit_cost` on, each is a cost per unit of its name.
    """

    max_units: int = 3
    max_carriages: int = 12
    long_units: int = 3
    turn_min: float = 5
    coupling_min: float = 5
    platform_stay_min: float = 60
    gap: float = 0.0001

    # The weights, each per unit of its name.
    unit_cost: float = 1
    train_km: float = 1
    carriage_km: float = 0.13
    coupling: float = 50
    uncoupling: float = 50
    depot_move: float = 20
    long_train: float = 1000
    under: float = 1000
    over: float = 100
    critical_under: float = 10_000
    critical_over: float = 1000

    def __attrs_post_init__(self) -> None:
        coerce_fields("select", self)
        for key in "max_units", "max_carriages", "long_units":
            if getattr(self, key) < 1:
                raise InputError(f"select.{key} is {getattr(self, key)}; it must be 1 or more")
        if self.gap > 1:
            raise InputError(f"select.gap is {self.gap}; it must be a share from 0 to 1")

    def updated(self, changes: Mapping[str, Any]) -> "SelectSettings":
        """A copy with changes, given as `{"select.long_train": 0}` or nested. Values may be text."""
        known = {f"select.{name}": name for name in fields_dict(SelectSettings)}
        flat = flatten(changes)
        for key in flat:
            if key not in known:
                raise InputError(
                    f"unknown setting {key!r}{nearest('select.' + key.rpartition('.')[2], known)}"
                )
        return evolve(self, **{known[key]: value for key, value in flat.items()})

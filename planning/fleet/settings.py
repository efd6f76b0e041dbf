"""The settings of a fleet study, one class for each section. docs/guide/fleet.md explains each key."""

from collections.abc import Mapping
from typing import Any, Literal

from attrs import Factory, asdict, fields, frozen

from ...domain import InputError
from ...domain.setting_values import coerce_fields, with_changes

MAX_SCENARIOS = 10_000


@frozen(kw_only=True)
class Rules:
    model: Literal["circulation", "flow"] = "circulation"
    shunting: Literal["between_lines", "within_lines", "never"] = "between_lines"
    max_lines: int = 2
    period_min: float = 30
    turn_min: float = 7
    shunting_min: float = 30
    max_units: int = 3
    max_carriages: int = 12
    must_run: bool = True
    gap: float = 0.005


@frozen(kw_only=True)
class Weights:
    """Each per unit of its name. `purchase` multiplies the `cost` of the units bought."""

    purchase: float = 1
    seat_min: float = 0.00017
    shortage_min: float = 100
    shunting_move: float = 3


@frozen(kw_only=True)
class Sampling:
    count: int = 50
    spread: float = 0.25
    seed: int = 0


@frozen(kw_only=True)
class FleetSettings:
    fleet: Rules = Factory(Rules)
    cost: Weights = Factory(Weights)
    scenarios: Sampling = Factory(Sampling)

    def __attrs_post_init__(self) -> None:
        for section in fields(FleetSettings):
            coerce_fields(section.name, getattr(self, section.name))
        for name in "max_lines", "period_min", "max_units", "max_carriages":
            if (value := getattr(self.fleet, name)) < 1:
                raise InputError(f"fleet.{name} is {value}; it must be 1 or more")
        for key, value in ("fleet.gap", self.fleet.gap), ("scenarios.spread", self.scenarios.spread):
            if value > 1:
                raise InputError(f"{key} is {value}; it must be a share from 0 to 1")
        if self.scenarios.count > MAX_SCENARIOS:
            raise InputError(f"scenarios.count is {self.scenarios.count}; the most is {MAX_SCENARIOS:,}")

    def updated(self, changes: Mapping[str, Any]) -> "FleetSettings":
        """A copy with changes, given as `{"fleet.max_lines": 1}` or nested. Values may be text."""
        return with_changes(self, changes)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        return asdict(self)

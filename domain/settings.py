"""Settings, one class for each section of `settings.toml`. docs/reference/settings.md explains each key."""

from collections.abc import Mapping
from typing import Any, Literal

from attrs import Factory, asdict, fields, frozen

from .errors import InputError
from .rebalance_settings import RebalanceSettings
from .setting_values import coerce_fields, flatten, with_changes


@frozen(kw_only=True)
class CompositionSettings:
    max_carriages: int = 12
    continuity: bool = False
    first_class_factor: float = 1
    max_units: int | None = None


@frozen(kw_only=True)
class PlanSettings:
    """The day plan's weights, each per unit of its name, and its limits."""

    carriage_km: float = 0.13
    shortage_hour: float = 60
    shortage_km: float = 0
    coupled_unit: float = 50
    uncoupled_unit: float = 50
    shunting_move: float = 0
    imbalance_unit: float = 50
    unit_cost: float = 0
    cyclic: bool = False
    seats_required: bool = False
    max_shortage_share: float | None = None
    max_carriage_km: float | None = None
    max_shortage_hours: float | None = None
    max_shortage_km: float | None = None
    max_shunting_moves: int | None = None
    running_cost: float = 1
    extra_unit: float | None = None


@frozen(kw_only=True)
class RescheduleSettings:
    """A reschedule's rules, and its weights, each per unit of its name."""

    rules: Literal["physical", "zhu_2022"] = "physical"
    carriage_km: float = 0.13
    shortage_hour: float = 60
    cancelled_trip: float = 1_000_000
    off_balance_unit: float = 1000
    new_coupled_unit: float = 100
    new_uncoupled_unit: float = 100
    changed_trip: float = 100_000
    overflow_carriage: float = 10_000_000
    changed_turn: float = 5000
    conflict: float = 30_000_000
    transferred_unit: float = 20_000
    clearing_min: float = 15
    running_cost: float = 1
    cut_short: bool = False
    empty_runs: bool = False
    empty_run: float = 50_000
    empty_km: float = 500
    longest_empty_run_min: float = 60


@frozen(kw_only=True)
class TurningSettings:
    shortest_min: float = 5
    longest_min: float = 60
    horizon_min: float = 120


@frozen(kw_only=True)
class StationSettings:
    headway_min: float = 3
    max_delay_min: float = 1
    point_time_min: float = 0.1
    shunt_earliest_min: float = 5
    shunt_latest_min: float = 10
    stand_min: float = 2
    check_turns: bool = False
    transfer_min: float = 30


@frozen(kw_only=True)
class DriverSettings:
    enabled: bool = True
    before_min: float = 5
    after_min: float = 5


@frozen(kw_only=True)
class SearchSettings:
    """How the loop works. All but `gap` and `strategy` belong to the one-by-one strategy."""

    gap: float = 0.0001
    strategy: Literal["exact", "one_by_one"] = "exact"
    order: Literal["chronological", "necessary_first", "least_busy"] = "chronological"
    batch_size: int = 1
    max_shifted_trains: int = 2
    max_total_delay_min: float = 3
    max_objective: float = 10_000


_ORDERED = [
    ("turning.shortest_min", "turning.longest_min"),
    ("station.shunt_earliest_min", "station.shunt_latest_min"),
]
_AT_LEAST_ONE = ["composition.max_carriages", "composition.max_units", "search.batch_size"]
_SHARES = ["plan.max_shortage_share", "search.gap"]


@frozen(kw_only=True)
class Settings:
    """Every weight, limit and rule that can be set, in the sections of `settings.toml`.

    `Settings()` holds the defaults, `to_dict` lists the values, and `updated` changes them. A key that ends
    in `_min` is in minutes, and a weight is a cost per unit of its name. A bad value raises `InputError`.
    """

    composition: CompositionSettings = Factory(CompositionSettings)
    plan: PlanSettings = Factory(PlanSettings)
    reschedule: RescheduleSettings = Factory(RescheduleSettings)
    turning: TurningSettings = Factory(TurningSettings)
    station: StationSettings = Factory(StationSettings)
    drivers: DriverSettings = Factory(DriverSettings)
    search: SearchSettings = Factory(SearchSettings)
    rebalance: RebalanceSettings = Factory(RebalanceSettings)

    def __attrs_post_init__(self) -> None:
        for section in fields(Settings):
            coerce_fields(section.name, getattr(self, section.name))
        values = flatten(self.to_dict())
        for low, high in _ORDERED:
            if values[low] > values[high]:
                raise InputError(f"{low} is {values[low]}, which is more than {high}, {values[high]}")
        for key in _AT_LEAST_ONE:
            if values[key] is not None and values[key] < 1:
                raise InputError(f"{key} is {values[key]}; it must be 1 or more")
        for key in _SHARES:
            if (values[key] or 0) > 1:
                raise InputError(f"{key} is {values[key]}; it must be a share from 0 to 1")

    def updated(self, changes: Mapping[str, Any]) -> "Settings":
        """A copy with changes, given as `{"station.headway_min": 2}` or nested. Values may be text."""
        return with_changes(self, changes)

    def to_dict(self) -> dict[str, dict[str, Any]]:
        """The values by section and key, as `updated` takes them."""
        return asdict(self)

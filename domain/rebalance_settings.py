"""The `[rebalance]` settings. docs/guide/rebalancing.md explains each key."""

from attrs import frozen

from .errors import InputError
from .setting_values import coerce_fields


@frozen(kw_only=True)
class RebalanceSettings:
    headway_min: float = 3
    max_dwell_min: float = 10
    max_carriages: int | None = None
    """By default, `composition.max_carriages`."""
    max_length_m: float | None = None
    station_tracks: int | None = None
    """For stations that give no `tracks`; by default they have no limit."""
    speed_kmh: float = 80
    """For sections that give no `run_min`."""
    step_s: int = 60
    finish_hour: float | None = None
    """When a reschedule's units must be back; by default, at the next day's first departure."""
    must_add_up: bool = True

    def __attrs_post_init__(self) -> None:
        coerce_fields("rebalance", self)
        for key in "max_carriages", "speed_kmh", "step_s":
            if (value := getattr(self, key)) is not None and value < 1:
                raise InputError(f"rebalance.{key} is {value}; it must be 1 or more")
        if (self.finish_hour or 0) > 48:
            raise InputError(f"rebalance.finish_hour is {self.finish_hour}; it must be 48 or less")

"""The `[rebalance]` settings."""

from attrs import frozen


@frozen(kw_only=True)
class RebalanceSettings:
    headway_min: float = 3

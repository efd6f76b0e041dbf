"""Empty trains that put the fleet back in balance. docs/guide/rebalancing.md has the rules."""

from .check import verify_rebalancing
from .files import load_off_balances, load_rebalancing, save_rebalancing
from .solving import rebalance
from .values import Call, EmptyTrain, OffBalance, Rebalancing, Unbalanced

__all__ = [
    "Call",
    "EmptyTrain",
    "OffBalance",
    "Rebalancing",
    "Unbalanced",
    "load_off_balances",
    "load_rebalancing",
    "rebalance",
    "save_rebalancing",
    "verify_rebalancing",
]

"""Empty trains that put the fleet back in balance. docs/guide/rebalancing.md has the rules."""

from typing import TYPE_CHECKING

from ...lazy import on_first_use

if TYPE_CHECKING:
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

__getattr__, __dir__ = on_first_use(
    __name__,
    {
        ".check": ["verify_rebalancing"],
        ".files": ["load_off_balances", "load_rebalancing", "save_rebalancing"],
        ".solving": ["rebalance"],
        ".values": ["Call", "EmptyTrain", "OffBalance", "Rebalancing", "Unbalanced"],
    },
)

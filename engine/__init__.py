"""The library's front door."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .api import plan_day, reschedule
from .verifier import Violation, verify

if TYPE_CHECKING:
    from .sweeps import SweepResult, load_sweep_file, sweep, worker_pool

__all__ = [
    "SweepResult",
    "Violation",
    "load_sweep_file",
    "plan_day",
    "reschedule",
    "sweep",
    "verify",
    "worker_pool",
]


def __getattr__(name: str) -> Any:
    """The sweeps are imported on first use, so that a reschedule does not wait for them."""
    if name in __all__:
        return getattr(import_module(".sweeps", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

"""The library's front door."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .aims import aim_settings, compare_aims
from .api import plan_day, reschedule
from .verifier import Violation, verify

if TYPE_CHECKING:
    from .incidents import Incident, ProposedPlan, StaleProposalError, load_incident, save_incident
    from .sweeps import SweepResult, load_sweep_file, sweep, worker_pool

__all__ = [
    "Incident",
    "ProposedPlan",
    "StaleProposalError",
    "SweepResult",
    "Violation",
    "aim_settings",
    "compare_aims",
    "load_incident",
    "load_sweep_file",
    "plan_day",
    "reschedule",
    "save_incident",
    "sweep",
    "verify",
    "worker_pool",
]


def __getattr__(name: str) -> Any:
    """Incidents and sweeps are imported on first use, so that a reschedule does not wait for them."""
    for package in (".incidents", ".sweeps") if name in __all__ else ():
        if hasattr(module := import_module(package, __name__), name):
            return getattr(module, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

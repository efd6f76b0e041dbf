"""Planning, rescheduling, verifying and sweeps."""

from typing import TYPE_CHECKING

from ..lazy import on_first_use

if TYPE_CHECKING:
    from ..solvers.gurobi_environment import use_gurobi_environment
    from .aims import aim_settings
    from .api import plan_day, reschedule
    from .comparing import compare, compare_aims
    from .incidents.incident import Incident, ProposedPlan, load_incident, save_incident
    from .incidents.log import StaleProposalError
    from .sweeps import SweepResult, load_sweep_file, sweep, worker_pool
    from .validating import Findings, validate
    from .verifier import Violation, verify

__all__ = [
    "Findings",
    "Incident",
    "ProposedPlan",
    "StaleProposalError",
    "SweepResult",
    "Violation",
    "aim_settings",
    "compare",
    "compare_aims",
    "load_incident",
    "load_sweep_file",
    "plan_day",
    "reschedule",
    "save_incident",
    "sweep",
    "use_gurobi_environment",
    "validate",
    "verify",
    "worker_pool",
]

__getattr__, __dir__ = on_first_use(
    __name__,
    {
        "..solvers.gurobi_environment": ["use_gurobi_environment"],
        ".aims": ["aim_settings"],
        ".api": ["plan_day", "reschedule"],
        ".comparing": ["compare", "compare_aims"],
        ".incidents.incident": ["Incident", "ProposedPlan", "load_incident", "save_incident"],
        ".incidents.log": ["StaleProposalError"],
        ".sweeps": ["SweepResult", "load_sweep_file", "sweep", "worker_pool"],
        ".validating": ["Findings", "validate"],
        ".verifier": ["Violation", "verify"],
    },
)

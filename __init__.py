"""Reschedule a railway's rolling stock.

    import recouple

    recouple.write_example("demo", "demo")
    instance = recouple.load_instance("demo")
    result = recouple.reschedule(instance, recouple.load_disruption("demo/disruption.toml"))
    recouple.save_result(result, "out")

The names here do the main job, and each is imported on first use. docs/guide/library.md lists the
packages that hold the rest, under "What is public".
"""

from typing import TYPE_CHECKING

from .lazy import on_first_use

if TYPE_CHECKING:
    from .domain import (
        Blockage,
        Disruption,
        InputError,
        Instance,
        Plan,
        Result,
        Settings,
        SolverError,
        VerificationError,
    )
    from .engine import compare, plan_day, reschedule, validate, verify
    from .frontends.report import write_report
    from .instances import (
        load_disruption,
        load_instance,
        load_plan,
        load_result,
        save_disruption,
        save_instance,
        save_result,
        write_example,
    )

__all__ = [
    "Blockage",
    "Disruption",
    "InputError",
    "Instance",
    "Plan",
    "Result",
    "Settings",
    "SolverError",
    "VerificationError",
    "compare",
    "load_disruption",
    "load_instance",
    "load_plan",
    "load_result",
    "plan_day",
    "reschedule",
    "save_disruption",
    "save_instance",
    "save_result",
    "validate",
    "verify",
    "write_example",
    "write_report",
]

__getattr__, __dir__ = on_first_use(
    __name__,
    {
        ".domain": [
            "Blockage",
            "Disruption",
            "InputError",
            "Instance",
            "Plan",
            "Result",
            "Settings",
            "SolverError",
            "VerificationError",
        ],
        ".engine": ["compare", "plan_day", "reschedule", "validate", "verify"],
        ".frontends.report": ["write_report"],
        ".instances": [
            "load_disruption",
            "load_instance",
            "load_plan",
            "load_result",
            "save_disruption",
            "save_instance",
            "save_result",
            "write_example",
        ],
    },
)

"""What the command line and the service both do with the engine, so that they answer alike."""

import time
from collections.abc import Mapping
from typing import Any, Unpack

from attrs import evolve

from ..domain import Disruption, Instance, Plan, Result
from ..domain.clock import as_time
from ..domain.compositions import enumerate_compositions
from ..engine import reschedule
from ..engine.aims import USUAL_AIM, aimed
from ..engine.api import SolveOptions, plan_in_force, prepared
from ..instances.validation.problems import Problems


def check_ready(instance: Instance, problems: Problems, *, plan: Plan | None = None) -> bool:
    """Collect what only the models can find wrong: in the fleet, the layouts and the plan in force.

    Returns whether there is a plan to reschedule from.
    """
    from ..infrastructure import check_layouts

    with problems.collecting():
        enumerate_compositions(instance.unit_types, max_carriages=instance.settings.composition.max_carriages)
    with problems.collecting():
        check_layouts(instance)
    if plan or instance.plan:
        with problems.collecting():
            plan_in_force(instance, plan, instance.settings)
            return True
    return False


def check_reschedule(
    instance: Instance,
    disruption: Disruption,
    *,
    plan: Plan | None = None,
    now: str | None = None,
    basic: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> frozenset[str]:
    """Raise the InputError that `reschedule` would, without solving. Returns the blocked legs."""
    if now is not None:
        disruption = evolve(disruption, now=as_time(now))
    return prepared(instance, disruption, plan, basic, {"settings": settings}).blocked


def reschedule_and_compare(
    instance: Instance,
    disruption: Disruption,
    *,
    plan: Plan | None,
    now: str | None,
    basic: bool,
    compare: bool,
    aim: str = USUAL_AIM,
    **options: Unpack[SolveOptions],
) -> Result:
    """With `compare`, a basic reschedule is solved too, in whatever time the full one leaves."""
    started = time.monotonic()
    options = aimed(instance, aim, options)
    result = reschedule(instance, disruption, plan=plan, now=now, basic=basic, **options)
    if basic or not compare or result.plan is None:
        return result
    limit_s, cancel = options.get("time_limit_s"), options.get("cancel")
    left_s = None if limit_s is None else limit_s - (time.monotonic() - started)
    if (left_s is None or left_s > 0) and not (cancel and cancel.is_set()):
        quiet: SolveOptions = {**options, "time_limit_s": left_s, "on_plan": None, "on_progress": None}
        rival = reschedule(instance, disruption, plan=plan, now=now, basic=True, **quiet)
        # A basic plan that is not the best one would flatter the full one.
        if rival.status == "optimal":
            return evolve(result, basic_terms=rival.terms)
        if rival.status == "infeasible":
            return evolve(result, notes=(*result.notes, "There is no basic reschedule to compare with."))
    return evolve(
        result, notes=(*result.notes, "It stopped before it had a basic reschedule to compare with.")
    )

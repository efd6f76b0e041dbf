"""Sets reschedules side by side: a full one and a basic one, or those for several aims."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from threading import Event
from typing import Any, Unpack

from attrs import evolve

from ..composition import Method
from ..domain import Check, Disruption, Instance, Plan, Progress, Result, Settings
from .aims import AIMS, USUAL_AIM, aim_name, aim_settings
from .api import reschedule, solve_settings
from .options import SolveOptions, with_keywords_shown
from .rival_plans import each_with_best


def compare(
    instance: Instance,
    disruption: Disruption,
    *,
    plan: Plan | Result | None = None,
    now: int | str | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    checks: Sequence[Check] = (),
    method: Method = "priced",
    solver: str = "highs",
    threads: int | None = None,
    time_limit_s: float | None = None,
    cancel: Event | None = None,
    on_plan: Callable[[Result], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Reschedule in full, and put the terms of the best basic reschedule in the result's `basic_terms`.

    The keywords are those of `reschedule`. `time_limit_s` (seconds; by default none) holds for both solves
    together, and the full one comes first. If the basic one has no proven plan by then, `basic_terms` is
    empty and a note says why. The callbacks hear only of the full one.
    """
    options = SolveOptions(
        settings=settings,
        checks=checks,
        method=method,
        solver=solver,
        threads=threads,
        cancel=cancel,
        time_limit_s=time_limit_s,
        on_plan=on_plan,
        on_progress=on_progress,
    )
    return _full_and_basic(instance, disruption, plan, now, options)


def _full_and_basic(
    instance: Instance,
    disruption: Disruption,
    plan: Plan | Result | None,
    now: int | str | None,
    options: SolveOptions,
) -> Result:
    started, limit_s, cancel = time.monotonic(), options.get("time_limit_s"), options.get("cancel")
    result = reschedule(instance, disruption, plan=plan, now=now, **options)
    if result.plan is None:
        return result
    note = "It stopped before it had a basic reschedule to compare with."
    left_s = None if limit_s is None else limit_s - (time.monotonic() - started)
    if (left_s is None or left_s > 0) and not (cancel and cancel.is_set()):
        quiet: SolveOptions = {**options, "time_limit_s": left_s, "on_plan": None, "on_progress": None}
        basic = reschedule(instance, disruption, plan=plan, now=now, basic=True, **quiet)
        # A basic plan that is not the best one would flatter the full one.
        if basic.status == "optimal":
            return evolve(result, basic_terms=basic.terms)
        if basic.status == "infeasible":
            note = "There is no basic reschedule to compare with."
    return evolve(result, notes=(*result.notes, note))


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
    """Solve as the flags of the command, or the fields of a job, ask."""
    options = aimed(instance, aim, options)
    if compare and not basic:
        return _full_and_basic(instance, disruption, plan, now, options)
    return reschedule(instance, disruption, plan=plan, now=now, basic=basic, **options)


def aimed(instance: Instance, aim: str, options: SolveOptions) -> SolveOptions:
    """The options of a solve, with the aim applied to whatever settings they give."""
    return {**options, "settings": aim_settings(solve_settings(instance, options), aim)}


@with_keywords_shown
def compare_aims(
    instance: Instance,
    disruption: Disruption,
    *,
    aims: Iterable[str] = tuple(AIMS),
    plan: Plan | Result | None = None,
    now: int | str | None = None,
    **options: Unpack[SolveOptions],
) -> dict[str, Result]:
    """Reschedule once for each aim, by default all five, and give the results by its name.

    The other keywords are those of `reschedule`, and `time_limit_s` holds for each solve. The objectives
    have different weights, so compare the results by their figures. A search that is stopped takes
    another aim's plan if that is better by its own weights.
    """
    names = dict.fromkeys(aim_name(aim) for aim in ([aims] if isinstance(aims, str) else aims))
    results = {
        name: reschedule(instance, disruption, plan=plan, now=now, **aimed(instance, name, options))
        for name in names
    }
    return each_with_best(instance, results)

"""The two main jobs: plan a day, and reschedule it."""

import time
from functools import partial
from typing import Unpack

from attrs import evolve

from ..composition import as_meant, day_timetable, with_duties
from ..domain import Disruption, InputError, Instance, Plan, Result, Settings
from ..domain.clock import as_time
from ..domain.instance import remembered, with_empty_runs
from ..domain.timetable import Timetable
from ..instances.validation.instance import check_instance
from ..solvers import Solver
from .collector import fewer_collections
from .one_solve import Task, solve, timetable_of
from .options import SolveOptions, with_keywords_shown
from .shared_rounds import SharedRounds
from .untouched import reschedule_touched


@with_keywords_shown
@fewer_collections()
def plan_day(instance: Instance, **options: Unpack[SolveOptions]) -> Result:
    """Choose a composition for every trip, and the opening stock.

    The keywords are those of `reschedule`. A result whose status is `infeasible` or `no_plan` has no plan,
    and its notes say why.
    """
    started = time.monotonic()
    return solve(day_timetable(instance, solve_settings(instance, options)), options, started)


@with_keywords_shown
def reschedule(
    instance: Instance,
    disruption: Disruption,
    *,
    plan: Plan | Result | None = None,
    now: int | str | None = None,
    basic: bool = False,
    **options: Unpack[SolveOptions],
) -> Result:
    """Adapt the plan in force to a disruption. Every plan that it returns has been verified.

    - `plan`: the plan in force, or the result that holds it; by default the instance's own.
    - `now`: seconds into the day, or "HH:MM"; by default the disruption's. Nothing before it changes.
    - `basic`: make no new moves at stations with a layout, and check no stations or drivers.
    - `settings`: in place of the instance's, or changes to them such as `{"station.headway_min": 2}`.
    - `checks`: the host's own, which run after those of the stations and drivers.
    - `method`: "priced", or "direct" for the plain Pyomo model. `solver`: "highs" or "gurobi".
    - `threads`: how many parts of the model are solved at once; by default one for each core.
    - `time_limit_s`: seconds until the best plan so far is returned; by default no limit.
    - `cancel`: set it from any thread to get the best plan so far.
    - `on_plan`, `on_progress`: called in the caller's thread, with each better plan and with the figures.
    """
    if now is not None:
        disruption = evolve(disruption, now=as_time(now))
    return reschedule_sharing(instance, disruption, plan, basic, options, None)


@fewer_collections()
def reschedule_sharing(
    instance: Instance,
    disruption: Disruption,
    plan: Plan | Result | None,
    basic: bool,
    options: SolveOptions,
    shared: SharedRounds | None,
) -> Result:
    started = time.monotonic()
    task = _task(instance, disruption, plan, basic, options)
    # Only what is proven of the instance's own plan serves another call.
    if (
        (plan is None or plan is instance.plan)
        and not shared
        and (result := reschedule_touched(task, options, started))
    ):
        return result
    return solve(timetable_of(task), options, started, shared)


def prepared(
    instance: Instance, disruption: Disruption, plan: Plan | Result | None, basic: bool, options: SolveOptions
) -> Timetable:
    """The timetable that a reschedule works from. Making it finds bad input without solving."""
    return timetable_of(_task(instance, disruption, plan, basic, options))


def _task(
    instance: Instance, disruption: Disruption, plan: Plan | Result | None, basic: bool, options: SolveOptions
) -> Task:
    settings = solve_settings(instance, options)
    if basic:
        settings = settings.updated({"reschedule.rules": "zhu_2022"})
    previous = plan_in_force(instance, plan, settings)
    instance = with_empty_runs(instance, previous.empty_runs)
    disruption = as_meant(instance, disruption, previous)
    return Task(instance, disruption, previous, settings, "basic" if basic else "full")


def solve_settings(instance: Instance, options: SolveOptions) -> Settings:
    """The settings to solve with, once the instance and the options are found to be in order."""
    if unknown := sorted(set(options) - set(SolveOptions.__annotations__)):
        raise TypeError(f"unexpected keyword argument {unknown[0]!r}")
    if options.get("method", "priced") not in ("priced", "direct"):
        raise InputError(f"unknown method {options.get('method')!r}; choose priced or direct")
    Solver(options.get("solver", "highs"))
    for name in "time_limit_s", "threads":
        if (value := options.get(name)) is not None and not value >= (name == "threads"):
            raise InputError(f"{name} is {value}; it must be {int(name == 'threads')} or more")
    check_instance(instance)
    settings = options.get("settings") or {}
    return settings if isinstance(settings, Settings) else instance.settings.updated(settings)


def plan_in_force(instance: Instance, plan: Plan | Result | None, settings: Settings) -> Plan:
    if isinstance(plan, Result):
        if plan.plan is None:
            raise InputError(f"the result to start from has no plan: its status is {plan.status}")
        plan = plan.plan
    if plan is not None and plan is not instance.plan:
        return with_duties(with_empty_runs(instance, plan.empty_runs), plan, settings)
    if instance.plan is None:
        raise InputError(
            "there is no plan in force: make one with `recouple plan INSTANCE --out INSTANCE/plan`, "
            "or name one with --plan"
        )
    key = "plan with duties", settings.composition.continuity
    day = with_empty_runs(instance, instance.plan.empty_runs)
    return remembered(instance, key, partial(with_duties, day, instance.plan, settings))

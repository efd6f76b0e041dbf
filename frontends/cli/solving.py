"""`recouple plan` and `recouple reschedule`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import console, options
from .limits import DEFAULT_LIMIT_S, interruptible, remaining_s, telling_of_default_limit

if TYPE_CHECKING:
    from ...domain import Instance, Result
    from ...instances.load import PlanReading
    from ..report.actions.briefing import Briefing

_All = Annotated[bool, typer.Option("--all", help="Print every action, however many there are.")]
_NoReport = Annotated[
    bool, typer.Option("--no-report", help="End sooner, and leave the page to `recouple report`.")
]


def register(app: typer.Typer) -> None:
    app.command()(reschedule)
    app.command()(plan)


def plan(
    ctx: typer.Context,
    instance_path: options.InstancePath,
    out: options.Out,
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Plan a whole day: each trip's units, and the opening stock."""
    from ...engine import plan_day
    from ...instances.results.folders import check_destination

    check_destination(out)
    settings = options.parse_settings(changes)
    instance = read_for_solving(instance_path, with_plan="even if stale")
    solve = partial(plan_day, instance, settings=settings, solver=solver, method=method)
    _solve_and_deliver(ctx, instance, solve, out, time_limit, as_json=as_json, show_all=False)


def reschedule(
    ctx: typer.Context,
    instance_path: options.InstancePath,
    disruption_path: Annotated[Path, typer.Argument(metavar="DISRUPTION", help="A TOML file.")],
    out: options.Out,
    plan_path: options.PlanInForce = None,
    now: options.Now = None,
    basic: Annotated[
        bool, typer.Option("--basic", help="Make no new moves at stations with a layout, and check none.")
    ] = False,
    compare: Annotated[
        bool, typer.Option("--compare", help="Also solve a basic reschedule, to show what is gained.")
    ] = False,
    aim: options.AimOption = "balanced",
    changes: options.Set = None,
    time_limit: options.RescheduleLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    show_all: _All = False,
    no_report: _NoReport = False,
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Adapt the plan in force to a disruption."""
    from ...engine.comparing import reschedule_and_compare
    from ...instances import load_disruption, load_plan
    from ...instances.results.folders import check_destination

    if basic and compare:
        raise typer.BadParameter("--compare sets a full reschedule beside a basic one; leave out --basic")
    check_destination(out)
    settings = options.parse_settings(changes)
    disruption = load_disruption(disruption_path)
    instance = read_for_solving(instance_path, with_plan=plan_path is None)
    solve = partial(
        reschedule_and_compare,
        instance,
        disruption,
        plan=load_plan(plan_path, instance=instance) if plan_path else None,
        now=now,
        basic=basic,
        compare=compare,
        aim=aim,
        settings=settings,
        solver=solver,
        method=method,
    )
    if time_limit is None:
        solve, time_limit = telling_of_default_limit(solve), DEFAULT_LIMIT_S
    _solve_and_deliver(
        ctx, instance, solve, out, time_limit, as_json=as_json, show_all=show_all, with_report=not no_report
    )


def read_for_solving(path: Path, *, with_plan: "PlanReading") -> "Instance":
    """The instance, from the cache if it is unchanged. Its notes are printed."""
    from ...instances.cache.store import read_cached
    from ...instances.validation.problems import Problems
    from .validation import print_notes

    problems = Problems()
    instance = read_cached(path, problems, with_plan=with_plan)
    print_notes(problems.notes)
    return instance


def _solve_and_deliver(
    ctx: typer.Context,
    instance: "Instance",
    solve: Callable[..., "Result"],
    out: Path,
    time_limit_s: float | None,
    *,
    as_json: bool,
    show_all: bool,
    with_report: bool = True,
) -> None:
    from ...domain.result_tables import summary
    from ...instances import save_result
    from ..report.actions.briefing import Briefing
    from .printing import ProgressLines, print_result

    with interruptible() as cancel:
        result = solve(
            time_limit_s=remaining_s(ctx, time_limit_s), cancel=cancel, on_progress=ProgressLines()
        )
        save_result(result, out)
        briefing = Briefing(instance, result)
        if as_json:
            console.print_json(summary(result))
        else:
            print_result(briefing, show_all=show_all)
            console.say(f"Result: {out}")
        report = add_report(briefing, out) if with_report else None
        if report and not as_json:
            console.say(f"Report: {report}")
    if result.plan is None:
        raise typer.Exit(1)


def add_report(briefing: "Briefing", out: Path) -> Path | None:
    from ..report import save_page, write_page
    from ..report.pages.plan import render

    try:
        if out.is_dir():
            return save_page(render(briefing), out)
        return write_page(render(briefing), out.with_name(f"{out.stem}-report.html"))
    except Exception as error:  # The plan is saved and stands, so the exit status must not deny it.
        console.note(f"warning: the result has no report: {error}")
        return None

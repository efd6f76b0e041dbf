"""`recouple aims`: one disruption solved for several aims, side by side."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console, options
from .limits import DEFAULT_LIMIT_S, interruptible, remaining_s

if TYPE_CHECKING:
    from ...domain import Result
    from ..report.actions.briefing import Briefing, Figures

_ROWS: Mapping[str, Callable[["Figures"], float]] = {
    "Need a person": lambda figures: figures.need_a_person,
    "Trains cancelled": lambda figures: figures.trains_cancelled,
    "Train-km cancelled": lambda figures: figures.train_km_cancelled,
    "Trains cut short": lambda figures: figures.trains_cut_short,
    "Empty runs": lambda figures: figures.empty_runs,
    "People standing": lambda figures: figures.people_standing,
    "Hours of standing": lambda figures: figures.standing_hours,
    "Trains changed": lambda figures: figures.trains_changed,
    "Moves checked": lambda figures: figures.moves_checked,
    "Moves assumed": lambda figures: figures.moves_assumed,
    "Units out of place tonight": lambda figures: figures.units_out_of_place,
}
_SEARCHES = {
    "optimal": "finished",
    "feasible": "stopped",
    "infeasible": "no plan exists",
    "no_plan": "no plan found",
}


def register(app: typer.Typer) -> None:
    app.command()(aims)


def aims(
    ctx: typer.Context,
    instance_path: options.InstancePath,
    disruption_path: Annotated[Path, typer.Argument(metavar="DISRUPTION", help="A TOML file.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write each aim's result and report to DIR/AIM.")
    ] = None,
    chosen: Annotated[
        list[str] | None,
        typer.Option("--aim", metavar="AIM", help=f"May be repeated. [default: {options.AIM_NAMES}]"),
    ] = None,
    plan_path: options.PlanInForce = None,
    now: options.Now = None,
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Reschedule for several aims, and compare the plans."""
    from ...engine.aims import AIMS, aim_name
    from ...engine.comparing import compare_aims
    from ...engine.rival_plans import each_with_best
    from ...instances import load_disruption, load_plan, save_result
    from ...instances.results.folders import check_destination
    from ..report.actions.briefing import Briefing
    from .solving import add_report, read_for_solving

    names = list(dict.fromkeys(map(aim_name, chosen or AIMS)))
    if out:
        for name in names:
            check_destination(out / name)
    settings, disruption = options.parse_settings(changes), load_disruption(disruption_path)
    instance = read_for_solving(instance_path, with_plan=plan_path is None)
    plan = load_plan(plan_path, instance=instance) if plan_path else None

    results: dict[str, Result] = {}
    with interruptible() as cancel:
        for done, name in enumerate(names):
            left_s = remaining_s(ctx, time_limit)
            (result,) = compare_aims(
                instance,
                disruption,
                aims=[name],
                plan=plan,
                now=now,
                settings=settings,
                solver=solver,
                method=method,
                time_limit_s=DEFAULT_LIMIT_S if left_s is None else left_s / (len(names) - done),
                cancel=cancel,
            ).values()
            console.note(f"{name}: {result.status}, in {result.seconds:.1f} s")
            results[name] = result
            if cancel.is_set():
                break
        briefings = {
            name: Briefing(instance, best) for name, best in each_with_best(instance, results).items()
        }
        if out:
            for name, briefing in briefings.items():
                add_report(briefing, save_result(briefing.result, out / name))
    if as_json:
        console.print_json({name: _facts(briefing) for name, briefing in briefings.items()})
    else:
        _print_table(briefings)
        console.say(f"Results: {out}" if out else "To keep the plans, give --out.")
    if not any(briefing.figures for briefing in briefings.values()):
        raise typer.Exit(1)


def _facts(briefing: "Briefing") -> dict[str, Any]:
    from attrs import asdict

    result, figures = briefing.result, briefing.figures
    return {
        "status": result.status,
        "figures": figures and asdict(figures),
        "objective": result.objective,
        "notes": result.notes,
    }


def _print_table(briefings: Mapping[str, "Briefing"]) -> None:
    columns = [briefing.figures for briefing in briefings.values()]
    rows = [
        (title, *(f"{figure(figures):,.0f}" if figures else "-" for figures in columns))
        for title, figure in _ROWS.items()
    ]
    rows.append(("Search", *(_SEARCHES[briefing.result.status] for briefing in briefings.values())))
    console.table(("", *briefings), rows, right=range(1, len(columns) + 1))
    reasons = (note for b in briefings.values() if b.figures is None for note in b.result.notes)
    for reason in dict.fromkeys(reasons):
        console.say(console.clean(reason))

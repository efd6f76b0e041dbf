"""`recouple rebalance`."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from . import console, options
from .limits import interruptible, remaining_s
from .planning_results import finish, place_report, refuse_unverified
from .solving import read_for_solving

if TYPE_CHECKING:
    from ...domain import Instance, Result
    from ...planning.rebalancing import OffBalance, Rebalancing

_SourceArgument = Annotated[
    Path,
    typer.Argument(metavar="RESULT", help="A reschedule's result, or a table of surpluses and deficits."),
]
_RebalanceMethodOption = Annotated[
    Literal["priced", "direct", "lazy", "greedy"],
    typer.Option(
        "--method",
        help=(
            "The fast exact method, the plain model, "
            "that model with headways added as needed, or a heuristic."
        ),
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(rebalance)


def rebalance(
    ctx: typer.Context,
    instance_path: options.InstancePath,
    source_path: _SourceArgument,
    out: options.Out,
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: _RebalanceMethodOption = "priced",
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Run empty trains that bring the units to where tomorrow needs them."""
    from ...domain import InputError
    from ...instances.results.folders import check_destination
    from ...planning import rebalancing
    from ...planning.rebalancing import files
    from ..report.pages.rebalancing import render_rebalancing

    if out.resolve() == source_path.resolve():
        raise InputError(f"--out {out} would replace the input; choose another place")
    check_destination(out)
    settings = options.parse_settings(changes)
    instance = read_for_solving(instance_path, with_plan=True)
    source = _read_source(source_path, instance)
    with interruptible() as cancel:
        limit_s = remaining_s(ctx, time_limit)
        answer = rebalancing.rebalance(
            instance,
            source,
            settings=settings,
            method=method,
            solver=solver,
            time_limit_s=limit_s,
            cancel=cancel,
        )
        files.save_rebalancing(answer, out)
        if as_json:
            console.print_json(files.as_json(answer))
        else:
            _print(instance, answer)
        finish(out, lambda: render_rebalancing(instance, answer), as_json=as_json)
    if answer.status == "no_plan":
        raise typer.Exit(1)


def _read_source(path: Path, instance: "Instance") -> "Result | list[OffBalance]":
    from ...instances import load_result
    from ...instances.results.folders import SUMMARY, is_packed
    from ...instances.tables.sources import open_source
    from ...planning.rebalancing import load_off_balances

    if path.is_dir() or is_packed(path):
        source = open_source(path)
        if source.has(SUMMARY) or source.has("compositions.csv"):
            return load_result(path)
    return load_off_balances(path, instance)


def _print(instance: "Instance", answer: "Rebalancing") -> None:
    from ...domain import format_time
    from ..report.names import station_label
    from ..report.pages.rebalancing import headline, moves_by_time

    label = partial(station_label, instance)
    console.heading(headline(answer))
    if answer.trains:
        console.table(
            ["train", "units", "from", "leaves", "to", "arrives", "running min", "dwelling min"],
            [
                [
                    *(
                        t.name,
                        "+".join(t.units),
                        label(t.origin),
                        format_time(t.departure),
                        label(t.destination),
                    ),
                    *(format_time(t.arrival), f"{t.running_min:g}", f"{t.dwelling_min:g}"),
                ]
                for t in answer.trains
            ],
            right=[6, 7],
        )
    if moves := moves_by_time(answer):
        rows = [
            [
                *(format_time(m.platform_time or m.time), label(m.station), m.train),
                *("fetch" if m.kind == "couple" else "park", m.platform, m.yard, m.driver),
            ]
            for m in moves
        ]
        console.heading("Fetching and parking")
        console.table(["time", "station", "train", "move", "platform", "track", "driver"], rows)
    for left in answer.unbalanced:
        state = (
            f"has {left.units} {left.type} too many" if left.units > 0 else f"lacks {-left.units} {left.type}"
        )
        console.say(console.clean(f"{label(left.station)} still {state}: {left.reason}."))
    for note in answer.notes:
        console.say(console.clean(note))


def _checked(instance_path: Path, result_path: Path) -> "tuple[Instance, Rebalancing, list[str]]":
    from ...engine import verify
    from ...instances import load_instance
    from ...instances.tables.sources import open_source
    from ...planning.rebalancing import files, verify_rebalancing

    instance = load_instance(instance_path)
    answer, contradictions = files.read_rebalancing(open_source(result_path))
    # The free slots and the off-balances are only as good as the reschedule that they come from.
    if answer.reschedule and (violations := verify(instance, answer.reschedule)):
        return instance, answer, [f"reschedule: {violation}" for violation in violations]
    return instance, answer, verify_rebalancing(instance, answer) + contradictions


def verify_folder(input_path: Path, result_path: Path) -> list[str]:
    _, answer, violations = _checked(input_path, result_path)
    return (
        ["plan: there is none to verify, as the status is no_plan"]
        if answer.status == "no_plan"
        else violations
    )


def report_folder(input_path: Path, result_path: Path) -> Path:
    from ..report.pages.rebalancing import render_rebalancing

    instance, answer, violations = _checked(input_path, result_path)
    refuse_unverified(result_path, violations)
    return place_report(render_rebalancing(instance, answer), result_path)

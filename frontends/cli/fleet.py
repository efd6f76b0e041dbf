"""`recouple fleet`."""

import math
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import console, options
from .limits import interruptible, remaining_s
from .sweep import JobsOption, Scheduler

if TYPE_CHECKING:
    from ...planning.fleet import FleetResult, LinePlan

_PROGRESS_EVERY_S = 2


def register(app: typer.Typer) -> None:
    app.command()(fleet)


def fleet(
    ctx: typer.Context,
    input_path: Annotated[
        Path,
        typer.Argument(metavar="INPUT", help="A line plan: folder, zip or workbook.", show_default=False),
    ],
    out: options.Out,
    given: Annotated[
        str | None,
        typer.Option("--fleet", metavar="TYPE=N,...", help="Evaluate this fleet instead of sizing one."),
    ] = None,
    unseen: Annotated[
        int, typer.Option(metavar="N", min=0, help="Also run the fleet on N new scenarios.")
    ] = 0,
    against_mean: Annotated[
        bool, typer.Option("--against-mean", help="Compare with the fleet for mean demand.")
    ] = False,
    purchase_weights: Annotated[
        str | None,
        typer.Option(metavar="A,B,C", help="Size it again at each cost.purchase; or FIRST:LAST:STEP."),
    ] = None,
    timetabled_line: Annotated[
        str | None, typer.Option(metavar="LINE", help="Compare both models with a timetable on this line.")
    ] = None,
    jobs: JobsOption = None,
    scheduler: Scheduler = None,
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
) -> None:
    """Find the fleet to buy for a line plan, under uncertain demand."""
    from ...engine.sweeps import worker_pool
    from ...engine.sweeps.definition import expand
    from ...instances.results.folders import check_destination
    from ...planning.fleet import load_line_plan, save_fleet, size_fleet
    from ...planning.fleet.reading import INPUT_FILES

    plan = load_line_plan(input_path)
    for note in plan.notes:
        console.note(f"note: {note}")
    check_destination(out, tables=INPUT_FILES)
    workers = (
        nullcontext() if jobs == 1 and scheduler is None else worker_pool(jobs=jobs, scheduler=scheduler)
    )
    with workers as pool, interruptible() as cancel:
        result = size_fleet(
            plan,
            settings=options.parse_settings(changes),
            fleet=None if given is None else _parse_fleet(given),
            unseen=unseen,
            against_mean=against_mean,
            purchase_weights=()
            if purchase_weights is None
            else expand("--purchase-weights", purchase_weights),
            timetabled_line=timetabled_line,
            method=method,
            solver=solver,
            time_limit_s=remaining_s(ctx, time_limit),
            cancel=cancel,
            pool=pool,
            on_progress=_progress(),
        )
    save_fleet(plan, result, out)
    page = _draw(plan, result, out)
    if as_json:
        console.print_json(result.to_dict())
    else:
        _print(result)
        console.say(f"\nWrote {out}; open {page}")
    if result.objective is None:
        raise typer.Exit(1)


def verify_folder(input_path: Path, result_path: Path) -> list[str]:
    from ...planning.fleet import load_fleet, load_line_plan, verify_fleet

    result = load_fleet(result_path)
    if result.objective is None:
        return [f"fleet: there is none to verify, as the status is {result.status}"]
    return verify_fleet(load_line_plan(input_path), result)


def report_folder(input_path: Path, result_path: Path) -> Path:
    from ...domain import InputError
    from ...planning.fleet import load_fleet, load_line_plan, verify_fleet

    plan, result = load_line_plan(input_path), load_fleet(result_path)
    if faults := verify_fleet(plan, result):
        raise InputError(f"{result_path} fails `recouple verify` against {input_path}: {faults[0]}")
    return _draw(plan, result, result_path)


def _draw(plan: "LinePlan", result: "FleetResult", path: Path) -> Path:
    from ..report import save_page, write_page
    from ..report.pages.fleet import render_fleet

    html = render_fleet(plan, result)
    return (
        save_page(html, path)
        if path.is_dir()
        else write_page(html, path.with_name(f"{path.stem}-report.html"))
    )


def _parse_fleet(text: str) -> dict[str, int]:
    from ...domain import InputError

    units: dict[str, int] = {}
    for part in text.split(","):
        name, _, count = (piece.strip() for piece in part.rpartition("="))
        if not name or not count.isdecimal() or name in units:
            raise InputError(
                f"--fleet has {part!r}; name each type once, with its number, like VIRM4=20,ICM3=8"
            )
        units[name] = int(count)
    return units


def _progress() -> Callable[[str, float, float], None]:
    said = time.monotonic()

    def note(case: str, objective: float, bound: float) -> None:
        nonlocal said
        if time.monotonic() - said >= _PROGRESS_EVERY_S and math.isfinite(objective):
            said = time.monotonic()
            console.note(f"{case}: best {objective:,.2f}, bound {bound:,.2f}")

    return note


def _print(result: "FleetResult") -> None:
    from ..report.pages.fleet import CASE_HEADER, case_rows, no_answer
    from ..report.wording import describe_gap

    if result.objective is None:
        console.say(no_answer(result))
        return
    console.say(
        f"Expected cost {result.objective:,.2f}, {result.status}, {describe_gap(result.gap)}; "
        f"found in {result.seconds:.1f} s."
    )
    console.heading("Fleet")
    rows = [
        [name, str(result.owned[name]), str(result.to_buy[name]), str(n)] for name, n in result.fleet.items()
    ]
    console.table(["Type", "Owned", "To buy", "Fleet"], rows, right=[1, 2, 3])
    console.heading("Costs")
    console.table(CASE_HEADER, case_rows(result), right=range(1, len(CASE_HEADER)))
    if result.gain_over_mean is not None:
        console.say(f"\nThe gain over planning for mean demand is {result.gain_over_mean:,.2f}.")

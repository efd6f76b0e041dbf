"""`recouple sweep`."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from . import console, options
from .limits import interruptible
from .solving import read_for_solving

if TYPE_CHECKING:
    from ...engine.sweeps import SweepResult

JobsOption = Annotated[
    int | None,
    typer.Option("--jobs", metavar="N", min=1, help="Worker processes; by default, and at most, one a core."),
]
Scheduler = Annotated[
    str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Use this Dask scheduler's workers.")
]

_SCHEDULER_LOST, _INTERRUPTED = 2, 130


def register(app: typer.Typer) -> None:
    app.command()(sweep)


def sweep(
    instance_path: options.InstancePath,
    disruption_paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="DISRUPTION...",
            help="One file or more.",
            show_default=False,
            callback=options.expand_wildcards,
        ),
    ],
    out: Annotated[
        Path, typer.Option("--out", metavar="DIR", help="Where to write. A sweep there is resumed.")
    ],
    vary: Annotated[
        list[str] | None,
        typer.Option(
            "--vary", metavar="SECTION.KEY=A,B,C", help="Values, or FIRST:LAST:STEP. May be repeated."
        ),
    ] = None,
    file: Annotated[Path | None, typer.Option("--file", metavar="FILE", help="A sweep file.")] = None,
    plan_path: options.PlanInForce = None,
    jobs: JobsOption = None,
    scheduler: Scheduler = None,
    changes: options.Set = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            "--time-limit", metavar="SECONDS", help="For each solve.", callback=options.check_seconds
        ),
    ] = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
) -> None:
    """Reschedule for every combination of disruptions and settings."""
    from ...engine import sweeps
    from ...instances import load_disruption, load_plan
    from ..report import save_page
    from ..report.pages.sweep import render_sweep
    from .validation import print_notes

    varied, fixed = _parse_vary(vary or []), options.parse_settings(changes)
    if file:
        stated, flags = sweeps.load_sweep_file(file), {*varied, *fixed}
        varied = {key: value for key, value in stated.vary.items() if key not in flags} | varied
        fixed = {key: value for key, value in stated.settings.items() if key not in flags} | fixed
    disruptions = dict(zip(_names(disruption_paths), map(load_disruption, disruption_paths), strict=True))
    instance = read_for_solving(instance_path, with_plan=plan_path is None)
    with interruptible() as cancel, _progress() as on_run:
        result = sweeps.sweep(
            instance,
            disruptions,
            vary=varied,
            settings=fixed,
            plan=load_plan(plan_path, instance=instance) if plan_path else None,
            out=out,
            jobs=jobs,
            scheduler=scheduler,
            method=method,
            solver=solver,
            time_limit_s=time_limit,
            cancel=cancel,
            on_run=on_run,
        )
    print_notes(result.notes)
    save_page(render_sweep(result, instance.name), out)
    if as_json:
        console.print_json(result.to_dict())
    else:
        _print(result, out)
    if result.error:
        console.error(result.error)
    if result.missing:
        console.note(
            f"{console.count(result.missing, 'run')} still to do; the same command resumes the sweep."
        )
        raise typer.Exit(_SCHEDULER_LOST if result.error else _INTERRUPTED)
    if all(row["objective"] is None for row in result.runs):
        raise typer.Exit(1)


def _parse_vary(assignments: Sequence[str]) -> dict[str, str]:
    from ...domain import InputError

    varied: dict[str, str] = {}
    for assignment in assignments:
        key, equals, values = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(
                f"--vary {assignment!r} has no values; write it like station.max_delay_min=0,1,2"
            )
        values = values.strip("\"'")
        varied[key] = f"{varied[key]},{values}" if key in varied else values
    return varied


def _names(paths: Sequence[Path]) -> list[str]:
    """Each file's name without its ending, or its path where two have the same name."""
    stems = [path.stem for path in set(paths)]
    return [path.stem if stems.count(path.stem) == 1 else path.as_posix() for path in paths]


@contextmanager
def _progress() -> Iterator[Callable[[Any, int, int], None]]:
    """A bar on a terminal, and otherwise a line for each run."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    is_terminal = bool(sys.stderr and sys.stderr.isatty())
    parts = "Runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    bar = Progress(*parts, console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("", total=None)

    def on_run(row: Any, done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        if row and (row["error"] or not is_terminal):
            values = "".join(f" {key}={value}" for key, value in row.items() if "." in key)
            console.note(f"[{done}/{total}] {row['disruption']}{values}: {row['error'] or row['status']}")

    if is_terminal:
        with bar:
            yield on_run
    else:
        yield on_run


def _print(result: "SweepResult", out: Path) -> None:
    from ..report.pages.sweep import HEADLINES, shown

    console.say(
        f"{console.count(len(result.runs), 'run')}: {result.reused} reused, {len(result.failed)} failed."
    )
    header, numbers = [label for label, _ in HEADLINES.values()], range(1, 1 + len(HEADLINES))

    def cells(row: Any) -> list[str]:
        return [shown(row[name], decimals) for name, (_, decimals) in HEADLINES.items()]

    for key in result.varied:
        console.heading(f"Averages by {key}")
        rows = [[shown(row["value"]), *cells(row)] for row in result.averages if row["key"] == key]
        console.table(["Value", *header], rows, right=numbers)
    if not result.varied:
        console.table(
            ["Disruption", *header], [[r["disruption"], *cells(r)] for r in result.runs], right=numbers
        )
    console.say(f"\nWrote runs.csv, averages.csv and report.html to {out}")

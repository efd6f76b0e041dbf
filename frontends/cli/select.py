"""`recouple select`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from . import console, options
from .limits import interruptible, remaining_s
from .planning_results import finish, place_report, refuse_unverified

if TYPE_CHECKING:
    from ...planning.selection import Netgraph, Selection

_Input = Annotated[
    Path,
    typer.Argument(metavar="INPUT", help="Patterns and missions; `recouple example select DIR` writes some."),
]


def register(app: typer.Typer) -> None:
    app.command()(select)


def select(
    ctx: typer.Context,
    input_path: _Input,
    out: options.Out,
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Choose which trains to run, together with their units."""
    from ...instances.results.folders import check_destination
    from ...planning.selection import files, select_trains
    from ..report.pages.selection import render_selection

    check_destination(out, tables=files.INPUT_FILES)
    settings = options.parse_settings(changes)
    netgraph = files.load_netgraph(input_path)
    for note in netgraph.notes:
        console.note(f"note: {console.clean(note)}")
    if time_limit is None and len(netgraph.trains) > 100:
        console.note("Proving the optimum can take long. Ctrl-C or --time-limit gives the best plan so far.")
    with interruptible() as cancel:
        limit_s = remaining_s(ctx, time_limit)
        selection = select_trains(
            netgraph, settings=settings, method=method, solver=solver, time_limit_s=limit_s, cancel=cancel
        )
        files.save_selection(netgraph, selection, out)
        if as_json:
            console.print_json(files.summary(selection))
        else:
            _print(netgraph, selection)
            if selection.trains and out.is_dir():
                console.say(f"Instance with its plan: {out / files.INSTANCE_FOLDER}")
        finish(out, lambda: render_selection(netgraph, selection), as_json=as_json)
    if selection.objective is None:
        raise typer.Exit(1)


def _print(netgraph: "Netgraph", selection: "Selection") -> None:
    from ...planning.selection.terms import coverage
    from ..report.pages.selection import headline

    console.heading(headline(netgraph, selection))
    for note in selection.notes:
        console.say(console.clean(note))
    if selection.objective is None:
        return
    terms = [[name, f"{t.amount:,.0f}", f"{t.cost:,.2f}"] for name, t in selection.terms.items() if t.amount]
    stock = [[station, name, str(units)] for (station, name), units in selection.opening_stock.items()]
    missed = [
        [one.mission.name, str(one.trains), str(one.mission.ideal)]
        for one in coverage(netgraph, selection)
        if one.trains != one.mission.ideal
    ]
    for header, rows, right in (
        (["term", "amount", "cost"], terms, [1, 2]),
        (["depot", "type", "units"], stock, [2]),
        (["mission off its ideal", "trains", "ideal"], missed, [1, 2]),
    ):
        if rows:
            console.say()
            console.table(header, rows, right=right)
    console.say()


def verify_folder(input_path: Path, result_path: Path) -> list[str]:
    from ...planning.selection import files, verify_selection

    netgraph, selection = files.load_netgraph(input_path), files.load_selection(result_path)
    return verify_selection(netgraph, selection) or files.instance_differences(
        netgraph, selection, result_path
    )


def report_folder(input_path: Path, result_path: Path) -> Path:
    from ...planning.selection import files, verify_selection
    from ..report.pages.selection import render_selection

    netgraph, selection = files.load_netgraph(input_path), files.load_selection(result_path)
    if selection.objective is not None:
        refuse_unverified(result_path, verify_selection(netgraph, selection))
    return place_report(render_selection(netgraph, selection), result_path)

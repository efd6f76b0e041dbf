"""`recouple demo` and `recouple example`."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from . import console, options
from .solving import reschedule

_INTRODUCTION = """\
A signal failure closes the line from Midford (MID) to Eastgate (EG), 07:40 to 08:40. Trains must turn back
on both sides, and Midford has two platforms for four of them. Single units are about to run peak trains that
were planned with two. Midford has spare units, but the way from its yard crosses two busy tracks."""


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(example)


def demo(
    ctx: typer.Context,
    out: options.Out = Path("recouple-demo"),
    changes: options.Set = None,
    time_limit: options.TimeLimit = None,
    solver: options.SolverName = "highs",
    method: options.MethodOption = "priced",
    as_json: options.Json = False,
    _verbose: options.Verbose = False,
) -> None:
    """Reschedule a small bundled network after a blockage."""
    from ...instances import examples

    folder = Path(str(files(examples))) / "data" / "demo"
    if not as_json:
        console.note(_INTRODUCTION + "\n")
    reschedule(
        ctx,
        folder,
        folder / "disruption.toml",
        out,
        compare=True,
        changes=changes,
        time_limit=time_limit,
        solver=solver,
        method=method,
        as_json=as_json,
    )
    if not as_json:
        console.say("\nTo see the input, and change it: recouple example demo my-demo")


def example(
    name: Annotated[
        str, typer.Argument(metavar="NAME", help="demo, dutch-weekday, sweeps, select or fleet.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
) -> None:
    """Write a bundled example to a folder."""
    from ...instances.examples import EXAMPLES, write_example

    write_example(name, folder)
    console.say(f"Wrote {folder}: {EXAMPLES[name]}.")
    console.say("  " + "  ".join(sorted(entry.name + "/" * entry.is_dir() for entry in folder.iterdir())))

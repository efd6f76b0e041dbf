"""The arguments and options that commands share, to use as annotations."""

import glob
import math
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from . import console
from .limits import DEFAULT_LIMIT_S


def check_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds < math.inf:
        raise typer.BadParameter(f"{seconds:g} is not a number of seconds from 0 up")
    return seconds


def _seconds_or_no_limit(text: str) -> float | None:
    if text.strip().lower() in ("none", "inf"):
        return math.inf
    try:
        return check_seconds(float(text))
    except ValueError:
        raise typer.BadParameter(f"{text!r} is neither a number of seconds nor none") from None


def expand_wildcards(paths: list[Path] | None) -> list[Path]:
    """Windows' shells leave `*` and `?` to the program. A pattern that matches nothing stays as it is."""
    found = []
    for path in paths or []:
        is_pattern = not {"*", "?"}.isdisjoint(str(path)) and not os.path.exists(path)
        matches = sorted(glob.glob(str(path).replace("[", "[[]"))) if is_pattern else []
        found += map(Path, matches or [path])
    return found


def _check_time(text: str | None) -> str | None:
    if text is not None:
        from ...domain import InputError, parse_time

        try:
            parse_time(text)
        except InputError as error:
            raise InputError(f"--now: {error}") from None
    return text


def _start_logging(verbose: bool) -> bool:
    if verbose:
        import structlog

        def show(_logger: object, _level: str, line: Any) -> Any:
            console.note(line)  # Unlike structlog's own printing, this survives a closed pipe.
            raise structlog.DropEvent

        structlog.configure(
            processors=[
                structlog.contextvars.merge_contextvars,
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                structlog.processors.KeyValueRenderer(key_order=["timestamp", "level", "event"]),
                show,
            ]
        )
    return verbose


InstancePath = Annotated[
    Path, typer.Argument(metavar="INSTANCE", help="A folder, zip or workbook.", show_default=False)
]
ResultPath = Annotated[Path, typer.Argument(metavar="RESULT", help="A result folder.", show_default=False)]
Out = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="Where to write. Only an earlier result is replaced.")
]
PlanInForce = Annotated[
    Path | None,
    typer.Option(
        "--plan",
        metavar="DIR",
        help="The plan in force, such as an earlier result. [default: the instance's]",
    ),
]
Now = Annotated[
    str | None,
    typer.Option(
        "--now",
        metavar="TIME",
        help="Nothing before it changes. [default: the earliest start]",
        callback=_check_time,
    ),
]
AIM_NAMES = "balanced, fewest_changes, most_seats, fewest_cancellations, least_shunting"
AimOption = Annotated[str, typer.Option("--aim", metavar="AIM", help=f"One of {AIM_NAMES}.")]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change a setting. May be repeated."),
]
TimeLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS",
        help="End the whole command in this time, with the best plan so far.",
        callback=check_seconds,
    ),
]
RescheduleLimit = Annotated[
    float | None,
    typer.Option(
        "--time-limit",
        metavar="SECONDS|none",
        help=f"End the whole command in this time, with the best plan so far. [default: {DEFAULT_LIMIT_S}]",
        parser=_seconds_or_no_limit,
    ),
]
SolverName = Annotated[Literal["highs", "gurobi"], typer.Option("--solver", help="The solver.")]
MethodOption = Annotated[
    Literal["priced", "direct"], typer.Option("--method", help="The fast method, or the plain model.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only JSON on standard output.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Log to standard error.", callback=_start_logging)
]


def parse_settings(assignments: Sequence[str] | None) -> dict[str, str]:
    """The values of `--set`, as `Settings.updated` takes them."""
    from ...domain import InputError

    changes = {}
    for assignment in assignments or ():
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment!r} has no value; write it like station.headway_min=2")
        changes[key.strip()] = value.strip().strip("\"'")
    return changes

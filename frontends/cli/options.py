"""The arguments and options that commands share, to use as annotations."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Literal

import typer


def check_seconds(seconds: float | None) -> float | None:
    if seconds is not None and not 0 <= seconds < float("inf"):
        raise typer.BadParameter(f"{seconds:g} is not a number of seconds from 0 up")
    return seconds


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
        import sys

        import structlog

        structlog.configure(
            processors=[
                structlog.processors.add_log_level,
                structlog.processors.TimeStamper(fmt="iso"),
                structlog.processors.KeyValueRenderer(key_order=["timestamp", "level", "event"]),
            ],
            logger_factory=structlog.PrintLoggerFactory(sys.stderr),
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

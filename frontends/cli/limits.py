"""The two ways in which a user stops a command early: `--time-limit` and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import typer

from . import console

if TYPE_CHECKING:
    from ...domain import Result

DEFAULT_LIMIT_S = 60
"""For a reschedule, since a dispatcher cannot wait."""
_NEAR_THE_LIMIT_S = 10
"""A search stops this much early at most, to check and verify its last plan."""


class Clock(NamedTuple):
    """When the command began, by `time.monotonic`."""

    started: float


def elapsed_s(ctx: typer.Context) -> float:
    return time.monotonic() - ctx.obj.started if isinstance(ctx.obj, Clock) else 0


def remaining_s(ctx: typer.Context, time_limit_s: float | None) -> float | None:
    """What a solve may take of the command's limit. Call it once the input has been read.

    Writing a result is about as much work as starting up and reading, so that much is kept back.
    It takes twice as long beside a solver that overruns, which a generous limit allows for.
    """
    if time_limit_s is None or time_limit_s == math.inf:
        return None
    spent_s = elapsed_s(ctx)
    writing_s = min(spent_s, 3)
    reserve_s = 0.1 + min(2 * writing_s, max(writing_s, time_limit_s / 3))
    return max(0, time_limit_s - spent_s - reserve_s)


def telling_of_default_limit(solve: Callable[..., "Result"]) -> Callable[..., "Result"]:
    """A solve that says how to lift the limit, if that has cut it short."""

    def solve_and_tell(*, time_limit_s: float, cancel: threading.Event, **options: Any) -> "Result":
        result = solve(time_limit_s=time_limit_s, cancel=cancel, **options)
        is_unfinished = result.status in ("feasible", "no_plan") and not cancel.is_set()
        if is_unfinished and result.seconds > time_limit_s - _NEAR_THE_LIMIT_S:
            console.note(
                f"Stopped at the default limit of {DEFAULT_LIMIT_S} s, with the best plan so far. "
                "To search for longer, give --time-limit SECONDS, or --time-limit none."
            )
        return result

    return solve_and_tell


@contextmanager
def interruptible() -> Iterator[threading.Event]:
    """An event that the first Ctrl-C sets. A second one aborts, with exit status 130."""
    cancel = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield cancel
        return

    # Printing in the handler itself could re-enter a write that the signal has interrupted.
    message = "Stopping with the best plan so far. Press Ctrl-C again to abort."
    telling = threading.Thread(target=console.note, args=[message], daemon=True)

    def on_interrupt(*_: object) -> None:
        if cancel.is_set():
            # Not KeyboardInterrupt, which the engine takes as one more request for its best plan.
            raise SystemExit(130)
        cancel.set()
        telling.start()

    before = signal.signal(signal.SIGINT, on_interrupt)
    try:
        yield cancel
    finally:
        signal.signal(signal.SIGINT, before)
        if telling.is_alive():
            telling.join()

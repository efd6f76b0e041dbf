"""The two ways in which a user stops a command early: `--time-limit` and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import typer

from . import console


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
    if time_limit_s is None:
        return None
    spent_s = elapsed_s(ctx)
    writing_s = min(spent_s, 3)
    reserve_s = 0.1 + min(2 * writing_s, max(writing_s, time_limit_s / 3))
    return max(0, time_limit_s - spent_s - reserve_s)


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

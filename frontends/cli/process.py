"""Runs a command line: turns errors into messages and exit statuses, and ends the process promptly."""

import gc
import io
import os
import sys
import threading
import time
from collections.abc import Sequence
from typing import NoReturn

from . import console
from .app import build_app
from .limits import Clock

NO_PLAN, BAD_INPUT = 1, 2
_MAX_PROBLEMS_SHOWN = 200


def run(args: Sequence[str], *, started: float | None = None) -> int:
    """Run one command in this process, and return its exit status."""
    clock = Clock(time.monotonic() if started is None else started)
    try:
        build_app()([str(arg) for arg in args], prog_name="recouple", obj=clock)
    except SystemExit as stop:
        if stop.code is None:
            return 0
        return stop.code if isinstance(stop.code, int) else 1
    except Exception as error:
        return _explain(error)
    return 0


def main() -> NoReturn:
    """The `recouple` program."""
    # The interpreter's start-up is all computing, so its CPU time says when the process began.
    started = time.monotonic() - min(time.process_time(), 1)
    # A day is hundreds of thousands of small values that live to the end, so collecting finds little.
    gc.freeze()
    gc.set_threshold(2_000_000, 50, 100)
    # The models never multiply large dense matrices, and BLAS would start a busy thread on every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    status = run(sys.argv[1:], started=started)
    console.flush()
    if any(not thread.daemon for thread in threading.enumerate() if thread is not threading.main_thread()):
        _leave_solvers_behind(status)
    gc.freeze()  # Spares the interpreter a last collection of the whole day.
    sys.exit(status)


def _leave_solvers_behind(status: int) -> NoReturn:
    """A solver can overrun its limit by minutes, and Python would wait for its thread."""
    if multiprocessing := sys.modules.get("multiprocessing"):
        for child in multiprocessing.active_children():
            child.kill()
    os._exit(status)


def _explain(error: Exception) -> int:
    from ...domain import InputError, SolverError, VerificationError

    if isinstance(error, InputError):
        _list_problems(error.problems)
    elif isinstance(error, SolverError):
        console.error(str(error))
    elif isinstance(error, OSError):
        place = f"{os.fsdecode(error.filename)}: " if isinstance(error.filename, str | bytes) else ""
        console.error(f"{place}{error.strerror or error}")
    elif isinstance(error, VerificationError | MemoryError):
        console.error(str(error) or "out of memory")
        return NO_PLAN
    else:
        raise error
    return BAD_INPUT


def _list_problems(problems: Sequence[str]) -> None:
    for problem in problems[:_MAX_PROBLEMS_SHOWN]:
        console.error(problem)
    if len(problems) > _MAX_PROBLEMS_SHOWN:
        console.note(f"... and {len(problems) - _MAX_PROBLEMS_SHOWN:,} more problems")

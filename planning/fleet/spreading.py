"""Solves scenarios one after another, or side by side in a pool of workers, within one deadline."""

import uuid
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from functools import lru_cache
from threading import Event
from typing import TypeVar

from ...domain import SolverError
from ...domain.worker_task import current_task
from ...solvers import Deadline, Solver
from .recourse import RecourseTask

_T = TypeVar("_T")
_POLL_S = 0.1
_GRACE_S = 0.5
"""How long after the deadline a worker's best so far is still waited for."""


def solve_each(
    work: Callable[[RecourseTask, Solver], _T],
    tasks: Sequence[RecourseTask],
    solver: Solver,
    pool: Executor | None,
) -> list[_T]:
    """The answers in the order of the tasks. Those that the deadline cuts off are missing from the end."""
    if pool is None:
        return [work(task, solver) for task in tasks if not solver.deadline.passed]
    batch, limit_s = uuid.uuid4().hex, solver.deadline.remaining_s
    answers, futures = [], []
    try:
        for task in tasks:
            futures.append(pool.submit(_in_worker, work, task, solver.name, batch, limit_s))
        for future in futures:
            if not _wait_for(future, solver.deadline):
                break
            answers.append(future.result())
            if solver.deadline.passed:
                break
    except (BrokenExecutor, CancelledError) as error:
        cause = str(error) or "the scheduler has gone, or has cancelled the tasks"
        raise SolverError(f"the workers were lost: {cause}") from error
    finally:
        for future in futures:
            future.cancel()
    return answers


def _wait_for(future: Future, deadline: Deadline) -> bool:
    done = Event()
    future.add_done_callback(lambda _: done.set())
    while not deadline.passed:
        if done.wait(_POLL_S):
            return True
    return done.wait(_GRACE_S)


def _in_worker(
    work: Callable[[RecourseTask, Solver], _T], task: RecourseTask, solver: str, batch: str, limit_s: float
) -> _T:
    left_s = _batch_deadline(batch, limit_s).remaining_s
    return work(task, Solver(solver, Deadline(left_s, current_task().cancel)))


@lru_cache(maxsize=64)
def _batch_deadline(_batch: str, limit_s: float) -> Deadline:
    """Two machines' clocks need not agree, so a worker counts from its own first task of the batch."""
    return Deadline(limit_s)

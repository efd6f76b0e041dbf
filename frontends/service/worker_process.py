"""The service's side of a worker process: it keeps one `Tasks`, and words their failures."""

import threading
import traceback
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from ...domain.worker_task import current_task
from .refusal import Refusal

if TYPE_CHECKING:
    from .tasks import Tasks


class TaskReply(NamedTuple):
    answer: Any
    refusal: tuple[int, tuple[str, ...]] | None
    """The status and the problems."""
    warm: list[str]
    is_spent: bool
    """A solver that overruns its limit cannot be stopped, so the server replaces the whole process."""


def do(name: str, arguments: dict[str, Any]) -> TaskReply:
    tasks, running = _tasks(), current_task()
    tasks.cancel = running.cancel
    running.leaves_garbage = name == "draw"  # Nobody waits then, and a finished solve leaves cycles behind.
    answer = refusal = None
    try:
        answer = tasks.do(name, arguments)
    except Refusal as error:
        refusal = error.status, error.problems
    except Exception as error:
        traceback.print_exc()
        refusal = 500, (f"internal error: {type(error).__name__}; see the log",)
    return TaskReply(answer, refusal, list(tasks.warm), _has_busy_solver())


@cache
def _tasks() -> "Tasks":
    from .tasks import Tasks  # The server imports this module too, and needs no model.

    return Tasks(lambda event, body: current_task().send((event, body)))


def _has_busy_solver() -> bool:
    others = [t for t in threading.enumerate() if not t.daemon and t is not threading.current_thread()]
    for thread in others:
        thread.join(0.3 / len(others))
    return any(thread.is_alive() for thread in others)

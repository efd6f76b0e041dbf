"""What a function can know of the worker that runs it, whether that is a local process or one of Dask's."""

from collections.abc import Callable
from contextvars import ContextVar
from threading import Event
from typing import Any

from attrs import Factory, define


@define
class WorkerTask:
    send: Callable[[Any], None] = lambda _: None
    """Hands an item to the caller ahead of the answer."""
    cancel: Event = Factory(Event)
    """Set when the caller wants it to stop, or has gone."""
    leaves_garbage: bool = False
    """Set it to have the worker collect garbage once the answer is on its way."""

    def run(self, work: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        token = _CURRENT.set(self)
        try:
            return work(*args, **kwargs)
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[WorkerTask] = ContextVar("worker task")


def current_task() -> WorkerTask:
    """Outside a worker, a task that nobody hears or cancels."""
    return _CURRENT.get(WorkerTask())

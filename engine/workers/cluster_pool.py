"""The workers of a Dask scheduler. Everything travels in the tasks, so they need no shared disk."""

import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Future
from functools import partial
from threading import Event, Thread
from typing import Any

from distributed import Client, get_worker

from ...domain import InputError
from ...domain.worker_task import WorkerTask
from .pools import WorkerPool, send_each

_CONNECT_S = 15
_POLL_S = 0.1


class ClusterPool(WorkerPool):
    """If the scheduler is lost, the futures that are not done are cancelled, and no more can be had."""

    def __init__(self, address: str) -> None:
        if not address.strip():
            raise InputError("the scheduler's address is empty; write it like tcp://host:8786")
        try:
            self._client: Any = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"no Dask scheduler could be reached at {address!r}: {error}") from error
        self._executor = self._client.get_executor(pure=False)
        self._topic = f"recouple-{uuid.uuid4().hex}"
        self._listeners: list[Callable[[str], None]] = []
        self._client.subscribe_topic(self._topic, self._hear)

    @property
    def _is_connected(self) -> bool:
        return self._client.status == "running"

    def _hear(self, event: tuple[float, dict[str, Any]]) -> None:
        self._listeners[event[1]["listener"]](event[1]["item"])

    def _start(self, work: Callable[[], Any], listener: int | None = None) -> Future:
        if not self._is_connected:
            raise BrokenExecutor("the Dask scheduler was lost, or the pool has been shut down")
        return self._executor.submit(_run_on_worker, work, self._topic, listener)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._start(partial(fn, *args, **kwargs))

    def stream(
        self, work: Callable[..., Iterable[str]], *args: Any, on_item: Callable[[str], None]
    ) -> Future:
        def catch_up(done: Future) -> None:
            # The last events may still be on their way when the task's answer has arrived.
            if not done.cancelled() and done.exception() is None:
                for item in done.result():
                    on_item(item)

        self._listeners.append(on_item)
        future = self._start(partial(send_each, work, *args), len(self._listeners) - 1)
        future.add_done_callback(catch_up)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        try:
            if wait and not cancel_futures and self._is_connected:
                self._executor.shutdown()
        finally:
            self._client.close()  # The scheduler then cancels whatever this client has left.


def _run_on_worker(work: Callable[[], Any], topic: str, listener: int | None) -> Any:
    """Dask cannot stop a task that runs, and only marks it as cancelled. A thread passes that on."""
    worker: Any = get_worker()
    key, ended = worker.get_current_task(), Event()
    task = WorkerTask(send=lambda item: worker.log_event(topic, {"listener": listener, "item": item}))

    def is_wanted() -> bool:
        is_closing = worker.status.name in ("closing", "closed")
        return not is_closing and getattr(worker.state.tasks.get(key), "state", "cancelled") != "cancelled"

    def watch() -> None:
        while is_wanted():
            if ended.wait(_POLL_S):
                return
        task.cancel.set()

    Thread(target=watch, name="recouple-watch", daemon=True).start()
    try:
        answer = task.run(work)
    finally:
        ended.set()
    if task.cancel.is_set():  # Dask may take a cancelled task up again, and this is only half an answer.
        raise CancelledError
    return answer

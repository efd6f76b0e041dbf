"""The workers of a Dask scheduler. Everything travels in the tasks, so they need no shared disk."""

import uuid
from collections.abc import Callable, Iterable
from concurrent.futures import Future
from typing import Any

from distributed import Client, get_worker

from ...domain import InputError
from .pools import WorkerPool

_CONNECT_S = 15


class ClusterPool(WorkerPool):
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

    def _hear(self, event: tuple[float, dict[str, Any]]) -> None:
        self._listeners[event[1]["listener"]](event[1]["item"])

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._executor.submit(fn, *args, **kwargs)

    def stream(
        self, work: Callable[..., Iterable[str]], *args: Any, on_item: Callable[[str], None]
    ) -> Future:
        def catch_up(done: Future) -> None:
            # The last events may still be on their way when the task's answer has arrived.
            if not done.cancelled() and done.exception() is None:
                for item in done.result():
                    on_item(item)

        self._listeners.append(on_item)
        future = self.submit(_announcing, self._topic, len(self._listeners) - 1, work, *args)
        future.add_done_callback(catch_up)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        try:
            self._executor.shutdown(wait=wait and not cancel_futures)
        finally:
            self._client.close()


def _announcing(topic: str, listener: int, work: Callable[..., Iterable[str]], *args: Any) -> list[str]:
    items = []
    for item in work(*args):
        items.append(item)
        get_worker().log_event(topic, {"listener": listener, "item": item})
    return items

"""Worker processes on this machine.

`ProcessPoolExecutor` would import the caller's script again in each worker, and fail every task when one
worker dies. Here a thread minds each task, and a process that is lost is replaced.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from queue import LifoQueue
from typing import Any

from .pools import WorkerPool, send_each
from .process import WorkerLost, WorkerProcess


class LocalPool(WorkerPool):
    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size, "recouple-worker")
        self._processes = [WorkerProcess() for _ in range(size)]
        self._idle: LifoQueue[WorkerProcess] = LifoQueue()
        for process in self._processes:
            self._idle.put(process)

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._call_twice, partial(fn, *args, **kwargs))

    def stream(
        self, work: Callable[..., Iterable[str]], *args: Any, on_item: Callable[[str], None]
    ) -> Future:
        return self._threads.submit(self._call, partial(send_each, work, *args), on_item)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait and not cancel_futures, cancel_futures=cancel_futures)
        for process in self._processes:
            process.close()
        self._threads.shutdown()
        for process in self._processes:
            process.end()

    def _call_twice(self, work: Callable[[], Any]) -> Any:
        try:
            return self._call(work)
        except WorkerLost:
            return self._call(work)

    def _call(self, work: Callable[[], Any], on_item: Callable[[str], None] = lambda _: None) -> Any:
        process = self._idle.get()
        try:
            return process.call(work, on_item)
        finally:
            self._idle.put(process)

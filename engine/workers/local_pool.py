"""Worker processes on this machine.

`ProcessPoolExecutor` would import the caller's script again in each worker, and fail every task when one
worker dies. Here each thread minds one process of its own, and starts another when that is lost.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from .pools import WorkerPool

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class LocalPool(WorkerPool):
    def __init__(self, size: int) -> None:
        self.size = size
        self._threads = ThreadPoolExecutor(size, "recouple-worker")
        self._processes: dict[int, subprocess.Popen[bytes]] = {}
        self._lock, self._is_closed = threading.Lock(), False

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._call_twice, (fn, args, kwargs, False))

    def stream(
        self, work: Callable[..., Iterable[str]], *args: Any, on_item: Callable[[str], None]
    ) -> Future:
        return self._threads.submit(self._call, (work, args, {}, True), on_item)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._threads.shutdown(wait and not cancel_futures, cancel_futures=cancel_futures)
        with self._lock:
            self._is_closed = True
            for process in self._processes.values():
                process.kill()
        self._threads.shutdown()
        while self._processes:
            _end(self._processes.popitem()[1])

    def _call_twice(self, task: tuple) -> Any:
        try:
            return self._call(task)
        except BrokenExecutor:
            return self._call(task)

    def _call(self, task: tuple, on_item: Callable[[str], None] = lambda _: None) -> Any:
        # Pickled twice, so that a task that the worker cannot load does not garble the pipe.
        message, process = pickle.dumps(pickle.dumps(task)), self._own_process()
        assert process.stdin
        assert process.stdout
        try:
            process.stdin.write(message)
            process.stdin.flush()
            while (reply := pickle.load(process.stdout))[0] == "item":
                on_item(reply[1])
        except (OSError, EOFError, pickle.UnpicklingError):
            with self._lock:
                del self._processes[threading.get_ident()]
            raise BrokenExecutor(f"the worker process died, with exit status {_end(process)}") from None
        if reply[0] == "error":
            raise reply[1]
        return reply[1]

    def _own_process(self) -> subprocess.Popen[bytes]:
        with self._lock:
            if self._is_closed:
                raise BrokenExecutor("the pool has been shut down")
            if threading.get_ident() not in self._processes:
                self._processes[threading.get_ident()] = subprocess.Popen(
                    [sys.executable, "-P", "-c", f"from {__package__}.worker import serve; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env={
                        **os.environ,
                        **_ONE_THREAD,
                        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                    },
                    # Ctrl-C must not reach a worker, whose solve would pass its best so far for the answer.
                    start_new_session=True,
                    creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
                )
            return self._processes[threading.get_ident()]


def _end(process: subprocess.Popen[bytes]) -> int:
    with suppress(OSError), process:
        process.kill()
    return process.returncode

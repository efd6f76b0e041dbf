"""The caller's handle on one worker process."""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from threading import Lock
from typing import Any

from .messages import Message, read_message, write_message

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLost(BrokenExecutor):
    """The process died, or could not be started."""


class WorkerProcess:
    """One thread gives it tasks; any thread may `cancel`, `kill` or `close`. A lost process is replaced.

    It imports the modules in `preload` when it starts, and does not get the variables in `hidden`.
    """

    def __init__(self, *, preload: Sequence[str] = (), hidden: Sequence[str] = ()) -> None:
        self._preload, self._hidden = preload, hidden
        self._process: subprocess.Popen[bytes] | None = None
        self._lock, self._is_closed = Lock(), False

    def call(self, work: Callable[[], Any], on_item: Callable[[Any], None] = lambda _: None) -> Any:
        """Run `work` in the process, and return what it returns or raise what it raises."""
        self.begin(work)
        try:
            while (reply := self.receive()).kind == "item":
                on_item(reply.value)
        except BaseException:
            self.end()  # Its answer would otherwise be taken for that of the next task.
            raise
        return reply.outcome()

    def begin(self, work: Callable[[], Any]) -> None:
        """Hand over a task, and wait until the process has taken it."""
        # Pickled apart from its message, so that a task that the worker cannot load does not garble the pipe.
        task, status = Message("task", pickle.dumps(work)), None
        # A process that died while idle has not begun the task, so a new one takes it.
        for _ in range(2):
            process = self.start()
            assert process.stdin and process.stdout
            try:
                write_message(process.stdin, task)
                read_message(process.stdout)
                return
            except (OSError, EOFError):
                status = self.end()
        raise WorkerLost(f"no worker process could be started: it ended with exit status {status}")

    def receive(self) -> Message:
        """Wait for the next item of the task that has begun, or for its answer or error."""
        assert self._process and self._process.stdout
        try:
            return read_message(self._process.stdout)
        except EOFError:
            raise WorkerLost(f"the worker process died with exit status {self.end()}") from None

    def cancel(self) -> None:
        """Ask the task that has begun to stop."""
        if (process := self._process) and process.stdin:
            with suppress(OSError, ValueError):  # It has just died, which `receive` will tell.
                write_message(process.stdin, Message("cancel"))

    def kill(self) -> None:
        with self._lock:
            if self._process:
                self._process.kill()

    def close(self) -> None:
        """Kill the process, and start no other."""
        self._is_closed = True
        self.kill()

    def end(self) -> int | None:
        """Kill the process, wait for it, and return its exit status. The next task starts another."""
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        with suppress(OSError), process:
            process.kill()
        return process.returncode

    def start(self) -> "subprocess.Popen[bytes]":
        """Start the process ahead of a task, unless it runs already."""
        with self._lock:
            if self._is_closed:
                raise WorkerLost("the worker has been shut down")
            self._process = self._process or self._spawn()
            return self._process

    def _spawn(self) -> "subprocess.Popen[bytes]":
        variables = {name: value for name, value in os.environ.items() if name not in self._hidden}
        variables["PYTHONPATH"] = os.pathsep.join(map(os.path.abspath, sys.path))
        return subprocess.Popen(
            # With -P it finds the modules that this process finds, and no others in the current folder.
            [
                sys.executable,
                "-P",
                "-c",
                f"from {__package__}.worker import serve; serve(*{self._preload!r})",
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=variables | _ONE_THREAD,
            # These keep the terminal's Ctrl-C out: the first on POSIX, the second on Windows.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

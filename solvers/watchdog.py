"""One thread that acts when a running solve's deadline passes, so that the solve itself need not look."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Lock, Thread

from .deadline import Deadline

_POLL_S = 0.05


class _Watchdog:
    """Its thread ends whenever it finds nothing to watch."""

    def __init__(self) -> None:
        self._lock = Lock()
        self._watched: dict[Callable[[], None], Deadline] = {}
        self._thread: Thread | None = None

    @contextmanager
    def watching(self, deadline: Deadline, stop: Callable[[], None]) -> Iterator[None]:
        """If the deadline passes during the block, another thread calls `stop`: once, and never after it."""
        with self._lock:
            self._watched[stop] = deadline
            if not (self._thread and self._thread.is_alive()):
                self._thread = Thread(target=self._patrol, name="recouple-watchdog", daemon=True)
                self._thread.start()
        try:
            yield
        finally:
            with self._lock:
                self._watched.pop(stop, None)

    def _patrol(self) -> None:
        while True:
            time.sleep(_POLL_S)
            with self._lock:
                if not self._watched:
                    self._thread = None
                    return
                for stop in [stop for stop, deadline in self._watched.items() if deadline.passed]:
                    del self._watched[stop]
                    stop()


watching = _Watchdog().watching

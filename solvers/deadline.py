"""When to stop: a moment, or a signal from another thread."""

import math
import time
from threading import Event


class Deadline:
    def __init__(self, seconds: float | None = None, *signals: Event) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._signals = signals

    @property
    def remaining_s(self) -> float:
        if any(signal.is_set() for signal in self._signals):
            return 0.0
        return max(0.0, self._end - time.monotonic())

    @property
    def passed(self) -> bool:
        return self.remaining_s <= 0

    def within(self, seconds: float) -> "Deadline":
        """This deadline, or `seconds` from now if that is sooner."""
        return Deadline(min(seconds, self._end - time.monotonic()), *self._signals)

"""What the caller asked for besides the problem itself, and how much time that leaves."""

import math
import time
from collections.abc import Callable, Sequence
from threading import Event

from attrs import Factory, frozen

from ..domain import Check, Progress, Result
from .shared_rounds import SharedRounds

_SHORT_LIMIT_S = 3
"""With no more time than this, the first safe plan comes before the loop."""


@frozen(kw_only=True)
class Controls:
    started: float
    solver: str
    checks: Sequence[Check]
    time_limit_s: float | None
    cancel: Event | None
    on_plan: Callable[[Result], None] | None
    on_progress: Callable[[Progress], None] | None
    shared: SharedRounds | None = None
    stop: Event = Factory(Event)
    """Set when the search gives up on its loop."""

    @property
    def elapsed_s(self) -> float:
        return time.monotonic() - self.started

    @property
    def left_s(self) -> float:
        left_s = math.inf if self.time_limit_s is None else self.time_limit_s - self.elapsed_s
        return min(0, left_s) if self.stop.is_set() or (self.cancel and self.cancel.is_set()) else left_s

    @property
    def is_overdue(self) -> bool:
        """Half of the time has passed."""
        return self.left_s < self.elapsed_s

    @property
    def spare_s(self) -> float:
        """Until the last third of the time, or its last few seconds."""
        return min(self.left_s - _SHORT_LIMIT_S, (2 * self.left_s - self.elapsed_s) / 3)

    @property
    def is_short_of_time(self) -> bool:
        return self.spare_s < 0

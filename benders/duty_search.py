"""Builds duties in time order, and backs up when it is stuck."""

import math
from collections.abc import Iterator, Sequence

from .tasks import DriverDuties, Shift, Task

_SearchState = tuple[int, tuple[float, ...]]
"""The tasks that are left, as bits, and when each driver is free."""
_Assignment = tuple[int, int, int]
"""A task, its driver and its start."""


class DutySearch:
    """The most urgent task goes to some driver, at once or after another task, so no duties are missed."""

    def __init__(self, tasks: Sequence[Task], shifts: Sequence[Shift]) -> None:
        self._tasks = sorted(tasks, key=lambda task: (task.latest, task.latest_end, task.key))
        self._windows = [
            {d: (first, last) for d, first, last in task.windows(shifts)} for task in self._tasks
        ]
        horizon = max(task.latest_end for task in tasks)
        self._ends = [min(end, horizon) for _, end in shifts]
        self._own = [
            [at for at, task in enumerate(self._tasks) if task.driver == d] for d in range(len(shifts))
        ]
        self._starts = [start for start, _ in shifts]
        self._opens = [math.inf] * (len(tasks) + 1)
        """From each task on, the earliest start of any move."""
        for at, task in reversed(list(enumerate(self._tasks))):
            self._opens[at] = min(self._opens[at + 1], task.earliest if task.driver is None else math.inf)
        self._furthest = 0
        self.is_complete = False
        """Whether the search came to its end, so that no duties means that there are none."""

    @property
    def stuck_at(self) -> Task:
        """The last task that the search reached."""
        return self._tasks[self._furthest]

    def run(self, max_steps: int) -> DriverDuties | None:
        failed: set[_SearchState] = set()
        state = self._simplified((1 << len(self._tasks)) - 1, list(self._starts))
        path: list[tuple[_SearchState, Iterator[_Assignment], _Assignment | None]] = [
            (state, self._steps(state), None)
        ]
        for _ in range(max_steps):
            state, steps, _ = path[-1]
            if (step := next(steps, None)) is None:
                failed.add(path.pop()[0])
                if not path:
                    self.is_complete = True
                    return None
                continue
            at, driver, start = step
            left, free = state[0] & ~(1 << at), list(state[1])
            if not left:
                taken = [*(entry[2] for entry in path if entry[2]), step]
                return {self._tasks[at]: (driver, start) for at, driver, start in taken}
            free[driver] = start + self._tasks[at].length_s
            if (state := self._simplified(left, free)) not in failed:
                path.append((state, self._steps(state), step))
        return None

    def _simplified(self, left: int, free: Sequence[float]) -> _SearchState:
        """Forget how long a driver has been idle, so that the same dead end is not met twice."""
        opens = self._opens[_lowest(left)]
        return left, tuple(
            min(max(time, min([opens, *(self._tasks[at].earliest for at in own if left >> at & 1)])), end + 1)
            for time, own, end in zip(free, self._own, self._ends, strict=True)
        )

    def _steps(self, state: _SearchState) -> Iterator[_Assignment]:
        (left, free), tasks = state, self._tasks
        urgent = _lowest(left)
        self._furthest = max(self._furthest, urgent)
        own = [[at for at in own if left >> at & 1] for own in self._own]
        for driver, pending in enumerate(own):
            for at in pending:
                start = self._start(at, driver, free)
                if start is None:
                    return
                others = (tasks[other].earliest for other in pending if other != at)
                if start + tasks[at].length_s <= min([self._opens[urgent], *others]):
                    yield at, driver, start  # It is in nothing's way.
                    return

        # Drivers who are alike from here on need only be tried once.
        options = {
            (free[d], self._ends[d], d if own[d] else -1): (start, bool(own[d]), -free[d], self._ends[d], d)
            for d in reversed(self._windows[urgent])
            if (start := self._start(urgent, d, free)) is not None
        }
        drivers = sorted(options.values())
        for start, *_, driver in drivers:
            yield urgent, int(driver), int(start)
        for at in range(urgent + 1, len(tasks)):
            if left >> at & 1 and tasks[at].earliest + tasks[at].length_s <= tasks[urgent].latest:
                for *_, driver in drivers:
                    start = self._start(at, int(driver), free)
                    if (
                        start is not None
                        and start + tasks[at].length_s <= self._windows[urgent][int(driver)][1]
                    ):
                        yield at, int(driver), start

    def _start(self, at: int, driver: int, free: Sequence[float]) -> int | None:
        window = self._windows[at].get(driver)
        return int(max(window[0], free[driver])) if window and free[driver] <= window[1] else None


def _lowest(bits: int) -> int:
    return (bits & -bits).bit_length() - 1

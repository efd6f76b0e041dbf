"""The duty problem's values: things that take a driver's time, each with a window."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

Shift = tuple[int, int]


class Task(NamedTuple):
    """A move with its time before and after, a break, or time that settled moves have taken."""

    latest: int
    earliest: int
    """The window is that of its start."""
    length_s: int
    key: tuple[Any, ...]
    """A move's way, or what else takes the time."""
    driver: int | None = None
    """Whose it is; None if any driver may do it."""

    @property
    def latest_end(self) -> int:
        return self.latest + self.length_s

    def windows(self, shifts: Sequence[Shift]) -> list[tuple[int, int, int]]:
        """Each driver who could do it, with the first and last start that suit the shift."""
        drivers = range(len(shifts)) if self.driver is None else [self.driver]
        windows = [
            (d, max(self.earliest, shifts[d][0]), min(self.latest, shifts[d][1] - self.length_s))
            for d in drivers
        ]
        return [window for window in windows if window[1] <= window[2]]


DriverDuties = dict[Task, tuple[int, int]]
"""The driver and start of each task."""


def spells(tasks: Iterable[Task]) -> Iterator[tuple[Task, ...]]:
    """Split tasks where no window reaches across, since the parts then have nothing to do with each other."""
    spell: list[Task] = []
    end = 0
    for task in sorted(tasks, key=lambda task: (task.earliest, task.key)):
        if spell and task.earliest >= end:
            yield tuple(spell)
            spell = []
        end = max(end, task.latest_end) if spell else task.latest_end
        spell.append(task)
    if spell:
        yield tuple(spell)

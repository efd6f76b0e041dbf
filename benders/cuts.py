"""Benders cuts from the prices of the drivers' time."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import pairwise

from .duty_lp import Prices
from .tasks import Shift, Task

_LARGEST_DENOMINATOR = 12
"""Any prices give a valid cut, so they are rounded to keep its weights small."""

BendersCut = tuple[dict[Task, int], int]
"""Weights of optional moves, and the most that those made may add up to."""


def whole_prices(prices: Prices) -> dict[tuple[int, int], int]:
    shares = {key: Fraction(price).limit_denominator(_LARGEST_DENOMINATOR) for key, price in prices.items()}
    scale = math.lcm(*(share.denominator for share in shares.values()))
    return {key: int(share * scale) for key, share in shares.items()}


class PricedTime:
    """However duties are built, the tasks in them cannot cover more priced seconds than there are."""

    def __init__(self, prices: Mapping[tuple[int, int], int], shifts: Sequence[Shift]) -> None:
        self._shifts, self._total = shifts, sum(prices.values())
        self._first, self._last = min(second for _, second in prices), max(second for _, second in prices)
        self._prices: list[list[tuple[int, int]]] = [[] for _ in shifts]
        for (driver, second), price in prices.items():
            self._prices[driver].append((second, price))

    def weight(self, task: Task) -> int:
        """The least that a task can cover, with any driver and at any time."""
        if task.earliest + task.length_s <= self._first or task.latest > self._last:
            return 0
        least = self._total + 1
        for driver, first, last in task.windows(self._shifts):
            prices = self._prices[driver]
            for start in first, *(second + 1 for second, _ in prices if first <= second < last):
                least = min(
                    least, sum(price for second, price in prices if 0 <= second - start < task.length_s)
                )
        return least

    def cut(self, given: Iterable[Task], optional: Iterable[Task]) -> BendersCut:
        """What the given tasks leave for the optional ones."""
        limit = self._total - sum(map(self.weight, given))
        weights = {task: min(weight, limit + 1) for task in optional if (weight := self.weight(task))}
        divisor = math.gcd(*weights.values()) or 1
        return {task: weight // divisor for task, weight in weights.items()}, limit // divisor


def crowding_cuts(
    given: Sequence[Task], optional: Sequence[Task], shifts: Sequence[Shift]
) -> Iterator[BendersCut]:
    """Cuts that need no LP: tasks that are sure to be under way at one second each need a driver."""
    changes = sorted(
        (second, begins, task)
        for task in (*given, *optional)
        if task.latest < task.earliest + task.length_s
        for second, begins in ((task.latest, True), (task.earliest + task.length_s, False))
    )
    is_optional, crowd = set(optional), []
    for (_, begins, task), (_, next_begins, _) in pairwise(changes):
        crowd = [*crowd, task] if begins else [other for other in crowd if other != task]
        if begins and not next_begins and not is_optional.isdisjoint(crowd):
            drivers = {driver for member in crowd for driver, _, _ in member.windows(shifts)}
            if len(crowd) > len(drivers):
                weights = {member: 1 for member in crowd if member in is_optional}
                yield weights, len(drivers) - (len(crowd) - len(weights))

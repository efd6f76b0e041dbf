"""Benders cuts from the prices of the drivers' time."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from .duty_program import Prices
from .tasks import Shift, Task

_LARGEST_DENOMINATOR = 12
"""Any prices give a valid cut, so they are rounded to keep its weights small."""


class PricedTime:
    """However duties are built, the tasks in them cannot cover more priced seconds than there are."""

    def __init__(self, prices: Prices, shifts: Sequence[Shift]) -> None:
        shares = {
            key: Fraction(price).limit_denominator(_LARGEST_DENOMINATOR) for key, price in prices.items()
        }
        scale = math.lcm(*(share.denominator for share in shares.values()))
        self._shifts = shifts
        self._prices: list[list[tuple[int, int]]] = [[] for _ in shifts]
        for (driver, second), share in shares.items():
            self._prices[driver].append((second, int(share * scale)))
        self._total = int(sum(shares.values()) * scale)

    def weight(self, task: Task) -> int:
        """The least that a task can cover, with any driver and at any time."""
        least = self._total + 1
        for driver, first, last in task.windows(self._shifts):
            prices = self._prices[driver]
            for start in first, *(second + 1 for second, _ in prices if first <= second < last):
                least = min(
                    least, sum(price for second, price in prices if 0 <= second - start < task.length_s)
                )
        return least

    def cut(self, given: Iterable[Task], optional: Iterable[Task]) -> tuple[dict[Task, int], int]:
        """Weights of the optional tasks, and the most that they may add up to beside the given ones."""
        limit = self._total - sum(map(self.weight, given))
        weights = {task: min(weight, limit + 1) for task in optional if (weight := self.weight(task))}
        divisor = math.gcd(*weights.values()) or 1
        return {task: weight // divisor for task, weight in weights.items()}, limit // divisor

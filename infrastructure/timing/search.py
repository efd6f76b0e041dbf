"""The least-delay timing of one cluster, by interval arithmetic and a best-first search over sides."""

import heapq
from collections.abc import Sequence
from itertools import count

from .network import Gap, Rule, TemporalNetwork, Values

_Chosen = dict[int, tuple[Gap, ...]]


class TooHard(Exception):
    """The search used up its steps."""


def least_delay(network: TemporalNetwork, rules: Sequence[Rule], max_steps: int) -> Values | None:
    """None if the rules cannot all be kept."""
    order = count()
    queue: list[tuple[tuple[int, int], int, Values, _Chosen, Gap | None]] = [((0, 0), 0, {}, {}, None)]
    for _ in range(max_steps):
        if not queue:
            return None
        cost, _, values, chosen, gap = heapq.heappop(queue)
        values, chosen = dict(values), dict(chosen)
        if gap and not _choose(network, values, chosen, gap):
            continue
        sides = _settle(network, rules, values, chosen)
        reached = network.added_cost(values)
        if sides is None and reached == cost:
            return values
        # Ties go to the newest entry, which makes the search depth-first among equally good timings.
        for side in [None] if sides is None else reversed(sides):
            heapq.heappush(queue, (reached, -next(order), values, chosen, side))
    raise TooHard


def _choose(network: TemporalNetwork, values: Values, chosen: _Chosen, gap: Gap) -> bool:
    chosen[gap.earlier] = (*chosen.get(gap.earlier, ()), gap)
    return network.push(values, gap, chosen)


def _settle(
    network: TemporalNetwork, rules: Sequence[Rule], values: Values, chosen: _Chosen
) -> list[Gap] | None:
    """Follow each rule with one side left. Returns the sides of the tightest open rule; None if all hold."""
    lower, upper = network.lower, network.upper
    while True:
        fewest, has_moved = None, False
        for rule in network.broken(rules, values):
            sides = [
                g for g in rule.either if values.get(g.earlier, lower[g.earlier]) + g.size <= upper[g.later]
            ]
            if len(sides) > 1:
                fewest = sides if fewest is None or len(sides) < len(fewest) else fewest
            elif sides and _choose(network, values, chosen, sides[0]):
                has_moved = True
            else:
                return []
        if not has_moved:
            return fewest

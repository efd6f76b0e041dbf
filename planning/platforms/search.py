"""Chooses one option for each item, so that the costs of options and of pairs of options are small.

Items come in order of time and meet only their neighbours, so this is dynamic programming over the choices
that still matter. It keeps the best of those states (a beam search), and is exact while it drops none.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Costs = NDArray[np.float64]
PairCosts = Mapping[tuple[int, int], Costs]
"""By two items, the earlier first: a row for each option of that one, and a column for each of the other."""

_BEAM_WIDTH = 1000


def cheapest_choices(costs: Sequence[Costs], pair_costs: PairCosts) -> list[int]:
    """The number of each item's option."""
    costs, pair_costs = _without_fixed(costs, pair_costs)
    earlier: list[dict[int, Costs]] = [{} for _ in costs]
    last_needed = list(range(len(costs)))
    for (first, second), table in pair_costs.items():
        earlier[second][first] = table
        last_needed[first] = max(last_needed[first], second)

    totals = np.zeros(1)
    states: dict[int, NDArray[np.intp]] = {}
    steps: list[tuple[NDArray[np.intp], NDArray[np.intp]]] = []
    for item, own in enumerate(costs):
        grown = totals[:, None] + own + sum(table[states[other]] for other, table in earlier[item].items())
        order = np.argsort(grown, axis=None, kind="stable")
        parents, options = np.divmod(order, len(own))
        states = {other: chosen[parents] for other, chosen in states.items() if last_needed[other] > item}
        if last_needed[item] > item:
            states[item] = options
        kept = _first_of_each(list(states.values()))[:_BEAM_WIDTH]
        states = {other: chosen[kept] for other, chosen in states.items()}
        totals = grown.ravel()[order[kept]]
        steps.append((parents[kept], options[kept]))

    choices, state = [], 0
    for parents, options in reversed(steps):
        choices.append(int(options[state]))
        state = parents[state]
    return choices[::-1]


def _without_fixed(costs: Sequence[Costs], pair_costs: PairCosts) -> tuple[list[Costs], PairCosts]:
    """An item with one option becomes a cost of its neighbours, so that earlier ones see it coming."""
    costs, free = list(costs), {}
    for (first, second), table in pair_costs.items():
        if len(costs[second]) == 1:
            costs[first] = costs[first] + table[:, 0]
        elif len(costs[first]) == 1:
            costs[second] = costs[second] + table[0]
        elif table.any():
            free[first, second] = table
    return costs, free


def _first_of_each(columns: Sequence[NDArray[np.intp]]) -> NDArray[np.intp]:
    """The numbers of the rows that repeat no earlier one, in order."""
    if not columns:
        return np.zeros(1, dtype=np.intp)
    order = np.lexsort(columns)
    is_new = np.any([np.diff(column[order], prepend=-1) != 0 for column in columns], axis=0)
    return np.sort(order[is_new])

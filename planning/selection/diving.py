"""From a solution of the relaxation to a plan, by rounding some values at a time and solving again."""

import math

import numpy as np

from ...solvers import Floats, Ints, Solution
from .relaxation import WHOLE, Relaxation

_MANY = 100
_BATCHES = 20
_CHEAP = 3e-4
"""A rounding that raises the cost by less than this share is taken without trying the other way."""


def dive(relaxation: Relaxation, solution: Solution) -> Solution | None:
    """A whole solution among the held hyperarcs, unless this ends in a dead end."""
    model, live, held = relaxation.model, relaxation.live, len(relaxation.held)
    lower = np.concatenate([relaxation.lower, np.zeros(held)])
    upper = np.concatenate([relaxation.upper, np.full(held, math.inf)])
    runs = relaxation.arcs.operation[relaxation.held] < model.graph.running
    in_order = (
        np.array(model.fleets[:1]),
        model.first_arc + np.flatnonzero(runs),
        np.array(list(model.opening.values()), np.int64),
        model.first_arc + np.flatnonzero(~runs),
    )
    low, high, may_buy = lower.copy(), upper.copy(), True

    def bounded(columns: Ints, least: Floats, most: Floats) -> Solution:
        live.set_bounds(columns, least, most)
        return relaxation.solve_held()

    try:
        while solution.found:
            values = solution.values
            broken = [
                columns[np.abs(values[columns] - values[columns].round()) > WHOLE] for columns in in_order
            ]
            if (columns := next((found for found in broken if len(found)), None)) is None:
                return solution
            columns = columns[np.argsort(-(values[columns] % 1), kind="stable")]
            if not len(broken[0]) and len(broken[1]) > _MANY:
                # Too many to round one by one: settle the trains that are whole, and round several at once.
                settled = in_order[1][values[in_order[1]] > 1 - WHOLE]
                low[settled] = 1
                live.set_bounds(settled, low[settled], high[settled])
                batch = columns[: len(columns) // _BATCHES]
                columns = np.concatenate([columns[:1], batch[1:][values[batch[1:]] > 0.5]])
            else:
                columns = columns[:1]
            while True:
                rounded = bounded(columns, np.ceil(values[columns]), high[columns])
                if len(columns) == 1 or rounded.objective <= solution.objective * (1 + _CHEAP * len(columns)):
                    break
                columns, freed = np.split(columns, [max(1, len(columns) // 3)])
                live.set_bounds(freed, low[freed], high[freed])
            if rounded.objective > solution.objective * (1 + _CHEAP * len(columns)):
                other = bounded(columns, low[columns], np.floor(values[columns]))
                if not other.found and not rounded.found and may_buy:
                    # A dead end. The numbers of units were only a guess, so give them up.
                    may_buy, high[: model.first_arc] = False, relaxation.upper
                    low[: model.first_arc] = relaxation.lower
                    solution = bounded(np.arange(len(low)), low, high)
                    in_order = (in_order[0][:0], *in_order[1:])
                    continue
                if other.objective <= rounded.objective:
                    solution, high[columns] = other, np.floor(values[columns])
                    continue
                live.set_bounds(columns, np.ceil(values[columns]), high[columns])
            solution, low[columns] = rounded, np.ceil(values[columns])
        return None
    finally:
        live.set_bounds(np.arange(len(lower)), lower, upper)

"""A part's linear relaxation, solved by pricing arcs into a small program that stays warm."""

import math

import numpy as np

from ..solvers import Floats, Ints, Outcome, Solver
from .parts import Mask, Part

_PRICE_RISES = 3


class Relaxation:
    """After `solve`, no plan costs less than `bound`, nor less than `bound + extra[arc]` if it uses that arc."""

    def __init__(self, part: Part, solver: Solver, seed: Mask) -> None:
        self._part, self._solver = part, solver
        self.bound = -math.inf
        self.extra: Floats = np.zeros(len(part.cost))
        self.flow: Floats = np.zeros(len(part.cost))
        self.objective = math.inf
        self.is_feasible = False
        self.active: Mask = np.zeros(len(part.cost), dtype=bool)

        side = part.side
        self._program = solver.load(side)
        self._rows = len(side.row_lower)
        self._node_row = np.full(part.layers.nodes, -1)
        self._arcs: Ints = np.zeros(0, np.int64)
        # Any row may be broken at a price, so that the program always has a solution and useful prices.
        raised, lowered = np.flatnonzero(side.row_lower > -np.inf), np.flatnonzero(side.row_upper < np.inf)
        count = len(raised) + len(lowered)
        self._breaches = len(side.cost) + np.arange(count)
        self._breach_price = 3 * max(1, float(part.cost.max(initial=0)), float(side.cost.max(initial=0)))
        signs = np.concatenate([np.ones(len(raised)), -np.ones(len(lowered))])
        entries = np.concatenate([raised, lowered]), np.arange(count), signs
        self._program.add_columns(
            np.full(count, self._breach_price), np.zeros(count), np.full(count, np.inf), entries
        )

        through, cheapest = part.layers.through(part.reduced_cost(np.zeros(self._rows)))
        self._has_paths = bool(np.isfinite(cheapest).all())
        if self._has_paths:
            self._add((seed & np.isfinite(through)) | (through <= cheapest[part.layers.chain] + 1e-6))

    def _add(self, chosen: Mask) -> None:
        part, arcs = self._part, np.flatnonzero(chosen & ~self.active)
        nodes = np.setdiff1d(
            np.concatenate([part.layers.tail[arcs], part.layers.head[arcs]]), part.layers.sinks
        )
        nodes = nodes[self._node_row[nodes] < 0]
        self._node_row[nodes] = self._rows + np.arange(len(nodes))
        self._rows += len(nodes)
        self._program.add_rows(part.supply(nodes), part.supply(nodes))
        self._program.add_columns(
            part.cost[arcs],
            np.zeros(len(arcs)),
            np.full(len(arcs), np.inf),
            part.columns(arcs, self._node_row),
        )
        self._arcs = np.concatenate([self._arcs, arcs])
        self.active[arcs] = True

    def solve(self) -> bool:
        """Returns whether it finished before the deadline."""
        part, layers, rises = self._part, self._part.layers, 0
        if not self._has_paths:
            self.bound = math.inf
            return True
        while True:
            solution = self._program.solve(self._solver.deadline)
            if solution.outcome is not Outcome.OPTIMAL:
                return False
            cost = part.reduced_cost(solution.duals)
            through, cheapest = layers.through(cost)
            values = solution.values[len(solution.values) - len(self._arcs) :]
            paid = np.bincount(layers.chain[self._arcs], values * cost[self._arcs], len(cheapest))
            bound = solution.objective - float((paid - cheapest).sum())
            extra = through - cheapest[layers.chain]
            if bound >= self.bound:
                self.bound, self.extra = bound, extra
            better = (extra <= 1e-6) & ~self.active & (cheapest < paid - 1e-5)[layers.chain]
            if better.any():
                self._add(better)
                continue
            self.flow[self._arcs], self.objective = values, solution.objective
            self.is_feasible = solution.values[self._breaches].sum() < 1e-6
            if self.is_feasible or rises == _PRICE_RISES:
                return True
            rises, self._breach_price = rises + 1, self._breach_price * 10
            self._program.set_costs(self._breaches, np.full(len(self._breaches), self._breach_price))

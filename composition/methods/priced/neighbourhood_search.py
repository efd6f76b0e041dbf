"""Smaller problems cut from a part that is too large to search whole, by fixing most of its chains."""

from collections.abc import Iterator

import numpy as np

from ....solvers import Floats, Ints, Solver
from ...graph.arrays import Mask
from ...graph.subproblems import Subproblem
from .column_generation import ColumnGeneration

_FREE_CHAINS = 16
_HELD_BACK = (0.04, 0.01, 0)
"""The share of the fleet that a dive keeps spare if it can: whole trains need more units than fractions."""


def _fixing(part: Subproblem, path: Mask, is_free: Mask) -> Subproblem:
    return part.restricted(path | is_free[part.layers.chain])


def dive(part: Subproblem, relaxation: ColumnGeneration, solver: Solver) -> list[tuple[Subproblem, Mask]]:
    """Fix the chains that the relaxation is surest of, a third at a time, and relax the rest again.

    Returns each level with its useful arcs, the smallest problem first.
    """
    layers, flow, levels = part.layers, relaxation.flow, []
    is_free, shares = np.ones(len(layers.sinks), dtype=bool), _HELD_BACK
    while is_free.sum() > _FREE_CHAINS:
        path = layers.cheapest_paths(np.where(part.allowed, -flow, np.inf))
        doubt = np.bincount(layers.chain[path], 1 - flow[path], len(is_free))
        free = np.flatnonzero(is_free)
        count = max(len(free) // 3, int((doubt[free] < 1e-6).sum()) // 2)
        is_free[free[np.argsort(doubt[free], kind="stable")[:count]]] = False
        part = _fixing(part, path, is_free)
        while True:
            relaxation = ColumnGeneration(
                part.holding_back(shares[0]), solver, relaxation.active, is_large=True
            )
            relaxation.solve(solver, 0.05)
            if relaxation.is_solved or len(shares) == 1:
                break
            shares = shares[1:]
        if not relaxation.is_solved:
            break
        flow = relaxation.flow
        levels.append((part, relaxation.active))
    return levels[::-1]


class Neighbourhoods:
    """Groups of chains that draw on the same stocks, in a plan or in the `guide` that it should be like."""

    def __init__(self, part: Subproblem, guide: Mask) -> None:
        self._part, self._guide = part, guide
        self._random = np.random.default_rng(0)

    def sweep(self, best: Ints, extra: Floats) -> Iterator[Mask]:
        """Masks of free chains, which between them cover every chain with something to gain."""
        regret = self._by_chain(best, extra)
        while regret.max() > 1e-6:
            is_free = self._grown(np.arange(len(regret)) == regret.argmax(), best, _FREE_CHAINS - 1)
            regret[is_free] = 0
            yield is_free

    def _by_chain(self, best: Ints, amount: Floats) -> Floats:
        return np.bincount(self._part.layers.chain[best], amount[best], len(self._part.layers.sinks)).astype(
            float
        )

    def _grown(self, is_free: Mask, best: Ints, more: int) -> Mask:
        part, chains, used = self._part, len(is_free), self._guide.copy()
        used[best] = True
        own = used[part.entry_arc]
        # The rows of one stock are numbered in time order, so chains in rows close together trade units.
        chain, stretch = part.layers.chain[part.entry_arc[own]], part.entry_row[own] // 8
        for _ in range(min(chains - int(is_free.sum()), more)):
            contact = np.bincount(chain, np.isin(stretch, stretch[is_free[chain]]), chains) + 0.1
            is_free[np.argmax(np.where(is_free, -1, contact * self._random.random(chains)))] = True
        return is_free

    def around(self, best: Ints, is_free: Mask) -> Subproblem:
        path = np.zeros(len(self._part.cost), dtype=bool)
        path[best] = True
        return _fixing(self._part, path, is_free)

"""Cuts that a plan may go on breaking at a price, though it may break no more of them."""

from collections.abc import Sequence

import numpy as np

from ....solvers import Floats, Ints, Program
from ...graph.arrays import Mask, joined
from ...graph.subproblems import ArcCut


class ElasticCuts:
    """Arcs are numbered as in the graph, and a plan is a mask of them."""

    def __init__(self, arcs: int) -> None:
        self.is_barred = np.zeros(arcs, dtype=bool)
        """By arc: it breaks a cut on its own."""
        self._entries, self._limits = joined([]), np.zeros(0)

    def add(self, cuts: Sequence[ArcCut]) -> None:
        entries = [self._entries]
        for at, cut in enumerate(cuts, len(self._limits)):
            shares = cut.weights <= cut.limit + 1e-9
            self.is_barred[cut.arcs[~shares]] = True
            entries.append((np.full(shares.sum(), at), cut.arcs[shares], cut.weights[shares]))
        self._entries = joined(entries)
        self._limits = np.concatenate([self._limits, [cut.limit for cut in cuts]])

    def _room(self, taken: Mask) -> Floats:
        cut, arc, weight = self._entries
        return self._limits - np.bincount(cut, weight * taken[arc], len(self._limits)).astype(float)

    def at_fault(self, plan: Mask) -> Mask:
        """The plan's arcs in the cuts that it breaks."""
        cut, arc, _ = self._entries
        is_faulty = self.is_barred.copy()
        is_faulty[arc[self._room(plan)[cut] < -1e-6]] = True
        return is_faulty & plan

    def added_to(self, program: Program, arcs: Ints, plan: Mask, price: float) -> Program:
        """The program's first columns are these arcs. The rest of the plan stays."""
        cut, arc, weight = self._entries
        column = np.full(len(plan), -1)
        column[arcs] = np.arange(len(arcs))
        own, room = column[arc] >= 0, self._room(plan & (column < 0))
        own &= (np.bincount(cut[own], weight[own], len(room)) > room + 1e-9)[cut]
        cuts, row = np.unique(cut[own], return_inverse=True)
        broken = np.flatnonzero(self._room(plan)[cuts] < -1e-6)
        slacks = broken, len(program.cost) + np.arange(len(broken)), -np.ones(len(broken))
        program = program.with_columns(np.full(len(broken), price))
        program.cost[: len(arcs)] += price * self.is_barred[arcs]
        entries = joined([(row, column[arc[own]], weight[own]), slacks])
        return program.with_rows(np.full(len(cuts), -np.inf), room[cuts], entries)

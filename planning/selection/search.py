"""The two methods: the whole MILP at once, and the paper's Algorithm 1."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ...solvers import Floats, Ints, Outcome, Solution, Solver
from .diving import dive
from .hypergraph import Arcs, Hypergraph, OutOfTime
from .model import SelectionModel
from .pooling import PooledRelaxation
from .relaxation import WHOLE, FleetTree, Relaxation

_MOST_FLEETS = 60
_MOST_TRIES = 4
_TRY_GAP = 1e-3
_TRY_NODES = 50
_FIRST_GAP = 0.05
_POOLED_MARGIN = 0.02
"""The pooled MILP leaves out the runs that would raise its linear bound by more than this share."""
_POOLED_TIME = 0.9
"""Its share of the time that is left. The rest is for making a plan of its answer."""


class Found(NamedTuple):
    """A solution: its hyperarcs, and the values of the columns that come before them."""

    cost: float
    arcs: Arcs
    others: Floats


class SelectionSearch:
    def __init__(self, graph: Hypergraph, solver: Solver, *, priced: bool) -> None:
        self._graph, self._solver, self._gap = graph, solver, graph.netgraph.settings.gap
        self.model = SelectionModel(graph, graph.typed, tightened=priced)
        self.best: Found | None = None
        self.bound = 0.0
        """Infinite if there is no plan."""
        self.kept = graph.size

    @property
    def _cost(self) -> float:
        return self.best.cost if self.best else math.inf

    @property
    def _done(self) -> bool:
        return self.bound >= self._cost * (1 - self._gap) - 1e-6 or self._solver.deadline.passed

    def direct(self) -> None:
        self._solve_exactly(self._graph.expand(self._graph.merged_arcs))

    def priced(self) -> None:
        with suppress(OutOfTime):
            self._algorithm_1()

    def _algorithm_1(self) -> None:
        graph = self._graph
        merged = SelectionModel(graph, graph.merged, tightened=True)  # Lines 1 and 2.
        arcs = merged.connected(graph.merged_arcs)
        relaxation = Relaxation(merged, arcs, self._solver)
        solution = relaxation.solve()  # Line 3.
        self._raise_bound(solution)
        if self._done:
            return
        least = relaxation.least_costs(solution)
        if chosen := dive(relaxation, solution):  # Line 4.
            self._first_plan(merged, arcs, _used(relaxation, chosen))  # Line 5.
        arcs = self._filtered(merged, arcs, least)  # Line 6.
        self.kept = graph.count(arcs)
        if self._done:
            return
        arcs = self._filter_by_pooling(graph.expand(arcs))  # Line 7.
        if not self._done:
            arcs = self._filter_by_fleet(arcs)
        self.kept = len(arcs.option)
        if not self._done:
            self._solve_exactly(arcs)  # Line 8.

    def _first_plan(self, merged: SelectionModel, arcs: Arcs, chosen: Arcs) -> None:
        """Give real units to the trains that were chosen with the types merged.

        The quick first try also keeps their lengths and connections, unless they go by the depot.
        """
        graph = self._graph
        same = np.isin(self._keys(arcs), self._keys(chosen)) | graph.is_depot_move[arcs.operation]
        for keep in same, np.isin(arcs.operation, chosen.operation) | (arcs.operation >= graph.running):
            if not self.best:
                self._try(graph.expand(merged.connected(arcs.where(keep))), _FIRST_GAP)

    def _filter_by_pooling(self, arcs: Arcs) -> Arcs:
        """Beyond the paper: a bound and a plan from the pooled relaxation, and a filter by its prices."""
        graph, pooled = self._graph, PooledRelaxation(self._graph.netgraph, self._solver)
        self._raise_bound(linear := pooled.solve_linear())
        if not self._done:
            solver = self._solver.within(_POOLED_TIME * self._solver.deadline.remaining_s)
            most_cost = min(self._cost, linear.bound * (1 + _POOLED_MARGIN))
            bound, mixes = pooled.solve_whole(solver, most_cost, max(self._gap / 3, _TRY_GAP))
            self.bound = max(self.bound, bound)
            if len(mixes):
                keep = np.isin(graph.mixes(arcs), mixes) | (arcs.operation >= graph.running)
                self._try(self.model.connected(arcs.where(keep)))
        return self._filtered(self.model, arcs, pooled.least_costs(graph, arcs))

    def _filter_by_fleet(self, arcs: Arcs) -> Arcs:
        """Beyond the paper: filter again, with real types and whole fleets, whose bounds are much higher."""
        # Longer trains than in the first plan are seldom needed.
        units = np.array([max(map(len, option.compositions)) for option in self._graph.options], np.int64)
        likely = units[arcs.option] <= units[self.best.arcs.option].max(initial=0) if self.best else True
        relaxation = Relaxation(self.model, arcs, self._solver, likely)
        tree = FleetTree(relaxation)
        with suppress(OutOfTime):
            self._branch(tree, relaxation)
        return self._filtered(self.model, arcs, tree.least_costs)

    def _branch(self, tree: FleetTree, relaxation: Relaxation) -> None:
        tries = 0
        for step in range(_MOST_FLEETS):
            if self._done or tree.open_bound >= self._cost:
                return
            solution, is_whole = tree.step()
            self.bound = max(self.bound, min(tree.bound, self._cost))
            is_promising = (is_whole or not step) and solution.objective < self._cost
            if is_promising and tries < _MOST_TRIES and not self._done:
                self._blend(relaxation.arcs, _used(relaxation, solution))
                tries += 1

    def _filtered(self, model: SelectionModel, arcs: Arcs, least: Floats) -> Arcs:
        return model.connected(arcs.where(least <= self._cost * (1 + 1e-7) + 1e-4))

    def _blend(self, arcs: Arcs, relaxed: Arcs) -> None:
        """Look for a better plan among the hyperarcs of the best one and of a relaxation, and depot moves."""
        promising = [self._keys(relaxed), *([self._keys(self.best.arcs)] if self.best else [])]
        keep = (
            np.isin(self._keys(arcs), np.concatenate(promising)) | self._graph.is_depot_move[arcs.operation]
        )
        self._try(self.model.connected(arcs.where(keep)))

    def _try(self, arcs: Arcs, gap: float = _TRY_GAP) -> None:
        self._solve(arcs, gap=max(self._gap / 3, gap), max_nodes=_TRY_NODES)

    def _solve_exactly(self, arcs: Arcs) -> None:
        self._raise_bound(self._solve(arcs, gap=self._gap))

    def _solve(self, arcs: Arcs, **request: Any) -> Solution:
        solution = self._solver.solve(self.model.program(arcs), start=self._start(arcs), **request)
        if solution.found and solution.objective < self._cost:
            others, used = np.split(solution.values, [self.model.first_arc])
            self.best = Found(solution.objective, arcs.where(used > 0.5), others)
        return solution

    def _keys(self, arcs: Arcs) -> Ints:
        return arcs.operation * len(self._graph.options) + arcs.option

    def _start(self, arcs: Arcs) -> Floats | None:
        if not self.best:
            return None
        used = np.isin(self._keys(arcs), self._keys(self.best.arcs))
        return (
            np.append(self.best.others, used.astype(float))
            if used.sum() == len(self.best.arcs.option)
            else None
        )

    def _raise_bound(self, solution: Solution) -> None:
        """From a relaxation that leaves out no plan better than the best so far."""
        bound = math.inf if solution.outcome is Outcome.INFEASIBLE else solution.bound
        self.bound = max(self.bound, min(bound, self._cost))


def _used(relaxation: Relaxation, solution: Solution) -> Arcs:
    return relaxation.arcs.where(
        np.sort(relaxation.held[solution.values[relaxation.model.first_arc :] > WHOLE])
    )

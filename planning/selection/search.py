"""The two methods: the whole MILP at once, and the paper's Algorithm 1."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...solvers import Floats, Outcome, Solution, Solver
from .diving import dive
from .hypergraph import Arcs, Hypergraph, OutOfTime
from .model import Model
from .relaxation import FleetTree, Relaxation

_MOST_FLEETS = 60
_MOST_DIVES = 4


class Found(NamedTuple):
    """A solution: its hyperarcs, and the values of the columns that come before them."""

    cost: float
    arcs: Arcs
    others: Floats


class Search:
    def __init__(self, graph: Hypergraph, solver: Solver, *, priced: bool) -> None:
        self._graph, self._solver, self._gap = graph, solver, graph.netgraph.settings.gap
        self.model = Model(graph, graph.typed, tightened=priced)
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
        merged = Model(graph, graph.merged, tightened=True)  # Lines 1 and 2.
        arcs = merged.connected(graph.merged_arcs)
        relaxation = Relaxation(merged, arcs, self._solver)
        solution = relaxation.solve()  # Line 3.
        self._raise_bound(solution)
        if self._done:
            return
        least = relaxation.least_costs(solution)
        if chosen := dive(relaxation, solution, math.inf):  # Line 4.
            self._first_plan(merged, arcs, self._found(relaxation, chosen).arcs)  # Line 5.
        arcs = self._filtered(merged, arcs, least)  # Line 6.
        self.kept = graph.count(arcs)
        if self._done:
            return
        arcs = self._filter_by_fleet(graph.expand(arcs))  # Line 7.
        self.kept = len(arcs.option)
        if not self._done:
            self._solve_exactly(arcs)  # Line 8.

    def _first_plan(self, merged: Model, arcs: Arcs, chosen: Arcs) -> None:
        """Give real units to the trains that were chosen with the types merged.

        The quick first try also keeps their connections, and makes no train longer than the longest was.
        """
        graph = self._graph
        units = graph.merged.composition.max(axis=1)
        same = np.isin(arcs.operation, chosen.operation)
        short = units[arcs.option] <= units[chosen.option].max(initial=0)
        for keep in (
            (same | graph.is_depot_move[arcs.operation]) & short,
            same | (arcs.operation >= graph.running),
        ):
            if not self.best:
                relaxation = Relaxation(
                    self.model, graph.expand(merged.connected(arcs.where(keep))), self._solver
                )
                self._dive(relaxation, relaxation.solve())

    def _filter_by_fleet(self, arcs: Arcs) -> Arcs:
        """Beyond the paper: filter again, with real types and whole fleets, whose bounds are much higher."""
        # Compositions are numbered from the shortest, and longer ones than in the first plan are seldom
        # needed.
        longest = self._graph.typed.composition.max(axis=1)
        likely = longest[arcs.option] <= longest[self.best.arcs.option].max(initial=0) if self.best else True
        relaxation = Relaxation(self.model, arcs, self._solver, likely)
        tree, dives = FleetTree(relaxation), 0
        for _ in range(_MOST_FLEETS):
            if self._done or tree.open_bound >= self._cost:
                break
            solution = tree.step()
            self.bound = max(self.bound, min(tree.bound, self._cost))
            if solution and dives < _MOST_DIVES and not self._done:
                self._dive(relaxation, solution)
                dives += 1
        return self._filtered(self.model, arcs, tree.least_costs)

    def _filtered(self, model: Model, arcs: Arcs, least: Floats) -> Arcs:
        return model.connected(arcs.where(least <= self._cost * (1 + 1e-7) + 1e-4))

    def _dive(self, relaxation: Relaxation, solution: Solution) -> None:
        if whole := dive(relaxation, solution, self._cost):
            self.best = self._found(relaxation, whole)

    def _found(self, relaxation: Relaxation, solution: Solution) -> Found:
        others, used = np.split(solution.values, [relaxation.model.first_arc])
        return Found(solution.objective, relaxation.arcs.where(np.sort(relaxation.held[used > 0.5])), others)

    def _solve_exactly(self, arcs: Arcs) -> None:
        solution = self._solver.solve(self.model.program(arcs), gap=self._gap, start=self._start(arcs))
        if solution.found and solution.objective < self._cost:
            others, used = np.split(solution.values, [self.model.first_arc])
            self.best = Found(solution.objective, arcs.where(used > 0.5), others)
        self._raise_bound(solution)

    def _start(self, arcs: Arcs) -> Floats | None:
        if not self.best:
            return None
        width, best = len(self._graph.options), self.best.arcs
        used = np.isin(arcs.operation * width + arcs.option, best.operation * width + best.option)
        return np.append(self.best.others, used * 1.0) if used.sum() == len(best.option) else None

    def _raise_bound(self, solution: Solution) -> None:
        """From a relaxation that leaves out no plan better than the best so far."""
        bound = math.inf if solution.outcome is Outcome.INFEASIBLE else solution.bound
        self.bound = max(self.bound, min(bound, self._cost))

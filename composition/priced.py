"""The priced method for one part: bound it, then solve over the arcs that the bound cannot rule out."""

import math

import numpy as np

from ..solvers import Ints, Outcome, Solution, Solver
from .parts import Mask, Part
from .relaxation import Relaxation


class PricedSearch:
    def __init__(self, part: Part, seed: Mask, bound: float = -math.inf) -> None:
        """`seed` marks arcs of the network that are likely to be of use."""
        self.part, self.bound = part, bound
        self.best: tuple[float, Ints] | None = None
        """The objective of the best solution so far, and its arcs in the network."""
        self._seed = seed[part.arcs]
        self._relaxation: Relaxation | None = None

    @property
    def useful_arcs(self) -> Ints:
        return self.part.arcs[self._relaxation.active if self._relaxation else self._seed]

    def prepare(self, solver: Solver) -> None:
        if self._relaxation is not None:
            return
        relaxation = self._relaxation = Relaxation(self.part, solver, self._seed)
        finished = relaxation.solve()
        self.bound = max(self.bound, relaxation.bound)
        flow = relaxation.flow
        if finished and relaxation.is_feasible and np.abs(flow - np.round(flow)).max(initial=0) < 1e-6:
            self.best = relaxation.objective, self.part.arcs[flow > 0.5]

    def close(self, solver: Solver, tolerance: float) -> None:
        """Search until the best solution is within `tolerance` of the bound, or the deadline."""
        relaxation, part = self._relaxation, self.part
        assert relaxation is not None
        extra, threshold = relaxation.extra, tolerance
        while not solver.deadline.passed and self.bound < math.inf:
            objective = self.best[0] if self.best else math.inf
            if objective - self.bound <= tolerance:
                return
            threshold = min(threshold, objective - relaxation.bound - tolerance / 2)
            chosen = (extra <= threshold + 1e-6) | (relaxation.flow > 1e-6)
            if self.best:
                chosen |= np.isin(part.arcs, self.best[1])
            arcs = np.flatnonzero(chosen)

            def keep(solution: Solution, arcs: Ints = arcs) -> None:
                if self.best is None or solution.objective < self.best[0] - 1e-9:
                    self.best = solution.objective, part.arcs[arcs[solution.values[: len(arcs)] > 0.5]]

            solution = solver.solve(
                part.program(arcs), gap=0, absolute_gap=tolerance * 0.99, on_solution=keep
            )
            if solution.found:
                keep(solution)
            left_out = np.sort(extra[~chosen])
            self.bound = max(
                self.bound, min(solution.bound, relaxation.bound + left_out.min(initial=math.inf))
            )
            if not np.isfinite(left_out).any() and solution.outcome is Outcome.OPTIMAL:
                return
            threshold = (
                left_out[min(len(arcs), np.isfinite(left_out).sum() - 1)]
                if np.isfinite(left_out).any()
                else 0
            )

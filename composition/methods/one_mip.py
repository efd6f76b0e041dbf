"""A small part solved as one integer program, such as the yard areas of a plan."""

from collections.abc import Sequence

import numpy as np

from ...solvers import Solver
from ..graph.subproblems import Incumbent, Subproblem

_MAX_NODES = 200
_TOLERANCE = 0.5


class OneMip:
    """It has the same face as the priced search, and settles for a good solution where a proof is slow."""

    def __init__(self, part: Subproblem) -> None:
        self.part, self.bound = part, 0.0
        self.best: Incumbent | None = None
        self.warm_starts: Sequence = ()
        self._is_done = False

    def prepare(self, solver: Solver) -> None:
        if self._is_done:
            return
        self._is_done, part = True, self.part
        arcs = np.flatnonzero(part.allowed)
        if len(np.unique(part.layers.chain[arcs])) < len(part.layers.sinks):
            self.bound = np.inf
            return
        program = part.program(arcs)
        solution = solver.solve(program, gap=0, absolute_gap=_TOLERANCE, max_nodes=_MAX_NODES, lean=True)
        if not solution.found and solution.bound < np.inf:
            solution = solver.solve(program, gap=1)
        if solution.found:
            self.best = part.incumbent(arcs, solution)
        self.bound = max(0, solution.bound)

    def find_plan(self, solver: Solver, tolerance: float) -> None:
        """The one solve has found all that it can."""

    def close(self, solver: Solver, tolerance: float) -> None:
        """The one solve has gone as far as it can."""

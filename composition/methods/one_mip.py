"""The yard areas of a finished plan, solved as one integer program for each station."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ...solvers import Outcome, Solution, Solver
from ..graph.arcs import CompositionGraph
from ..graph.subproblems import Incumbent, Subproblem
from .whole_transfers import solve_with_whole_transfers

_MAX_NODES = 200
_GAP = 0.1
_TOLERANCE = 0.19


class OneMip:
    """It has the same face as the priced search, and settles for a good solution where a proof is slow."""

    def __init__(self, part: Subproblem, graph: CompositionGraph) -> None:
        self.part, self.bound = part, 0.0
        self._expects_overflow = graph.expects_overflow
        self._gap = 0 if graph.had_areas else _GAP
        self.best: Incumbent | None = None
        self.warm_starts: Sequence = ()
        self.extra = None
        self._is_done = False

    def prepare(self, solver: Solver) -> None:
        if self._is_done:
            return
        self._is_done, part = True, self.part
        arcs = np.flatnonzero(part.allowed)
        if len(np.unique(part.layers.chain[arcs])) < len(part.layers.sinks):
            self.bound = np.inf
            return
        # The gap is a share of what the areas add.
        given = float(part.layers.through(part.reduced_cost(np.zeros(len(part.side.row_lower))))[1].sum())
        program = evolve(part.program(arcs), offset=-given)
        request = {"gap": self._gap, "absolute_gap": _TOLERANCE, "max_nodes": _MAX_NODES}
        solution = Solution(outcome=Outcome.STOPPED)
        is_overflow = ~program.integer & (program.cost > 0)
        within_length = evolve(program, upper=np.where(is_overflow, 0, program.upper))
        # The solver is far surer of foot where lengths are hard limits.
        if not self._expects_overflow:
            solution = solve_with_whole_transfers(solver, within_length, **request, lean=True)
        if not solution.found:
            solution = solve_with_whole_transfers(solver, program, **request)
        if not solution.found and solution.bound < np.inf:
            solution = solver.solve(program, gap=1)
        if solution.found:
            self.best = part.incumbent(arcs, evolve(solution, objective=solution.objective + given))
        self.bound = max(0, solution.bound + given)

    def find_plan(self, solver: Solver, tolerance: float) -> None:
        """The one solve has found all that it can."""

    find_good_plan = find_plan

    def close(self, solver: Solver, tolerance: float) -> None:
        """The one solve has gone as far as it can."""

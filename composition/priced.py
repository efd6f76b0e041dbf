"""The priced method for one part: bound it, tighten the bound, then search the arcs that it leaves open."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen

from ..solvers import Ints, Outcome, Program, Solution, Solver
from .parity import ParityCut, cut_entries, parity_cuts
from .parts import Part
from .relaxation import Relaxation

_MAX_CUT_ROUNDS = 12
_TRIAL_NODES = 200
"""Branch-and-bound nodes for a search that can find a plan but cannot prove it."""


@frozen(eq=False)
class Lessons:
    """What a search hands on to the next round, numbered as in the whole model."""

    arcs: Ints
    cuts: Sequence[ParityCut] = ()


class PricedSearch:
    def __init__(self, part: Part, lessons: Sequence[Lessons] = (), bound: float = 0) -> None:
        self.part, self.bound = part, bound
        self.best: tuple[float, Ints] | None = None
        """The objective of the best solution so far, and its arcs in the network."""
        self._earlier = lessons
        self._relaxation: Relaxation | None = None

    @property
    def lessons(self) -> Sequence[Lessons]:
        part, relaxation = self.part, self._relaxation
        if relaxation is None:
            return self._earlier
        cuts = [
            ParityCut(part.arcs[cut.arcs], part.variables[cut.variables]) for cut in relaxation.binding_cuts
        ]
        return [Lessons(part.arcs[relaxation.active], cuts)]

    def prepare(self, solver: Solver) -> None:
        if self._relaxation is not None:
            return
        part = self.part
        seed = np.zeros(len(part.arcs), dtype=bool)
        for lessons in self._earlier:
            seed |= np.isin(part.arcs, lessons.arcs, kind="table")
        self._relaxation = Relaxation(part, solver, seed)
        cuts = [cut for lessons in self._earlier for cut in lessons.cuts]
        self._relax(
            solver,
            [ParityCut(part.local(c.arcs), np.searchsorted(part.variables, c.variables)) for c in cuts],
        )

    def _relax(self, solver: Solver, cuts: list[ParityCut]) -> None:
        relaxation = self._relaxation
        assert relaxation is not None
        if cuts:
            relaxation.add_cuts(cuts)
        relaxation.solve(solver)
        self.bound = max(self.bound, relaxation.bound)
        if relaxation.is_whole:
            taken = relaxation.flow > 0.5
            objective = float(self.part.cost[taken].sum() + self.part.side.cost @ relaxation.side_values)
            self.best = objective, self.part.arcs[taken]

    def close(self, solver: Solver, tolerance: float) -> None:
        """Search until the best solution is within `tolerance` of the bound, or the deadline."""
        relaxation = self._relaxation
        assert relaxation is not None
        bounds = [relaxation.bound]
        while relaxation.is_solved and self.best is None and len(bounds) <= _MAX_CUT_ROUNDS:
            cuts = parity_cuts(self.part, relaxation.flow, relaxation.side_values, relaxation.extra)
            if not cuts:
                break
            self._relax(solver, cuts)
            bounds.append(relaxation.bound)
            if bounds[-1] - bounds[-3:][0] < tolerance / 4:
                break
        self._search(relaxation, solver, tolerance)

    def _search(self, relaxation: Relaxation, solver: Solver, tolerance: float) -> None:
        """Solve over the arcs of least extra cost, taking in more until the rest cannot matter."""
        extra = relaxation.extra
        ranked = np.sort(extra[np.isfinite(extra)])
        count = int(1.3 * max((ranked <= 1e-6).sum(), (relaxation.flow > 0).sum())) + 100
        while not solver.deadline.passed and self.bound < math.inf:
            objective = self.best[0] if self.best else math.inf
            if objective - self.bound <= tolerance:
                return
            needed = int(np.searchsorted(ranked, objective - relaxation.bound - tolerance * 0.99, "right"))
            is_proof = needed <= count * (2 if self.best else 1)
            count = needed if is_proof else count
            chosen = (extra <= (ranked[count - 1] if count else 0) + 1e-6) | (relaxation.flow > 0)
            if self.best:
                chosen[self.part.local(self.best[1])] = True
            solution = self._solve_over(np.flatnonzero(chosen), relaxation, solver, tolerance, is_proof)
            beyond = relaxation.bound + extra[~chosen].min(initial=math.inf)
            self.bound = max(self.bound, min(solution.bound, beyond))
            if is_proof and solution.outcome is not Outcome.FEASIBLE:
                return
            count = int(chosen.sum() * 1.7)

    def _solve_over(
        self, arcs: Ints, relaxation: Relaxation, solver: Solver, tolerance: float, is_proof: bool
    ) -> Solution:
        def keep(solution: Solution) -> None:
            if self.best is None or solution.objective < self.best[0] - 1e-9:
                self.best = solution.objective, self.part.arcs[arcs[solution.values[: len(arcs)] > 0.5]]

        solution = solver.solve(
            _with_cuts(self.part, arcs, relaxation.binding_cuts),
            gap=0,
            absolute_gap=tolerance * 0.99,
            start=np.isin(self.part.arcs[arcs], self.best[1]) * 1.0 if self.best else None,
            max_nodes=None if is_proof else _TRIAL_NODES,
            lean=True,
            on_solution=keep,
        )
        if solution.found:
            keep(solution)
        return solution


def _with_cuts(part: Part, arcs: Ints, cuts: list[ParityCut]) -> Program:
    program, arc_column = part.program(arcs), np.full(len(part.cost), -1)
    arc_column[arcs] = np.arange(len(arcs))
    row, column, value = cut_entries(cuts, arc_column, len(arcs) + np.arange(len(part.variables)))
    return evolve(
        program,
        row_lower=np.concatenate([program.row_lower, np.ones(len(cuts))]),
        row_upper=np.concatenate([program.row_upper, np.full(len(cuts), np.inf)]),
        entry_row=np.concatenate([program.entry_row, len(program.row_lower) + row]),
        entry_column=np.concatenate([program.entry_column, column]),
        entry_value=np.concatenate([program.entry_value, value]),
    )

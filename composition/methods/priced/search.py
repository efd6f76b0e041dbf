"""The priced method for one part: bound it, tighten the bound, then search the arcs that it leaves open."""

import math
from collections.abc import Sequence

import numpy as np
from attrs import frozen

from ....solvers import Floats, Ints, Outcome, Solution, Solver
from ...graph.arrays import Mask, distinct
from ...graph.subproblems import Incumbent, Subproblem
from .column_generation import ColumnGeneration, LastBasis
from .neighbourhood_search import Neighbourhoods, dive
from .restricted_mip import solve_over
from .zero_half_cuts import ZeroHalfCut, zero_half_cuts

_MAX_CUT_ROUNDS = 12
_FIRST_GAP = 0.05
"""A large relaxation is solved this far before a first plan is sought, and further afterwards."""
_PIECE_GAP = 0.01
_POOR_PLAN = 1.1
"""A plan that costs so many times the bound is sooner replaced than improved."""
_MAX_TRIES = 6
_TRIAL_NODES, _BRIEF_NODES = 200, 20
_BRIEF_ARCS = 4000
_HARD_CHAINS = 20
"""With more chains that the relaxation splits, the solver is slow to find any plan."""


@frozen(eq=False)
class WarmStart:
    """What a search hands on to the next round, numbered as in the whole model."""

    arcs: Ints
    cuts: Sequence[ZeroHalfCut] = ()
    basis: LastBasis | None = None
    plan: Ints | None = None


class PricedSearch:
    def __init__(self, part: Subproblem, warm_starts: Sequence[WarmStart] = (), bound: float = 0) -> None:
        self.part, self._known_bound = part, bound
        self.best: Incumbent | None = None
        self._earlier = warm_starts
        self._relaxation: ColumnGeneration | None = None
        self._is_tightened = False
        self._tried = 0
        """How many arcs the next search takes, since fewer have been tried."""

    @property
    def bound(self) -> float:
        return max(self._known_bound, self._relaxation.bound if self._relaxation else 0)

    @property
    def extra(self) -> Floats | None:
        return self._relaxation.extra if self._relaxation else None

    @property
    def _objective(self) -> float:
        return self.best.objective if self.best else math.inf

    @property
    def warm_starts(self) -> Sequence[WarmStart]:
        part, relaxation = self.part, self._relaxation
        if relaxation is None:
            return self._earlier
        basis, tight_cuts = relaxation.last_basis() or (None, relaxation.binding_cuts)
        cuts = [
            ZeroHalfCut(part.arcs[c.arcs], part.variables[c.variables])
            for c in tight_cuts
            if (c.variables < len(part.variables)).all()
        ]
        return [WarmStart(part.arcs[relaxation.active], cuts, basis, self.best.arcs if self.best else None)]

    def prepare(self, solver: Solver, gap: float = 0) -> None:
        if self._relaxation is not None:
            return
        part = self.part
        bases = [start.basis for start in self._earlier if start.basis]
        seed, basic = np.zeros(len(part.arcs), dtype=bool), np.zeros(len(part.arcs), dtype=bool)
        for start in self._earlier:
            seed |= np.isin(part.arcs, start.arcs, kind="table")
        for basis in bases:
            basic |= np.isin(part.arcs, basis.basic_arcs, kind="table")
        relaxation = self._relaxation = ColumnGeneration(part, solver, seed, basic=basic)
        cuts = [
            ZeroHalfCut(part.local(cut.arcs), np.searchsorted(part.variables, cut.variables))
            for start in self._earlier
            for cut in start.cuts
        ]
        if cuts:
            relaxation.add_cuts(cuts)
        if bases:
            relaxation.start_from(bases)
        self._relax(relaxation, solver, [], gap, _FIRST_GAP)

    def _relax(
        self,
        relaxation: ColumnGeneration,
        solver: Solver,
        cuts: list[ZeroHalfCut],
        gap: float = 0,
        large_gap: float = 0,
    ) -> None:
        if cuts:
            relaxation.add_cuts(cuts)
        relaxation.solve(solver, gap, large_gap=large_gap)
        if relaxation.is_whole:
            taken = relaxation.flow > 0.5
            objective = self.part.cost[taken].sum() + self.part.side.cost @ relaxation.side_values
            self._keep(Incumbent(float(objective), self.part.arcs[taken], relaxation.side_values))

    def _keep(self, found: Incumbent) -> None:
        if found.objective < self._objective - 1e-9:
            self.best = found

    def _is_done(self, solver: Solver, tolerance: float) -> bool:
        return solver.deadline.passed or self.bound == math.inf or self._objective - self.bound <= tolerance

    @property
    def split_chains(self) -> int:
        """How many the relaxation sends along more than one path."""
        relaxation = self._relaxation
        if relaxation is None or not relaxation.is_solved:
            return 0
        is_split = (relaxation.flow > 1e-6) & (relaxation.flow < 1 - 1e-6)
        return len(distinct(self.part.layers.chain[is_split]))

    @property
    def is_hard(self) -> bool:
        """Whether a plan is sooner made by a greedy walk, and improved a piece at a time."""
        return self.split_chains > _HARD_CHAINS

    @property
    def _earlier_plan(self) -> Ints | None:
        plans = [start.plan for start in self._earlier if start.plan is not None]
        return np.concatenate(plans) if plans and len(plans) == len(self._earlier) else None

    @property
    def guide(self) -> Ints:
        """Arcs for a walk to follow: the best plan's, the last round's, or the relaxation's likeliest."""
        if self.best:
            return self.best.arcs
        if (plan := self._earlier_plan) is not None:
            return plan
        assert self._relaxation is not None
        return self.part.arcs[self.part.layers.cheapest_paths(-self._relaxation.flow)]

    def start_from(self, plan: Ints) -> None:
        """Take its share of a plan that keeps all its rows, if that is better."""
        if self.part.cost[np.isin(self.part.arcs, plan, kind="table")].sum() < self._objective - 1e-9:
            self._keep(self.part.incumbent_of(plan))

    def improve_once(self, solver: Solver, tolerance: float) -> None:
        """Look briefly among the best arcs of the whole part. That often mends most of a walk."""
        assert self._relaxation is not None
        self._search(self._relaxation, solver, tolerance, tries=1, least=_BRIEF_ARCS)

    def find_plan(self, solver: Solver, tolerance: float) -> None:
        """Look for any solution, at once."""
        relaxation = self._relaxation
        assert relaxation is not None
        if self.best is None and not relaxation.is_large:
            self._search(relaxation, solver, tolerance, tries=1)

    def find_good_plan(self, solver: Solver, tolerance: float) -> None:
        """Look among the best arcs of the tightened relaxation. The plan found there is often the best."""
        relaxation = self._relaxation
        assert relaxation is not None
        if not self._is_tightened:
            self._tighten(relaxation, solver, tolerance)
            self._search(relaxation, solver, tolerance, tries=_MAX_TRIES)
        if self.best is None:
            self.close(solver, tolerance)

    def _tighten(self, relaxation: ColumnGeneration, solver: Solver, tolerance: float) -> None:
        if not self._is_tightened and not self._is_done(solver, tolerance):
            self._is_tightened = True  # From here on the relaxation is only read, so copies may share it.
            (self._improve_in_pieces if relaxation.is_large else self._cut)(relaxation, solver, tolerance)

    def close(self, solver: Solver, tolerance: float) -> None:
        """Search until the best solution is within `tolerance` of the bound, or the deadline."""
        relaxation = self._relaxation
        assert relaxation is not None
        self._tighten(relaxation, solver, tolerance)
        self._search(relaxation, solver, tolerance)

    def _cut(self, relaxation: ColumnGeneration, solver: Solver, tolerance: float) -> None:
        bounds = [relaxation.bound]
        while (
            relaxation.is_solved and not self._is_done(solver, tolerance) and len(bounds) <= _MAX_CUT_ROUNDS
        ):
            cuts = zero_half_cuts(self.part, relaxation.flow, relaxation.side_values, relaxation.extra)
            if not cuts:
                break
            self._relax(relaxation, solver, cuts)
            bounds.append(relaxation.bound)
            if bounds[-1] - bounds[-3:][0] < tolerance / 4:
                break

    def _search(
        self,
        relaxation: ColumnGeneration,
        solver: Solver,
        tolerance: float,
        tries: float = math.inf,
        least: int = 0,
    ) -> None:
        """Solve over the arcs of least extra cost, taking in more until the rest cannot matter.

        With a number of `tries` it seeks no proof, and stops once it has a plan.
        """
        part, extra = self.part, relaxation.extra
        ranked = np.sort(extra[np.isfinite(extra)])
        count = int(1.3 * max((ranked <= 1e-6).sum(), (relaxation.flow > 0).sum())) + 100
        count = max(count, least, self._tried if self._is_tightened else 0)
        while tries and not self._is_done(solver, tolerance):
            needed = int(
                np.searchsorted(ranked, self._objective - relaxation.bound - tolerance * 0.99, "right")
            )
            is_proof = needed <= count * (2 if self.best and tries == math.inf else 1)
            count = needed if is_proof else count
            chosen = (extra <= (ranked[count - 1] if count else 0) + 1e-6) | (relaxation.flow > 0)
            if self.best:
                chosen[part.local(self.best.arcs)] = True
            arcs = np.flatnonzero(chosen)

            def keep(solution: Solution, arcs: Ints = arcs) -> None:
                self._keep(part.incumbent(arcs, solution))

            solution = solve_over(
                part,
                arcs,
                relaxation.binding_cuts,
                solver,
                start=np.isin(part.arcs[arcs], self.best.arcs, kind="table") * 1.0 if self.best else None,
                tolerance=tolerance * 0.99,
                target=self.bound + tolerance * 0.99,
                max_nodes=_BRIEF_NODES if least else None if is_proof and tries == math.inf else _TRIAL_NODES,
                keep=keep,
            )
            beyond = relaxation.bound + extra[~chosen].min(initial=math.inf)
            self._known_bound = max(self._known_bound, min(solution.bound, beyond))
            if is_proof and solution.outcome is not Outcome.FEASIBLE:
                return
            count = int(len(arcs) * 1.7)
            self._tried = count if self._is_tightened else 0
            tries = 0 if self.best and tries < math.inf else tries - 1

    def _improve_in_pieces(self, relaxation: ColumnGeneration, solver: Solver, tolerance: float) -> None:
        """Dive for a good plan, finish the relaxation, then improve a few chains at a time."""
        if self._objective > _POOR_PLAN * self.bound and relaxation.is_solved:
            for piece, useful in dive(self.part, relaxation, solver):
                if self._try(piece, useful, None, solver, tolerance):
                    break
        if not self._is_done(solver, tolerance):
            self._relax(relaxation, solver, [], max(1e-5, 0.2 * tolerance / max(1, self.bound)))
        neighbourhoods, before = Neighbourhoods(self.part, relaxation.flow > 0), math.inf
        while self.best and before - self._objective > tolerance / 10:
            before = self._objective
            for is_free in neighbourhoods.sweep(self.part.local(self.best.arcs), relaxation.extra):
                if self._is_done(solver, tolerance):
                    return
                piece = neighbourhoods.around(self.part.local(self.best.arcs), is_free)
                self._try(piece, relaxation.active, self.best, solver, tolerance)

    def _try(
        self, piece: Subproblem, useful: Mask, start: Incumbent | None, solver: Solver, tolerance: float
    ) -> bool:
        """Look for a better plan in a piece of the part, with no proof. Returns whether the piece has any."""
        if solver.deadline.passed:
            return False
        seed = [WarmStart(piece.arcs[useful]), *([WarmStart(start.arcs)] if start else [])]
        inner = PricedSearch(piece, seed)
        inner.best = start
        inner.prepare(solver, _PIECE_GAP)
        assert inner._relaxation is not None
        inner._search(inner._relaxation, solver, tolerance, tries=3)
        if inner.best:
            self._keep(inner.best)
        return inner.best is not None

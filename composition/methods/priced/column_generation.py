"""A part's linear relaxation, solved by pricing arcs into a program that stays warm."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from ....solvers import Basis, Floats, Ints, Outcome, Request, Solution, Solver
from ...graph.arrays import Mask, distinct, joined
from ...graph.subproblems import Subproblem
from .zero_half_cuts import ZeroHalfCut, cut_entries

_LARGE_ROWS = 8000
_SLOW_ITERATIONS = 2000
_MOST_SLOW_SOLVES = 4
_WHOLE_BELOW_ARCS = 200_000
"""With fewer, one solve over all arcs is quicker than many slow ones that bring them in by their prices."""
_MORE_ARCS = 1500
"""How many come in at once, if so many lower the cost."""


class LastBasis(NamedTuple):
    """A relaxation's basis, numbered as in the whole model, for the next round to go on from."""

    basic_arcs: Ints
    full_arcs: Ints
    basic_variables: Ints
    tight_rows: Ints
    tight_nodes: Ints


class ColumnGeneration:
    """No plan costs less than `bound`, nor less than `bound + extra[arc]` if it uses that arc."""

    def __init__(
        self,
        part: Subproblem,
        solver: Solver,
        seed: Mask,
        *,
        is_large: bool = False,
        basic: Mask | None = None,
    ) -> None:
        """It starts with the `seed` arcs, and with the `basic` ones even if they are no longer allowed."""
        self._part, side = part, part.side
        self.bound = -math.inf
        self.extra: Floats = np.where(part.allowed, 0.0, np.inf)
        self.is_solved = False
        """Whether `flow` and `side_values` are an optimum that breaks no row."""
        self.flow: Floats = np.zeros(len(part.cost))
        self.side_values: Floats = np.zeros(len(side.cost))
        self.binding_cuts: list[ZeroHalfCut] = []

        self._program = solver.load(evolve(side, integer=np.zeros_like(side.integer)))
        self._rows, self._columns = len(side.row_lower), len(side.cost)
        self._node_row, self._arc_column = np.full(part.layers.nodes, -1), np.full(len(part.cost), -1)
        self._cuts: list[ZeroHalfCut] = []
        self._cut_rows: Ints = np.zeros(0, np.int64)
        self._has_basis, self._slow_solves = False, 0
        self._basis: Basis | None = None
        self._breached_rows: Ints = np.zeros(0, np.int64)
        self.is_large = is_large
        """Warm simplex solves have become slow, so the interior-point method has taken over."""

        through, cheapest = part.layers.through(part.reduced_cost(np.zeros(self._rows)))
        # Any row may be broken at a price, so that the program always has a solution and useful prices.
        self._breaches: Ints = np.zeros(0, np.int64)
        self._breach_price = 3 * max(1, float(part.cost.max(initial=0)), float(side.cost.max(initial=0)))
        self._highest_price = 1000 * self._breach_price
        if not seed.any():
            # With no solution to start from many rows are broken, and a modest price keeps the others calm.
            typical = cheapest.sum() / max(1, (through <= cheapest[part.layers.chain] + 1e-6).sum())
            modest = max(1, 3 * float(side.cost.max(initial=0)), 20 * float(typical))
            self._breach_price = min(self._breach_price, modest)
        for rows, sign in zip(part.breakable, (1, -1), strict=True):
            self._allow_breach(rows, sign)
        if np.isinf(cheapest).any():
            self.bound = math.inf
            return
        self.bound, self.extra = float(cheapest.sum()), through - cheapest[part.layers.chain]
        first = (seed & np.isfinite(through)) | (self.extra <= 1e-6)
        self._add_arcs(first if basic is None else first | basic)

    @property
    def active(self) -> Mask:
        return self._arc_column >= 0

    @property
    def is_whole(self) -> bool:
        counts = self.side_values[self._part.side.integer]
        is_split = ((self.flow > 0) & (self.flow < 1 - 1e-6)).any() or (
            abs(counts - counts.round()) > 1e-6
        ).any()
        return self.is_solved and not is_split

    def last_basis(self) -> tuple[LastBasis, list[ZeroHalfCut]] | None:
        """With the cuts that are tight in it."""
        if self._basis is None:
            return None
        part, (is_basic, is_at_upper, is_tight) = self._part, self._basis
        is_tight = is_tight.copy()
        is_tight[self._breached_rows[is_basic[self._breaches]]] = False
        arcs, nodes = np.flatnonzero(self.active), np.flatnonzero(self._node_row >= 0)
        basis = LastBasis(
            basic_arcs=part.arcs[arcs[is_basic[self._arc_column[arcs]]]],
            full_arcs=part.arcs[arcs[is_at_upper[self._arc_column[arcs]]]],
            basic_variables=part.variable_keys[is_basic[: len(part.variable_keys)]],
            tight_rows=part.row_keys[is_tight[: len(part.row_keys)]],
            tight_nodes=part.layers.chain_nodes[nodes[is_tight[self._node_row[nodes]]]],
        )
        return basis, [cut for cut, row in zip(self._cuts, self._cut_rows, strict=True) if is_tight[row]]

    def start_from(self, bases: Sequence[LastBasis]) -> None:
        """Those of the parts that this one is made of. Its cuts so far are those that were tight in them."""
        part, last = self._part, LastBasis(*map(np.concatenate, zip(*bases, strict=True)))
        is_basic, is_at_upper = np.zeros(self._columns, dtype=bool), np.zeros(self._columns, dtype=bool)
        is_tight = np.ones(self._rows, dtype=bool)
        arcs, nodes = np.flatnonzero(self.active), np.flatnonzero(self._node_row >= 0)
        is_basic[self._arc_column[arcs]] = np.isin(part.arcs[arcs], last.basic_arcs)
        is_at_upper[self._arc_column[arcs]] = np.isin(part.arcs[arcs], last.full_arcs)
        is_basic[: len(part.variable_keys)] = np.isin(part.variable_keys, last.basic_variables)
        is_tight[: len(part.row_keys)] = np.isin(part.row_keys, last.tight_rows)
        is_tight[self._node_row[nodes]] = np.isin(part.layers.chain_nodes[nodes], last.tight_nodes)
        self._program.start_from(Basis(is_basic, is_at_upper, is_tight))

    def _add_columns(self, cost: Floats, upper: float | Floats, entries: tuple[Ints, Ints, Floats]) -> Ints:
        self._program.add_columns(cost, np.zeros(len(cost)), np.full(len(cost), upper), entries)
        self._columns += len(cost)
        return np.arange(self._columns - len(cost), self._columns)

    def _allow_breach(self, rows: Ints, sign: float) -> None:
        entries = rows, np.arange(len(rows)), np.full(len(rows), float(sign))
        added = self._add_columns(np.full(len(rows), self._breach_price), math.inf, entries)
        self._breaches = np.concatenate([self._breaches, added])
        self._breached_rows = np.concatenate([self._breached_rows, rows])

    def _add_arcs(self, chosen: Mask) -> None:
        part, arcs = self._part, np.flatnonzero(chosen)
        nodes = distinct(np.concatenate([part.layers.tail[arcs], part.layers.head[arcs]]))
        nodes = nodes[(self._node_row[nodes] < 0) & ~part.layers.is_sink[nodes]]
        self._node_row[nodes] = self._rows + np.arange(len(nodes))
        self._rows += len(nodes)
        self._program.add_rows(part.supply(nodes), part.supply(nodes))
        column = np.where(chosen, np.cumsum(chosen) - 1, -1)
        cut, cut_column, ones = cut_entries(self._cuts, column, np.full(len(self.side_values), -1))
        entries = [part.columns(arcs, self._node_row), (self._cut_rows[cut], cut_column, ones)]
        self._arc_column[arcs] = self._add_columns(part.cost[arcs], part.allowed[arcs] * 1.0, joined(entries))

    def add_cuts(self, cuts: list[ZeroHalfCut]) -> None:
        entries = cut_entries(cuts, self._arc_column, np.arange(len(self.side_values)))
        self._program.add_rows(np.ones(len(cuts)), np.full(len(cuts), np.inf), entries)
        rows = self._rows + np.arange(len(cuts))
        self._rows += len(cuts)
        self._cuts, self._cut_rows = self._cuts + cuts, np.concatenate([self._cut_rows, rows])
        self._allow_breach(rows, 1)

    def solve(self, solver: Solver, gap: float = 0, *, large_gap: float = 0) -> None:
        """Price until the value is within `gap` of the bound, or `large_gap` if the program is large."""
        self.is_solved, self._basis, is_ending, from_cold = False, None, False, False
        while self.bound < math.inf:
            algorithm = ("crossover" if is_ending else "interior") if self.is_large else "simplex"
            request, from_cold = Request(algorithm=algorithm, from_cold=from_cold), False
            solution = (
                self._program.solve(solver.deadline, request)
                if self._columns
                else solver.solve(self._part.side)
            )
            if solution.outcome is not Outcome.OPTIMAL:
                return
            is_at_bound = solution.objective - self.bound <= 1e-7
            better = np.zeros(len(self.flow), dtype=bool) if is_at_bound else self._price(solution)
            is_breached = solution.values[self._breaches].sum() > (1e-3 if self.is_large else 1e-6)
            allowed = max(gap, large_gap * self.is_large) * solution.objective
            is_near = is_ending or (allowed > 0 and solution.objective - self.bound <= allowed)
            if better.any() and not is_near:
                from_cold = self._add_better(better, solution)
            elif is_breached and self._breach_price < self._highest_price:
                is_ending, self._breach_price = False, self._breach_price * 10
                self._program.set_costs(self._breaches, np.full(len(self._breaches), self._breach_price))
            elif self.is_large and not is_ending:
                is_ending = True
            else:
                values = solution.values[self._arc_column[self.active]]
                self.flow[self.active] = np.where(values > 1e-7, values, 0)
                self.side_values = solution.values[: len(self.side_values)]
                self.is_solved = not is_breached
                self._basis = None if self.is_large or not self._columns else self._program.basis(solution)
                return
            self._has_basis = True

    def _add_better(self, better: Mask, last: Solution) -> bool:
        """Change course if warm solves have become slow. Returns whether to solve afresh."""
        self._slow_solves += self._has_basis and last.simplex_iterations > _SLOW_ITERATIONS
        is_open = np.isfinite(self.extra)
        is_whole = self._slow_solves > 0 and not self.is_large and is_open.sum() <= _WHOLE_BELOW_ARCS
        self.is_large |= self._slow_solves >= _MOST_SLOW_SOLVES and self._rows > _LARGE_ROWS
        self._add_arcs(better | (is_open & ~self.active) if is_whole else better)
        return bool(is_whole)

    def _price(self, solution: Solution) -> Mask:
        """Update the bound from these prices, and return the new arcs on each chain's cheapest paths."""
        part, layers = self._part, self._part.layers
        cost = part.reduced_cost(solution.duals)
        cut_prices = solution.duals[self._cut_rows]
        self.binding_cuts = [self._cuts[at] for at in np.flatnonzero(cut_prices)]
        for cut, price in zip(self.binding_cuts, cut_prices[cut_prices != 0], strict=True):
            cost[cut.arcs] -= price
        through, cheapest = layers.through(cost)
        extra, active = through - cheapest[layers.chain], np.flatnonzero(self.active & part.allowed)
        paid = solution.values[self._arc_column[active]] * cost[active]
        gain = np.bincount(layers.chain[active], paid, len(cheapest)) - cheapest
        bound = solution.objective - float(gain.sum())
        if self.is_large:
            bound = min(bound, float(cheapest.sum()) + self._value_of_rows(solution.duals, cut_prices))
        if bound >= self.bound - 1e-7:
            self.bound, self.extra = bound, extra
        gain = gain[layers.chain]
        better = np.flatnonzero((extra < gain - 1e-5) & ~self.active)
        # Paths that are nearly as good come in too, or each would cost a solve of its own.
        forgone = np.where(extra[better] <= 1e-6, 0, extra[better] / gain[better])
        more = 0 if self.is_large else min(_MORE_ARCS, len(better) - 1)
        chosen = np.zeros(len(extra), dtype=bool)
        chosen[better[forgone <= (np.partition(forgone, more)[more] if len(better) else 0)]] = True
        return chosen

    def _value_of_rows(self, duals: Floats, cut_prices: Floats) -> float:
        """The rows' share of the bound, valid even for the inexact prices of the interior-point method."""
        side, prices = self._part.side, duals[: len(self._part.side.row_lower)]
        limits = np.where(prices > 0, side.row_lower, side.row_upper)
        cost = side.cost - np.bincount(
            side.entry_column, side.entry_value * prices[side.entry_row], len(side.cost)
        )
        for cut, price in zip(self._cuts, cut_prices, strict=True):
            cost[cut.variables] -= price
        is_finite = np.isfinite(limits)
        wrong = np.abs(prices[~is_finite]).sum() - np.minimum(cost, 0).sum() - np.minimum(cut_prices, 0).sum()
        # A price on the wrong side of zero is charged for more units than any stock could hold.
        most = np.abs(np.where(np.isfinite(side.row_upper), side.row_upper, side.row_lower)).sum() + 1000
        return float(
            cost @ side.lower + prices[is_finite] @ limits[is_finite] + cut_prices.sum() - most * wrong
        )

"""The integer program over a part's most promising arcs."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve

from ....solvers import Floats, Ints, Outcome, Program, Solution, Solver
from ...graph.arrays import joined
from ...graph.subproblems import Subproblem
from ..whole_transfers import solve_with_whole_transfers
from .zero_half_cuts import ZeroHalfCut, cut_entries

_MANY_ARCS = 20_000
"""So many are in play only where the relaxation is weak."""


def solve_over(
    part: Subproblem,
    arcs: Ints,
    cuts: Sequence[ZeroHalfCut],
    solver: Solver,
    *,
    start: Floats | None,
    tolerance: float,
    target: float,
    max_nodes: int | None,
    keep: Callable[[Solution], None],
) -> Solution:
    """Pass each plan to `keep`. With `max_nodes` it is a trial, which only looks for one.

    A plan that reaches the `target` is proven by an earlier bound.
    """
    is_trial = max_nodes is not None
    program, arc_column = part.program(arcs), np.full(len(part.cost), -1)
    arc_column[arcs] = np.arange(len(arcs))
    entries = cut_entries(cuts, arc_column, len(arcs) + np.arange(len(part.side.cost)))
    program = program.with_rows(np.ones(len(cuts)), np.full(len(cuts), np.inf), entries)
    request: dict[str, Any] = {
        "gap": 0,
        "absolute_gap": tolerance,
        "max_nodes": max_nodes,
    }
    if part.has_priced_fleet:
        solution = _solve_on_unit_counts(part, arcs, program, solver, request)
        if solution.found:
            keep(solution)
        is_settled = solution.objective - solution.bound <= tolerance or (is_trial and solution.found)
        if is_settled or solution.outcome is Outcome.INFEASIBLE:
            return solution
    request |= {"start": start, "target": target, "lean": is_trial or start is not None}
    request["needs_cuts"] = len(arcs) > _MANY_ARCS
    solve = solver.solve if part.has_priced_fleet else partial(solve_with_whole_transfers, solver)
    solution = solve(program, **request, on_solution=keep)
    if solution.found:
        keep(solution)
    return solution


def _solve_on_unit_counts(
    part: Subproblem, arcs: Ints, program: Program, solver: Solver, request: dict
) -> Solution:
    """Ask only that each move's number of units be whole, and then choose compositions to match.

    Where the fleet is what costs, countless compositions tie, and branching on them leads nowhere.
    """
    own = (program.entry_column < len(arcs)) & (program.entry_row < len(part.rows))
    own &= (program.row_lower == program.row_upper)[program.entry_row]
    column, layers = program.entry_column[own], part.layers
    move = np.stack([program.entry_row[own], layers.chain[arcs[column]], layers.depth[arcs[column]]])
    moves, row = np.unique(move, axis=1, return_inverse=True)
    count, first = moves.shape[1], len(program.cost)
    entries = row.ravel(), column, program.entry_value[own]
    counted = evolve(
        program,
        cost=np.concatenate([program.cost, np.zeros(count)]),
        lower=np.concatenate([program.lower, np.full(count, entries[2].min(initial=0))]),
        upper=np.concatenate([program.upper, np.full(count, entries[2].max(initial=0))]),
        integer=np.concatenate(
            [program.integer & (np.arange(first) >= len(arcs)), np.ones(count, dtype=bool)]
        ),
    )
    totals = np.arange(count), first + np.arange(count), -np.ones(count)
    counted = counted.with_rows(np.zeros(count), np.zeros(count), joined([entries, totals]))
    relaxed = solver.solve(counted, **request)
    if not relaxed.found:
        return relaxed
    units = np.round(relaxed.values[first:])
    whole = solver.solve(program.with_rows(units, units, entries), **request)
    if not whole.found:
        return Solution(outcome=Outcome.STOPPED, bound=relaxed.bound)
    return evolve(whole, bound=relaxed.bound)

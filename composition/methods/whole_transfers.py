"""Solves a program whose transfers are held to whole units only where they do not come out so.

There are thousands of them, and a plan has one or two. As integers they slow the solver several times over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from ...solvers import Outcome, Program, Solution, Solver


def solve_with_whole_transfers(
    solver: Solver, program: Program, on_solution: Callable[[Solution], None] | None = None, **request: Any
) -> Solution:
    """The transfers are the integer variables with a cost that can be more than 1.

    With `max_nodes` no proof is sought, so it makes do with the transfers that the loose solution has.
    """
    is_transfer = program.integer & (program.cost > 0) & (program.upper > 1)

    def is_whole(solution: Solution) -> bool:
        return not (abs(solution.values - solution.values.round())[is_transfer] > 1e-6).any()

    def if_whole(solution: Solution) -> None:
        if on_solution and is_whole(solution):
            on_solution(solution)

    if not (is_transfer.any() and (program.integer & ~is_transfer).any()):
        return solver.solve(program, **request, on_solution=on_solution)
    request |= {"needs_cuts": True}  # Such a program packs units into areas of limited length.
    loose = solver.solve(
        evolve(program, integer=program.integer & ~is_transfer), **request, on_solution=if_whole
    )
    if not loose.found or is_whole(loose):
        return loose
    upper = np.where(is_transfer & (loose.values < 1e-6), 0, program.upper)
    whole = solver.solve(evolve(program, upper=upper), **request | {"start": None}, on_solution=on_solution)
    is_proven = whole.objective - loose.bound <= request["absolute_gap"]
    if not (is_proven or request["max_nodes"] or solver.deadline.passed):
        return solver.solve(program, **request, on_solution=on_solution)
    outcome = loose.outcome if is_proven else Outcome.FEASIBLE if whole.found else Outcome.STOPPED
    return evolve(whole, outcome=outcome, bound=loose.bound)

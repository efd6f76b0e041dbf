"""Solves a program whose transfers are held to whole units only where they do not come out so.

There are thousands of them, and a plan has one or two. As integers they slow the solver several times over.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from attrs import evolve

from ...solvers import Outcome, Program, Solution, Solver
from ..graph.arrays import Mask

_TRIES = 3
"""After so many solutions with a part of a unit, all transfers are held to whole ones."""


def solve_with_whole_transfers(
    solver: Solver, program: Program, on_solution: Callable[[Solution], None] | None = None, **request: Any
) -> Solution:
    """The transfers are the integer variables with a cost that can be more than 1."""
    is_loose = program.integer & (program.cost > 0) & (program.upper > 1)

    def in_parts(solution: Solution) -> Mask:
        return is_loose & (abs(solution.values - solution.values.round()) > 1e-6)

    def if_whole(solution: Solution) -> None:
        if on_solution and not in_parts(solution).any():
            on_solution(solution)

    bound = -np.inf
    for _ in range(_TRIES if (program.integer & ~is_loose).any() and is_loose.any() else 0):
        loose = evolve(program, integer=program.integer & ~is_loose)
        solution = solver.solve(loose, **request, on_solution=if_whole)
        if not (solution.found and in_parts(solution).any()):
            return solution
        is_loose, bound = is_loose & (solution.values < 1e-6), max(bound, solution.bound)
    if solver.deadline.passed:
        return Solution(outcome=Outcome.STOPPED, bound=bound)
    return solver.solve(program, **request, on_solution=on_solution)

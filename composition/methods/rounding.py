"""A whole solution from a linear program alone, for when there is no time to search."""

import numpy as np
from attrs import evolve

from ...solvers import Outcome, Program, Solution, Solver

_MOST_SOLVES = 400


def rounded(solver: Solver, program: Program) -> Solution:
    """Round up the variables that are nearest to it, a few at a time, and solve again. It may find none."""
    relaxed = solver.load(evolve(program, integer=np.zeros_like(program.integer)))
    lower, upper, solution = program.lower.copy(), program.upper.copy(), relaxed.solve(solver.deadline)
    bound, most = solution.bound, len(lower)
    for _ in range(_MOST_SOLVES):
        if solution.outcome is not Outcome.OPTIMAL:
            break
        short = np.ceil(solution.values - 1e-6) - solution.values
        parts = np.flatnonzero(program.integer & (short > 1e-6))
        if not len(parts):
            return evolve(solution, outcome=Outcome.FEASIBLE, bound=bound)
        batch = parts[np.lexsort((short[parts], program.upper[parts] > 1))][: min(most, len(parts) // 4 + 1)]
        raised = np.ceil(solution.values[batch])
        relaxed.set_bounds(batch, raised, upper[batch])
        if (tried := relaxed.solve(solver.deadline)).outcome is Outcome.OPTIMAL:
            lower[batch], solution, most = raised, tried, 2 * len(batch)
        elif len(batch) > 1:
            relaxed.set_bounds(batch, lower[batch], upper[batch])
            most = len(batch) // 2
        else:
            upper[batch] = raised - 1
            relaxed.set_bounds(batch, lower[batch], upper[batch])
            solution = relaxed.solve(solver.deadline)
    return Solution(outcome=Outcome.STOPPED, bound=bound)

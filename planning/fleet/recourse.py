"""One scenario under a given fleet. These are the tasks that a pool of workers shares."""

import math
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from ...solvers import Floats, Ints, Outcome, Program, Solver

_WIDENING = 4
_NEARLY_ALL = 0.7


@frozen(kw_only=True, eq=False)
class RecourseTask:
    program: Program
    usage: Floats
    fleet: Floats
    rent: Floats | None
    """What each unit beyond the fleet costs; None forbids them."""
    tolerance: float = 0
    max_nodes: int | None = None


class Relaxed(NamedTuple):
    """No fleet runs the scenario for less than `cost + slope @ (fleet - the task's fleet)`."""

    cost: float
    slope: Floats


class Operated(NamedTuple):
    bound: float
    columns: Ints | None


def _with_fleet(task: RecourseTask, *, integer: bool) -> Program:
    """The program with a row for each type's fleet, and a column for the units rented."""
    program, types = task.program, np.arange(len(task.fleet))
    rows, columns = len(program.row_lower), len(program.cost)
    used_type, using = np.nonzero(task.usage)
    endless = np.full(len(types), math.inf)
    return Program(
        cost=np.r_[program.cost, types * 0.0 if task.rent is None else task.rent],
        lower=np.zeros(columns + len(types)),
        upper=np.r_[program.upper, types * 0.0 if task.rent is None else endless],
        integer=np.full(columns + len(types), integer),
        row_lower=np.r_[program.row_lower, -endless],
        row_upper=np.r_[program.row_upper, task.fleet],
        entry_row=np.r_[program.entry_row, rows + used_type, rows + types],
        entry_column=np.r_[program.entry_column, using, columns + types],
        entry_value=np.r_[program.entry_value, task.usage[used_type, using], -np.ones(len(types))],
    )


def relax(task: RecourseTask, solver: Solver) -> Relaxed | None:
    solution = solver.solve(_with_fleet(task, integer=False))
    if solution.outcome != Outcome.OPTIMAL:
        return None
    return Relaxed(solution.objective, np.minimum(0, solution.duals[-len(task.fleet) :]))


def operate(task: RecourseTask, solver: Solver) -> Operated:
    """Solve on the columns of low reduced cost, and let more in until the rest provably cannot help."""
    program = _with_fleet(task, integer=True)
    relaxed = solver.solve(evolve(program, integer=~program.integer))
    if relaxed.outcome != Outcome.OPTIMAL:
        return Operated(math.inf if relaxed.outcome == Outcome.INFEASIBLE else 0, None)
    priced = relaxed.duals[program.entry_row] * program.entry_value
    extra = program.cost - np.bincount(program.entry_column, priced, len(program.cost))
    extra[len(task.program.cost) :] = 0  # With rent always on offer, no time goes into proving infeasibility.
    threshold, bound, best = max(2 * task.tolerance, 0.005 * relaxed.objective, 1e-6), relaxed.objective, None
    while not solver.deadline.passed:
        is_whole = not program.upper[extra > threshold].any()
        found = solver.solve(
            evolve(program, upper=np.where(extra > threshold, 0, program.upper)),
            absolute_gap=max(task.tolerance, 1e-6),
            start=best.values.round() if best else None,
            max_nodes=task.max_nodes,
            lean=True,
        )
        bound = max(bound, min(found.bound, math.inf if is_whole else relaxed.objective + threshold))
        if found.found:
            best = found
        excess = best.objective - relaxed.objective if best else math.inf
        if is_whole or excess <= threshold + task.tolerance:
            break
        threshold = min(_WIDENING * threshold, excess)
        if (extra[program.upper > 0] <= threshold).mean() > _NEARLY_ALL:
            threshold = math.inf
    return Operated(bound, as_columns(best.values[: len(task.program.cost)]) if best else None)


def as_columns(values: Floats) -> Ints:
    return np.repeat(np.arange(len(values)), values.round().astype(np.int64))

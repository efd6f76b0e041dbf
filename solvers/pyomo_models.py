"""Pyomo models are compiled to arrays, because Pyomo's own interfaces redirect the process's output."""

from threading import Lock
from typing import Any

import numpy as np
from pyomo.common.errors import InfeasibleConstraintException
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from .program import Outcome, Program, Solution
from .solver import Solver

_COMPILING = Lock()  # The compiler switches the garbage collector off and on, and counts on being alone.


def compile_model(model: Any) -> tuple[Program, list[Any]]:
    """The model as arrays, and the Pyomo variable of each column."""
    with _COMPILING:
        form: Any = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    variables = list(form.columns)
    bounds = np.array([variable.bounds for variable in variables], dtype=float).reshape(-1, 2)
    sense = np.array([row.bound_type for row in form.rows])
    limit = np.asarray(form.rhs, dtype=float)
    matrix = form.A.tocoo()
    has_objective = form.c.shape[0] > 0
    program = Program(
        cost=form.c.toarray()[0].astype(float) if has_objective else np.zeros(len(variables)),
        lower=np.where(np.isnan(bounds[:, 0]), -np.inf, bounds[:, 0]),
        upper=np.where(np.isnan(bounds[:, 1]), np.inf, bounds[:, 1]),
        integer=np.array([variable.is_integer() for variable in variables], dtype=bool),
        row_lower=np.where(sense <= 0, limit, -np.inf),
        row_upper=np.where(sense >= 0, limit, np.inf),
        entry_row=matrix.row.astype(np.int64),
        entry_column=matrix.col.astype(np.int64),
        entry_value=matrix.data.astype(float),
        offset=float(form.c_offset[0]) if has_objective else 0,
    )
    return program, variables


def solve_model(solver: Solver, model: Any, **request: Any) -> Solution:
    try:
        program, variables = compile_model(model)
    except InfeasibleConstraintException:
        return Solution(outcome=Outcome.INFEASIBLE)
    solution = solver.solve(program, **request)
    if solution.found:
        values = np.where(program.integer, np.round(solution.values), solution.values)
        for variable, value in zip(variables, values.tolist(), strict=True):
            variable.set_value(value, skip_validation=True)
    return solution

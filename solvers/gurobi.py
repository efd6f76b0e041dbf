"""The Gurobi back end."""

import math
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

import gurobipy
import numpy as np
from gurobipy import GRB

from ..domain import SolverError
from .deadline import Deadline
from .gurobi_environment import current_environment
from .program import Basis, Floats, Ints, Outcome, Program, Solution, compress
from .solver import Request

_STOPPED = (GRB.TIME_LIMIT, GRB.INTERRUPTED, GRB.NODE_LIMIT, GRB.USER_OBJ_LIMIT)
_Method = TypeVar("_Method", bound=Callable[..., Any])


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except gurobipy.GurobiError as error:
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise SolverError(
                "this model is too large for the licence that comes with gurobipy, which stops at 2,000 "
                "variables or rows; install a full Gurobi licence, or use the solver 'highs'"
            ) from error
        raise SolverError(f"Gurobi failed: {error}") from error


def _in_turn(method: _Method) -> _Method:
    @wraps(method)
    def when_free(self: "GurobiProgram", *args: Any, **kwargs: Any) -> Any:
        with self.environment.turn(), _explained():
            return method(self, *args, **kwargs)

    return cast(_Method, when_free)


class GurobiProgram:
    """Gurobi's rows have one limit each, so a row with two gets a slack variable between them."""

    def __init__(self, program: Program) -> None:
        with _explained():
            self.environment = current_environment()
        self._model: Any = self._new_model()
        self._variables: list[Any] = []
        self._rows: list[Any] = []
        self._slacks: dict[int, Any] = {}
        self._is_mip = bool(program.integer.any())
        self.add_rows(program.row_lower, program.row_upper)
        entries = program.entry_row, program.entry_column, program.entry_value
        self.add_columns(program.cost, program.lower, program.upper, entries)
        with self.environment.turn():
            self._model.ObjCon = program.offset
            for column in np.flatnonzero(program.integer):
                self._variables[column].VType = GRB.INTEGER

    @_in_turn
    def _new_model(self) -> Any:
        model = gurobipy.Model(env=self.environment.env)
        weakref.finalize(self, self.environment.discard, model).atexit = False
        # On the model, so that a host's environment stays as it is.
        model.Params.OutputFlag = 0
        model.Params.Threads = 1
        return model

    @_in_turn
    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]
    ) -> None:
        starts, rows, values = compress(entries[1], entries[0], entries[2], len(cost))
        for at in range(len(cost)):
            own = slice(starts[at], starts[at + 1])
            column = gurobipy.Column(values[own].tolist(), [self._rows[row] for row in rows[own]])
            self._variables.append(self._model.addVar(lower[at], upper[at], cost[at], column=column))

    @_in_turn
    def add_rows(
        self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats] | None = None
    ) -> None:
        none = np.zeros(0, np.int64)
        starts, columns, values = compress(*(entries or (none, none, np.zeros(0))), len(lower))
        first = len(self._rows)
        for at in range(len(lower)):
            own = slice(starts[at], starts[at + 1])
            terms = gurobipy.LinExpr(values[own].tolist(), [self._variables[c] for c in columns[own]])
            self._rows.append(self._model.addLConstr(terms, GRB.EQUAL, 0))
        self._limit_rows(np.arange(first, len(self._rows)), lower, upper)

    @_in_turn
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        for column, low, high in zip(columns, lower, upper, strict=True):
            self._variables[column].LB, self._variables[column].UB = low, high

    @_in_turn
    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._limit_rows(rows, lower, upper)

    def basis(self, solution: Solution) -> Basis | None:
        """Gurobi cannot mend a basis that does not quite fit, and is quick enough from cold."""
        return None

    def start_from(self, basis: Basis) -> None:
        raise SolverError("Gurobi was given a basis, though it gives out none")

    def _limit_rows(self, rows: Ints, lower: Floats, upper: Floats) -> None:
        self._model.update()
        for at, low, high in zip(rows.tolist(), lower.tolist(), upper.tolist(), strict=True):
            row = self._rows[at]
            if at not in self._slacks and low != high and math.isinf(low) == math.isinf(high):
                self._slacks[at] = self._model.addVar(column=gurobipy.Column([-1], [row]))
            if at in self._slacks:
                row.Sense, row.RHS = GRB.EQUAL, 0
                self._slacks[at].LB, self._slacks[at].UB = low, high
            elif low == high:
                row.Sense, row.RHS = GRB.EQUAL, low
            else:
                row.Sense, row.RHS = (GRB.LESS_EQUAL, high) if math.isinf(low) else (GRB.GREATER_EQUAL, low)

    @_in_turn
    def set_costs(self, columns: Ints, cost: Floats) -> None:
        for column, value in zip(columns, cost, strict=True):
            self._variables[column].Obj = value

    @_in_turn
    def solve(self, deadline: Deadline, request: Request | None = None) -> Solution:
        if deadline.passed:
            return Solution(outcome=Outcome.STOPPED)
        request, model = request or Request(), self._model
        model.Params.TimeLimit = min(deadline.remaining_s, GRB.INFINITY)
        model.Params.MIPGap, model.Params.MIPGapAbs = request.gap, request.absolute_gap
        model.Params.NodeLimit = GRB.INFINITY if request.max_nodes is None else request.max_nodes
        model.Params.BestObjStop = -GRB.INFINITY if request.target is None else request.target
        model.Params.Method = -1 if request.algorithm == "simplex" else 2
        model.Params.Crossover = 0 if request.algorithm == "interior" else -1
        model.update()
        if request.start is not None:
            model.setAttr("Start", self._variables[: len(request.start)], request.start.tolist())

        def watch(running: Any, where: int) -> None:
            found = None
            if deadline.passed:
                running.terminate()
            elif where == GRB.Callback.MIPSOL and request.on_solution:
                found = Solution(
                    outcome=Outcome.FEASIBLE,
                    objective=running.cbGet(GRB.Callback.MIPSOL_OBJ),
                    bound=running.cbGet(GRB.Callback.MIPSOL_OBJBND),
                    values=np.array(running.cbGetSolution(self._variables)),
                )
            with self.environment.giving_way():
                if found and request.on_solution:
                    request.on_solution(found)

        # The model keeps its callback, which would keep this program and so its licence for ever.
        watching = weakref.proxy(watch)
        model.optimize(lambda running, where: watching(running, where))
        return self._read()

    def _read(self) -> Solution:
        model = self._model
        if model.Status in (GRB.INFEASIBLE, GRB.INF_OR_UNBD):
            return Solution(outcome=Outcome.INFEASIBLE, bound=math.inf)
        optimal = model.Status == GRB.OPTIMAL
        if not optimal and model.Status not in _STOPPED:
            raise SolverError(f"Gurobi failed with status {model.Status}")
        bound = model.ObjBound if self._is_mip else model.ObjVal if optimal else -math.inf
        if not model.SolCount:
            return Solution(outcome=Outcome.STOPPED, bound=bound)
        return Solution(
            outcome=Outcome.OPTIMAL if optimal else Outcome.FEASIBLE,
            objective=model.ObjVal,
            bound=bound,
            values=np.array(model.getAttr("X", self._variables)),
            duals=np.array(model.getAttr("Pi", self._rows) if optimal and not self._is_mip else []),
            simplex_iterations=int(model.IterCount),
        )

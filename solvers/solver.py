"""The interface that both back ends offer. A back end is imported only when it is first used."""

from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np
from attrs import Factory, evolve, field, frozen

from ..domain import InputError, SolverError
from .deadline import Deadline
from .program import Basis, Floats, Ints, Outcome, Program, Solution

SOLVER_NAMES = ("highs", "gurobi")


@frozen(kw_only=True, eq=False)
class Request:
    """How to solve a program. All but the last two are for mixed-integer ones."""

    gap: float = 1e-9
    absolute_gap: float = 1e-6
    start: Floats | None = None
    """A solution to improve on. It may cover only the first columns, and the solver completes it."""
    max_nodes: int | None = None
    """Unlike a time limit, this stops at the same point on every machine."""
    target: float | None = None
    """Stop at a solution that costs no more."""
    lean: bool = False
    """Skip the costly heuristics and restarts, which do not pay on a program that is nearly solved."""
    needs_cuts: bool = False
    """Its relaxation is weak, so even a lean solve keeps the usual pool of cuts."""
    on_solution: Callable[[Solution], None] | None = None
    from_cold: bool = False
    """Forget the last basis. Presolve then does better than a warm start that is far off."""
    algorithm: Literal["simplex", "interior", "crossover"] = "simplex"
    """`interior` ends in the middle of the optima and leaves no basis; `crossover` goes on to a vertex."""


class LiveProgram(Protocol):
    """A program held in a solver. A linear one restarts from its last basis after a change."""

    def add_columns(
        self, cost: Floats, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]
    ) -> None:
        """`entries` are (row, column, value), with the new columns counted from 0."""

    def add_rows(
        self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats] | None = None
    ) -> None:
        """`entries` are (row, column, value), with the new rows counted from 0."""

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_row_bounds(self, rows: Ints, lower: Floats, upper: Floats) -> None: ...

    def set_costs(self, columns: Ints, cost: Floats) -> None: ...

    def basis(self, solution: Solution) -> Basis | None:
        """That of a linear program's latest solution, if the back end can go on from one."""

    def start_from(self, basis: Basis) -> None:
        """It may be that of a similar program, with too many or too few columns in it."""

    def solve(self, deadline: Deadline, request: Request | None = None) -> Solution: ...


def _known(_: object, __: object, name: str) -> None:
    if name not in SOLVER_NAMES:
        raise InputError(f"unknown solver {name!r}; choose {' or '.join(SOLVER_NAMES)}")


@frozen
class Solver:
    """A back end, and the deadline that all its solves keep. Each solve uses one thread."""

    name: str = field(default="highs", validator=_known)
    deadline: Deadline = Factory(Deadline)

    def within(self, seconds: float) -> "Solver":
        return evolve(self, deadline=self.deadline.within(seconds))

    def load(self, program: Program) -> LiveProgram:
        if self.name == "highs":
            from .highs import HighsProgram

            return HighsProgram(program)
        try:
            from .gurobi import GurobiProgram
        except ImportError as error:
            raise SolverError("Gurobi needs gurobipy: install recouple with its 'gurobi' extra") from error
        return GurobiProgram(program)

    def solve(self, program: Program, **request: Any) -> Solution:
        """Solve once. The keywords are the fields of `Request`."""
        if len(program.cost):
            return self.load(program).solve(self.deadline, Request(**request))
        if np.any(program.row_lower > 1e-9) or np.any(program.row_upper < -1e-9):
            return Solution(outcome=Outcome.INFEASIBLE)
        value, duals = program.offset, np.zeros(len(program.row_lower))
        return Solution(outcome=Outcome.OPTIMAL, objective=value, bound=value, duals=duals)

    def solve_model(self, model: Any, **request: Any) -> Solution:
        """Solve a Pyomo model that minimises, and load the solution into its variables."""
        from .pyomo_models import solve_model

        return solve_model(self, model, **request)

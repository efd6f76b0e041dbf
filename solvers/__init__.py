"""One small interface over HiGHS and Gurobi. Nothing else in recouple talks to a solver."""

from .deadline import Deadline
from .program import Basis, Floats, Ints, Outcome, Program, ProgramBuilder, Solution
from .solver import SOLVER_NAMES, LiveProgram, Request, Solver

__all__ = [
    "SOLVER_NAMES",
    "Basis",
    "Deadline",
    "Floats",
    "Ints",
    "LiveProgram",
    "Outcome",
    "Program",
    "ProgramBuilder",
    "Request",
    "Solution",
    "Solver",
]

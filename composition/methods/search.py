"""What the composition model asks of a method that solves one of its parts."""

from collections.abc import Sequence
from typing import Protocol

from ...solvers import Floats, Solver
from ..graph.subproblems import Incumbent, Subproblem
from .priced.search import WarmStart


class Search(Protocol):
    part: Subproblem
    best: Incumbent | None

    @property
    def bound(self) -> float: ...

    @property
    def warm_starts(self) -> Sequence[WarmStart]: ...

    @property
    def extra(self) -> Floats | None:
        """By arc of the part, the least by which a solution with it is above the bound."""

    def prepare(self, solver: Solver) -> None: ...

    def find_plan(self, solver: Solver, tolerance: float) -> None: ...

    def find_good_plan(self, solver: Solver, tolerance: float) -> None: ...

    def close(self, solver: Solver, tolerance: float) -> None: ...

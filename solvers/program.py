"""A linear or mixed-integer program as arrays, and its solution."""

import math
from collections.abc import Iterable
from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, field, frozen
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]


@frozen(kw_only=True, eq=False)
class Program:
    """Minimise `cost @ x + offset`. The matrix is given by its entries, each place at most once."""

    cost: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    row_lower: Floats
    row_upper: Floats
    entry_row: Ints
    entry_column: Ints
    entry_value: Floats
    offset: float = 0

    def with_columns(self, cost: Floats) -> "Program":
        """With more variables, which may take any value from 0 up, and are in no row yet."""
        more = 0, len(cost)
        return evolve(
            self,
            cost=np.concatenate([self.cost, cost]),
            lower=np.pad(self.lower, more),
            upper=np.pad(self.upper, more, constant_values=np.inf),
            integer=np.pad(self.integer, more),
        )

    def with_rows(self, lower: Floats, upper: Floats, entries: tuple[Ints, Ints, Floats]) -> "Program":
        """`entries` are (row, column, value), with the new rows counted from 0."""
        return evolve(
            self,
            row_lower=np.concatenate([self.row_lower, lower]),
            row_upper=np.concatenate([self.row_upper, upper]),
            entry_row=np.concatenate([self.entry_row, len(self.row_lower) + entries[0]]),
            entry_column=np.concatenate([self.entry_column, entries[1]]),
            entry_value=np.concatenate([self.entry_value, entries[2]]),
        )


class Outcome(Enum):
    OPTIMAL = "optimal"
    """Within the gap that was asked for."""
    FEASIBLE = "feasible"
    """Stopped early with a solution."""
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"
    """Stopped early with none."""


@frozen(kw_only=True, eq=False)
class Solution:
    outcome: Outcome
    objective: float = math.inf
    bound: float = -math.inf
    values: Floats = field(factory=lambda: np.zeros(0))
    duals: Floats = field(factory=lambda: np.zeros(0))
    """By row, for a linear program solved to optimality: reduced costs are `cost - duals @ matrix`."""

    simplex_iterations: int = 0

    @property
    def found(self) -> bool:
        return self.outcome in (Outcome.OPTIMAL, Outcome.FEASIBLE)


class Basis(NamedTuple):
    """Where the simplex method stands: a flag for each column, twice, and one for each row."""

    is_basic: NDArray[np.bool_]
    is_at_upper: NDArray[np.bool_]
    is_tight: NDArray[np.bool_]


class ProgramBuilder:
    """Writes a program one variable and one row at a time."""

    def __init__(self) -> None:
        self._columns: list[tuple[float, float, float, bool]] = []
        self._rows: list[tuple[float, float]] = []
        self._entries: dict[tuple[int, int], float] = {}

    def variable(
        self, *, cost: float = 0, lower: float = 0, upper: float = math.inf, integer: bool = False
    ) -> int:
        self._columns.append((cost, lower, upper, integer))
        return len(self._columns) - 1

    def row(
        self, terms: Iterable[tuple[int, float]] = (), *, lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """Add `lower <= sum(coefficient * variable) <= upper`, from (variable, coefficient) pairs."""
        row = len(self._rows)
        self._rows.append((lower, upper))
        for variable, coefficient in terms:
            self.add(row, variable, coefficient)
        return row

    def add(self, row: int, variable: int, coefficient: float) -> None:
        self._entries[row, variable] = self._entries.get((row, variable), 0) + coefficient

    def build(self, *, offset: float = 0) -> Program:
        columns = np.array(self._columns, dtype=float).reshape(-1, 4).T.copy()
        rows = np.array(self._rows, dtype=float).reshape(-1, 2).T.copy()
        places = np.array(list(self._entries), dtype=np.int64).reshape(-1, 2).T.copy()
        return Program(
            cost=columns[0],
            lower=columns[1],
            upper=columns[2],
            integer=columns[3] > 0,
            row_lower=rows[0],
            row_upper=rows[1],
            entry_row=places[0],
            entry_column=places[1],
            entry_value=np.array(list(self._entries.values()), dtype=float),
            offset=offset,
        )


def compress(major: Ints, minor: Ints, values: Floats, size: int) -> tuple[Ints, Ints, Floats]:
    """Entries in compressed form: where each of `size` lines starts, then their indices and values."""
    order = np.argsort(major, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(major, minlength=size))])
    return starts, minor[order], values[order]

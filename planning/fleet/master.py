"""The choice of fleet, given what is known so far about each scenario."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from attrs import fields_dict

from ...solvers import Floats, Ints, Program, ProgramBuilder, Solver
from .recourse import Relaxed, as_columns


class FleetChoice(NamedTuple):
    fleet: Floats
    estimates: Floats
    """By scenario, the cost that the master expects, unless it holds that one in full."""
    solutions: list[Ints]
    """Those of the scenarios that it holds in full."""


class FleetMaster:
    """A relaxation of the whole problem. With every scenario held in full, it is the single large MIP."""

    def __init__(
        self, programs: Sequence[Program], usage: Floats, prices: Floats, least: Floats, most: Floats
    ) -> None:
        self._programs, self._usage = programs, usage
        self._offset = -float(prices @ least)
        self._builder = builder = ProgramBuilder()
        self._fleet = [
            builder.variable(cost=price, lower=low, upper=high, integer=True)
            for price, low, high in zip(prices.tolist(), least.tolist(), most.tolist(), strict=True)
        ]
        self._estimates = [builder.variable(cost=1 / len(programs)) for _ in programs]
        self._exceeds: dict[tuple[int, float], int] = {}
        self.held: list[int] = []

    def add_slope(self, scenario: int, fleet: Floats, cut: Relaxed) -> None:
        terms = [(self._estimates[scenario], 1.0), *zip(self._fleet, (-cut.slope).tolist(), strict=True)]
        self._builder.row(terms, lower=cut.cost - float(cut.slope @ fleet))

    def add_step(self, scenario: int, fleet: Floats, bound: float) -> None:
        """A fleet with no more of any type than this one does no better."""
        escapes = [(self._exceeding(at, count), bound) for at, count in enumerate(fleet.tolist())]
        self._builder.row([(self._estimates[scenario], 1), *escapes], lower=bound)

    def _exceeding(self, at: int, count: float) -> int:
        if (at, count) not in self._exceeds:
            switch = self._exceeds[at, count] = self._builder.variable(upper=1, integer=True)
            self._builder.row([(self._fleet[at], 1), (switch, -count - 1)], lower=0)
        return self._exceeds[at, count]

    def solve(self, solver: Solver, **request: Any) -> tuple[float, FleetChoice | None]:
        """A bound on the whole problem, and the best choice found."""
        own = self._builder.build(offset=self._offset)
        solution = solver.solve(self._with_held(own), **request)
        if not solution.found:
            return solution.bound, None
        estimates = solution.values[self._estimates]
        blocks = solution.values[len(own.cost) :].reshape(len(self.held), self._usage.shape[1])
        fleet = solution.values[self._fleet].round() + 0.0
        return solution.bound, FleetChoice(fleet, estimates, list(map(as_columns, blocks)))

    def _with_held(self, own: Program) -> Program:
        """Append each held scenario's program, with rows that keep it within the fleet."""
        parts, rows, columns = [own], len(own.row_lower), len(own.cost)
        used_type, using = np.nonzero(self._usage)
        types = np.arange(len(self._fleet))
        for scenario in self.held:
            block = self._programs[scenario]
            fleet_rows = rows + len(block.row_lower)
            parts.append(
                Program(
                    cost=block.cost / len(self._programs),
                    lower=block.lower,
                    upper=block.upper,
                    integer=block.integer,
                    row_lower=np.r_[block.row_lower, np.full(len(types), -math.inf)],
                    row_upper=np.r_[block.row_upper, np.zeros(len(types))],
                    entry_row=np.r_[rows + block.entry_row, fleet_rows + used_type, fleet_rows + types],
                    entry_column=np.r_[columns + block.entry_column, columns + using, self._fleet],
                    entry_value=np.r_[block.entry_value, self._usage[used_type, using], -np.ones(len(types))],
                )
            )
            own.cost[self._estimates[scenario]] = 0
            rows, columns = fleet_rows + len(types), columns + len(block.cost)
        arrays = [name for name in fields_dict(Program) if name != "offset"]
        joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in arrays}
        return Program(**joined, offset=own.offset)

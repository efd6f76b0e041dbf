"""A fleet, and how it runs each scenario."""

from collections.abc import Mapping
from statistics import fmean
from typing import NamedTuple

from attrs import Factory, frozen

from ...domain.compositions import Composition
from ...domain.result import SolveStatus


class LineCall(NamedTuple):
    """One train of a line at one of its stops, in one direction. Trains and stops count from 0."""

    line: str
    train: int
    stop: int
    outbound: bool


class Movement(NamedTuple):
    """A run to the next stop, a turn at the end of a line, or units shunted from one train to another."""

    kind: str
    origin: LineCall
    destination: LineCall
    composition: Composition
    """Front first, as it leaves the origin."""


class Circulation(NamedTuple):
    """A cycle of movements, by their places in the operation, that `units` of a type begin each period."""

    type: str
    units: int
    movements: tuple[int, ...]


@frozen(kw_only=True, repr=False)
class Operation:
    """How one scenario is run. Amounts and costs are per period."""

    scenario: str
    movements: tuple[Movement, ...]
    circulations: tuple[Circulation, ...]
    units_needed: Mapping[str, int]
    shunting_moves: float
    seats_short: float
    shunting_cost: float
    running_cost: float
    shortage_cost: float

    @property
    def cost(self) -> float:
        return self.shunting_cost + self.running_cost + self.shortage_cost


@frozen(kw_only=True, repr=False)
class Sizing:
    """A fleet, with what it costs on one set of scenarios."""

    status: SolveStatus
    fleet: Mapping[str, int] = Factory(dict)
    """By type, the units already owned included."""
    purchase_weight: float = 1
    purchase_cost: float = 0
    """Before the weight."""
    operations: tuple[Operation, ...] = ()
    objective: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        """How far the objective may be above the optimum, as a share of it."""
        if self.objective is None or self.bound is None:
            return None
        return max(0.0, self.objective - self.bound) / max(self.objective, 1e-9)

    def expected(self, amount: str) -> float:
        """The mean of one attribute of the operations, such as `seats_short`."""
        return fmean(getattr(operation, amount) for operation in self.operations)

    def __repr__(self) -> str:
        if self.objective is None:
            return f"<Sizing {self.status}>"
        return f"<Sizing {self.status}, {dict(self.fleet)}, objective {self.objective:,.2f}>"

"""The solutions found so far. Scenarios differ only in their costs, so each solution suits them all."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solvers import Floats, Ints, Program
from .block import whole_units


class Best(NamedTuple):
    objective: float
    fleet: Floats
    solutions: list[Ints]


class KnownSolutions:
    """`rent` is what a unit beyond the fleet costs a scenario. With None there are no such units."""

    def __init__(
        self, programs: Sequence[Program], usage: Floats, prices: Floats, least: Floats, rent: Floats | None
    ) -> None:
        self._cost = np.array([program.cost for program in programs])
        self._usage, self._prices, self._least, self._rent = usage, prices, least, rent
        self._solutions: list[Ints] = []
        self._costs: list[Floats] = []
        self._units: list[Floats] = []
        self.best: Best | None = None

    @property
    def objective(self) -> float:
        return self.best.objective if self.best else math.inf

    def add(self, columns: Ints) -> None:
        self._solutions.append(columns)
        self._costs.append(self._cost[:, columns].sum(axis=1))
        self._units.append(whole_units(self._usage[:, columns].sum(axis=1)))

    def _priced(self, fleet: Floats) -> Floats:
        """By solution and scenario."""
        beyond = np.maximum(0, np.array(self._units) - fleet)
        rent = np.where(beyond.any(axis=1), math.inf, 0) if self._rent is None else beyond @ self._rent
        return np.array(self._costs) + rent[:, None]

    def costs(self, fleet: Floats) -> Floats:
        """By scenario, the least known cost with this fleet, rent included."""
        return self._priced(fleet).min(axis=0)

    def rents(self, scenario: int, fleet: Floats) -> bool:
        return bool((self._units[self._priced(fleet)[:, scenario].argmin()] > fleet).any())

    def assemble(self, fleet: Floats) -> None:
        """Make an answer of the solutions that suit this fleet best, and buy what they need."""
        for _ in range(2):
            chosen = self._priced(fleet).argmin(axis=0).tolist()
            fleet = np.max([self._least, *(self._units[at] for at in chosen)], axis=0)
            if self._rent is None and (fleet > self._least).any():
                return
            running = np.mean([self._costs[at][scenario] for scenario, at in enumerate(chosen)])
            objective = float(self._prices @ (fleet - self._least) + running)
            if objective < self.objective:
                self.best = Best(objective, fleet, [self._solutions[at] for at in chosen])

"""Finds the fleet by decomposition: only the fleet ties the scenarios together.

Each scenario may rent units at the price of buying them for all scenarios. That changes no optimum, and
gives every fleet a finite cost. The master learns of a scenario in three ways, all of them valid bounds:
slopes from its linear relaxation, steps from its integer program, and, for the few scenarios that decide
the size of the fleet, its whole program.
"""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import evolve

from ...solvers import Floats, Solver
from .block import ScenarioProgram, whole_units
from .known import KnownSolutions
from .line_plan import Scenario
from .master import FleetChoice, FleetMaster
from .recourse import RecourseTask, operate, relax
from .spreading import solve_each

_FIRST_NODES = 200
_CHEAP_COLUMNS = 8000
"""The master can take in so many more at once; beyond that, it at most doubles."""


class FleetSearch:
    """`least` is the fleet already owned. With `prices` of None, it is all that there is."""

    def __init__(
        self,
        block: ScenarioProgram,
        scenarios: Sequence[Scenario],
        prices: Floats | None,
        least: Floats,
        solver: Solver,
        pool: Executor | None,
        on_progress: Callable[[float, float], None],
    ) -> None:
        self._usage, self._least, self._solver = block.usage, least, solver
        self._pool, self._on_progress = pool, on_progress
        self._gap = min(block.network.plan.settings.fleet.gap, 0.999)
        self._rent = None if prices is None else prices * len(scenarios)
        most = least if prices is None else np.full(len(least), math.inf)
        prices = np.zeros(len(least)) if prices is None else prices
        self._everyone = range(len(scenarios))
        self.bound = 0.0
        self._tried: set[tuple[float, ...]] = set()
        self._first_part = solver.deadline.within(solver.deadline.remaining_s / 3)

        programs = [block.for_scenario(scenario) for scenario in scenarios]
        self.known = KnownSolutions(programs, block.usage, prices, least, self._rent)
        plain = block.without_shunting(
            np.mean([each.cost for each in programs], axis=0) + prices @ block.usage
        )
        self.known.add(plain)
        self.known.assemble(least)
        if self._rent is not None:
            # No column is needed that alone costs more than this solution with all its units rented.
            rented = self._rent @ whole_units(block.usage[:, plain].sum(axis=1))
            programs = [
                evolve(
                    each, upper=np.where(each.cost > each.cost[plain].sum() + rented + 1e-6, 0, each.upper)
                )
                for each in programs
            ]
        self._programs = programs
        self._master = FleetMaster(programs, block.usage, prices, least, most)

    @property
    def _allowed(self) -> float:
        return max(self._gap * self.bound, 1e-5)

    @property
    def _needs_an_answer(self) -> bool:
        """Under a time limit, a good fleet comes before a better bound."""
        return self._first_part.passed and not self._tried

    def _is_done(self) -> bool:
        self._on_progress(self.known.objective, self.bound)
        return self.bound >= self.known.objective * (1 - self._gap) - 1e-5 or self._solver.deadline.passed

    def direct(self) -> None:
        self._master.held = list(self._everyone)
        self._choose(gap=self._gap)

    def evaluate(self) -> None:
        """With the fleet given, the scenarios have nothing to do with each other."""
        fleet, max_nodes = self._least, _FIRST_NODES
        bounds = np.zeros(len(self._everyone))
        for at, cut in self._each(relax, self._everyone, fleet):
            bounds[at] = cut.cost if cut else 0
        self.bound = float(bounds.mean())
        while not self._is_done():
            open_ = np.flatnonzero(self.known.costs(fleet) - bounds > self._allowed).tolist()
            for at, bound in self._operate(open_, fleet, self._allowed / 2, max_nodes).items():
                bounds[at] = max(bounds[at], bound)
            self.bound = float(bounds.mean())
            self.known.assemble(fleet)
            if not open_ or max_nodes > 10**8:
                return
            max_nodes *= 5

    def decomposed(self) -> None:
        assert self.known.best is not None
        master, count = self._master, len(self._everyone)
        self._add_slopes(self.known.best.fleet)
        sloped, tried = {tuple(self.known.best.fleet)}, self._tried
        hardest_first: list[int] = []
        while not self._is_done():
            share = max(1 / 6, (len(master.held) / count) ** 4) if master.held else 1 / 50
            choice = self._choose(absolute_gap=share * self._allowed)
            if choice is None or self._is_done() or len(master.held) == count:
                return
            fleet, point = choice.fleet, tuple(choice.fleet)
            if point not in sloped:
                sloped.add(point)
                costs = self._add_slopes(fleet)
                missed = sum(max(0, costs[at] - choice.estimates[at]) for at in costs) / count
                is_hurried = self._needs_an_answer and len(sloped) > 2 * len(fleet)
                if missed > self._allowed / 6 and not is_hurried:
                    continue
            if not hardest_first and not self._needs_an_answer:
                # The scenarios that decide the fleet are those that a slightly smaller one hurts most.
                costs = self._add_slopes(0.9 * fleet)
                hardest_first = sorted(self._everyone, key=lambda at: -costs.get(at, 0))
            free = [at for at in hardest_first or self._everyone if at not in master.held]
            is_stuck = point in tried
            misfit = None if is_stuck else self._try(choice, free)
            self.known.assemble(fleet)
            if misfit is not None:
                master.held.append(misfit)
            elif tried:
                master.held += self._least_understood(choice, free, at_least=1 if is_stuck else 0)
            if misfit is None:
                tried.add(point)

    def _least_understood(self, choice: FleetChoice, scenarios: list[int], at_least: int) -> list[int]:
        """Those whose costs the master underrates most, until what it misses in the rest fits the gap."""
        excess = np.maximum(0, self.known.costs(choice.fleet) - choice.estimates)
        worst_first = sorted(scenarios, key=lambda at: -excess[at])
        missed = np.cumsum(excess[worst_first][::-1]) / len(self._everyone)
        wanted = int((missed > self._allowed).sum())
        affordable = max(1, len(self._master.held), _CHEAP_COLUMNS // self._usage.shape[1])
        return worst_first[: max(at_least, min(wanted, affordable))]

    def _try(self, choice: FleetChoice, scenarios: list[int]) -> int | None:
        """Run scenarios on the chosen fleet, but stop at one that needs more units, and return that."""
        fleet, tolerance, size = choice.fleet, self._allowed / 4, max(2, len(self._everyone) // 20)
        excess = self.known.costs(fleet) - choice.estimates
        waiting = [at for at in scenarios if excess[at] > tolerance]
        for start, end in pairwise([0, size, 2 * size, 4 * size, 8 * size, None]):
            batch = waiting[start:end]
            for at, bound in self._operate(batch, fleet, tolerance, _FIRST_NODES).items():
                self._master.add_step(at, fleet, bound)
            excess = self.known.costs(fleet) - choice.estimates
            misfits = [at for at in batch if excess[at] > tolerance and self.known.rents(at, fleet)]
            if misfits and not self._needs_an_answer:
                return max(misfits, key=excess.__getitem__)
        return None

    def _choose(self, **request: Any) -> FleetChoice | None:
        bound, choice = self._master.solve(self._solver, **request)
        self.bound = max(self.bound, bound)
        if choice and choice.solutions:
            for columns in choice.solutions:
                self.known.add(columns)
            self.known.assemble(choice.fleet)
        return choice

    def _add_slopes(self, fleet: Floats) -> dict[int, float]:
        free = [at for at in self._everyone if at not in self._master.held]
        cuts = {at: cut for at, cut in self._each(relax, free, fleet) if cut}
        for at, cut in cuts.items():
            self._master.add_slope(at, fleet, cut)
        return {at: cut.cost for at, cut in cuts.items()}

    def _operate(
        self, scenarios: Sequence[int], fleet: Floats, tolerance: float, max_nodes: int
    ) -> dict[int, float]:
        answers = self._each(operate, scenarios, fleet, tolerance=tolerance, max_nodes=max_nodes)
        for _, found in answers:
            if found.columns is not None:
                self.known.add(found.columns)
        return {at: found.bound for at, found in answers}

    def _each(
        self, work: Callable[[RecourseTask, Solver], Any], scenarios: Sequence[int], fleet: Floats, **how: Any
    ) -> list:
        if self._solver.deadline.passed:
            return []
        tasks = [
            RecourseTask(program=self._programs[at], usage=self._usage, fleet=fleet, rent=self._rent, **how)
            for at in scenarios
        ]
        return list(zip(scenarios, solve_each(work, tasks, self._solver, self._pool), strict=False))

"""Farina et al.'s heuristic: the largest surplus serves the largest deficit, one train at a time."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from ...domain import UnitType
from ...solvers import Deadline
from .paths import PathSearchTimeout, quickest
from .problem import ErrandService, Load, LoadedPath, RebalancingProblem
from .slots import Slots


def greedy(problem: RebalancingProblem, deadline: Deadline) -> list[LoadedPath]:
    runs: list[LoadedPath] = []
    with suppress(PathSearchTimeout):
        for run in _runs(problem, deadline):
            runs.append(run)
    return runs


def _runs(problem: RebalancingProblem, deadline: Deadline) -> Iterator[LoadedPath]:
    slots, left = problem.slots, list(problem.units)

    def largest_first(sign: int) -> list[list[int]]:
        return sorted(problem.groups(sign).values(), key=lambda group: -sum(left[at] for at in group))

    for surpluses in largest_first(1):
        for deficits in largest_first(-1):
            services = list(problem.services(surpluses, deficits))
            while run := _fullest(problem, slots, services, left, deadline):
                yield run
                slots = slots.beside(run.path)
                for (surplus, deficit), units in run.load.items():
                    left[surplus] -= units
                    left[deficit] -= units


def _fullest(
    problem: RebalancingProblem,
    slots: Slots,
    services: Sequence[ErrandService],
    left: Sequence[int],
    deadline: Deadline,
) -> LoadedPath | None:
    loads = [(service, _fill(problem, service, list(left))) for service in services]
    for service, load in sorted(loads, key=lambda option: -sum(option[1].values())):
        if load and (path := quickest(slots, service.errand, deadline).path):
            return LoadedPath(path, load)
    return None


def _fill(problem: RebalancingProblem, service: ErrandService, left: list[int]) -> Load:
    load = {}
    train: list[UnitType] = []
    for surplus, deficit in service.transfers:
        unit = problem.types[surplus]
        if units := min(left[surplus], left[deficit], problem.fitting(unit, train)):
            load[surplus, deficit] = units
            train += [unit] * units
            left[surplus] -= units
            left[deficit] -= units
    return load

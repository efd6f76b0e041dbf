"""Farina et al.'s heuristic: the largest surplus serves the largest deficit, one train at a time."""

from collections.abc import Callable, Sequence
from contextlib import suppress

from ...domain import UnitType
from ...solvers import Deadline
from .paths import Errand, PathSearchTimeout, quickest
from .problem import ErrandService, Load, LoadedPath, RebalancingProblem
from .slots import Slots

Finder = Callable[[Slots, Errand, Load], LoadedPath | None]
"""Gives a train on the errand with this load, or a part of it."""


def greedy(problem: RebalancingProblem, deadline: Deadline) -> list[LoadedPath]:
    def find(slots: Slots, errand: Errand, load: Load) -> LoadedPath | None:
        path = quickest(slots, errand, deadline).path
        return LoadedPath(path, load) if path else None

    return completed(problem, [], find)


def completed(problem: RebalancingProblem, given: Sequence[LoadedPath], find: Finder) -> list[LoadedPath]:
    """The given trains, and more for what they leave, until the time is up."""
    runs, slots, left = list(given), problem.slots_beside(given), problem.units_left(given)

    def largest_first(sign: int) -> list[list[int]]:
        return sorted(problem.groups(sign).values(), key=lambda group: -sum(left[at] for at in group))

    with suppress(PathSearchTimeout):
        for surpluses in largest_first(1):
            for deficits in largest_first(-1):
                services = list(problem.services(surpluses, deficits))
                while run := _fullest(problem, slots, services, left, find):
                    runs.append(run)
                    slots, left = slots.beside(run.path), problem.units_left(runs)
    return runs


def _fullest(
    problem: RebalancingProblem,
    slots: Slots,
    services: Sequence[ErrandService],
    left: Sequence[int],
    find: Finder,
) -> LoadedPath | None:
    loads = [(service, _fill(problem, service, list(left))) for service in services]
    for service, load in sorted(loads, key=lambda option: -sum(option[1].values())):
        if load and (run := find(slots, service.errand, load)):
            return run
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
    return problem.allowed_part(load)

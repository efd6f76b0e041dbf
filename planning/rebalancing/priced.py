"""The default method: quickest paths, an assignment over them, and detail only for trains that clash."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import product

from ...solvers import Deadline, Solver
from .assignment import AssignedErrand, assign
from .greedy import greedy
from .paths import EFFORT, Errand, PathSearchTimeout, Quickest, quickest
from .problem import Answer, LoadedPath, RebalancingProblem
from .slots import Slots, duration
from .timed_network import TimedNetwork

_ORDERS = 4


def solve_priced(problem: RebalancingProblem, solver: Solver) -> Answer:
    slots, deadline = problem.slots, solver.deadline
    best, bound = greedy(problem, deadline), 0.0
    pairs = product(problem.groups(1).values(), problem.groups(-1).values())
    services = [service for pair in pairs for service in problem.services(*pair)]
    with suppress(PathSearchTimeout):
        errands = dict.fromkeys(service.errand for service in services)
        alone = {errand: quickest(slots, errand, deadline) for errand in errands}
        effort = dict.fromkeys(errands, EFFORT)
        clashing: dict[Errand, TimedNetwork] = {}
        while not deadline.passed:
            services = [service for service in services if alone[service.errand].least < math.inf]
            choices, least = assign(problem, services, alone, clashing, solver)
            bound = max(bound, least)
            # Trains that the assignment timed go first, so any that loses time is one that it did not.
            order = sorted(choices, key=lambda choice: choice.path is None)
            held_up: set[Errand] = set()
            for _ in range(_ORDERS):
                runs, losers = _lay(slots, order, alone, deadline)
                best = min(best, runs, key=problem.cost)
                if problem.cost(best) < bound + 1 - 1e-3:
                    return Answer(best, problem.cost(best))
                held_up |= {choice.errand for choice in losers if choice.path is None}
                order = [*losers, *(choice for choice in order if not any(choice is c for c in losers))]
            if not held_up:
                break
            for errand in sorted(held_up):
                if not alone[errand].is_proven:
                    effort[errand] *= 4
                    alone[errand] = quickest(slots, errand, deadline, effort[errand])
                    continue
                steps = int(alone[errand].least)
                lost = clashing[errand].longest - steps if errand in clashing else 0
                clashing[errand] = TimedNetwork(slots, errand, steps + 2 * lost + max(1, slots.headway))
    return Answer(best, bound)


def _lay(
    slots: Slots, order: Sequence[AssignedErrand], alone: Mapping[Errand, Quickest], deadline: Deadline
) -> tuple[list[LoadedPath], list[AssignedErrand]]:
    """Give each train in turn the best path that is left. Also returns those that lose time, or find none."""
    runs, losers = [], []
    for choice in order:
        path, steps = (choice.path, duration(choice.path)) if choice.path else alone[choice.errand]
        if path and not slots.allows(path):
            path = quickest(slots, choice.errand, deadline).path
        if path:
            runs.append(LoadedPath(path, choice.load))
            slots = slots.beside(path)
        if not path or duration(path) > steps:
            losers.append(choice)
    return runs, losers

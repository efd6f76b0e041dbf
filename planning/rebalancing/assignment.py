"""Which trains run with which units, if each gets its quickest path unless it is known to clash."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from ...solvers import ProgramBuilder, Solver
from .paths import Errand, Quickest
from .problem import ErrandService, Load, RebalancingProblem
from .slots import Path
from .timed_network import TimedNetwork, TrackUse, path_taken


class AssignedErrand(NamedTuple):
    errand: Errand
    load: Load
    path: Path | None
    """Set if the assignment timed the train itself, clear of the others that it timed."""


def assign(
    problem: RebalancingProblem,
    services: Sequence[ErrandService],
    alone: Mapping[Errand, Quickest],
    clashing: Mapping[Errand, TimedNetwork],
    solver: Solver,
) -> tuple[list[AssignedErrand], float]:
    """The best choice, and its cost, which no real answer can beat."""
    builder = ProgramBuilder()
    track_use = TrackUse(builder, problem.slots)
    served = [builder.row(upper=units) for units in problem.units]
    trains = []
    for service in services:
        errand, before = service.errand, None
        for _ in range(problem.trains_needed(service.transfers)):
            cost = 0 if errand in clashing else alone[errand].least
            runs = builder.variable(cost=cost, upper=1, integer=True)
            if before is not None:
                builder.row([(runs, 1), (before, -1)], upper=0)
            before = runs
            hops = track_use.add_train(clashing[errand], runs) if errand in clashing else {}
            trains.append((errand, _add_load(builder, problem, service, runs, served), hops))
    track_use.keep_apart()
    solution = solver.solve(builder.build(offset=problem.cost([])), gap=0, absolute_gap=0.5, lean=True)
    choices = []
    for errand, carried, hops in trains if solution.found else ():
        if load := {
            pair: units for pair, at in carried.items() if (units := round(float(solution.values[at])))
        }:
            choices.append(AssignedErrand(errand, load, path_taken(hops, solution.values)))
    return choices, solution.bound


def _add_load(
    builder: ProgramBuilder,
    problem: RebalancingProblem,
    service: ErrandService,
    runs: int,
    served: Sequence[int],
) -> dict[tuple[int, int], int]:
    carried = {}
    carriages = builder.row([(runs, -problem.max_carriages)], upper=0)
    length = builder.row([(runs, -(problem.max_length_m or 0))], upper=0)
    for surplus, deficit in service.transfers:
        unit = problem.types[surplus]
        most = min(problem.units[surplus], problem.units[deficit], problem.fitting(unit))
        units = carried[surplus, deficit] = builder.variable(
            cost=-problem.unit_weight, upper=most, integer=True
        )
        builder.row([(units, 1), (runs, -most)], upper=0)
        builder.add(served[surplus], units, 1)
        builder.add(served[deficit], units, 1)
        builder.add(carriages, units, unit.carriages)
        if problem.max_length_m is not None and unit.length_m:
            builder.add(length, units, unit.length_m)
    if problem.max_units is not None:
        builder.row([*((units, 1) for units in carried.values()), (runs, -problem.max_units)], upper=0)
    if problem.make_ups is not None:
        _add_make_ups(builder, problem, problem.make_ups.values(), carried, runs)
    return carried


def _add_make_ups(
    builder: ProgramBuilder,
    problem: RebalancingProblem,
    make_ups: Iterable[Mapping[str, int]],
    carried: Mapping[tuple[int, int], int],
    runs: int,
) -> None:
    """A train that runs carries exactly one of them."""
    of_type = {
        name: builder.row(lower=0, upper=0) for name in sorted({problem.rows[s].type for s, _ in carried})
    }
    for (surplus, _), units in carried.items():
        builder.add(of_type[problem.rows[surplus].type], units, 1)
    one = builder.row([(runs, -1)], lower=0, upper=0)
    for make_up in make_ups:
        if make_up.keys() <= of_type.keys():
            chosen = builder.variable(upper=1, integer=True)
            builder.add(one, chosen, 1)
            for name, count in make_up.items():
                builder.add(of_type[name], chosen, -count)

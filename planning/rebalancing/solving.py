"""Schedule the empty trains that put the fleet back in balance."""

import math
import time
from collections.abc import Iterable, Mapping, Sequence
from threading import Event
from typing import Any, get_args

from attrs import evolve

from ...domain import InputError, Instance, Result, Settings, VerificationError
from ...instances.validation.instance import check_instance
from ...solvers import Deadline, Solver
from .check import verify_rebalancing
from .fitting import fit_stations
from .greedy import greedy
from .off_balances import check_given, derive, uneven
from .priced import solve_priced
from .problem import Answer, LoadedPath, RebalancingProblem
from .reasons import unbalanced
from .slots import Path
from .stations import FittedEnd
from .values import Call, EmptyTrain, OffBalance, RebalanceMethod, Rebalancing, has_station_check

_NOT_PROVEN = (
    "Some trains did not fit their stations, and were given other slots one by one or left out. "
    "The bounds do not count the stations, so the answer may still be the best."
)


def rebalance(
    instance: Instance,
    off_balances: Result | Iterable[OffBalance],
    *,
    settings: Settings | Mapping[str, Any] | None = None,
    method: RebalanceMethod = "priced",
    solver: str = "highs",
    time_limit_s: float | None = None,
    cancel: Event | None = None,
) -> Rebalancing:
    """Leave as few units off balance as possible, then take the least running and dwelling time.

    `off_balances` is a reschedule's result, or the surpluses and deficits themselves. The timetable in force
    is that of the reschedule, or else that of the instance's plan. `settings` takes the place of the
    instance's, or changes them as in `{"rebalance.headway_min": 2}`. By the physical rules, each train's
    start and end must also fit the tracks and drivers of those stations.

    `method` is `priced` (column generation, the default), `direct` (the whole MILP), `lazy` (the MILP, with
    conflicts added as they arise) or `greedy`. `solver` is `highs` (the default) or `gurobi`. After
    `time_limit_s` seconds (by default never), or once `cancel` is set, the best answer so far is returned.
    """
    started = time.monotonic()
    if method not in get_args(RebalanceMethod):
        raise InputError(f"unknown method {method!r}; choose one of {', '.join(get_args(RebalanceMethod))}")
    if time_limit_s is not None and not time_limit_s >= 0:
        raise InputError(f"time_limit_s is {time_limit_s}; it must be 0 or more")
    backend = Solver(solver, Deadline(time_limit_s, *([cancel] if cancel else [])))
    check_instance(instance)
    if not isinstance(settings, Settings):
        settings = instance.settings.updated(settings or {})
    if isinstance(off_balances, Result):
        source, plan, rows = off_balances, off_balances.plan, derive(instance, off_balances, settings)
    else:
        source, plan, rows = None, instance.plan, [row for row in off_balances if row.units]
        check_given(instance, rows, settings)

    problem = RebalancingProblem(instance, plan, rows, settings)
    answer = _solve(problem, method, backend)
    runs, ends, refusals = sorted(answer.runs or (), key=_by_departure), {}, {}
    if has_station_check(settings, source):
        runs, ends, refusals = fit_stations(instance, plan, settings, problem, runs, backend)
    bound = min(math.ceil(max(0, answer.bound) - 1e-3), problem.cost(runs))
    proven = answer.runs is not None and bound == problem.cost(runs)
    order = sorted(range(len(runs)), key=lambda at: _by_departure(runs[at]))
    trains = tuple(_train(problem, runs[at], ends.get(at, ()), f"E{n}") for n, at in enumerate(order, 1))
    moved = sum(len(train.units) for train in trains)
    most_moved = min(problem.spare - bound // problem.unit_weight, sum(problem.units) - problem.spare)
    cause = ", since failed units have left the stock" if source and _has_failures(source) else ""
    result = Rebalancing(
        status="no_plan" if answer.runs is None else "optimal" if proven else "feasible",
        settings=settings,
        off_balances=tuple(rows),
        trains=trains,
        unbalanced=tuple(unbalanced(problem, runs, refusals, proven, backend.deadline)),
        objective=sum(train.arrival - train.departure for train in trains) / 60,
        bound=max(0, bound - problem.unit_weight * (problem.spare - moved)) * problem.slots.step_s / 60,
        unbalanced_bound=sum(problem.units) - 2 * most_moved,
        reschedule=source,
        notes=(
            *(f"T{text[1:]}{cause}." for text in uneven(rows).values()),
            *([_NOT_PROVEN] if refusals and not proven else []),
        ),
        method=method,
        solver=solver,
    )
    if violations := verify_rebalancing(instance, result):
        listed = "\n".join(violations[:10])
        raise VerificationError(
            f"the empty trains failed their independent check, so are withheld:\n{listed}"
        )
    return evolve(result, seconds=time.monotonic() - started)


def _has_failures(result: Result) -> bool:
    return bool(result.plan and result.plan.disruption and result.plan.disruption.failures)


def _solve(problem: RebalancingProblem, method: RebalanceMethod, solver: Solver) -> Answer:
    if method == "priced":
        return solve_priced(problem, solver)
    if method == "greedy":
        return Answer(greedy(problem, solver.deadline))
    from .direct import solve_direct

    return solve_direct(problem, solver, lazy=method == "lazy")


def _by_departure(run: LoadedPath) -> tuple[int, Path]:
    return run.path[0].departure, run.path


def _train(problem: RebalancingProblem, run: LoadedPath, ends: Sequence[FittedEnd], name: str) -> EmptyTrain:
    clock = problem.slots.time
    calls = (
        Call(station=s.station, arrival=clock(s.arrival), departure=clock(s.departure)) for s in run.path
    )
    return EmptyTrain(
        name=name,
        units=problem.units_of(run.load),
        calls=tuple(calls),
        moves=tuple(evolve(end.move, trip=name, train=name) for end in ends),
        placements=tuple(evolve(end.placement, trip=name) for end in ends if end.placement),
    )

"""Sizes a fleet, and answers the questions around it."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from threading import Event
from typing import Any

import numpy as np
from attrs import evolve

from ...composition import Method
from ...domain import InputError, VerificationError
from ...domain.result import OPTIMAL_GAP
from ...solvers import Deadline, Solver
from .answer import Sizing
from .block import ScenarioProgram
from .cases import MAIN, Case, Questions, cases_of
from .check import verify_fleet
from .line_plan import LinePlan
from .network import ServiceNetwork
from .result import FleetResult
from .search import FleetSearch
from .settings import FleetSettings
from .timetabled import size_timetabled
from .validation import check_line_plan


def size_fleet(
    plan: LinePlan,
    *,
    settings: FleetSettings | Mapping[str, Any] | None = None,
    fleet: Mapping[str, int] | None = None,
    unseen: int = 0,
    against_mean: bool = False,
    purchase_weights: Sequence[float] = (),
    timetabled_line: str | None = None,
    method: Method = "priced",
    solver: str = "highs",
    time_limit_s: float | None = None,
    cancel: Event | None = None,
    pool: Executor | None = None,
    on_progress: Callable[[str, float, float], None] | None = None,
) -> FleetResult:
    """Find the fleet of least expected cost or, given a `fleet` of units by type, what that one costs.

    `unseen` (0) also runs the fleet on so many new scenarios. `against_mean` compares it with the fleet for
    mean demand. `purchase_weights` sizes it again at each weight. `timetabled_line` sets both models beside a
    timetable on one line. `settings` takes the place of the plan's, or changes them.

    `method` is `priced` (the default), which decomposes by scenario, or `direct`. `solver` is `highs` (the
    default) or `gurobi`. After `time_limit_s` seconds (by default never), or once `cancel` is set, the best
    answer so far is returned. Scenarios are solved in `pool`, or by default in this thread. `on_progress`
    gets the case's name, its best objective and its bound.
    """
    started, deadline = time.monotonic(), Deadline(time_limit_s, *filter(None, [cancel]))
    if method not in ("priced", "direct"):
        raise InputError(f"unknown method {method!r}; choose priced or direct")
    if time_limit_s is not None and not time_limit_s >= 0:
        raise InputError(f"time_limit_s is {time_limit_s}; it must be 0 or more")
    if not isinstance(settings, FleetSettings):
        settings = plan.settings.updated(settings or {})
    plan = evolve(plan, settings=settings)
    check_line_plan(plan)
    asked = Questions(
        fleet=fleet,
        unseen=unseen,
        against_mean=against_mean,
        purchase_weights=tuple(purchase_weights),
        timetabled_line=timetabled_line,
    )
    cases, answers = cases_of(plan, asked), {}
    for at, (name, case) in enumerate(cases.items()):
        # The main question may take half of the time, and the others share what it leaves.
        shares = min(2, len(cases)) if name == MAIN else len(cases) - at
        limited = Solver(solver, deadline.within(deadline.remaining_s / shares))
        given = answers[case.fleet_of].fleet if case.fleet_of else fleet
        if name != MAIN and (deadline.passed or (case.fleet_of and not given)):
            answers[name] = Sizing(status="no_plan")
        elif case.kind == "timetable":
            answers[name] = size_timetabled(case.plan, case.scenarios[0], limited, method)
        else:
            report = partial(on_progress or (lambda *_: None), name)
            answers[name] = _answer(case, given or {}, method, limited, pool, report)
    owned = {unit.name: unit.count for unit in plan.unit_types}
    result = FleetResult(
        cases=answers, settings=settings, questions=asked, owned=owned, method=method, solver=solver
    )
    if faults := verify_fleet(plan, result):
        listed = "\n".join(faults[:10])
        raise VerificationError(f"the fleet failed its independent check, so it is withheld:\n{listed}")
    return evolve(result, seconds=time.monotonic() - started)


def _answer(
    case: Case,
    given: Mapping[str, int],
    method: Method,
    solver: Solver,
    pool: Executor | None,
    report: Callable[[float, float], None],
) -> Sizing:
    block, weight, types = (
        ScenarioProgram(ServiceNetwork(case.plan)),
        case.plan.settings.cost.purchase,
        case.plan.unit_types,
    )
    owned = np.array([unit.count for unit in types], dtype=float)
    prices = np.array([unit.cost for unit in types], dtype=float)
    if case.kind == "size":
        spent = 0.0
        search = FleetSearch(block, case.scenarios, weight * prices, owned, solver, pool, report)
    else:
        fleet = np.array([given.get(unit.name, 0) for unit in types], dtype=float)
        spent = weight * float(prices @ np.maximum(0, fleet - owned))
        search = FleetSearch(
            block,
            case.scenarios,
            None,
            fleet,
            solver,
            pool,
            lambda best, low: report(spent + best, spent + low),
        )
    if method == "direct":
        search.direct()
    elif case.kind == "size":
        search.decomposed()
    else:
        search.evaluate()
    if search.known.best is None:
        return Sizing(status="infeasible" if search.bound == math.inf else "no_plan", purchase_weight=weight)
    objective, fleet, solutions = search.known.best
    objective, bound = spent + objective, spent + min(search.bound, objective)
    return Sizing(
        status="optimal" if objective - bound <= max(OPTIMAL_GAP * objective, 1e-4) else "feasible",
        fleet=block.by_type(fleet),
        purchase_weight=weight,
        purchase_cost=float(prices @ np.maximum(0, fleet - owned)),
        operations=tuple(map(block.operation, case.scenarios, solutions)),
        objective=objective,
        bound=bound,
    )

"""The independent check of a fleet study. It works from the line plan, and uses none of the models."""

import math
from collections.abc import Iterator
from statistics import fmean

from attrs import evolve

from .answer import Sizing
from .cases import Case, cases_of
from .check_operation import PeriodicCheck, TimetableCheck, differs
from .line_plan import LinePlan
from .result import FleetResult


def verify_fleet(plan: LinePlan, result: FleetResult) -> list[str]:
    """Every rule that an answer breaks, and every figure that its movements do not bear out."""
    cases = cases_of(evolve(plan, settings=result.settings), result.questions)
    if set(cases) != set(result.cases):
        return [f"the cases are {', '.join(result.cases)}, but the questions give {', '.join(cases)}"]
    faults = []
    if dict(result.owned) != {unit.name: unit.count for unit in plan.unit_types}:
        faults.append("the fleet already owned is not that of the line plan")
    for name, case in cases.items():
        sizing = result.cases[name]
        if sizing.status not in ("optimal", "feasible"):
            continue
        faults += [f"{name}: {fault}" for fault in _faults(case, sizing)]
        given = result.cases[case.fleet_of].fleet if case.fleet_of else result.questions.fleet or {}
        if case.kind == "evaluate" and any(given.get(unit, 0) != n for unit, n in sizing.fleet.items()):
            faults.append(f"{name}: its fleet is not the one to evaluate")
    return faults


def _faults(case: Case, sizing: Sizing) -> Iterator[str]:
    types, weight = case.plan.unit_types, case.plan.settings.cost.purchase
    if sorted(each.scenario for each in sizing.operations) != sorted(each.name for each in case.scenarios):
        yield "it does not run each scenario once"
        return
    if set(sizing.fleet) != {unit.name for unit in types}:
        yield "its fleet does not list the line plan's unit types"
        return
    check = (TimetableCheck if case.kind == "timetable" else PeriodicCheck)(case.plan)
    scenarios = {scenario.name: scenario for scenario in case.scenarios}
    for operation in sizing.operations:
        faults = list(check.faults(scenarios[operation.scenario], operation))
        faults += [
            f"it needs {needed} of {name}, and the fleet has {sizing.fleet.get(name, 0)}"
            for name, needed in operation.units_needed.items()
            if needed > sizing.fleet.get(name, 0)
        ]
        yield from (f"scenario {operation.scenario}: {fault}" for fault in faults)
    purchase = sum(unit.cost * max(0, sizing.fleet[unit.name] - unit.count) for unit in types)
    objective = weight * purchase + fmean(operation.cost for operation in sizing.operations)
    yield from differs("purchase_weight", sizing.purchase_weight, weight)
    yield from differs("purchase_cost", sizing.purchase_cost, purchase)
    yield from differs("the objective", math.nan if sizing.objective is None else sizing.objective, objective)
    if sizing.bound is not None and sizing.bound > objective * (1 + 1e-6) + 1e-6:
        yield f"the bound, {sizing.bound:g}, is above the objective"
    if (
        sizing.status == "optimal"
        and sizing.bound is not None
        and objective - sizing.bound > 1e-4 * (objective + 1)
    ):
        yield "it is called optimal, but its bound does not prove that"

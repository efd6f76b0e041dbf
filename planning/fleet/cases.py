"""The questions of a fleet study. Each is a line plan with scenarios, and has a name in the result."""

from collections.abc import Mapping
from numbers import Integral
from typing import Literal, NamedTuple

from attrs import evolve, field, frozen

from ...domain import InputError
from ...domain.errors import nearest
from .line_plan import LinePlan, Scenario
from .scenarios import mean_scenario, planning_scenarios, unseen_scenarios
from .settings import MAX_SCENARIOS

MAIN = "main"


@frozen(kw_only=True)
class Questions:
    """The keywords of `size_fleet` that say what to study."""

    fleet: Mapping[str, int] | None = None
    unseen: int = 0
    against_mean: bool = False
    purchase_weights: tuple[float, ...] = field(default=(), converter=tuple[float, ...])
    timetabled_line: str | None = None


class Case(NamedTuple):
    plan: LinePlan
    scenarios: tuple[Scenario, ...]
    kind: Literal["size", "evaluate", "timetable"] = "size"
    fleet_of: str | None = None
    """The case whose fleet is evaluated; None for the one that the user gave."""


def cases_of(plan: LinePlan, asked: Questions) -> dict[str, Case]:
    _check(plan, asked)
    seen, unseen = planning_scenarios(plan), unseen_scenarios(plan, asked.unseen)
    cases = {MAIN: Case(plan, seen, "size" if asked.fleet is None else "evaluate")}
    if unseen:
        cases["unseen"] = Case(plan, unseen, "evaluate", MAIN)
    if asked.against_mean:
        cases["mean_demand"] = Case(plan, (mean_scenario(seen),))
        cases["mean_fleet"] = Case(plan, seen, "evaluate", "mean_demand")
        if unseen:
            cases["mean_fleet_unseen"] = Case(plan, unseen, "evaluate", "mean_demand")
    if asked.timetabled_line is not None:
        (line,) = (line for line in plan.lines if line.name == asked.timetabled_line)
        alone = evolve(plan, lines=[line], unit_types=[evolve(unit, count=0) for unit in plan.unit_types])
        busiest = (max(seen, key=lambda scenario: sum(scenario.demand[leg] for leg in line.legs())),)
        for model in "flow", "circulation":
            cases[f"line_{model}"] = Case(
                _with(alone, {"fleet.model": model, "fleet.must_run": True}), busiest
            )
        cases["line_timetabled"] = Case(alone, busiest, "timetable")
    weighted = [_with(plan, {"cost.purchase": weight}) for weight in asked.purchase_weights]
    for other in sorted(weighted, key=lambda other: other.settings.cost.purchase):
        cases[f"weight_{other.settings.cost.purchase}"] = Case(other, seen)
    return cases


def _with(plan: LinePlan, changes: Mapping[str, object]) -> LinePlan:
    return evolve(plan, settings=plan.settings.updated(changes))


def _check(plan: LinePlan, asked: Questions) -> None:
    lines, types = [line.name for line in plan.lines], [unit.name for unit in plan.unit_types]
    if asked.timetabled_line is not None and asked.timetabled_line not in lines:
        raise InputError(
            f"unknown line {asked.timetabled_line!r} to timetable{nearest(str(asked.timetabled_line), lines)}"
        )
    if not isinstance(asked.unseen, Integral) or not 0 <= asked.unseen <= MAX_SCENARIOS:
        raise InputError(f"unseen is {asked.unseen!r}; it must be a whole number from 0 to {MAX_SCENARIOS:,}")
    for name, count in (asked.fleet or {}).items():
        if name not in types:
            raise InputError(f"unknown unit type {name!r} in the fleet{nearest(str(name), types)}")
        if not isinstance(count, Integral) or not 0 <= count <= 10**6:
            raise InputError(
                f"the fleet has {count!r} of {name}; it must be a whole number from 0 to a million"
            )

"""Seeded demand scenarios around the baselines."""

from collections.abc import Sequence
from random import Random
from statistics import fmean

from .line_plan import LinePlan, Scenario


def planning_scenarios(plan: LinePlan) -> tuple[Scenario, ...]:
    count = plan.settings.scenarios.count
    return _draw(plan, count, "planning") if count else plan.baselines


def unseen_scenarios(plan: LinePlan, count: int) -> tuple[Scenario, ...]:
    return _draw(plan, count, "unseen")


def mean_scenario(scenarios: Sequence[Scenario]) -> Scenario:
    demand = {leg: fmean(scenario.demand[leg] for scenario in scenarios) for leg in scenarios[0].demand}
    return Scenario(name="mean", demand=demand)


def _draw(plan: LinePlan, count: int, stream: str) -> tuple[Scenario, ...]:
    """The baselines take turns. Each leg has its own stream, so editing one line moves no other's demand."""
    sampling = plan.settings.scenarios
    demands: list[dict] = [{} for _ in range(count)]
    baselines = [plan.baselines[number % len(plan.baselines)] for number in range(count)]
    for leg in (leg for line in plan.lines for leg in line.legs()):
        draws = Random("\n".join((str(sampling.seed), stream, *leg)))
        for demand, baseline in zip(demands, baselines, strict=True):
            demand[leg] = round(baseline.demand[leg] * (1 + sampling.spread * (2 * draws.random() - 1)))
    return tuple(
        Scenario(name=f"{baseline.name}-{number}", demand=demand)
        for number, (demand, baseline) in enumerate(zip(demands, baselines, strict=True), 1)
    )

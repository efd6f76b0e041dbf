"""A worker's task: one group of runs, which share what they can."""

import json
import pickle
from collections.abc import Iterator
from typing import Any, NamedTuple

from attrs import frozen

from ...composition import Method
from ...domain import Instance, Plan, SolverError
from ...domain.result_tables import versions
from ...domain.worker_task import current_task
from ..api import prepared, reschedule_sharing
from ..options import SolveOptions
from ..shared_rounds import SharedRounds
from .figures import Figures
from .runs import SweepRun


@frozen(kw_only=True)
class RunGroup:
    packed: bytes
    """The instance and the plan in force, pickled once for all groups."""
    runs: tuple[SweepRun, ...]
    method: Method
    solver: str
    time_limit_s: float | None
    version: str | None


class _Basic(NamedTuple):
    figures: Figures
    row: dict[str, Any]


def run_group(group: RunGroup) -> Iterator[str]:
    """Each run's key and figures as JSON, as soon as it ends."""
    if (here := versions(group.solver).get("recouple")) != group.version:
        raise SolverError(f"the worker has recouple {here}, and the sweep was started with {group.version}")
    runner = _Runner(group, *pickle.loads(group.packed))
    for run in group.runs:
        try:
            row = runner.run(run)
        except Exception as error:
            row = failure(error)
            runner.shared = SharedRounds()
        yield json.dumps([run.key, {name: _tidy(value) for name, value in row.items()}])


def failure(error: BaseException) -> dict[str, Any]:
    return {"status": "error", "error": f"{type(error).__name__}: {' '.join(str(error).split())}"}


def _tidy(value: Any) -> Any:
    if not isinstance(value, float):
        return value
    return int(value) if value.is_integer() else round(value, 6) + 0.0


class _Runner:
    def __init__(self, group: RunGroup, instance: Instance, plan: Plan | None) -> None:
        self._group, self._instance, self._plan = group, instance, plan
        self.shared = SharedRounds()
        self._basics: dict[float, _Basic] = {}

    def run(self, run: SweepRun) -> dict[str, Any]:
        group = self._group
        options = SolveOptions(
            settings=run.settings,
            method=group.method,
            solver=group.solver,
            time_limit_s=group.time_limit_s,
            threads=1,
            cancel=current_task().cancel,
        )
        task = self._instance, run.disruption, self._plan
        # This one station setting can move now, or settle an earlier result's move, even in a basic solve.
        reach_min = run.settings.station.shunt_latest_min
        if reach_min not in self._basics:
            figures = Figures(prepared(*task, True, options))
            self._basics[reach_min] = _Basic(figures, figures.of_basic(self._solve(task, True, options)))
        figures, basic = self._basics[reach_min]
        return basic | figures.of_full(self._solve(task, False, options), basic.get("basic_objective"))

    def _solve(self, task: tuple[Any, Any, Any], basic: bool, options: SolveOptions) -> Any:
        result = reschedule_sharing(*task, basic, options, self.shared)
        if self._group.time_limit_s is not None and result.status in ("feasible", "no_plan"):
            self.shared = SharedRounds()  # The solve that was cut short may still be at work on the models.
        return result

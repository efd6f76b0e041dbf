"""Runs every combination of disruptions and settings."""

import json
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from threading import Event
from typing import Any

from ...composition import Method
from ...domain import Disruption, InputError, Instance, Plan, Result, Settings
from ...domain.result_tables import versions
from ...domain.setting_values import flatten
from ...instances.results.folders import StrPath
from ..api import plan_in_force
from ..api import solve_settings as checked_settings
from ..options import SolveOptions
from ..workers.pools import WorkerPool, worker_pool
from . import format_1
from .definition import combinations
from .result import Row, SweepResult, columns
from .runs import SweepRun, digest, sharing_groups
from .store import SweepFolder
from .task import RunGroup, failure, run_group

_POLL_S = 0.1
_RULES = "reschedule.rules"
_GOES_ON = (
    f"{{out}} was begun by the rules {format_1.RULES}, so the sweep goes on by those; "
    f"set {_RULES} to choose others"
)


def sweep(
    instance: Instance,
    disruptions: Mapping[str, Disruption],
    *,
    vary: Mapping[str, Any] | None = None,
    settings: Settings | Mapping[str, Any] | None = None,
    plan: Plan | Result | None = None,
    out: StrPath | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    method: Method = "priced",
    solver: str = "highs",
    time_limit_s: float | None = None,
    cancel: Event | None = None,
    on_run: Callable[[Row | None, int, int], None] | None = None,
) -> SweepResult:
    """Reschedule for each named disruption at each combination of values.

    `vary` is like `{"station.headway_min": [2, 3]}`, and `settings` holds for every run. `plan`, `method` and
    `solver` are those of `reschedule`, and `time_limit_s` (seconds; by default none) holds for each solve.
    The runs go to `jobs` processes, by default one for each core, or to the workers of the Dask `scheduler`
    at that address.

    With `out`, each run is saved as it ends, and runs that the folder already has are not done again. Setting
    `cancel` returns the runs that are done. `on_run` gets each new row, how many runs are done, and how many
    there are; and once at the start, with None for the row.
    """
    if not isinstance(disruptions, Mapping) or not all(
        isinstance(d, Disruption) for d in disruptions.values()
    ):
        raise TypeError("disruptions must map each name to a Disruption")
    if not disruptions:
        raise InputError("a sweep needs at least one disruption")
    base, fixed = (settings, {}) if isinstance(settings, Settings) else (instance.settings, settings or {})
    points = combinations(base, fixed, vary or {})
    checked_settings(instance, SolveOptions(method=method, solver=solver, time_limit_s=time_limit_s))
    plan_in_force(instance, plan, points[0][1])
    plan = plan.plan if isinstance(plan, Result) else plan
    store = None if out is None else SweepFolder(out)

    how = {"method": method, "solver": solver, "time_limit_s": time_limit_s}
    used = versions(solver)
    inputs = digest(instance, plan, how, used.get("recouple")) if store else ""

    def runs_at(points: Sequence[tuple[dict[str, Any], Settings]]) -> list[SweepRun]:
        return [
            SweepRun(digest(inputs, name, disruption, chosen), name, disruption, values, chosen)
            for name, disruption in disruptions.items()
            for values, chosen in points
        ]

    runs, notes = runs_at(points), ()
    stored = store.figures_of(runs, (instance, plan, how)) if store else {}
    names_rules = isinstance(settings, Settings) or _RULES in {*flatten(fixed), *points[0][0]}
    if store and not stored and not names_rules:
        older = combinations(base.updated({_RULES: format_1.RULES}), fixed, vary or {})
        if store.format_1_figures_of(runs_at(older), (instance, plan, how)):
            points, runs, notes = older, runs_at(older), (_GOES_ON.format(out=out),)
            stored = store.figures_of(runs, (instance, plan, how))
    varied = {key: list(dict.fromkeys(values[key] for values, _ in points)) for key in points[0][0]}
    header = columns(varied)

    def row_of(run: SweepRun, figures: Row) -> Row:
        cells = {**figures, "disruption": run.name, **run.values}
        return {name: cells.get(name) for name in header}

    rows = {run.key: row_of(run, stored[run.key]) for run in runs if run.key in stored}
    reused, error = len(rows), ""

    def so_far() -> SweepResult:
        done = tuple(rows[run.key] for run in runs if run.key in rows)
        missing = len(runs) - len(done)
        result = SweepResult(
            runs=done, varied=varied, missing=missing, reused=reused, error=error, notes=notes
        )
        if store:
            about = {**how, "settings": points[0][1].to_dict(), "versions": used}
            store.save_tables(result, about, [run.key for run in runs])
        return result

    report = on_run or (lambda *_: None)
    group = partial(RunGroup, packed=pickle.dumps((instance, plan)), version=used.get("recouple"), **how)
    with worker_pool(jobs=jobs, scheduler=scheduler) as pool:
        so_far()
        try:
            report(None, reused, len(runs))
            for run, figures in _finished(pool, [run for run in runs if run.key not in rows], group, cancel):
                row = rows[run.key] = row_of(run, figures)
                if store:
                    store.save(run.key, row)
                report(row, len(rows), len(runs))
        except BrokenExecutor as lost:
            error = str(lost)
        finally:
            result = so_far()
    return result


def _finished(
    pool: WorkerPool, runs: Sequence[SweepRun], group: Callable[..., RunGroup], cancel: Event | None
) -> Iterator[tuple[SweepRun, Row]]:
    """Each run with its figures, as they come. If a group is lost, its other runs are tried one by one.

    Raises BrokenExecutor if the whole pool is lost.
    """
    events: SimpleQueue[str | Future] = SimpleQueue()
    waiting = {run.key: run for run in runs}
    started: dict[Future, tuple[Sequence[SweepRun], bool]] = {}

    def start(own: Sequence[SweepRun], *, is_retry: bool) -> None:
        future = pool.stream(run_group, group(runs=tuple(own)), on_item=events.put)
        started[future] = own, is_retry
        future.add_done_callback(events.put)

    for own in sharing_groups(runs):
        start(own, is_retry=False)
    while waiting and not (cancel and cancel.is_set()):
        event = None
        with suppress(Empty):
            event = events.get(timeout=_POLL_S)
        if isinstance(event, str):
            key, figures = json.loads(event)
            if key in waiting:
                yield waiting.pop(key), figures
        elif event is not None:
            if event.cancelled():
                raise BrokenExecutor("the Dask scheduler was lost, or has cancelled the runs")
            (own, is_retry), error = started.pop(event), event.exception()
            for run in [run for run in own if run.key in waiting]:
                if is_retry:
                    yield waiting.pop(run.key), failure(error or RuntimeError("the worker gave no answer"))
                else:
                    start([run], is_retry=True)

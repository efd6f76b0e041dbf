"""One solve: from a reschedule's input to its timetable, and from a timetable to a result."""

from functools import partial

from attrs import frozen

from ..composition import CompositionModel, check_forbidden_and_pinned_moves, disrupted_timetable
from ..composition.timetable.blocked_and_late import without_moves_of_overdue_trains
from ..domain import Disruption, Instance, Plan, Result, Settings
from ..domain.timetable import Mode, Timetable
from ..infrastructure.areas import with_yard_areas
from .anytime import AnytimeSearch
from .checks.all_stations import cut_off_legs
from .controls import Controls
from .empty_runs import with_empty_runs_on_offer
from .journal import log
from .options import SolveOptions
from .shared_rounds import SharedRounds
from .workers.cores import usable_cores
from .yard_tracks import with_given_places


@frozen(eq=False)
class Task:
    """A reschedule's input, with the disruption as it is meant and the plan in force with its duties."""

    instance: Instance
    disruption: Disruption
    previous: Plan
    settings: Settings
    mode: Mode


def timetable_of(task: Task) -> Timetable:
    instance, disruption, previous = task.instance, task.disruption, task.previous
    settings, mode = task.settings, task.mode
    cut_off = partial(cut_off_legs, instance, disruption, settings=settings)

    def under(entries: Disruption) -> Timetable:
        timetable = disrupted_timetable(instance, entries, previous, settings, mode, cut_off)
        return with_yard_areas(timetable) if timetable.is_physical else timetable

    timetable = under(disruption)
    if (
        corrected := with_given_places(timetable, without_moves_of_overdue_trains(timetable, previous))
    ) != previous:
        previous = corrected
        timetable = under(disruption)
    if disruption.forbidden_moves or disruption.pinned_moves:
        check_forbidden_and_pinned_moves(timetable, under)
    return with_empty_runs_on_offer(timetable)


def solve(
    timetable: Timetable, options: SolveOptions, started: float, shared: SharedRounds | None = None
) -> Result:
    method, solver = options.get("method", "priced"), options.get("solver", "highs")
    build = partial(
        CompositionModel, timetable, method=method, threads=options.get("threads") or usable_cores()
    )
    log("timetable", mode=timetable.mode, trips=len(timetable.trips), blocked=len(timetable.blocked))
    model = shared.first(timetable, build) if shared else build()
    log("model", method=method, solver=solver, arcs=len(model.graph.arcs.stage))
    blank = Result(
        mode=timetable.mode,
        status="no_plan",
        settings=timetable.settings,
        previous=timetable.previous,
        notes=timetable.notes,
        method=method,
        solver=solver,
    )
    controls = Controls(
        started=started,
        solver=solver,
        checks=options.get("checks", ()),
        time_limit_s=options.get("time_limit_s"),
        cancel=options.get("cancel"),
        on_plan=options.get("on_plan"),
        on_progress=options.get("on_progress"),
        shared=shared,
    )
    return AnytimeSearch(model, blank, controls).run()

"""The empty runs that a plan adds: each must be allowed, and have a free slot."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from ....domain import EmptyRun, Instance, Plan, format_time
from ....domain.clock import seconds
from ..violation import Violation
from .begun_moves import begun_moves
from .day import Day
from .sections import network_of
from .wording import named


def _named(run: EmptyRun) -> str:
    return f"the empty run {run.id} from {run.calls[0].station} at {format_time(run.calls[0].departure)}"


def check_run_list(instance: Instance, previous: Plan | None, plan: Plan) -> Iterator[Violation]:
    """Each run can be taken as a trip of its own, and only those that are listed have a composition."""
    listed, network = Counter(run.id for run in plan.empty_runs), network_of(instance)
    for run in plan.empty_runs:
        if previous is None:
            yield Violation("empty-run", f"a day plan has no empty runs, but lists {run.id}")
        elif listed[run.id] > 1 or run.id in network.legs or network.run(run.id):
            yield Violation("empty-run", f"{run.id} does not name one empty run and nothing else")
        elif len(run.calls) < 2 or any(call.station not in instance.station_by_code for call in run.calls):
            yield Violation("empty-run", f"{run.id} must call at two or more of the instance's stations")
        elif not plan.compositions.get(run.id):
            yield Violation("empty-run", f"{_named(run)} has no units")
    for run in previous.empty_runs if previous else ():
        if run.id not in listed and run.id in plan.compositions:
            yield Violation("empty-run", f"{_named(run)} is dropped, but still has a composition")


def check_empty_runs(instance: Instance, day: Day, plan: Plan) -> Iterator[Violation]:
    """Runs that have begun stay, and the others keep every rule. `instance` is without any of them."""
    previous = day.previous
    if not (previous and day.runs):
        return
    fetched = {trip for kind, trip in begun_moves(day, previous) if kind == "couple"}
    begun = {
        run.id: run
        for run in previous.empty_runs
        if run.id in day.trips and (run.trip.departure < day.now or run.id in fetched)
    }
    made, planned = ({_course(run) for run in each.empty_runs} for each in (plan, previous))
    for run in begun.values():
        if _course(run) not in made:
            yield Violation("past", f"{_named(run)} has begun, so it must stay as it was")
    still_open = [run for run in plan.empty_runs if run.id not in begun]
    for run in plan.empty_runs:
        problems = list(_platform_problems(plan, run))
        if run.id not in begun:
            problems += _problems(day, run, is_new=_course(run) not in planned)
        yield from (Violation("empty-run", f"{_named(run)} {problem}") for problem in problems)
    optional = {run.id for run in still_open} - {pin.trip for pin in day.disruption.pinned_moves}
    for move in plan.moves:
        if move.status == "conflict" and move.trip in optional:
            yield Violation("conflict", f"{named(move)} is of an empty run that can still be left out")
    if still_open:
        yield from _check_slots(instance, day, plan, still_open, tuple(begun.values()))


def _course(run: EmptyRun) -> tuple[object, ...]:
    return run.id, run.calls, run.km


def _platform_problems(plan: Plan, run: EmptyRun) -> Iterator[str]:
    placed = {place.event: place.platform for place in plan.placements if place.trip == run.id}
    for event, platform in ("departure", run.from_platform), ("arrival", run.to_platform):
        if platform != placed.get(event, ""):
            yield f"has platform {platform!r} for its {event}, but is placed at {placed.get(event, 'none')}"


def _problems(day: Day, run: EmptyRun, *, is_new: bool) -> Iterator[str]:
    trip, rules = run.trip, day.settings.reschedule
    if not day.is_physical:
        yield "needs the physical rules"
    elif is_new and not rules.empty_runs:
        yield "is new, but reschedule.empty_runs is off"
    if trip.departure < day.now:
        yield "leaves before now"
    for station in trip.origin, trip.destination:
        if not day.instance.station_by_code[station].turning:
            yield f"starts or ends at {station}, where no train can"
    path = day.network.path(trip.origin, trip.destination)
    if tuple(call.station for call in run.calls) != path:
        yield f"does not take the shortest way, which is {'-'.join(path) or 'none'}"
    elif not math.isclose(run.km, km := sum(day.network.metres(path)) / 1000, abs_tol=0.01):
        yield f"runs {km:g} km, not {run.km:g}"
    if trip.arrival - trip.departure > seconds(rules.longest_empty_run_min):
        yield f"takes {trip.hours * 60:g} minutes, where {rules.longest_empty_run_min:g} are allowed"


def _check_slots(
    instance: Instance, day: Day, plan: Plan, runs: Sequence[EmptyRun], begun: tuple[EmptyRun, ...]
) -> Iterator[Violation]:
    """By the independent check of a rebalancing, which is loaded only here, as few plans have runs."""
    from ....planning.rebalancing.check_track import Railway, track_violations, train_violations
    from ....planning.rebalancing.values import EmptyTrain

    disrupted = Plan(
        compositions={},
        opening_stock={},
        disruption=day.disruption,
        blocked=day.blocked,
        late={name: (leg.departure, leg.arrival) for name, leg in day.late.items()},
        empty_runs=begun,
    )
    railway = Railway(instance, disrupted, day.settings)
    trains = [EmptyTrain(name=run.id, units=plan.compositions[run.id], calls=run.calls) for run in runs]
    problems = [problem for train in trains for problem in train_violations(railway, train)]
    for problem in problems or track_violations(railway, trains):
        yield Violation("empty-slot", problem)

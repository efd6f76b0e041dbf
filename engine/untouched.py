"""Leaves out of a reschedule the networks that its disruption does not touch.

A network is left out only if its plan in force is proven best with the whole day still open. A later now
only takes choices away, so that plan stays best. The proof is made once, and holds for any disruption.
"""

import time
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, partial

from attrs import evolve

from ..composition import CompositionModel, disrupted_timetable
from ..domain import Disruption, InputError, Instance, Plan, Progress, Result, Round, Settings, Term
from ..domain.errors import VerificationError
from ..domain.instance import day_span, remembered_with, trains_of
from ..domain.networks import Networks, day_plan_shares, joined, networks_of
from ..domain.result import OPTIMAL_GAP
from ..domain.timetable import Mode
from ..solvers import Deadline, Solver
from .checks.feedback import Checks, Judgement
from .journal import Journal
from .loop import find_best_plan
from .one_solve import Task, solve, timetable_of
from .options import SolveOptions
from .proposers import Master
from .results import verified_result, withhold_if_any
from .verifier.networks import SoundAllDay, sound_all_day, verify_beside

_LEAST_SHARE = 1 / 3
"""Of the trips. To leave out fewer saves less than it costs to divide the plan."""
_SHARE_OF_TIME = 1 / 3
"""Of a time limit, for the proofs. Networks that have none by then are solved with the touched ones."""
_SETTINGS_KEPT = 4


def reschedule_touched(task: Task, options: SolveOptions, started: float) -> Result | None:
    """The result for the whole instance; None if no network can be left out."""
    instance, networks = task.instance, networks_of(task.instance)
    if not networks or not _may_be_divided(task, options):
        return None
    untouched = sorted(set(range(networks.count)) - (set(_touched(networks, task)) or {0}))
    if sum(networks.sizes[number] for number in untouched) < _LEAST_SHARE * len(instance.trips):
        return None
    parts = remembered_with(
        instance, task.previous, "parts", partial(_Parts, instance, networks, task.previous)
    )
    limit_s, cancel = options.get("time_limit_s"), options.get("cancel")
    deadline = Deadline(limit_s and limit_s * _SHARE_OF_TIME, *([cancel] if cancel else []))
    solver = Solver(options.get("solver", "highs"), deadline)
    kept = {n: sound for n in untouched if (sound := parts.as_planned(n, task.settings, task.mode, solver))}
    if not kept:
        return None
    whole = _Whole(task, parts, kept)
    on_plan, on_progress = options.get("on_plan"), options.get("on_progress")
    options = {
        **options,
        "on_plan": on_plan and (lambda result: on_plan(whole.result(result))),
        "on_progress": on_progress and (lambda progress: on_progress(whole.progress(progress))),
    }
    touched, previous = parts.of(frozenset(range(networks.count)).difference(kept))
    result = solve(timetable_of(evolve(task, instance=touched, previous=previous)), options, started)
    return evolve(whole.result(result), seconds=time.monotonic() - started)


def _may_be_divided(task: Task, options: SolveOptions) -> bool:
    """A host's check may tie any moves together, and the direct method stays one plain solve."""
    previous, fleet = task.previous, {unit.name: unit.count for unit in task.instance.unit_types}
    for (_, name), count in previous.opening_stock.items():
        fleet[name] -= count
    return not (
        options.get("checks")
        or options.get("method") == "direct"
        or task.settings.reschedule.empty_runs
        or task.disruption.places
        or previous.day_plan
        or previous.track_stays
        or previous.empty_runs
        or any(
            move.platform_time is not None and move.station in task.instance.layouts
            for move in previous.moves
        )
        or min(fleet.values()) < 0  # A note tells of that, with the whole fleet's figures.
    )


def _touched(networks: Networks, task: Task) -> Iterator[int]:
    entries, homes = task.disruption, task.previous.unit_homes
    stations = [code for entry in (*entries.blockages, *entries.demand_changes) for code in entry.between]
    stations += [closure.station for closure in entries.closures]
    trains = [train for entry in entries.cancellations for train in entry.trains]
    trains += [delay.train for delay in entries.delays]
    legs = [leg for entry in entries.cancellations for leg in entry.trips]
    legs += [trains_of(task.instance)[train][0].id for train in trains]
    legs += [leg for turn in entries.turns for leg in (turn.arrival, turn.departure)]
    legs += [move.trip for move in (*entries.forbidden_moves, *entries.pinned_moves)]
    legs += [failure.trip for failure in entries.failures if failure.trip]
    units = [failure.unit for failure in entries.failures if failure.unit]
    if not (all(unit in homes for unit in units) and all(leg in networks.of_leg for leg in legs)):
        yield from range(networks.count)
        return
    yield from (networks.of_station[code] for code in (*stations, *(homes[unit][0] for unit in units)))
    yield from (networks.of_leg[leg] for leg in legs)


class _Parts:
    """An instance and its day plan, network by network."""

    def __init__(self, instance: Instance, networks: Networks, plan: Plan) -> None:
        self.networks, self._instance, self._plan = networks, instance, plan
        self.of = lru_cache(2 * networks.count)(self._of)
        self._known = lru_cache(_SETTINGS_KEPT)(lambda *_: dict[int, SoundAllDay | None]())

    def _of(self, numbers: frozenset[int]) -> tuple[Instance, Plan]:
        shares = day_plan_shares(self._instance, self.networks, self._plan)
        return self.networks.only(self._instance, numbers), joined([shares[n] for n in sorted(numbers)])

    def as_planned(self, number: int, settings: Settings, mode: Mode, solver: Solver) -> SoundAllDay | None:
        """The network's result for any disruption elsewhere, if its plan in force is proven best."""
        known = self._known(settings, mode)
        if number not in known and not solver.deadline.passed:
            instance, previous = self.of(frozenset([number]))
            found = _as_planned(Task(instance, Disruption(now=0), previous, settings, mode), solver)
            if found or not solver.deadline.passed:
                known[number] = found
        return known.get(number)


def _as_planned(task: Task, solver: Solver) -> SoundAllDay | None:
    instance, end = task.instance, day_span(task.instance).last + 1
    if instance.drivers or (instance.layouts and task.settings.station.check_turns):
        return None
    try:
        # With no check, no yard area and no storage limit, this bound holds at every now and for any window.
        timetable = disrupted_timetable(
            _without_storage_limits(instance),
            task.disruption,
            task.previous,
            task.settings,
            task.mode,
            open_until=end,
        )
        model = CompositionModel(timetable)
        best, cost = model.solve(solver), sum(term.cost for term in model.terms_in_force.values())
        gap = min(task.settings.search.gap, OPTIMAL_GAP)
        if not best or best.objective < cost - 1e-5 or cost - model.bound > max(gap * cost, 1e-5):
            return None
        result = _in_hindsight(evolve(task, disruption=Disruption(now=end)), solver)
    except (InputError, TimeoutError, VerificationError):  # It is for the reschedule to say what is wrong.
        return None
    if not (result and result.plan) or result.plan.alerts or (result.objective or 0) > cost + 1e-5:
        return None
    forced = {move.key for move in model.timetable.possible_moves.values() if move.compulsory}
    moves = tuple(evolve(move, compulsory=move.key in forced) for move in result.plan.moves)
    bound = min(model.bound, result.objective or 0)
    return sound_all_day(instance, evolve(result, plan=evolve(result.plan, moves=moves), bound=bound))


def _in_hindsight(task: Task, solver: Solver) -> Result | None:
    """At the end of the day every unit keeps its duty, and only yard areas and tracks are left to choose."""
    model, accepted = CompositionModel(timetable_of(task)), list[Judgement]()
    checks = Checks(model.timetable, solver, [])
    find_best_plan(Master(model, solver, checks), checks, Journal(), accepted.append)
    if not accepted or solver.deadline.passed:
        return None
    blank = Result(mode=task.mode, status="no_plan", settings=task.settings, previous=task.previous)
    best = min(accepted, key=lambda judgement: judgement.proposal.objective)
    return verified_result(model, best, blank, has_host_checks=False)


def _without_storage_limits(instance: Instance) -> Instance:
    if all(station.storage_carriages is None for station in instance.stations):
        return instance
    return evolve(instance, stations=[evolve(each, storage_carriages=None) for each in instance.stations])


class _Whole:
    """Adds the networks that are `kept` as planned to what a solve says of the others."""

    def __init__(self, task: Task, parts: _Parts, kept: Mapping[int, SoundAllDay]) -> None:
        self._task, self._parts, self._kept = task, parts, kept
        self._results = [sound.result for sound in kept.values()]
        self._cost = sum(result.objective or 0 for result in self._results)
        self._bound = sum(result.bound or 0 for result in self._results)

    def _round(self, done: Round) -> Round:
        return evolve(done, objective=done.objective + self._cost, bound=done.bound + self._bound)

    def progress(self, progress: Progress) -> Progress:
        return evolve(
            progress,
            objective=_plus(progress.objective, self._cost),
            bound=_plus(progress.bound, self._bound),
            round=progress.round and self._round(progress.round),
        )

    def result(self, part: Result) -> Result:
        task, results = self._task, [part, *self._results]
        rounds, bound = tuple(map(self._round, part.rounds)), _plus(part.bound, self._bound)
        if not part.plan:
            return evolve(part, previous=task.previous, rounds=rounds, bound=bound)
        plan = joined([result.plan for result in results if result.plan])
        moves = tuple(sorted(plan.moves, key=lambda move: (move.time, move.trip, move.kind)))
        relocations = tuple(sorted(plan.relocations, key=lambda each: (each.time, each.station)))
        objective = (part.objective or 0) + self._cost
        whole = evolve(
            part,
            status="optimal" if objective - (bound or 0) <= OPTIMAL_GAP * objective else part.status,
            plan=evolve(plan, moves=moves, relocations=relocations, day_plan=task.previous),
            objective=objective,
            bound=bound,
            terms=_summed([result.terms for result in results]),
            closing_stock={pool: count for result in results for pool, count in result.closing_stock.items()},
            previous=task.previous,
            previous_terms=_summed([result.previous_terms for result in results]),
            rounds=rounds,
            notes=(*part.notes, *(note for result in self._results for note in result.notes)),
        )
        rest, _ = self._parts.of(frozenset(range(self._parts.networks.count)).difference(self._kept))
        withhold_if_any(verify_beside(task.instance, whole, self._parts.networks, self._kept, rest))
        return whole


def _plus(figure: float | None, more: float) -> float | None:
    return None if figure is None else figure + more


def _summed(terms: Sequence[Mapping[str, Term]]) -> dict[str, Term]:
    return {
        name: Term(amount=sum(own[name].amount for own in terms), cost=sum(own[name].cost for own in terms))
        for name in terms[0]
    }

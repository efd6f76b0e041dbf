"""Holds the empty trains to the tracks and drivers of their stations, and replaces those that fail."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from ...domain import Instance, Plan, Settings
from ...domain.compositions import Composition
from ...solvers import Deadline, Solver
from .greedy import completed
from .paths import Errand, PathSearchTimeout, quickest
from .problem import Load, LoadedPath, RebalancingProblem
from .slots import DirectedSection, Path, Slots, span
from .stations import FittedEnd, StationWork, TrainEnd

_TRIES_PAST_THE_LIMIT = 20
"""A search that has used all its time must still end with trains that fit, so each gets these few slots."""


class Fitting(NamedTuple):
    runs: list[LoadedPath]
    ends: Mapping[int, Sequence[FittedEnd]]
    """By place in `runs`."""
    refusals: Mapping[int, str]
    """By place in the off-balances: why a train that was to serve it did not fit."""


def fit_stations(
    instance: Instance,
    plan: Plan | None,
    settings: Settings,
    problem: RebalancingProblem,
    runs: Sequence[LoadedPath],
    solver: Solver,
) -> Fitting:
    """Each train in turn keeps its slot, or takes the quickest that fits. The rest is served greedily."""
    fitter = _Fitter(instance, plan or Plan(compositions={}, opening_stock={}), settings, problem, solver)
    moved = [run for run in runs if not fitter.accepts(run)]
    for at, run in enumerate(moved):
        slots = problem.slots_beside([*fitter.runs, *moved[at + 1 :]])
        fitter.find(slots, problem.errand_of(run), run.load)
    if fitter.refusals:
        completed(problem, fitter.runs, fitter.find_in_time)
    return Fitting(fitter.runs, fitter.ends, fitter.refusals)


class _Fitter:
    def __init__(
        self, instance: Instance, plan: Plan, settings: Settings, problem: RebalancingProblem, solver: Solver
    ) -> None:
        self._problem, self._deadline = problem, solver.deadline
        unhurried = Solver(solver.name)
        stations = {
            row.station: StationWork(instance, plan, row.station, settings, unhurried) for row in problem.rows
        }
        self._stations = {code: work for code, work in stations.items() if work.is_checked}
        self._hopeless: set[tuple[Errand, Composition]] = set()
        self.runs: list[LoadedPath] = []
        self.ends: dict[int, list[FittedEnd]] = {}
        self.refusals: dict[int, str] = {}

    def _ends(self, run: LoadedPath) -> list[tuple[StationWork, TrainEnd]]:
        way, units = tuple(stop.station for stop in run.path), self._problem.units_of(run.load)
        clock = self._problem.slots.time
        ends = (
            TrainEnd(False, clock(run.path[0].departure), way, units),
            TrainEnd(True, clock(run.path[-1].arrival), way[::-1], units),
        )
        return [(self._stations[end.way[0]], end) for end in ends if end.way[0] in self._stations]

    def _refused(self, run: LoadedPath) -> tuple[StationWork, TrainEnd] | None:
        """An end that does not fit. If there is none, the train is accepted."""
        fitted = []
        for work, end in self._ends(run):
            if (found := work.fit(end)) is None:
                return work, end
            fitted.append((work, found))
        for work, found in fitted:
            work.accept(found)
        self.ends[len(self.runs)] = [found for _, found in fitted]
        self.runs.append(run)
        return None

    def accepts(self, run: LoadedPath) -> bool:
        return self._refused(run) is None

    def find_in_time(self, slots: Slots, errand: Errand, load: Load) -> LoadedPath | None:
        if self._deadline.passed:
            raise PathSearchTimeout
        return (
            None
            if (errand, self._problem.units_of(load)) in self._hopeless
            else self.find(slots, errand, load)
        )

    def find(self, slots: Slots, errand: Errand, load: Load) -> LoadedPath | None:
        """Accepts the quickest train that fits. One that is too long for a station leaves units behind."""
        wanted, reason, tries = (errand, self._problem.units_of(load)), "", 0
        while load and (tries < _TRIES_PAST_THE_LIMIT or not self._deadline.passed):
            if (path := quickest(slots, errand, Deadline()).path) is None:
                break
            if (refused := self._refused(LoadedPath(path, load))) is None:
                return self.runs[-1]
            work, end = refused
            reason, tries = reason or work.why_not(end), tries + 1
            self.refusals |= dict.fromkeys((row for pair in load for row in pair), reason)
            if work.is_too_long(end):
                load = self._problem.allowed_part(_shorter(load))
            else:
                slots = slots.without(*_closed(slots, path, work, end))
        self._hopeless.add(wanted)
        return None


def _closed(slots: Slots, path: Path, work: StationWork, end: TrainEnd) -> tuple[DirectedSection, int]:
    """The first or last section of a path, and the steps at which it is no use to enter it."""
    here, there = path[-2:] if end.arrives else path[:2]
    section = here.station, there.station
    if work.barred(end):
        return section, span(0, slots.last)
    ahead = slots.running[section] if end.arrives else 0
    steps = {slots.step_before(time) - ahead for time in (end.time, *work.undriven_times(end))}
    return section, sum(1 << step for step in steps if step >= 0)


def _shorter(load: Load) -> Load:
    last = max(load)
    return {pair: left for pair, units in load.items() if (left := units - (pair == last))}

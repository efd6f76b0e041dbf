"""Lets reschedules that differ only in their checks share their composition solves."""

from collections.abc import Callable, Hashable, Sequence

from ..composition import CompositionModel
from ..domain import Feedback
from ..domain.timetable import Timetable
from ..solvers import Solver


class SharedRounds:
    """For one instance, plan in force, method and solver, and one thread at a time.

    A round is reused only after the very same feedback, so each run gives the plan that it would alone.
    """

    def __init__(self) -> None:
        self._models: dict[Hashable, CompositionModel] = {}

    @staticmethod
    def _key(timetable: Timetable, feedback: Sequence[Feedback]) -> Hashable:
        settings = timetable.settings
        cuts = tuple((tuple(move.key for move in item.moves), item.weights, item.limit) for item in feedback)
        weights = settings.composition, settings.reschedule, settings.search.gap
        return timetable.mode, timetable.disruption, timetable.junctions, weights, cuts

    def first(self, timetable: Timetable, build: Callable[[], CompositionModel]) -> CompositionModel:
        known = self._models.get(self._key(timetable, ()))
        return known.fork(timetable) if known else build()

    def solved(
        self, model: CompositionModel, feedback: Sequence[Feedback], solver: Solver
    ) -> CompositionModel:
        key = self._key(model.timetable, feedback)
        if key not in self._models:
            model.solve(solver)
            if solver.deadline.passed:
                return model
            self._models[key] = model
        return self._models[key].fork(model.timetable)

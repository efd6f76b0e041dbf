"""Lets reschedules that differ only in their checks share their composition solves."""

from collections.abc import Callable, Hashable, Sequence

from ..composition import CompositionModel, Effort
from ..domain import Feedback
from ..domain.timetable import Timetable, way_of
from ..solvers import Solver


class SharedRounds:
    """For one instance, plan in force, method and solver, and one thread at a time.

    A round is reused only after the very same feedback, so each run gives the plan that it would alone.
    """

    def __init__(self) -> None:
        self._built: dict[Hashable, CompositionModel] = {}
        self._solved: dict[Hashable, CompositionModel] = {}

    def first(self, timetable: Timetable, build: Callable[[], CompositionModel]) -> CompositionModel:
        settings = timetable.settings
        key = (
            *(
                timetable.mode,
                timetable.disruption,
                timetable.junctions,
                tuple(timetable.possible_moves.values()),
            ),
            *(settings.composition, settings.reschedule, settings.search.gap, settings.station.transfer_min),
            timetable.driver_stations if timetable.is_physical else None,
        )
        if key not in self._built:
            self._built[key] = build()
        return self._built[key].fork(timetable)

    def solved(
        self, model: CompositionModel, feedback: Sequence[Feedback], solver: Solver, effort: Effort
    ) -> CompositionModel:
        cuts = tuple(
            (tuple(map(way_of, item.moves)), item.scopes, item.weights, item.limit) for item in feedback
        )
        key = model.graph, cuts, model.incumbents, effort
        if key not in self._solved:
            model.solve(solver, effort)
            if solver.deadline.passed:
                return model
            self._solved[key] = model
        return self._solved[key].fork(model.timetable)

"""The objective: the amount of each term, by the name of its weight."""

from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import Any

import numpy as np

from ..domain import Term, Trip
from ..domain.compositions import Composition
from ..domain.timetable import Timetable
from ..solvers import Floats, Ints
from .rules.catalogue import Catalogue

_PLAN_TERMS = (
    "carriage_km",
    "shortage_hour",
    "shortage_km",
    "coupled_unit",
    "uncoupled_unit",
    "shunting_move",
    "imbalance_unit",
    "unit_cost",
)
_PHYSICAL_TERMS = ("changed_turn", "conflict", "transferred_unit")
_RESCHEDULE_TERMS = (
    "carriage_km",
    "shortage_hour",
    "cancelled_trip",
    "off_balance_unit",
    "new_coupled_unit",
    "new_uncoupled_unit",
    "changed_trip",
    "overflow_carriage",
)


def _weights(timetable: Timetable) -> Mapping[str, float]:
    """A term that only some instances or options have is left out of the others."""
    settings, previous = timetable.settings, timetable.previous
    running = ["running_cost"] if any(unit.km_cost for unit in timetable.instance.unit_types) else []
    if timetable.mode == "plan":
        extra = [] if settings.plan.extra_unit is None else ["extra_unit"]
        return {name: getattr(settings.plan, name) for name in (*_PLAN_TERMS, *running, *extra)}
    names = [*_RESCHEDULE_TERMS, *(_PHYSICAL_TERMS if timetable.is_physical else ()), *running]
    if (timetable.is_physical and settings.reschedule.empty_runs) or (previous and previous.empty_runs):
        names += ["empty_run", "empty_km"]
    return {name: getattr(settings.reschedule, name) for name in names}


class Objective:
    """Amounts are arrays. Trips are numbered by their place in `trips`, and compositions by the catalogue."""

    def __init__(
        self,
        timetable: Timetable,
        trips: Sequence[Trip],
        catalogue: Catalogue,
        planned: Mapping[str, Composition],
    ) -> None:
        """`planned` is what a reschedule's changes count against."""
        self._settings, self._catalogue = timetable.settings, catalogue
        self._is_day_plan = timetable.mode == "plan"
        self.weights = _weights(timetable)

        def column(name: str) -> Floats:
            return np.fromiter(map(attrgetter(name), trips), float, len(trips))

        self._km, self._demand, self._demand_first = map(column, ("km", "demand", "demand_first"))
        self._hours = (column("arrival") - column("departure")) / 3600
        self._is_optional = column("optional") > 0
        names, runs, number = [trip.id for trip in trips], timetable.empty_runs, catalogue.number
        self._is_empty_run = np.array([name in runs for name in names], dtype=bool)
        self._planned = np.array([number[planned.get(name, ())] for name in names], dtype=np.int64)

    def _unseated(self, trips: Ints, compositions: Ints) -> tuple[Floats, Floats]:
        return (
            np.maximum(0, self._demand[trips] - self._catalogue.seats[compositions]),
            np.maximum(0, self._demand_first[trips] - self._catalogue.seats_first[compositions]),
        )

    def of_trips(self, trips: Ints, compositions: Ints) -> Mapping[str, Floats]:
        second, first = self._unseated(trips, compositions)
        shortage = second + self._settings.composition.first_class_factor * first
        amounts: dict[str, Any] = {
            "carriage_km": self._km[trips] * self._catalogue.carriages[compositions],
            "shortage_hour": self._hours[trips] * shortage,
        }
        if "running_cost" in self.weights:
            amounts["running_cost"] = self._km[trips] * self._catalogue.km_cost[compositions]
        if "empty_run" in self.weights:
            amounts["empty_run"] = (self._is_empty_run[trips] & (compositions > 0)) * 1.0
            amounts["empty_km"] = self._km[trips] * amounts["empty_run"]
        if self._is_day_plan:
            return amounts | {"shortage_km": self._km[trips] * shortage}
        return amounts | {
            "cancelled_trip": ((compositions == 0) & ~self._is_optional[trips]) * 1.0,
            "changed_trip": ((compositions != self._planned[trips]) & ~self._is_empty_run[trips]) * 1.0,
        }

    def is_too_crowded(self, trips: Ints, compositions: Ints) -> Floats:
        """1 where a day plan may not leave so many passengers standing."""
        plan = self._settings.plan
        share = 0 if plan.seats_required else plan.max_shortage_share
        if not self._is_day_plan or share is None:
            return np.zeros(len(trips))
        second, first = self._unseated(trips, compositions)
        return (
            (second > share * self._demand[trips] + 1e-9) | (first > share * self._demand_first[trips] + 1e-9)
        ) * 1.0

    def of_moves(self, coupled: Ints, uncoupled: Ints, planned: Ints) -> dict[str, Floats]:
        """From numbers of units; `planned` is how many the plan in force moves there."""
        if self._is_day_plan:
            return {
                "coupled_unit": coupled * 1.0,
                "uncoupled_unit": uncoupled * 1.0,
                "shunting_move": (coupled + uncoupled > 0) * 1.0,
            }
        return {
            "new_coupled_unit": np.maximum(0.0, coupled - planned),
            "new_uncoupled_unit": np.maximum(0.0, uncoupled - planned),
        }

    def terms(self, amounts: Mapping[str, float]) -> dict[str, Term]:
        return {
            name: Term(amount=float(amounts.get(name, 0)), cost=float(weight * amounts.get(name, 0)))
            for name, weight in self.weights.items()
        }

"""A run's statistics, after tables 6 and 14 of Zhu's thesis (2022). docs/guide/sweeps.md defines each."""

from collections import Counter
from collections.abc import Iterable
from typing import Any

from attrs import evolve

from ...composition.timetable.blocked_and_late import with_demand
from ...composition.timetable.history import History
from ...domain import Move, Plan, Result, Trip
from ...domain.remedies import cuts_of
from ...domain.timetable import Timetable

_OF_A_PLAN = (
    "carriage_km",
    "shortage_hours",
    "shortage_hours_in_window",
    "new_coupled_units",
    "new_uncoupled_units",
    "new_coupled_units_at_layouts",
    "new_uncoupled_units_at_layouts",
    "changed_trips",
    "changed_trips_at_layouts",
    "changed_trips_at_layouts_in_window",
    "cancelled_trips",
    "off_balance_units",
    "off_balance_units_at_layouts",
)
LATER_FIGURES = (
    "trains_cut_short",
    "empty_runs",
    "empty_km",
    "new_turns",
    "refused_turns",
    "platform_changes",
    "transferred_units",
)
"""Runs of format 1 do not have these."""
FIGURES = (
    "objective",
    "bound",
    "improvement_percent_of_basic",
    "first_round_objective",
    "gap_to_first_round_percent",
    "iterations",
    "moves_suggested",
    "moves_cancelled",
    "conflicts",
    "shifted_trains",
    "total_delay_min",
    "delay_per_shifted_train_min",
    *_OF_A_PLAN,
    "seconds",
    "composition_seconds",
    "check_seconds",
    "basic_objective",
    *(f"basic_{name}" for name in _OF_A_PLAN),
    "basic_seconds",
    *LATER_FIGURES,
)


class Figures:
    """For all the results of one disruption and plan in force."""

    def __init__(self, timetable: Timetable) -> None:
        assert timetable.previous is not None
        assert timetable.now is not None
        assert timetable.window_end is not None
        self._timetable, self._layouts = timetable, timetable.instance.layouts
        self._history = History(timetable.instance, timetable.previous, timetable.now)
        self._window = range(timetable.now, timetable.window_end)

    def _running(self, plan: Plan) -> dict[str, Trip]:
        """The trips as one plan has them: a basic and a full reschedule block and delay different ones."""
        instance = self._timetable.instance
        trips = {trip.id: trip for trip in instance.trips if trip.id in plan.compositions}
        for name in trips.keys() & plan.late.keys():
            departure, arrival = plan.late[name]
            trips[name] = evolve(trips[name], departure=departure, arrival=arrival)
        return with_demand(instance, trips, self._timetable.disruption)

    def of_basic(self, result: Result) -> dict[str, Any]:
        return {f"basic_{name}": value for name, value in self._of_plan(result).items()}

    def of_full(self, result: Result, basic_objective: float | None) -> dict[str, Any]:
        figures = self._of_plan(result) | {"bound": result.bound, "iterations": len(result.rounds)}
        if result.rounds:
            first, last = result.rounds[0], result.rounds[-1]
            figures["first_round_objective"] = first.objective
            figures["composition_seconds"], figures["check_seconds"] = (
                last.composition_seconds,
                last.check_seconds,
            )
            if result.objective is not None and first.objective:
                figures["gap_to_first_round_percent"] = 100 * (result.objective / first.objective - 1)
        if result.plan is None or result.objective is None:
            return figures
        if basic_objective:
            figures["improvement_percent_of_basic"] = 100 * (1 - result.objective / basic_objective)
        moves = [move for move in result.plan.moves if not move.settled]
        conflicts = {move.key for move in moves if move.status == "conflict"}
        named = [move for refusal in result.refusals for move in refusal.moves]
        refused = {move.key for move in named if move.kind != "turn"} - {move.key for move in moves}
        delays_s = Counter()
        for late in result.plan.retimings:
            delays_s[late.train] += max(late.arrival_delay_s, late.departure_delay_s)
        instance, runs = self._timetable.instance, result.plan.empty_runs
        cut = {instance.trip_by_id[link.from_trip].train for link in cuts_of(instance, result.plan)}
        figures |= self._of_turns(result.plan, named)
        return figures | {
            "trains_cut_short": len(cut),
            "empty_runs": len(runs),
            "empty_km": sum(run.km for run in runs),
            "moves_suggested": len({move.key for move in moves if move.checked} | refused | conflicts),
            "moves_cancelled": len(refused | conflicts),
            "conflicts": len(conflicts)
            + sum(t.status == "conflict" and not t.settled for t in result.plan.turns),
            "shifted_trains": len(delays_s),
            "total_delay_min": delays_s.total() / 60,
            "delay_per_shifted_train_min": delays_s.total() / 60 / len(delays_s) if delays_s else None,
        }

    def _of_turns(self, plan: Plan, refused: Iterable[Move]) -> dict[str, int]:
        trips = self._timetable.instance.trip_by_id
        made = {(link.from_trip, link.to_trip) for link in plan.connections or () if link.short_turn}
        return {
            "new_turns": len(made),
            "refused_turns": len({(m.trip, m.other_trip) for m in refused if m.kind == "turn"} - made),
            "platform_changes": sum(
                at.platform != (trip.to_platform if at.event == "arrival" else trip.from_platform)
                for at in plan.placements
                if (trip := trips.get(at.trip))
            ),
            "transferred_units": sum(transfer.units for transfer in plan.transfers),
        }

    def _of_plan(self, result: Result) -> dict[str, Any]:
        figures: dict[str, Any] = {"status": result.status, "seconds": result.seconds}
        if result.plan is None:
            return figures
        history, trips, compositions = self._history, self._running(result.plan), result.plan.compositions
        in_window = {name: trip for name, trip in trips.items() if trip.departure in self._window}
        changed = {
            trip.id
            for trip in trips.values()
            if (trip.origin in self._layouts or trip.destination in self._layouts)
            and compositions[trip.id] != history.planned[trip.id]
        }
        moved = Counter()
        for move in result.plan.moves:
            if move.station in self._layouts:
                planned_units = history.units_moved(move.key) if move.trip in history.planned else 0
                moved[move.kind] += max(0, len(move.units) - planned_units)
        closing, planned = result.closing_stock, history.planned_closing
        return figures | {
            "objective": result.objective,
            "carriage_km": result.terms["carriage_km"].amount,
            "shortage_hours": result.terms["shortage_hour"].amount,
            "shortage_hours_in_window": self._shortage_hours(result, in_window.values()),
            **{
                f"{term}s": result.terms[term].amount
                for term in (
                    "new_coupled_unit",
                    "new_uncoupled_unit",
                    "changed_trip",
                    "cancelled_trip",
                    "off_balance_unit",
                )
            },
            "new_coupled_units_at_layouts": moved["couple"],
            "new_uncoupled_units_at_layouts": moved["uncouple"],
            "changed_trips_at_layouts": len(changed),
            "changed_trips_at_layouts_in_window": len(changed & in_window.keys()),
            "off_balance_units_at_layouts": sum(
                abs(closing.get(pool, 0) - planned.get(pool, 0))
                for pool in {*closing, *planned}
                if pool[0] in self._layouts
            ),
        }

    def _shortage_hours(self, result: Result, trips: Iterable[Trip]) -> float:
        assert result.plan is not None
        types, hours = self._timetable.instance.type_by_name, 0.0
        for trip in trips:
            units = [types[name] for name in result.plan.compositions[trip.id]]
            second = max(0, trip.demand - sum(unit.seats for unit in units))
            first = max(0, trip.demand_first - sum(unit.seats_first for unit in units))
            hours += trip.hours * (second + result.settings.composition.first_class_factor * first)
        return hours

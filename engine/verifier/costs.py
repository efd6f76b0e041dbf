"""The objective, term by term, and the limits on a day plan."""

import math
from collections.abc import Iterator, Mapping
from functools import cache, partial

from ...domain import Plan, Result, Trip
from .timetable.connections import ExpectedConnections
from .timetable.day import Day
from .timetable.junctions import UnitList
from .units.areas import metres_over
from .units.stock import StockChange, StockReplay, differences, extra_units, planned_closing
from .violation import Violation

Changes = Mapping[tuple[str, str], StockChange]

_PROVEN_WITHIN = 1e-4
_CARRIAGE_M = 25
"""So many metres too much in a yard area cost as one carriage."""


def _size(day: Day, composition: UnitList) -> tuple[int, int, int]:
    """Its carriages, and its second- and first-class seats."""
    types = [day.instance.type_by_name[name] for name in composition]
    return sum(t.carriages for t in types), sum(t.seats for t in types), sum(t.seats_first for t in types)


def running_amounts(
    day: Day, compositions: Mapping[str, UnitList], changes: Changes, stock: StockReplay
) -> dict[str, float]:
    """The amount of each term that the compositions decide, named as its weight."""
    factor = day.settings.composition.first_class_factor
    carriage_km = shortage_hour = shortage_km = 0.0
    size = cache(partial(_size, day))
    for name, trip in day.trips.items():
        carriages, seats, seats_first = size(compositions[name])
        carriage_km += carriages * trip.km
        if trip.demand > seats or trip.demand_first > seats_first:
            second, first = max(0, trip.demand - seats), max(0, trip.demand_first - seats_first)
            shortage_hour += (second + factor * first) * (trip.arrival - trip.departure) / 3600
            shortage_km += (second + factor * first) * trip.km
    moved = {"couple": 0, "uncouple": 0}
    for key, change in changes.items():
        moved[change.kind] += max(0, len(change.units) - day.planned_units(key))
    amounts = {"carriage_km": carriage_km, "shortage_hour": shortage_hour}
    types = day.instance.type_by_name
    if any(unit_type.km_cost for unit_type in types.values()):
        amounts["running_cost"] = sum(
            trip.km * types[name].km_cost for trip in day.trips.values() for name in compositions[trip.id]
        )
    if day.previous:
        closing = planned_closing(day.instance, day.previous.day_plan or day.previous)
        trips, in_force = [name for name in day.trips if name not in day.runs], day.previous.compositions
        changed = [trip for trip in trips if compositions[trip] != in_force.get(trip)]
        return amounts | {
            "cancelled_trip": sum(
                1 for trip in trips if not (compositions[trip] or day.trips[trip].optional)
            ),
            "changed_trip": sum(1 for t in changed if compositions[t] != day.planned(t).compositions[t]),
            "new_coupled_unit": moved["couple"],
            "new_uncoupled_unit": moved["uncouple"],
            "off_balance_unit": sum(abs(a - b) for a, b in differences(stock.closing, closing).values()),
            "overflow_carriage": sum(carriages for carriages, _ in stock.overflow.values()),
        }
    if day.settings.plan.extra_unit is not None:
        amounts["extra_unit"] = sum(extra_units(day, stock).values())
    return amounts | {
        "shortage_km": shortage_km,
        "coupled_unit": moved["couple"],
        "uncoupled_unit": moved["uncouple"],
        "shunting_move": len(changes),
        "imbalance_unit": sum(abs(a - b) for a, b in differences(stock.closing, stock.opening).values()),
        "unit_cost": sum((stock.opening[at] - low) * types[at[1]].cost for at, low in stock.lowest.items()),
    }


def with_physical_amounts(
    day: Day, circulation: ExpectedConnections, plan: Plan, amounts: Mapping[str, float]
) -> dict[str, float]:
    """Adds what only the physical rules charge for."""
    made = {(link.from_trip, link.to_trip) for link in circulation.connections}
    given_up = sum(
        trip in day.trips and link.to_trip in day.trips
        for links in (day.in_force.first["uncouple"], day.in_force.second["uncouple"])
        for trip, link in links.items()
        if (trip, link.to_trip) not in made
    )
    return {
        **amounts,
        "changed_turn": given_up,
        "conflict": sum(1 for move in (*plan.moves, *plan.turns) if move.status == "conflict"),
        "transferred_unit": sum(transfer.units for transfer in plan.transfers),
        "empty_run": len(plan.empty_runs),
        "empty_km": sum(run.km for run in plan.empty_runs),
        "overflow_carriage": amounts["overflow_carriage"] + metres_over(day, plan) / _CARRIAGE_M,
    }


def cost_of(day: Day, amounts: Mapping[str, float]) -> float:
    """The weighted sum of these amounts."""
    weights = day.settings.plan if day.mode == "plan" else day.settings.reschedule
    return sum(amount * getattr(weights, name) for name, amount in amounts.items())


def is_seated(day: Day, composition: UnitList, trip: Trip) -> bool:
    """Whether a composition keeps a day plan's limit on standing passengers."""
    limits = day.settings.plan
    share = 0 if limits.seats_required else limits.max_shortage_share
    if day.mode != "plan" or share is None:
        return True
    types = [day.instance.type_by_name[name] for name in composition]
    classes = (
        (trip.demand, sum(t.seats for t in types)),
        (trip.demand_first, sum(t.seats_first for t in types)),
    )
    return all(demand - seats <= share * demand + 1e-6 for demand, seats in classes)


def check_limits(
    day: Day, compositions: Mapping[str, UnitList], amounts: Mapping[str, float]
) -> Iterator[Violation]:
    """A day plan keeps its limits on seats and on the day's totals."""
    if day.mode != "plan":
        return
    limits = day.settings.plan
    if limits.seats_required or limits.max_shortage_share is not None:
        for trip in day.trips.values():
            if not is_seated(day, compositions[trip.id], trip):
                yield Violation(
                    "seats", f"trip {trip.id} leaves more passengers without a seat than is allowed"
                )
    for name, limit in (
        ("carriage_km", limits.max_carriage_km),
        ("shortage_hour", limits.max_shortage_hours),
        ("shortage_km", limits.max_shortage_km),
        ("shunting_move", limits.max_shunting_moves),
    ):
        if limit is not None and amounts[name] > limit and not _is_close(amounts[name], limit):
            yield Violation(
                "day-limit", f"{name} comes to {amounts[name]:,.2f}, over its limit of {limit:,.2f}"
            )


def _is_close(one: float, other: float) -> bool:
    return math.isclose(one, other, rel_tol=1e-9, abs_tol=0.006)  # Files may round to cents.


def check_objective(day: Day, result: Result, amounts: Mapping[str, float]) -> Iterator[Violation]:
    """The result states these amounts, what each costs, and their sum."""
    for name in sorted({*amounts, *result.terms}):
        amount, term = amounts.get(name, 0), result.terms.get(name)
        cost = cost_of(day, {name: amount}) if name in amounts else 0
        if term is None:
            if cost:
                yield Violation("term", f"{name} costs {cost:,.2f}, and is not listed")
        elif not (_is_close(term.amount, amount) and _is_close(term.cost, cost)):
            yield Violation(
                "term",
                f"{name} is given as {term.amount:,.2f} at a cost of {term.cost:,.2f}, "
                f"but comes to {amount:,.2f} at {cost:,.2f}",
            )
    total = cost_of(day, amounts)
    if result.objective is None or not _is_close(result.objective, total):
        yield Violation(
            "objective", f"the objective is given as {result.objective}, but comes to {total:,.2f}"
        )


def check_status(result: Result) -> Iterator[Violation]:
    """The status agrees with the plan, the objective and the bound."""
    objective, bound = result.objective, result.bound
    if result.status not in (("optimal", "feasible") if result.plan else ("infeasible", "no_plan")):
        yield Violation(
            "status", f"the status is {result.status}, but there is {'a' if result.plan else 'no'} plan"
        )
    elif result.plan is None:
        if objective is not None:
            yield Violation("status", f"there is an objective of {objective}, but no plan")
    elif objective is not None:
        if bound is not None and not (bound <= objective or _is_close(bound, objective)):
            yield Violation("status", f"the bound, {bound:,.2f}, is above the objective, {objective:,.2f}")
        if result.status == "optimal" and (
            bound is None or objective - bound > _PROVEN_WITHIN * objective + 0.01
        ):
            yield Violation(
                "status", f"the status is optimal, but a bound of {bound} does not prove {objective:,.2f}"
            )

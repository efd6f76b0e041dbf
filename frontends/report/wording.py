"""A result's status, disruption and objective, in a dispatcher's words."""

import datetime
import zlib
from collections.abc import Iterator

from ...domain import Blockage, Closure, DemandChange, Disruption, Instance, Plan, Result, format_time
from .names import station_name

TITLES = {"plan": "Day plan", "basic": "Basic reschedule", "full": "Reschedule"}

TERMS = {
    "cancelled_trip": "Cancelled trips",
    "changed_trip": "Changed trips",
    "shortage_hour": "Passenger-hours without a seat",
    "shortage_km": "Passenger-km without a seat",
    "carriage_km": "Carriage-km",
    "coupled_unit": "Units coupled",
    "uncoupled_unit": "Units uncoupled",
    "shunting_move": "Shunting moves",
    "new_coupled_unit": "Extra units coupled",
    "new_uncoupled_unit": "Extra units uncoupled",
    "imbalance_unit": "Closing stock off the opening",
    "off_balance_unit": "Closing stock off the plan",
    "overflow_carriage": "Carriages over a storage limit",
    "unit_cost": "Cost of the units that run",
}


def describe_issue(result: Result, plan_number: int | str | None, date: datetime.date | None) -> str:
    """What tells one printed plan from another: its number and its date, by default today's."""
    date = date or datetime.date.today()
    day = f"{date:%a} {date.day} {date:%b %Y}"
    if result.plan is None:
        return day
    return f"Plan {_plan_code(result.plan) if plan_number is None else plan_number} · {day}"


def _plan_code(plan: Plan) -> str:
    """The time that it applies from, and a checksum of what it asks for."""
    moves = [(m.key, m.other_trip, m.platform, m.platform_time or 0, m.yard) for m in plan.moves + plan.turns]
    content = sorted(plan.compositions.items()), sorted(moves)
    checksum = f"{zlib.crc32(repr(content).encode()) & 0xFFFF:04X}"
    return checksum if plan.now is None else f"{format_time(plan.now)[:5].replace(':', '')}-{checksum}"


def describe_status(result: Result) -> str:
    if result.plan is None:
        outcome = "No plan is possible" if result.status == "infeasible" else "No plan was found"
    elif result.status == "optimal":
        outcome = "Proven optimal"
    elif result.bound and result.gap is not None:
        outcome = f"Feasible, and within {result.gap:.2%} of the optimum"
    else:
        outcome = "Feasible, but stopped before a bound was known"
    parts = [f"{outcome}, in {result.seconds:.1f} s."]
    if result.plan and result.plan.now is not None:
        parts.append(f"It applies from {format_time(result.plan.now)}.")
    if result.previous and result.previous.now is not None:
        parts.append(f"It updates the reschedule of {format_time(result.previous.now)}.")
    if result.mode == "basic":
        parts.append("Stations and drivers were not checked.")
    return " ".join(parts)


def describe_disruption(instance: Instance, disruption: Disruption) -> Iterator[str]:
    def period(entry: Blockage | Closure | DemandChange) -> str:
        return f"from {format_time(entry.start)} to {format_time(entry.end)}"

    def stretch(entry: Blockage | DemandChange) -> str:
        return " – ".join(station_name(instance, code) for code in entry.between)

    for blockage in disruption.blockages:
        yield f"{stretch(blockage)} is blocked {period(blockage)}."
    for closure in disruption.closures:
        kinds = ("Platform", closure.platform), ("Switch", closure.switch), ("Yard track", closure.yard)
        what = " ".join(f"{kind} {name}" for kind, name in kinds if name)
        yield f"{what} at {station_name(instance, closure.station)} is closed {period(closure)}."
    for cancellation in disruption.cancellations:
        names = [*(f"train {n}" for n in cancellation.trains), *(f"trip {n}" for n in cancellation.trips)]
        yield f"Taken out of the timetable: {', '.join(names)}."
    for delay in disruption.delays:
        since = "" if delay.start is None else f" from {format_time(delay.start)}"
        yield f"Train {delay.train} is {delay.minutes:g} min late{since}."
    for failure in disruption.failures:
        unit = failure.unit or f"{failure.position} of trip {failure.trip}"
        yield f"Unit {unit} fails at {format_time(failure.time)}."
    for change in disruption.demand_changes:
        extra = f", {change.extra:+g} passengers" if change.extra else ""
        yield f"Demand on {stretch(change)} {period(change)}: × {change.factor:g}{extra}."
    for turn in disruption.turns:
        yield f"Trip {turn.arrival} must turn into trip {turn.departure}."
    for move in disruption.forbidden_moves:
        yield f"No {'coupling before' if move.kind == 'couple' else 'uncoupling after'} trip {move.trip}."

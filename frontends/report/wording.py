"""A result's status, figures, disruption and objective, in a dispatcher's words."""

import datetime
import math
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ...domain import Blockage, Closure, DemandChange, Disruption, Instance, Plan, Result, format_time
from ...domain.remedies import run_name
from .actions.figures import Figures
from .names import counted, station_name

TITLES = {"plan": "Day plan", "basic": "Basic reschedule", "full": "Reschedule"}

TERMS = {
    "conflict": "Conflicts",
    "cancelled_trip": "Cancelled trips",
    "changed_trip": "Changed trips",
    "changed_turn": "Planned turns given up",
    "empty_run": "Empty runs",
    "empty_km": "Km run empty",
    "shortage_hour": "Passenger-hours without a seat",
    "shortage_km": "Passenger-km without a seat",
    "carriage_km": "Carriage-km",
    "running_cost": "Running cost of the units",
    "coupled_unit": "Units coupled",
    "uncoupled_unit": "Units uncoupled",
    "shunting_move": "Shunting moves",
    "new_coupled_unit": "Extra units coupled",
    "new_uncoupled_unit": "Extra units uncoupled",
    "transferred_unit": "Units transferred between yard areas",
    "imbalance_unit": "Closing stock off the opening",
    "off_balance_unit": "Closing stock off the plan",
    "overflow_carriage": "Carriages over a storage limit",
    "unit_cost": "Cost of the units that run",
    "extra_unit": "Units over the most opening stock",
}


def describe_issue(result: Result, plan_number: int | str | None, date: datetime.date | None) -> str:
    """What tells one printed plan from another: its number, its date (by default today's) and its start."""
    date, plan = date or datetime.date.today(), result.plan
    parts = [f"{date:%a} {date.day} {date:%b %Y}"]
    if plan:
        parts.insert(0, f"Plan {_plan_code(plan) if plan_number is None else plan_number}")
    if plan and plan.now is not None:
        parts.append(f"from {format_time(plan.now)}")
    if result.previous and result.previous.now is not None:
        parts.append(f"replaces the plan of {format_time(result.previous.now)}")
    return " · ".join(parts)


def _plan_code(plan: Plan) -> str:
    """A checksum of what the plan asks for."""
    moves = [(m.key, m.other_trip, m.platform, m.platform_time or 0, m.yard) for m in plan.moves + plan.turns]
    places = [(stay.unit, stay.start or 0, stay.track) for stay in plan.track_stays]
    content = plan.now, sorted(plan.compositions.items()), sorted(moves), sorted(places)
    return f"{zlib.crc32(repr(content).encode()) & 0xFFFF:04X}"


def describe_gap(gap: float | None) -> str:
    """How far above the optimum a plan may be.

    A gap is a share of the plan's own cost, so a plan with a gap of 50% may cost twice the optimum.
    """
    if gap is None or gap >= 1:
        return "no bound on the optimum yet"
    percent = 100 * gap / (1 - gap)
    decimals = 0 if percent >= 10 else 1 if percent >= 1 else 2
    rounded_up = math.ceil(percent * 10**decimals - 1e-6) / 10**decimals
    return f"at most {rounded_up + 0:,.{decimals}f}% above the optimum"


def describe_status(result: Result) -> str:
    """How far the search got, in one sentence."""
    if result.plan is None:
        outcome = "No plan is possible" if result.status == "infeasible" else "No plan was found"
    elif result.status == "optimal":
        outcome = "Optimal for these rules and weights"
    else:
        outcome = f"Not proven optimal: {describe_gap(result.gap)}"
    return f"{outcome}, after {result.seconds:.1f} s."


def describe_basic(result: Result) -> str:
    """The result beside a basic reschedule, with what makes the two unlike; empty if none was solved."""
    if not result.basic_terms:
        return ""
    full, basic = (sum(term.cost for term in terms.values()) for terms in (result.terms, result.basic_terms))
    text = f"A basic reschedule has objective {basic:,.2f}"
    if basic:
        text += f": this one is {abs(full / basic - 1):.1%} {'lower' if full <= basic else 'higher'}"
    if result.settings.reschedule.rules == "physical":
        return f"{text}. They are not like for like: a basic one blocks other trips and checks nothing."
    return f"{text}. A basic one makes no new moves at stations with a layout, and checks nothing."


class Tile(NamedTuple):
    """One figure as it is shown."""

    value: str
    meaning: str
    note: str = ""
    is_bad: bool = False


def _tile(number: int, noun: str, rest: str, note: str = "", *, is_bad: bool = False) -> Tile:
    value, _, nouns = counted(number, noun).partition(" ")
    return Tile(value, f"{nouns} {rest}".strip(), note if number else "", is_bad and number > 0)


def describe_figures(result: Result, figures: Figures) -> list[Tile]:
    """The figures as both the terminal and the page show them."""
    standing = Tile(
        f"{figures.people_standing:,}", "people standing", f"{figures.standing_hours:,.0f} h all day"
    )
    out_of_place = _tile(figures.units_out_of_place, "unit", "out of place tonight")
    if result.previous is None:
        tiles = [standing, _tile(figures.moves_checked + figures.moves_assumed, "move", ""), out_of_place]
        if (plan := result.plan) and plan.optional:
            used = sum(1 for trip in plan.optional if plan.compositions[trip])
            tiles.append(Tile(f"{used:,} of {len(plan.optional):,}", "empty runs used"))
        return tiles
    people, turns = figures.need_a_person, figures.turns_checked + figures.turns_assumed
    tiles = [
        Tile(
            f"{people:,}",
            "for a person",
            counted(figures.conflicts, "conflict") if figures.conflicts else "",
            people > 0,
        ),
        _tile(figures.trains_blocked, "train", "blocked", f"{figures.train_km_blocked:,.0f} train-km"),
        _tile(
            figures.trains_cancelled,
            "train",
            "cancelled",
            f"{figures.train_km_cancelled:,.0f} train-km",
            is_bad=True,
        ),
        standing,
        _tile(figures.trains_changed, "train", "changed"),
        _tile(turns, "new turn", "", f"{figures.turns_assumed:,} assumed"),
        _tile(figures.moves_checked, "move", "checked"),
        _tile(figures.moves_assumed, "move", "assumed"),
    ]
    if figures.trains_cut_short:
        tiles.append(_tile(figures.trains_cut_short, "train", "cut short"))
    if figures.empty_runs:
        tiles.append(_tile(figures.empty_runs, "empty run", "", f"{figures.empty_km:,.0f} km"))
    if figures.trains_delayed:
        tiles.append(_tile(figures.trains_delayed, "train", "to delay"))
    return [*tiles, out_of_place]


def describe_disruption(instance: Instance, disruption: Disruption) -> Iterator[str]:
    """A sentence for each entry."""

    def period(entry: Blockage | Closure | DemandChange) -> str:
        end = "until further notice" if entry.open_ended else f"to {format_time(entry.end)}"
        return f"from {format_time(entry.start)} {end}"

    def stretch(entry: Blockage | DemandChange) -> str:
        names = [station_name(instance, code) for code in entry.between]
        if len(names) > 4:  # A feed lists every halt.
            return f"{names[0]} – {names[-1]} (via {names[len(names) // 2]})"
        return " – ".join(names)

    def trip(name: str, event: str) -> str:
        if run := run_name(instance, name):
            origin, destination = (station_name(instance, code) for code in (run.origin, run.destination))
            return f"the {format_time(run.departure)} empty run from {origin} to {destination}"
        if (leg := instance.trip_by_id.get(name)) is None:
            return f"trip {name}"
        code, time = (leg.origin, leg.departure) if event == "from" else (leg.destination, leg.arrival)
        return f"{leg.train} ({format_time(time)} {event} {station_name(instance, code)})"

    def move(kind: str, name: str) -> str:
        return (
            f"coupling to {trip(name, 'from')}" if kind == "couple" else f"uncoupling from {trip(name, 'at')}"
        )

    for blockage in disruption.blockages:
        yield f"{stretch(blockage)} is blocked {period(blockage)}."
    for closure in disruption.closures:
        kinds = ("Platform", closure.platform), ("Switch", closure.switch), ("Yard track", closure.yard)
        what = " ".join(f"{kind} {name}" for kind, name in kinds if name)
        yield f"{what} at {station_name(instance, closure.station)} is closed {period(closure)}."
    for cancellation in disruption.cancellations:
        names = [*(f"train {n}" for n in cancellation.trains), *(trip(n, "from") for n in cancellation.trips)]
        yield f"Taken out of the timetable: {', '.join(names)}."
    for delay in disruption.delays:
        since = "" if delay.start is None else f" from {format_time(delay.start)}"
        yield f"Train {delay.train} is {delay.minutes:g} min late{since}."
    for failure in disruption.failures:
        unit = failure.unit or f"{failure.position} of {trip(failure.trip, 'from')}"
        yield f"Unit {unit} fails at {format_time(failure.time)}."
    for change in disruption.demand_changes:
        extra = f", {change.extra:+g} passengers" if change.extra else ""
        yield f"Demand on {stretch(change)} {period(change)}: × {change.factor:g}{extra}."
    for turn in disruption.turns:
        yield f"Pinned: {trip(turn.arrival, 'at')} turns into {trip(turn.departure, 'from')}."
    for pinned in disruption.pinned_moves:
        yield f"Pinned: the {move(pinned.kind, pinned.trip)}."
    for forbidden in disruption.forbidden_moves:
        if forbidden.kind == "turn":
            yield f"No turn of {trip(forbidden.trip, 'at')} into {trip(forbidden.departure, 'from')}."
        else:
            yield f"No {move(forbidden.kind, forbidden.trip)}."
    for place in disruption.places:
        units = f"holds {', '.join(place.units)}" if place.units else "is empty"
        yield f"Track {place.track} at {station_name(instance, place.station)} {units}."

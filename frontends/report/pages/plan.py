"""The page for a day plan or a reschedule."""

import datetime
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from ....domain import Instance, Result, Term
from ..actions.briefing import Action, Briefing, list_blocked, list_moves
from ..actions.differences import PlanView, check_belongs
from ..charts.axes import format_number
from ..charts.plots import Series, xy_chart
from ..names import station_label, station_name
from ..wording import TERMS, TITLES, describe_disruption, describe_issue, describe_status
from .corridors import corridor_diagrams
from .duties import duty_charts, list_duties
from .stocks import stock_views
from .templating import render_page


def render(
    briefing: Briefing, *, plan_number: int | str | None = None, date: datetime.date | None = None
) -> str:
    instance, result = briefing.instance, briefing.result
    check_belongs(instance, result, "the result is of another instance")
    new, old, actions = briefing.new, briefing.old, briefing.actions
    to_do = [action for action in actions if not action.needs_person and action.kind != "refused"]
    context: dict[str, Any] = {
        "title": " · ".join(filter(None, (TITLES[result.mode], instance.name))),
        "subtitle": f"{describe_issue(result, plan_number, date)}. {describe_status(result)}",
        "result": result,
        "name": partial(station_name, instance),
        "label": partial(station_label, instance),
        "troubles": [action for action in actions if action.needs_person],
        "refused": [action for action in actions if action.kind == "refused"],
        "to_do": to_do,
        "rounds_chart": _rounds_chart(result),
        "settings": result.settings.to_dict(),
    }
    if new:
        context |= _of_plan(new, old, result, actions)
        context["to_do"] = to_do if old else list_moves(instance, result)
    context["stations_to_do"] = Counter(action.station for action in context["to_do"]).most_common()
    return render_page("plan.html" if new else "no_plan.html", **context)


def _of_plan(
    new: PlanView, old: PlanView | None, result: Result, actions: Sequence[Action]
) -> dict[str, Any]:
    instance, plan = new.instance, new.plan
    duties = list_duties(new, old)
    changed, rest = ([duty for duty in duties if duty.is_changed is wanted] for wanted in (True, False))
    by_type = {
        unit_type: [d for d in rest if d.type == unit_type] for unit_type in sorted({d.type for d in rest})
    }
    sides = {"Plan in force": result.previous_terms, "Basic": result.basic_terms, "This plan": result.terms}
    compared = {heading: terms for heading, terms in sides.items() if terms}
    return {
        "disruption": list(describe_disruption(instance, plan.disruption)) if plan.disruption else [],
        "tiles": list(
            _tiles(result, actions) if old else _day_tiles(result, sum(bool(d.stints) for d in duties))
        ),
        "blocked": list_blocked(instance, result),
        "compared": compared,
        "terms": list(_term_rows(list(compared.values()))),
        "totals": {heading: sum(term.cost for term in terms.values()) for heading, terms in compared.items()},
        "diagrams": corridor_diagrams(new, old, actions),
        "stations": _station_views(instance, result),
        "stocks": stock_views(new, old, result),
        "duties": duties,
        "changed_duties": duty_charts(
            changed, f"{len(changed)} changed", now=plan.now, since=max((plan.now or 0) - 1800, 0)
        ),
        "other_duties": [
            (kind, len(some), duty_charts(some, kind, now=plan.now)) for kind, some in by_type.items()
        ],
    }


def _station_views(instance: Instance, result: Result) -> Sequence[object]:
    if result.mode != "full" or not instance.layouts:
        return []
    from .stations import station_views  # It needs the station model, which takes time to import.

    return station_views(instance, result)


def _amount(result: Result, term: str) -> float:
    return result.terms[term].amount if term in result.terms else 0


def _tiles(result: Result, actions: Sequence[Action]) -> Iterator[tuple[str, str, bool]]:
    """A figure, its name, and whether it is bad news."""

    def count(*kinds: str) -> int:
        return sum(action.is_new and action.kind in kinds for action in actions)

    people, cancelled = count("conflict", "warning"), _amount(result, "cancelled_trip")
    yield str(people), "need a person", people > 0
    yield format_number(cancelled), "cancelled trips", cancelled > 0
    yield str(count("short turn")), "short turns", False
    yield str(len({a.train for a in actions if a.kind == "change" and a.is_new})), "changed trains", False
    yield str(count("couple", "uncouple", "stranded", "unfed")), "moves to make", False
    yield str(count("delay")), "delays to ask for", False


def _day_tiles(result: Result, running: int) -> Iterator[tuple[str, str, bool]]:
    assert result.plan is not None
    yield format_number(len(result.plan.compositions)), "trips", False
    yield f"{running} of {sum(result.plan.opening_stock.values())}", "units run", False
    yield format_number(_amount(result, "carriage_km"), 0), "carriage-km", False
    yield format_number(_amount(result, "shortage_hour"), 0), "passenger-hours without a seat", False
    yield format_number(sum(bool(move.units) for move in result.plan.moves)), "moves", False


def _term_rows(sides: Sequence[Mapping[str, Term]]) -> Iterator[tuple[str, list[Term | None]]]:
    """A term that is nothing on every side is left out, except that no cancellations is news."""
    for name in dict.fromkeys([*TERMS, *(name for terms in sides for name in terms)]):
        row = [terms.get(name) for terms in sides]
        if any(term and (term.amount or name == "cancelled_trip") for term in row):
            yield TERMS.get(name, name), row


def _rounds_chart(result: Result) -> Markup | None:
    if len(result.rounds) < 2:
        return None
    series = [
        Series("plan proposed", [(done.number, done.objective) for done in result.rounds], "dots", colour=1),
        Series("lower bound", [(done.number, done.bound) for done in result.rounds], colour=0),
    ]
    return xy_chart(series[::-1], title="Bound by round", x_label="round", height=190)

"""The page for a day plan or a reschedule."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

from markupsafe import Markup

from ....domain import Result, Term
from ....domain.yard_tracks import search_notes
from ..actions.briefing import Briefing
from ..actions.calls import station_calls
from ..actions.differences import PlanView, check_belongs
from ..charts.axes import format_number
from ..charts.plots import Series, xy_chart
from ..names import named_note, station_name
from ..wording import (
    TERMS,
    TITLES,
    Tile,
    describe_basic,
    describe_disruption,
    describe_figures,
    describe_issue,
    describe_status,
)
from .corridors import corridor_diagrams
from .duties import duty_charts, list_duties
from .first_screen import SOON_MIN, coming_calls, unchecked_work
from .sheets import station_sheets
from .stocks import stock_views
from .templating import render_page


def render(
    briefing: Briefing, *, plan_number: int | str | None = None, date: datetime.date | None = None
) -> str:
    """The page's HTML. See `render_report`."""
    instance, result, new = briefing.instance, briefing.result, briefing.new
    check_belongs(instance, result, "the result is of another instance")
    context: dict[str, Any] = {
        "title": " · ".join(filter(None, (TITLES[result.mode], instance.name))),
        "subtitle": describe_issue(result, plan_number, date),
        "status": describe_status(result),
        "result": result,
        "name": partial(station_name, instance),
        "troubles": [action for action in briefing.actions if action.needs_person],
        "refused": [action for action in briefing.actions if action.kind == "refused"],
        "rounds_chart": _rounds_chart(result),
        "settings": result.settings.to_dict(),
    }
    if new is None:
        return render_page("no_plan.html", **context)
    for part in _overview, _lists, _charts, _details:
        context |= part(briefing, new)
    return render_page("plan.html", **context)


def _overview(briefing: Briefing, new: PlanView) -> dict[str, Any]:
    result, plan, figures = briefing.result, new.plan, briefing.figures
    tiles = describe_figures(result, figures) if figures else []
    if briefing.old is None:
        running = len({unit for units in plan.units.values() for unit in units})
        tiles[:0] = [
            Tile(format_number(len(plan.compositions) - len(plan.optional)), "trips"),
            Tile(f"{running} of {sum(plan.opening_stock.values())}", "units run"),
        ]
    return {
        "disruption": list(describe_disruption(new.instance, plan.disruption)) if plan.disruption else [],
        "tiles": tiles,
        "caught": [action for action in briefing.actions if action.kind == "caught"],
        "cancelled": [action for action in briefing.actions if action.kind == "cancel"],
        "untried": briefing.untried,
        "crowded": briefing.crowded,
        "unchecked": unchecked_work(briefing),
    }


def _lists(briefing: Briefing, new: PlanView) -> dict[str, Any]:
    to_do = [
        a for a in briefing.actions if a.station and not a.is_note and a.kind not in ("refused", "caught")
    ]
    if briefing.old is None:
        to_do += briefing.moves
    calls = station_calls(new, to_do)
    return {
        "calls": calls,
        "soon": coming_calls(calls, new.now),
        "soon_min": SOON_MIN,
        "sheets": station_sheets(briefing, new, to_do),
        "blocked": briefing.blocked,
    }


def _charts(briefing: Briefing, new: PlanView) -> dict[str, Any]:
    result, old, now = briefing.result, briefing.old, new.plan.now
    duties = list_duties(new, old)
    changed, rest = ([duty for duty in duties if duty.is_changed is wanted] for wanted in (True, False))
    by_type = {kind: [d for d in rest if d.type == kind] for kind in sorted({d.type for d in rest})}
    charts = {
        "diagrams": corridor_diagrams(new, old, briefing.actions),
        "stations": [],
        "yards": [],
        "yard_notes": [named_note(new.instance, note)[0] for note in search_notes(result.notes)],
        "stocks": stock_views(new, old, result),
        "duties": duties,
        "changed_duties": duty_charts(
            changed, f"{len(changed)} changed", now=now, since=max(new.now - 1800, 0)
        ),
        "other_duties": [
            (kind, len(some), duty_charts(some, kind, now=now)) for kind, some in by_type.items()
        ],
    }
    if result.mode == "full" and new.instance.layouts:
        # These need the station model, which takes time to import.
        from .stations import station_views
        from .yards import yard_views

        charts |= {"stations": station_views(new, result), "yards": yard_views(new)}
    return charts


def _details(briefing: Briefing, _: PlanView) -> dict[str, Any]:
    result = briefing.result
    sides = {"Plan in force": result.previous_terms, "Basic": result.basic_terms, "This plan": result.terms}
    compared = {heading: terms for heading, terms in sides.items() if terms}
    return {
        "beside_basic": describe_basic(result),
        "compared": compared,
        "terms": list(_term_rows(list(compared.values()))),
        "totals": {heading: sum(term.cost for term in terms.values()) for heading, terms in compared.items()},
    }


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

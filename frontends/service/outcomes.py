"""A result as the API tells it: its outcome and its actions."""

from typing import Any

from attrs import asdict

from ...domain import ForbiddenMove, PinnedMove, Turn, format_time
from ...domain.result_tables import summary
from ...engine.incidents.entries import value_document
from ..report.actions.briefing import Action, Briefing
from ..report.actions.calls import station_calls
from ..report.names import station_name

_FROM_SUMMARY = ("status", "objective", "bound", "gap", "terms", "iterations", "seconds", "notes")
_MOST_CROWDED = 5


def outcome_of(briefing: Briefing) -> dict[str, Any]:
    instance = briefing.instance
    crowded = [
        {
            "train": train.trip.train,
            "trip": train.trip.id,
            "departure": format_time(train.trip.departure),
            "origin_name": station_name(instance, train.trip.origin),
            "destination_name": station_name(instance, train.trip.destination),
            "passengers": train.passengers,
            "seats": train.seats,
            "seats_before": train.seats_before,
            "standing": train.standing,
        }
        for train in briefing.crowded[:_MOST_CROWDED]
    ]
    outcome = {key: value for key, value in summary(briefing.result).items() if key in _FROM_SUMMARY}
    figures = briefing.figures and asdict(briefing.figures)
    outcome |= {"figures": figures, "in_force": briefing.in_force}
    return outcome | {"crowded": crowded, "untried": list(briefing.untried)}


def actions_of(briefing: Briefing) -> list[dict[str, Any]]:
    calls = (
        station_calls(briefing.new, [a for a in briefing.actions if not a.is_note]) if briefing.new else []
    )
    trains = {action: call.trains for call in calls for action in call.actions}
    return [
        asdict(action)
        | {
            "time": None if action.time is None else format_time(action.time),
            "station_name": action.station and station_name(briefing.instance, action.station),
            "call_trains": trains.get(action, ()),
            "needs_person": action.needs_person,
        }
        | _choices(action)
        for action in briefing.actions
    ]


def _choices(action: Action) -> dict[str, Any]:
    """The entries that refuse and pin a move or turn that is to be made."""
    if not action.move or not action.check:
        return {"refuse": None, "pin": None}
    if action.move == "turn":
        refusal = ForbiddenMove(kind="turn", trip=action.trip, departure=action.other_trip)
        pin = Turn(arrival=action.trip, departure=action.other_trip)
    else:
        refusal = ForbiddenMove(kind=action.move, trip=action.trip)
        pin = PinnedMove(kind=action.move, trip=action.trip)
    return {"refuse": value_document(refusal), "pin": value_document(pin)}

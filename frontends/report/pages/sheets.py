"""A sheet for each station, to print and tick off."""

from collections.abc import Sequence

from attrs import frozen

from ..actions.briefing import Action, Briefing
from ..actions.calls import StationCall, station_calls
from ..actions.differences import PlanView
from ..names import station_name


@frozen(kw_only=True)
class StationSheet:
    """One station's part of the list, with the trains that the disruption takes out there."""

    code: str
    name: str
    calls: Sequence[StationCall]
    planned: Sequence[StationCall]
    """The moves that stay as planned, where the plan gives them yard tracks."""


def station_sheets(briefing: Briefing, view: PlanView, to_do: Sequence[Action]) -> list[StationSheet]:
    """By name, for the stations that have anything to do."""
    listed = {(action.move, action.trip) for action in to_do}
    blocked = [action for action in briefing.blocked if (action.time or 0) >= view.now]
    planned = [
        move
        for move in (briefing.moves if view.plan.track_stays else ())
        if move.yard and (move.time or 0) >= view.now and (move.move, move.trip) not in listed
    ]
    calls: dict[str, tuple[list[StationCall], list[StationCall]]] = {}
    for part, actions in enumerate(([*to_do, *blocked], planned)):
        for call in station_calls(view, actions):
            calls.setdefault(call.station, ([], []))[part].append(call)
    sheets = (
        StationSheet(code=code, name=station_name(view.instance, code), calls=new, planned=usual)
        for code, (new, usual) in calls.items()
    )
    return sorted(sheets, key=lambda sheet: (sheet.name.casefold(), sheet.code))

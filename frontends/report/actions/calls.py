"""Gathers the actions into one row for each train and station."""

from collections.abc import Sequence

from attrs import frozen

from .differences import PlanView
from .instructions import Action


@frozen(kw_only=True)
class StationCall:
    """All that is asked of one train at one station. Work in a yard has no train, and a row to itself."""

    station: str
    trains: tuple[str, ...]
    """Its number, and the one that it leaves with if that is another and has work too."""
    actions: tuple[Action, ...]

    @property
    def time(self) -> int | None:
        """Of its first action, in seconds."""
        return self.actions[0].time

    @property
    def platforms(self) -> tuple[str, ...]:
        """Where it is, in order. A trip that does not run has a platform only on paper."""
        real = [action for action in self.actions if action.kind not in ("drop move", "cancel", "blocked")]
        return tuple(dict.fromkeys(action.platform for action in real or self.actions if action.platform))


def station_calls(view: PlanView, actions: Sequence[Action]) -> list[StationCall]:
    """By the time of each call's first action. An arrival and the departure that it forms are one call."""
    formed_by = _formed_by(view, actions)
    calls: dict[tuple[str, str | int], list[Action]] = {}
    # A conflict's own line repeats the order, and says what is in the way.
    said_once = (action for action in actions if action.check != "conflict" or action.kind == "conflict")
    for at, action in enumerate(sorted(said_once, key=lambda action: action.time or 0)):
        train = formed_by.get((action.station, action.train), action.train)
        calls.setdefault((action.station, train or at), []).append(action)
    return [
        StationCall(station=station, trains=_trains(view, str(train), some), actions=tuple(some))
        for (station, train), some in calls.items()
    ]


def _formed_by(view: PlanView, actions: Sequence[Action]) -> dict[tuple[str, str], str]:
    """By station and departing train, the arrival of another number whose units run it."""
    named = {(action.station, action.train) for action in actions}
    running, found, arrivals = view.plan.compositions, {}, set()
    for link in view.connections:
        if running.get(link.from_trip) and running.get(link.to_trip):
            arrival, departure = view.trips[link.from_trip], view.trips[link.to_trip]
            if (arrival.destination, arrival.train) in named:
                arrivals.add((arrival.destination, arrival.train))
                found.setdefault((departure.origin, departure.train), arrival.train)
    # A number that also arrives here, with other units, has its own row.
    return {call: train for call, train in found.items() if call not in arrivals}


def _trains(view: PlanView, first: str, actions: Sequence[Action]) -> tuple[str, ...]:
    if not actions[0].train:
        return ()
    turns = [a.other_trip for a in actions if a.other_trip and a.check]
    numbers = first, *(view.trips[trip].train for trip in turns), *(action.train for action in actions)
    return tuple(dict.fromkeys(numbers))

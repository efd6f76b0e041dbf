"""How messages name trains, events and moves."""

from ....domain import Move, format_time
from .day import Day, TripEvent
from .junctions import ExpectedJunction, UnitList


def written(units: UnitList) -> str:
    """Unit types or names, front first."""
    return "+".join(units) or "nothing"


def where(day: Day, junction: ExpectedJunction) -> str:
    """A junction's trips, station and time."""
    trips = " to ".join(" and ".join(side) for side in (junction.arrivals, junction.departures) if side)
    event = (junction.arrivals[0], True) if junction.arrivals else (junction.departures[0], False)
    return f"{trips} at {day.station(event)}, {format_time(day.time(event))}"


def named(move: Move) -> str:
    """A move as the subject of a sentence."""
    action = {"couple": "coupling before", "uncouple": "uncoupling after", "turn": "turn after"}[move.kind]
    return f"the {action} {move.trip} at {move.station}, {format_time(move.time)},"


def named_event(day: Day, event: TripEvent) -> str:
    """An arrival or departure as the subject of a sentence."""
    kind = "arrival" if event[1] else "departure"
    return f"the {kind} of {event[0]} at {day.station(event)}, {format_time(day.time(event))},"

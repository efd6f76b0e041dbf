"""Which connections can still be made, whichever rules choose the turns."""

from collections.abc import Iterable, Mapping, Set

from attrs import frozen

from ....domain import Connection, Turn
from ....domain.clock import seconds
from .day import Day
from .junctions import ExpectedJunction
from .shunting import ExpectedMoves


@frozen(kw_only=True, eq=False)
class ExpectedConnections:
    """How trips follow each other on this day."""

    shunting: ExpectedMoves
    connections: list[Connection]
    junctions: list[ExpectedJunction]
    failed: Mapping[str, str | None]
    """Each failed unit, with the last trip that it runs; None if it runs none."""


@frozen
class Committed:
    """The arrivals that can turn no more, and the departures that can take no other train."""

    parked: Set[str]
    made_up: Set[str]


def committed_trips(day: Day, shunting: ExpectedMoves) -> Committed:
    """What has happened by now to the ends of the trips."""
    arrived = {name for name, trip in day.trips.items() if trip.arrival < day.now}
    uncoupled = {trip for kind, trip in shunting.begun if kind == "uncouple"}
    return Committed(
        parked=arrived.difference(day.in_force.first["uncouple"]) | (arrived & uncoupled),
        made_up={name for name, trip in day.trips.items() if trip.departure < day.now}
        | {trip for kind, trip in shunting.begun if kind == "couple" and trip in day.trips},
    )


def can_be_made(day: Day, link: Connection) -> bool:
    """Whether both trips run, with time enough between them."""
    arrival, departure = day.trips.get(link.from_trip), day.trips.get(link.to_trip)
    if arrival is None or departure is None or departure.departure < arrival.arrival:
        return False
    if arrival.train == departure.train or arrival.arrival < day.now:
        return True
    timetabled_s = day.network.legs[departure.id].departure - day.network.legs[arrival.id].arrival
    return departure.departure - arrival.arrival >= min(
        timetabled_s, seconds(day.settings.turning.shortest_min)
    )


def open_turn_entries(day: Day, committed: Committed) -> list[Turn]:
    """The `[[turn]]` entries that can still be followed."""
    return [
        turn
        for turn in day.disruption.turns
        if turn.arrival in day.trips and turn.departure in day.trips
        if turn.arrival not in committed.parked and turn.departure not in committed.made_up
    ]


def with_turn_entries(day: Day, entries: Iterable[Turn], links: list[Connection]) -> list[Connection]:
    """Each entry displaces the other connections of its trips."""
    for turn in entries:
        links = [link for link in links if link.from_trip != turn.arrival and link.to_trip != turn.departure]
        if day.trips[turn.arrival].arrival <= day.trips[turn.departure].departure:
            links.append(short_turn(turn.arrival, turn.departure, reverses=turn.reverses))
    return links


def short_turn(arrival: str, departure: str, *, reverses: bool = True) -> Connection:
    """A connection that the timetable does not have."""
    return Connection(from_trip=arrival, to_trip=departure, reverses=reverses, short_turn=True)


def is_forbidden_turn(day: Day, arrival: str, departure: str) -> bool:
    """Whether a `[[forbid]]` entry rules out this turn."""
    return any(
        (entry.kind, entry.trip, entry.departure) == ("turn", arrival, departure)
        for entry in day.disruption.forbidden_moves
    )


def is_in_turning_limits(day: Day, arrival: str, departure: str) -> bool:
    """Whether the time between two trips suits a turn that the timetable does not have."""
    first, second, limits = day.trips[arrival], day.trips[departure], day.settings.turning
    in_time = seconds(limits.shortest_min) <= second.departure - first.arrival <= seconds(limits.longest_min)
    return in_time and second.departure > first.departure

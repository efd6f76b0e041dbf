"""The connections in force after a disruption: those that hold, and short turns for those that break."""

from collections.abc import Callable, Mapping

from ...domain import Connection, Disruption, InputError, Instance, Settings, Trip, format_time
from ...domain.clock import seconds
from ...domain.connections import pair_turns
from ..rules.catalogue import Limits
from .cut_points import was_cut
from .disruption_entries import place
from .history import History


def connections_in_force(
    instance: Instance,
    trips: Mapping[str, Trip],
    disruption: Disruption,
    history: History,
    settings: Settings,
    *,
    is_physical: bool,
) -> list[Connection]:
    """Under the physical rules the plan chooses the short turns, so they are not among these."""
    now = history.now
    shortest_s = seconds(settings.turning.shortest_min)

    def can_be_made(connection: Connection) -> bool:
        arrival, departure = trips.get(connection.from_trip), trips.get(connection.to_trip)
        if arrival is None or departure is None:
            return False
        gap_s = departure.departure - arrival.arrival
        if gap_s >= shortest_s or (
            gap_s >= 0 and (arrival.train == departure.train or arrival.arrival < now)
        ):
            return True
        planned = instance.trip_by_id
        return gap_s >= max(0, planned[departure.id].departure - planned[arrival.id].arrival)

    # A train that has arrived keeps the way that it was sent, and one that is made up keeps its source.
    arrived = {trip.id for trip in trips.values() if trip.arrival < now}
    made_up = {trip.id for trip in trips.values() if trip.departure < now} | history.begun("couple")
    held = [
        c for c in history.connections if (c.from_trip in arrived or c.to_trip in made_up) and can_be_made(c)
    ]
    turned_arrivals = {c.from_trip for c in held if c.short_turn}
    turned_departures = {c.to_trip for c in held if c.short_turn}
    may_run_on = is_physical and history.plan.blocked
    connections = held + [
        c
        for c in instance.connections
        if (c.from_trip not in arrived or (may_run_on and history.can_still_run_on(c)))
        and c.from_trip not in turned_arrivals
        and c.to_trip not in made_up
        and c.to_trip not in turned_departures
        and can_be_made(c)
    ]
    if is_physical and history.plan.connections is not None:
        connections = held + _as_planned(
            instance, connections[len(held) :], history, disruption, can_be_made, held
        )

    parked = {trip for trip in arrived if trip not in history.onward or history.has_begun(("uncouple", trip))}
    connections = _with_prescribed(connections, trips, disruption, parked, made_up)

    if is_physical:
        return connections

    continued, fed = {c.from_trip for c in connections}, {c.to_trip for c in connections}
    arrivals = {c.from_trip for c in instance.connections} - continued - parked
    departures = {c.to_trip for c in instance.connections} - fed - made_up

    def suits(arrival: Trip, departure: Trip) -> bool:
        return Limits.of(departure, settings).admit(history.planned[arrival.id], instance)

    turns = pair_turns(
        (trips[trip] for trip in arrivals if trip in trips),
        (trips[trip] for trip in departures if trip in trips),
        settings.turning,
        suits,
    )
    return connections + [
        Connection(from_trip=a.id, to_trip=d.id, reverses=True, short_turn=True) for a, d in turns
    ]


def _as_planned(
    instance: Instance,
    timetabled: list[Connection],
    history: History,
    disruption: Disruption,
    can_be_made: Callable[[Connection], bool],
    held: list[Connection],
) -> list[Connection]:
    """The plan in force's other connections, but the timetabled ones where it had blocked or cut a train."""
    blocked = history.plan.blocked
    restored = [
        c
        for c in timetabled
        if c.from_trip in blocked or c.to_trip in blocked or was_cut(instance, history, disruption, c)
    ]
    sent, fed = {c.from_trip for c in restored}, {c.to_trip for c in restored}
    taken = set(held)
    return restored + [
        c
        for c in history.connections
        if c not in taken
        and can_be_made(c)
        and not (c.short_turn and (c.from_trip in sent or c.to_trip in fed))
    ]


def _with_prescribed(
    connections: list[Connection],
    trips: Mapping[str, Trip],
    disruption: Disruption,
    parked: set[str],
    made_up: set[str],
) -> list[Connection]:
    for at, turn in enumerate(disruption.turns):
        if any((c.from_trip, c.to_trip) == (turn.arrival, turn.departure) for c in connections) and (
            turn.arrival in parked or turn.departure in made_up
        ):
            continue
        where = place(disruption, "turn", at)
        for trip in turn.arrival, turn.departure:
            if trip not in trips:
                raise InputError(f"{where}: trip {trip!r} is blocked or cancelled")
        arrival, departure = trips[turn.arrival], trips[turn.departure]
        if arrival.destination != departure.origin:
            raise InputError(
                f"{where}: {arrival.id!r} arrives at {arrival.destination}, "
                f"but {departure.id!r} leaves from {departure.origin}"
            )
        if departure.departure < arrival.arrival or departure.departure <= arrival.departure:
            raise InputError(
                f"{where}: {departure.id!r} leaves at {format_time(departure.departure)}, "
                f"before {arrival.id!r} arrives at {format_time(arrival.arrival)}"
            )
        gone_on = any(c.from_trip == arrival.id and c.to_trip in made_up for c in connections)
        if arrival.id in parked or departure.id in made_up or gone_on:
            raise InputError(f"{where}: it is too late to turn {arrival.id!r} into {departure.id!r}")
        connections = [c for c in connections if c.from_trip != arrival.id and c.to_trip != departure.id]
        connections.append(
            Connection(from_trip=arrival.id, to_trip=departure.id, reverses=turn.reverses, short_turn=True)
        )
    return connections

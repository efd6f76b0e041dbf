"""The connections where a plan has no choice of turns: in a day plan, and by the `zhu_2022` rules."""

from collections import Counter
from collections.abc import Iterator, Sequence

from attrs import evolve

from ....domain import Connection, Plan
from ..violation import Violation
from .connections import (
    Committed,
    ExpectedConnections,
    can_be_made,
    committed_trips,
    is_forbidden_turn,
    is_in_turning_limits,
    open_turn_entries,
    short_turn,
    with_turn_entries,
)
from .day import Day
from .junctions import ConnectionIndex, ExpectedJunction
from .shunting import expected_moves
from .under_way import breaches, forced_changes
from .wording import where


def fixed_connections(day: Day) -> ExpectedConnections:
    """Those that can still be made, and the short turns, less what trains under way break."""
    shunting, links, failed = expected_moves(day), list(day.instance.connections), {}
    if day.previous:
        committed = committed_trips(day, shunting)
        links = _surviving(day, day.previous, committed)
        links = with_turn_entries(day, open_turn_entries(day, committed), links)
        links += _short_turns(day, committed, links)
    junctions = day.junctions(ConnectionIndex(links))
    while day.previous:
        broken, failed = forced_changes(day, day.previous, shunting, junctions)
        if not broken:
            break
        links = [link for link in links if link not in broken]
        junctions = day.junctions(ConnectionIndex(links))
    return ExpectedConnections(shunting=shunting, connections=links, junctions=junctions, failed=failed)


def _surviving(day: Day, previous: Plan, committed: Committed) -> list[Connection]:
    arrived = {name for name, trip in day.trips.items() if trip.arrival < day.now}
    earlier = day.instance.connections if previous.connections is None else previous.connections
    kept = [
        link
        for link in earlier
        if (link.from_trip in arrived or link.to_trip in committed.made_up) and can_be_made(day, link)
    ]
    sent = arrived | {link.from_trip for link in kept if link.short_turn}
    fed = committed.made_up | {link.to_trip for link in kept if link.short_turn}
    still_open = (c for c in day.instance.connections if c.from_trip not in sent and c.to_trip not in fed)
    return kept + [link for link in still_open if can_be_made(day, link)]


def _short_turns(day: Day, committed: Committed, links: Sequence[Connection]) -> list[Connection]:
    own = day.instance.connections
    ends = {c.from_trip for c in own} - {c.from_trip for c in links} - committed.parked
    starts = {c.to_trip for c in own} - {c.to_trip for c in links} - committed.made_up
    arrivals = sorted(map(day.leg, ends - day.blocked), key=lambda trip: (trip.arrival, trip.id))
    departures = sorted(map(day.leg, starts - day.blocked), key=lambda trip: (trip.departure, trip.id))
    turns = []
    for arrival in arrivals:
        composition = day.planned(arrival.id).compositions[arrival.id]
        for departure in departures:
            if (
                departure.origin == arrival.destination
                and departure.line == arrival.line
                and is_in_turning_limits(day, arrival.id, departure.id)
                and not is_forbidden_turn(day, arrival.id, departure.id)
                and not any(breaches(day, composition, departure))
            ):
                departures.remove(departure)
                turns.append(short_turn(arrival.id, departure.id))
                break
    return turns


def listed_connections(day: Day, plan: Plan) -> Sequence[Connection]:
    """The connections that a plan says are in force."""
    return day.instance.connections if plan.connections is None else plan.connections


def compare_connections(
    listed: Sequence[Connection], due: Sequence[Connection]
) -> tuple[list[Connection], list[Connection]]:
    """The connections that are due and not listed, and those that are listed and not due."""
    # Most are the instance's own objects, which need no closer look.
    listed_ids = set(map(id, listed))
    same = listed_ids.intersection(map(id, due)) if len(listed_ids) == len(listed) else set()
    given, wanted = (
        Counter([_normal(link) for link in links if id(link) not in same]) for links in (listed, due)
    )
    missing, extra = (
        sorted(links.elements(), key=lambda link: (link.from_trip, link.to_trip))
        for links in (wanted - given, given - wanted)
    )
    return missing, extra


def _normal(link: Connection) -> Connection:
    return evolve(link, position=None) if link.position == "" else link


def wrong_connection(day: Day, link: Connection, problem: str) -> Violation:
    """Says which connection it is, and what is wrong with it."""
    kind = f"{'reversing ' if link.reverses else ''}{'short turn' if link.short_turn else 'connection'}"
    rule = "short-turn" if link.short_turn else "connection"
    return Violation(rule, f"the {kind} {where(day, ExpectedJunction.of(link))} {problem}")


def check_connections(day: Day, circulation: ExpectedConnections, plan: Plan) -> Iterator[Violation]:
    """The plan has exactly the connections that the rules give."""
    missing, extra = compare_connections(listed_connections(day, plan), circulation.connections)
    yield from (wrong_connection(day, link, "is missing") for link in missing)
    yield from (wrong_connection(day, link, "must not be in force") for link in extra)

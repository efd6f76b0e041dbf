"""What the physical rules leave a plan to choose: the loose arrivals and departures."""

from collections.abc import Iterator, Mapping, Sequence, Set

from attrs import Factory, evolve, frozen

from ....domain import Connection, Placement, Plan
from ....domain.clock import seconds
from .connections import Committed, can_be_made, committed_trips, open_turn_entries, with_turn_entries
from .day import Day, TripEvent, event_of, events_of, key_of
from .junctions import ConnectionIndex, ExpectedJunction
from .shunting import ExpectedMoves, expected_moves
from .under_way import forced_changes, trips_with_failed_units


@frozen(kw_only=True, eq=False)
class LooseEvents:
    """The planned connections, and how free each event is to leave them."""

    shunting: ExpectedMoves
    planned: list[Connection]
    index: ConnectionIndex
    """Of the planned connections."""
    loose: Set[TripEvent]
    broken: Set[TripEvent]
    """They had connections and have none left, and the plan must find them another or a place."""
    unused: Set[TripEvent]
    """The plan in force cancels their trips, which have lost these connections."""
    prescribed: Set[TripEvent]
    """Of a `[[turn]]` entry."""
    reopened: Set[TripEvent]
    """The plan in force placed them, or they are an empty run's, and their place is open to choice."""
    carried: Set[TripEvent]
    """It placed them, and that stays."""
    earlier_places: Mapping[TripEvent, Placement]
    cut_points: Set[Connection] = frozenset()
    """The planned connections within a train that a plan may give up."""
    parted: Set[tuple[str, str]] = frozenset()
    """The pairs of trips whose connection a train under way cannot make."""
    failed: Mapping[str, str | None] = Factory(dict)
    """Each failed unit, with the last trip that it runs."""


def placements_of(plan: Plan) -> dict[TripEvent, Placement]:
    """A plan's platforms and routes, by event."""
    return {(place.trip, place.event == "arrival"): place for place in plan.placements}


def loose_events(day: Day, previous: Plan) -> LooseEvents:
    """Breaking one connection can loosen others, so this goes on until nothing more breaks."""
    shunting = expected_moves(day)
    committed = committed_trips(day, shunting)
    entries = open_turn_entries(day, committed)
    rejoined = list(_cut_before(day, previous, shunting))
    planned = _with_rejoined(_planned_connections(day, previous, committed), rejoined)
    planned = with_turn_entries(day, entries, planned)
    pairs, parted = {(turn.arrival, turn.departure) for turn in entries}, set()
    while True:
        junctions = day.junctions(index := ConnectionIndex(planned))
        events = _classify(day, previous, shunting, committed, planned, index, junctions, pairs)
        chances = {trip for trip, arrives in events.loose if arrives}
        broken, failed = forced_changes(day, previous, shunting, junctions, chances)
        if not broken:
            break
        planned = [link for link in planned if link not in broken]
        parted |= {(link.from_trip, link.to_trip) for link in broken}
    # A train keeps its way to where its failed unit comes off.
    bound = trips_with_failed_units(day, previous, shunting, junctions, chances)
    cuts = {
        link
        for link in _cut_points(day, previous, shunting, planned, rejoined)
        if link.from_trip not in bound
    }
    loose = {*events.loose, *(event for link in cuts for event in events_of(link))}
    return evolve(events, loose=loose, cut_points=cuts, parted=parted, failed=failed)


def _planned_connections(day: Day, previous: Plan, committed: Committed) -> list[Connection]:
    """Those of the plan in force, and the timetable's own for trips that it had blocked."""
    in_force = day.instance.connections if previous.connections is None else previous.connections
    links = [link for link in in_force if can_be_made(day, link)]

    def is_open(link: Connection) -> bool:
        return day.trips[link.from_trip].arrival >= day.now and link.to_trip not in committed.made_up

    def waits_at_its_platform(link: Connection) -> bool:
        is_free = link.to_trip in previous.blocked and link.to_trip not in committed.made_up
        return (
            is_free
            and not link.position
            and any(
                (move.key, move.status, move.other_trip) == (("uncouple", link.from_trip), "scheduled", "")
                and move.platform == day.trips[link.from_trip].to_platform
                and (move.start or 0) >= day.now
                for move in previous.moves
            )
        )

    for own in day.instance.connections if previous.blocked else ():
        was_blocked = own.from_trip in previous.blocked or own.to_trip in previous.blocked
        if was_blocked and can_be_made(day, own) and (is_open(own) or waits_at_its_platform(own)):
            rivals = [
                link
                for event in events_of(own)
                for link in day.in_force.at(key_of(event))
                if link not in day.timetabled.at(key_of(event)) and can_be_made(day, link)
            ]
            if all(map(is_open, rivals)):
                links = [link for link in links if link not in rivals] if rivals else links
                links.append(own)
    return links


def _classify(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    committed: Committed,
    planned: list[Connection],
    index: ConnectionIndex,
    junctions: Sequence[ExpectedJunction],
    prescribed_pairs: Set[tuple[str, str]],
) -> LooseEvents:
    ends = [event_of(j.key(j.kinds[0])) for j in junctions if not j.connections]
    broken = {
        event for event in ends if day.planned_links(key_of(event)) and _is_open(day, shunting, [event])
    }
    unused = {
        event
        for event in ends
        if previous.compositions.get(event[0]) == ()
        and day.timetabled.at(key_of(event))
        and not day.in_force.at(key_of(event))
    }
    broken |= {event for event in unused if day.time(event) >= day.now and _is_open(day, shunting, [event])}
    prescribed = {
        event
        for arrival, departure in prescribed_pairs
        if any(link.to_trip == departure for link in index.at(("uncouple", arrival)))
        for event in ((arrival, True), (departure, False))
    }
    places, reopened, carried = placements_of(previous), set(), set()
    for call in _placed_before(day, previous, index):
        if prescribed.isdisjoint(call):
            (reopened if _can_be_placed_again(day, shunting, call) else carried).update(call)
    for event in places.keys() - broken - prescribed - reopened:
        # Its call may be gone, but a train that has come or is being made up stays where it is.
        if event[0] in day.trips and (day.time(event) < day.now or key_of(event) in shunting.begun):
            carried.add(event)

    of_runs = {(name, arrives) for name in day.runs if name in day.trips for arrives in (False, True)}
    reopened |= of_runs - carried

    by_choice = _on_affected_lines(day, previous, shunting, planned, ends)
    loose = broken | reopened | {e for e in by_choice if day.instance.station_by_code[day.station(e)].turning}
    return LooseEvents(
        shunting=shunting,
        planned=planned,
        index=index,
        loose={
            e
            for e in loose - prescribed - of_runs
            if e[0] not in (committed.parked if e[1] else committed.made_up)
        },
        broken=broken,
        unused=unused,
        prescribed=prescribed,
        reopened=reopened,
        carried=carried,
        earlier_places=places,
    )


def _is_open(day: Day, shunting: ExpectedMoves, call: Sequence[TripEvent]) -> bool:
    """Whether nothing of a call has happened, other than its arrival."""
    has_left = any(not event[1] and day.time(event) < day.now for event in call)
    return not has_left and shunting.begun.isdisjoint(map(key_of, call))


def _can_be_placed_again(day: Day, shunting: ExpectedMoves, call: Sequence[TripEvent]) -> bool:
    last_move = shunting.earlier.get(key_of(call[-1]))
    is_waiting = last_move is not None and last_move.status == "scheduled"
    return _is_open(day, shunting, call) and (day.time(call[-1]) >= day.now or is_waiting)


def _placed_before(day: Day, previous: Plan, planned: ConnectionIndex) -> Iterator[tuple[TripEvent, ...]]:
    """The turns, parkings and fetches that the plan in force placed, and that are still planned."""
    for turn in previous.turns:
        if any(link.to_trip == turn.other_trip for link in planned.at(("uncouple", turn.trip))):
            yield (turn.trip, True), (turn.other_trip, False)
    conflicts = (event_of(move.key) for move in previous.moves if move.checked and move.status == "conflict")
    for event in {*placements_of(previous), *conflicts}:
        key = key_of(event)
        if event[0] in day.trips and not day.in_force.at(key) and not planned.at(key):
            yield (event,)


def _on_affected_lines(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    planned: Sequence[Connection],
    ends: Sequence[TripEvent],
) -> Iterator[TripEvent]:
    """Turns, parkings and fetches that could go ahead as planned, and need not."""
    lines, trips = _affected_lines(day, previous), day.trips
    horizon = _horizon(day)
    for link in planned:
        arrival, departure = trips[link.from_trip], trips[link.to_trip]
        if (
            arrival.train != departure.train
            and not link.position
            and {arrival.line, departure.line} <= lines
            and arrival.arrival < horizon
            and _is_open(day, shunting, events_of(link))
        ):
            yield from events_of(link)
    yield from (e for e in ends if trips[e[0]].line in lines and day.now <= day.time(e) < horizon)


def _horizon(day: Day) -> float:
    return day.window_end + seconds(day.settings.turning.horizon_min)


def _can_be_cut(day: Day, shunting: ExpectedMoves, link: Connection) -> bool:
    """What every cut point needs, whatever makes it one."""
    arrival, departure = day.trips[link.from_trip], day.trips[link.to_trip]
    return (
        arrival.train == departure.train
        and not link.position
        and link in day.timetabled.at(("uncouple", arrival.id))
        and day.instance.station_by_code[arrival.destination].turning
        and _is_open(day, shunting, events_of(link))
        and not any(
            turn.arrival == arrival.id or turn.departure == departure.id for turn in day.disruption.turns
        )
    )


def _cut_points(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    planned: Sequence[Connection],
    rejoined: Sequence[Connection],
) -> Iterator[Connection]:
    """Those of the plan in force, and those that `reschedule.cut_short` makes."""
    yield from (link for link in rejoined if link in planned)
    if day.settings.reschedule.cut_short:
        lines, horizon = _affected_lines(day, previous), _horizon(day)
        for link in planned:
            arrival = day.trips[link.from_trip]
            if arrival.line in lines and arrival.arrival < horizon and _can_be_cut(day, shunting, link):
                yield link


def _cut_before(day: Day, previous: Plan, shunting: ExpectedMoves) -> Iterator[Connection]:
    """Where the plan in force cuts a train short, and it can still be joined up again.

    A train that ends for a failed unit, or whose next leg has other units, was not cut short.
    """
    onward, failed = day.in_force.first["uncouple"], set(day.failed_units())
    for link in day.instance.connections if previous.now is not None else ():
        trips, kept = (link.from_trip, link.to_trip), onward.get(link.from_trip)
        if (kept and kept.to_trip == link.to_trip) or not previous.blocked.isdisjoint(trips):
            continue
        turns = [turn for event in events_of(link) for turn in day.in_force.at(key_of(event))]
        if (
            can_be_made(day, link)
            and day.trips[link.from_trip].arrival >= day.now
            and not all(previous.compositions[trip] for trip in trips)
            and failed.isdisjoint(previous.units.get(link.from_trip, ()))
            and _can_be_cut(day, shunting, link)
            and all(day.time((turn.from_trip, True)) >= day.now for turn in turns)
            and all(_is_open(day, shunting, events_of(turn)) for turn in turns)
        ):
            yield link


def _with_rejoined(planned: list[Connection], rejoined: Sequence[Connection]) -> list[Connection]:
    """Each takes the place of the turns that its trips had."""
    taken = {event for link in rejoined for event in events_of(link)}
    return [*(link for link in planned if taken.isdisjoint(events_of(link))), *rejoined] if taken else planned


def _affected_lines(day: Day, previous: Plan) -> set[str]:
    names, own = {*day.blocked, *day.late}, day.instance.trip_by_id
    if failed := set(day.failed_units()):
        names.update(trip for trip, units in previous.units.items() if not failed.isdisjoint(units))
    return {own[name].line for name in names if name in own}

"""The turns that a plan has chosen: each must be allowed, and listed with the right status."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from ....domain import Connection, Move, Placement, Plan
from ..violation import Violation
from .connections import ExpectedConnections, is_forbidden_turn, is_in_turning_limits, short_turn
from .day import Day, TripEvent, events_of, key_of
from .fixed_turns import compare_connections, listed_connections, wrong_connection
from .junctions import ConnectionIndex, ExpectedJunction
from .loose_ends import LooseEvents, placements_of
from .wording import named, named_event, where


class ChosenCall(NamedTuple):
    """A new turn, or a train that is newly parked or fetched."""

    events: tuple[TripEvent, ...]
    """The arrival comes first."""
    reverses: bool = False


@frozen(kw_only=True, eq=False)
class PlanChoices:
    """What a plan has made of its loose events."""

    events: LooseEvents
    circulation: ExpectedConnections
    index: ConnectionIndex
    """Of the plan's connections."""
    calls: Mapping[TripEvent, ChosenCall]
    places: Mapping[TripEvent, Placement]
    conflicts: frozenset[TripEvent]
    """The events of turns, parkings and fetches that are conflicts."""

    def other_trip(self, event: TripEvent) -> str:
        """The trip across an event's connection; empty if it has none."""
        links = self.index.at(key_of(event))
        if not links:
            return ""
        return links[0].to_trip if event[1] else links[0].from_trip


def check_chosen_connections(day: Day, events: LooseEvents, plan: Plan) -> Iterator[Violation]:
    """Only loose connections are given up, and only allowed turns are added."""
    listed = listed_connections(day, plan)
    given_up, new = compare_connections(listed, events.planned)
    for link in given_up:
        if not events.loose >= set(events_of(link)):
            yield wrong_connection(day, link, "is missing")
        elif link in events.cut_points:
            running = [trip for trip in (link.from_trip, link.to_trip) if plan.compositions[trip]]
            if len(running) != 1:
                cut, state = where(day, ExpectedJunction.of(link)), "both have" if running else "neither has"
                yield Violation("cut-short", f"the train is cut from {cut}, but of those trips {state} units")
    for link in new:
        if problem := _why_not_allowed(day, events, link, plan):
            yield wrong_connection(day, link, problem)
    turning = {trip for link in new for trip in (link.from_trip, link.to_trip)}
    index = ConnectionIndex([link for link in listed if link.from_trip in turning or link.to_trip in turning])
    for link in new:
        if any(len(index.at(key_of(event))) > 1 for event in events_of(link)) or new.count(link) > 1:
            yield wrong_connection(day, link, "shares a trip with another connection")


def _why_not_allowed(day: Day, events: LooseEvents, link: Connection, plan: Plan) -> str | None:
    pair = link.from_trip, link.to_trip
    if not all(trip in day.trips for trip in pair):
        return "joins a trip that does not run"
    arrival, departure = (day.trips[trip] for trip in pair)
    if link != short_turn(*pair):
        return "is not planned, so it must be a short turn that reverses"
    if fixed := [event[0] for event in events_of(link) if event not in events.loose]:
        return f"is not open to choice, since {fixed[0]} is not loose"
    if any(planned.to_trip == link.to_trip for planned in events.index.at(("uncouple", link.from_trip))):
        return "is a planned connection, and must stay as it is planned"
    if pair in events.parted:
        return "cannot be made by the train that is under way"
    if arrival.destination != departure.origin:
        return f"ends at another station, {departure.origin}"
    if not day.instance.station_by_code[arrival.destination].turning:
        return "is at a station where no train can turn"
    if not is_in_turning_limits(day, *pair):
        return "is outside the turning limits"
    came_from = day.network.next_station(arrival.destination, arrival.origin)
    if day.network.next_station(departure.origin, departure.destination) != came_from:
        return f"does not leave toward {came_from}, where it came from"
    if not all(plan.compositions[trip] for trip in pair):
        return "joins a trip that has no units"
    return None


def plan_choices(day: Day, events: LooseEvents, plan: Plan) -> PlanChoices:
    """For a plan whose connections are allowed."""
    listed = list(listed_connections(day, plan))
    index = ConnectionIndex(listed)
    calls = _chosen_calls(day, events, index, plan.compositions)
    by_event = {event: call for call in calls for event in call.events}
    conflicts = {(turn.trip, True) for turn in plan.turns if turn.status == "conflict"}
    conflicts |= {(turn.other_trip, False) for turn in plan.turns if turn.status == "conflict"}
    conflicts |= {
        (move.trip, move.kind == "uncouple")
        for move in plan.moves
        if move.status == "conflict" and not index.at(move.key)
    }
    return PlanChoices(
        events=events,
        circulation=ExpectedConnections(
            shunting=events.shunting,
            connections=listed,
            junctions=day.junctions(index),
            failed=events.failed,
        ),
        index=index,
        calls=by_event,
        places=placements_of(plan),
        conflicts=frozenset(conflicts),
    )


def _chosen_calls(
    day: Day, events: LooseEvents, index: ConnectionIndex, compositions: Mapping[str, Sequence[str]]
) -> Iterator[ChosenCall]:
    afresh = events.broken | events.reopened | events.prescribed
    for event in sorted(events.loose | afresh):
        links, planned = index.at(key_of(event)), events.index.at(key_of(event))
        if links == planned and event not in afresh:
            continue
        if links:
            if event[1]:
                yield ChosenCall(events_of(links[0]), links[0].reverses)
        elif compositions[event[0]]:
            yield ChosenCall((event,))


def check_turn_list(day: Day, previous: Plan, choices: PlanChoices, plan: Plan) -> Iterator[Violation]:
    """`plan.turns` has each new turn once, and the turns that have happened as they were."""
    due = {e[0]: call for e, call in choices.calls.items() if e[1] and len(call.events) == 2}
    carried = {
        turn.trip: turn
        for turn in previous.turns
        if (turn.trip, True) in choices.events.carried
        and choices.other_trip((turn.trip, True)) == turn.other_trip
    }
    listed = Counter(turn.trip for turn in plan.turns)
    for trip in sorted({*due, *carried} - listed.keys()):
        yield Violation("turn", f"{named_event(day, (trip, True))} turns, but is not in the list of turns")
    for turn in plan.turns:
        if listed[turn.trip] > 1:
            yield Violation("turn", f"{named(turn)} is listed {listed[turn.trip]} times")
        elif earlier := carried.get(turn.trip):
            if _facts(turn) != _facts(earlier):
                yield Violation("past", f"{named(turn)} has begun, so it must stay as it was")
        elif turn.trip not in due:
            yield Violation("turn", f"{named(turn)} is no new turn of the plan's connections")
        else:
            yield from _check_turn(day, choices, due[turn.trip], turn, plan)


def _facts(turn: Move) -> tuple[str, ...]:
    return turn.kind, turn.station, turn.other_trip, turn.status, turn.platform


def _check_turn(
    day: Day, choices: PlanChoices, call: ChosenCall, turn: Move, plan: Plan
) -> Iterator[Violation]:
    arrival, departure = call.events
    trip, is_prescribed = day.trips[turn.trip], arrival in choices.events.prescribed
    right = evolve(
        turn,
        kind="turn",
        station=trip.destination,
        train=trip.train,
        time=trip.arrival,
        other_trip=departure[0],
    )
    if turn != right:
        yield Violation("turn", f"{named(turn)} must be {named(right)} of {trip.train}, into {departure[0]}")
    if not is_prescribed and is_forbidden_turn(day, turn.trip, departure[0]):
        yield Violation("forbidden", f"{named(turn)} into {departure[0]} is forbidden")
    has_layout = trip.destination in day.instance.layouts
    if not (plan.compositions[turn.trip] and plan.compositions[departure[0]]):
        statuses = ["conflict"]
        if not is_prescribed:
            yield Violation("turn", f"{named(turn)} joins a trip that has no units")
    elif has_layout:
        statuses = ["scheduled", "conflict"] if is_prescribed else ["scheduled"]
    else:
        statuses = ["assumed"]
    if turn.status not in statuses:
        yield Violation("turn", f"{named(turn)} must be {' or '.join(statuses)}, but is marked {turn.status}")
    place = choices.places.get(arrival)
    if turn.status == "scheduled" and place and turn.platform != place.platform:
        yield Violation("turn", f"{named(turn)} is at platform {place.platform}, not {turn.platform}")


def check_alerts(day: Day, choices: PlanChoices, plan: Plan) -> Iterator[Violation]:
    """Exactly the trains that are caught, held or left at a halt are listed."""
    due = {(kind, trip) for trip, kind in day.caught.items() if trip in day.trips}
    halts = {station.code for station in day.instance.stations if not station.turning}
    cut_short = day.timetabled.first["uncouple"].keys() - choices.index.first["uncouple"].keys()
    left = {
        trip for trip in cut_short if plan.compositions.get(trip) and day.trips[trip].destination in halts
    }
    due |= {("left", trip) for trip in left if (trip, True) in choices.calls}
    listed = {(alert.kind, alert.trip) for alert in plan.alerts if alert.kind in ("caught", "held", "left")}
    for kind, trip in sorted(due - listed):
        yield Violation("alert", f"{named_event(day, (trip, True))} is {kind}, and no alert says so")
    # A train that an earlier result has already put away may still be listed.
    for kind, trip in sorted(listed - due - {("left", trip) for trip in left}):
        yield Violation("alert", f"{named_event(day, (trip, True))} is not {kind}")

"""The turns and platforms that differ between two plans."""

from collections.abc import Iterator

from attrs import evolve

from ....domain import format_time
from .differences import PlanView
from .instructions import Action, arriving, departure_name, leaving, of_move


def new_turns(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The turns that the old plan does not make, or makes at another platform."""
    for pair in new.short_turns:
        turn, earlier = new.turns.get(pair), old.turns.get(pair)
        is_moved = turn and earlier and (turn.platform, turn.status) != (earlier.platform, earlier.status)
        if pair in old.short_turns and not is_moved:
            continue
        text = _turn_text(new, old, *pair)
        if turn:
            yield of_move(new, turn, "short turn", text)
        else:  # Under the rules of Zhu (2022) a turn is only a connection, and nothing checks it.
            action = arriving(new.trips[pair[0]], "short turn", text)
            runs = all(map(new.plan.compositions.get, pair))
            yield evolve(action, move="turn", other_trip=pair[1], check="assumed" if runs else "")


def _turn_text(new: PlanView, old: PlanView, arrival: str, departure: str) -> str:
    trip, compositions = new.trips[departure], new.plan.compositions
    if not compositions.get(departure):
        state = "does not run" if trip.optional else "is cancelled"
        return f"Would turn into {trip.train} at {format_time(trip.departure)}, but that {state}."
    if not compositions.get(arrival):
        state = "Does not run" if new.trips[arrival].optional else "Is cancelled"
        return f"{state}, so {trip.train} at {format_time(trip.departure)} needs units from stock."
    text = f"Turn into {departure_name(new, departure)}"
    if arrival in new.cut_short:
        text = f"Ends here. {text}"
    if departure in new.cut_short.values():
        text += ", which starts here"
    if given_up := _given_up(new, old, arrival):
        text += f", and not into {' and '.join(new.trips[name].train for name in given_up)}"
    if trip.from_platform not in ("", new.trips[arrival].to_platform):
        text += f". It leaves from platform {trip.from_platform}"
    return f"{text}."


def _given_up(new: PlanView, old: PlanView, arrival: str) -> list[str]:
    """The trips of other trains that an arrival was to form and does not, although they are not blocked."""
    key = "uncouple", arrival
    return [
        name
        for name in old.neighbours(key)
        if name not in new.neighbours(key)
        and name in new.plan.compositions
        and new.trips[name].train != new.trips[arrival].train
    ]


def ended_turns(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The arrivals that go on as timetabled after all, and those that give up a turn for none."""
    turning = {arrival for arrival, _ in new.short_turns}
    ended = {arrival for arrival, _ in old.short_turns}
    ended |= {trip for kind, trip in old.cut_off if kind == "uncouple"}
    for arrival in ended - turning:
        if onward := new.neighbours(("uncouple", arrival)):
            trains = " and ".join(new.trips[trip].train for trip in onward)
            yield arriving(new.trips[arrival], "resume", f"Runs on as {trains} after all.")
    for kind, arrival in new.moved:
        if kind == "uncouple" and not new.neighbours((kind, arrival)):
            for departure in _given_up(new, old, arrival):
                text = f"Do not turn into {departure_name(new, departure)}."
                action = arriving(new.trips[arrival], "drop turn", text)
                yield evolve(action, move="turn", other_trip=departure)


def platform_changes(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The arrivals and departures that get another platform, or their timetabled one back."""
    placed = {placement.trip for view in (new, old) for placement in view.plan.placements}
    for name in filter(new.plan.compositions.get, placed - new.runs.keys()):
        trip, before = new.trips[name], old.trips[name]
        if trip.from_platform != before.from_platform:
            yield leaving(trip, "platform", _at("Leaves from", trip.from_platform, before.from_platform))
        if trip.to_platform != before.to_platform:
            yield arriving(trip, "platform", _at("Arrives at", trip.to_platform, before.to_platform))


def _at(event: str, platform: str, before: str) -> str:
    if not platform:
        return f"No longer {event.lower()} platform {before}."
    return f"{event} platform {platform}, not {before}." if before else f"{event} platform {platform}."

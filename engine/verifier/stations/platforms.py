"""The platforms and routes that a plan gives to new turns, and to trains newly parked or fetched."""

from collections import Counter
from collections.abc import Iterator, Mapping

from attrs import frozen

from ....domain import Plan
from ..timetable.chosen_turns import ChosenCall, PlanChoices
from ..timetable.day import Day, TripEvent
from ..timetable.wording import named_event
from ..violation import Violation
from .occupations import TrafficReplay
from .routes import RouteNodes, track_length_m, tracks_of


@frozen(kw_only=True, eq=False)
class PlacedTrains:
    """Where and when the plan has each event of one station."""

    day: Day
    choices: PlanChoices
    traffic: TrafficReplay
    """The trains as planned, with what loose events keep reserved."""
    delays: Mapping[TripEvent, int]

    def time(self, event: TripEvent) -> int:
        """With its retiming."""
        return self.day.time(event) + self.delays.get(event, 0)

    def planned(self, event: TripEvent) -> tuple[str, RouteNodes]:
        """The platform and route that an event has if it stays."""
        earlier = self.choices.events.earlier_places.get(event)
        if earlier and self.day.time(event) < self.day.now:
            return earlier.platform, earlier.route
        return self.traffic.platform(event), self.traffic.route(event)

    def place(self, event: TripEvent) -> tuple[str, RouteNodes]:
        """The platform and route that the plan gives it."""
        place = self.choices.places.get(event)
        return (place.platform, place.route) if place else self.planned(event)

    def stays(self, event: TripEvent) -> bool:
        """Whether it has its planned platform and usual route."""
        return self.place(event) == self.planned(event)

    def end(self, event: TripEvent) -> str | None:
        """The platform end that it uses: empty if that has no name, None if its route does not serve it."""
        tracks = tracks_of(self.day.instance, self.traffic.station)
        return tracks.end_to_line(*self.place(event), self.day.leg(event[0]), event[1])


def check_placement_list(day: Day, choices: PlanChoices, plan: Plan) -> Iterator[Violation]:
    """Exactly the events of chosen calls have a placement, and those of the past are as they were."""
    earlier = choices.events.earlier_places
    carried = {event for event in choices.events.carried if event in earlier}
    due = {event for event in choices.calls if day.station(event) in day.instance.layouts} | carried
    due -= choices.conflicts
    listed = Counter((place.trip, place.event == "arrival") for place in plan.placements)
    for event in sorted(due | listed.keys()):
        what, place = named_event(day, event), choices.places.get(event)
        if place is None:
            yield Violation("placement", f"{what} has no platform and route")
        elif event not in due and not (day.time(event) < day.now and place == earlier.get(event)):
            yield Violation("placement", f"{what} is not one that the plan may place")
        elif listed[event] > 1 or place.station != day.station(event):
            yield Violation("placement", f"{what} must be placed once, and at that station")
        elif event in carried and place != earlier[event]:
            yield Violation("past", f"{what} must keep platform {earlier[event].platform} and its route")


def check_call(trains: PlacedTrains, call: ChosenCall, plan: Plan) -> Iterator[Violation]:
    """A call has one platform that is long enough, and routes that serve it at the right ends."""
    day, first = trains.day, call.events[0]
    what, platform = named_event(day, first), trains.place(first)[0]
    for event in call.events:
        at, route = trains.place(event)
        if day.time(event) < day.now:
            if not trains.stays(event):
                stands = f"platform {trains.planned(event)[0]}"
                yield Violation("past", f"{what} has happened, so it keeps {stands} and its route")
        elif trains.end(event) is None:
            way = f"platform {at} over {', '.join(route) or 'no node'}"
            yield Violation("route", f"{named_event(day, event)} cannot use {way}")
    if len(call.events) == 2:
        yield from _check_turn(trains, call)

    earlier = trains.choices.events.earlier_places
    planned = {day.platform(event) for event in call.events}
    planned |= {earlier[event].platform for event in call.events if event in earlier}
    types = day.instance.type_by_name
    train_m = max(sum(types[name].length_m or 0 for name in plan.compositions[e[0]]) for e in call.events)
    platform_m = track_length_m(day.instance.layouts[day.station(first)], "platform", platform)
    if platform not in planned and train_m > platform_m + 1e-6:
        lengths = f"is {train_m:g} m long, and platform {platform} only {platform_m:g} m"
        yield Violation("platform", f"{what} has a train that {lengths}")


def _check_turn(trains: PlacedTrains, call: ChosenCall) -> Iterator[Violation]:
    arrival, departure = call.events
    what, (platform, _), (other, _) = named_event(trains.day, arrival), *map(trains.place, call.events)
    end_in, end_out = trains.end(arrival), trains.end(departure)
    if platform != other:
        yield Violation(
            "platform", f"{what} is at platform {platform}, but {departure[0]} leaves from {other}"
        )
    elif end_in and end_out and (end_in == end_out) != call.reverses:
        must = "the same" if call.reverses else "another"
        yield Violation("end", f"{what} comes in by {end_in}, and {departure[0]} must leave by {must} end")

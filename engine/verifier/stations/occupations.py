"""Who holds which node or platform of a station, and when."""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from functools import cached_property
from typing import NamedTuple

from attrs import Factory, frozen

from ....domain import Closure, Connection, Move, Placement, Trip, format_time
from ....domain.clock import seconds
from ..timetable.day import Day, TripEvent
from ..violation import Violation
from .routes import RouteNodes, tracks_of


class TimedHold(NamedTuple):
    """Its start moves with the event `first`, and its end with `last`."""

    point: str
    start: int
    end: int
    train: str
    first: TripEvent
    last: TripEvent

    def retimed(self, delays: Mapping[TripEvent, int]) -> "TimedHold":
        """The same hold, with its events so many seconds late."""
        return self._replace(
            start=self.start + delays.get(self.first, 0), end=self.end + delays.get(self.last, 0)
        )


def platform_point(platform: str) -> str:
    """A platform's name as a point."""
    return f"platform {platform}"


def node_point(node: str) -> str:
    """A node's name as a point."""
    return f"node {node}"


def closed_point(closure: Closure) -> str:
    """The platform or switch that a closure names."""
    return platform_point(closure.platform) if closure.platform else node_point(closure.switch)


@frozen(kw_only=True, eq=False, slots=False)
class TrafficReplay:
    """The timetabled trains at one station."""

    day: Day
    station: str
    events: Mapping[TripEvent, Trip]
    links: Sequence[tuple[str, str]]
    """The arriving and departing leg of each connection, of ours and of other traffic."""
    absent: Set[TripEvent] = frozenset()
    """Events that have no timetabled occupations."""
    places: Mapping[TripEvent, Placement] = Factory(dict)
    """Where an earlier result has put events for good."""

    @cached_property
    def _calls(self) -> dict[TripEvent, set[TripEvent]]:
        calls: dict[TripEvent, set[TripEvent]] = {}
        for from_leg, to_leg in self.links:
            ends = (from_leg, True), (to_leg, False)
            call = {each for end in ends for each in calls.get(end, [end])}
            calls |= dict.fromkeys(call, call)
        return calls

    def call(self, event: TripEvent) -> set[TripEvent]:
        """The events that connections join to this one."""
        return self._calls.get(event, {event})

    def platform(self, event: TripEvent) -> str:
        """An event's planned platform."""
        return self.places[event].platform if event in self.places else self.day.platform(event)

    def route(self, event: TripEvent) -> RouteNodes:
        """An event's usual route: the first that is open, if any is."""
        if event in self.places:
            return self.places[event].route
        tracks, leg = tracks_of(self.day.instance, self.station), self.events[event]
        return tracks.route(leg, event[1], self.day.closed(event)) or tracks.route(leg, event[1]) or ()

    def platform_holds(self) -> Iterator[TimedHold]:
        """Each dwell, and the stand of each event that has none."""
        day = self.day
        stand_s, done = seconds(day.settings.station.stand_min), set(self.absent)
        for from_leg, to_leg in self.links:
            ends = arrival, departure = (from_leg, True), (to_leg, False)
            if self.platform(arrival) == self.platform(departure) and self.absent.isdisjoint(ends):
                done.update(ends)
                point, train = platform_point(self.platform(arrival)), self.events[arrival].train
                yield TimedHold(point, day.time(arrival), day.time(departure), train, arrival, departure)
        for event, leg in self.events.items():
            if event not in done:
                start = day.time(event) - (0 if event[1] else stand_s)
                yield TimedHold(
                    platform_point(self.platform(event)), start, start + stand_s, leg.train, event, event
                )

    def passings(self, event: TripEvent, route: RouteNodes) -> Iterator[TimedHold]:
        """An event's nodes on this route, as timetabled."""
        return self._along(route, self.day.time(event), not event[1], self.events[event].train, event)

    def _along(
        self, route: RouteNodes, time: int, leaves: bool, train: str, event: TripEvent
    ) -> Iterator[TimedHold]:
        step_s = seconds(self.day.settings.station.point_time_min) * (1 if leaves else -1)
        for place, node in enumerate(route, 1):
            passed = time + place * step_s
            yield TimedHold(node_point(node), passed, passed, train, event, event)

    def around(self, times: Iterable[int], longest_delay_s: int) -> dict[str, list[TimedHold]]:
        """By point, as timetabled: the occupations that could matter to anything at these times."""
        day, times = self.day, sorted(times)
        rules = day.settings.station
        longest_run_s = tracks_of(day.instance, self.station).size * seconds(rules.point_time_min)
        reach = seconds(rules.shunt_latest_min + rules.headway_min) + 2 * (
            longest_delay_s + longest_run_s + 1
        )
        occupations = list(self.platform_holds()) if times else []
        for event in self.events:
            at = bisect_left(times, day.time(event) - reach)
            if at < len(times) and times[at] <= day.time(event) + reach and event not in self.absent:
                occupations += self.passings(event, self.route(event))
        points: dict[str, list[TimedHold]] = {}
        for held in occupations:
            points.setdefault(held.point, []).append(held)
        return points

    def held_by(self, move: Move, delays: Mapping[TripEvent, int]) -> Iterator[TimedHold]:
        """A scheduled move's platform and then its nodes, with its own train retimed."""
        assert move.platform_time is not None
        event, at = (move.trip, move.kind == "uncouple"), move.platform_time
        # A settled move still states the time that its train had then.
        time = self.day.time(event) if event in self.events else move.time
        start, end = sorted((at, time + delays.get(event, 0)))
        yield TimedHold(platform_point(move.platform), start, end, move.train, event, event)
        yield from self._along(move.route, at, move.kind == "uncouple", move.train, event)


def traffic_at(day: Day, station: str, connections: Iterable[Connection]) -> TrafficReplay:
    """Every leg that runs, with our trips joined by `connections`."""
    legs = [day.leg(leg.id) for leg in day.network.legs_at(station) if leg.id not in day.blocked]
    events = {(leg.id, True): leg for leg in legs if leg.destination == station}
    events |= {(leg.id, False): leg for leg in legs if leg.origin == station}
    links = [(link.from_trip, link.to_trip) for link in connections if (link.from_trip, True) in events]
    for (name, arrives), leg in events.items():
        if arrives and name not in day.instance.trip_by_id:
            run = [other.id for other in day.network.run(leg.train)]
            following = run[run.index(name) + 1 :][:1]
            links += [(name, other) for other in following if (other, False) in events]
    return TrafficReplay(day=day, station=station, events=events, links=links)


def check_closures(
    day: Day, station: str, who: str, held: Sequence[TimedHold], yard: str = ""
) -> Iterator[Violation]:
    """These occupations keep off what is closed. `yard` is in use as the last of them is."""
    for closure in day.disruption.closures:
        if closure.yard:
            closed, uses = f"yard {closure.yard}", held[-1:] if closure.yard == yard else []
        else:
            closed = closed_point(closure)
            uses = [each for each in held if each.point == closed]
        if closure.station == station and any(u.end >= closure.start and u.start < closure.end for u in uses):
            yield Violation("closure", f"{who} uses {closed}, closed until {format_time(closure.end)}")

"""Who holds which node or platform of a station, and when."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ....domain import Closure, Move, Trip
from ....domain.clock import seconds
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day
from .routes import tracks_of

TripEvent = tuple[str, bool]
"""A leg, and whether it is its arrival."""


class TimedHold(NamedTuple):
    """Its start moves with the event `first`, and its end with `last`."""

    point: str
    start: int
    end: int
    train: str
    first: TripEvent
    last: TripEvent

    def retimed(self, delays: Mapping[TripEvent, int]) -> "TimedHold":
        return self._replace(
            start=self.start + delays.get(self.first, 0), end=self.end + delays.get(self.last, 0)
        )


def platform_point(platform: str) -> str:
    return f"platform {platform}"


def node_point(node: str) -> str:
    return f"node {node}"


def closed_point(closure: Closure) -> str:
    return platform_point(closure.platform) if closure.platform else node_point(closure.switch)


class TrafficReplay:
    """The timetabled trains at one station."""

    def __init__(self, day: Day, circulation: ExpectedConnections, station: str) -> None:
        self._day, self.station = day, station
        self.point_time_s = seconds(day.settings.station.point_time_min)
        legs = [day.leg(leg.id) for leg in day.network.legs_at(station) if leg.id not in day.blocked]
        self.events: dict[TripEvent, Trip] = {
            (leg.id, True): leg for leg in legs if leg.destination == station
        }
        self.events |= {(leg.id, False): leg for leg in legs if leg.origin == station}
        self.links = [
            (c.from_trip, c.to_trip) for c in circulation.connections if (c.from_trip, True) in self.events
        ]
        for (name, arrives), leg in self.events.items():
            if arrives and name not in day.instance.trip_by_id:
                run = [other.id for other in day.network.run(leg.train)]
                following = run[run.index(name) + 1 :][:1]
                self.links += [(name, other) for other in following if (other, False) in self.events]
        self._calls: dict[TripEvent, set[TripEvent]] = {}
        for from_leg, to_leg in self.links:
            call = self.call((from_leg, True)) | self.call((to_leg, False))
            self._calls |= dict.fromkeys(call, call)

    def time(self, event: TripEvent) -> int:
        return self.events[event].arrival if event[1] else self.events[event].departure

    def platform(self, event: TripEvent) -> str:
        return self.events[event].to_platform if event[1] else self.events[event].from_platform

    def call(self, event: TripEvent) -> set[TripEvent]:
        """The events that connections join to this one."""
        return self._calls.get(event, {event})

    def platform_holds(self) -> Iterator[TimedHold]:
        stand_s, dwelling = seconds(self._day.settings.station.stand_min), set()
        for from_leg, to_leg in self.links:
            arrival, departure = (from_leg, True), (to_leg, False)
            if self.platform(arrival) == self.platform(departure):
                dwelling |= {arrival, departure}
                point, train = platform_point(self.platform(arrival)), self.events[arrival].train
                yield TimedHold(point, self.time(arrival), self.time(departure), train, arrival, departure)
        for event, leg in self.events.items():
            if event not in dwelling:
                start = self.time(event) - (0 if event[1] else stand_s)
                yield TimedHold(
                    platform_point(self.platform(event)), start, start + stand_s, leg.train, event, event
                )

    def passings(self, event: TripEvent) -> Iterator[TimedHold]:
        leg, time = self.events[event], self.time(event)
        tracks = tracks_of(self._day.instance, self.station)
        nodes = tracks.route(leg, event[1], self._day.closed(leg, event[1])) or tracks.route(leg, event[1])
        for place, node in enumerate(nodes or (), 1):
            passed = time + place * self.point_time_s * (-1 if event[1] else 1)
            yield TimedHold(node_point(node), passed, passed, leg.train, event, event)

    def around(self, times: list[int], longest_delay_s: int) -> dict[str, list[TimedHold]]:
        """By point, as timetabled: the occupations that could matter to anything at these times."""
        rules, times = self._day.settings.station, sorted(times)
        longest_run_s = tracks_of(self._day.instance, self.station).size * self.point_time_s
        reach = seconds(rules.shunt_latest_min + rules.headway_min) + 2 * (
            longest_delay_s + longest_run_s + 1
        )
        occupations = list(self.platform_holds()) if times else []
        for event in self.events:
            at = bisect_left(times, self.time(event) - reach)
            if at < len(times) and times[at] <= self.time(event) + reach:
                occupations += self.passings(event)
        points: dict[str, list[TimedHold]] = {}
        for held in occupations:
            points.setdefault(held.point, []).append(held)
        return points

    def held_by(self, move: Move, delays: Mapping[TripEvent, int]) -> Iterator[TimedHold]:
        """A scheduled move's occupations, with its own train retimed."""
        assert move.platform_time is not None
        event, at = (move.trip, move.kind == "uncouple"), move.platform_time
        # A settled move still states the time that its train had then.
        time = self.time(event) if event in self.events else move.time
        start, end = sorted((at, time + delays.get(event, 0)))
        yield TimedHold(platform_point(move.platform), start, end, move.train, event, event)
        for place, node in enumerate(move.route, 1):
            passed = at + place * self.point_time_s * (1 if event[1] else -1)
            yield TimedHold(node_point(node), passed, passed, move.train, event, event)

"""What the timetabled trains and the closures claim of a station's points, as their delays would move it."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from ...domain import Closure, Connection, Instance, Placement, Settings
from ...domain.clock import seconds
from ...domain.timetable import EventKey
from ..timing.network import ZERO, Gap, Moment, before
from .events import Event, planned_events, rerouted

Point = tuple[Literal["node", "platform", "yard"], str]


def point_name(point: Point) -> str:
    return point[1] if point[0] == "node" else " ".join(point)


class Claim(NamedTuple):
    """One point, taken from the first moment to the last."""

    first: Moment
    last: Moment
    train: str
    trip: str
    kind: Literal["train", "couple", "uncouple", "closure"] = "train"
    planned: tuple[bool, bool] = (True, True)
    """For each of the two moments, whether the timetable has it there, so that closer trains are no fault."""


Need = tuple[Point, Claim]


class Traffic:
    """The delay of `events[n]` is variable `n + 1`."""

    def __init__(
        self,
        instance: Instance,
        station: str,
        settings: Settings,
        *,
        blocked: Collection[str],
        late: Mapping[str, tuple[int, int]],
        connections: Iterable[Connection],
        closures: Iterable[Closure],
        placements: Iterable[Placement] = (),
        unreserved: Collection[EventKey] = (),
        now: int = 0,
    ) -> None:
        """An event with a placement is where that says. One that is `unreserved` claims nothing."""
        placed = {(p.trip, p.event == "arrival"): p for p in placements if p.station == station}
        self.headway_s = seconds(settings.station.headway_min)
        self.point_time_s = seconds(settings.station.point_time_min)
        self._stand_s = seconds(settings.station.stand_min)
        closures = [c for c in closures if c.station == station and c.start < c.end]
        planned = planned_events(instance, station)
        self.events: list[Event] = []
        for event in planned.events:
            if event.trip not in blocked:
                if event.trip in late:
                    event = event._replace(time=late[event.trip][event.arrives])
                if placement := placed.get(event[:2]):
                    event = event._replace(platform=placement.platform, nodes=placement.route)
                elif closures:
                    event = rerouted(instance, station, event, closures, self.point_time_s) or event
                self.events.append(event)
        self.variable: dict[EventKey, int] = {
            (event.trip, event.arrives): at for at, event in enumerate(self.events, 1)
        }

        self._now = now
        self._unreserved = {self.variable[key] for key in unreserved if key in self.variable}
        links = [(c.from_trip, c.to_trip) for c in connections if (c.from_trip, True) not in unreserved]
        links += [pair for pair in planned.next_legs.items() if pair[0] in planned.traffic]
        self.next_leg = dict(self._both_here(planned.next_legs.items()))
        """The same train's departure, by its arrival."""
        self._linked: dict[int, list[int]] = {}
        for arrival, departure in self._both_here(links):
            self._linked.setdefault(arrival, []).append(departure)
            self._linked.setdefault(departure, []).append(arrival)

        self._users: dict[Point, list[int]] = {}
        for at in self.variable.values():
            for point in self._points_of(at):
                self._users.setdefault(point, []).append(at)
        self._claims: dict[Point, tuple[list[Claim], list[int], int]] = {}
        self.closures: dict[Point, list[Claim]] = {}
        for closure in closures:
            point = _closed_point(closure)
            claim = Claim(Moment(ZERO, closure.start), Moment(ZERO, closure.end - 1), "", "", "closure")
            self.closures.setdefault(point, []).append(claim)

    def _both_here(self, pairs: Iterable[tuple[str, str]]) -> list[tuple[int, int]]:
        variable = self.variable
        return [
            (variable[a, True], variable[d, False])
            for a, d in pairs
            if (a, True) in variable and (d, False) in variable
        ]

    @property
    def points(self) -> list[Point]:
        return list(self._users)

    def event(self, variable: int) -> Event:
        return self.events[variable - 1]

    def moment(self, variable: int) -> Moment:
        return Moment(variable, self.event(variable).time)

    def call(self, variable: int) -> set[int]:
        """The events that connections join to this one."""
        found, waiting = set(), [variable]
        while waiting:
            if (at := waiting.pop()) not in found:
                found.add(at)
                waiting += self._linked.get(at, ())
        return found

    def claims_between(self, point: Point, start: float, end: float) -> list[Claim]:
        """The trains' claims that touch this period in the timetable, in order."""
        if point not in self._claims:
            claims = {claim: None for at in self._users.get(point, ()) for claim in self._own(at, point)}
            claims = sorted(claims, key=lambda claim: claim.first.offset)
            longest_s = max((claim.last.offset - claim.first.offset for claim in claims), default=0)
            self._claims[point] = claims, [claim.first.offset for claim in claims], longest_s
        claims, starts, longest_s = self._claims[point]
        near = claims[bisect_left(starts, start - longest_s) : bisect_right(starts, end)]
        return [claim for claim in near if claim.last.offset >= start]

    def _own(self, variable: int, point: Point) -> list[Claim]:
        event = self.event(variable)
        if point[0] == "node":
            run_s = (event.nodes.index(point[1]) + 1) * self.point_time_s
            passing = Moment(variable, event.time - run_s if event.arrives else event.time + run_s)
            return [Claim(passing, passing, event.train, event.trip)]
        moment = self.moment(variable)
        stays = [
            (variable, other) if event.arrives else (other, variable)
            for other in self._linked.get(variable, ())
            if self.event(other).platform == event.platform
        ]
        if stays:
            return [
                Claim(self.moment(a), self.moment(d), self.event(a).train, self.event(a).trip)
                for a, d in stays
            ]
        if event.arrives:
            return [Claim(moment, moment.shifted(self._stand_s), event.train, event.trip)]
        return [Claim(moment.shifted(-self._stand_s), moment, event.train, event.trip)]

    def followers(self, variable: int, most_s: int) -> list[Gap]:
        """How a delay of this event, of at most so many seconds, spreads to others."""
        event, gaps = self.event(variable), []
        if event.arrives:
            gaps += [
                before(self.moment(variable), self.moment(other)) for other in self._linked.get(variable, ())
            ]
            if variable in self.next_leg:
                gaps.append(Gap(variable, self.next_leg[variable], 0))
        for point in self._points_of(variable):
            for own in self._own(variable, point):
                if own.last.variable == variable:
                    free = own.last.offset
                    gaps += [
                        before(own.last, other.first, min(self.headway_s, other.first.offset - free))
                        for other in self.claims_between(point, free, free + self.headway_s + most_s)
                        if other.first.offset > free
                    ]
        sizes: dict[int, int] = {}
        for gap in gaps:
            sizes[gap.later] = max(min(gap.size, 0), sizes.get(gap.later, -most_s))
        return [Gap(variable, later, size) for later, size in sizes.items() if size > -most_s]

    def room_before_closures_s(self, variable: int) -> list[int]:
        """For each closure ahead on its way, how late the event may be."""
        event = self.event(variable)
        times = [event.time, *(time for _, time in event.passings(self.point_time_s))]
        return [
            closure.first.offset - 1 - time
            for point, time in zip(self._points_of(variable), times, strict=False)
            for closure in self.closures.get(point, ())
            if time < closure.first.offset
        ]

    def _points_of(self, variable: int) -> Sequence[Point]:
        """An unreserved event has only what has happened: its way in, before now."""
        event = self.event(variable)
        nodes: list[Point] = [("node", node) for node in event.nodes]
        if variable in self._unreserved:
            return nodes if event.time < self._now else []
        return [("platform", event.platform), *nodes]


def _closed_point(closure: Closure) -> Point:
    if closure.platform:
        return "platform", closure.platform
    return ("node", closure.switch) if closure.switch else ("yard", closure.yard)

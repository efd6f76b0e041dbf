"""A station's day before any new move: its trains, how late each may be, and what has already happened."""

from collections.abc import Collection, Iterable, Iterator
from functools import partial

from ...domain import Move, Retiming, Route
from ...domain.clock import seconds
from ...domain.timetable import Timetable, TripPair, shunting_window_s, trips_of
from ..routes import route_map
from ..timing.network import ZERO, Gap, Moment, TemporalNetwork, Values, before
from .claims import Claim, Need, Point, Traffic
from .events import Event


def delays_of(traffic: Traffic, retimings: Iterable[Retiming], station: str) -> Values:
    delays = {}
    for retiming in retimings:
        if retiming.station == station:
            delays[retiming.arrival_trip, True] = retiming.arrival_delay_s
            delays[retiming.departure_trip, False] = retiming.departure_delay_s
    return {
        traffic.variable[key]: delay_s
        for key, delay_s in delays.items()
        if delay_s and key in traffic.variable
    }


def own_event(traffic: Traffic, move: Move) -> Moment:
    return traffic.moment(traffic.variable[move.trip, move.kind == "uncouple"])


def platform_claim(traffic: Traffic, move: Move, platform_time: Moment) -> tuple[Point, Claim]:
    event = own_event(traffic, move)
    first, last = (platform_time, event) if move.kind == "couple" else (event, platform_time)
    return ("platform", move.platform), _claim(move, first, last)


def passing_claim(traffic: Traffic, move: Move, platform_time: Moment, place: int) -> Claim:
    """`place` counts the route's nodes from 1 at the platform."""
    passing = platform_time.shifted(place * traffic.point_time_s * (-1 if move.kind == "couple" else 1))
    return _claim(move, passing, passing)


def _claim(move: Move, first: Moment, last: Moment) -> Claim:
    return Claim(
        first, last, move.train, move.trip, "couple" if move.kind == "couple" else "uncouple", (False, False)
    )


def timed_claims(traffic: Traffic, move: Move) -> Iterator[tuple[Point, Claim]]:
    """What a move occupies once it has its time and route."""
    if move.status == "scheduled" and move.platform_time is not None:
        platform_time = Moment(ZERO, move.platform_time)
        yield platform_claim(traffic, move, platform_time)
        for place, node in enumerate(move.route, 1):
            yield ("node", node), passing_claim(traffic, move, platform_time, place)


class StationDay:
    def __init__(self, timetable: Timetable, station: str) -> None:
        self.station, self.now = station, timetable.now or 0
        settings = timetable.settings.station
        self._timetable, self.is_physical = timetable, timetable.is_physical
        self.routes = route_map(timetable.instance, station)
        self.shunt_latest_s = shunting_window_s(timetable.settings, "uncouple")[1]
        placed = timetable.previous.placements if timetable.previous else ()
        self._placed_before = {(p.trip, p.event == "arrival"): p.platform for p in placed}
        traffic = self.traffic = Traffic(
            timetable.instance,
            station,
            timetable.settings,
            blocked=timetable.blocked,
            late=timetable.late,
            connections=timetable.connections,
            closures=timetable.disruption.closures,
            placements=timetable.placements,
            unreserved=timetable.unreserved,
            now=self.now,
        )
        earlier = delays_of(traffic, timetable.previous.retimings if timetable.previous else (), station)
        max_delay_s = seconds(settings.max_delay_min)
        self.most_delay_s = max([max_delay_s, *earlier.values()])
        followers = partial(traffic.followers, most_s=self.most_delay_s)
        self.network = TemporalNetwork(len(traffic.events), max_delay_s, followers)
        self._bound_delays(earlier)

        self._settled: dict[Point, list[Claim]] = {}
        for move in timetable.possible_moves.values():
            if move.station == station and move.settled and move.status != "conflict" and move.kind != "turn":
                self._keep_clear_of(move, earlier)
                for point, claim in timed_claims(traffic, move):
                    self._settled.setdefault(point, []).append(claim)

    def _bound_delays(self, earlier: Values) -> None:
        traffic, lower, upper = self.traffic, self.network.lower, self.network.upper
        waiting = []
        for at, event in enumerate(traffic.events, 1):
            if event.time < self.now:
                lower[at] = upper[at] = earlier.get(at, 0)
                if at in earlier:
                    waiting.append(at)
            elif traffic.closures:
                upper[at] = min([upper[at], *traffic.room_before_closures_s(at)])
        while waiting:
            for at, later, size in self.network.gaps_after(waiting.pop()):
                if lower[at] + size > lower[later] and traffic.event(later).time >= self.now:
                    lower[later] = lower[at] + size
                    upper[later] = max(upper[later], lower[later])
                    waiting.append(later)

    def _keep_clear_of(self, settled: Move, earlier: Values) -> None:
        """Bound the delays so that trains keep what the earlier timing gave this move."""
        if settled.platform_time is None:
            return
        time, (opens, closes) = Moment(ZERO, settled.platform_time), self.window_ends(settled)
        gaps, own = [before(opens, time), before(time, closes)], self.own_events(settled)
        for need in timed_claims(self.traffic, settled):
            for train in self._trains_near(need, own[need[0][0] == "platform"]):
                gaps += self.orders(need, train)
        network = self.network
        for gap in gaps:
            if earlier.get(gap.earlier, 0) + gap.size > earlier.get(gap.later, 0):
                continue
            if gap.later == ZERO:
                if network.lower[gap.earlier] <= -gap.size:
                    network.upper[gap.earlier] = min(network.upper[gap.earlier], -gap.size)
                continue
            pushed: Values = {}
            if network.push(pushed, gap, {}):
                for at, delay_s in pushed.items():
                    network.lower[at] = delay_s
                if gap.earlier != ZERO:
                    network.fix(gap)

    def moment(self, event: Event) -> Moment:
        return Moment(self.traffic.variable[event[:2]], event.time)

    def events_of(self, move: Move) -> tuple[Event | None, Event | None]:
        """The arrival and the departure of its call."""
        traffic, (arrival, departure) = self.traffic, trips_of(move)
        return (
            traffic.event(traffic.variable[arrival, True]) if arrival else None,
            traffic.event(traffic.variable[departure, False]) if departure else None,
        )

    def is_new_call(self, move: Move) -> bool:
        return trips_of(move) in self._timetable.new_calls

    def is_timetabled(self, event: Event) -> bool:
        """No platform is planned for an empty run."""
        return event.trip not in self._timetable.empty_runs

    def reverses(self, turn: TripPair) -> bool:
        return not any(
            (t.arrival, t.departure) == turn and not t.reverses for t in self._timetable.disruption.turns
        )

    def planned_platform(self, event: Event) -> str:
        """As in the plan in force, though the timetable has its room elsewhere."""
        return self._placed_before.get(event[:2], event.platform)

    def routes_to_yards(self, platform: str, area: str) -> list[Route]:
        """To any yard, if no area is given."""
        routes = self.routes.to_yards(platform)
        return (
            [r for r in routes if r.yard in self._timetable.areas[self.station][area].tracks]
            if area
            else routes
        )

    def own_events(self, move: Move) -> tuple[Collection[int], Collection[int]]:
        """The events whose claims a move may ignore: at nodes, and at platforms."""
        if self.is_new_call(move):
            own = {self.moment(event).variable for event in self.events_of(move) if event}
            return {at for at in own if self.traffic.event(at).time >= self.now}, own
        return (), self.traffic.call(own_event(self.traffic, move).variable)

    def window_ends(self, move: Move) -> tuple[Moment, Moment]:
        """For a train that has arrived, the physical rules count from when its uncoupling was decided."""
        event, (first_s, last_s) = (
            own_event(self.traffic, move),
            shunting_window_s(self._timetable.settings, move.kind),
        )
        decided = max(move.time, self.now) if move.checked and not move.settled else move.time
        if self.is_physical and move.kind == "uncouple" and decided > event.offset:
            arrival = self.network.earliest(event)
            return Moment(ZERO, max(arrival + first_s, decided)), Moment(ZERO, max(arrival, decided) + last_s)
        return event.shifted(first_s), event.shifted(last_s)

    def assumed_window(self, move: Move, values: Values) -> tuple[int, int]:
        """A delay does not extend it, or a train might be delayed for an assumed move's sake."""
        opens, closes = self.window_ends(move)
        return self.network.time(opens, values), self.network.earliest(closes)

    def orders(self, need: Need, other: Claim) -> tuple[Gap, ...]:
        """The ways for a claim to keep clear of another: ahead of it, or behind it.

        Where the timetable has both, they keep its order, and need no more than its gap.
        """
        (point, claim), headway_s = need, self.traffic.headway_s
        if other.kind == "closure":
            return before(claim.last, other.first, 1), before(other.last, claim.first, 1)
        for first, second in ((claim, other), (other, claim)) if any(claim.planned) else ():
            gap_s = second.first.offset - first.last.offset
            if (
                first.planned[1]
                and second.planned[0]
                and gap_s >= 0
                and (gap_s < headway_s or point[0] == "node")
            ):
                is_free = gap_s == 0 and point[0] == "node"
                return (
                    Gap(ZERO, ZERO, 0)
                    if is_free
                    else before(first.last, second.first, min(gap_s, headway_s)),
                )
        return before(claim.last, other.first, headway_s), before(other.last, claim.first, headway_s)

    def in_the_way(self, need: Need, own: Collection[int]) -> list[Claim]:
        """The trains, closures and settled moves that a claim might come too close to."""
        others = [
            *self._trains_near(need, own),
            *self.traffic.closures.get(need[0], ()),
            *self._settled.get(need[0], ()),
        ]
        return [
            other for other in others if not any(map(self.network.always_keeps, self.orders(need, other)))
        ]

    def _trains_near(self, need: Need, own: Collection[int]) -> list[Claim]:
        (point, claim), margin_s = need, self.traffic.headway_s + self.most_delay_s
        start, end = self.network.earliest(claim.first) - margin_s, self.network.latest(claim.last) + margin_s
        trains = self.traffic.claims_between(point, start, end)
        return [
            train for train in trains if train.first.variable not in own and train.last.variable not in own
        ]

    def retimings(self, values: Values) -> list[Retiming]:
        traffic, lower = self.traffic, self.network.lower
        arrival_of = {departure: arrival for arrival, departure in traffic.next_leg.items()}
        stops = {
            (at, traffic.next_leg.get(at, ZERO)) if event.arrives else (arrival_of.get(at, ZERO), at)
            for at, event in enumerate(traffic.events, 1)
            if lower[at] or at in values
        }
        return [
            Retiming(
                station=self.station,
                train=traffic.event(arrival or departure).train,
                arrival_delay_s=values.get(arrival, lower[arrival]),
                departure_delay_s=values.get(departure, lower[departure]),
                arrival_trip=traffic.event(arrival).trip if arrival else "",
                departure_trip=traffic.event(departure).trip if departure else "",
            )
            for arrival, departure in sorted(
                stops, key=lambda stop: (traffic.event(stop[0] or stop[1]).time, stop)
            )
        ]

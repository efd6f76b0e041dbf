"""A station's day before any new move: its trains, how late each may be, and what has already happened."""

from collections.abc import Iterable, Iterator

from ...domain import Move, Retiming
from ...domain.clock import seconds
from ...domain.timetable import Timetable
from ..timing.network import ZERO, Gap, Moment, TemporalNetwork, Values, before
from .claims import Claim, Point, Traffic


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
    return ("platform", traffic.event(event.variable).platform), Claim(
        first, last, move.train, move.trip, move.kind
    )


def passing_claim(traffic: Traffic, move: Move, platform_time: Moment, place: int) -> Claim:
    """`place` counts the route's nodes from 1 at the platform."""
    passing = platform_time.shifted(place * traffic.point_time_s * (-1 if move.kind == "couple" else 1))
    return Claim(passing, passing, move.train, move.trip, move.kind)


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
        self._window_s = seconds(settings.shunt_earliest_min), seconds(settings.shunt_latest_min)
        traffic = self.traffic = Traffic(
            timetable.instance,
            station,
            timetable.settings,
            blocked=timetable.blocked,
            late=timetable.late,
            connections=timetable.connections,
            closures=timetable.disruption.closures,
        )
        earlier = delays_of(traffic, timetable.previous.retimings if timetable.previous else (), station)
        max_delay_s = seconds(settings.max_delay_min)
        self.most_delay_s = max([max_delay_s, *earlier.values()])
        self.network = TemporalNetwork(
            len(traffic.events), max_delay_s, lambda at: traffic.followers(at, self.most_delay_s)
        )
        self._bound_delays(earlier)

        self._settled: dict[Point, list[Claim]] = {}
        for move in timetable.possible_moves.values():
            if move.station == station and move.settled and move.status != "conflict":
                self._keep_clear_of(move, earlier)
                for point, claim in timed_claims(traffic, move):
                    self._settled.setdefault(point, []).append(claim)

    def _bound_delays(self, earlier: Values) -> None:
        traffic, lower, upper = self.traffic, self.network.lower, self.network.upper
        waiting = []
        for at, event in enumerate(traffic.events, 1):
            if event.time < self.now:
                lower[at] = upper[at] = earlier.get(at, 0)
                waiting += [at] * (at in earlier)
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
        gaps = list(self.window(settled, Moment(ZERO, settled.platform_time)))
        for point, claim in timed_claims(self.traffic, settled):
            for train in self._trains_near(settled, point, claim):
                gaps += self.sides(claim, train)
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

    def window(self, move: Move, platform_time: Moment) -> tuple[Gap, Gap]:
        """The gaps that keep a move from being too early, and from being too late."""
        opens, closes = self.window_ends(move)
        return before(opens, platform_time), before(platform_time, closes)

    def window_ends(self, move: Move) -> tuple[Moment, Moment]:
        event, (earliest_s, latest_s) = own_event(self.traffic, move), self._window_s
        if move.kind == "couple":
            return event.shifted(-latest_s), event.shifted(-earliest_s)
        return event.shifted(earliest_s), event.shifted(latest_s)

    def assumed_window(self, move: Move, values: Values) -> tuple[int, int]:
        """A delay does not extend it, or a train might be delayed for an assumed move's sake."""
        opens, closes = self.window_ends(move)
        return self.network.time(opens, values), self.network.earliest(closes)

    def sides(self, claim: Claim, other: Claim) -> tuple[Gap, Gap]:
        """The two ways for a move's claim to keep clear of another: ahead of it, or behind it."""
        margin_s = 1 if other.kind == "closure" else self.traffic.headway_s
        return before(claim.last, other.first, margin_s), before(other.last, claim.first, margin_s)

    def in_the_way(self, move: Move, point: Point, claim: Claim) -> list[Claim]:
        """The trains, closures and settled moves that a move's claim might come too close to."""
        others = [
            *self._trains_near(move, point, claim),
            *self.traffic.closures.get(point, ()),
            *self._settled.get(point, ()),
        ]
        return [
            other for other in others if not any(map(self.network.always_keeps, self.sides(claim, other)))
        ]

    def _trains_near(self, move: Move, point: Point, claim: Claim) -> list[Claim]:
        margin_s = self.traffic.headway_s + self.most_delay_s
        start, end = self.network.earliest(claim.first) - margin_s, self.network.latest(claim.last) + margin_s
        trains = self.traffic.claims_between(point, start, end)
        if point[0] != "platform":
            return trains
        own = self.traffic.call(own_event(self.traffic, move).variable)
        return [train for train in trains if train.first.variable not in own]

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

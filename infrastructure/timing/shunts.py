"""When and by which routes units can go between a yard and a train at one stand."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

from ...domain import Move, Route
from ..traffic.claims import Claim, Need
from ..traffic.stands import Stand
from ..traffic.station_day import StationDay, passing_claim
from .network import ZERO, Gap, Moment, Values, before


def window_ends(day: StationDay, move: Move, stand: Stand) -> tuple[Moment, Moment]:
    """Units whose end of the train reaches no yard may come before the train, or leave after it."""
    opens, closes = day.window_ends(move)
    if not (move.side and stand.arrival and stand.departure and stand.departure.end):
        return opens, closes
    if any(not route.end or _faces(move, stand, route.end) for route in day.routes.to_yards(stand.platform)):
        return opens, closes
    if move.kind == "couple" and _is_drawn_up_to(move, stand):
        return day.moment(stand.arrival.event).shifted(-day.shunt_latest_s), closes
    if move.kind == "uncouple" and move.side == "rear":
        return opens, day.moment(stand.departure.event).shifted(day.shunt_latest_s)
    return opens, closes


def _faces(move: Move, stand: Stand, end: str) -> bool:
    """The departing train's front faces the end that it leaves by."""
    assert stand.departure is not None
    return (end == stand.departure.end) == (move.side == "front")


def _is_drawn_up_to(move: Move, stand: Stand) -> bool:
    """Whether units that wait at the platform end up on the move's side of the train that comes in."""
    assert stand.arrival is not None
    return not stand.arrival.end or not _faces(move, stand, stand.arrival.end)


class Shunt:
    """A set of platform times is held as the bits of an integer, from the first second of `period`."""

    def __init__(
        self,
        day: StationDay,
        move: Move,
        stand: Stand,
        platform_time: Moment,
        period: tuple[int, int],
        obstacles: Callable[[Need], list[Claim]],
    ) -> None:
        self._day, self._move, self.stand, self._time = day, move, stand, platform_time
        self._period, self.obstacles = period, obstacles
        opens, closes = window_ends(day, move, stand)
        self.window = before(opens, platform_time), before(platform_time, closes)
        self._barred: dict[Need, int] = {}
        self._passings: list[Claim] = []

    @cached_property
    def hold(self) -> Need:
        move, couples = self._move, self._move.kind == "couple"
        approach = self.stand.departure if couples else self.stand.arrival
        assert approach is not None
        event, is_planned = self._day.moment(approach.event), approach.stays and self._day.is_physical
        if couples:
            claim = Claim(self._time, event, move.train, move.trip, "couple", (False, is_planned))
        else:
            claim = Claim(event, self._time, move.train, move.trip, "uncouple", (is_planned, False))
        return ("platform", self.stand.platform), claim

    @cached_property
    def candidates(self) -> dict[Route, list[Gap]]:
        """The routes worth trying, each with what it takes for the units not to pass through their train."""
        found, stops = {}, set()
        for route in self._day.routes_to_yards(self.stand.platform, self._move.area):
            # A route that passes a yard which is always open is never better than stopping there.
            if any((route.end, route.nodes[:length]) in stops for length in range(len(route.nodes) + 1)):
                continue
            if (gaps := self._clear_of_own_train(route)) is not None:
                found[route] = gaps
            if ("yard", route.yard) not in self._day.traffic.closures:
                stops.add((route.end, route.nodes))
        return found

    def _clear_of_own_train(self, route: Route) -> list[Gap] | None:
        move, stand = self._move, self.stand
        if not (move.side and route.end and stand.arrival and stand.departure and stand.departure.end):
            return []
        faces = _faces(move, stand, route.end)
        if move.kind == "couple":
            arrival = self._day.moment(stand.arrival.event)
            with_train, alone = before(arrival, self._time), before(self._time, arrival, 1)
            may_be_alone = _is_drawn_up_to(move, stand)
        else:
            departure = self._day.moment(stand.departure.event)
            with_train, alone = before(self._time, departure), before(departure, self._time, 1)
            may_be_alone = move.side == "rear"
        if faces:
            return [] if may_be_alone else [with_train]
        return [alone] if may_be_alone else None

    def needs(self, route: Route) -> Iterator[Need]:
        yield self.hold
        for place in range(len(self._passings) + 1, len(route.nodes) + 1):
            self._passings.append(passing_claim(self._day.traffic, self._move, self._time, place))
        for node, claim in zip(route.nodes, self._passings, strict=False):
            yield ("node", node), claim
        if ("yard", route.yard) in self._day.traffic.closures:
            yield (
                ("yard", route.yard),
                passing_claim(self._day.traffic, self._move, self._time, len(route.nodes)),
            )

    def run_s(self, route: Route) -> int:
        return len(route.nodes) * self._day.traffic.point_time_s

    def from_now_on(self, route: Route) -> Gap:
        run_s = self.run_s(route) if self._move.kind == "couple" else 0
        return before(Moment(ZERO, self._day.now), self._time, run_s)

    def _seconds(self, first: int, last: int) -> int:
        origin = self._period[0]
        first, last = max(first, origin), min(last, self._period[1])
        return ((1 << (last - first + 1)) - 1) << (first - origin) if first <= last else 0

    def keeping(self, gap: Gap, values: Values | None = None) -> int:
        """The platform times that keep a gap: with these delays, or else with any."""
        network, (first, last) = self._day.network, self._period
        least, most = network.lower[gap.earlier], network.upper[gap.later]
        if values is not None:
            least, most = values.get(gap.earlier, least), values.get(gap.later, network.lower[gap.later])
        if gap.earlier == self._time.variable:
            return self._seconds(first, most - gap.size)
        if gap.later == self._time.variable:
            return self._seconds(least + gap.size, last)
        return self._seconds(first, last) if least + gap.size <= most else 0

    def allowed(self, route: Route, values: Values | None = None) -> int:
        """The platform times that the route has on an empty station."""
        times = self._seconds(*self._period)
        for gap in self.from_now_on(route), *self.window, *self.candidates[route]:
            times &= self.keeping(gap, values)
        return times

    def barred(self, need: Need, others: Sequence[Claim], values: Values | None = None) -> int:
        """The platform times at which some of the other claims are in the way."""
        every_time, times = self._seconds(*self._period), 0
        for other in others:
            clear = 0
            for gap in self._day.orders(need, other):
                clear |= self.keeping(gap, values)
            times |= every_time & ~clear
        return times

    def _always_barred(self, need: Need) -> int:
        if need not in self._barred:
            self._barred[need] = self.barred(need, self.obstacles(need))
        return self._barred[need]

    @cached_property
    def open_routes(self) -> dict[Route, int]:
        """Each route with the platform times that some delay might free."""
        found = {}
        if self._seconds(*self._period) & ~self._always_barred(self.hold):
            for route in self.candidates:
                free = self.allowed(route)
                for need in self.needs(route):
                    if not (free := free and free & ~self._always_barred(need)):
                        break
                else:
                    found[route] = free
        return found

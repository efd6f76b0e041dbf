"""Every way to fit a plan of `small_stations` onto the track of M, and into its yard areas.

This is a reading of the station rules of its own: it takes neither the models' nor the verifier's.
"""

import heapq
import math
import operator
from collections import Counter
from functools import cache
from itertools import combinations_with_replacement, product
from typing import NamedTuple

from recouple.domain.clock import seconds

from support.small_stations import areas_by_yard, graph_routes

STEP_S = 30


class Taken(NamedTuple):
    point: str
    start: int
    end: int
    starts_as_planned: bool = False
    ends_as_planned: bool = False


class Visit(NamedTuple):
    """A train at M. It lacks an arrival if it starts there, and a departure if it ends."""

    arrival: str
    departure: str
    is_new: bool
    length_m: float
    move: str = ""
    """The kind of its checked move."""
    side: str = ""


def clashes(one, other, headway_s):
    if one.point != other.point:
        return False
    for ahead, behind in (one, other), (other, one):
        if ahead.ends_as_planned and behind.starts_as_planned and ahead.end <= behind.start:
            return False
    return max(one.start - other.end, other.start - one.end) < headway_s


class Track:
    """`planned` are the pairs of trips that stay connected, and `broken` the events that lost theirs."""

    def __init__(self, day, planned, broken):
        self.day, self.rules, layout = day, day.settings.station, day.instance.layouts["M"]
        self.routes = [*layout.routes, *graph_routes(layout)]
        self.length_m = {(e.use, e.track): e.length_m or math.inf for e in layout.edges}
        self.area = areas_by_yard(self.routes)
        self.areas = sorted(set(self.area.values())) or [""]
        self.linked = {
            (self.area[one.yard], self.area[other.yard])
            for one, other in product([route for route in self.routes if route.yard], repeat=2)
            if one.platform == other.platform and self.area[one.yard] != self.area[other.yard]
        }
        self.background = list(self._timetabled(planned, broken))
        self.ways, self.fit, self.yard_cost = cache(self._ways), cache(self._fit), cache(self._yard_cost)

    def _lines(self, event):
        toward = "A" if "A" in (self.day.leg(event[0]).origin, self.day.leg(event[0]).destination) else "H"
        return [r for r in self.routes if r.toward == toward and r.direction != ("out" if event[1] else "in")]

    def _usual(self, event):
        own = [route for route in self._lines(event) if route.platform == self.day.platform(event)]
        return min(own, key=lambda route: (len(route.nodes), route.nodes), default=None)

    def _passings(self, route, time, sign, stays=False):
        times = (time + sign * k * seconds(self.rules.point_time_min) for k in range(1, len(route.nodes) + 1))
        return [Taken(node, at, at, stays, stays) for node, at in zip(route.nodes, times, strict=True)]

    def _timetabled(self, planned, broken):
        """Each occupation with the events that it belongs to."""
        day, stand_s = self.day, seconds(self.rules.stand_min)
        legs = [leg for leg in (*day.instance.trips, *day.instance.traffic) if leg.id not in day.blocked]
        events = {
            e for leg in legs for e in [(leg.id, True), (leg.id, False)] if day.station(e) == "M"
        } - broken
        through = [(f"{leg.train}-{leg.origin}", f"{leg.train}-M") for leg in day.instance.traffic]
        alone = set(events)
        for call in ({(arrival, True), (departure, False)} for arrival, departure in (*planned, *through)):
            if call <= events and len(platforms := set(map(day.platform, call))) == 1:
                alone -= call
                yield Taken(platforms.pop(), *sorted(map(day.time, call)), True, True), call
        for event in events:
            time, sign = day.time(event), -1 if event[1] else 1
            yield from ((taken, {event}) for taken in self._passings(self._usual(event), time, sign, True))
            if event in alone:
                yield Taken(day.platform(event), *sorted([time, time - sign * stand_s]), True, True), {event}

    def _placings(self, visit, events):
        day = self.day
        choices = [
            self._lines(e) if visit.is_new and day.time(e) >= day.now else [self._usual(e)] for e in events
        ]
        for routes in product(*choices):
            platform = routes[0].platform
            is_long_enough = visit.length_m <= self.length_m.get(("platform", platform), math.inf)
            if not visit.is_new or (
                len({(route.platform, route.end) for route in routes}) == 1
                and (is_long_enough or platform in map(day.platform, events))
            ):
                yield dict(zip(events, routes, strict=True))

    def _moves(self, visit, placed):
        """Each platform time and route of a visit's move."""
        day, arrival, departure = self.day, (visit.arrival, True), (visit.departure, False)
        soonest, longest = seconds(self.rules.shunt_earliest_min), seconds(self.rules.shunt_latest_min)
        couples = visit.move == "couple"
        platform = placed[departure if couples else arrival].platform
        routes = [route for route in self.routes if route.yard and route.platform == platform]
        if couples:
            first, last = day.time(departure) - longest, day.time(departure) - soonest
        else:
            first, last = day.time(arrival) + soonest, max(day.time(arrival), day.now) + longest
        facing, has_ends = routes, visit.side and placed[arrival].end
        if has_ends := has_ends and placed[arrival].platform == placed[departure].platform:
            at_front = visit.side == "front"
            facing = [route for route in routes if (route.end == placed[departure].end) == at_front]
            reverses = placed[arrival].end == placed[departure].end
            may_be_alone = at_front != reverses if couples else not at_front
            if may_be_alone and not facing and couples:
                first = day.time(arrival) - longest
            elif may_be_alone and not facing:
                last = day.time(departure) + longest
        for time in range(max(first, day.now), last + 1, STEP_S):
            if has_ends and (time < day.time(arrival) if couples else time > day.time(departure)):
                yield from ((time, route) for route in routes if may_be_alone)
            else:
                yield from ((time, route) for route in facing)

    def _ways(self, visit):
        """By the area of its move, each set of occupations with which a visit fits among the other trains."""
        day, headway_s, found = self.day, seconds(self.rules.headway_min), {}
        events = [event for event in [(visit.arrival, True), (visit.departure, False)] if event[0]]
        # A planned train still runs its own routes, so its move must keep clear of them.
        others = [
            taken
            for taken, owners in self.background
            if owners.isdisjoint(events) or not (visit.is_new or taken.point.isdigit())
        ]
        for placed in self._placings(visit, events):
            stays = {e for e, route in placed.items() if route == self._usual(e)}
            passings = [
                taken
                for e in (events if visit.is_new else ())
                for taken in self._passings(placed[e], day.time(e), -1 if e[1] else 1, e in stays)
            ]
            own = events[-1] if visit.move == "couple" else events[0]
            for time, route in self._moves(visit, placed) if visit.move else [(day.time(own), None)]:
                moving = self._passings(route, time, 1 if own[1] else -1) if route else []
                if moving and not self._is_open(route, moving):
                    continue
                times = [time, *map(day.time, events if visit.is_new else [own])]
                fixed = {(day.time(e), e[1]) for e in stays if visit.is_new or e == own}
                hold = Taken(
                    placed[own].platform,
                    min(times),
                    max(times),
                    (min(times), True) in fixed,
                    (max(times), False) in fixed,
                )
                taken = hold, *passings, *moving
                pairs = *product(taken, others), *product(moving, passings)
                if not any(clashes(*pair, headway_s) for pair in pairs):
                    found.setdefault(self.area[route.yard] if route else None, set()).add(taken)
        return {area: frozenset(ways) for area, ways in found.items()}

    def _is_open(self, route, moving):
        at = moving[-1].start
        closed = any(c.yard == route.yard and c.start <= at < c.end for c in self.day.disruption.closures)
        return not closed and min(taken.start for taken in moving) >= self.day.now

    def _fit(self, choices):
        """Whether one set of occupations can be picked from each of `choices`."""
        if not choices:
            return True
        headway_s, (fewest, *others) = seconds(self.rules.headway_min), sorted(choices, key=len)

        def beside(way, ways):
            return frozenset(
                w for w in ways if not any(clashes(*pair, headway_s) for pair in product(w, way))
            )

        return any(self.fit(tuple(beside(way, ways) for ways in others)) for way in fewest)

    def _yard_cost(self, moves):
        """The least cost of transfers and overflow, for these (kind, trip, units, area); inf if stock lacks.

        It follows every state of the yard through each time at which a transfer could be of use.
        """
        day = self.day
        transfer_s = seconds(self.rules.transfer_min)
        comes = [
            (day.trips[trip].arrival, (area, name, day.in_stock_at(trip, name)))
            for kind, trip, units, area in moves
            if kind == "uncouple"
            for name in units
        ]
        goes = [
            (day.trips[trip].departure, area, name)
            for kind, trip, units, area in moves
            if kind == "couple"
            for name in units
        ]
        due = [event[0] for event in (*comes, *goes)]
        starts = {day.now, *(unit[2] for _, unit in comes), *(event[0] for event in goes)}
        chances = {at for start in starts for at in range(start, max(due, default=0) + 1, transfer_s)}
        stock = [(name, n) for (station, name), n in day.previous.opening_stock.items() if station == "M"]
        spreads = [
            [[(area, name, 0) for area in areas] for areas in combinations_with_replacement(self.areas, n)]
            for name, n in stock
        ]
        openings = [tuple(sorted(unit for part in parts for unit in part)) for parts in product(*spreads)]
        if given := Counter(day.previous.area_stock):
            openings = [tuple((area, name, 0) for _, area, name in given.elements())]
        times, seen = sorted({*due, *chances}), {}
        # Cheapest first, and among equals the furthest on.
        queue = [self._entry(0, units, 0, [0] * len(self.areas)) for units in openings]
        heapq.heapify(queue)
        while queue:
            cost, back, units, transfers, over_m = heapq.heappop(queue)
            if -back == len(times):
                return cost
            marks, rivals = (transfers, *over_m), seen.setdefault((back, units), [])
            if any(all(map(operator.le, rival, marks)) for rival in rivals):
                continue
            rivals.append(marks)
            time = times[-back]
            here = Counter((area, name, ready if ready > time else 0) for area, name, ready in units)
            here.update(unit for at, unit in comes if at == time)
            here.subtract((area, name, 0) for at, area, name in goes if at == time)
            if min(here.values(), default=0) < 0:
                continue
            links = self.linked if time in chances and time >= day.now else ()
            options = [
                [unit, *((b, unit[1], time + transfer_s) for a, b in links if a == unit[0] and not unit[2])]
                for unit in here.elements()
            ]
            for after in product(*options):
                moved = sum(1 for unit, own in zip(after, options, strict=True) if unit != own[0])
                heapq.heappush(queue, self._entry(1 - back, after, transfers + moved, over_m))
        return math.inf

    def _entry(self, step, units, transfers, over_m):
        weights, over_m = self.day.settings.reschedule, self._over_m(units, over_m)
        cost = transfers * weights.transferred_unit + sum(over_m) / 25 * weights.overflow_carriage
        return cost, -step, tuple(sorted(units)), transfers, over_m

    def _over_m(self, units, so_far):
        types, level = (
            self.day.instance.type_by_name,
            dict.fromkeys(self.areas, 0 if self.area else -math.inf),
        )
        for yard, area in self.area.items():
            level[area] -= self.length_m.get(("yard", yard), math.inf)
        for area, name, _ in units:
            level[area] += types[name].length_m
        return tuple(map(max, so_far, level.values()))

"""One move's part of the timing problem: its time, its choice of route, and its headways."""

from collections import Counter
from collections.abc import Sequence

from attrs import evolve

from ...domain import Move, Route
from ..traffic.claims import Claim, Point
from ..traffic.station_day import StationDay, passing_claim, platform_claim
from .clusters import RuleSet
from .network import Moment, Rule, Values, before, one_of

Step = tuple[Point, int]
"""A point on a route, and its place counted from the platform."""


class Shunt:
    """A checked move. A set of seconds is held as the bits of an integer, from the start of its window."""

    def __init__(self, day: StationDay, move: Move, routes: Sequence[Route]) -> None:
        self._day, self.move, network = day, move, day.network
        opens, closes = day.window_ends(move)
        self._first_s = network.earliest(opens)
        self._last_s = network.latest(closes)
        self.platform_time = Moment(network.variable(self._first_s, self._last_s))
        self.candidates = {route: self._steps(route) for route in routes}
        self.claims: dict[Step, Claim] = {}
        point, claim = platform_claim(day.traffic, move, self.platform_time)
        self.claims[point, 0] = claim
        for steps in self.candidates.values():
            for step in steps:
                if step not in self.claims:
                    self.claims[step] = passing_claim(day.traffic, move, self.platform_time, step[1])
        self.obstacles = {step: day.in_the_way(move, step[0], claim) for step, claim in self.claims.items()}

        self.routes = self._open_routes()
        takers = Counter(step for route in self.routes for step in self.candidates[route])
        self.when: dict[Step, tuple[int, ...]] = {
            step: () if count == len(self.routes) else (network.switch(),) for step, count in takers.items()
        }
        """For each step that may be taken, the switch that says so; none if every route takes it."""
        self._switches = [
            network.switch(switch for step in self.candidates[route] for switch in self.when[step])
            for route in self.routes
        ]
        rules = [one_of(self._switches), *(Rule((gap,)) for gap in day.window(move, self.platform_time))]
        for step, when in self.when.items():
            for other in self.obstacles[step]:
                rules += network.either(day.sides(self.claims[step], other), when)
        self.start, self.end = self._ends(rules)
        self.rules = RuleSet(frozenset([move.key]), list(dict.fromkeys(rules)))

    def _steps(self, route: Route) -> dict[Step, None]:
        steps: list[Step] = [(("platform", route.platform), 0)]
        steps.extend((("node", node), place) for place, node in enumerate(route.nodes, 1))
        if ("yard", route.yard) in self._day.traffic.closures:
            steps.append((("yard", route.yard), len(route.nodes)))
        return dict.fromkeys(steps)

    def run_s(self, route: Route) -> int:
        return len(route.nodes) * self._day.traffic.point_time_s

    def _seconds(self, first: int, last: int) -> int:
        first, last = max(first, self._first_s), min(last, self._last_s)
        return ((1 << (last - first + 1)) - 1) << (first - self._first_s) if first <= last else 0

    def from_now(self, route: Route) -> int:
        """The platform times at which the move would not start before now."""
        return self._seconds(self._day.now + self.run_s(route) * (self.move.kind == "couple"), self._last_s)

    def window(self, values: Values) -> int:
        return self._seconds(
            *(self._day.network.time(end, values) for end in self._day.window_ends(self.move))
        )

    def barred(self, step: Step, other: Claim, values: Values | None = None) -> int:
        """The platform times at which the other claim is in the way: with these delays, or else with any."""
        network, own = self._day.network, self.platform_time.variable
        first, last = self._first_s, self._last_s
        for earlier, later, size in self._day.sides(self.claims[step], other):
            least, most = network.lower[earlier], network.upper[later]
            if values is not None:
                least, most = values.get(earlier, least), values.get(later, network.lower[later])
            if earlier == own:
                first = most - size + 1
            elif later == own:
                last = least + size - 1
            elif least + size <= most:
                return 0
        return self._seconds(first, last)

    def _open_routes(self) -> list[Route]:
        """Drop the routes, and the ends of the window, that no delay could free."""
        barred = dict.fromkeys(self.claims, 0)
        for step, others in self.obstacles.items():
            for other in others:
                barred[step] |= self.barred(step, other)
        routes, ever_free = [], 0
        for route, steps in self.candidates.items():
            free = self.from_now(route)
            for step in steps:
                free &= ~barred[step]
            routes += [route] * bool(free)
            ever_free |= free
        if ever_free:
            network, own = self._day.network, self.platform_time.variable
            network.lower[own] = self._first_s + (ever_free & -ever_free).bit_length() - 1
            network.upper[own] = self._first_s + ever_free.bit_length() - 1
        return routes

    def _ends(self, rules: list[Rule]) -> tuple[Moment, Moment]:
        """Moments at or before the move's start, and at or after its end, on whichever route."""
        network, at_platform = self._day.network, self.platform_time
        runs_s = [self.run_s(route) for route in self.routes]
        first, last = network.earliest(at_platform), network.latest(at_platform)
        shortest_s, longest_s = min(runs_s, default=0), max(runs_s, default=0)
        if self.move.kind == "couple":
            start = Moment(network.variable(max(self._day.now, first - longest_s), last - shortest_s))
            end = at_platform
        else:
            start, end = at_platform, Moment(network.variable(first + shortest_s, last + longest_s))
        for switch, run_s in zip(self._switches, runs_s, strict=True):
            rules += network.either([before(start, end, run_s)], (switch,))
        return start, end

    def route(self, values: Values) -> Route:
        return next(
            route for route, switch in zip(self.routes, self._switches, strict=True) if switch in values
        )

    def period(self, values: Values) -> tuple[int, int]:
        run_s = self.run_s(self.route(values))
        start = self._day.network.time(self.platform_time, values) - run_s * (self.move.kind == "couple")
        return start, start + run_s

    def loosest_run(self) -> tuple[int, int, int]:
        """The first and last start, and the length, of a run that lies within the move on any route."""
        network, run_s = self._day.network, min(map(self.run_s, self.routes), default=0)
        start = self.platform_time.shifted(-run_s * (self.move.kind == "couple"))
        return network.earliest(start), network.latest(start), run_s

    def timed(self, move: Move, values: Values) -> Move:
        route, time = self.route(values), self._day.network.time(self.platform_time, values)
        start, end = self.period(values)
        return evolve(
            move,
            status="scheduled",
            platform_time=time,
            start=start,
            end=end,
            yard=route.yard,
            route=route.nodes,
        )

    def rules_with(self, other: "Shunt") -> RuleSet:
        """The headways between two moves."""
        theirs: dict[Point, list[Step]] = {}
        for step in other.when:
            theirs.setdefault(step[0], []).append(step)
        rules: list[Rule] = []
        for step, when in self.when.items():
            for their in theirs.get(step[0], ()) if step[0][0] != "yard" else ():
                sides = self._day.sides(self.claims[step], other.claims[their])
                rules += self._day.network.either(sides, when + other.when[their])
        return RuleSet(self.rules.moves | other.rules.moves, list(dict.fromkeys(rules)))


class Unrouted:
    """An assumed move, for when its driver ties it to checked ones. It takes no time and no track."""

    def __init__(self, day: StationDay, move: Move) -> None:
        opens, _ = day.window_ends(move)
        self.start = self.end = Moment(day.network.variable(*day.assumed_window(move, {})))
        self.rules = RuleSet(frozenset([move.key]), [Rule((before(opens, self.start),))])


def useful_routes(routes: Sequence[Route], day: StationDay) -> list[Route]:
    """Leave out those that pass a yard which is always open, since stopping there is never worse."""
    useful, ends = [], set()
    for route in routes:
        if not any(route.nodes[:length] in ends for length in range(len(route.nodes) + 1)):
            useful.append(route)
            if ("yard", route.yard) not in day.traffic.closures:
                ends.add(route.nodes)
    return useful

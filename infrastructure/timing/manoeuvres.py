"""One move's or turn's part of the timing problem: its choice of stand, routes and time, and its headways."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import NamedTuple

from attrs import Factory, evolve, frozen

from ...domain import Move, Placement, Route
from ...domain.timetable import way_of
from ..traffic.claims import Claim, Need
from ..traffic.stands import Approach, Stand, stands_for
from ..traffic.station_day import StationDay
from .headways import Needs, When, headways
from .network import Moment, Rule, RuleSet, Values, before, one_of
from .shunts import Shunt, window_ends


class Option(NamedTuple):
    """A stand that some delay might free, with the routes that it might free."""

    stand: Stand
    line_routes: list[tuple[Approach, list[Route]]]
    shunt: Shunt | None


class Options:
    """What a move or turn could take at the station, whatever other moves are made."""

    def __init__(self, day: StationDay, move: Move) -> None:
        self._day, self.move, self.stands = day, move, stands_for(day, move)
        own = day.own_events(move)
        self.obstacles = cache(lambda need: day.in_the_way(need, own[need[0][0] == "platform"]))
        self._passings: dict[tuple[bool, bool], list[Claim]] = {}
        """A claim on a node depends only on its place in the route, so the many routes share them."""
        self._free: dict[Need, bool] = {}

    @cached_property
    def period(self) -> tuple[int, int]:
        """The first and last platform time of a move, at any stand."""
        network = self._day.network
        ends = [window_ends(self._day, self.move, stand) for stand in self.stands] or [
            self._day.window_ends(self.move)
        ]
        return min(network.earliest(opens) for opens, _ in ends), max(
            network.latest(closes) for _, closes in ends
        )

    @cached_property
    def platform_time(self) -> Moment:
        return Moment(self._day.network.variable(*self.period))

    def shunt(self, stand: Stand) -> Shunt | None:
        if self.move.kind == "turn":
            return None
        return Shunt(self._day, self.move, stand, self.platform_time, self.period, self.obstacles)

    def dwell(self, stand: Stand) -> list[Need]:
        """A new turn's hold of its platform."""
        if not (stand.arrival and stand.departure and self._day.is_new_call(self.move)):
            return []
        first, last = (self._day.moment(approach.event) for approach in stand.approaches)
        event, planned = stand.arrival.event, (stand.arrival.stays, stand.departure.stays)
        return [(("platform", stand.platform), Claim(first, last, event.train, event.trip, "train", planned))]

    def passings(self, approach: Approach, route: Route) -> list[Need]:
        event, planned = approach.event, (approach.stays, approach.stays)
        claims = self._passings.setdefault((event.arrives, approach.stays), [])
        if len(claims) < len(route.nodes):
            variable, step_s = self._day.moment(event).variable, self._day.traffic.point_time_s
            moments = (
                Moment(variable, time) for _, time in event._replace(nodes=route.nodes).passings(step_s)
            )
            claims[:] = [Claim(at, at, event.train, event.trip, "train", planned) for at in moments]
        return [(("node", node), claim) for node, claim in zip(route.nodes, claims, strict=False)]

    def _might_be_free(self, needs: Sequence[Need]) -> bool:
        may_keep, orders = self._day.network.may_keep, self._day.orders
        for need in needs:
            if (is_free := self._free.get(need)) is None:
                is_free = all(any(map(may_keep, orders(need, other))) for other in self.obstacles(need))
                self._free[need] = is_free
            if not is_free:
                return False
        return True

    @cached_property
    def open(self) -> list[Option]:
        found = []
        for stand in self.stands:
            if not self._might_be_free(self.dwell(stand)):
                continue
            shunt = self.shunt(stand)
            if shunt and not shunt.open_routes:
                continue
            line_routes = [
                (approach, [r for r in approach.routes if self._might_be_free(self.passings(approach, r))])
                for approach in stand.approaches
                if approach.routes
            ]
            if all(routes for _, routes in line_routes):
                found.append(Option(stand, line_routes, shunt))
        return found


@frozen(eq=False)
class Choice:
    """An option in the network: the flags of its stand, and those of each of its routes."""

    option: Option
    when: When
    line_routes: list[dict[Route, When]] = Factory(list)
    yard_routes: dict[Route, When] = Factory(dict)


class Extent(NamedTuple):
    """At or before a move's start, and at or after its end, if these rules are kept."""

    start: Moment
    end: Moment
    rules: Sequence[Rule] = ()


@frozen(kw_only=True, eq=False)
class Manoeuvre:
    """A checked move or turn, as rules of the network. A move in a new turn includes that turn."""

    day: StationDay
    options: Options
    choices: Sequence[Choice]
    needs: Needs
    rules: RuleSet

    @property
    def span(self) -> tuple[int, int]:
        return self.needs.span or (self.options.move.time, self.options.move.time)

    def new_extent(self) -> Extent:
        """For a move, on whichever route. Only a driver's rules need it."""
        network, at_platform, step_s = (
            self.day.network,
            self.options.platform_time,
            self.day.traffic.point_time_s,
        )
        runs_s = [
            (when, len(route.nodes) * step_s) for c in self.choices for route, when in c.yard_routes.items()
        ]
        first, last = network.earliest(at_platform), network.latest(at_platform)
        shortest_s, longest_s = (pick((run_s for _, run_s in runs_s), default=0) for pick in (min, max))
        start = end = at_platform
        if self.options.move.kind == "couple":
            start = Moment(network.variable(max(self.day.now, first - longest_s), last - shortest_s))
        else:
            end = Moment(network.variable(first + shortest_s, last + longest_s))
        return Extent(
            start,
            end,
            [rule for when, run_s in runs_s for rule in network.either([before(start, end, run_s)], when)],
        )

    def _choice(self, values: Values) -> Choice:
        return next(choice for choice in self.choices if _is_on(choice.when, values))

    def taken(self, values: Values) -> list[Need]:
        return [need for need, _ in self.needs.taken(frozenset(values))]

    def _run(self, values: Values) -> tuple[Route, int]:
        choice = self._choice(values)
        assert choice.option.shunt is not None
        route = _chosen(choice.yard_routes, values)
        return route, choice.option.shunt.run_s(route)

    def period(self, values: Values) -> tuple[int, int]:
        time, (_, run_s) = self.day.network.time(self.options.platform_time, values), self._run(values)
        return (time - run_s, time) if self.options.move.kind == "couple" else (time, time + run_s)

    def loosest_run(self) -> tuple[int, int, int]:
        """The first and last start, and the length, of a run that lies within the move on any route."""
        nodes = min((len(route.nodes) for choice in self.choices for route in choice.yard_routes), default=0)
        network, run_s, start = (
            self.day.network,
            nodes * self.day.traffic.point_time_s,
            self.options.platform_time,
        )
        if self.options.move.kind == "couple":
            start = start.shifted(-run_s)
        return network.earliest(start), network.latest(start), run_s

    def timed(self, move: Move, values: Values) -> Move:
        """The move, or the turn that it is part of, as this timing has it."""
        move = evolve(move, status="scheduled", platform=self._choice(values).option.stand.platform)
        if move.kind == "turn":
            return move
        (route, _), (start, end) = self._run(values), self.period(values)
        time = self.day.network.time(self.options.platform_time, values)
        return evolve(move, platform_time=time, start=start, end=end, yard=route.yard, route=route.nodes)

    def placements(self, values: Values) -> Iterator[Placement]:
        choice = self._choice(values)
        stand, lines = choice.option.stand, zip(choice.option.line_routes, choice.line_routes, strict=True)
        nodes = {approach.event: _chosen(routes, values).nodes for (approach, _), routes in lines}
        for event in (a.event for a in stand.approaches if self.day.is_new_call(self.options.move)):
            yield Placement(
                station=self.day.station,
                trip=event.trip,
                event="arrival" if event.arrives else "departure",
                platform=stand.platform,
                route=nodes.get(event, event.nodes),
            )


def _is_on(when: When, values: Values) -> bool:
    return all(flag in values for flag in when)


def _chosen(routes: dict[Route, When], values: Values) -> Route:
    return next(route for route, when in routes.items() if _is_on(when, values))


def model_manoeuvre(day: StationDay, options: Options) -> Manoeuvre:
    writer, network = _RuleWriter(day, options), day.network
    if options.move.kind != "turn":
        _narrow_platform_time(day, options)
    if len(options.open) == 1:
        choices = [writer.choice(options.open[0], ())]
    else:
        flags = [network.flag(cost=option.stand.platform_changes) for option in options.open]
        writer.rules.append(one_of(flags))
        choices = [writer.choice(option, (flag,)) for option, flag in zip(options.open, flags, strict=True)]
    for need, when in writer.needs:
        for other in options.obstacles(need):
            writer.rules += network.either(day.orders(need, other), when)
    needs = Needs(day, writer.needs, (flag for choice in choices for flag in choice.when))
    rules = RuleSet([way_of(options.move)], list(dict.fromkeys(writer.rules)), needs.flags)
    return Manoeuvre(day=day, options=options, choices=choices, needs=needs, rules=rules)


def _narrow_platform_time(day: StationDay, options: Options) -> None:
    """Drop the ends of the window that no delay could free."""
    ever_free = 0
    for option in options.open:
        for free in option.shunt.open_routes.values() if option.shunt else ():
            ever_free |= free
    if ever_free:
        own, first = options.platform_time.variable, options.period[0]
        day.network.lower[own] = first + (ever_free & -ever_free).bit_length() - 1
        day.network.upper[own] = first + ever_free.bit_length() - 1


class _RuleWriter:
    def __init__(self, day: StationDay, options: Options) -> None:
        self._day, self._network, self._options = day, day.network, options
        self.rules: list[Rule] = []
        self.needs: list[tuple[Need, When]] = []

    def choice(self, option: Option, when: When) -> Choice:
        options, choice = self._options, Choice(option, when)
        for need in options.dwell(option.stand):
            self.needs.append((need, when))
            self.rules += self._network.either([before(need[1].first, need[1].last)], when)
        first_passing = len(self.needs)
        for approach, routes in option.line_routes:
            choice.line_routes.append(
                self._one_route({r: options.passings(approach, r) for r in routes}, when)
            )
        if shunt := option.shunt:
            passings = self.needs[first_passing:]
            choice.yard_routes.update(
                self._one_route({r: list(shunt.needs(r)) for r in shunt.open_routes}, when)
            )
            self.rules += [Rule((gap,), when) for gap in shunt.window]
            for route, is_taken in choice.yard_routes.items():
                self.rules += [Rule((gap,), is_taken) for gap in shunt.candidates[route]]
                self.rules += self._network.either([shunt.from_now_on(route)], is_taken)
            self.rules += headways(self._day, self.needs[first_passing + len(passings) :], passings)
        return choice

    def _one_route(self, routes: dict[Route, list[Need]], when: When) -> dict[Route, When]:
        """Each need gets a flag of its own, unless every route has it."""
        takers = Counter(need for needs in routes.values() for need in needs)
        flags = {need: self._network.flag(when) for need, count in takers.items() if count < len(routes)}
        self.needs += [(need, (flags[need],) if need in flags else when) for need in takers]
        if len(routes) == 1:
            return dict.fromkeys(routes, when)
        taken = {
            route: self._network.flag([*when, *(flags[n] for n in needs if n in flags)])
            for route, needs in routes.items()
        }
        self.rules.append(one_of(taken.values(), when))
        return {route: (flag,) for route, flag in taken.items()}


class Unrouted:
    """An assumed move, for when its driver ties it to checked ones. It takes no time and no track."""

    def __init__(self, day: StationDay, move: Move) -> None:
        opens, _ = day.window_ends(move)
        self._time = Moment(day.network.variable(*day.assumed_window(move, {})))
        self.rules = RuleSet(frozenset([way_of(move)]), [Rule((before(opens, self._time),))])

    def new_extent(self) -> Extent:
        return Extent(self._time, self._time)

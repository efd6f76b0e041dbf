"""The service network of Li, van Lieshout and Stokkink (2026), and its circulations."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from ...domain import InputError
from ...domain.compositions import Composition, enumerate_compositions
from .answer import LineCall
from .line_plan import Leg, Line, LinePlan, shunting_at

MAX_CIRCULATIONS = 100_000

_OPPOSITE = {"couple": "uncouple", "uncouple": "couple", "never": "never"}


class FlowArc(NamedTuple):
    """Units reach the end of a turn or a shunting arc facing the other way."""

    kind: str
    origin: LineCall
    destination: LineCall
    minutes: float
    leg: Leg | None = None
    max_carriages: float = math.inf


class FlowNode(NamedTuple):
    station: str
    shunting: str
    reverses: bool


class ServiceNetwork:
    """Each train's runs and turns form a ring. Shunting arcs lead from uncoupling to coupling nodes."""

    def __init__(self, plan: LinePlan) -> None:
        self.plan, rules = plan, plan.settings.fleet
        self.types = {unit_type.name: unit_type for unit_type in plan.unit_types}
        self.compositions: list[Composition] = enumerate_compositions(
            plan.unit_types, max_carriages=rules.max_carriages, max_units=rules.max_units
        )
        self._families = {line.name: line.families for line in plan.lines}
        self.nodes: dict[LineCall, FlowNode] = {}
        self.arcs: list[FlowArc] = []
        self.rings: list[list[int]] = []
        for line in plan.lines:
            for train in range(line.frequency):
                self._add_ring(line, train)
        self._add_shunting()

    def _add_ring(self, line: Line, train: int) -> None:
        rules, stops, first = self.plan.settings.fleet, line.stops, len(self.arcs)
        places = range(len(stops))
        calls = [LineCall(line.name, train, at, True) for at in places]
        calls += [LineCall(line.name, train, at, False) for at in reversed(places)]
        for call, following in zip(calls, [*calls[1:], calls[0]], strict=True):
            stop = stops[call.stop]
            outbound = "never" if rules.shunting == "never" else shunting_at(self.plan, line, call.stop)
            reverses = stop.reverses and 0 < call.stop < len(stops) - 1
            self.nodes[call] = FlowNode(
                stop.station, outbound if call.outbound else _OPPOSITE[outbound], reverses
            )
            if call.stop == following.stop:
                self.arcs.append(FlowArc("turn", call, following, rules.turn_min))
            else:
                section = stops[max(call.stop, following.stop)]
                leg = line.name, stop.station, stops[following.stop].station
                limit = section.max_carriages or math.inf
                self.arcs.append(FlowArc("run", call, following, section.run_min, leg, limit))
        self.rings.append(list(range(first, len(self.arcs))))

    def _add_shunting(self) -> None:
        rules = self.plan.settings.fleet
        within = rules.shunting == "within_lines" or (rules.model == "circulation" and rules.max_lines == 1)
        calls: dict[tuple[str, str], list[LineCall]] = {}
        for call, node in self.nodes.items():
            calls.setdefault((node.station, node.shunting), []).append(call)
        for (station, shunting), givers in calls.items():
            if shunting == "uncouple":
                for giver, taker in product(givers, calls.get((station, "couple"), ())):
                    if giver[:2] == taker[:2] or not within:
                        self.arcs.append(FlowArc("shunt", giver, taker, rules.shunting_min))

    def allowed(self, arc: FlowArc) -> list[Composition]:
        """The compositions that may take an arc. On a shunting arc, the empty one is left out."""
        families = [self._families[call.line] for call in (arc.origin, arc.destination)]
        found = [
            composition
            for composition in self.compositions
            if all(not named or self.types[composition[0]].family in named for named in families)
            and sum(self.types[name].carriages for name in composition) <= arc.max_carriages
        ]
        return found if arc.kind == "shunt" or self.plan.settings.fleet.must_run else [(), *found]

    def trains_needed(self, arcs: Sequence[int]) -> int:
        minutes = sum(self.arcs[arc].minutes for arc in arcs)
        return max(1, math.ceil(minutes / self.plan.settings.fleet.period_min - 1e-9))

    def circulations(self) -> list[tuple[int, ...]]:
        """Every elementary cycle over at most `max_lines` lines, as its arcs in order."""
        found: set[tuple[int, ...]] = set()
        for cycle in self._cycles():
            first = cycle.index(min(cycle))
            found.add((*cycle[first:], *cycle[:first]))
            if len(found) > MAX_CIRCULATIONS:
                raise InputError(
                    f"fleet.max_lines is {self.plan.settings.fleet.max_lines}, which gives more than "
                    f"{MAX_CIRCULATIONS:,} circulations; lower it, or set fleet.model to flow"
                )
        return sorted(found)

    def _cycles(self) -> Iterator[list[int]]:
        import networkx as nx

        ends = [(arc.origin, arc.destination) for arc in self.arcs]
        links = {frozenset((origin[:2], destination[:2])) for origin, destination in ends}
        # A cycle's lines are joined by shunting arcs, so only the largest connected sets need a search.
        groups = {link for link in links if len(link) == 1}
        for _ in range(min(self.plan.settings.fleet.max_lines, len(self.rings)) - 1):
            groups = {
                larger
                for group in groups
                for larger in [group | link for link in links if link & group and link - group] or [group]
            }
        for group in groups:
            # Arcs are the vertices here, since a turn and a shunting arc can join the same two nodes.
            inside = [at for at, (tail, head) in enumerate(ends) if tail[:2] in group and head[:2] in group]
            graph = nx.DiGraph([pair for at in inside for pair in ((ends[at][0], at), (at, ends[at][1]))])
            for cycle in nx.simple_cycles(graph):
                yield [vertex for vertex in cycle if isinstance(vertex, int)]

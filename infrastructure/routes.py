"""The routes that a track graph allows."""

import heapq
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from itertools import count, islice

from ..domain import Edge, Instance, Layout, Route, Trip
from ..domain.instance import remembered, section_map
from ..domain.layout import destinations

MAX_ROUTES = 2000
"""The ways through a large station multiply, so only this many of the shortest are looked at."""

_Port = tuple[str, str]


class RouteMap:
    def __init__(self, layout: Layout) -> None:
        self._listed, self._edges = layout.routes, layout.edges
        lines = [edge for edge in layout.edges if edge.use == "line"]
        self.towards = frozenset(
            name for way in (*lines, *layout.routes) for name in destinations(way.toward)
        )
        beyond: dict[_Port, list[tuple[Edge, _Port]]] = {}
        self._platform_ends: dict[str, list[_Port]] = {route.platform: [] for route in layout.routes}
        for edge in layout.edges:
            ends = (edge.from_node, edge.from_port), (edge.to_node, edge.to_port)
            for here, there in ends, ends[::-1]:
                beyond.setdefault(here, []).append((edge, there))
            if edge.use == "platform":
                self._platform_ends.setdefault(edge.track, []).extend(ends)
        self._onward: dict[_Port, list[tuple[Edge, _Port]]] = {}
        """By the port where a train enters a node: each edge that it can take, and that edge's far port."""
        for node in layout.nodes:
            for pair in node.moves:
                for entry, way_out in pair, pair[::-1]:
                    edges = beyond.get((node.name, way_out), ())
                    self._onward.setdefault((node.name, entry), []).extend(edges)
        self._to_yards: dict[str, list[Route]] = {}
        self._to_lines: dict[tuple[str, str, str], list[Route]] = {}
        self._distances: dict[tuple[str, str], dict[_Port, int]] = {}

    @property
    def platforms(self) -> list[str]:
        return list(self._platform_ends)

    def length_m(self, use: str, track: str) -> float | None:
        """Of a platform or a yard track, if all its edges have one."""
        lengths = [edge.length_m for edge in self._edges if edge.use == use and edge.track == track]
        known = [length for length in lengths if length is not None]
        return sum(known) if known and len(known) == len(lengths) else None

    def to_line(self, platform: str, toward: str, direction: str) -> Iterator[tuple[str, ...]]:
        """The nodes of each route that a timetabled train could take, in the order of preference."""
        return (route.nodes for route in self._routes(platform, toward, direction))

    def line_routes(self, platform: str, toward: str, direction: str) -> list[Route]:
        """All of those routes, with their ends."""
        key = platform, toward, direction
        if key not in self._to_lines:
            self._to_lines[key] = list(dict.fromkeys(self._routes(*key)))
        return self._to_lines[key]

    def reaches_yard(self, platform: str) -> bool:
        return next(self._routes(platform), None) is not None

    def to_yards(self, platform: str) -> list[Route]:
        """Fewest nodes first."""
        if platform not in self._to_yards:
            routes = list(dict.fromkeys(self._routes(platform)))
            # The shortest routes may all lead to the near tracks, but a far one is in reach too.
            reached = {(route.end, route.yard) for route in routes}
            for route in self._one_route_to_each_yard(platform):
                if (route.end, route.yard) not in reached:
                    reached.add((route.end, route.yard))
                    routes.append(route)
            self._to_yards[platform] = sorted(routes, key=lambda route: len(route.nodes))
        return self._to_yards[platform]

    def _one_route_to_each_yard(self, platform: str) -> Iterator[Route]:
        for end in self._platform_ends.get(platform, ()):
            waiting: deque[tuple[tuple[str, ...], _Port]] = deque([(end[:1], end)])
            seen: set[_Port] = set()
            while waiting:
                nodes, port = waiting.popleft()
                for edge, far in self._onward.get(port, ()):
                    if edge.use == "yard":
                        yield Route(platform=platform, nodes=nodes, yard=edge.track, end=end[0])
                    elif _is_passable(edge) and far not in seen and far[0] not in nodes:
                        seen.add(far)
                        waiting.append(((*nodes, far[0]), far))

    def _routes(self, platform: str, toward: str = "", direction: str = "") -> Iterator[Route]:
        """Onto a line, or with no direction to the yards."""

        def serves(way: Edge | Route) -> bool:
            return toward in destinations(way.toward) and way.direction in (direction, "both")

        def is_goal(edge: Edge) -> bool:
            return edge.use == "line" and serves(edge) if direction else edge.use == "yard"

        if (toward, direction) not in self._distances:
            self._distances[toward, direction] = self._nodes_to_go(is_goal)
        walked = islice(self._walk(platform, is_goal, self._distances[toward, direction]), MAX_ROUTES)
        listed = [
            (len(route.nodes), route.nodes, route.yard, route.end)
            for route in self._listed
            if route.platform == platform and (serves(route) if direction else route.yard)
        ]
        for _, nodes, track, end in heapq.merge(sorted(listed), walked):
            yield Route(platform=platform, nodes=nodes, yard="" if direction else track, end=end)

    def _walk(
        self, platform: str, is_goal: Callable[[Edge], bool], to_go: dict[_Port, int]
    ) -> Iterator[tuple[int, tuple[str, ...], str, str]]:
        """An A* search that goes on after its first route: by number of nodes, then by their names.

        A platform's end is named after its node.
        """
        order = count()
        queue: list[tuple[int, tuple[str, ...], str, int, _Port | None]] = [
            (to_go[end], end[:1], "", next(order), end)
            for end in self._platform_ends.get(platform, ())
            if end in to_go
        ]
        heapq.heapify(queue)
        while queue:
            length, nodes, track, _, port = heapq.heappop(queue)
            if port is None:
                yield length, nodes, track, nodes[0]
                continue
            for edge, far in self._onward[port]:
                if is_goal(edge):
                    heapq.heappush(queue, (len(nodes), nodes, edge.track, next(order), None))
                if _is_passable(edge) and far in to_go and far[0] not in nodes:
                    heapq.heappush(queue, (len(nodes) + to_go[far], (*nodes, far[0]), "", next(order), far))

    def _nodes_to_go(self, is_goal: Callable[[Edge], bool]) -> dict[_Port, int]:
        leads_to: dict[_Port, list[_Port]] = {}
        to_go: dict[_Port, int] = {}
        for port, ways in self._onward.items():
            for edge, far in ways:
                if is_goal(edge):
                    to_go[port] = 1
                elif _is_passable(edge):
                    leads_to.setdefault(far, []).append(port)
        waiting = deque(to_go)
        while waiting:
            far = waiting.popleft()
            for port in leads_to.get(far, ()):
                if port not in to_go:
                    to_go[port] = to_go[far] + 1
                    waiting.append(port)
        return to_go


def _is_passable(edge: Edge) -> bool:
    return edge.use not in ("platform", "yard")


def route_map(instance: Instance, station: str) -> RouteMap:
    return remembered(instance, ("route map", station), lambda: RouteMap(instance.layouts[station]))


def toward_of(instance: Instance, station: str, run: Sequence[Trip], arrives: bool) -> str:
    """The first station on a train's run that a line of the layout leads to; empty if there is none.

    `run` leads away from the station: backward in time for an arrival.
    """
    towards, sections = route_map(instance, station).towards, section_map(instance)
    for leg in run:
        ends = (leg.destination, leg.origin) if arrives else (leg.origin, leg.destination)
        for name in sections.path(*ends) or ends:
            if name != station and name in towards:
                return name
    return ""

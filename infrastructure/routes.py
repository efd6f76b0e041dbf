"""The routes that a track graph allows."""

import heapq
from collections import deque
from collections.abc import Callable, Iterator
from itertools import count, islice

from ..domain import Edge, Instance, Layout, Route
from ..domain.instance import remembered

MAX_ROUTES = 2000
"""The ways through a large station multiply, so only this many of the shortest are looked at."""

_Port = tuple[str, str]


class RouteMap:
    def __init__(self, layout: Layout) -> None:
        self._listed = layout.routes
        lines = [edge for edge in layout.edges if edge.use == "line"]
        self.towards = frozenset(way.toward for way in (*lines, *layout.routes) if way.toward)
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

    @property
    def platforms(self) -> list[str]:
        return list(self._platform_ends)

    def to_line(self, platform: str, toward: str, direction: str) -> Iterator[tuple[str, ...]]:
        """The nodes of each route that a timetabled train could take, in the order of preference."""

        def serves(way: Edge | Route) -> bool:
            return way.toward == toward and way.direction in (direction, "both")

        routes = self._routes(platform, lambda edge: edge.use == "line" and serves(edge), serves)
        return (nodes for nodes, _ in routes)

    def to_yards(self, platform: str) -> list[Route]:
        """Fewest nodes first."""
        if platform not in self._to_yards:
            found = self._routes(platform, lambda edge: edge.use == "yard", lambda route: bool(route.yard))
            routes = [
                Route(platform=platform, nodes=nodes, yard=yard) for nodes, yard in dict.fromkeys(found)
            ]
            self._to_yards[platform] = routes
        return self._to_yards[platform]

    def _routes(
        self, platform: str, is_goal: Callable[[Edge], bool], suits: Callable[[Route], bool]
    ) -> Iterator[tuple[tuple[str, ...], str]]:
        listed = [
            (len(r.nodes), r.nodes, r.yard) for r in self._listed if r.platform == platform and suits(r)
        ]
        routes = heapq.merge(sorted(listed), islice(self._walk(platform, is_goal), MAX_ROUTES))
        return ((nodes, track) for _, nodes, track in routes)

    def _walk(
        self, platform: str, is_goal: Callable[[Edge], bool]
    ) -> Iterator[tuple[int, tuple[str, ...], str]]:
        """An A* search that goes on after its first route: by number of nodes, then by their names."""
        to_go, order = self._nodes_to_go(is_goal), count()
        queue: list[tuple[int, tuple[str, ...], str, int, _Port | None]] = [
            (to_go[end], end[:1], "", next(order), end)
            for end in self._platform_ends.get(platform, ())
            if end in to_go
        ]
        heapq.heapify(queue)
        while queue:
            length, nodes, track, _, port = heapq.heappop(queue)
            if port is None:
                yield length, nodes, track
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

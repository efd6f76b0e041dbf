"""Ways through a station's tracks."""

import heapq
import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property

from ....domain import Edge, Instance, Layout, Route, Trip
from ....domain.instance import remembered
from ....domain.layout import destinations
from ..timetable.sections import network_of

NodePort = tuple[str, str]
RouteNodes = tuple[str, ...]
Closed = frozenset[tuple[str, int]]

_PASSABLE = "", "line"


def _serves(line: Edge | Route, toward: str, arrives: bool) -> bool:
    return toward in (destinations(line.toward) or [""]) and line.direction in (
        "both",
        "in" if arrives else "out",
    )


class RouteReplay:
    """One station's track graph and listed routes. Nodes are always read from the platform."""

    def __init__(self, instance: Instance, station: str) -> None:
        layout = instance.layouts[station]
        self._network, self._listed = network_of(instance), layout.routes
        self._through: dict[NodePort, list[str]] = {}
        for node in layout.nodes:
            for one, other in node.moves:
                self._through.setdefault((node.name, one), []).append(other)
                self._through.setdefault((node.name, other), []).append(one)
        self._beyond: dict[NodePort, list[tuple[Edge, NodePort]]] = {}
        self._platform_ends: dict[str, list[NodePort]] = {}
        for edge in layout.edges:
            ends = (edge.from_node, edge.from_port), (edge.to_node, edge.to_port)
            for near, far in ends, ends[::-1]:
                self._beyond.setdefault(near, []).append((edge, far))
            if edge.use == "platform":
                self._platform_ends.setdefault(edge.track, []).extend(ends)
        self._named = {
            name for edge in layout.edges if edge.use == "line" for name in destinations(edge.toward)
        }
        self._named |= {
            name for route in layout.routes if not route.yard for name in destinations(route.toward)
        }
        self._routes: dict[tuple[str, str, bool, Closed], RouteNodes | None] = {}
        self.size = max([len(layout.nodes), *(len(route.nodes) for route in layout.routes)])
        """No route has more nodes."""

    def _onward(self, entry: NodePort) -> Iterator[tuple[Edge, NodePort]]:
        """The edges that a train can take after entering a node by this port, each with its far end."""
        for port in self._through.get(entry, ()):
            yield from self._beyond.get((entry[0], port), ())

    def _toward(self, leg: Trip, arrives: bool) -> str:
        run = self._network.run(leg.train)
        at = [other.id for other in run].index(leg.id)
        for other in run[at::-1] if arrives else run[at:]:
            ends = (other.destination, other.origin) if arrives else (other.origin, other.destination)
            for station in (self._network.path(*ends) or ends)[1:]:
                if station in self._named:
                    return station
        return ""

    def route(self, leg: Trip, arrives: bool, closed: Closed = frozenset()) -> RouteNodes | None:
        """The nodes that a timetabled train passes, read from its platform."""
        key = leg.to_platform if arrives else leg.from_platform, self._toward(leg, arrives), arrives, closed
        if key not in self._routes:
            self._routes[key] = self._fewest_nodes(*key)
        return self._routes[key]

    def _fewest_nodes(self, platform: str, toward: str, arrives: bool, closed: Closed) -> RouteNodes | None:
        found = [
            route.nodes
            for route in self._listed
            if route.platform == platform and not route.yard and _serves(route, toward, arrives)
            if closed.isdisjoint((node, place) for place, node in enumerate(route.nodes, 1))
        ]
        queue: list[tuple[int, RouteNodes, NodePort]] = [
            (1, (end[0],), end) for end in self._platform_ends.get(platform, ())
        ]
        heapq.heapify(queue)
        # With a closure, a longer way to a port can be the one that stays open.
        seen: set[tuple[NodePort, int]] = set()
        while queue:
            size, nodes, entry = heapq.heappop(queue)
            if (entry, size) in seen or (entry[0], size) in closed:
                continue
            seen.add((entry, size))
            steps = list(self._onward(entry))
            if any(edge.use == "line" and _serves(edge, toward, arrives) for edge, _ in steps):
                found.append(nodes)
                break
            for edge, far in steps:
                if edge.use in _PASSABLE and far[0] not in nodes:
                    heapq.heappush(queue, (size + 1, (*nodes, far[0]), far))
        return min(found, key=lambda nodes: (len(nodes), nodes), default=None)

    def short_ways_to_yards(self, platform: str) -> Iterator[tuple[RouteNodes, str]]:
        """Routes with their yards, shortest first. Only one way is followed to each port."""
        yield from (
            (route.nodes, route.yard) for route in self._listed if route.platform == platform and route.yard
        )
        yield from self._ways_to_yards(self._platform_ends.get(platform, ()))

    def _ways_to_yards(self, starts: Iterable[NodePort]) -> Iterator[tuple[RouteNodes, str]]:
        queue: deque[tuple[RouteNodes, NodePort]] = deque(((start[0],), start) for start in starts)
        seen: set[NodePort] = set()
        while queue:
            nodes, entry = queue.popleft()
            for edge, far in self._onward(entry):
                if edge.use == "yard":
                    yield nodes, edge.track
                elif edge.use in _PASSABLE and far not in seen and far[0] not in nodes:
                    seen.add(far)
                    queue.append(((*nodes, far[0]), far))

    @cached_property
    def yard_access(self) -> dict[str, set[tuple[str, str]]]:
        """By yard track, each platform and end that it is reached from."""
        access: dict[str, set[tuple[str, str]]] = {}
        for route in self._listed:
            if route.yard:
                access.setdefault(route.yard, set()).add((route.platform, route.end))
        for platform, starts in self._platform_ends.items():
            for start in starts:
                for _, yard in self._ways_to_yards([start]):
                    access.setdefault(yard, set()).add((platform, start[0]))
        return access

    def _edges_beyond(self, platform: str, nodes: Sequence[str]) -> list[Edge]:
        """Where a train can go on after passing exactly these nodes, without reversing."""
        if len(set(nodes)) < len(nodes):
            return []
        entries = {end for end in self._platform_ends.get(platform, ()) if end[0] in nodes[:1]}
        for node in nodes[1:]:
            steps = (step for entry in entries for step in self._onward(entry))
            entries = {far for edge, far in steps if edge.use in _PASSABLE and far[0] == node}
        return [edge for entry in entries for edge, _ in self._onward(entry)]

    def _listed_over(self, platform: str, nodes: Sequence[str]) -> list[Route]:
        return [route for route in self._listed if (route.platform, route.nodes) == (platform, tuple(nodes))]

    def end_to_yard(self, platform: str, nodes: Sequence[str], yard: str) -> str | None:
        """The platform end of a route to a yard: empty if it has no name, None if there is no such route."""
        for route in self._listed_over(platform, nodes):
            if yard and route.yard == yard:
                return route.end
        beyond = self._edges_beyond(platform, nodes)
        return nodes[0] if any(edge.use == "yard" and edge.track == yard for edge in beyond) else None

    def end_to_line(self, platform: str, nodes: Sequence[str], leg: Trip, arrives: bool) -> str | None:
        """Likewise, of a route that serves this leg."""
        toward = self._toward(leg, arrives)
        for route in self._listed_over(platform, nodes):
            if not route.yard and _serves(route, toward, arrives):
                return route.end
        beyond = self._edges_beyond(platform, nodes)
        return nodes[0] if any(e.use == "line" and _serves(e, toward, arrives) for e in beyond) else None


def tracks_of(instance: Instance, station: str) -> RouteReplay:
    """Made once for each instance and station."""
    return remembered(instance, ("verifier: tracks", station), lambda: RouteReplay(instance, station))


def track_length_m(layout: Layout, use: str, track: str) -> float:
    """The sum of a platform's or yard track's edges; infinite if that is not known."""
    lengths = [edge.length_m for edge in layout.edges if (edge.use, edge.track) == (use, track)]
    return sum(math.inf if length is None else length for length in lengths) if lengths else math.inf

"""A station layout from a sketch of its islands and ladders. x runs from north to south, in metres."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ...domain import Edge, Layout, Node

_ISLAND_SPACING_M = 40
_PLATFORM_END_M = 200
_LADDER_STEP_M = 50
_FORK_M = 600
_EDGE_M = 800
_SIGNS = {"north": -1, "south": 1}


class _TrackSketch:
    """A train can pass any node from any track on its north side to any on its south side."""

    def __init__(self) -> None:
        self.places: dict[str, tuple[float, float]] = {}
        self.ports: dict[str, list[str]] = {}
        self.edges: list[Edge] = []

    def node(self, name: str, x: float, y: float) -> str:
        self.places[name], self.ports[name] = (x, y), []
        return name

    def join(self, one: str, other: str, **details: Any) -> None:
        north, south = sorted((one, other), key=self.places.__getitem__)
        self.edges.append(
            Edge(
                from_node=north,
                from_port=self._port(north, "S"),
                to_node=south,
                to_port=self._port(south, "N"),
                length_m=round(math.dist(self.places[one], self.places[other])),
                **details,
            )
        )

    def _port(self, node: str, side: str) -> str:
        ports = self.ports[node]
        ports.append(f"{side}{1 + sum(port[0] == side for port in ports)}")
        return ports[-1]

    def layout(self) -> Layout:
        nodes: list[Node] = []
        for name, ports in self.ports.items():
            moves = tuple((a, b) for a in ports for b in ports if (a[0], b[0]) == ("N", "S"))
            x, y = self.places[name]
            end = "boundary" if abs(x) == _EDGE_M else "buffer_stop"
            kind = {1: end, 2: "joint", 3: "switch", 4: "double_slip"}[len(ports)]
            nodes.append(Node(name=name, kind=kind, moves=moves, x=x, y=y))
        return Layout(nodes=tuple(nodes), edges=tuple(self.edges))


def schematic_layout(sketch: Mapping[str, Any]) -> Layout:
    tracks = _TrackSketch()
    crossings: dict[tuple[str, int], str] = {}
    for ladder in sketch["ladders"]:
        end, islands = ladder["end"], ladder["islands"]
        for step, island in enumerate(islands, start=2):
            x, y = _SIGNS[end] * (_PLATFORM_END_M + step * _LADDER_STEP_M), -island * _ISLAND_SPACING_M
            crossings[end, island] = tracks.node(f"{end[0].upper()}{island + 1}b", x, y)
        for one, other in pairwise(islands):
            tracks.join(crossings[end, one], crossings[end, other])
        beside = (islands[-2] - 2 * islands[-1]) * _ISLAND_SPACING_M
        stop = tracks.node(ladder["yard"], _SIGNS[end] * (_EDGE_M - 50), beside)
        tracks.join(crossings[end, islands[-1]], stop, track=ladder["yard"], use="yard")

    for number, island in enumerate(sketch["islands"]):
        y = -number * _ISLAND_SPACING_M
        heads: dict[str, str] = {}
        for end in filter(island.__contains__, _SIGNS):
            prefix, sign = f"{end[0].upper()}{number + 1}", _SIGNS[end]
            heads[end] = tracks.node(f"{prefix}a", sign * (_PLATFORM_END_M + _LADDER_STEP_M), y)
            fork = crossings[end, number]
            tracks.join(heads[end], fork)
            if len(island[end]) > 1:
                tracks.join(fork, fork := tracks.node(f"{prefix}c", sign * _FORK_M, y))
            for at, line in enumerate(island[end]):
                toward, direction = line.split()
                offset = 10 * (len(island[end]) - 1) - 20 * at
                edge = tracks.node(f"{prefix}{'xy'[at]}", sign * _EDGE_M, y + offset)
                tracks.join(fork, edge, use="line", toward=toward, direction=direction)
        for platform, offset in zip(island["platforms"], (10, -10), strict=True):
            ends = [
                tracks.node(f"{platform}{end[0]}", sign * _PLATFORM_END_M, y + offset)
                for end, sign in _SIGNS.items()
            ]
            tracks.join(*ends, track=platform, use="platform")
            for end, node in zip(_SIGNS, ends, strict=True):
                if end in heads:
                    tracks.join(node, heads[end])
    return tracks.layout()

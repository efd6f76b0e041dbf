"""A station layout from a sketch of its islands and ladders. x runs from north to south, in metres."""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

from ...domain import Edge, Layout, Node

_ISLAND_SPACING_M = 40
_PLATFORM_END_M = 200
_LADDER_STEP_M = 50
_YARD_STEP_M = 25
_TRACK_SPACING_M = 16
_FORK_M = 600
_EDGE_M = 800
_SIGNS = {"north": -1, "south": 1}

_Crossings = dict[tuple[str, int], str]
"""The node where a ladder crosses an island's throat, by the station's end and the island."""


class _TrackSketch:
    """A train can pass any node from any track on its north side to any on its south side."""

    def __init__(self) -> None:
        self.places: dict[str, tuple[float, float]] = {}
        self.ports: dict[str, list[str]] = {}
        self.edges: list[Edge] = []
        self.boundaries: set[str] = set()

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
            end = "boundary" if name in self.boundaries else "buffer_stop"
            kind = {1: end, 2: "joint", 3: "switch", 4: "double_slip"}[len(ports)]
            nodes.append(Node(name=name, kind=kind, moves=moves, x=x, y=y))
        return Layout(nodes=tuple(nodes), edges=tuple(self.edges))


def schematic_layout(sketch: Mapping[str, Any]) -> Layout:
    """From `islands` and `ladders`, as data/dutch-weekday/utrecht.toml has them."""
    tracks = _TrackSketch()
    crossings: _Crossings = {}
    for ladder in sketch["ladders"]:
        crossings |= _add_ladder(tracks, ladder)
    for number, island in enumerate(sketch["islands"]):
        _add_island(tracks, number, island, crossings)
    return tracks.layout()


def _add_ladder(tracks: _TrackSketch, ladder: Mapping[str, Any]) -> _Crossings:
    end, islands, yard = ladder["end"], ladder["islands"], ladder["yard"]
    crossings: _Crossings = {}
    for step, island in enumerate(islands, start=2):
        x, y = _SIGNS[end] * (_PLATFORM_END_M + step * _LADDER_STEP_M), -island * _ISLAND_SPACING_M
        crossings[end, island] = tracks.node(f"{end[0].upper()}{island + 1}b", x, y)
    for one, other in pairwise(crossings.values()):
        tracks.join(one, other)

    # The ladder runs on past its last island, and a yard track leaves it at each further step.
    before, outward = crossings[end, islands[-1]], islands[-2] - islands[-1]
    x, y = tracks.places[before]
    y += outward * _TRACK_SPACING_M
    for number, length_m in enumerate(ladder["tracks_m"], start=1):
        x, y = x + _SIGNS[end] * _YARD_STEP_M, y + outward * _TRACK_SPACING_M
        switch = tracks.node(f"{yard[0]}{number}", x, y)
        stop = tracks.node(f"{switch}x", x + _SIGNS[end] * length_m, y)
        tracks.join(before, switch)
        tracks.join(switch, stop, track=f"{yard} {number}", use="yard", area=yard)
        before = switch
    return crossings


def _add_island(tracks: _TrackSketch, number: int, island: Mapping[str, Any], crossings: _Crossings) -> None:
    y = -number * _ISLAND_SPACING_M
    heads: dict[str, str] = {}
    for end in (end for end in _SIGNS if end in island):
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
            tracks.boundaries.add(edge)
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

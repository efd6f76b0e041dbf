"""An extract's ways, cut into tracks that run from one junction or end to the next."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Literal

from attrs import define

from .extract import Tags, Way
from .junctions import TrackJunction, junction, turn

# The branches of a switch can be drawn on top of each other for their first few metres.
_HEADING_OVER_M = 15
_CUTS = ("buffer_stop", "turntable")

Direction = Literal["in", "out", "both"]


@define(eq=False)
class MappedTrack:
    nodes: list[str]
    """Every node of the map along it."""
    length_m: float
    use: Literal["platform", "yard", "line", ""] = ""
    name: str = ""
    toward: str = ""
    direction: Direction = "both"


End = tuple[MappedTrack, int]
"""A track, and 0 for its first node or -1 for its last."""


class TrackGraph:
    def __init__(
        self,
        ways: Sequence[Way],
        points: Mapping[str, complex],
        tags: Mapping[str, Tags],
        joints: Collection[str] = (),
    ) -> None:
        """Ways are followed only between `points`. Plain track is cut too, at `joints`."""
        self.points = points
        self._ways: dict[tuple[str, str], Way] = {}
        beside: dict[str, dict[str, None]] = {}
        for way in ways:
            for here, there in pairwise(way.nodes):
                if here != there and here in points and there in points:
                    self._ways[here, there] = way
                    beside.setdefault(here, {})[there] = beside.setdefault(there, {})[here] = None

        def is_plain(node: str) -> bool:
            if len(beside[node]) != 2 or node in joints or tags.get(node, {}).get("railway") in _CUTS:
                return False
            # A switch whose stem is not in the extract leaves a hairpin.
            one, other = (points[neighbour] - points[node] for neighbour in beside[node])
            return not one or not other or turn(one, other) < math.pi / 2

        self.ends: dict[str, list[End]] = {node: [] for node in sorted(beside) if not is_plain(node)}
        self.track_of: dict[tuple[str, str], MappedTrack] = {}
        self.tracks: list[MappedTrack] = []
        for start in self.ends:
            for first in sorted(beside[start]):
                if (start, first) not in self.track_of:
                    nodes = [start, first]
                    while nodes[-1] not in self.ends:
                        nodes.append(next(node for node in beside[nodes[-1]] if node != nodes[-2]))
                    self._add(nodes)
        self.junctions = {node: self._junction(ends, tags.get(node, {})) for node, ends in self.ends.items()}

    def _add(self, nodes: list[str]) -> None:
        track = MappedTrack(nodes, sum(abs(self.points[a] - self.points[b]) for a, b in pairwise(nodes)))
        self.tracks.append(track)
        for here, there in pairwise(nodes):
            self.track_of[here, there] = self.track_of[there, here] = track
        self.ends[nodes[0]].append((track, 0))
        self.ends[nodes[-1]].append((track, -1))

    def _junction(self, ends: list[End], tags: Tags) -> TrackJunction:
        runs = [leaving(end) for end in ends]
        ways = [self.way(*run[:2])[0] for run in runs]
        drawn = {frozenset((a, b)) for a, b in combinations(range(len(ends)), 2) if ways[a] is ways[b]}
        return junction([self.heading(run) for run in runs], tags, drawn)

    def heading(self, nodes: Sequence[str]) -> complex:
        offsets = [self.points[node] - self.points[nodes[0]] for node in nodes]
        for near, far in pairwise(offsets):
            if abs(far) >= _HEADING_OVER_M:
                return near + (far - near) * (_HEADING_OVER_M - abs(near)) / (abs(far) - abs(near))
        return offsets[-1] or offsets[1] or 1

    def way(self, here: str, there: str) -> tuple[Way, bool]:
        """The way between two neighbouring nodes, and whether it is drawn in this direction."""
        return (
            (self._ways[here, there], True)
            if (here, there) in self._ways
            else (self._ways[there, here], False)
        )

    def tag(self, track: MappedTrack, key: str) -> str:
        """The value that holds for most of a track's length."""
        metres: Counter[str] = Counter()
        for here, there in pairwise(track.nodes):
            metres[self.way(here, there)[0].tags.get(key, "")] += round(
                abs(self.points[here] - self.points[there])
            )
        return metres.most_common(1)[0][0]

    def port(self, end: End) -> str:
        node = end[0].nodes[end[1]]
        return self.junctions[node].ports[self.ends[node].index(end)]

    def reached(self, start: End, *, with_unsure: bool = False) -> Iterator[MappedTrack]:
        """The tracks that a train can get to from this end, with no reversal, up to any platform or yard."""
        waiting, seen = [start], {start}
        while waiting:
            end = waiting.pop()
            node = end[0].nodes[end[1]]
            at, here = self.ends[node].index(end), self.junctions[node]
            for pair in here.moves + here.unsure * with_unsure:
                if at in pair:
                    track, side = self.ends[node][sum(pair) - at]
                    if (far := (track, -1 - side)) not in seen:
                        seen.add(far)
                        yield track
                        if track.use not in ("platform", "yard"):
                            waiting.append(far)

    def keep_only_around(self, tracks: Sequence[MappedTrack]) -> None:
        """Drop the tracks that are not joined to any of these."""
        kept, waiting = set(tracks), list(tracks)
        while waiting:
            nodes = waiting.pop().nodes
            for track, _ in self.ends[nodes[0]] + self.ends[nodes[-1]]:
                if track not in kept:
                    kept.add(track)
                    waiting.append(track)
        self.tracks = [track for track in self.tracks if track in kept]
        self.ends = {node: ends for node, ends in self.ends.items() if ends[0][0] in kept}


def leaving(end: End) -> list[str]:
    """A track's nodes, read from this end."""
    return end[0].nodes[:: 1 if end[1] == 0 else -1]

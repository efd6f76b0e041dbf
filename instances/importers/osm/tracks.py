"""An extract's ways, cut into tracks that run from one junction or end to the next."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Literal

from attrs import Factory, define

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


@define(eq=False)
class TrackGraph:
    """Made by `track_graph`."""

    points: Mapping[str, complex]
    """Metres east of the station, and north as the imaginary part."""
    ways: Mapping[tuple[str, str], Way]
    """By each pair of neighbouring nodes, in the order in which they are drawn."""
    tracks: list[MappedTrack]
    track_of: Mapping[tuple[str, str], MappedTrack]
    ends: dict[str, list[End]]
    """The tracks that meet at each junction."""
    junctions: dict[str, TrackJunction] = Factory(dict)

    def heading(self, nodes: Sequence[str], over_m: float = _HEADING_OVER_M) -> complex:
        """The direction in which these nodes lead away from the first."""
        offsets = [self.points[node] - self.points[nodes[0]] for node in nodes]
        for near, far in pairwise(offsets):
            if abs(far) >= over_m:
                return near + (far - near) * (over_m - abs(near)) / (abs(far) - abs(near))
        return offsets[-1] or offsets[1] or 1

    def way(self, here: str, there: str) -> tuple[Way, bool]:
        """The way between two neighbouring nodes, and whether it is drawn in this direction."""
        return (
            (self.ways[here, there], True) if (here, there) in self.ways else (self.ways[there, here], False)
        )

    def tag(self, track: MappedTrack, key: str) -> str:
        """The value that holds for most of a track's length."""
        metres: Counter[str] = Counter()
        for here, there in pairwise(track.nodes):
            metres[self.way(here, there)[0].tags.get(key, "")] += round(
                abs(self.points[here] - self.points[there])
            )
        return metres.most_common(1)[0][0]

    def point(self, end: End) -> complex:
        return self.points[end[0].nodes[end[1]]]

    def port(self, end: End) -> str:
        node = end[0].nodes[end[1]]
        return self.junctions[node].ports[self.ends[node].index(end)]

    def beyond(self, end: End, *, with_unsure: bool = False) -> Iterator[End]:
        """The far end of each track that a train can run onto from this end."""
        node = end[0].nodes[end[1]]
        at, here = self.ends[node].index(end), self.junctions[node]
        for pair in here.moves + here.unsure if with_unsure else here.moves:
            if at in pair:
                track, side = self.ends[node][sum(pair) - at]
                yield track, -1 - side

    def reached_ends(self, *starts: End, with_unsure: bool = False) -> Iterator[End]:
        """The far ends of the tracks that a train can get to without reversing, up to a platform or yard."""
        waiting, seen = list(starts), set(starts)
        while waiting:
            for far in self.beyond(waiting.pop(), with_unsure=with_unsure):
                if far not in seen:
                    seen.add(far)
                    yield far
                    if far[0].use not in ("platform", "yard"):
                        waiting.append(far)

    def reached(self, *tracks: MappedTrack, with_unsure: bool = False) -> set[MappedTrack]:
        """Likewise the tracks, from either end of these."""
        return {track for track, _ in self.reached_ends(*ends_of(tracks), with_unsure=with_unsure)}

    def platforms(self) -> dict[str, list[MappedTrack]]:
        """The tracks of each platform, with 2 before 10."""
        found: dict[str, list[MappedTrack]] = {}
        for track in sorted(self.tracks, key=lambda track: (len(track.name), track.name)):
            if track.use == "platform":
                found.setdefault(track.name, []).append(track)
        return found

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


def track_graph(
    ways: Sequence[Way], points: Mapping[str, complex], tags: Mapping[str, Tags], joints: Collection[str] = ()
) -> TrackGraph:
    """Ways are followed only between `points`. Plain track is cut too, at `joints`."""
    pieces = {
        (here, there): way
        for way in ways
        for here, there in pairwise(way.nodes)
        if here != there and here in points and there in points
    }
    beside: dict[str, dict[str, None]] = {}
    for here, there in pieces:
        beside.setdefault(here, {})[there] = beside.setdefault(there, {})[here] = None

    def is_plain(node: str) -> bool:
        if len(beside[node]) != 2 or node in joints or tags.get(node, {}).get("railway") in _CUTS:
            return False
        # A switch whose stem is not in the extract leaves a hairpin.
        one, other = (points[neighbour] - points[node] for neighbour in beside[node])
        return not one or not other or turn(one, other) < math.pi / 2

    ends: dict[str, list[End]] = {node: [] for node in sorted(beside) if not is_plain(node)}
    track_of: dict[tuple[str, str], MappedTrack] = {}
    for start, first in ((node, other) for node in ends for other in sorted(beside[node])):
        if (start, first) in track_of:
            continue
        nodes = [start, first]
        while nodes[-1] not in ends:
            nodes.append(next(node for node in beside[nodes[-1]] if node != nodes[-2]))
        track = MappedTrack(nodes, sum(abs(points[a] - points[b]) for a, b in pairwise(nodes)))
        for here, there in pairwise(nodes):
            track_of[here, there] = track_of[there, here] = track
        ends[nodes[0]].append((track, 0))
        ends[nodes[-1]].append((track, -1))

    graph = TrackGraph(points, pieces, list(dict.fromkeys(track_of.values())), track_of, ends)
    graph.junctions = {node: _junction(graph, meeting, tags.get(node, {})) for node, meeting in ends.items()}
    return graph


def _junction(graph: TrackGraph, ends: list[End], tags: Tags) -> TrackJunction:
    runs = [leaving(end) for end in ends]
    ways = [graph.way(*run[:2])[0] for run in runs]
    drawn = {frozenset((a, b)) for a, b in combinations(range(len(ends)), 2) if ways[a] is ways[b]}
    return junction([graph.heading(run) for run in runs], tags, drawn)


def ends_of(tracks: Iterable[MappedTrack]) -> list[End]:
    """Both ends of each."""
    return [(track, side) for track in tracks for side in (0, -1)]


def leaving(end: End) -> list[str]:
    """A track's nodes, read from this end."""
    return end[0].nodes[:: 1 if end[1] == 0 else -1]

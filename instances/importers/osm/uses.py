"""Which tracks are yards and lines."""

import cmath
import math
from itertools import count, pairwise

from .tracks import Direction, End, TrackGraph, leaving

UNFILLED = "FILL-"

_SHORTEST_YARD_M = 100
_SHORTEST_LINE_M = 50
_SAME_LINE_M = 150
_COMPASS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")


def mark_yards(graph: TrackGraph) -> None:
    """Only tracks that can hold a train: a yard's short tracks are its ladder, which moves pass through."""
    taken = {track.name for track in graph.tracks}
    for track in graph.tracks:
        service = graph.tag(track, "service")
        is_dead_end = any(not graph.junctions[track.nodes[side]].moves for side in (0, -1))
        is_stabling = service == "yard" or (service == "siding" and is_dead_end)
        if not track.use and is_stabling and track.length_m >= _SHORTEST_YARD_M:
            number = graph.tag(track, "railway:track_ref").replace("|", "/")
            names = (f"{number}.{n}" if number else f"Y{n}" for n in count(2 if number else 1))
            track.use = "yard"
            track.name = (
                number if number and number not in taken else next(n for n in names if n not in taken)
            )
            taken.add(track.name)


def mark_lines(graph: TrackGraph) -> dict[str, list[End]]:
    """The running tracks that leave the extract, in groups that are named by where they do so."""
    platforms = [track for track in graph.tracks if track.use == "platform"]
    in_reach = graph.reached(*platforms, with_unsure=True)
    groups: list[list[End]] = []
    for node, end in ((node, end) for node, ends in graph.ends.items() for end in ends):
        track = end[0]
        if graph.junctions[node].kind != "boundary" or track.use or (platforms and track not in in_reach):
            continue
        tags = graph.way(*leaving(end)[:2])[0].tags
        if not tags.get("service") and (tags.get("usage") or track.length_m >= _SHORTEST_LINE_M):
            near = [
                g for g in groups if any(abs(graph.point(e) - graph.points[node]) <= _SAME_LINE_M for e in g)
            ]
            groups = [g for g in groups if g not in near] + [[end, *(e for g in near for e in g)]]

    by_compass: dict[str, list[list[End]]] = {}
    for group in sorted(groups, key=lambda group: cmath.phase(graph.point(group[0]))):
        by_compass.setdefault(compass(graph.point(group[0])), []).append(group)
    named = {
        f"{bearing}{number if len(alike) > 1 else ''}": group
        for bearing, alike in by_compass.items()
        for number, group in enumerate(alike, start=1)
    }
    for name, group in named.items():
        directions: list[Direction] = [_direction(graph, end) for end in group]
        # Trains have to come and go, so directions that allow only one of these cannot be the whole truth.
        is_one_way = set(directions) in ({"in"}, {"out"})
        for (track, _), direction in zip(group, directions, strict=True):
            track.use, track.toward = "line", UNFILLED + name
            track.direction = "both" if is_one_way else direction
    return named


def compass(heading: complex) -> str:
    """The nearest of the eight points."""
    return _COMPASS[round(cmath.phase(heading) / math.tau * 8) % 8]


def _direction(graph: TrackGraph, end: End) -> Direction:
    found: set[Direction] = set()
    for segment in pairwise(leaving(end)):
        way, is_inward = graph.way(*segment)
        drawn = {"yes": "forward", "-1": "backward"}.get(way.tags.get("oneway", ""), "")
        if (running := way.tags.get("railway:preferred_direction", drawn)) in ("forward", "backward"):
            found.add("in" if is_inward == (running == "forward") else "out")
    return found.pop() if len(found) == 1 else "both"

"""Which tracks are platforms, yards and lines."""

import cmath
import math
import re
from collections import Counter
from collections.abc import Sequence
from itertools import count, pairwise

from ..notes import Notes
from .platforms import Mark
from .tracks import Direction, End, MappedTrack, TrackGraph, leaving

UNFILLED = "FILL-"

_LEAST_MARKS_BESIDE = 4
_PLATFORM_END_M = 150
_SHORTEST_YARD_M = 100
_SHORTEST_LINE_M = 50
_SAME_LINE_M = 150
_COMPASS = ("east", "northeast", "north", "northwest", "west", "southwest", "south", "southeast")


def platform_tracks(graph: TrackGraph, marks: Sequence[Mark]) -> dict[MappedTrack, list[Mark]]:
    """A stop position settles it. An outline counts for a platform that has none."""
    stops: dict[MappedTrack, list[Mark]] = {}
    beside: dict[MappedTrack, list[Mark]] = {}
    for mark in marks:
        if tracks := [graph.track_of[segment] for segment in mark.segments if segment in graph.track_of]:
            longest = max(tracks, key=lambda track: track.length_m)
            (beside if mark.is_outline else stops).setdefault(longest, []).append(mark)
    numbered = {mark.platform for found in stops.values() for mark in found}
    in_line = {track for stop in stops for side in (0, -1) for track in graph.reached((stop, side))}
    for track, found in sorted(beside.items(), key=lambda item: -len(item[1])):
        number = Counter(mark.platform for mark in found).most_common(1)[0][0]
        is_new = number not in numbered if number else track not in in_line
        if track not in stops and len(found) >= _LEAST_MARKS_BESIDE and is_new:
            stops[track] = [mark for mark in found if mark.platform == number]
            numbered.add(number)
            in_line.update(graph.reached((track, 0)), graph.reached((track, -1)))
    return stops


def platform_joints(graph: TrackGraph, platforms: dict[MappedTrack, list[Mark]]) -> set[str]:
    """Where a platform track that runs straight out of the extract becomes a line."""
    joints: set[str] = set()
    for track, marks in platforms.items():
        marked = {node for mark in marks for segment in mark.segments for node in segment}
        for side in 0, -1:
            nodes = leaving((track, side))
            if graph.junctions[nodes[0]].kind == "boundary":
                first = max(1, next(at for at, node in enumerate(nodes) if node in marked))
                platform_end = graph.points[nodes[first]]
                near = [
                    n for n in nodes[1 : first + 1] if abs(graph.points[n] - platform_end) <= _PLATFORM_END_M
                ]
                joints.add(near[0])
    return joints


def mark_platforms(platforms: dict[MappedTrack, list[Mark]], notes: Notes) -> None:
    unnamed = count(1)
    for track, marks in platforms.items():
        numbers = sorted({mark.platform.replace("|", "/") for mark in marks} - {""})
        if len(numbers) > 1:
            notes.add("Platforms on one track, with no switch between them, became one", " + ".join(numbers))
            stems = {re.sub(r"(?<=\d)\s*[a-z]$", "", number, flags=re.I) for number in numbers}
            numbers = list(stems) if len(stems) == 1 else numbers
        track.use, track.name = "platform", numbers[0] if numbers else f"{UNFILLED}{next(unnamed)}"


def mark_yards(graph: TrackGraph) -> None:
    """Only tracks that can hold a train: a yard's short tracks are its ladder, which moves pass through."""
    taken = {track.name for track in graph.tracks}
    for track in graph.tracks:
        service = graph.tag(track, "service")
        is_dead_end = any(not graph.junctions[track.nodes[side]].moves for side in (0, -1))
        is_stabling = service == "yard" or (service == "siding" and is_dead_end)
        if not track.use and is_stabling and track.length_m >= _SHORTEST_YARD_M:
            number = graph.tag(track, "railway:track_ref").replace("|", "/")
            names = (f"{number}.{n}" if number else f"Y{n}" for n in count(1 + bool(number)))
            track.use = "yard"
            track.name = (
                number if number and number not in taken else next(n for n in names if n not in taken)
            )
            taken.add(track.name)


def mark_lines(graph: TrackGraph) -> dict[str, list[End]]:
    """The running tracks that leave the extract, in groups that are named by where they do so."""
    platforms = [track for track in graph.tracks if track.use == "platform"]
    in_reach = {
        track
        for platform in platforms
        for side in (0, -1)
        for track in graph.reached((platform, side), with_unsure=True)
    }
    groups: list[list[End]] = []
    for node, end in ((node, end) for node, ends in graph.ends.items() for end in ends):
        track = end[0]
        if graph.junctions[node].kind != "boundary" or track.use or (platforms and track not in in_reach):
            continue
        tags = graph.way(*leaving(end)[:2])[0].tags
        if not tags.get("service") and (tags.get("usage") or track.length_m >= _SHORTEST_LINE_M):
            near = [
                g for g in groups if any(abs(_at(graph, e) - graph.points[node]) <= _SAME_LINE_M for e in g)
            ]
            groups = [g for g in groups if g not in near] + [[end, *(e for g in near for e in g)]]

    by_compass: dict[str, list[list[End]]] = {}
    for group in sorted(groups, key=lambda group: cmath.phase(_at(graph, group[0]))):
        by_compass.setdefault(compass(_at(graph, group[0])), []).append(group)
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
    return _COMPASS[round(cmath.phase(heading) / math.tau * 8) % 8]


def _at(graph: TrackGraph, end: End) -> complex:
    return graph.points[end[0].nodes[end[1]]]


def _direction(graph: TrackGraph, end: End) -> Direction:
    found: set[Direction] = set()
    for segment in pairwise(leaving(end)):
        way, is_inward = graph.way(*segment)
        drawn = {"yes": "forward", "-1": "backward"}.get(way.tags.get("oneway", ""), "")
        if (running := way.tags.get("railway:preferred_direction", drawn)) in ("forward", "backward"):
            found.add("in" if is_inward == (running == "forward") else "out")
    return found.pop() if len(found) == 1 else "both"

"""Which tracks are a station's platforms, and what they are called."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import count

from ..notes import Notes
from .marks import STEP_M, Mark, levels_differ
from .names import platform_key, whole_track
from .tracks import MappedTrack, TrackGraph, ends_of, leaving
from .uses import UNFILLED

Marked = dict[MappedTrack, list[Mark]]

_LEAST_BESIDE_M = 40
_PLATFORM_END_M = 150
# The two switches of a crossover halfway along a platform are this far apart at most.
_BETWEEN_HALVES_M = 60


def platform_tracks(graph: TrackGraph, marks: Sequence[Mark]) -> Marked:
    """A stop position settles it. An outline counts for a platform that has none, or for its other half."""
    stops, beside = _by_track(graph, marks)
    platforms = dict(stops)
    for track, found in sorted(beside.items(), key=lambda item: -len(item[1])):
        number = Counter(mark.platform for mark in found).most_common(1)[0][0]
        own = [mark for mark in found if mark.platform == number]
        if len(found) * STEP_M < _LEAST_BESIDE_M:
            continue
        if track in stops:
            if not _numbers(stops[track]):
                platforms[track] = stops[track] + own
        elif _is_new(graph, track, number, platforms) or _is_other_half(graph, track, own, platforms):
            platforms[track] = own
    return platforms


def _by_track(graph: TrackGraph, marks: Sequence[Mark]) -> tuple[Marked, Marked]:
    """The stop positions, and the outlines' marks."""
    stops: Marked = {}
    beside: Marked = {}
    for mark in marks:
        if tracks := [graph.track_of[segment] for segment in mark.segments if segment in graph.track_of]:
            longest = max(tracks, key=lambda track: track.length_m)
            if not mark.is_outline:
                stops.setdefault(longest, []).append(mark)
            elif not levels_differ(mark.level, graph.tag(longest, "level")):
                beside.setdefault(longest, []).append(mark)
    return stops, beside


def _numbers(marks: Sequence[Mark]) -> list[str]:
    return sorted({platform_key(mark.platform): mark.platform for mark in marks if mark.platform}.values())


def _is_new(graph: TrackGraph, track: MappedTrack, number: str, platforms: Marked) -> bool:
    if number:
        return all(platform_key(number) != platform_key(n) for f in platforms.values() for n in _numbers(f))
    return graph.reached(track).isdisjoint(platforms)


def _is_other_half(graph: TrackGraph, track: MappedTrack, marks: Sequence[Mark], platforms: Marked) -> bool:
    """No route passes through a platform, so track that another platform's trains need stays plain."""
    in_line = graph.reached(track).intersection(platforms)
    is_mostly_beside = len(marks) * STEP_M > track.length_m / 2
    leaves_the_map = any(graph.junctions[track.nodes[side]].kind == "boundary" for side in (0, -1))
    return is_mostly_beside and not leaves_the_map and len(in_line) == 1 and in_line <= _next_to(graph, track)


def _next_to(graph: TrackGraph, track: MappedTrack) -> set[MappedTrack]:
    """The tracks that carry straight on from this one, at once or after one short piece."""
    first = [far for end in ends_of([track]) for far in graph.beyond(end)]
    second = [far for end in first if end[0].length_m <= _BETWEEN_HALVES_M for far in graph.beyond(end)]
    return {other for other, _ in first + second} - {track}


def platform_joints(graph: TrackGraph, marks: Sequence[Mark]) -> set[str]:
    """Where a platform track that runs straight out of the extract becomes a line: beyond all its marks."""
    joints: set[str] = set()
    _, beside = _by_track(graph, marks)
    for track, own in platform_tracks(graph, marks).items():
        marked = {node for mark in own + beside.get(track, []) for piece in mark.segments for node in piece}
        for nodes in map(leaving, ends_of([track])):
            if graph.junctions[nodes[0]].kind == "boundary":
                first = max(1, next(at for at, node in enumerate(nodes) if node in marked))
                platform_end = graph.points[nodes[first]]
                near = (n for n in nodes[1:] if abs(graph.points[n] - platform_end) <= _PLATFORM_END_M)
                joints.add(next(near))
    return joints


def mark_platforms(graph: TrackGraph, platforms: Marked, notes: Notes) -> None:
    """Halves of one track share a name, unless the map gives each its own."""
    for track, marks in platforms.items():
        numbers = _numbers(marks)
        if len(numbers) > 1:
            notes.add("Platforms on one track, with no switch between them, became one", " + ".join(numbers))
            stems = set(map(whole_track, numbers))
            numbers = list(stems) if len(stems) == 1 else numbers
        track.use, track.name = "platform", numbers[0] if numbers else ""
    unnamed = count(1)
    for track in platforms:
        if not track.name:
            track.name = _name_of_other_half(graph, track) or f"{UNFILLED}{next(unnamed)}"


def _name_of_other_half(graph: TrackGraph, track: MappedTrack) -> str:
    """At a crossover, the other half is the one that lies straightest ahead."""

    def along(track: MappedTrack) -> complex:
        return graph.point((track, -1)) - graph.point((track, 0)) or 1

    def aside_m(other: MappedTrack) -> float:
        own, far = min(
            ((graph.point(a), graph.point(b)) for a in ends_of([track]) for b in ends_of([other])),
            key=lambda pair: abs(pair[0] - pair[1]),
        )
        return abs(((far - own) / along(track)).imag * along(track))

    halves = [other for other in _next_to(graph, track) if other.use == "platform" and other.name]
    return min(((aside_m(other), other.name) for other in halves), default=(0, ""))[1]


def respell_platforms(graph: TrackGraph, in_timetable: Collection[str]) -> None:
    """Write the names as the timetable does. Where it knows only 5, the map's 5a and 5b are both that."""
    spelled = {platform_key(name): name for name in sorted(in_timetable)}
    for name, tracks in graph.platforms().items():
        key = platform_key(name)
        for track in tracks:
            track.name = (
                name if name in in_timetable else spelled.get(key) or spelled.get(whole_track(key), name)
            )

"""Works out which stations each line leads to, from where they lie and which trains run there."""

import cmath
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from attrs import Factory, define, frozen

from ..geometry import distance_to_segment
from .tracks import End, MappedTrack, TrackGraph, ends_of, leaving
from .visits import TrainVisit

Lines = dict[str, list[End]]
"""By name: the outer ends of each line's tracks."""

_BESIDE_TRACK_M = 250
_HEADING_OVER_M = 500
# A line's misfit for a station is the angle by which it points past it. Other evidence counts as degrees too.
_MISSES_STATION = 120
_MISSES_PLATFORMS = 90
_PARALLEL = 15
_DOUBTFUL = 25
_WRONG_WAY = 90


class LineDoubt(NamedTuple):
    station: str
    line: str
    rival: str
    """The next best line, if there is one."""


@define
class Destinations:
    lines_to: dict[str, set[str]]
    """By station."""
    doubts: list[LineDoubt] = Factory(list)
    unplaced: list[str] = Factory(list)
    """Stations that trains run to, but whose line cannot be told."""


class _Choice(NamedTuple):
    lines: list[str]
    """The best first."""
    rival: str
    is_doubtful: bool


@frozen
class _Exit:
    """Where a line leaves the map."""

    point: complex
    heading: complex
    passed: frozenset[str]
    """The stations on the map that lie between the platforms and here."""
    platforms: frozenset[str]


def find_destinations(
    graph: TrackGraph,
    lines: Lines,
    visits: Sequence[TrainVisit],
    points: Mapping[str, complex],
    given: Mapping[str, set[str]],
) -> Destinations:
    """Name, for each train, the first station beyond the map, or its last one if it stays on the map.

    `points` places the stations, and `given` has the lines of those that the user has settled.
    """
    beside = _tracks_beside(graph, lines, {s: points[s] for v in visits for s in v.way if s in points})
    exits = _exits(graph, lines, beside)
    found = Destinations({station: set(names) for station, names in given.items()})
    bound_for: dict[str, list[TrainVisit]] = {}
    for visit in visits:
        if given.keys().isdisjoint(visit.way):
            target = next((station for station in visit.way if station not in beside), visit.way[-1])
            bound_for.setdefault(target, []).append(visit)

    def settled(station: str) -> set[str]:
        """A station that is named hides those behind it, so it needs the lines that the user gave them."""
        behind = (visit.way[visit.way.index(station) :] for visit in visits if station in visit.way)
        return {line for way in behind for other in way for line in given.get(other, ())}

    on_map = {station for station in bound_for if station in beside}
    for station in sorted(bound_for.keys() - on_map):
        if inherited := settled(station):
            found.lines_to[station] = inherited
        else:
            on_map |= _lead_beyond(found, station, bound_for[station], exits, points)
    for station in sorted(on_map):
        passing = {name for name, line in exits.items() if station in line.passed}
        found.lines_to[station] = passing | settled(station) or {_add_line(lines, station, beside[station])}
    return found


def _tracks_beside(graph: TrackGraph, lines: Lines, points: Mapping[str, complex]) -> dict[str, list[End]]:
    """For each station that lies on the map: the far ends of the tracks by which trains pass it."""
    own = [track for tracks in graph.platforms().values() for track in tracks]
    ends = [end for end in graph.reached_ends(*ends_of(own)) if end[0].use in ("", "line")]
    borders = [graph.point(end) for group in lines.values() for end in group]
    furthest_m = max(map(abs, graph.points.values())) + _BESIDE_TRACK_M

    def distance_m(point: complex, track: MappedTrack) -> float:
        return min(
            distance_to_segment(point, *piece) for piece in pairwise(graph.points[n] for n in track.nodes)
        )

    beside = {}
    for station, point in points.items():
        if 2 * _BESIDE_TRACK_M < abs(point) < furthest_m and all(
            abs(point - b) > _BESIDE_TRACK_M for b in borders
        ):
            beside[station] = [end for end in ends if distance_m(point, end[0]) <= _BESIDE_TRACK_M]
    return {station: found for station, found in beside.items() if found}


def _exits(graph: TrackGraph, lines: Lines, beside: Mapping[str, list[End]]) -> dict[str, _Exit]:
    onward = {s: {track for track, _ in (*ends, *graph.reached_ends(*ends))} for s, ends in beside.items()}
    reach = {name: graph.reached(*tracks) for name, tracks in graph.platforms().items()}
    exits = {}
    for name, group in lines.items():
        tracks = {track for track, _ in group}
        heading = -sum(graph.heading(leaving(end), _HEADING_OVER_M) for end in group)
        exits[name] = _Exit(
            point=sum(map(graph.point, group)) / len(group),
            heading=heading / abs(heading) if heading else 1,
            passed=frozenset(station for station in beside if onward[station] & tracks),
            platforms=frozenset(platform for platform in reach if reach[platform] & tracks),
        )
    return {name: line for name, line in exits.items() if line.platforms}


def _add_line(lines: Lines, station: str, beside: list[End]) -> str:
    """A branch that ends on the map has no line yet."""
    lines[name := f"to {station}"] = beside
    return name


def _lead_beyond(
    found: Destinations,
    station: str,
    visits: Sequence[TrainVisit],
    exits: Mapping[str, _Exit],
    points: Mapping[str, complex],
) -> set[str]:
    """Trains may take several ways there. Returns the stations on the map that must tell those apart."""
    located = (s for visit in visits for s in visit.way[visit.way.index(station) :] if s in points)
    if not exits or (landmark := next(located, None)) is None:
        found.unplaced.append(station)
        return set()
    by_via: dict[tuple[str, ...], list[TrainVisit]] = {}
    for visit in visits:
        by_via.setdefault(visit.way[: visit.way.index(station)], []).append(visit)
    choices = {
        via: _choose(points[landmark], set(via), by_via[via], exits) for via in sorted(by_via, key=len)
    }
    (shortest, usual), *others = choices.items()
    found.lines_to[station] = set(usual.lines)
    apart = {via: choice for via, choice in others if choice.lines[0] not in usual.lines}
    if apart or usual.is_doubtful:
        rival = next((choice.lines[0] for choice in apart.values()), usual.rival)
        found.doubts.append(LineDoubt(station, usual.lines[0], rival))
    return {s for via in apart for s in via if s not in shortest}


def _choose(
    goal: complex, via: set[str], visits: Sequence[TrainVisit], exits: Mapping[str, _Exit]
) -> _Choice:
    used = [v.platform for v in visits if any(v.platform in line.platforms for line in exits.values())]

    def angle(line: _Exit) -> float:
        # Seen from a little way back, a station at the very end of the line is still straight ahead.
        return _degrees(goal - line.point + _HEADING_OVER_M * line.heading, line.heading)

    def misfit(line: _Exit) -> float:
        unreached = [platform for platform in used if platform not in line.platforms]
        return (
            angle(line)
            + (_MISSES_STATION if via - line.passed else 0)
            + _MISSES_PLATFORMS * len(unreached) / max(1, len(used))
        )

    best, *others = sorted(exits, key=lambda name: misfit(exits[name]))
    chosen, served = [best], set(exits[best].platforms)
    for name in others:
        line = exits[name]
        is_parallel = _degrees(line.heading, exits[best].heading) <= _PARALLEL
        is_needed = angle(line) < _WRONG_WAY and not served.issuperset(line.platforms.intersection(used))
        if is_needed or (is_parallel and misfit(line) - misfit(exits[best]) <= _PARALLEL):
            chosen.append(name)
            served |= line.platforms
    rivals = [name for name in others if name not in chosen]
    if rivals and misfit(exits[rivals[0]]) - misfit(exits[best]) < _DOUBTFUL:
        return _Choice(chosen, rivals[0], is_doubtful=True)
    # An express may pass a station that its sections do not name, but so may a line that is not its own.
    rival = next((name for name in rivals if exits[name].passed <= via), "")
    passes_others = bool(rival and exits[best].passed - via)
    return _Choice(chosen, rival, is_doubtful=passes_others or angle(exits[best]) > _WRONG_WAY)


def _degrees(one: complex, other: complex) -> float:
    return math.degrees(abs(cmath.phase(one / other)))

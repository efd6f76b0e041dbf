"""Where an extract's stations have their platforms: from stop positions, or else platform outlines."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from attrs import evolve, frozen

from ....domain import InputError
from ....domain.errors import nearest
from ..geometry import Position, crow_km, distance_to_segment, in_metres
from ..notes import Notes, some
from .extract import Extract, Tags, Way

WayPiece = tuple[str, str]

_SAME_STATION_KM = 0.6
# From a track's centre line. The next track is 5.5 m or more from the edge. An open way lies further back.
_BESIDE_OUTLINE_M, _BESIDE_LINE_M = 3.5, 5.0
_STEP_M = 10
_TRACK_IN_NAME = re.compile(
    r"[\s,(-]+(platform|track|gleis|spoor|voie|binario|vía|via|tor|spår|spor|kolej)\s+\w{1,4}\)?$", re.I
)


@frozen
class Mark:
    """Trains stop on this piece of track."""

    segments: tuple[WayPiece, ...]
    position: Position
    platform: str
    station: str
    code: str = ""
    is_outline: bool = False


def station_marks(
    extract: Extract, tracks: Sequence[Way], wanted: str, place: str, notes: Notes
) -> list[Mark]:
    """Those of the station that is asked for by name or code, or else of the one with the most platforms."""
    marks = [*_stop_positions(extract, tracks), *_beside_outlines(extract, tracks)]
    named = [(mark.position, mark.station, mark.code) for mark in marks if mark.station]
    named += [
        (extract.positions[node], tags["name"], tags.get("railway:ref", ""))
        for node, tags in extract.node_tags.items()
        if tags.get("railway") in ("station", "halt") and tags.get("name") and node in extract.positions
    ]
    stations: dict[str, list[Mark]] = {}
    for mark in marks:
        name = mark.station
        if not name and named:
            km, closest = min((crow_km(mark.position, position), known) for position, known, _ in named)
            name = closest if km <= _SAME_STATION_KM else ""
        stations.setdefault(name, []).append(evolve(mark, station=name))

    def size(name: str) -> tuple[int, int, str]:
        return len({mark.platform for mark in stations[name]}), len(stations[name]), name

    names = sorted(stations, key=size, reverse=True)
    if wanted:
        coded = {name for _, name, code in named if code.casefold() == wanted.casefold()}
        found = [name for name in names if name.casefold() == wanted.casefold() or name in coded]
        if not found:
            hint = nearest(wanted, names) or f"; it has {some(filter(None, names), 12) or 'no named station'}"
            raise InputError(f"{place} has no platforms of a station {wanted!r}{hint}")
        return stations[found[0]]
    if others := some(filter(None, names[1:]), 12):
        notes.add(f"The station with most platforms was taken; --station picks another: {others}")
    return stations[names[0]] if names else []


def _station_name(tags: Tags) -> str:
    name = _TRACK_IN_NAME.sub("", f" {tags.get('name', '')}").strip()
    return "" if name.isdigit() else name


def _stop_positions(extract: Extract, tracks: Sequence[Way]) -> Iterator[Mark]:
    found: dict[str, list[tuple[WayPiece, Tags]]] = {}
    for way in tracks:
        for segment in pairwise(way.nodes):
            for node in segment:
                tags = extract.node_tags.get(node, {})
                if (
                    tags.get("railway") in ("stop", "halt", "station")
                    or tags.get("public_transport") == "stop_position"
                ):
                    found.setdefault(node, []).append((segment, way.tags))
    for node, touching in found.items():
        tags = extract.node_tags[node]
        numbers = [
            tags.get("local_ref"),
            *(way.get("railway:track_ref") for _, way in touching),
            tags.get("ref"),
        ]
        yield Mark(
            segments=tuple(segment for segment, _ in touching),
            position=extract.positions[node],
            platform=next(filter(None, numbers), ""),
            station=_station_name(tags),
            code=tags.get("railway:ref", ""),
        )


def _beside_outlines(extract: Extract, tracks: Sequence[Way]) -> Iterator[Mark]:
    cells: dict[tuple[int, int], list[tuple[WayPiece, Way]]] = {}
    for way in tracks:
        for segment in pairwise(way.nodes):
            for cell in {_cell(extract.positions[node]) for node in segment}:
                cells.setdefault(cell, []).append((segment, way))
    for outline in extract.ways:
        points = [extract.positions[node] for node in outline.nodes if node in extract.positions]
        if (
            outline.tags.get("railway") in ("platform", "platform_edge")
            and len(points) > 1
            and _is_ours(outline, tracks)
        ):
            row, column = _cell(points[0])
            near = dict(
                pair for r in (-1, 0, 1) for c in (-1, 0, 1) for pair in cells.get((row + r, column + c), ())
            )
            yield from _beside(outline, points, near, extract.positions)


def _cell(position: Position) -> tuple[int, int]:
    return round(position[0] * 100), round(position[1] * 100)


def _is_ours(outline: Way, tracks: Sequence[Way]) -> bool:
    """A metro's platform may lie right under the railway."""
    modes = {
        mode for mode in ("train", "subway", "tram", "light_rail", "bus") if outline.tags.get(mode) == "yes"
    }
    kind = tracks[0].tags["railway"]
    return not modes or ("train" if kind in ("rail", "narrow_gauge") else kind) in modes


def _beside(
    outline: Way, points: list[Position], near: Mapping[WayPiece, Way], positions: Mapping[str, Position]
) -> Iterator[Mark]:
    corners = [in_metres(point, points[0]) for point in points]
    is_line = outline.nodes[0] != outline.nodes[-1] and outline.tags["railway"] == "platform"
    reach_m, size_m = _BESIDE_LINE_M if is_line else _BESIDE_OUTLINE_M, max(map(abs, corners))
    own = outline.tags.get("local_ref") or outline.tags.get("ref", "")
    for segment, way in near.items():
        start, end = (in_metres(positions[node], points[0]) for node in segment)
        if distance_to_segment(0, start, end) > size_m + reach_m or way.tags.get("level", "") not in (
            "",
            outline.tags.get("level", way.tags.get("level")),
        ):
            continue
        steps = max(1, round(abs(end - start) / _STEP_M))
        samples = (start + (end - start) * (step + 0.5) / steps for step in range(steps))
        beside = sum(
            any(distance_to_segment(at, *side) <= reach_m for side in pairwise(corners)) for at in samples
        )
        number = own if own and not re.search("[;/,]", own) else way.tags.get("railway:track_ref", "")
        # One mark for each 10 m, so that the layout can tell a platform track from one that brushes past.
        mark = Mark(
            (segment,), points[len(points) // 2], number, _station_name(outline.tags), is_outline=True
        )
        yield from [mark] * beside

"""Where on an extract's tracks trains stop: from stop positions, and from platform outlines."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from attrs import frozen

from ..geometry import Position, distance_to_segment, in_metres
from .extract import Extract, Tags, Way
from .names import platform_name, platform_names, split_label

WayPiece = tuple[str, str]

# From a track's centre line. The next track is 5.5 m or more from the edge. An open way lies further back.
_BESIDE_OUTLINE_M, _BESIDE_LINE_M = 3.5, 5.0
STEP_M = 10
"""An outline gives one mark for each such length of track beside it."""


@frozen(kw_only=True)
class Mark:
    """Trains stop on this piece of track."""

    segments: tuple[WayPiece, ...]
    position: Position
    platform: str
    station: str
    level: str
    code: str = ""
    uic: str = ""
    is_outline: bool = False


def find_marks(extract: Extract, tracks: Sequence[Way]) -> list[Mark]:
    """Those of every station in the extract."""
    return [*_stop_positions(extract, tracks), *_beside_outlines(extract, tracks)]


def serves(tags: Tags, tracks: Sequence[Way]) -> bool:
    """Whether a platform or station is for this kind of track. A metro's may lie right under the railway."""
    modes = {mode for mode in ("train", "subway", "tram", "light_rail", "bus") if tags.get(mode) == "yes"}
    modes |= {tags.get("station", "")} & {"subway", "light_rail", "miniature", "funicular", "monorail"}
    kind = tracks[0].tags["railway"]
    return not modes or ("train" if kind in ("rail", "narrow_gauge") else kind) in modes


def levels_differ(one: str, other: str) -> bool:
    """Whether both are known and have none in common. A ramp has several, as "-1;0"."""
    return bool(one and other) and set(one.split(";")).isdisjoint(other.split(";"))


def middle(points: Sequence[Position]) -> Position:
    """Of the box around some positions."""
    lats, lons = zip(*points, strict=True)
    return (min(lats) + max(lats)) / 2, (min(lons) + max(lons)) / 2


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
        station, in_name = split_label(tags.get("name", ""))
        ways = [way for _, way in touching]
        numbers = [
            tags.get("local_ref"),
            *(way.get("railway:track_ref") for way in ways),
            tags.get("ref"),
            *in_name,
        ]
        yield Mark(
            segments=tuple(segment for segment, _ in touching),
            position=extract.positions[node],
            platform=platform_name(next(filter(None, numbers), "")),
            station=station,
            level=tags.get("level") or ways[0].get("level", ""),
            code=tags.get("railway:ref", ""),
            uic=tags.get("uic_ref", ""),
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
            and serves(outline.tags, tracks)
        ):
            row, column = _cell(points[0])
            near = dict(
                pair for r in (-1, 0, 1) for c in (-1, 0, 1) for pair in cells.get((row + r, column + c), ())
            )
            yield from _beside(outline, points, near, extract.positions)


def _cell(position: Position) -> tuple[int, int]:
    return round(position[0] * 100), round(position[1] * 100)


def _beside(
    outline: Way, points: list[Position], near: Mapping[WayPiece, Way], positions: Mapping[str, Position]
) -> Iterator[Mark]:
    corners = [in_metres(point, points[0]) for point in points]
    tags = outline.tags
    is_line = outline.nodes[0] != outline.nodes[-1] and tags["railway"] == "platform" and not tags.get("area")
    reach_m, size_m = _BESIDE_LINE_M if is_line else _BESIDE_OUTLINE_M, max(map(abs, corners))
    station, in_name = split_label(tags.get("name", ""))
    if len(station) == 1:
        station, in_name = "", [station]
    own = platform_names(tags.get("local_ref") or tags.get("ref", "")) or in_name
    for segment, way in near.items():
        start, end = (in_metres(positions[node], points[0]) for node in segment)
        levels = tags.get("level", ""), way.tags.get("level", "")
        if distance_to_segment(0, start, end) > size_m + reach_m or levels_differ(*levels):
            continue
        steps = max(1, round(abs(end - start) / STEP_M))
        samples = (start + (end - start) * (step + 0.5) / steps for step in range(steps))
        mark = Mark(
            segments=(segment,),
            position=middle(points),
            platform=own[0] if len(own) == 1 else _track_number(way.tags),
            station=station,
            level=levels[0] or levels[1],
            is_outline=True,
        )
        # By their number, the layout can tell a platform track from one that brushes past.
        for at in samples:
            if any(distance_to_segment(at, *side) <= reach_m for side in pairwise(corners)):
                yield mark


def _track_number(tags: Tags) -> str:
    _, in_name = split_label(tags.get("name", ""))
    return platform_name(tags.get("railway:track_ref", "")) or (in_name[0] if len(in_name) == 1 else "")

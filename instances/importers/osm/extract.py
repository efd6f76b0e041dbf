"""The railway parts of an OpenStreetMap extract."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from attrs import Factory, define, frozen

from ....domain import InputError
from ..geometry import Position
from ..notes import Notes, some
from .elements import Element, read_elements

Tags = Mapping[str, str]

# The first of these that an extract has is its railway.
_RAILWAYS = ("rail", "narrow_gauge", "light_rail", "subway")


@frozen
class Way:
    nodes: tuple[str, ...]
    tags: Tags


@define
class Extract:
    place: str
    """The file, for messages."""
    positions: dict[str, Position] = Factory(dict)
    node_tags: dict[str, Tags] = Factory(dict)
    ways: list[Way] = Factory(list)
    """Each has the tag `railway`. The outline of a platform that is a relation has the relation's tags."""


def read_extract(path: Path, notes: Notes) -> Extract:
    """Raises InputError for a file that is malformed, or that Overpass broke off."""
    extract = Extract(str(path))
    ways: dict[str, Element] = {}
    outlines: dict[str, Tags] = {}
    try:
        for element in read_elements(path):
            if element["type"] == "remark":
                _heed(element["text"].strip(), extract.place, notes)
                continue
            name, tags = str(element["id"]), _tags(element)
            if element["type"] == "node":
                _add_position(extract, name, element)
                if "railway" in tags or "public_transport" in tags:
                    extract.node_tags[name] = tags
            elif element["type"] == "way":
                _add_way(ways, name, {**element, "tags": tags})
            elif tags.get("railway") == "platform":
                for member in element.get("members", ()):
                    if member["type"] == "way":
                        outlines[str(member["ref"])] = {**tags, "area": "yes"}
                        _add_way(ways, str(member["ref"]), member)
        _resolve(extract, ways, outlines)
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not an OpenStreetMap extract: an element is malformed ({error!r})"
        ) from None
    return extract


def _heed(remark: str, place: str, notes: Notes) -> None:
    """Overpass answers a query that fails with what it had so far, and a remark."""
    if any(sign in remark.lower() for sign in ("error", "timed out", "out of memory")):
        raise InputError(
            f"{place} is incomplete, as Overpass says: {remark!r}; "
            "ask again, with a longer timeout or a smaller area"
        )
    if remark:
        notes.add("Overpass remarked", remark.rstrip("."))


def _tags(element: Element) -> Tags:
    tags = {str(key): str(value).strip() for key, value in element.get("tags", {}).items()}
    if (
        element["type"] != "node"
        and tags.get("public_transport") == "platform"
        and tags.get("train") == "yes"
    ):
        tags.setdefault("railway", "platform")
    return tags


def _add_way(ways: dict[str, Element], name: str, element: Element) -> None:
    """Overpass can give a way several times, each time with other parts."""
    parts = {part: element[part] for part in ("tags", "nodes", "geometry") if element.get(part)}
    if not any("lat" in (point or {}) for point in parts.get("geometry", ())):
        parts.pop("geometry", None)
    ways.setdefault(name, {}).update(parts)


def _resolve(extract: Extract, ways: Mapping[str, Element], outlines: Mapping[str, Tags]) -> None:
    """`out geom` gives positions with each way, and for a relation's members no node ids at all."""
    tagged = {extract.positions[node]: node for node in extract.node_tags if node in extract.positions}

    def node_at(point: Mapping[str, Any] | None) -> str:
        position = _position(extract, "in a way", point or {})
        return "" if position is None else tagged.get(position, f"{position[0]}_{position[1]}")

    for name, way in sorted(ways.items()):
        tags = way["tags"] if "railway" in way.get("tags", ()) else outlines.get(name)
        if tags:
            points = way.get("geometry", ())
            nodes = tuple(map(str, way.get("nodes", ()))) or tuple(map(node_at, points))
            for node, point in zip(nodes, points, strict=False):
                _add_position(extract, node, point or {})
            extract.ways.append(Way(nodes, tags))


def _add_position(extract: Extract, node: str, point: Mapping[str, Any]) -> None:
    if position := _position(extract, node, point):
        extract.positions[node] = position


def _position(extract: Extract, node: str, point: Mapping[str, Any]) -> Position | None:
    if "lat" not in point:
        return None
    try:
        lat, lon = float(point["lat"]), float(point["lon"])
        if abs(lat) <= 90 and abs(lon) <= 180:
            return lat, lon
    except ValueError:
        pass
    raise InputError(
        f"{extract.place}, node {node}: {point['lat']!r}, {point['lon']!r} is not a position in degrees"
    )


def track_ways(extract: Extract, railway: str, notes: Notes) -> list[Way]:
    """The ways tagged with this kind of railway; with none, those of the heaviest kind that there is."""
    kinds = Counter(way.tags["railway"] for way in extract.ways)
    kind = railway or next((kind for kind in _RAILWAYS if kinds[kind]), "rail")
    if not kinds[kind]:
        hint = f"it has {some(kinds)}" if kinds else "from Overpass, ask for `out body`, which has the tags"
        raise InputError(f"{extract.place} has no ways tagged railway={kind}; {hint}")
    ways = [
        Way(piece, way.tags)
        for way in extract.ways
        if way.tags["railway"] == kind
        for piece in _pieces_within(way.nodes, extract)
    ]
    if not ways:
        raise InputError(
            f"{extract.place} has tracks but not their nodes; export ways together with their nodes"
        )
    if kind != "rail":
        notes.add(f"The tracks are those tagged railway={kind}")
    return ways


def _pieces_within(nodes: Sequence[str], extract: Extract) -> list[tuple[str, ...]]:
    """A way that leaves the extract and comes back is two pieces of track."""
    pieces: list[list[str]] = [[]]
    for node in nodes:
        if node in extract.positions:
            pieces[-1].append(node)
        else:
            pieces.append([])
    return [tuple(piece) for piece in pieces if len(piece) > 1]

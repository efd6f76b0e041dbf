"""Reads PBF with libosmium, which passes over a city's roads and houses without Python seeing them."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import osmium
from osmium.filter import EmptyTagFilter, IdFilter, KeyFilter
from osmium.index import LocationTable, create_map
from osmium.io import FileBuffer
from osmium.osm import NODE, RELATION, WAY

from .elements import Element


def railway_elements(data: bytes) -> Iterator[Element]:
    """One pass for each kind of element, so that their order in the file does not matter."""

    def scan(kind: Any, *filters: Any) -> Iterator[Any]:
        processor: Any = osmium.FileProcessor(FileBuffer(data, "pbf"), kind)
        for keep in filters:
            processor.with_filter(keep)
        return (found for found in processor if found.visible)

    ours = KeyFilter("railway", "public_transport")
    locations = create_map("flex_mem")
    store = osmium.NodeLocationsForWays(locations)
    store.ignore_errors()
    for node in scan(NODE, store, EmptyTagFilter(), ours):
        yield _node(node)

    outlines: set[int] = set()
    for relation in scan(RELATION, ours):
        if relation.tags.get("type") == "multipolygon" or relation.tags.get("railway") == "platform":
            ways = [member.ref for member in relation.members if member.type == "w"]
            outlines.update(ways)
            members = [{"type": "way", "ref": way} for way in ways]
            yield {"type": "relation", "id": relation.id, "tags": dict(relation.tags), "members": members}

    # The store sorts itself when it first sees a way.
    ways = [_way(way, locations) for way in scan(WAY, store, ours)]
    if outlines:
        only = [IdFilter(outlines)] if min(outlines) > 0 else []
        ways += [_way(way, locations) for way in scan(WAY, *only) if way.id in outlines]
    yield from ways

    # An editor gives new nodes negative ids, which the store does not keep.
    if drafts := {node for way in ways for node in way["nodes"] if node < 0}:
        yield from (_node(node) for node in scan(NODE) if node.id in drafts)


def _node(node: Any) -> Element:
    return {"type": "node", "id": node.id, "tags": dict(node.tags), **_position(node.location)}


def _way(way: Any, locations: LocationTable) -> Element:
    nodes = [node.ref for node in way.nodes]
    geometry = [_stored_position(node, locations) for node in nodes]
    return {"type": "way", "id": way.id, "tags": dict(way.tags), "nodes": nodes, "geometry": geometry}


def _stored_position(node: int, locations: LocationTable) -> dict[str, float]:
    with suppress(KeyError):
        if node > 0:
            return _position(locations.get(node))
    return {}


def _position(location: Any) -> dict[str, float]:
    return {"lat": location.lat, "lon": location.lon} if location.valid() else {}

"""Reads the railway parts of an OpenStreetMap extract: XML or Overpass JSON, packed or not."""

import bz2
import gzip
import io
import json
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from attrs import Factory, define, frozen

from ....domain import InputError
from ...tables.limits import MAX_BYTES
from ...tables.sources import read_bytes
from ...tables.text_files import decode
from ..geometry import Position

Tags = Mapping[str, str]


@frozen
class Way:
    nodes: tuple[str, ...]
    tags: Tags


@define
class Extract:
    positions: dict[str, Position] = Factory(dict)
    node_tags: dict[str, Tags] = Factory(dict)
    ways: list[Way] = Factory(list)
    """The outline of a platform that is a relation has the relation's tags."""


def read_extract(path: Path) -> Extract:
    data = _unpacked(read_bytes(path), path)
    if b"OSMHeader" in data[:64]:
        raise InputError(f"{path} is in PBF format; convert it with `osmium cat FILE -o station.osm`")
    is_json = data[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")
    extract = Extract()
    ways: dict[str, Way] = {}
    outlines: dict[str, Tags] = {}
    try:
        for element in _json_elements(data, path) if is_json else _xml_elements(data, path):
            name, tags = (
                str(element["id"]),
                {str(k): str(v).strip() for k, v in element.get("tags", {}).items()},
            )
            if element["type"] == "node":
                _place(extract, name, element, path)
                if "railway" in tags or "public_transport" in tags:
                    extract.node_tags[name] = tags
            elif element["type"] == "way":
                nodes = tuple(map(str, element.get("nodes", ())))
                # Overpass's `out geom` gives positions with each way, and no nodes.
                for node, point in zip(nodes, element.get("geometry", ()), strict=False):
                    _place(extract, node, point or {}, path)
                ways[name] = Way(nodes, tags or (ways[name].tags if name in ways else {}))
            elif tags.get("railway") == "platform":
                outlines |= {str(m["ref"]): tags for m in element.get("members", ()) if m["type"] == "way"}
    except (KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is not an OpenStreetMap extract: an element is malformed ({error!r})"
        ) from None
    for name, way in sorted(ways.items()):
        if "railway" in way.tags or name in outlines:
            extract.ways.append(way if "railway" in way.tags else Way(way.nodes, outlines[name]))
    return extract


def _unpacked(data: bytes, path: Path) -> bytes:
    opener = gzip.open if data.startswith(b"\x1f\x8b") else bz2.open if data.startswith(b"BZh") else None
    if opener is None:
        return data
    try:
        with opener(io.BytesIO(data), "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path} is damaged, and cannot be unpacked: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(
            f"{path} unpacks to more than {MAX_BYTES >> 20} MB, which is the limit; cut the station out"
        )
    return data


def _place(extract: Extract, node: str, point: Mapping[str, Any], path: Path) -> None:
    if "lat" not in point:
        return
    try:
        lat, lon = float(point["lat"]), float(point["lon"])
    except ValueError:
        lat = lon = 999
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(
            f"{path}, node {node}: {point['lat']!r}, {point['lon']!r} is not a position in degrees"
        )
    extract.positions[node] = lat, lon


def _json_elements(data: bytes, path: Path) -> list[dict[str, Any]]:
    try:
        return json.loads(decode(data, str(path)))["elements"]
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    except KeyError:
        raise InputError(f"{path} has no `elements`; export OpenStreetMap data, not GeoJSON") from None


def _xml_elements(data: bytes, path: Path) -> Iterator[dict[str, Any]]:
    """Each element, in the shape that Overpass's JSON has."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    try:
        for _, element in iterparse(io.BytesIO(data.lstrip(b" \t\r\n"))):
            if element.tag not in ("node", "way", "relation"):
                continue
            if element.get("action") != "delete" and element.get("visible") != "false":
                points = [point.attrib for point in element.iterfind("nd")]
                yield {
                    **element.attrib,
                    "type": element.tag,
                    "tags": {tag.get("k"): tag.get("v", "") for tag in element.iterfind("tag")},
                    "nodes": [point["ref"] for point in points],
                    "geometry": points,
                    "members": [member.attrib for member in element.iterfind("member")],
                }
            element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which an extract has no use for; it is not read"
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not valid OpenStreetMap XML: {error}") from None

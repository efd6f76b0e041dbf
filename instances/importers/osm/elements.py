"""The nodes, ways and relations of a file in any format, each in the shape that Overpass's JSON has."""

import bz2
import gzip
import io
import json
import zlib
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from ....domain import InputError
from ...tables.limits import MAX_BYTES
from ...tables.sources import read_bytes
from ...tables.text_files import decode

Element = dict[str, Any]
"""What Overpass says about its answer comes as one of type `remark`, with a `text`."""


def read_elements(path: Path) -> Iterable[Element]:
    """The format is told by the content: PBF, JSON or XML, packed or not."""
    data = _unpacked(read_bytes(path), path)
    if b"OSMHeader" in data[:64]:
        return _pbf_elements(data, path)
    if data[:64].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
        return _json_elements(data, path)
    return _xml_elements(data, path)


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


def _json_elements(data: bytes, path: Path) -> list[Element]:
    try:
        answer = json.loads(decode(data, str(path)))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}") from None
    if "elements" not in answer:
        raise InputError(f"{path} has no `elements`; export OpenStreetMap data, not GeoJSON")
    return [{"type": "remark", "text": str(answer.get("remark") or "")}, *answer["elements"]]


def _xml_elements(data: bytes, path: Path) -> Iterator[Element]:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import ParseError, iterparse

    if b"<html" in data[:1024].lower():
        raise InputError(f"{path} is a web page, not an extract; open it to see what the server said")
    try:
        # PowerShell saves a download as UTF-16, whatever the file declares.
        is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
        stream = io.StringIO(data.decode("utf-16").lstrip()) if is_wide else io.BytesIO(data.lstrip())
        for _, element in iterparse(stream):
            if element.tag in ("remark", "error"):
                yield {"type": "remark", "text": element.text or ""}
            if element.tag not in ("node", "way", "relation"):
                continue
            if element.get("action") != "delete" and element.get("visible") != "false":
                points = [point.attrib for point in element.iterfind("nd")]
                yield {
                    **element.attrib,
                    "type": element.tag,
                    "tags": {tag.get("k"): tag.get("v", "") for tag in element.iterfind("tag")},
                    "nodes": [point["ref"] for point in points if "ref" in point],
                    "geometry": points,
                    "members": [
                        {**member.attrib, "geometry": [point.attrib for point in member.iterfind("nd")]}
                        for member in element.iterfind("member")
                    ],
                }
            element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{path} declares XML entities, which an extract has no use for; it is not read"
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"{path} is not valid OpenStreetMap XML: {error}") from None


def _pbf_elements(data: bytes, path: Path) -> Iterator[Element]:
    from .pbf import railway_elements

    try:
        yield from railway_elements(data)
    except (RuntimeError, ValueError) as error:
        raise InputError(f"{path} is damaged, and cannot be read as PBF: {error}") from None

"""An OpenStreetMap extract into a station layout."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path

from attrs import evolve, frozen

from ....domain import Disruption, InputError, Instance, Layout
from ...disruptions import disruption_document
from ...results.folders import StrPath, is_packed
from ...save import layout_folder
from ...schema import LAYOUT
from ...tables.documents import document_text
from ...tables.table import csv_text, sheet_of
from ..geometry import Position, in_metres
from ..notes import Notes, notes_text, some
from .drawing import CREDIT, draw
from .extract import Extract, Way, read_extract, track_ways
from .files import DISRUPTION_FILE, PICTURE_FILE, TO_DO_FILE, check_folder, save_layout
from .fitting import lead_lines, load_without_layouts, set_toward
from .layout import layout_of, node_names
from .marks import Mark
from .platforms import mark_platforms, platform_joints, platform_tracks, respell_platforms
from .stations import MappedStation, find_stations, match_station, positions, station_called
from .to_do import to_do
from .tracks import TrackGraph, track_graph
from .uses import mark_lines, mark_yards
from .visits import example_blockage, visits

# Wide enough for a large station's yards. On a map of a whole region, lines would otherwise end at its edge.
_RADIUS_IN_INSTANCE_M = 4000


@frozen(kw_only=True)
class OsmImport:
    """A station's layout, with its picture and what is left for a person."""

    layout: Layout
    station: str
    """Its name on the map."""
    svg: str
    to_do: tuple[str, ...]
    """What a person must still fill in or check."""
    notes: tuple[str, ...]
    code: str = ""
    """Its code in the instance, if one was given."""
    disruption: Disruption | None = None
    """With an instance: an hour's blockage beside the station, to try the layout on."""
    folder: Path | None = None
    """Where the layout was written, if it was."""


def import_osm(
    extract: StrPath,
    *,
    instance: Instance | StrPath | None = None,
    out: StrPath | None = None,
    station: str = "",
    toward: Mapping[str, str] | None = None,
    radius_m: float | None = None,
    railway: str = "",
) -> OsmImport:
    """Work out a station's layout from an extract in PBF, XML or Overpass JSON.

    With an `instance`, the station and where its lines lead are found from the stations' names and
    positions. The layout is written to `out`; by default to its place in the instance, if that is given as
    a folder. Only an earlier import is replaced there.

    `station` is a name or code; by default the one with most platforms is taken. `toward` gives, for a
    line's name in the picture, the stations that way as "A|B", or "" for none. `radius_m` leaves out track
    further from the platforms; with an instance it is 4,000 by default. `railway` is the kind of track,
    such as "subway".
    """
    if radius_m is not None and not radius_m > 0:
        raise InputError(f"the radius is {radius_m} m; it must be more than 0")
    folder = None if out is None else Path(out)
    if folder:
        check_folder(folder)
    if instance is None or isinstance(instance, Instance):
        day, home = instance, None
    else:
        day, home = load_without_layouts(instance), Path(instance)
        if not folder and is_packed(home):
            raise InputError(f"{home}: a layout cannot be added to it, as it is no folder; give --out")

    imported = _import(Path(extract), day, station, toward or {}, radius_m, railway)
    if home and not folder:
        check_folder(folder := home / layout_folder(imported.code))
    return _saved(imported, folder) if folder else imported


def _import(
    path: Path,
    day: Instance | None,
    wanted: str,
    toward: Mapping[str, str],
    radius_m: float | None,
    railway: str,
) -> OsmImport:
    notes = Notes()
    extract = read_extract(path, notes)
    ways = track_ways(extract, railway, notes)
    mapped = find_stations(extract, ways)
    station, code = _choose_station(mapped, day, wanted, extract.place, notes)
    marks = station.marks if station else []
    spots = sorted({mark.position for mark in marks} or {extract.positions[way.nodes[0]] for way in ways})
    centre = spots[len(spots) // 2]
    points = _points(extract, ways, centre, radius_m, in_instance=day is not None)
    graph = _station_graph(extract, ways, points, marks, notes)
    calls = visits(day, code) if day else []
    respell_platforms(graph, {visit.platform for visit in calls} - {""})
    mark_yards(graph)
    lines = mark_lines(graph)
    if day:
        places = {s: in_metres(at, centre) for s, at in positions(day.stations, mapped).items()}
        to_check = lead_lines(graph, lines, toward, day, calls, places, notes)
    else:
        to_check = []
        set_toward(lines, toward)

    name = (station and station.name) or (day and day.station_by_code[code].name) or path.stem
    names = node_names(graph, extract)
    return OsmImport(
        layout=layout_of(graph, names),
        station=name,
        svg=draw(graph, names, lines, name, {s.code: s.name for s in day.stations} if day else {}),
        to_do=(*_missing_tags(extract, ways), *to_check, *to_do(graph, names, lines, calls)),
        notes=(*notes.sentences(), f"The layout is derived from data {CREDIT}."),
        code=code,
        disruption=example_blockage(day, code, calls) if day else None,
    )


def _choose_station(
    mapped: Sequence[MappedStation], day: Instance | None, wanted: str, place: str, notes: Notes
) -> tuple[MappedStation | None, str]:
    """The station on the map, and its code in the instance."""
    if day:
        station, own = match_station(mapped, day.stations, wanted, place)
        code = own.code
        label = f"{own.name} ({code})" if own.name else code
        notes.add(f"{station.name or 'The station'} on the map is {label} in the instance")
    else:
        station, code = station_called(wanted, mapped, place) if wanted else next(iter(mapped), None), ""
    if not wanted and (others := some((s.name for s in mapped if s.name and s is not station), 12)):
        notes.add(f"The station with most platforms was taken; --station picks another: {others}")
    return station, code


def _points(
    extract: Extract, ways: Sequence[Way], centre: Position, radius_m: float | None, *, in_instance: bool
) -> dict[str, complex]:
    """The nodes that are kept, in metres from the centre."""
    points = {node: in_metres(extract.positions[node], centre) for way in ways for node in way.nodes}
    if radius_m is None and not in_instance:
        return points
    near = {node for node, point in points.items() if abs(point) <= (radius_m or _RADIUS_IN_INSTANCE_M)}
    if radius_m is None:
        # A straight line may have no node for miles, and must not be lost to a radius that nobody asked for.
        near = near.union(
            *(piece for way in ways for piece in pairwise(way.nodes) if near.intersection(piece))
        )
    return {node: point for node, point in points.items() if node in near}


def _station_graph(
    extract: Extract, ways: Sequence[Way], points: Mapping[str, complex], marks: Sequence[Mark], notes: Notes
) -> TrackGraph:
    """The tracks that are joined to the platforms, with those marked."""
    graph = track_graph(ways, points, extract.node_tags)
    if joints := platform_joints(graph, marks):
        graph = track_graph(ways, points, extract.node_tags, joints)
    if not graph.tracks:
        raise InputError(f"{extract.place} has no track with an end or a junction near the station")
    if platforms := platform_tracks(graph, marks):
        graph.keep_only_around(list(platforms))
    mark_platforms(graph, platforms, notes)
    return graph


def _missing_tags(extract: Extract, ways: Sequence[Way]) -> list[str]:
    if any(node in extract.node_tags for way in ways for node in way.nodes):
        return []
    return [
        "No node on the tracks has tags, as after Overpass's `out skel`. So stop positions and buffer stops "
        "are unknown, and slips were read as plain crossings. Ask for the nodes with `out body`."
    ]


def _saved(imported: OsmImport, folder: Path) -> OsmImport:
    files = {
        LAYOUT[part].file: csv_text(sheet_of(getattr(imported.layout, part), LAYOUT[part].columns))
        for part in ("nodes", "edges")
    }
    files[PICTURE_FILE] = imported.svg
    files[TO_DO_FILE] = notes_text(f"To do for {imported.station}", imported.to_do + imported.notes)
    if imported.disruption:
        files[DISRUPTION_FILE] = document_text(DISRUPTION_FILE, disruption_document(imported.disruption))
    notes = imported.notes
    if copies := save_layout(folder, files):
        notes += (f"Files that may have been edited were kept as {', '.join(copies)}.",)
    return evolve(imported, notes=notes, folder=folder)

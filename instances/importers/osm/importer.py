"""An OpenStreetMap extract into a station layout."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from attrs import frozen

from ....domain import Edge, InputError, Layout, Node
from ....domain.errors import nearest
from ...results.folders import StrPath, check_new, staged_folder, write_files
from ...schema import LAYOUT
from ...tables.table import sheet_of
from ..geometry import in_metres
from ..notes import Notes, notes_text, some
from .drawing import CREDIT, draw
from .extract import Extract, Way, read_extract
from .platforms import station_marks
from .to_do import to_do
from .tracks import End, TrackGraph
from .uses import mark_lines, mark_platforms, mark_yards, platform_joints, platform_tracks

PICTURE_FILE = "layout.svg"
TO_DO_FILE = "to-do.txt"

# The first of these that an extract has is its railway.
_RAILWAYS = ("rail", "narrow_gauge", "light_rail", "subway")


@frozen(kw_only=True)
class OsmImport:
    layout: Layout
    station: str
    """Its name on the map."""
    svg: str
    to_do: tuple[str, ...]
    """What a person must still fill in or check."""
    notes: tuple[str, ...]


def import_osm(
    extract: StrPath,
    *,
    out: StrPath | None = None,
    station: str = "",
    toward: Mapping[str, str] | None = None,
    radius_m: float | None = None,
    railway: str = "",
) -> OsmImport:
    """Work out a station's layout, and write it to the new folder `out` if that is given.

    `toward` gives, for a line's name in the picture, the code of the next station that way, or "" for none.
    `radius_m` leaves out track further from the platforms. `railway` is the kind of track, such as "subway".
    """
    if radius_m is not None and not radius_m > 0:
        raise InputError(f"the radius is {radius_m} m; it must be more than 0")
    if out is not None:
        check_new(out)
    place, notes = str(extract), Notes()
    data = read_extract(Path(extract))
    ways = _track_ways(data, railway, place, notes)
    marks = station_marks(data, ways, station, place, notes)
    spots = sorted({mark.position for mark in marks} or {data.positions[way.nodes[0]] for way in ways})
    centre = spots[len(spots) // 2]
    points = {node: in_metres(data.positions[node], centre) for way in ways for node in way.nodes}
    points = {node: point for node, point in points.items() if radius_m is None or abs(point) <= radius_m}

    graph = TrackGraph(ways, points, data.node_tags)
    if joints := platform_joints(graph, platform_tracks(graph, marks)):
        graph = TrackGraph(ways, points, data.node_tags, joints)
    if not graph.tracks:
        raise InputError(
            f"{place} has no track with an end or a junction{' in that radius' * bool(radius_m)}"
        )
    if platforms := platform_tracks(graph, marks):
        graph.keep_only_around(list(platforms))
    mark_platforms(platforms, notes)
    mark_yards(graph)
    lines = mark_lines(graph)
    _fill_in(lines, toward or {})

    name = (marks[0].station if marks else "") or Path(extract).stem
    names = _node_names(graph, data)
    imported = OsmImport(
        layout=_layout(graph, names),
        station=name,
        svg=draw(graph, names, lines, name),
        to_do=tuple(to_do(graph, names, lines)),
        notes=(*notes.sentences(), f"The layout is derived from data {CREDIT}."),
    )
    if out is not None:
        tables = {
            LAYOUT[part].file: (getattr(imported.layout, part), LAYOUT[part].columns)
            for part in ("nodes", "edges")
        }
        text = notes_text(f"To do for {name}", imported.to_do + imported.notes)
        with staged_folder(out, replace=False) as folder:
            write_files(folder, {file: sheet_of(*table) for file, table in tables.items()})
            write_files(folder, {PICTURE_FILE: imported.svg, TO_DO_FILE: text})
    return imported


def _track_ways(data: Extract, railway: str, place: str, notes: Notes) -> list[Way]:
    kinds = Counter(way.tags["railway"] for way in data.ways)
    kind = railway or next((kind for kind in _RAILWAYS if kinds[kind]), "rail")
    if not kinds[kind]:
        raise InputError(
            f"{place} has no ways tagged railway={kind}" + f"; it has {some(kinds)}" * bool(kinds)
        )
    ways: list[Way] = []
    for way in data.ways:
        # A way that leaves the extract and comes back is two pieces of track.
        pieces: list[list[str]] = [[]]
        for node in way.nodes if way.tags["railway"] == kind else ():
            pieces[-1].append(node) if node in data.positions else pieces.append([])
        ways += [Way(tuple(piece), way.tags) for piece in pieces if len(piece) > 1]
    if not ways:
        raise InputError(f"{place} has tracks but not their nodes; export ways together with their nodes")
    if kind != "rail":
        notes.add(f"The tracks are those tagged railway={kind}")
    return ways


def _fill_in(lines: Mapping[str, list[End]], toward: Mapping[str, str]) -> None:
    for name, code in toward.items():
        if name not in lines:
            hint = nearest(name, lines) or f"; the lines are {some(lines, 16) or 'none'}"
            raise InputError(f"there is no line {name!r} to lead toward {code!r}{hint}")
        for track, _ in lines[name]:
            track.use, track.toward = "line" if code.strip() else "", code.strip()


def _node_names(graph: TrackGraph, data: Extract) -> dict[str, str]:
    """The number on the ground where the map has it. Nearer nodes come first, as neighbours reuse numbers."""
    names: dict[str, str] = {}
    taken = {f"n{node}" for node in graph.ends}
    for node in sorted(graph.ends, key=lambda node: abs(graph.points[node])):
        name = number = data.node_tags.get(node, {}).get("ref", "").replace("|", "/")
        again = 1
        while name in taken:
            name = f"{number}_{(again := again + 1)}"
        names[node] = name or f"n{node}"
        taken.add(names[node])
    return names


def _layout(graph: TrackGraph, names: Mapping[str, str]) -> Layout:
    nodes: list[Node] = []
    attached: dict[End, str] = {}
    for node, name in names.items():
        here, point = graph.junctions[node], graph.points[node]
        x, y = round(point.real, 1), round(point.imag, 1)
        moves = tuple((here.ports[a], here.ports[b]) for a, b in here.moves)
        nodes.append(Node(name=name, kind=here.kind, moves=moves, x=x, y=y))
        for at, end in enumerate(graph.ends[node]):
            attached[end] = name
            if moves and not any(at in pair for pair in here.moves):
                # No train can turn onto this track, so it ends here.
                attached[end] = f"{name}.{here.ports[at]}"
                nodes.append(Node(name=attached[end], kind="buffer_stop", x=x, y=y))
    edges = [
        Edge(
            from_node=attached[track, 0],
            from_port=graph.port((track, 0)),
            to_node=attached[track, -1],
            to_port=graph.port((track, -1)),
            length_m=round(track.length_m),
            track=track.name,
            use=track.use,
            toward=track.toward,
            direction=track.direction if track.use == "line" else "both",
        )
        for track in graph.tracks
    ]
    edges.sort(key=lambda edge: (("line", "platform", "yard", "").index(edge.use), edge.toward, edge.track))
    return Layout(nodes=tuple(nodes), edges=tuple(edges))

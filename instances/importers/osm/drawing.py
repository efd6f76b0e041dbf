"""An imported layout as an SVG picture: the station close up, and below it the whole extract."""

import cmath
from collections.abc import Callable, Mapping
from itertools import pairwise
from xml.etree.ElementTree import Element, SubElement, tostring

from ....domain.layout import destinations
from .tracks import End, TrackGraph
from .uses import UNFILLED

CREDIT = "© OpenStreetMap contributors, ODbL 1.0"

_WIDTH, _CLOSE_HEIGHT, _WHOLE_HEIGHT, _TOP = 1600, 620, 800, 56
_CLOSE_M = 1100
_COLOURS = {"platform": "#0b62c4", "yard": "#1b8a4b", "line": "#d9730d", "": "#8a9099"}
_UNSURE = "#d11a2a"
_Project = Callable[[complex], complex]


def draw(
    graph: TrackGraph,
    names: Mapping[str, str],
    lines: Mapping[str, list[End]],
    title: str,
    stations: Mapping[str, str],
) -> str:
    """`names` has the layout's name for each junction, and `stations` the name for each station's code."""
    height = _TOP + _CLOSE_HEIGHT + _WHOLE_HEIGHT
    svg = Element("svg", xmlns="http://www.w3.org/2000/svg", viewBox=f"0 0 {_WIDTH} {height}")
    svg.set("font-family", "sans-serif")
    SubElement(svg, "rect", width="100%", height="100%", fill="white")
    _text(svg, 16 + 34j, title, 22)
    legend = [
        *((use or "other track", colour) for use, colour in _COLOURS.items()),
        ("slip to check", _UNSURE),
    ]
    for at, (meaning, colour) in enumerate(legend):
        _text(svg, complex(_WIDTH - 640 + 125 * at, 34), f"■ {meaning}", 15, colour)

    platforms = [track for track in graph.tracks if track.use == "platform"]
    longest = max(platforms or graph.tracks, key=lambda track: track.length_m)
    along = graph.points[longest.nodes[-1]] - graph.points[longest.nodes[0]]
    turned = cmath.rect(_WIDTH / _CLOSE_M, -cmath.phase(along if along.real >= 0 else -along))

    def close(point: complex) -> complex:
        return (point * turned).conjugate() + complex(_WIDTH, _CLOSE_HEIGHT) / 2

    panel = _panel(svg, _TOP, _CLOSE_HEIGHT, f"{_CLOSE_M:,} m of the station, turned to lie level")
    _tracks(panel, graph, close, 1.6)
    _junctions(panel, graph, names, close, 7)
    _track_names(panel, graph, close)

    points = [graph.points[node] for track in graph.tracks for node in track.nodes]
    low = complex(min(p.real for p in points), min(p.imag for p in points))
    span = complex(max(p.real for p in points), max(p.imag for p in points)) - low
    scale = min((_WIDTH - 420) / max(1, span.real), (_WHOLE_HEIGHT - 140) / max(1, span.imag))

    def whole(point: complex) -> complex:
        return ((point - low - span / 2) * scale).conjugate() + complex(_WIDTH, _WHOLE_HEIGHT) / 2

    panel = _panel(
        svg, _TOP + _CLOSE_HEIGHT, _WHOLE_HEIGHT, f"All {span.real:,.0f} by {span.imag:,.0f} m, north up"
    )
    _tracks(panel, graph, whole, 0.7)
    _junctions(panel, graph, names, whole, 0)
    for name, (end, *_) in lines.items():
        codes = [] if end[0].toward == UNFILLED + name else destinations(end[0].toward)
        labels = [name, *(f"to {stations.get(code) or code}" for code in codes)]
        outward = cmath.rect(1, -cmath.phase(graph.point(end)))
        spot = whole(graph.point(end)) + complex(12 * outward.real, 14 * outward.imag + 5)
        anchor = "start" if outward.real > 0 else "end"
        for row, label in enumerate(labels):
            _text(
                panel,
                spot + 16j * row,
                label,
                13 if row else 15,
                _COLOURS["line" if end[0].use else ""],
                anchor,
            )
    _text(svg, complex(_WIDTH - 12, height - 12), CREDIT, 12, anchor="end")
    return tostring(svg, encoding="unicode") + "\n"


def _panel(svg: Element, top: int, height: int, caption: str) -> Element:
    panel = SubElement(svg, "svg", y=str(top), width=str(_WIDTH), height=str(height))
    SubElement(panel, "rect", width=str(_WIDTH), height=str(height), fill="none", stroke="#ccd0d6")
    _text(panel, 16 + 24j, caption, 14, "#555b63")
    return panel


def _tracks(panel: Element, graph: TrackGraph, project: _Project, width: float) -> None:
    for track in sorted(graph.tracks, key=lambda track: bool(track.use)):
        spots = (project(graph.points[node]) for node in track.nodes)
        line = SubElement(panel, "polyline", points=" ".join(f"{p.real:.1f},{p.imag:.1f}" for p in spots))
        thick = 2 if track.use in ("platform", "line") else 1
        line.attrib |= {"fill": "none", "stroke": _COLOURS[track.use], "stroke-width": f"{width * thick:g}"}
        if track.use:
            SubElement(line, "title").text = _printable(f"{track.use} {track.name or track.toward}")


def _track_names(panel: Element, graph: TrackGraph, project: _Project) -> None:
    """Each at its track's middle. Tracks lie closer than a name is high, so a name may have to move along."""
    taken: list[complex] = []
    for track in (track for track in graph.tracks if track.name):
        line = [project(graph.points[node]) for node in track.nodes]
        spots = [a + (b - a) * n / 8 for a, b in pairwise(line) for n in range(8)]
        spots.sort(key=lambda spot: abs(spot - (line[0] + line[-1]) / 2))
        free = (s for s in spots if all(abs((s - t).real) > 22 or abs((s - t).imag) > 10 for t in taken))
        taken.append(next(free, spots[0]))
        _text(panel, taken[-1] + 3.5j, track.name, 10, _COLOURS[track.use], "middle")


def _junctions(
    panel: Element, graph: TrackGraph, names: Mapping[str, str], project: _Project, size: int
) -> None:
    for node, name in names.items():
        here, spot = graph.junctions[node], project(graph.points[node])
        colour = _UNSURE if here.unsure else "#23272d"
        if 0 <= spot.real <= _WIDTH and (size or here.unsure):
            dot = SubElement(panel, "circle", cx=f"{spot.real:.1f}", cy=f"{spot.imag:.1f}", fill=colour)
            dot.set("r", "3" if here.unsure else "1.8")
            SubElement(dot, "title").text = _printable(f"{here.kind} {name}")
            if size and name != f"n{node}":
                _text(panel, spot - 3j, name, size, colour, "middle")


def _text(
    parent: Element, spot: complex, text: str, size: int, colour: str = "#23272d", anchor: str = "start"
) -> None:
    label = SubElement(
        parent, "text", x=f"{spot.real:.1f}", y=f"{spot.imag:.1f}", fill=colour, stroke="white"
    )
    label.attrib |= {
        "font-size": str(size),
        "text-anchor": anchor,
        "stroke-width": f"{size / 5:g}",
        "paint-order": "stroke",
    }
    label.text = _printable(text)


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))

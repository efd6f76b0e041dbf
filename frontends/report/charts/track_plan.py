"""A station's tracks seen from above, with the routes of moves on them."""

import cmath
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

from attrs import evolve, frozen
from markupsafe import Markup

from ....domain import Edge, Layout, Move
from .axes import CHARACTER_PX, Canvas, shorten
from .schematic import Spot, Vertex, lay_out

_MARGIN_X, _MARGIN_Y = 30, 16
_LEGEND = {"track platform": "platform", "track yard": "yard track"}


@frozen
class _DrawnTrack:
    edge: Edge
    points: Sequence[Spot]
    """From the edge's `from_node` to its `to_node`."""


class TrackPlan:
    def __init__(self, layout: Layout) -> None:
        known = {
            node.name: complex(node.x, -node.y)
            for node in layout.nodes
            if node.x is not None and node.y is not None
        }

        is_placed = layout.edges and all(e.from_node in known and e.to_node in known for e in layout.edges)
        self._tracks = _surveyed(layout.edges, known) if is_placed else []
        self.is_schematic = not _is_legible(self._tracks)
        if not layout.edges:
            edges = list(dict.fromkeys(_edges_of_routes(layout)))
            self._tracks = _schematic(edges, [True] * len(edges))
        elif self.is_schematic:
            self._tracks = _schematic(layout.edges, list(_leads_right(layout)))
        self._at: dict[str, list[_DrawnTrack]] = {}
        self._places: dict[str, Spot] = {}
        for track in self._tracks:
            for name, point in (
                (track.edge.from_node, track.points[0]),
                (track.edge.to_node, track.points[-1]),
            ):
                self._at.setdefault(name, []).append(track)
                self._places[name] = point

    def _way(self, move: Move) -> Iterator[_DrawnTrack]:
        if not move.route:
            yield from (t for t in self._tracks if t.edge.use == "platform" and t.edge.track == move.platform)
            return
        for use, name, node in (
            ("platform", move.platform, move.route[0]),
            ("yard", move.yard, move.route[-1]),
        ):
            yield from (t for t in self._at.get(node, ()) if (t.edge.use, t.edge.track) == (use, name))
        for a, b in pairwise(move.route):
            between = [t for t in self._at.get(a, ()) if {t.edge.from_node, t.edge.to_node} == {a, b}]
            yield from sorted(between, key=lambda track: bool(track.edge.use))[:1]

    def draw(
        self,
        moves: Sequence[tuple[Move, str]],
        *,
        title: str,
        width: int,
        height: int,
        close_up: bool = False,
        trouble: Sequence[str] = (),
    ) -> Markup:
        """Each move comes with its style. A close-up names the route's nodes, and marks those in trouble."""
        ways = [(track, style) for move, style in moves for track in self._way(move)]
        marked = {name: self._places[name] for name in trouble if name in self._places}
        if len(self._tracks) < 40:
            shown = self._tracks
        else:  # Yards and lines that play no part would squeeze the rest.
            platforms = [track for track in self._tracks if track.edge.use == "platform"]
            shown = [track for track, _ in ways] + ([] if close_up and ways else platforms) or self._tracks
        xs, ys = zip(*(point for track in shown for point in track.points), *marked.values(), strict=True)
        left, top = min(xs), min(ys)
        if self.is_schematic:
            height = min(height, round(max(max(ys) - top, 2) * 34 + 2 * _MARGIN_Y + 8))
        else:
            height = min(height, 70 + 26 * sum(t.edge.use in ("platform", "yard") for t in self._tracks))
        scale_x = (width - 2 * _MARGIN_X) / (max(xs) - left or 1)
        scale_y = min(
            (height - 2 * _MARGIN_Y) / (max(ys) - top or 1), 34 if self.is_schematic else scale_x * 12
        )
        margin_y = (height - (max(ys) - top) * scale_y) / 2
        canvas = Canvas(width, height)

        def place(point: Spot) -> Spot:
            return _MARGIN_X + (point[0] - left) * scale_x, margin_y + (point[1] - top) * scale_y

        lines = {id(track): [place(point) for point in track.points] for track in self._tracks}
        visible = [track for track in self._tracks if _crosses(lines[id(track)], width, height)]
        for use in "", "line", "yard", "platform":
            paths = (
                " ".join(f"{x:.0f},{y:.0f}" for x, y in lines[id(t)]) for t in visible if t.edge.use == use
            )
            if joined := "M".join(paths):
                canvas.add(f'<path d="M{joined}" class="track {use}"/>')
        for track, style in ways:
            canvas.line(lines[id(track)], f"route {style}")

        labels = _Labels(canvas)
        for name, point in marked.items():
            canvas.dot(*place(point), "conflict", name, 5)
            labels.write(place(point), name, "bold")
        for track in [*(track for track, _ in ways), *visible]:
            edge, line = track.edge, lines.pop(id(track), None)
            name = (
                f"to {edge.toward.replace('|', ', ')}" if edge.use == "line" and edge.toward else edge.track
            )
            if line and edge.use and name:
                on_way = any(track is other for other, _ in ways)
                labels.write(_middle(line), name, "bold" if on_way else "place", on_line=True)
        for name in dict.fromkeys(name for move, _ in moves for name in move.route if close_up):
            if name in self._places and name not in marked:
                canvas.dot(*place(self._places[name]), "node", name, 2.5)
                labels.write(place(self._places[name]), name, "tiny")
        return canvas.figure(title, () if close_up else _LEGEND.items(), caption=not close_up)


class _Labels:
    """Writes a label only where it covers no other."""

    def __init__(self, canvas: Canvas) -> None:
        self._canvas = canvas
        self._taken: list[tuple[float, float, float]] = []

    def write(self, point: Spot, text: str, style: str, *, on_line: bool = False) -> None:
        text = shorten(text, 14)
        half = CHARACTER_PX * len(text) / 2 + 1
        shifts = [(0, 4), (2 * half + 10, 4), (-2 * half - 10, 4)] if on_line else [(0, -7), (0, 15)]
        for x, y in ((point[0] + across, point[1] + down) for across, down in shifts):
            inside = half < x < self._canvas.width - half and 9 < y < self._canvas.height
            if inside and all(abs(x - a) > half + other or abs(y - b) > 10 for a, b, other in self._taken):
                self._taken.append((x, y, half))
                if on_line:
                    self._canvas.box(x - half, y - 9, 2 * half, 10, "blank")
                self._canvas.text(x, y, text, f"mid {style}" if on_line else f"mid halo {style}")
                return


def _crosses(line: Sequence[Spot], width: float, height: float) -> bool:
    xs, ys = zip(*line, strict=True)
    return max(xs) > 0 and min(xs) < width and max(ys) > 0 and min(ys) < height


def _middle(line: Sequence[Spot]) -> Spot:
    (x0, y0), (x1, y1) = line[(len(line) - 1) // 2], line[len(line) // 2]
    return (x0 + x1) / 2, (y0 + y1) / 2


def natural_order(name: str) -> list[tuple[int, str]]:
    """Sorts platform 9 before platform 10."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"([0-9]+)", name)]


def _is_legible(tracks: Sequence[_DrawnTrack]) -> bool:
    """On a true map of a large station, the platforms are a sliver of what the yards and lines span."""
    levels = [_middle(track.points)[1] for track in tracks if track.edge.use == "platform"]
    if len({point for track in tracks for point in track.points}) < 2:
        return False
    ys = [y for track in tracks for _, y in track.points]
    return len(levels) < 4 or max(levels) - min(levels) >= (max(ys) - min(ys)) / 4


def _surveyed(edges: Sequence[Edge], places: dict[str, complex]) -> list[_DrawnTrack]:
    """Turned so that the platforms lie level. Tracks between the same two nodes are bowed apart."""
    platforms = [edge for edge in edges if edge.use == "platform"] or edges
    # Squaring a direction makes it the same whichever way the edge is listed.
    turn = cmath.exp(
        -0.5j * cmath.phase(sum((places[e.to_node] - places[e.from_node]) ** 2 for e in platforms))
    )
    tracks, seen = [], dict[frozenset[str], int]()
    for edge in edges:
        a, b = places[edge.from_node] * turn, places[edge.to_node] * turn
        ends = frozenset((edge.from_node, edge.to_node))
        seen[ends] = seen.get(ends, -1) + 1
        bow = seen[ends] * abs(b - a) * 0.04j
        line = [a, a + (b - a) * 0.15 + bow, a + (b - a) * 0.85 + bow, b] if bow else [a, b]
        tracks.append(_DrawnTrack(edge, [(point.real, point.imag) for point in line]))
    return tracks


def _schematic(edges: Sequence[Edge], leads_right: Sequence[bool]) -> list[_DrawnTrack]:
    """A platform or yard track gets a level stretch of its own, to carry its name."""
    links: list[tuple[Vertex, Vertex]] = []
    spans = []
    for number, (edge, forward) in enumerate(zip(edges, leads_right, strict=True)):
        level = [(number, 0), (number, 1)] if edge.use in ("platform", "yard") else []
        ends = (edge.from_node, edge.to_node) if forward else (edge.to_node, edge.from_node)
        spans.append(slice(len(links), len(links) + len(level) + 1))
        links += pairwise([ends[0], *level, ends[1]])
    platforms = sorted((natural_order(e.track), at) for at, e in enumerate(edges) if e.use == "platform")
    lines = lay_out(links, [(at, 0) for _, at in platforms])
    tracks = []
    for edge, forward, span in zip(edges, leads_right, spans, strict=True):
        points = list(dict.fromkeys(point for line in lines[span] for point in line))
        tracks.append(_DrawnTrack(edge, points if forward else points[::-1]))
    return tracks


def _leads_right(layout: Layout) -> Iterator[bool]:
    """Ports that a train passes between lie on opposite sides of their node, and so do an edge's ends."""
    opposite: dict[tuple[str, str], list[tuple[str, str]]] = {}
    pairs = [((e.from_node, e.from_port), (e.to_node, e.to_port)) for e in layout.edges]
    pairs += [((node.name, a), (node.name, b)) for node in layout.nodes for a, b in node.moves]
    for one, other in pairs:
        opposite.setdefault(one, []).append(other)
        opposite.setdefault(other, []).append(one)
    on_right: dict[tuple[str, str], bool] = {}
    for edge in layout.edges:
        if (start := (edge.from_node, edge.from_port)) not in on_right:
            on_right[start] = True
            reached = [start]
            for port in reached:
                for other in opposite[port]:
                    if other not in on_right:
                        on_right[other] = not on_right[port]
                        reached.append(other)
        yield on_right[start]


def _edges_of_routes(layout: Layout) -> Iterator[Edge]:
    """The tracks that listed routes imply, leading away from the platforms."""
    for route in layout.routes:
        platform = f"platform {route.platform}"
        nodes = route.nodes or (f"{platform} end",)
        yield Edge(from_node=platform, to_node=nodes[0], use="platform", track=route.platform)
        yield from (Edge(from_node=a, to_node=b) for a, b in pairwise(nodes))
        last = Edge(from_node=nodes[-1], to_node=f"toward {route.toward}", use="line", toward=route.toward)
        yield evolve(last, to_node=f"yard {route.yard}", use="yard", track=route.yard) if route.yard else last

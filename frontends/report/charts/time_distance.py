"""A time-distance diagram, from plain data: time runs across, and the line's stations down.

It zooms without a script. The paths are drawn once, and the stylesheet stretches them. Clock times and train
numbers must not stretch, so each zoom level has its own, and the stylesheet shows those of the chosen one.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise

from attrs import frozen
from markupsafe import Markup, escape

from .axes import CHARACTER_PX, Canvas, caption_of, clock_axis, room_for, shorten, tooltip

_MIN_STOP_GAP_PX = 14
_TOP_PX, _BOTTOM_PX = 8, 24
_SNAP_MARKS = 60
TimeAndKm = tuple[float, float]


@frozen
class AxisStation:
    name: str
    km: float
    bold: bool = False


@frozen
class TrainPath:
    """A train's path. Later runs are drawn over earlier ones."""

    points: Sequence[TimeAndKm]
    """(time, km)."""
    style: str = "plain"
    """`faint`, `plain`, `changed`, `cancelled`, `blocked`, `added`, or a colour from `c0` to `c7`."""
    label: str = ""
    """Written along the path, where there is room."""
    title: str = ""
    """Shown under the pointer."""
    is_minor: bool = False
    """Its label is written only when zoomed in."""


@frozen
class BlockedStretch:
    """A stretch of line that is out of use for a period."""

    start: float
    end: float
    from_km: float
    to_km: float
    title: str = ""


@frozen
class TurnArc:
    """Joins an arrival to the departure that its units go on to run."""

    km: float
    arrival: float
    departure: float
    from_above: bool
    title: str = ""


@frozen
class Marker:
    time: float
    km: float
    style: str
    """`couple`, `uncouple` or `conflict`, or `fill c0` and so on."""
    title: str = ""


def time_distance(
    stops: Sequence[AxisStation],
    runs: Sequence[TrainPath],
    *,
    title: str,
    blocks: Sequence[BlockedStretch] = (),
    turns: Sequence[TurnArc] = (),
    markers: Sequence[Marker] = (),
    legend: Mapping[str, str] | None = None,
    period: tuple[float, float] | None = None,
    now: float | None = None,
    width: int = 1080,
    height: int = 360,
) -> Markup:
    """`legend` gives a meaning to styles, `block` and `turn` among them; only those in use are listed.

    Stops are spaced by km, except that close ones are moved apart until their names can be read.
    """
    stops = sorted(stops, key=lambda stop: stop.km)
    times = [time for run in runs for time, _ in run.points] or [0]
    start, end = period or (min(times) - 300, max(times) + 300)
    names_px = round(room_for(shorten(stop.name, 24) for stop in stops) * 1.08)
    plot = _Plot(stops, start, max(end, start + 60), width - names_px, height)
    canvas, used = Canvas(plot.width, plot.height), set[str]()

    canvas.add('<g class="stretch">')
    for block in blocks:
        top, bottom = sorted((plot.y(block.from_km), plot.y(block.to_km)))
        left, right = (min(max(plot.x(time), 0), plot.width) for time in (block.start, block.end))
        canvas.box(left, top, right - left, bottom - top, "block", block.title)
        used.add("block")
    canvas.add(f'<path d="{"".join(f"M0,{y:.1f}H{plot.width}" for y in plot.ys)}" class="grid"/></g>')
    for level, zoom in enumerate(plot.zooms):
        canvas.add(f'<g class="z{level}">')
        _draw_clock(canvas, plot, zoom, now)
        canvas.add("</g>")

    canvas.add('<g class="stretch">')
    labelled: list[tuple[TrainPath, list[TimeAndKm]]] = []
    for run in runs:
        if path := list(_clipped([(plot.x(t), plot.y(km)) for t, km in run.points], 0, plot.width)):
            canvas.line(path, f"run {run.style}", run.title or run.label)
            used.add(run.style)
            if run.label:
                labelled.append((run, path))
    for turn in turns:
        if plot.shows(turn.arrival) and plot.shows(turn.departure):
            _draw_turn(canvas, plot, turn)
            used.add("turn")
    canvas.add("</g>")
    for level, zoom in enumerate(plot.zooms):
        canvas.add(f'<g class="z{level}">')
        _write_labels(canvas, zoom, [pair for pair in labelled[::-1] if level or not pair[0].is_minor])
        canvas.add("</g>")
    for marker in markers:
        if plot.shows(marker.time):
            place = f'cx="{plot.x(marker.time) / plot.width:.3%}" cy="{plot.y(marker.km):.1f}"'
            canvas.add(f'<circle {place} r="4" class="{marker.style}">{tooltip(marker.title)}</circle>')
            used.add(marker.style)

    lines = {"turn", *(run.style for run in runs)}
    keys = [(f"run {s}" if s in lines else s, name) for s, name in (legend or {}).items() if s in used]
    return _figure(canvas, plot, title, keys, names_px)


class _Plot:
    """Where a time and a distance lie in the diagram, in pixels, before it is zoomed."""

    def __init__(
        self, stops: Sequence[AxisStation], start: float, end: float, width: int, height: int
    ) -> None:
        self.stops, self.start, self.end, self.width = stops, start, end, width
        self._kms = [stop.km for stop in stops]
        px_per_km = (height - 60) / (self._kms[-1] - self._kms[0] or 1)
        gaps = (max((b - a) * px_per_km, _MIN_STOP_GAP_PX) for a, b in pairwise(self._kms))
        self.ys = list(accumulate(gaps, initial=22.0))
        self.height = round(self.ys[-1] + 38)
        # The closest level shows about an hour.
        step = min(max(round(math.sqrt((end - start) / 3600)), 2), 5)
        self.zooms = 1, step, step * step

    def shows(self, time: float) -> bool:
        return self.start <= time <= self.end

    def x(self, time: float) -> float:
        return (time - self.start) / (self.end - self.start) * self.width

    def y(self, km: float) -> float:
        kms, ys, at = self._kms, self.ys, bisect_right(self._kms, km)
        if at in (0, len(kms)):
            return ys[max(at - 1, 0)]
        return ys[at - 1] + (km - kms[at - 1]) / (kms[at] - kms[at - 1]) * (ys[at] - ys[at - 1])


def _figure(
    canvas: Canvas, plot: _Plot, title: str, keys: Sequence[tuple[str, str]], names_px: int
) -> Markup:
    """The form keeps one diagram's buttons apart from another's."""
    buttons = "".join(
        f'<label><input type="radio" name="zoom" value="{level}"{"" if level else " checked"}>{zoom}×</label>'
        for level, zoom in enumerate(plot.zooms)
    )
    names = "".join(
        f'<span style="top:{y - 7:.0f}px" class="{"bold" if stop.bold else ""}">{escape(stop.name)}</span>'
        for stop, y in zip(plot.stops, plot.ys, strict=True)
    )
    sizes = f"--width:{plot.width}px;--names:{names_px}px;--zoom1:{plot.zooms[1]};--zoom2:{plot.zooms[2]}"
    return Markup(
        f'<figure class="zoom" style="{sizes}">'
        f"<figcaption>{caption_of(title, keys)}<form>Zoom {buttons}</form></figcaption>"
        f'<div class="diagram"><div class="stops">{names}</div><div class="pan" tabindex="0">'
        f'<svg style="height:{plot.height}px" role="img" aria-label="{escape(title)}">'
        f'{canvas.content()}</svg><div class="marks">{"<i></i>" * _SNAP_MARKS}</div></div></div></figure>'
    )


def _draw_clock(canvas: Canvas, plot: _Plot, zoom: int, now: float | None) -> None:
    bottom = plot.height - _BOTTOM_PX
    axis = clock_axis(plot.start, plot.end, count=plot.width * zoom // 60)
    ticks = [(plot.x(time) * zoom, label) for time, label in axis.ticks]
    canvas.add(f'<path d="{"".join(f"M{x:.1f},{_TOP_PX}V{bottom + 4}" for x, _ in ticks)}" class="grid"/>')
    for x, label in ticks:
        if 17 <= x <= plot.width * zoom - 17:
            canvas.text(x, bottom + 16, label, "mid")
    if now is not None and plot.shows(now):
        x = plot.x(now) * zoom
        canvas.line([(x, _TOP_PX), (x, bottom)], "now")
        canvas.text(min(x + 4, plot.width * zoom - 26), _TOP_PX + 7, "now", "halo")


def _draw_turn(canvas: Canvas, plot: _Plot, turn: TurnArc) -> None:
    start, end, down = plot.x(turn.arrival), plot.x(turn.departure), plot.y(turn.km)
    # Deeper when longer, so that turns that overlap can be told apart.
    depth = min(8 + (end - start) / 8, 30)
    bulge = down + (depth if turn.from_above else -depth)
    curve = f"M{start:.1f},{down:.1f}C{start:.1f},{bulge:.1f} {end:.1f},{bulge:.1f} {end:.1f},{down:.1f}"
    canvas.add(f'<path d="{curve}" class="run turn">{tooltip(turn.title)}</path>')


def _clipped(path: Sequence[TimeAndKm], left: float, right: float) -> Iterator[TimeAndKm]:
    last = None
    for (x0, y0), (x1, y1) in pairwise(path):
        if x1 >= left and x0 <= right:
            slope = (y1 - y0) / (x1 - x0) if x1 > x0 else 0
            start = (x0, y0) if x0 >= left else (left, y0 + slope * (left - x0))
            if start != last:
                yield start
            last = (x1, y1) if x1 <= right else (right, y0 + slope * (right - x0))
            yield last


def _write_labels(canvas: Canvas, zoom: int, labelled: Sequence[tuple[TrainPath, list[TimeAndKm]]]) -> None:
    """Each label lies along one of its run's longest legs, at the first place that is still free."""
    taken: set[tuple[int, int]] = set()
    right, bottom = canvas.width * zoom, canvas.height - _BOTTOM_PX
    for run, path in labelled:
        label = shorten(run.label, 16)
        half = round(CHARACTER_PX * len(label) / 2)
        legs = sorted(pairwise(path), key=lambda leg: -abs(leg[1][1] - leg[0][1]))[:4]
        for ((x0, y0), (x1, y1)), share in ((leg, share) for share in (0.5, 0.25, 0.75) for leg in legs):
            angle = math.atan2(y1 - y0, (x1 - x0) * zoom)
            x, y = (x0 + (x1 - x0) * share) * zoom, y0 + (y1 - y0) * share
            along, across = math.cos(angle), math.sin(angle)
            reach_x, reach_y = half * along + 12, half * abs(across) + 12 * along
            is_inside = reach_x < x < right - reach_x and _TOP_PX + reach_y < y < bottom - half * abs(across)
            if abs(y1 - y0) <= 1 or not is_inside:
                continue
            cells = {
                (int(x + along * step + across * side) // 7, int(y + across * step - along * side) // 7)
                for step in range(-half, half + 1, 5)
                for side in (2, 10)
            }
            if taken.isdisjoint(cells):
                taken |= cells
                turned = f"translate({x:.0f} {y:.0f})rotate({math.degrees(angle):.0f})"
                style = f"mid halo name {run.style}"
                canvas.add(f'<text y="-3" transform="{turned}" class="{style}">{escape(label)}</text>')
                break

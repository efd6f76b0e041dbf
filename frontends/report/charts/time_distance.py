"""A time-distance diagram, from plain data: time runs across, and the line's stations down."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, pairwise

from attrs import frozen
from markupsafe import Markup

from .axes import CHARACTER_PX, Frame, clock_axis, room_for, shorten, tooltip

_MIN_STOP_GAP_PX = 14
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
    axis = clock_axis(*(period or (min(times) - 300, max(times) + 300)), count=width // 70)
    kms, names = [stop.km for stop in stops], [shorten(stop.name, 24) for stop in stops]
    px_per_km = (height - 60) / (kms[-1] - kms[0] or 1)
    ys = list(
        accumulate((max((b - a) * px_per_km, _MIN_STOP_GAP_PX) for a, b in pairwise(kms)), initial=22.0)
    )
    frame = Frame(width, ys[-1] + 38, axis, left=room_for(names) * 1.08, top=8)

    def y(km: float) -> float:
        at = bisect_right(kms, km)
        if at in (0, len(kms)):
            return ys[max(at - 1, 0)]
        return ys[at - 1] + (km - kms[at - 1]) / (kms[at] - kms[at - 1]) * (ys[at] - ys[at - 1])

    used: set[str] = set()
    for block in blocks:
        top, bottom = sorted((y(block.from_km), y(block.to_km)))
        left, right = frame.x_inside(block.start), frame.x_inside(block.end)
        frame.box(left, top, right - left, bottom - top, "block", block.title)
        used.add("block")
    for stop, name, down in zip(stops, names, ys, strict=True):
        frame.rule(down, name, "bold" if stop.bold else "")
    frame.mark_now(now)
    if now is not None and axis.low <= now <= axis.high:
        frame.text(frame.x(now) + 4, frame.top + 7, "now", "halo")
    labelled: list[tuple[TrainPath, list[TimeAndKm]]] = []
    for run in runs:
        if path := list(_clipped([(frame.x(t), y(km)) for t, km in run.points], frame.left, frame.right)):
            frame.line(path, f"run {run.style}", run.title or run.label)
            used.add(run.style)
            labelled += [(run, path)] if run.label else []
    for turn in turns:
        if axis.low <= turn.arrival and turn.departure <= axis.high:
            start, end, down = frame.x(turn.arrival), frame.x(turn.departure), y(turn.km)
            depth = min(
                8 + (end - start) / 8, 30
            )  # Deeper when longer, so that turns that overlap can be told apart.
            bulge = down + (depth if turn.from_above else -depth)
            curve = (
                f"M{start:.1f},{down:.1f}C{start:.1f},{bulge:.1f} {end:.1f},{bulge:.1f} {end:.1f},{down:.1f}"
            )
            frame.add(f'<path d="{curve}" class="run turn">{tooltip(turn.title)}</path>')
            used.add("turn")
    _write_labels(frame, labelled[::-1])
    for marker in markers:
        if axis.low <= marker.time <= axis.high:
            frame.dot(frame.x(marker.time), y(marker.km), marker.style, marker.title, 4)
            used.add(marker.style)
    lines = {"turn", *(run.style for run in runs)}
    keys = [(f"run {s}" if s in lines else s, name) for s, name in (legend or {}).items() if s in used]
    return frame.figure(title, keys)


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


def _write_labels(frame: Frame, labelled: Sequence[tuple[TrainPath, list[TimeAndKm]]]) -> None:
    """Each label lies along one of its run's longest legs, at the first place that is still free."""
    taken: set[tuple[int, int]] = set()
    for run, path in labelled:
        label = shorten(run.label, 16)
        half = CHARACTER_PX * len(label) / 2
        legs = sorted(pairwise(path), key=lambda leg: -abs(leg[1][1] - leg[0][1]))[:4]
        for ((x0, y0), (x1, y1)), share in ((leg, share) for share in (0.5, 0.25, 0.75) for leg in legs):
            angle, x, y = math.atan2(y1 - y0, x1 - x0), x0 + (x1 - x0) * share, y0 + (y1 - y0) * share
            along, across = math.cos(angle), math.sin(angle)
            spots = [
                (x + along * step + across * side, y + across * step - along * side)
                for step in range(-round(half), round(half) + 1, 5)
                for side in (2, 10)
            ]
            cells = {(int(a // 7), int(b // 7)) for a, b in spots}
            inside = all(frame.left < a < frame.right and frame.top < b < frame.bottom for a, b in spots)
            if inside and abs(y1 - y0) > 1 and taken.isdisjoint(cells):
                taken |= cells
                frame.add(f'<g transform="translate({x:.0f} {y:.0f})rotate({math.degrees(angle):.0f})">')
                frame.text(0, -3, label, f"mid halo name {run.style}")
                frame.add("</g>")
                break

"""Platforms and switches down the side, time across, and who holds each."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import frozen
from markupsafe import Markup

from ...domain import format_time
from .axes import CHARACTER_PX, Frame, clock_axis, room_for, shorten

_LEGEND = {
    "held": "train",
    "held own": "its own train",
    "held late": "delayed",
    "held closed": "closed",
    "made": "move",
    "window": "its headway",
    "denied": "where it does not fit",
    "held obstacle": "in the way",
}
_LAYERS = ("denied", "window", "held closed", "held", "held own", "held late", "made", "held obstacle")


@frozen
class Bar:
    point: str
    start: float
    end: float
    style: str
    """A key of the legend."""
    label: str = ""


def occupation_chart(
    rows: Mapping[str, bool],
    bars: Iterable[Bar],
    period: tuple[float, float],
    *,
    title: str,
    now: int | None,
    close_up: bool = False,
) -> Markup:
    """`rows` says of each point whether it is a platform. An overview names only what is on platforms."""
    by_row: dict[str, list[Bar]] = {point: [] for point in rows}
    for bar in bars:
        if bar.point in rows and bar.start <= period[1] and bar.end >= period[0]:
            by_row[bar.point].append(bar)
    heights = [17 if is_platform or close_up or len(rows) < 20 else 11 for is_platform in rows.values()]
    names, width = [shorten(point, 18) for point in rows], 520 if close_up else 1080
    frame = Frame(
        width, sum(heights) + 28, clock_axis(*period, count=width // 70), left=room_for(names), top=4
    )
    frame.mark_now(now)
    top = frame.top
    for (point, is_platform), name, height in zip(rows.items(), names, heights, strict=True):
        frame.rule(top + height / 2, name, "bold" if is_platform else "tiny")
        row = sorted(by_row[point], key=lambda bar: _LAYERS.index(bar.style))
        _draw_row(frame, row, top, height, is_named=height > 11)
        top += height
    used = {bar.style for row in by_row.values() for bar in row}
    return frame.figure(title, [key for key in _LEGEND.items() if key[0] in used], caption=not close_up)


def _draw_row(frame: Frame, bars: Sequence[Bar], top: float, height: float, *, is_named: bool) -> None:
    spans = []
    for bar in bars:
        left, right = frame.x_inside(bar.start), frame.x_inside(bar.end)
        spare = max(0, (2 if bar.style == "held" else 4) - (right - left)) / 2
        left, right = left - spare, right + spare
        if bar.style in ("denied", "window"):
            frame.box(left, top, right - left, height, bar.style)
            continue
        times = " – ".join(dict.fromkeys(format_time(round(time)) for time in (bar.start, bar.end)))
        frame.box(left, top + 1.5, right - left, height - 3, bar.style, f"{bar.label}, {times}")
        spans.append((bar, left, right))
    taken: list[tuple[float, float]] = []
    for bar, left, right in reversed(spans if is_named else []):  # What lies on top is named first.
        label = shorten(bar.label, 14)
        size = (CHARACTER_PX - 0.6) * len(label)
        others = [
            (a, b) for other, a, b in spans if other is not bar and (b - a < 8 or other.style != "held own")
        ]
        inside = [(left + right - size) / 2] if right - left > size + 2 else []
        for start in (*inside, right + 2, left - 2 - size):
            is_free = all(b <= start or a >= start + size for a, b in (*taken, *others))
            if is_free and frame.left <= start <= frame.width - size:
                taken.append((start, start + size))
                is_dark = start in inside and bar.style not in ("held", "held own")
                style = "tiny inverse" if is_dark else "tiny" if bar.style == "held" else "tiny bold"
                frame.text(start + size / 2, top + height / 2 + 3.5, label, f"mid {style}")
                break

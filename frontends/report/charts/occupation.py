"""Platforms and switches down the side, time across, and who holds each."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import frozen
from markupsafe import Markup

from ....domain import format_time
from .axes import CHARACTER_PX, Frame, clock_axis, room_for, shorten

_LEGEND = {
    "held": "train",
    "held own": "own train",
    "held turn": "new turn",
    "held late": "delayed",
    "held closed": "closed",
    "made": "move",
    "window": "its headway",
    "made other": "another move",
    "denied": "does not fit",
    "held obstacle": "in the way",
    "shadow": "its headway",
}
_LAYERS = (
    "denied",
    "window",
    "shadow",
    "held closed",
    "held",
    "held own",
    "held late",
    "held turn",
    "made other",
    "made",
    "held obstacle",
)


@frozen
class Bar:
    point: str
    start: float
    end: float
    style: str
    """A key of the legend."""
    label: str = ""


_Span = tuple[Bar, float, float]
"""A bar with its left and right edges."""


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
        width, sum(heights) + 28, clock_axis(*period, count=width // 70), left=room_for(names) + 4, top=4
    )
    frame.mark_now(now)
    top = frame.top
    named: set[tuple[str, str, int]] = set()
    for (point, is_platform), name, height in zip(rows.items(), names, heights, strict=True):
        frame.rule(top + height / 2, name, "bold" if is_platform else "tiny")
        row = sorted(by_row[point], key=lambda bar: _LAYERS.index(bar.style))
        spans = _draw_bars(frame, row, top, height)
        if height > 11:
            _name_bars(frame, spans, top + height / 2 + 3.5, set() if is_platform else named)
        top += height
    used = {bar.style for row in by_row.values() for bar in row}
    return frame.figure(title, [key for key in _LEGEND.items() if key[0] in used], caption=not close_up)


def _draw_bars(frame: Frame, bars: Sequence[Bar], top: float, height: float) -> list[_Span]:
    spans = []
    for bar in bars:
        left, right = frame.x_inside(bar.start), frame.x_inside(bar.end)
        spare = max(0, (2 if bar.style == "held" else 4) - (right - left)) / 2
        left, right = left - spare, right + spare
        if bar.style in ("denied", "window"):
            frame.box(left, top, right - left, height, bar.style)
            continue
        if bar.style == "shadow":
            frame.box(left, top + height / 2 - 2, right - left, 4, bar.style)
            continue
        times = " – ".join(dict.fromkeys(format_time(round(time)) for time in (bar.start, bar.end)))
        frame.box(left, top + 1.5, right - left, height - 3, bar.style, f"{bar.label or 'move'}, {times}")
        spans.append((bar, left, right))
    return spans


def _name_bars(frame: Frame, spans: Sequence[_Span], y: float, named: set[tuple[str, str, int]]) -> None:
    """What lies on top is named first. A train that passes many switches is named only once."""
    taken: list[tuple[float, float]] = []
    seen: list[Bar] = []
    for at, (bar, left, right) in reversed(list(enumerate(spans))):
        passing = bar.label, bar.style, round(bar.start / 600)
        is_repeat = any(o.label == bar.label and o.start <= bar.end and bar.start <= o.end for o in seen)
        seen.append(bar)
        if not bar.label or is_repeat or (passing in named and bar.style != "held obstacle"):
            continue
        label = shorten(bar.label, 14)
        size = (CHARACTER_PX - 0.4) * len(label)
        inside = [(left + right - size) / 2, left + 1, right - size - 1] if right - left > size + 2 else []
        above = [(a, b) for _, a, b in spans[at + 1 :]]
        beside = [(a, b) for other, a, b in spans if other is not bar and not (a <= left and right <= b)]
        # Were ordinary trains named on either side, a name between two could be of either.
        for start in (*inside, right + 3, *([] if bar.style == "held" else [left - 3 - size])):
            others = above if start in inside else beside
            is_free = all(b <= start or a >= start + size for a, b in (*taken, *others))
            if is_free and frame.left <= start <= frame.width - size:
                taken.append((start, start + size))
                named.add(passing)
                is_light = bar.style in ("held", "held own", "made other")
                style = "" if is_light else "inverse" if start in inside else "bold halo"
                frame.text(start + size / 2, y, label, f"mid tiny {style}")
                break

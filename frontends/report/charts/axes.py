"""Scales, ticks, and the frame that the charts draw in."""

import math
from collections.abc import Iterable, Sequence

from attrs import frozen
from markupsafe import Markup, escape

from ....domain import format_time

CHARACTER_PX = 6.4
"""A generous mean width of a character in a chart, for making room."""

COLOURS = 8
"""The stylesheet has classes c0 to c7."""

_CLOCK_STEPS_S = (60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 14400, 21600, 43200, 86400)


def format_number(value: float | None, decimals: int | None = None) -> str:
    """With thousands separators. By default whole numbers and large ones get no decimals."""
    if value is None:
        return "–"
    if decimals is None:
        decimals = 0 if abs(value) >= 1000 or round(value, 2) == round(value) else 2
    return f"{round(value, decimals) + 0:,.{decimals}f}"


@frozen
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]


def number_axis(values: Iterable[float], *, count: int = 5, from_zero: bool = False) -> Axis:
    """About `count` round ticks that span the values; whole ones, if the values are whole."""
    values = [*values, *([0] if from_zero else [])] or [0]
    low, high = min(values), max(values)
    if high - low <= 1e-9 * abs(high):
        margin = max(abs(high) * 0.05, 1)
        low, high = low - margin if low else 0, high + margin
    power = 10 ** math.floor(math.log10((high - low) / count))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power * count >= high - low)
    if all(value == round(value) for value in values):
        step = max(step, 1)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    size = max(abs(low), abs(high))
    unit, suffix = (
        (1e6, "M") if size >= 1e6 and step >= 1e4 else (1e3, "k") if size >= 1e4 and step >= 1e3 else (1, "")
    )
    decimals = max(0, -math.floor(math.log10(step / unit) + 1e-9))
    ticks = [
        (n * step, f"{n * step / unit:,.{decimals}f}{suffix}" if n else "0") for n in range(first, last + 1)
    ]
    return Axis(first * step, last * step, ticks)


def clock_axis(start: float, end: float, *, count: int = 10) -> Axis:
    """At most about `count` round times from `start` to `end`."""
    end = max(end, start + 60)
    step = next((step for step in _CLOCK_STEPS_S if step * count >= end - start), _CLOCK_STEPS_S[-1])
    times = range(math.ceil(start / step) * step, math.floor(end) + 1, step)
    return Axis(start, end, [(time, format_time(time)) for time in times])


def shorten(label: str, characters: int) -> str:
    return label if len(label) <= characters else f"{label[: characters - 1]}…"


def room_for(labels: Iterable[str]) -> float:
    """The margin that these labels need beside a chart."""
    return 12 + CHARACTER_PX * max(map(len, labels), default=0)


def tooltip(text: str) -> str:
    return f"<title>{escape(text)}</title>" if text else ""


def caption_of(title: str, legend: Iterable[tuple[str, str]]) -> str:
    """A figure's heading and its keys, as escaped markup."""
    keys = "".join(f'<span><i class="{style}"></i>{escape(name)}</span>' for style, name in legend)
    return f"<b>{escape(title)}</b>{keys}" if title else keys


class Canvas:
    """An SVG drawing. Its methods escape every text; what is added directly must be escaped already."""

    def __init__(self, width: float, height: float) -> None:
        self.width, self.height = width, height
        self._parts: list[str] = []
        self.add = self._parts.append

    def text(self, x: float, y: float, text: str, style: str = "") -> None:
        self.add(f'<text x="{x:.0f}" y="{y:.0f}" class="{style}">{escape(text)}</text>')

    def line(self, points: Iterable[tuple[float, float]], style: str, title: str = "") -> None:
        path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
        self.add(f'<path d="M{path}" class="{style}">{tooltip(title)}</path>')

    def box(self, x: float, y: float, width: float, height: float, style: str, title: str = "") -> None:
        place = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
        self.add(f'<rect {place} class="{style}">{tooltip(title)}</rect>')

    def dot(self, x: float, y: float, style: str, title: str = "", radius: float = 3.5) -> None:
        self.add(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius}" class="{style}">{tooltip(title)}</circle>')

    def content(self) -> str:
        """All that has been drawn, as SVG elements."""
        return "".join(self._parts)

    def figure(self, title: str, legend: Iterable[tuple[str, str]] = (), *, caption: bool = True) -> Markup:
        """`legend` pairs a style with its meaning. A wide figure scrolls on a phone, and does not shrink."""
        return Markup(
            f'<figure style="max-width:{self.width:.0f}px">'
            f"<figcaption>{caption_of(title if caption else '', legend)}</figcaption>"
            f'<div class="{"wide" if self.width > 700 else "narrow"}">'
            f'<svg viewBox="0 0 {self.width:.0f} {self.height:.0f}" role="img" aria-label="{escape(title)}">'
            f"{self.content()}</svg></div></figure>"
        )


class Frame(Canvas):
    """A canvas with a plotting area, whose horizontal axis is drawn."""

    def __init__(
        self, width: float, height: float, axis: Axis, *, left: float, top: float = 10, bottom: float = 24
    ) -> None:
        super().__init__(width, height)
        self.axis, self.left, self.right, self.top, self.bottom = axis, left, width - 22, top, height - bottom
        self._scale = (self.right - left) / (axis.high - axis.low)
        grid = "".join(f"M{self.x(value):.1f},{top:.0f}V{self.bottom + 4:.0f}" for value, _ in axis.ticks)
        self.add(f'<path d="{grid}" class="grid"/>')
        for value, label in axis.ticks:
            self.text(self.x(value), self.bottom + 16, label, "mid")

    def x(self, value: float) -> float:
        return self.left + (value - self.axis.low) * self._scale

    def x_inside(self, value: float) -> float:
        return min(max(self.x(value), self.left), self.right)

    def rule(self, y: float, label: str, style: str = "") -> None:
        """A horizontal grid line with its label."""
        self.add(f'<path d="M{self.left - 4:.0f},{y:.1f}H{self.right:.0f}" class="grid"/>')
        self.text(self.left - 7, y + 4, label, f"end {style}".strip())

    def mark_now(self, now: float | None) -> None:
        if now is not None and self.axis.low <= now <= self.axis.high:
            self.line(
                [(self.x(now), self.top), (self.x(now), self.bottom)],
                "now",
                f"Now, {format_time(round(now))}",
            )

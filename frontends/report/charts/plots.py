"""Line, step, scatter and bar charts, as markup for a page that extends `base.html`."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Literal

from attrs import frozen
from markupsafe import Markup

from .axes import CHARACTER_PX, COLOURS, Frame, clock_axis, format_number, number_axis, room_for, shorten


@frozen
class Series:
    name: str
    points: Sequence[tuple[float, float | None]]
    """(x, y). A y that is None or not finite is left out."""
    shape: Literal["line", "step", "dots"] = "line"
    """A step holds each y until the next x."""
    dashed: bool = False
    colour: int | None = None
    """A number in the palette; by default the series' place in the list."""
    labels: Sequence[str] = ()
    """Written beside the points."""
    in_legend: bool = True


def xy_chart(
    series: Sequence[Series],
    *,
    title: str,
    x_label: str = "",
    y_label: str = "",
    x_is_time: bool = False,
    from_zero: bool = False,
    now: float | None = None,
    width: int = 520,
    height: int = 260,
) -> Markup:
    """Any mix of lines, steps and dots. With `x_is_time`, x is in seconds and shown as a clock time."""
    points = [[(x, y) for x, y in one.points if _is_finite(y) and y is not None] for one in series]
    xs, x_ticks = [x for some in points for x, _ in some] or [0], max(3, width // 80)
    x_axis = clock_axis(min(xs), max(xs), count=x_ticks) if x_is_time else number_axis(xs, count=x_ticks)
    y_axis = number_axis(
        (y for some in points for _, y in some), count=max(3, height // 45), from_zero=from_zero
    )
    left = room_for(label for _, label in y_axis.ticks)
    frame = Frame(width, height, x_axis, left=left, top=26 if y_label else 10, bottom=40 if x_label else 24)

    def place(x: float, y: float) -> tuple[float, float]:
        return frame.x(x), frame.bottom - (y - y_axis.low) / (y_axis.high - y_axis.low) * (
            frame.bottom - frame.top
        )

    for value, label in y_axis.ticks:
        frame.rule(place(0, value)[1], label)
    _name_axes(frame, x_label, y_label)
    frame.mark_now(now)
    legend = []
    for number, (one, some) in enumerate(zip(series, points, strict=True)):
        colour = f"c{(number if one.colour is None else one.colour) % COLOURS}"
        dashed = " dashed" if one.dashed else ""
        if one.shape != "dots" and some:
            corners = some if one.shape == "line" else _stepped(some)
            frame.line((place(*point) for point in corners), f"series {colour}{dashed}", one.name)
        if one.shape == "dots" or (one.shape == "line" and len(some) <= 40):
            for x, y in some:
                frame.dot(*place(x, y), f"fill {colour}", f"{one.name}: {format_number(y)}")
        for (x, y), label in zip(one.points, one.labels, strict=False):
            if y is not None and _is_finite(y):
                across, down = place(x, y)
                fits = across + CHARACTER_PX * len(label) < width
                frame.text(
                    across + (6 if fits else -6), max(down - 6, 10), label, "halo" if fits else "halo end"
                )
        if one.name and one.in_legend:
            legend.append((f"{'fill' if one.shape == 'dots' else 'series'} {colour}{dashed}", one.name))
    return frame.figure(title, legend)


def bar_chart(
    categories: Sequence[str],
    values: Mapping[str, Sequence[float | None]],
    *,
    title: str,
    value_label: str = "",
    width: int = 520,
) -> Markup:
    """Horizontal bars: for each category, one for each named series in `values`."""
    names = [shorten(name, 28) for name in categories]
    known = [value for some in values.values() for value in some if value is not None and _is_finite(value)]
    row, bottom = 14 * len(values) + 10, 40 if value_label else 24
    axis = number_axis(known, count=max(3, width // 110), from_zero=True)
    frame = Frame(width, 10 + row * len(names) + bottom, axis, left=room_for(names), bottom=bottom)
    _name_axes(frame, value_label, "")
    for at, name in enumerate(names):
        top = frame.top + at * row
        frame.text(frame.left - 7, top + row / 2 + 4, name, "end")
        for number, (series, some) in enumerate(values.items()):
            if (value := some[at]) is not None and _is_finite(value):
                start, end = sorted((frame.x(0), frame.x(value)))
                y, label = top + 5 + 14 * number, format_number(value)
                frame.box(
                    start,
                    y,
                    max(end - start, 1),
                    13,
                    f"fill c{number % COLOURS}",
                    f"{categories[at]}, {series}: {label}",
                )
                fits = end + CHARACTER_PX * len(label) + 4 < width
                frame.text(end + (4 if fits else -4), y + 10.5, label, "" if fits else "end inverse")
    legend = [(f"fill c{number % COLOURS}", name) for number, name in enumerate(values)]
    return frame.figure(title, legend if len(legend) > 1 else ())


def _is_finite(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def _stepped(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    return [points[0], *(corner for (_, y), after in pairwise(points) for corner in ((after[0], y), after))]


def _name_axes(frame: Frame, x_label: str, y_label: str) -> None:
    if x_label:
        frame.text((frame.left + frame.right) / 2, frame.height - 6, x_label, "mid")
    if y_label:
        frame.text(2, 12, y_label)

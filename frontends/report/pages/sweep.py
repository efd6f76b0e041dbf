"""The plots of a sweep."""

from collections.abc import Iterable, Mapping, Sequence
from statistics import fmean
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ..charts.axes import format_number
from ..charts.plots import Series, bar_chart, xy_chart
from .templating import render_page

if TYPE_CHECKING:
    from ....engine.sweeps import SweepResult

PlotRow = Mapping[str, Any]

HEADLINES = {
    "objective": ("Objective", 0),
    "improvement_percent_of_basic": ("% below basic", 2),
    "total_delay_min": ("Delay (min)", 2),
    "moves_suggested": ("Moves", 1),
    "moves_cancelled": ("Cancelled", 1),
    "changed_trips": ("Changed trips", 1),
    "shortage_hours": ("Shortage (h)", 0),
}
"""The figures that summaries show, with their headings and decimals."""

_PLOTTED = {
    "improvement_percent_of_basic": "Improvement, as % of the basic objective",
    "total_delay_min": "Total delay (min)",
    "changed_trips": "Changed trips",
    "shortage_hours": "Seat-shortage hours",
}
_MOST_SERIES, _MOST_LABELS, _MOST_EVENLY_SPACED = 7, 12, 8


def render_sweep(result: "SweepResult", name: str = "") -> str:
    """A sweep's averages, plots and runs as one self-contained HTML page."""
    solved, averages = [row for row in result.runs if row["objective"] is not None], result.averages
    sections = []
    for key in result.varied:
        means = [row for row in averages if row["key"] == key]
        charts = [_by_value(key, means, solved, figure) for figure in _PLOTTED]
        sections.append(
            {"key": key, "means": means, "charts": [_trade_off(key, means), *charts] if solved else []}
        )
    return render_page(
        "sweep.html",
        title=f"Sweep of {name}" if name else "Sweep",
        result=result,
        solved=solved,
        overview=_all_runs(solved) if solved else "",
        sections=sections,
        headlines=HEADLINES,
        shown=shown,
    )


def shown(value: Any, decimals: int | None = None) -> str:
    """A figure with so many decimals or, with none given, a setting's value."""
    if decimals is not None:
        return "" if value is None else format_number(value, decimals)
    return str(value).lower()


def _by_disruption(rows: Iterable[PlotRow]) -> dict[str, list[PlotRow]]:
    groups: dict[str, list[PlotRow]] = {}
    for row in rows:
        groups.setdefault(row["disruption"], []).append(row)
    return groups


def _all_runs(solved: Sequence[PlotRow]) -> Markup:
    """Objectives of different disruptions are far apart, so each is shown against its own basic one."""
    series = [
        Series(name, [(row["total_delay_min"], row["improvement_percent_of_basic"]) for row in rows], "dots")
        for name, rows in _by_disruption(solved).items()
    ]
    return xy_chart(
        series,
        title="Delay against improvement, each run",
        x_label="Total delay (min)",
        y_label="Objective, % below basic",
        from_zero=True,
        width=760,
        height=300,
    )


def _trade_off(key: str, means: Sequence[PlotRow]) -> Markup:
    labels: dict[tuple[float, float], list[str]] = {}
    for row in means:
        if row["objective"] is not None:
            labels.setdefault((row["total_delay_min"], row["objective"]), []).append(shown(row["value"]))
    texts = [", ".join(values) for values in labels.values()] if len(means) <= _MOST_LABELS else ()
    return xy_chart(
        [Series(key, list(labels), "dots", labels=texts, in_legend=False)],
        title="Trade-off between delay and objective",
        x_label="Mean total delay (min)",
        y_label="Mean objective",
    )


def _by_value(key: str, means: Sequence[PlotRow], solved: Sequence[PlotRow], figure: str) -> Markup:
    values, groups = [row["value"] for row in means], _by_disruption(solved)

    def mean_at(rows: Sequence[PlotRow], value: Any) -> float | None:
        found = [row[figure] for row in rows if row[key] == value and row[figure] is not None]
        return fmean(found) if found else None

    # Words have no axis, and values that span magnitudes would crowd at one end of it.
    is_numeric = all(type(value) in (int, float) for value in values)
    positive = [value for value in values if is_numeric and value > 0]
    is_lopsided = len(values) <= _MOST_EVENLY_SPACED and max(positive, default=0) > 50 * min(
        positive, default=1
    )
    if not is_numeric or is_lopsided:
        bars = {"mean": [row[figure] for row in means]}
        return bar_chart([shown(value) for value in values], bars, title=f"{_PLOTTED[figure]}, mean")
    values.sort()
    series = [Series(name, [(v, mean_at(rows, v)) for v in values]) for name, rows in groups.items()]
    if len(series) > 1:
        mean = Series("mean", [(value, mean_at(solved, value)) for value in values], dashed=True)
        series = [*series, mean] if len(series) <= _MOST_SERIES else [mean]
    return xy_chart(series, title=_PLOTTED[figure], x_label=key)

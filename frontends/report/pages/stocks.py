"""The units in stock over the day, for each station and type."""

from collections.abc import Mapping

from attrs import frozen
from markupsafe import Markup

from ....domain import Result
from ..actions.differences import PlanView
from ..actions.stock import StationAndType, stock_changes
from ..charts.plots import Series, xy_chart
from ..names import station_name


@frozen(kw_only=True)
class StockView:
    station: str
    type: str
    opening: int
    closing: int
    target: int
    """What it should close at: as in the day plan, or for a day plan as it opened."""
    is_changed: bool
    chart: Markup


def stock_views(new: PlanView, old: PlanView | None, result: Result) -> list[StockView]:
    instance, opening = new.instance, new.plan.opening_stock
    flows = stock_changes(new)
    old_flows = stock_changes(old) if old else flows
    day_plan = old.plan.day_plan if old else None
    day_flows = stock_changes(PlanView(instance, day_plan)) if day_plan else old_flows
    times = [time for flow in (*flows.values(), *old_flows.values()) for time in flow] or [0]
    start, end = max(min(times) - 1800, 0), max(times) + 1800

    def levels(pool: StationAndType, flow: Mapping[int, int]) -> list[tuple[int, int]]:
        points = [(start, opening.get(pool, 0))]
        for time in sorted(flow):
            points.append((time, points[-1][1] + flow[time]))
        return [*points, (end, points[-1][1])]

    views = []
    for pool in sorted({*flows, *old_flows, *day_flows, *(pool for pool, count in opening.items() if count)}):
        now, before = levels(pool, flows.get(pool, {})), levels(pool, old_flows.get(pool, {}))
        series = [Series("", now, "step", colour=0)]
        if now != before:
            series.insert(0, Series("", before, "step", dashed=True, colour=1))
        name = station_name(instance, pool[0])
        title = f"{name}, {pool[1]}"
        chart = xy_chart(
            series, title=title, x_is_time=True, from_zero=True, now=new.plan.now, width=340, height=110
        )
        views.append(
            StockView(
                station=name,
                type=pool[1],
                opening=now[0][1],
                closing=result.closing_stock.get(pool, 0),
                target=now[0][1] + (sum(day_flows.get(pool, {}).values()) if old else 0),
                is_changed=now != before,
                chart=chart,
            )
        )
    return views

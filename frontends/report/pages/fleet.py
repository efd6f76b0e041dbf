"""The page of a fleet study."""

from collections import Counter
from typing import TYPE_CHECKING, Any

from markupsafe import Markup

from ....domain.compositions import format_composition
from ..charts.axes import format_number
from ..charts.plots import Series, bar_chart, xy_chart
from .templating import render_page

if TYPE_CHECKING:
    from ....planning.fleet import FleetResult, LinePlan

CASE_HEADER = ("Case", "Units", "Purchase", "Running", "Shunting", "Seats short", "Objective", "Gap")

_CASE_NAMES = {
    "main": "This fleet",
    "unseen": "This fleet, unseen scenarios",
    "mean_demand": "Mean-demand fleet, mean demand",
    "mean_fleet": "Mean-demand fleet",
    "mean_fleet_unseen": "Mean-demand fleet, unseen scenarios",
    "line_flow": "One line, flow model",
    "line_circulation": "One line, circulation model",
    "line_timetabled": "One line, timetabled",
}


def render_fleet(plan: "LinePlan", result: "FleetResult") -> str:
    """A fleet study as one self-contained HTML page."""
    has_answer = result.objective is not None
    return render_page(
        "fleet.html",
        title=f"Fleet for {plan.name}" if plan.name else "Fleet",
        subtitle=f"{result.settings.fleet.model.capitalize()} model, {result.status}",
        result=result,
        main=result.cases["main"],
        problem="" if has_answer else no_answer(result),
        header=CASE_HEADER,
        cases=case_rows(result),
        charts=[_units(result), _spread(result)] if has_answer else [],
        trade_off=_trade_off(result),
        legs=_legs(plan, result),
    )


def no_answer(result: "FleetResult") -> str:
    if result.status == "infeasible":
        return "This fleet cannot give every train a unit. Add units, or set fleet.must_run to false."
    return "The search was stopped before it found a way to run this fleet."


def case_rows(result: "FleetResult") -> list[list[str]]:
    rows = []
    for name, case in result.cases.items():
        label = _CASE_NAMES.get(name) or f"Purchase weight {name.removeprefix('weight_')}"
        if case.objective is None:
            rows.append([label, *[""] * (len(CASE_HEADER) - 3), case.status, ""])
            continue
        expected = map(case.expected, ("running_cost", "shunting_cost", "seats_short"))
        figures = [format_number(value, 1) for value in (case.purchase_cost, *expected, case.objective)]
        rows.append(
            [label, str(sum(case.fleet.values())), *figures, "" if case.gap is None else f"{case.gap:.2%}"]
        )
    return rows


def _units(result: "FleetResult") -> Markup:
    main, names = result.cases["main"], list(result.fleet)
    series: dict[str, Any] = {"fleet": list(main.fleet.values())}
    series["mean in use"] = [
        sum(o.units_needed[name] for o in main.operations) / len(main.operations) for name in names
    ]
    if (mean := result.cases.get("mean_demand")) and mean.fleet:
        series["fleet for mean demand"] = [mean.fleet[name] for name in names]
    return bar_chart(names, series, title="Units by type")


def _spread(result: "FleetResult") -> Markup:
    series = []
    for name in "main", "unseen", "mean_fleet", "mean_fleet_unseen":
        if (case := result.cases.get(name)) and case.operations:
            ranked = sorted(operation.seats_short for operation in case.operations)
            points = [(100 * at / len(ranked), short) for at, short in enumerate([*ranked, ranked[-1]])]
            series.append(
                Series(
                    _CASE_NAMES[name], points, "step", dashed="unseen" in name, colour=2 * ("mean" in name)
                )
            )
    return xy_chart(
        series, title="Seats short in each period", x_label="Scenarios, best to worst (%)", from_zero=True
    )


def _trade_off(result: "FleetResult") -> list[Markup]:
    cases = [case for name, case in result.cases.items() if name.startswith("weight_") and case.operations]
    if not cases:
        return []
    weights: dict[tuple[float, float], list[str]] = {}
    for case in cases:
        weights.setdefault((case.purchase_cost, round(case.expected("cost"), 6)), []).append(
            f"{case.purchase_weight:g}"
        )
    labels = [", ".join(each) for each in weights.values()]
    frontier = Series("weights", list(weights), "dots", labels=labels, in_legend=False)
    fleets = {name: [case.fleet[name] for case in cases] for name in result.owned}
    return [
        xy_chart(
            [frontier],
            title="Costs at each weight",
            x_label="Purchase cost",
            y_label="Expected operating cost",
        ),
        bar_chart([f"{case.purchase_weight:g}" for case in cases], fleets, title="Fleet at each weight"),
    ]


def _legs(plan: "LinePlan", result: "FleetResult") -> list[tuple[str, str, str, str]]:
    """Each leg's most common compositions, with their share of the scenarios."""
    stops, counts = {line.name: line.stops for line in plan.lines}, {}
    for operation in result.cases["main"].operations:
        for kind, origin, destination, train in operation.movements:
            if kind == "run":
                leg = origin.line, *(stops[origin.line][call.stop].station for call in (origin, destination))
                counts.setdefault(leg, Counter())[format_composition(tuple(sorted(train))) or "no train"] += 1
    return [
        (*leg, ", ".join(f"{train} ({count / seen.total():.0%})" for train, count in seen.most_common(3)))
        for leg, seen in counts.items()
    ]

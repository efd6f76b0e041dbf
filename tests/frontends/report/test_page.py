"""The report as text, and the command that draws it."""

import csv
import datetime
import os
import re
import shutil
from xml.etree import ElementTree

import pytest
from attrs import evolve

from recouple.domain import InputError, Layout, Move, Route
from recouple.engine import plan_day, reschedule
from recouple.frontends.cli import run
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.differences import PlanView
from recouple.frontends.report.charts.axes import clock_axis, number_axis
from recouple.frontends.report.charts.plots import Series, bar_chart, xy_chart
from recouple.frontends.report.charts.time_distance import AxisStation, TrainPath, time_distance
from recouple.frontends.report.charts.track_plan import TrackPlan
from recouple.frontends.report.pages.stocks import stock_views
from recouple.instances import load_disruption, load_instance, load_result, save_result, write_example

from support.random_instances import hub_layout, random_instance, random_updates


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_example("demo", tmp_path_factory.mktemp("page") / "demo")


@pytest.fixture(scope="module")
def demo(folder):
    instance = load_instance(folder)
    return instance, reschedule(instance, load_disruption(folder / "disruption.toml"))


def drawings(html):
    """Every chart, which must be well formed, and drawn with finite numbers."""
    found = re.findall(r"<svg.*?</svg>", html, re.DOTALL)
    assert not any(re.search(r'\b(nan|inf|None)\b|(width|height)="-', svg) for svg in found)
    return [ElementTree.fromstring(svg) for svg in found]


def section(html, name):
    return re.search(rf'<section id="{name}">.*?</section>', html, re.DOTALL)[0]


def titles(html, style):
    return [e.findtext("title") for svg in drawings(html) for e in svg.iter() if e.get("class") == style]


def corners(element):
    return [tuple(map(float, pair)) for pair in re.findall(r"(-?[\d.]+),(-?[\d.]+)", element.get("d"))]


def test_the_diagram_shows_the_blockage_the_turns_and_the_changed_train(demo):
    trains = section(render_report(*demo), "trains")
    assert set(titles(trains, "block")) == {"Blocked from 07:40 to 08:40"}
    assert len(set(titles(trains, "run turn"))) == sum(c.short_turn for c in demo[1].plan.connections)
    assert titles(trains, "run changed") == ["109, Midford 08:50: IC4, instead of IC4+IC4"]


def test_the_station_chart_shows_a_refused_move_against_its_trains(demo):
    station = section(render_report(*demo), "station-1")
    assert set(titles(station, "held obstacle")) == {"N9, 08:40:54", "G44, 08:44:06"}
    assert "107, 08:15:24 – 08:20:24" in titles(station, "made")
    assert titles(station, "route made") and titles(station, "route denied")


def test_it_shows_the_gain_over_a_basic_reschedule(demo):
    instance, full = demo
    basic = reschedule(instance, full.plan.disruption, basic=True)
    gains = section(render_report(instance, evolve(full, basic_terms=basic.terms)), "details")
    assert f"{1 - full.objective / basic.objective:.1%} lower" in gains and "checks nothing" in gains
    assert all(heading in gains for heading in ("Plan in force", "Basic", "This plan", "Bound by round"))
    assert "checks neither stations nor drivers" in render_report(instance, basic)


def test_with_no_plan_it_says_why(demo):
    instance = evolve(demo[0], unit_types=[evolve(kind, count=1) for kind in demo[0].unit_types], plan=None)
    result = plan_day(instance)
    html = render_report(instance, result)
    assert "No plan is possible" in html
    assert html.count('class="alert"') == len(result.notes) > 0


@pytest.mark.parametrize("seed", range(12))
def test_any_result_is_drawn_and_the_same_from_its_files(seed, tmp_path):
    instance = random_instance(seed, layout=True, drivers=seed % 2)
    for result in plan_day(instance), *random_updates(seed, instance, 2):
        html = render_report(instance, result)
        save_result(result, tmp_path / "result")
        assert render_report(instance, load_result(tmp_path / "result")) == html
        if result.plan:
            assert drawings(html)
            assert all(unit in section(html, "duties") for unit in result.plan.unit_homes)
            views = (plan and PlanView(instance, plan) for plan in (result.plan, result.previous))
            off = sum(abs(stock.closing - stock.target) for stock in stock_views(*views, result))
            term = "off_balance_unit" if result.previous else "imbalance_unit"
            assert off == result.terms[term].amount


@pytest.mark.parametrize(
    "layout",
    [
        hub_layout(),
        evolve(hub_layout(), nodes=tuple(evolve(node, x=0, y=0) for node in hub_layout().nodes)),
        Layout(
            routes=(
                Route(platform="1", nodes=("W", "U"), yard="8"),
                Route(platform="2", nodes=("U", "W"), toward="A"),
                Route(platform="2", nodes=(), toward="B"),
            )
        ),
    ],
    ids=["no coordinates", "useless coordinates", "only routes"],
)
def test_a_layout_with_no_coordinates_is_laid_out(layout):
    move = Move(
        station="M", kind="couple", trip="t", train="t", time=0, platform="1", route=("W", "U"), yard="8"
    )
    (svg,) = drawings(
        TrackPlan(layout).draw([(move, "made")], title="", width=900, height=300, close_up=True)
    )
    assert {"1", "2", "8", "W", "U"} <= {text.text for text in svg.iter("text")}
    route = [corners(path) for path in svg.iter("path") if path.get("class") == "route made"]
    ends = [end for line in route for end in (line[0], line[-1])]
    assert (len(route), len(set(ends))) == (3, 4)  # Platform, link and yard track, end to end.


@pytest.mark.parametrize(
    "values",
    [[0], [5, 5], [0, 1], [-3, 14], [0.001, 0.0013], [8_701_648.5, 8_702_049.9], [0, 2.5e7], [-7.0], []],
)
def test_an_axis_spans_its_values_with_true_and_distinct_labels(values):
    axis = number_axis(values)
    assert axis.low < axis.high and all(axis.low <= value <= axis.high + 1e-12 for value in values)
    assert 2 <= len(axis.ticks) <= 8
    for value, label in axis.ticks:
        assert float(label.replace(",", "").replace("k", "e3").replace("M", "e6")) == pytest.approx(value)


def test_a_clock_axis_has_round_times():
    assert [label for _, label in clock_axis(83_000, 90_100, count=4).ticks] == [
        "23:30",
        "24:00",
        "24:30",
        "25:00",
    ]


def test_charts_take_missing_values():
    points = [(0, 1), (1, None), (2, float("inf")), (3, 4)]
    (svg,) = drawings(xy_chart([Series("a", points, "step", labels="wxyz"), Series("b", [])], title="t"))
    (line,) = (corners(path) for path in svg.iter("path") if "series" in path.get("class"))
    assert len(line) == 3 and line[0][1] == line[1][1] > line[2][1]
    assert titles(bar_chart(["p", "q", "r"], {"n": [-2, None, 6]}, title="t"), "fill c0") == [
        "p, n: -2",
        "r, n: 6",
    ]


def test_a_run_is_cut_at_the_edge_of_the_period():
    stops = [AxisStation("A", 0), AxisStation("B", 10)]
    runs = [
        TrainPath([(0, 0), (1200, 10)]),
        TrainPath([(600, 5), (1200, 10)]),
        TrainPath([(0, 0), (300, 10)]),
    ]
    (svg,) = drawings(time_distance(stops, runs, title="t", period=(600, 1800)))
    cut, whole = (corners(path) for path in svg.iter("path") if "run" in path.get("class"))
    assert cut == whole


def test_the_command_draws_the_same_page_again(folder, tmp_path, capsys):
    out = tmp_path / "out"
    assert run(["reschedule", folder, folder / "disruption.toml", "--out", out, "--compare"]) == 0
    first = (out / "report.html").read_bytes()
    (out / "report.html").unlink()
    capsys.readouterr()
    assert run(["report", folder, out]) == 0
    assert (out / "report.html").read_bytes() == first
    assert str(out / "report.html") in capsys.readouterr().out


def test_a_packed_result_gets_its_page_beside_it(demo, folder, tmp_path):
    save_result(demo[1], tmp_path / "result.zip")
    assert run(["report", folder, tmp_path / "result.zip"]) == 0
    assert (tmp_path / "result-report.html").read_text(encoding="utf-8") == render_report(*demo)


def test_an_edited_result_is_not_passed_off_as_checked(demo, folder, tmp_path, capsys):
    save_result(demo[1], tmp_path / "out")
    table = tmp_path / "out" / "compositions.csv"
    rows = list(csv.reader(table.read_text(encoding="utf-8").splitlines()))
    next(row for row in rows if row[0] == "109-MID")[1] = "IC4+IC4"
    table.write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    assert run(["report", folder, tmp_path / "out"]) == 0
    assert "do not act on it" in capsys.readouterr().err
    assert "do not act on it" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_result_of_another_instance_is_refused(demo, folder, tmp_path, capsys):
    other = random_instance(0)
    with pytest.raises(InputError, match="has no trip '100-EG'"):
        render_report(other, demo[1])
    save_result(plan_day(other), tmp_path / "other")
    assert run(["report", folder, tmp_path / "other"]) == 2
    assert "is no result of" in capsys.readouterr().err
    assert not (tmp_path / "other" / "report.html").exists()


def test_what_is_no_result_is_refused(folder, tmp_path):
    shutil.copytree(folder, tmp_path / "instance")
    assert run(["report", folder, tmp_path / "instance"]) == 2
    assert run(["report", folder, tmp_path / "absent"]) == 2
    assert not list(tmp_path.rglob("*.html"))


def test_a_page_that_is_drawn_again_keeps_its_day_or_takes_the_one_given(demo, folder, tmp_path):
    out = tmp_path / "out"
    save_result(demo[1], out)
    noon = datetime.datetime(2025, 6, 13, 12).timestamp()
    os.utime(out / "summary.json", (noon, noon))
    assert run(["report", folder, out]) == 0
    assert "Fri 13 Jun 2025" in section((out / "report.html").read_text(encoding="utf-8"), "sheets")
    assert run(["report", folder, out, "--plan-number", "<4b>", "--date", "2026-03-02"]) == 0
    assert "Plan &lt;4b&gt; · Mon 2 Mar 2026" in (out / "report.html").read_text(encoding="utf-8")
    assert run(["report", folder, out, "--date", "2/3/2026"]) == 2

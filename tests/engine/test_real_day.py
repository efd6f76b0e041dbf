"""The real day: the optima of the released rules, and one physical plan from solve to rebalancing."""

import csv
import json
import re

import pytest

from recouple.engine import reschedule
from recouple.frontends.cli import run
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import list_actions
from recouple.instances import load_disruption, load_instance, save_result

from support.shared_data import DATA, needs_data

pytestmark = needs_data


@pytest.fixture(scope="module")
def day():
    return load_instance(DATA / "ns-day")


@pytest.mark.parametrize("name", ["amr-zd", "ed-ah", "overlap", "ut-gvc", "ut-ht", "ut-rtd"])
def test_the_released_rules_give_the_released_results(day, name):
    with (DATA / "ns-day" / "expected.csv").open() as file:
        expected = next(row for row in csv.DictReader(file) if row["disruption"] == name)
    disruption = load_disruption(DATA / "ns-day" / "disruptions" / f"{name}.toml")

    basic = reschedule(day, disruption, basic=True)
    assert basic.status == "optimal"
    assert basic.objective == pytest.approx(float(expected["basic"]), rel=1e-4)
    assert len(basic.plan.blocked & set(day.trip_by_id)) == int(expected["blocked_trips"])
    assert sum(c.short_turn for c in basic.plan.connections) == int(expected["short_turns"])

    full = reschedule(day, disruption, settings={"reschedule.rules": "zhu_2022"})
    assert full.status == "optimal"
    assert float(expected["lower_bound"]) * 0.9999 <= full.objective <= float(expected["no_delay"]) * 1.0001


@pytest.fixture(scope="module")
def morning(day):
    """Half an hour without trains south of Amsterdam, at the start of the peak."""
    return reschedule(day, load_disruption(DATA.parent / "faults" / "day" / "idle-units.toml"))


def test_a_cancellation_with_units_at_hand_is_not_put_down_to_want_of_them(day, morning):
    [action] = (action for action in list_actions(day, morning) if action.kind == "cancel")
    assert "units in stock that could run it, but later trains need that stock" in action.text


def test_its_report_stays_small_with_every_unit_in_reach(day, morning):
    html = render_report(day, morning)
    assert len(html.encode()) < 1_200_000
    duties = re.search('<section id="duties">.*?</section>', html, re.DOTALL)[0]
    assert set(re.findall(r"<text[^>]*>([^<]*)", duties)) >= morning.plan.unit_homes.keys()
    assert any(f"{turn.train} turns into" in html for turn in morning.plan.turns)


def test_it_is_rebalanced_and_verified(morning, tmp_path):
    day, result, out = DATA / "ns-day", save_result(morning, tmp_path / "result"), tmp_path / "empty"
    assert run(["rebalance", day, result, "--out", result]) == 2
    assert run(["rebalance", day, result, "--out", out]) == 0
    assert run(["verify", day, out]) == 0
    summary = json.loads((out / "summary.json").read_text())
    assert (summary["status"], summary["unbalanced_units"]) == ("optimal", 0)
    assert summary["empty_trains"] > 0

"""The real day by the released rules."""

import csv

import pytest

from recouple.engine import reschedule
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data

pytestmark = needs_data


@pytest.fixture(scope="module")
def day():
    return load_instance(DATA / "ns-day")


@pytest.mark.parametrize("name", ["amr-zd", "ed-ah", "overlap", "ut-gvc", "ut-ht", "ut-rtd"])
def test_expected_values(day, name):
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

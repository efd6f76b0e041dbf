"""A result of format 1 whose short turn jumps from platform 1 to 2. Never write its files afresh."""

import pytest
from attrs import evolve

from recouple.engine import reschedule, verify
from recouple.instances import load_instance, load_result, save_result

from support.saved_files import STORED

FOLDER = STORED.with_name("format-1-turn")
DAY, RESULT = load_instance(FOLDER / "instance"), load_result(FOLDER / "result")


def test_it_is_verified_by_its_own_rules():
    assert (RESULT.settings.reschedule.rules, verify(DAY, RESULT)) == ("zhu_2022", [])
    assert verify(DAY, evolve(RESULT, settings=RESULT.settings.updated({"reschedule.rules": "physical"})))


@pytest.mark.parametrize("now", ["09:15", "09:21", "09:44", "09:50"])
@pytest.mark.parametrize("time_limit_s", [None, 0])
def test_it_serves_as_the_plan_in_force_before_during_and_after_the_turn(tmp_path, now, time_limit_s):
    update = reschedule(DAY, RESULT.plan.disruption, plan=RESULT, now=now, time_limit_s=time_limit_s)
    assert update.settings.reschedule.rules == "physical"
    assert (update.plan.connections, update.plan.units) == (RESULT.plan.connections, RESULT.plan.units)
    assert update.objective == pytest.approx(2 * 2 * 20 * 0.13)
    assert verify(DAY, load_result(save_result(update, tmp_path / "update"))) == []

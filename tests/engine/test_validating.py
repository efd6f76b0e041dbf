"""`validate` and `compare`, as a host calls them."""

from threading import Event

import pytest
from attrs import evolve

import recouple
from recouple import Blockage, Disruption


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = recouple.write_example("demo", tmp_path_factory.mktemp("input") / "demo")
    return folder, recouple.load_instance(folder), recouple.load_disruption(folder / "disruption.toml")


def test_values_and_paths_give_the_same_findings(demo):
    folder, instance, disruption = demo
    of_values = recouple.validate(instance, disruption, plan=instance.plan)
    of_paths = recouple.validate(str(folder), folder / "disruption.toml", plan=folder / "plan")
    assert of_values.valid and of_values.has_plan
    assert of_values.counts["trip"] == len(instance.trips)
    blocked = recouple.reschedule(instance, disruption).plan.blocked & set(instance.trip_by_id)
    assert of_values.blocked_trips == {"disruption 1": len(blocked)}
    assert of_paths == evolve(of_values, blocked_trips={str(folder / "disruption.toml"): len(blocked)})


def test_bad_input_is_listed_and_not_raised(demo, tmp_path):
    _, instance, disruption = demo
    typo = Disruption(blockages=[Blockage(between=["MID", "Nowhere"], start="08:00", end="09:00")])
    findings = recouple.validate(instance, typo, tmp_path / "absent.toml", disruption)
    assert not findings.valid
    assert "Nowhere" in findings.problems[0] and "absent.toml" in findings.problems[1]
    assert list(findings.blocked_trips) == ["disruption 3"]

    astray = evolve(instance, trips=[evolve(instance.trips[0], origin="Limbo"), *instance.trips[1:]])
    assert "Limbo" in recouple.validate(astray, disruption).problems[0]
    assert "headway_min" in recouple.validate(instance, settings={"station.headway_min": -1}).problems[0]
    assert "absent" in recouple.validate(tmp_path / "absent").problems[0]


def test_compare_adds_the_terms_of_the_basic_reschedule(demo):
    _, instance, disruption = demo
    options = {"settings": {"reschedule.shortage_hour": 90}}
    compared = recouple.compare(instance, disruption, **options)
    assert compared.terms == recouple.reschedule(instance, disruption, **options).terms
    assert compared.basic_terms == recouple.reschedule(instance, disruption, basic=True, **options).terms
    assert compared.basic_terms != compared.terms


def test_a_cancelled_comparison_says_so(demo):
    cancel = Event()
    result = recouple.compare(*demo[1:], cancel=cancel, on_plan=lambda _: cancel.set())
    assert result.plan and not result.basic_terms
    assert "stopped before" in result.notes[-1]

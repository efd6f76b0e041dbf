"""The shared cases whose answers are known exactly."""

import csv

import pytest
from attrs import evolve

from recouple.engine import plan_day, reschedule
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data

pytestmark = needs_data


@pytest.mark.parametrize("method", ["priced", "direct"])
@pytest.mark.parametrize("case", ["fits", "shift", "refused", "either", "one-driver"])
def test_small_station_case(case, method):
    with (DATA / "small" / "expected.csv").open() as file:
        expected = next(row for row in csv.DictReader(file) if row["case"] == case)
    folder = DATA / "small" / case
    disruption, rules = load_disruption(folder / "disruption.toml"), {"reschedule.rules": "zhu_2022"}
    result = reschedule(load_instance(folder), disruption, method=method, settings=rules)

    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(expected["objective"]), abs=0.005)
    coupled = [move.train for move in result.plan.moves if (move.station, move.kind) == ("M", "couple")]
    assert "|".join(coupled) == expected["trains_coupled_at_M"]
    delays = [max(late.arrival_delay_s, late.departure_delay_s) for late in result.plan.retimings]
    assert sum(delays) == int(expected["total_delay_s"])


def physical_cases():
    path = DATA / "physical" / "expected.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else ()
    return [pytest.param(row, id=row["case"]) for row in rows]


@pytest.mark.parametrize("method", ["priced", "direct"])
@pytest.mark.parametrize("expected", physical_cases())
def test_physical_case(expected, method):
    folder = DATA / "physical" / expected["case"]
    result = reschedule(load_instance(folder), load_disruption(folder / "disruption.toml"), method=method)

    assert result.status == "optimal"
    assert result.objective == pytest.approx(float(expected["objective"]), abs=0.005)
    assert "|".join(f"{turn.trip}>{turn.other_trip}" for turn in result.plan.turns) == expected["new_turns"]
    statuses = [move.status for move in result.plan.moves]
    assert statuses.count("scheduled") == int(expected["timed_moves"])
    assert statuses.count("conflict") == int(expected["conflicts"])


def schrijver(*names):
    instance = load_instance(DATA / "schrijver")
    return plan_day(evolve(instance, unit_types=[instance.type_by_name[name] for name in names]))


@pytest.mark.parametrize(("names", "cost"), [(("III", "IV"), 80), (("III",), 88)])
def test_schrijver(names, cost):
    result = schrijver(*names)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(cost)
    assert (
        sum(count * {"III": 4, "IV": 5}[name] for (_, name), count in result.plan.opening_stock.items())
        == cost
    )


def test_schrijver_with_the_long_type_alone_names_a_trip():
    result = schrijver("IV")
    assert (result.status, result.plan) == ("infeasible", None)
    assert result.notes[0].startswith("No composition can seat trip ")

import json
from collections import Counter

import pytest
from attrs import evolve

from recouple.domain import Disruption, Failure, InputError, parse_time
from recouple.engine import plan_day, reschedule
from recouple.frontends.cli import run
from recouple.instances import load_disruption, load_instance, write_example
from recouple.planning.rebalancing import load_rebalancing, rebalance, save_rebalancing, verify_rebalancing

from support.hub_cases import EAST_IS_BLOCKED, cut_off
from support.random_instances import random_disruption, random_instance

TABLE = "station,type,surplus,deficit,earliest,latest\nWH,IC4,2,,07:00,09:00\nSH,IC4,,2,07:00,10:00\n"


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return write_example("demo", tmp_path_factory.mktemp("rebalancing") / "demo")


@pytest.mark.parametrize("seed", range(12))
def test_random_reschedules_are_put_right(seed):
    instance = random_instance(seed)
    result = reschedule(instance, random_disruption(seed, instance))
    answer = rebalance(instance, result)
    assert answer.status == "optimal"
    assert sum(abs(row.units) for row in answer.off_balances) == result.terms["off_balance_unit"].amount
    net = Counter()
    for row in answer.off_balances:
        net[row.type] += row.units
    assert answer.unbalanced_units == sum(map(abs, net.values()))


def test_a_unit_that_a_refused_turn_leaves_behind_is_taken_on_once_it_is_in_stock():
    instance = cut_off(busy="12", yards="8")
    result = reschedule(instance, EAST_IS_BLOCKED)
    answer = rebalance(instance, result)
    [train] = answer.trains
    assert (train.origin, train.destination, train.units) == ("M", "A", ("U",))
    assert train.departure >= parse_time("08:50") and verify_rebalancing(instance, answer) == []


def test_a_failed_unit_leaves_a_deficit_that_is_explained(demo):
    instance = load_instance(demo)
    trip = instance.trips[len(instance.trips) // 2]
    answer = rebalance(
        instance, reschedule(instance, Disruption(failures=[Failure(trip=trip.id, time=trip.departure)]))
    )
    assert [left.units for left in answer.unbalanced] == [-1]
    assert "do not add up" in answer.unbalanced[0].reason
    assert "failed units have left the stock" in answer.notes[0]


def test_the_check_holds_the_answer_to_its_reschedule(demo):
    instance = load_instance(demo)
    result = reschedule(instance, load_disruption(demo / "disruption.toml"))
    answer = rebalance(instance, result)
    assert answer.trains
    nothing = evolve(answer, off_balances=(), trains=(), objective=0, bound=0)
    assert {text.partition(":")[0] for text in verify_rebalancing(instance, nothing)} == {"off-balance"}
    eager = rebalance(instance, [evolve(row, earliest=0) for row in answer.off_balances])
    assert {"now", "stock"} <= {
        text.partition(":")[0] for text in verify_rebalancing(instance, evolve(eager, reschedule=result))
    }


@pytest.mark.parametrize("name", ["folder", "packed.zip", "book.xlsx"])
def test_a_stored_answer_reads_back(demo, tmp_path, name):
    instance = load_instance(demo)
    answer = rebalance(instance, reschedule(instance, load_disruption(demo / "disruption.toml")))
    stored = load_rebalancing(save_rebalancing(answer, tmp_path / name))
    assert evolve(stored, reschedule=None, seconds=0) == evolve(answer, reschedule=None, seconds=0)
    assert verify_rebalancing(instance, stored) == []


def test_a_day_plan_is_refused(demo):
    instance = load_instance(demo)
    with pytest.raises(InputError, match="is a day plan"):
        rebalance(instance, plan_day(instance))


def test_the_command_on_a_table(demo, tmp_path, capsys):
    table, out = tmp_path / "tonight.csv", tmp_path / "out"
    table.write_text(TABLE)
    assert run(["rebalance", demo, table, "--out", out, "--json", "--method", "greedy"]) == 0
    (train,) = json.loads(capsys.readouterr().out)["trains"]
    assert (train["units"], [call["station"] for call in train["calls"]]) == (
        ["IC4"] * 2,
        ["WH", "MID", "EG", "SH"],
    )
    assert run(["verify", demo, out]) == run(["report", demo, out]) == 0
    page = (out / "report.html").read_text()
    assert 'class="run added"' in page and "Seaholm" in page

    trains = out / "trains.csv"
    trains.write_text(trains.read_text().replace(",SH,", ",EG,"))
    assert run(["verify", demo, out]) == 1
    assert "does not agree with routes.csv" in capsys.readouterr().out
    assert run(["report", demo, out]) == 2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("WH,", "WHH,", "row 2: station 'WHH' is not in the instance; did you mean 'WH'?"),
        ("2,,", "2,1,", "row 2: it has both a surplus and a deficit"),
        ("10:00", "06:00", "row 3: latest, 06:00, is before earliest, 07:00"),
        (",,2,", ",,3,", "do not add up: 2 in surplus, 3 in deficit"),
        ("2,,", "2000,,", "up to the fleet's 10"),
        ("SH,", "WH,", "WH has both a surplus and a deficit of IC4"),
    ],
)
def test_a_bad_table_gets_a_message(demo, tmp_path, capsys, old, new, message):
    (tmp_path / "table.csv").write_text(TABLE.replace(old, new))
    assert run(["rebalance", demo, tmp_path / "table.csv", "--out", tmp_path / "out"]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out").exists()

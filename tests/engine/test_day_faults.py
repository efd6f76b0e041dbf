"""Plans that pass for optimal, but that no controller would accept; each in small, and on the real day."""

import pytest
from attrs import evolve

from recouple.domain import Blockage, Closure, DemandChange, Disruption, Failure
from recouple.engine import reschedule
from recouple.frontends.report.actions.briefing import list_actions
from recouple.instances import load_disruption, load_instance

from support.hub_cases import hub, run
from support.shared_data import DATA, needs_data
from support.small_railway import move, with_station
from support.the_past import rewritten

FAILURE = Disruption(failures=[Failure(trip="101-A", time="08:05")])
CROWD = DemandChange(between=("M", "B"), start="08:05", end="09:00", factor=2)


def stopping(**options):
    """101 stops at platform 1 from 08:20 to 08:22, and M has a spare unit."""
    return with_station(hub(list(run("101", "AMB", "08:20", "1")), spare=1, **options), "M", shunting="stops")


def conflicts(result):
    return [each for each in result.plan.moves + result.plan.turns if each.status == "conflict"]


def cancelled(result):
    return {trip for trip, units in result.plan.compositions.items() if not units}


def test_the_replacement_for_a_failed_unit_waits_at_another_platform():
    result = reschedule(stopping(), FAILURE)
    parking, fetch = move(result, "uncouple", "101-A"), move(result, "couple", "101-M")
    assert {(each.status, each.platform) for each in (parking, fetch)} == {
        ("scheduled", "1"),
        ("scheduled", "2"),
    }
    assert result.objective == 40 + 1 + 2 + 30 + 5000


def test_with_no_other_platform_the_train_is_cancelled():
    result = reschedule(stopping(traffic=list(run("9", "CM", "08:18", "2"))), FAILURE)
    assert (cancelled(result), conflicts(result)) == ({"101-M"}, [])


def test_a_unit_that_has_reached_the_platform_stays_coupled_when_the_crowd_goes():
    first = reschedule(stopping(), Disruption(demand_changes=[CROWD]))
    coupling = move(first, "couple", "101-M")
    before, after = (reschedule(stopping(), Disruption(now=coupling.start + s), plan=first) for s in (0, 1))
    assert move(before, "couple", "101-M") is None
    assert move(after, "couple", "101-M") == evolve(coupling, settled=True, compulsory=True)


def test_if_its_train_no_longer_runs_someone_is_told_to_take_it_back():
    first = reschedule(stopping(), Disruption(demand_changes=[CROWD]))
    blockage = Blockage(between=("M", "B"), start="08:18", end="09:00")
    update = reschedule(
        stopping(), Disruption(demand_changes=[CROWD], blockages=[blockage], now="08:18"), plan=first
    )
    [action] = (action for action in list_actions(stopping(), update) if action.needs_person)
    assert (action.kind, action.train) == ("take back", "101") and "platform 1" in action.text


def test_a_closed_yard_makes_no_conflict_of_a_fetch_that_is_over():
    instance = hub(list(run("102", "MA", "08:47", "2")), yards="8")
    result = reschedule(
        instance, Disruption(closures=[Closure(station="M", yard="8", start="08:45", end="10:00")])
    )
    assert (result.objective, move(result, "couple", "102-M").status) == (20, "assumed")


@pytest.fixture(scope="module")
def day():
    return load_instance(DATA / "ns-day")


def solved(day, name, **options):
    return reschedule(day, load_disruption(DATA.parent / "faults" / "day" / f"{name}.toml"), **options)


@needs_data
def test_a_unit_swap_on_the_real_day(day):
    result = solved(day, "unit-swap")
    parking, fetch = move(result, "uncouple", "3000-021-Asa"), move(result, "couple", "3000-021-Ut")
    assert (conflicts(result), cancelled(result)) == ([], set())
    assert parking.status == fetch.status == "scheduled" and parking.platform != fetch.platform


@needs_data
def test_a_closed_yard_track_on_the_real_day(day):
    assert conflicts(solved(day, "false-conflict")) == []


@needs_data
def test_no_move_vanishes_in_five_updates_of_the_real_day(day):
    """It holds for any plan, so the search gets no time."""
    plan, begun = day.plan, 0
    for step in range(5):
        update = solved(day, f"vanished-move/{step}", plan=plan, time_limit_s=0).plan
        assert rewritten(day, plan, update) == []
        plan, begun = update, sum(each.settled for each in update.moves)
    assert begun

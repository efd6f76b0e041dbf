"""Blockages that are reported late, and entries that an update leaves out."""

import pytest
from attrs import evolve

from recouple.domain import Blockage, Delay, Disruption, Failure, parse_time
from recouple.engine import reschedule

from support.random_physical import physical_day
from support.small_railway import move, small_railway

BOTH_RULES = pytest.mark.parametrize("rules", ["physical", "zhu_2022"])


def solve(*, plan=None, rules="physical", **entries):
    instance = small_railway(settings={"reschedule.rules": rules})
    return reschedule(instance, Disruption(**entries), plan=plan, threads=1)


def blockage(start, end, between=("M", "B")):
    return Blockage(between=between, start=start, end=end)


@BOTH_RULES
def test_a_train_that_was_due_to_leave_since_the_start_did_not(rules):
    result = solve(blockages=[blockage("08:21", "08:50")], now="08:30", rules=rules)
    assert result.plan.blocked == {"101-M"}
    assert any("101 is taken not to have left M at 08:22" in note for note in result.notes)


def test_the_train_that_stayed_is_parked_now_and_not_when_it_arrived():
    result = solve(blockages=[blockage("08:21", "08:50")], now="08:30")
    assert move(result, "uncouple", "101-A").time == parse_time("08:30")
    assert not any(alert.kind in ("caught", "held") for alert in result.plan.alerts)


def test_trips_whose_units_never_came_did_not_run_either():
    result = solve(blockages=[blockage("08:21", "08:50")], now="09:05")
    assert result.plan.blocked == {"101-M", "102-B"}
    assert any("102 is taken not to have left B at 09:00, since its units" in note for note in result.notes)
    assert result.plan.compositions["102-M"] == ("U",)


def test_a_train_that_was_fetched_for_nothing_needs_a_person():
    result = solve(plan=solve(now="07:00"), blockages=[blockage("07:55", "08:10", ("A", "M"))], now="08:05")
    assert [(a.kind, a.trip) for a in result.plan.alerts] == [("take_back", "101-A")]


def test_a_blockage_that_is_extended_after_its_end_has_kept_trains_since():
    first = solve(blockages=[blockage("08:05", "08:15")])
    assert not first.plan.blocked
    assert solve(plan=first, blockages=[blockage("08:05", "08:50")], now="08:30").plan.blocked == {"101-M"}


def test_an_update_says_which_entries_it_lifts():
    entries = {"blockages": [blockage("08:10", "09:10")], "delays": [Delay(train="202", minutes=3)]}
    first, failure = solve(**entries), Failure(time="08:15", unit="U-002")
    lifted = [n for n in solve(plan=first, failures=[failure]).notes if "lifts" in n]
    assert ["blockage M - B until 09:10" in lifted[0], "delay of train 202" in lifted[1]] == [True, True]
    assert not any("lifts" in n for n in solve(plan=first, failures=[failure], **entries).notes)
    assert not any("lifts" in n for n in solve(plan=first, now="10:00").notes)


@pytest.mark.parametrize("seed", range(12))
def test_any_late_report_ends_with_a_verified_plan(seed):
    instance, _ = physical_day(seed)
    leg = instance.trips[seed % len(instance.trips)]
    late = Disruption(
        blockages=[blockage(leg.departure - 60, leg.departure + 5400, (leg.origin, leg.destination))]
    )
    for minutes in 5, 20, 70:
        result = reschedule(instance, evolve(late, now=leg.departure + minutes * 60), threads=1)
        assert leg.id in result.plan.blocked

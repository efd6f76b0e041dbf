"""`verify` rejects a result that breaks any one rule of a mixed fleet.

Each result is made without the rule, and then judged on an instance or with settings that have it.
"""

import re
from functools import cache

import pytest
from attrs import evolve

from recouple.domain import Disruption, Reallocation, StockTarget, UnitType
from recouple.engine import plan_day, reschedule, verify

from support.edited_results import Case
from support.small_railway import small_railway, with_trip

V = UnitType(name="V", family="U", carriages=1, seats=100, count=2, length_m=25)


@cache
def planned():
    """Each train is a U and a V. None turns: its units go to stock, and leave again after 18 minutes."""
    day = small_railway()
    day = evolve(
        day,
        unit_types=[evolve(day.unit_types[0], count=2), V],
        trips=[evolve(trip, demand=200) for trip in day.trips],
        connections=[link for link in day.connections if not link.reverses],
        stock_targets=[StockTarget(station=at, type=name, opening=1) for at in "AB" for name in "UV"],
        plan=None,
    )
    return Case(day, plan_day(day))


@cache
def rescheduled(now="08:30"):
    case = planned()
    return Case(case.instance, reschedule(case.instance, Disruption(now=now), plan=case.result))


def slow(minutes):
    return [Reallocation(station="B", type="V", minutes=minutes)]


def costing(instance):
    return evolve(instance, unit_types=[evolve(unit, km_cost=0.5) for unit in instance.unit_types])


NO_V_AT_A = [StockTarget(station="A", type="V", most_opening=0)]
OF_BOTH = [
    ("composition", "102-B has V, where only U may run", lambda c: c.on(with_trip, "102-B", types=("U",))),
    ("composition", "is not among the allowed", lambda c: c.on(allowed_compositions=["U", "V", "U+U"])),
    ("composition", "has 2 units, where 1 are allowed", lambda c: c.setting("composition.max_units", 1)),
    ("stock", "B has no V left in stock to couple at 09:00", lambda c: c.on(reallocations=slow(19))),
    ("duty", "V-00. is coupled to 102-B at B, 09:00, but is not in", lambda c: c.on(reallocations=slow(19))),
    ("term", "running_cost costs 80.00, and is not listed", lambda c: c.on(costing)),
    ("cancelled", "102-B is given as an empty run", lambda c: c.planning(optional=frozenset({"102-B"}))),
]
OF_A_DAY_PLAN = [
    ("stock-target", "A opens with 1 V, where 0 is the most", lambda c: c.on(stock_targets=NO_V_AT_A)),
    ("term", "extra_unit costs 7.00", lambda c: c.on(stock_targets=NO_V_AT_A).setting("plan.extra_unit", 7)),
    ("cancelled", "102-M has no units", lambda c: c.running("102-M")),
]
CASES = [(planned, *row) for row in OF_BOTH + OF_A_DAY_PLAN] + [(rescheduled, *row) for row in OF_BOTH]


def violations(case):
    return verify(case.instance, case.result)


@pytest.mark.parametrize(("make", "rule", "message", "mutate"), CASES, ids=[case[2] for case in CASES])
def test_a_broken_rule_is_named(make, rule, message, mutate):
    found = violations(mutate(make()))
    assert any(each.rule == rule and re.search(message, each.message) for each in found), found


@pytest.mark.parametrize("make", [planned, rescheduled])
def test_rules_that_are_just_kept_pass(make):
    case = make().on(reallocations=slow(18), allowed_compositions=["U+V"]).setting("composition.max_units", 2)
    limit = StockTarget(station="A", type="V", most_opening=1)
    assert violations(case.on(with_trip, "102-B", types=("U", "V")).on(stock_targets=[limit])) == []


def test_trips_that_have_left_are_not_held_to_the_limits():
    case = rescheduled("09:30").on(allowed_compositions=["U"], stock_targets=NO_V_AT_A)
    assert violations(case.on(with_trip, "102-B", types=("U",)).setting("composition.max_units", 1)) == []

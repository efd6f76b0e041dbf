"""The benchmark's days are only a fair test if their hidden plans are valid, and leave no slack."""

import pytest
from attrs import evolve
from tight_days import tight_day

from recouple.composition import with_duties
from recouple.domain import Result
from recouple.engine import validate, verify

BOOKKEEPING = {"move", "term", "objective"}
"""A bare plan lists no moves and states no costs."""


def broken_rules(instance, plan):
    closing = {(target.station, target.type): target.closing for target in instance.stock_targets}
    result = Result(
        mode="plan", status="feasible", settings=instance.settings, plan=plan, closing_stock=closing
    )
    return {violation.rule for violation in verify(instance, result)} - BOOKKEEPING


@pytest.mark.parametrize(("seed", "trips"), [(0, 60), (1, 200), (2, 200), (3, 1000)])
def test_the_hidden_plan_is_valid(seed, trips):
    instance, hidden = tight_day(seed, trips)
    assert instance.plan is None and validate(instance, plan=hidden).valid
    assert len(instance.trips) == pytest.approx(trips, rel=0.1)
    assert broken_rules(instance, with_duties(instance, hidden, instance.settings)) == set()


def test_there_is_no_spare_unit_and_seats_are_required():
    instance, hidden = tight_day(0, 200)
    plan = with_duties(instance, hidden, instance.settings)
    running = {unit for units in plan.units.values() for unit in units}
    assert len(running) == sum(unit_type.count for unit_type in instance.unit_types)
    crowded = evolve(instance, trips=[evolve(trip, demand=1.5 * trip.demand) for trip in instance.trips])
    assert broken_rules(crowded, plan) == {"seats"}

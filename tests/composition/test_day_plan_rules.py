"""The day plan's rules with answers worked out by hand, and the reasons given when there is no plan."""

import pytest
from attrs import evolve

from recouple.domain import Connection, Instance, Station, StockTarget, Trip, UnitType
from recouple.engine import plan_day

from support.small_railway import small_railway, with_station, with_trip

PLAIN = 8 * 20 + 4 * 50
"""One unit on each trip, and two trains that are each coupled and uncoupled once."""


def crowded(**settings):
    """101-M has 100 passengers more than one unit seats."""
    return with_trip(small_railway(settings=settings), "101-M", demand=200)


def why_not(instance, method="priced"):
    result = plan_day(instance, method=method, threads=1)
    assert (result.status, result.plan, result.objective) == ("infeasible", None, None)
    return " ".join(result.notes)


@pytest.mark.parametrize(
    ("settings", "objective"),
    [
        ({}, PLAIN + 100),
        ({"plan.shortage_km": 0.05}, PLAIN + 100 + 50),
        ({"plan.shunting_move": 7}, PLAIN + 100 + 4 * 7),
        ({"plan.max_shortage_share": 0.5}, PLAIN + 100),
        # A second unit runs all of 101 and 102, which is cheaper than leaving it at B.
        ({"plan.max_shortage_share": 0.4}, PLAIN + 4 * 20 + 2 * 50),
        ({"plan.seats_required": True}, PLAIN + 4 * 20 + 2 * 50),
        ({"plan.max_shortage_hours": 33}, PLAIN + 4 * 20 + 2 * 50),
        ({"plan.max_shortage_km": 999}, PLAIN + 4 * 20 + 2 * 50),
        ({"plan.seats_required": True, "plan.max_carriage_km": 200}, PLAIN + 2 * 20 + 2 * 50 + 2 * 50),
    ],
)
def test_weights_and_limits(settings, objective):
    assert plan_day(crowded(**settings), threads=1).objective == pytest.approx(objective)


def test_first_class_passengers_do_not_sit_in_second_class():
    instance = small_railway(settings={"composition.first_class_factor": 2})
    assert plan_day(with_trip(instance, "101-M", demand=0, demand_first=10)).objective == pytest.approx(
        PLAIN + 20
    )


def test_only_the_units_that_run_are_paid_for():
    instance = small_railway(settings={"plan.unit_cost": 10})
    result = plan_day(evolve(instance, unit_types=[evolve(instance.unit_types[0], cost=3)]))
    assert result.objective == pytest.approx(PLAIN + 2 * 3 * 10)
    assert sum(result.plan.opening_stock.values()) == 2


def test_prescribed_stock():
    targets = [StockTarget(station="M", type="U", opening=2), StockTarget(station="B", type="U", closing=2)]
    result = plan_day(small_railway(stock_targets=targets))
    assert result.plan.opening_stock == {("A", "U"): 1, ("B", "U"): 2, ("M", "U"): 2}


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_a_fleet_that_is_too_small_is_named_with_the_time(method):
    trips = [
        Trip(
            id=f"t{n}",
            train=f"t{n}",
            line="1",
            origin="A",
            departure=time,
            destination="B",
            arrival="09:00",
            km=9,
        )
        for n, time in enumerate(["07:40", "07:50", "08:00", "08:10"])
    ]
    instance = Instance(
        unit_types=[UnitType(name="VIRM", carriages=4, seats=400, count=1)],
        stations=[Station(code="A"), Station(code="B")],
        trips=trips,
    )
    assert "VIRM is 3 units short at 08:10" in why_not(instance, method)


def test_a_trip_that_no_composition_can_seat_is_named():
    instance = with_trip(crowded(**{"plan.seats_required": True}), "101-M", max_carriages=2)
    assert "No composition can seat trip 101-M" in why_not(instance)


def test_a_trip_that_no_unit_fits_is_named():
    assert "trip 101-M" in why_not(with_trip(small_railway(), "101-M", max_length_m=40))


def test_trips_whose_needs_clash_are_named():
    instance = with_trip(crowded(**{"plan.seats_required": True}), "101-A", max_carriages=2)
    assert "101-A to 101-M" in why_not(instance)


@pytest.mark.parametrize(("key", "limit"), [("plan.max_carriage_km", 159), ("plan.max_shunting_moves", 3)])
def test_a_limit_that_cannot_be_kept_is_named(key, limit):
    reason = why_not(small_railway(settings={key: limit}))
    assert key in reason
    assert "misses it by 1." in reason


def test_storage_that_is_too_small_is_named():
    reason = why_not(with_station(small_railway(), "B", storage_carriages=1))
    assert "storage" in reason
    assert " B" in reason


def test_a_day_that_cannot_be_cyclic_says_so():
    instance = small_railway(settings={"plan.cyclic": True})
    one_way = evolve(
        instance,
        trips=instance.trips[:2],
        connections=[Connection(from_trip="101-A", to_trip="101-M")],
        plan=None,
    )
    assert "plan.cyclic" in why_not(one_way)

"""The rules of a mixed fleet: worked cases, and both methods against trying every plan.

The cases are on the small railway with a second type. V couples with U and has as many seats, but has
one carriage, so on one trip it costs 10 where U costs 20.
"""

import pytest
from attrs import evolve

from recouple.domain import (
    DemandChange,
    Disruption,
    Failure,
    Instance,
    Reallocation,
    StockTarget,
    UnitType,
)
from recouple.engine import plan_day, reschedule, verify
from recouple.instances import load_result, save_result

from support.exhaustive import Search
from support.fleet_rules import RULES, railway_with_empty_runs, with_fleet_rules
from support.random_instances import random_day, random_updates
from support.small_railway import small_railway, with_trip

both_methods = pytest.mark.parametrize("method", ["priced", "direct"])
V = UnitType(name="V", family="U", carriages=1, seats=100, count=5, length_m=25)
FIRST_SET = "101-A", "101-M", "102-B", "102-M"
FREE_MOVES = {"plan.coupled_unit": 1, "plan.uncoupled_unit": 0}


def mixed(*, km_cost=0, demand=100, **changes):
    day = small_railway(**changes)
    trips = [evolve(trip, demand=demand) for trip in day.trips]
    return evolve(day, unit_types=[*day.unit_types, evolve(V, km_cost=km_cost)], trips=trips, plan=None)


def used(result, trips=None):
    return {"+".join(units) for trip, units in result.plan.compositions.items() if trip in (trips or [trip])}


@both_methods
def test_a_running_cost_can_outweigh_carriages(method):
    assert "running_cost" not in plan_day(mixed(), method=method).terms
    cheap = plan_day(mixed(km_cost=0.9), method=method)
    assert used(cheap) == {"V"} and cheap.terms["running_cost"].cost == pytest.approx(8 * 10 * 0.9)
    dear = plan_day(mixed(km_cost=0.9), method=method, settings={"plan.running_cost": 2})
    assert used(dear) == {"U"} and dear.terms["running_cost"].amount == 0
    again = reschedule(mixed(km_cost=0.9), Disruption(now="07:00"), plan=cheap, method=method)
    assert again.objective == pytest.approx(80 + 72)


@both_methods
def test_a_trip_bars_one_type_of_a_family(method):
    result = plan_day(with_trip(mixed(), "102-M", types=("U",)), method=method)
    assert used(result, FIRST_SET) == {"U"} and used(result) == {"U", "V"}


@both_methods
def test_the_most_units_and_the_allowed_compositions(method):
    crowded = mixed(demand=300)
    assert used(plan_day(crowded, method=method, settings={"composition.max_units": 2})) == {"V+V"}
    listed = evolve(crowded, allowed_compositions=["U+V", "V"])
    assert used(plan_day(listed, method=method)) == {"U+V", "V+U"}


@both_methods
def test_limits_bind_only_trips_that_have_not_left(method):
    day = mixed(demand=200)
    planned = plan_day(day)
    for instance, settings in (
        (day, {"composition.max_units": 1}),
        (evolve(day, allowed_compositions="V"), {}),
    ):
        result = reschedule(instance, Disruption(now="08:30"), plan=planned, settings=settings, method=method)
        assert [result.plan.compositions[trip] for trip in FIRST_SET] == [("V", "V")] * 2 + [("V",)] * 2


def through_stock(**minutes):
    """No train turns, and the next one leaves 18 minutes after an arrival."""
    day = mixed()
    return evolve(
        day,
        unit_types=[evolve(unit, count=2) for unit in day.unit_types],
        connections=[link for link in day.connections if not link.reverses],
        reallocations=[
            Reallocation(station=at, type=name, minutes=n) for name, n in minutes.items() for at in "AB"
        ],
    )


@both_methods
def test_a_type_has_its_own_reallocation_time(method):
    assert used(plan_day(through_stock(V=18), method=method)) == {"V"}
    slow = plan_day(through_stock(V=19), method=method)
    assert slow.terms["carriage_km"].amount == 4 * 10 + 4 * 20
    only_v = evolve(through_stock(V=19), allowed_compositions=["V"])
    assert plan_day(only_v, method=method).status == "infeasible"


@both_methods
def test_more_than_the_most_opening_stock_has_a_price(method):
    day = evolve(mixed(), stock_targets=[StockTarget(station="A", type="V", most_opening=0)])
    hard = plan_day(day, method=method)
    assert used(hard, FIRST_SET) == {"U"} and "extra_unit" not in hard.terms
    assert ("A", "V") not in hard.plan.opening_stock
    for price, first_set, extra in (39, "V", 1), (41, "U", 0):
        result = plan_day(day, method=method, settings={"plan.extra_unit": price})
        assert used(result, FIRST_SET) == {first_set} and result.terms["extra_unit"].amount == extra
    none_left = evolve(day, unit_types=[day.unit_types[0], evolve(V, count=0)])
    assert used(plan_day(none_left, method=method, settings={"plan.extra_unit": 0})) == {"U"}


@both_methods
def test_an_optional_run_is_used_only_where_it_helps(method, tmp_path):
    day = railway_with_empty_runs()
    result = plan_day(day, method=method)
    statuses = {row["trip"]: row["status"] for row in result.tables()["compositions"]}
    assert [statuses[trip] for trip in ("to-A", "to-B", "late")] == ["unused", "empty_run", "unused"]
    assert result.terms["carriage_km"].amount == 8 * 20 + 40
    stored = load_result(save_result(result, tmp_path / "out"))
    assert stored == result and verify(day, stored) == []


@both_methods
@pytest.mark.parametrize("rules", ["physical", "zhu_2022"])
def test_a_reschedule_takes_up_an_optional_run_and_cancels_none(method, rules):
    day = railway_with_empty_runs()
    planned, options = plan_day(day), {"method": method, "settings": {"reschedule.rules": rules}}
    crowd = DemandChange(between=["M", "A"], start="05:00", end="07:00", extra=500)
    calm = reschedule(day, Disruption(demand_changes=[crowd]), plan=planned, **options)
    assert calm.plan.compositions == planned.plan.compositions and calm.objective == 200
    failure = Failure(trip="101-A", time="08:05")
    result = reschedule(day, Disruption(failures=[failure]), plan=planned, **options)
    assert result.plan.compositions["late"] == ("U",) and result.terms["changed_trip"].amount == 1
    assert result.terms["cancelled_trip"].amount == 0


def test_turns_are_derived_between_trips_that_share_a_type():
    day = with_trip(with_trip(mixed(), "101-M", types=("U",)), "102-B", types=("V",))
    derived = Instance(unit_types=day.unit_types, stations=day.stations, trips=day.trips)
    assert {link.from_trip for link in derived.connections if link.reverses} == {"201-M"}


def is_optimum(result, optimum):
    if optimum is None:
        return result.status == "infeasible"
    return result.status == "optimal" and result.objective == pytest.approx(optimum)


def tiny_day(seed, rules):
    if "optional" in rules:
        size = {"shuttles": 1, "forks": 0, "max_carriages": 7}
    elif seed % 3:
        size = {"shuttles": 2, "forks": 0, "max_carriages": 7}
    else:
        size = {"shuttles": 0, "forks": 1, "max_carriages": 9}
    return with_fleet_rules(seed, random_day(f"fleet {seed}", trains=2, families=1, **size), rules)


def drawn_rules(seed):
    return RULES[seed % 8], RULES[(seed // 2 + 3) % 7]


@pytest.mark.parametrize("seed", range(24))
def test_a_day_plan_against_exhaustive_search(seed):
    day = tiny_day(seed, drawn_rules(seed))
    optimum = Search(day).optimum()
    for method in "priced", "direct":
        assert is_optimum(plan_day(day, method=method, threads=1), optimum)


@pytest.mark.parametrize("seed", range(16))
def test_a_reschedule_against_exhaustive_search(seed):
    """Every other plan in force was made before the rules were, and may break them."""
    for attempt in range(seed, 1000, 48):
        day = tiny_day(attempt, drawn_rules(seed))
        earlier = evolve(day, allowed_compositions=(), trips=[evolve(trip, types=()) for trip in day.trips])
        if plan := plan_day(earlier if seed % 2 else day, threads=1).plan:
            break
    results = list(random_updates(seed, evolve(day, plan=plan), 2, basic=True))
    assert results
    for priced in results:
        disruption, in_force = priced.plan.disruption, evolve(day, plan=priced.previous)
        optimum = Search(in_force, "basic", disruption).optimum()
        assert is_optimum(priced, optimum)
        assert is_optimum(reschedule(in_force, disruption, basic=True, method="direct", threads=1), optimum)


@pytest.mark.parametrize("seed", range(6))
def test_the_methods_agree_by_the_physical_rules(seed):
    rules = [rule for rule in RULES if rule not in ("most_opening", "optional", RULES[seed])]
    for attempt in range(seed, 1000, 6):
        day = with_fleet_rules(attempt, random_day(f"fleet {attempt}", layout=True), rules)
        if plan := plan_day(day, threads=1).plan:
            break
    for priced in random_updates(seed, evolve(day, plan=plan), 2):
        direct = reschedule(day, priced.plan.disruption, plan=priced.previous, method="direct", threads=1)
        assert direct.objective == pytest.approx(priced.objective, rel=2e-4)

"""Properties of solves on seeded random days. Every solve here also passes through the verifier."""

from itertools import pairwise
from random import Random
from threading import Event

import pytest
from attrs import evolve

from recouple.domain import Disruption, SolverError
from recouple.engine import plan_day, reschedule, verify

from support.random_instances import KINDS, random_day, random_disruption, random_instance, random_updates


def station_options(seed):
    return {"layout": seed % 3 > 0, "drivers": seed % 4 == 1}


@pytest.mark.parametrize("seed", range(20))
def test_priced_equals_direct_for_a_day_plan(seed):
    day = random_day(seed, plan_rules=seed % 3 > 0, drivers=seed % 5 == 0)
    priced, direct = (plan_day(day, method=method, threads=1) for method in ("priced", "direct"))
    assert priced.status == direct.status
    if priced.status == "optimal":
        assert priced.objective == pytest.approx(direct.objective, rel=1e-4)
    else:
        assert priced.status == "infeasible" and priced.notes


@pytest.mark.parametrize("seed", range(20))
def test_priced_equals_direct_through_a_chain_of_updates(seed):
    instance = random_instance(seed, **station_options(seed))
    results = list(random_updates(seed, instance, 3))
    assert results
    for priced in results:
        direct = reschedule(
            instance, priced.plan.disruption, plan=priced.previous, method="direct", threads=1
        )
        assert priced.status == direct.status == "optimal"
        assert priced.objective == pytest.approx(direct.objective, rel=1e-4)


@pytest.mark.parametrize("seed", range(20))
def test_a_reschedule_has_a_plan_with_no_time_at_all(seed):
    instance = random_instance(seed, **station_options(seed))
    for best in random_updates(seed, instance, 2):
        rushed = reschedule(instance, best.plan.disruption, plan=best.previous, time_limit_s=0, threads=1)
        assert rushed.status in ("feasible", "optimal")
        assert verify(instance, rushed) == []
        assert rushed.bound - 1e-6 <= best.objective <= rushed.objective + 1e-6


@pytest.mark.parametrize("seed", range(6))
def test_the_same_input_gives_the_same_plan(seed):
    plans = []
    for threads in 1, 2:
        instance = random_instance(seed, **station_options(seed))
        plans.append(reschedule(instance, random_disruption(seed, instance, entries=2), threads=threads).plan)
    assert plans[0] == plans[1]


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_rows_does_not_change_the_cost(seed):
    instance, random = random_instance(seed, **station_options(seed)), Random(seed)
    tables = {name: getattr(instance, name) for name in ("trips", "connections", "sections", "traffic")}
    shuffled = evolve(instance, **{name: random.sample(rows, len(rows)) for name, rows in tables.items()})
    disruption = random_disruption(seed, instance, entries=2)
    one, other = (reschedule(each, disruption, threads=1) for each in (instance, shuffled))
    assert one.objective == pytest.approx(other.objective)
    assert set(one.plan.connections) == set(other.plan.connections)


@pytest.mark.parametrize("seed", range(15))
def test_units_keep_their_duties_where_the_compositions_allow(seed):
    instance = random_instance(seed)
    now = sorted(trip.departure for trip in instance.trips)[seed % 5]
    stay_put = {"reschedule.changed_trip": 1e6}
    result = reschedule(instance, Disruption(now=now), settings=stay_put, threads=1)
    assert result.plan.compositions == instance.plan.compositions
    assert result.plan.units == instance.plan.units


def test_the_callback_gets_ever_better_verified_plans():
    improvements = 0
    for seed in range(15):
        instance, seen = random_instance(seed, layout=True), []
        disruption = random_disruption(seed, instance, kinds=KINDS[:2], entries=2)
        result = reschedule(instance, disruption, on_plan=seen.append, threads=1)
        assert all(verify(instance, each) == [] for each in seen)
        assert all(later.objective < earlier.objective for earlier, later in pairwise(seen))
        assert seen[-1].objective == pytest.approx(result.objective)
        improvements += len(seen) - 1
    assert improvements


def test_a_cancel_returns_the_best_plan_so_far():
    cut_short = 0
    for seed in range(15):
        instance, seen, cancel = random_instance(seed, layout=True), [], Event()
        disruption = random_disruption(seed, instance)

        def stop(result, seen=seen, cancel=cancel):
            seen.append(result)
            cancel.set()

        result = reschedule(instance, disruption, on_plan=stop, cancel=cancel, threads=1)
        assert verify(instance, result) == []
        assert result.objective == min(each.objective for each in seen)
        cut_short += result.status == "feasible"
    assert cut_short


@pytest.mark.parametrize("method", ["priced", "direct"])
@pytest.mark.parametrize("seed", range(2))
def test_gurobi_agrees_with_highs(seed, method):
    pytest.importorskip("gurobipy")
    instance = random_instance(seed, shuttles=2, max_carriages=8, **station_options(seed))
    disruption = random_disruption(seed, instance, entries=2)
    options = {"method": method, "threads": 1}
    for solve in (
        lambda **more: plan_day(instance, **more),
        lambda **more: reschedule(instance, disruption, **more),
    ):
        highs, gurobi = solve(solver="highs", **options), solve(solver="gurobi", **options)
        assert (gurobi.status, gurobi.solver) == ("optimal", "gurobi")
        assert gurobi.objective == pytest.approx(highs.objective, rel=1e-4)


def test_gurobi_explains_its_licence_limit():
    gurobipy = pytest.importorskip("gurobipy")
    with gurobipy.Env(params={"OutputFlag": 0}) as env, gurobipy.Model(env=env) as model:
        model.addVars(2001)
        try:
            model.optimize()
        except gurobipy.GurobiError:
            pass
        else:
            pytest.skip("this Gurobi licence has no size limit")
    day = random_day(
        0, shuttles=30, trains=4, forks=0, families=1, limits=False, storage=False, max_carriages=12
    )
    with pytest.raises(SolverError, match=r"licen[cs]e"):
        plan_day(day, solver="gurobi", method="direct", threads=1)


def test_continuity_goes_by_the_side_on_which_a_unit_was_really_coupled():
    """Train 102 has left with a second unit of its type in front, so its rear one may not come off."""
    instance = random_instance(1031)
    result = next(random_updates(1031, instance, 1, settings={"reschedule.rules": "zhu_2022"}))
    units = result.plan.units
    assert (
        instance.settings.composition.continuity and result.plan.now > instance.trip_by_id["102-B"].departure
    )
    assert units["102-B"][1:] == units["102-D"] and (
        not units["102-M"] or units["102-D"][0] in units["102-M"]
    )

"""Both methods, and the loop around them, against trying every plan by the released rules."""

from collections import Counter
from random import Random

import pytest
from attrs import evolve

from recouple.composition import disrupted_timetable
from recouple.domain import Blockage, Connection, DemandChange, Disruption, Plan
from recouple.engine import plan_day, reschedule

from support.exhaustive import Search
from support.random_instances import (
    MINUTE,
    MORNING,
    random_day,
    random_disruption,
    random_instance,
    random_updates,
)
from support.station_cases import built_in_check

SIZES = {"shuttles": {"shuttles": 2, "trains": 2, "forks": 0}, "fork": {"shuttles": 0, "forks": 1}}
METHODS = "priced", "direct"


def tiny(size, continuity):
    return {**SIZES[size], "max_carriages": 7 if size == "shuttles" else 9, "continuity": continuity}


def is_optimum(result, optimum):
    if optimum is None:
        return result.status == "infeasible"
    return result.status == "optimal" and result.objective == pytest.approx(optimum)


@pytest.mark.parametrize("continuity", [False, True])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", range(10))
def test_day_plan(seed, size, continuity):
    day = random_day(seed + 10 * continuity, plan_rules=seed % 2, **tiny(size, continuity))
    optimum = Search(day).optimum()
    for method in METHODS:
        assert is_optimum(plan_day(day, method=method, threads=1), optimum)


@pytest.mark.parametrize("continuity", [False, True])
@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", range(8))
def test_reschedule_and_update(seed, size, continuity):
    instance = random_instance(seed + 10 * continuity, **tiny(size, continuity))
    for priced in random_updates(seed, instance, 2, basic=True):
        disruption, in_force = priced.plan.disruption, evolve(instance, plan=priced.previous)
        optimum = Search(in_force, "basic", disruption).optimum()
        assert is_optimum(priced, optimum)
        assert is_optimum(reschedule(in_force, disruption, basic=True, method="direct", threads=1), optimum)


@pytest.mark.parametrize("branch", ["B", "C"])
@pytest.mark.parametrize("seed", range(8))
def test_a_blockage_cuts_one_branch(seed, branch):
    instance = random_instance(seed, **tiny("fork", seed % 2 == 1))
    disruption = Disruption(blockages=[Blockage(between=("M", branch), start=MORNING, end="12:00")])
    optimum = Search(instance, "basic", disruption).optimum()
    for method in METHODS:
        result = reschedule(instance, disruption, basic=True, method=method, threads=1)
        assert is_optimum(result, optimum)
        assert any(connection.position for connection in result.plan.connections)
        assert all(
            branch not in (instance.trip_by_id[t].origin, instance.trip_by_id[t].destination)
            for t in result.plan.compositions
        )


def busy_hub(seed, max_delay_min):
    """Four trains of one unit cross a hub that has spare units, just as a crowd appears."""
    day = random_day(
        seed, shuttles=4, trains=1, forks=0, families=1, limits=False, storage=False, layout=True
    )
    changes = {
        "reschedule.rules": "zhu_2022",
        "composition.max_carriages": 6,
        "reschedule.changed_trip": 100,
        "reschedule.off_balance_unit": 100,
        "station.point_time_min": 0.5,
        "station.shunt_latest_min": 7,
        "station.max_delay_min": max_delay_min,
    }
    # Trains come in pairs, one on each platform. All have left by now, so the hub is the one place to choose.
    random, now, trips = Random(seed), MORNING + MINUTE, []
    starts = {trip.train: trip for trip in reversed(day.trips)}
    for number, train in enumerate(starts):
        legs = [trip for trip in day.trips if trip.train == train and "M" in (trip.origin, trip.destination)]
        arrival = MORNING + (20 + number // 2 * random.randint(8, 14) + random.randint(0, 2)) * MINUTE
        departure, platform = arrival + random.randint(1, 3) * MINUTE, "12"[number % 2]
        starts[train] = evolve(legs[0], departure=MORNING, arrival=arrival, to_platform=platform)
        trips += [
            starts[train],
            evolve(legs[1], departure=departure, arrival=departure + 20 * MINUTE, from_platform=platform),
        ]
    stock = Counter((trip.origin, "S3") for trip in starts.values()) + Counter({("M", "S3"): 3})
    hub = day.layouts["M"]
    instance = evolve(
        day,
        trips=trips,
        connections=[
            Connection(from_trip=a.id, to_trip=b.id) for a, b in zip(trips[::2], trips[1::2], strict=True)
        ],
        layouts={
            "M": evolve(hub, edges=tuple(edge for edge in hub.edges if edge.track != "8" or seed % 4 == 0))
        },
        unit_types=[evolve(day.unit_types[0], count=8)],
        stations=[evolve(station, shunting="turns") for station in day.stations],
        settings=day.settings.updated(changes),
        plan=Plan(compositions={trip.id: ("S3",) for trip in trips}, opening_stock=stock),
    )
    crowd = DemandChange(between=("A", "M", "B", "C"), start=now, end="10:00", extra=100)
    blockages = random_disruption(seed, instance, now=now).blockages if seed % 3 == 0 else ()
    return instance, Disruption(demand_changes=[crowd], blockages=blockages)


def test_the_loop_against_every_set_of_moves_at_every_time():
    refusals = []
    for seed in range(30):
        instance, disruption = busy_hub(seed, 0)
        result = reschedule(instance, disruption, threads=1)
        search = Search(evolve(instance, plan=result.previous), "full", disruption)
        assert is_optimum(result, search.optimum(search.fit_without_delay)), seed
        refusals += result.refusals
    assert {1, 2} <= {len(refusal.moves) for refusal in refusals}


def test_the_loop_against_every_set_of_moves_with_delays():
    refused = retimed = 0
    for seed in range(30):
        instance, disruption = busy_hub(seed, 2)
        result = reschedule(instance, disruption, threads=1)
        timetable = disrupted_timetable(instance, disruption, result.previous, instance.settings, "full")

        def accepts(moves, timetable=timetable):
            return all(item.foreseen for item in built_in_check(timetable)(moves).feedback)

        search = Search(evolve(instance, plan=result.previous), "full", disruption)
        assert is_optimum(result, search.optimum(accepts)), seed
        refused, retimed = refused + len(result.refusals), retimed + len(result.plan.retimings)
    assert refused and retimed

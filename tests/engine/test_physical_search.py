"""Solves by the physical rules on seeded small stations. Every solve also passes through the verifier."""

from random import Random

import pytest
from attrs import evolve

from recouple.domain import Closure, Driver, Turn
from recouple.domain.timetable import trips_of
from recouple.engine import reschedule, verify
from recouple.instances import load_result, save_result

from support.edited_results import Case, damaged
from support.exhaustive_physical import PhysicalSearch
from support.random_physical import physical_updates
from support.small_stations import NOW, areas_by_yard, graph_routes, small_station, wrong_side


def solved_both_ways(instance, disruption):
    results = [reschedule(instance, disruption, method=method, threads=1) for method in ("priced", "direct")]
    optimum = PhysicalSearch(evolve(instance, plan=results[0].previous), disruption).optimum()
    for result in results:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4)), (
            instance.name
        )
    return results[0]


# These are quick to search. An overfull yard or a track that nothing fits takes seconds.
SEEDS = *range(2, 11), 13, 15, 16, 18


def test_the_loop_equals_exhaustive_search():
    results = [solved_both_ways(*small_station(seed)) for seed in SEEDS]
    moves = [move for result in results for move in result.plan.moves if move.checked]
    assert {move.status for move in moves} == {"scheduled", "conflict"}
    assert {move.side for move in moves} == {"front", "rear", ""}
    assert {turn.platform for result in results for turn in result.plan.turns} == {"1", "2", "3"}
    assert any(result.refusals for result in results)


def with_one_rule_broken(case):
    """Each copy comes with the rule that it breaks."""
    plan, layout = case.plan, case.instance.layouts["M"]
    routes = [*layout.routes, *graph_routes(layout)]
    for turn in (turn for turn in plan.turns if turn.status == "scheduled"):
        wait_min = (case.instance.trip_by_id[turn.other_trip].departure - turn.time) / 60
        yield "short-turn", case.setting("turning.longest_min", wait_min - 0.5)
        elsewhere = {(turn.other_trip, "departure"): "2" if turn.platform == "1" else "1"}
        places = (evolve(p, platform=elsewhere.get((p.trip, p.event), p.platform)) for p in plan.placements)
        yield "platform", case.planning(placements=tuple(places))
    for move in (move for move in plan.moves if move.status == "scheduled"):
        for area in set(areas_by_yard(routes).values()) - {move.area}:
            yield "area", case.moving(move.key, area=area)
        trips = case.instance.trip_by_id
        arrival, departure = (trips.get(trip) for trip in trips_of(move))
        if arrival and departure and arrival.arrival < move.platform_time < departure.departure:
            for route in routes:
                if route.yard and route.platform == move.platform and route.end not in ("", move.route[0]):
                    yield "end", case.moving(move.key, yard=route.yard, route=route.nodes)


def test_verify_rejects_a_solved_station_with_a_turn_platform_end_or_area_broken():
    seen = set()
    for seed in SEEDS:
        instance, disruption = small_station(seed)
        for rule, case in with_one_rule_broken(Case(instance, reschedule(instance, disruption, threads=1))):
            assert rule in {found.rule for found in verify(instance, case.result)}, seed
            seen.add(rule)
    assert seen == {"short-turn", "platform", "end", "area"}


@pytest.mark.parametrize("seed", [2, 8, 10])
def test_the_loop_equals_exhaustive_search_where_a_transfer_pays(seed):
    assert solved_both_ways(*wrong_side(seed)).plan.transfers


@pytest.mark.parametrize("seed", [2, 3, 4, 5])
def test_each_update_of_a_chain_has_a_plan_with_no_time_at_all(seed):
    results = list(physical_updates(seed, 3))
    assert len(results) == 3
    for instance, best in results:
        rushed = reschedule(instance, best.plan.disruption, plan=best.previous, time_limit_s=0, threads=1)
        assert verify(instance, rushed) == []
        assert rushed.bound - 1e-6 <= best.objective
        if best.status == "optimal":
            assert best.objective <= rushed.objective * (1 + 1e-4)


def test_an_update_verifies_from_its_files_and_survives_any_damage(tmp_path):
    *_, (instance, result) = physical_updates(4, 2)
    save_result(result, tmp_path / "result")
    assert verify(instance, load_result(tmp_path / "result")) == []
    random = Random(0)
    plans = [damaged(random, result.plan) for _ in range(150)]
    assert sum(1 for plan in plans if verify(instance, evolve(result, plan=plan))) > len(plans) / 3


def crowded_station(seed):
    random, (instance, disruption) = Random(seed), small_station(seed, crowded=True, two_sides=seed % 3 == 0)
    changes = {
        "station.max_delay_min": random.choice([0, 1, 2, 3]),
        "station.point_time_min": random.choice([0.1, 0.5]),
        "reschedule.cut_short": random.random() < 0.3,
        "reschedule.empty_runs": random.random() < 0.15,
    }
    count = random.choice([0, 0, 0, 1, 2])
    drivers = [Driver(id=f"M{n}", station="M", start=NOW - 3600, end=NOW + 7200) for n in range(count)]
    return evolve(instance, drivers=drivers, settings=instance.settings.updated(changes)), disruption


@pytest.mark.parametrize("seed", [300, 337])
def test_the_best_plan_may_differ_from_an_accepted_one_only_in_its_transfers(seed):
    instance, disruption = crowded_station(seed)
    priced, direct = (reschedule(instance, disruption, method=m, threads=1) for m in ("priced", "direct"))
    assert (priced.status, priced.objective) == ("optimal", pytest.approx(direct.objective))


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_two_full_areas_may_swap_units_for_a_coupling(method):
    instance, disruption = crowded_station(125)
    first = reschedule(instance, disruption, threads=1)
    closure = Closure(station="M", platform="2", start=NOW + 960, end=NOW + 1740)
    update = evolve(
        disruption, now=NOW + 840, closures=[closure], turns=[Turn(arrival="101-A", departure="102-M")]
    )
    result = reschedule(instance, update, plan=first, method=method, threads=1)
    one, other = result.plan.transfers
    assert (one.start, one.from_area, one.to_area) == (other.start, other.to_area, other.from_area)
    assert (result.status, result.objective) == ("optimal", pytest.approx(30_019_661.2))

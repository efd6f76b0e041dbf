"""Solves by the physical rules on seeded small stations. Every solve also passes through the verifier."""

from random import Random

import pytest
from attrs import evolve

from recouple.engine import reschedule, verify
from recouple.instances import load_result, save_result

from support.edited_results import damaged
from support.exhaustive_physical import PhysicalSearch
from support.random_physical import physical_updates
from support.small_stations import small_station, wrong_side


def solved_both_ways(instance, disruption):
    results = [reschedule(instance, disruption, method=method, threads=1) for method in ("priced", "direct")]
    optimum = PhysicalSearch(evolve(instance, plan=results[0].previous), disruption).optimum()
    for result in results:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4)), (
            instance.name
        )
    return results[0]


def test_the_loop_equals_exhaustive_search():
    # These are quick to search. An overfull yard or a track that nothing fits takes seconds.
    results = [solved_both_ways(*small_station(seed)) for seed in (*range(2, 11), 13, 15, 16, 18)]
    moves = [move for result in results for move in result.plan.moves if move.checked]
    assert {move.status for move in moves} == {"scheduled", "conflict"}
    assert {move.side for move in moves} == {"front", "rear", ""}
    assert {turn.platform for result in results for turn in result.plan.turns} == {"1", "2", "3"}
    assert any(result.refusals for result in results)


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

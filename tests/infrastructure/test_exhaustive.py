"""The station check, with and without drivers, against trying every timing."""

from collections import Counter
from itertools import combinations

import pytest

from recouple.infrastructure.timing import clusters
from recouple.solvers import Solver

from support.station_cases import Exhaustive, built_in_check, tiny_station


def compare(timetable, solver="highs"):
    """Puts every set of optional moves to the check. Returns how often each kind of answer came."""
    judge, seen = Exhaustive(timetable), Counter()
    moves = sorted(timetable.possible_moves.values(), key=lambda move: (move.time, move.trip))
    compulsory, optional, kept = (
        [m for m in moves if m.compulsory],
        [m for m in moves if not m.compulsory],
        [],
    )
    for move in compulsory:
        kept += [move] * (judge.least_delay([*kept, move]) is not None)
    plans = [plan for size in range(len(optional) + 1) for plan in combinations(optional, size)]
    least = {frozenset(plan): judge.least_delay([*kept, *plan]) for plan in plans}

    check = built_in_check(timetable, Solver(solver))
    for plan in reversed(plans):
        verdict = check([*compulsory, *plan])
        assert bool(verdict.feedback) == (least[frozenset(plan)] is None)
        for cut in verdict.feedback:
            for other, delay in least.items():
                weight = sum(w for move, w in zip(cut.moves, cut.weights, strict=True) if move in other)
                assert delay is None or weight <= cut.limit
            if not cut.foreseen:
                refused = frozenset(cut.moves)
                assert refused <= set(plan) and cut.reason
                assert all(least[refused - {move}] is not None for move in refused)
                seen["refused alone" if len(refused) == 1 else "refused together"] += 1
                seen["track and drivers"] += "when the track is free" in cut.reason
        if not verdict.feedback:
            assert {m.key for m in verdict.moves if m.status != "conflict"} == {m.key for m in (*kept, *plan)}
            assert len(verdict.moves) == len(compulsory) + len(plan)
            assert judge.delay_of(verdict) == least[frozenset(plan)]
            seen["delayed"] += bool(verdict.retimings)
            seen["conflict"] += len(kept) < len(compulsory)
    return +seen


@pytest.mark.parametrize("drivers", [False, True])
@pytest.mark.parametrize("by_milp", [False, True])
def test_the_check_equals_trying_every_timing(monkeypatch, drivers, by_milp):
    if by_milp:
        monkeypatch.setattr(clusters, "MAX_SEARCH_STEPS", 0)
    seen = sum(
        (compare(tiny_station(seed, drivers=drivers)) for seed in range(25 if by_milp else 50)), Counter()
    )
    assert {"refused alone", "refused together", "delayed", "conflict"} <= set(seen)
    assert "track and drivers" in seen or not drivers


@pytest.mark.parametrize("drivers", [False, True])
def test_the_search_for_any_timing_equals_trying_every_timing(monkeypatch, drivers):
    monkeypatch.setattr(clusters, "_BRIEFLY", clusters.MAX_SEARCH_STEPS + 1)
    seen = sum((compare(tiny_station(seed, drivers=drivers)) for seed in range(12)), Counter())
    assert {"refused alone", "refused together", "delayed"} <= set(seen)


def test_the_headway_milp_runs_on_gurobi(monkeypatch):
    pytest.importorskip("gurobipy")
    monkeypatch.setattr(clusters, "MAX_SEARCH_STEPS", 0)
    assert sum((compare(tiny_station(seed), "gurobi") for seed in range(5)), Counter())

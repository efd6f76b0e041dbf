"""Plans made by a greedy walk, and improved a piece at a time."""

import numpy as np
import pytest

from recouple.composition import CompositionModel, Draft, Effort, checked_walk
from recouple.composition.methods import hard_parts
from recouple.composition.methods.priced import search as priced
from recouple.engine import reschedule
from recouple.engine.api import prepared
from recouple.engine.checks import all_stations
from recouple.engine.proposers import Master
from recouple.infrastructure.station_check import refusal, scope_of
from recouple.solvers import Solver

from support.random_instances import random_disruption, random_instance
from support.small_stations import small_station


def blocked_day(seed):
    instance = random_instance(seed, shuttles=6, trains=4, limits=False, storage=False)
    return instance, random_disruption(seed, instance, entries=2)


@pytest.fixture(scope="module")
def cases():
    return [*map(blocked_day, range(8)), *map(small_station, range(2, 10))]


@pytest.fixture(scope="module")
def solved(cases):
    models = [CompositionModel(prepared(*case, None, False, {})) for case in cases]
    return [(model, model.solve(Solver())) for model in models]


def anything_fits(move, others):
    return True


def optional_moves(proposal):
    return [move for move in proposal.moves if not (move.compulsory or move.settled)]


def solved_without(model, move, effort=Effort.PROOF):
    exact = CompositionModel(model.graph)
    exact.forbid([refusal([move], "refused")])
    return exact.solve(Solver(), effort)


def makes(proposal, move):
    made = [m for m in proposal.moves if m.key == move.key and m.status != "conflict"]
    return any(map(scope_of(move).covers, made))


def test_a_walk_with_nothing_in_its_way_takes_the_arcs_of_its_guide(solved):
    for model, best in solved:
        assert np.array_equal(checked_walk(model, [], best, anything_fits)[0].arcs, best.arcs)
    assert sum(move.kind == "turn" for _, best in solved for move in best.moves) >= 5


def test_a_repaired_draft_keeps_the_feedback_and_is_mostly_the_optimum(solved):
    found = []
    for model, best in solved:
        for move in optional_moves(best)[:3]:
            if optimum := solved_without(model, move):
                repaired = Draft(model, best).repaired([refusal([move], "refused")], Solver(), 0)
                assert not makes(repaired, move) and repaired.objective >= optimum.objective - 1e-2
                assert all(
                    n <= repaired.opening_stock.get(pool, 0) for pool, n in repaired.flow.needed.items()
                )
                found.append(repaired.objective <= 1.01 * optimum.objective)
    assert len(found) >= 20 and sum(found) >= 0.7 * len(found)


def test_the_plainest_plan_is_improved_to_the_optimum_by_as_much_as_its_steps_say(solved):
    improved = 0
    for model, best in solved:
        plainest, _ = checked_walk(model, [], None, anything_fits)
        draft = Draft(model, plainest)
        gain = sum(draft.improve(Solver(), 1e-6, 1, 0))
        assert draft.proposal().objective == pytest.approx(plainest.objective - gain, abs=0.1)
        assert draft.proposal().objective == pytest.approx(best.objective, rel=0.01)
        improved += gain > 1
    assert improved >= 5


@pytest.mark.parametrize("limit", [(hard_parts, "_MANY_SPLIT_CHAINS"), (all_stations, "_MANY_CALLS")])
def test_a_search_that_improvises_first_reaches_the_same_optimum(monkeypatch, cases, limit):
    optima = [reschedule(*case, threads=1).objective for case in cases]
    monkeypatch.setattr(*limit, -1)
    monkeypatch.setattr(priced, "_HARD_CHAINS", -1)
    known, know = [], Master.know
    monkeypatch.setattr(Master, "know", lambda own, plan: known.append(own.improviser) or know(own, plan))
    for case, optimum in zip(cases, optima, strict=True):
        result = reschedule(*case, threads=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
    assert sum(map(bool, known)) >= 5


def test_a_walk_finds_a_way_round_any_refused_move_but_a_parking(solved):
    """A train that may not be parked can need a turn that the walk has given to another."""
    walked = 0
    for model, best in solved:
        for move in (move for move in optional_moves(best) if move.kind != "uncouple" or move.other_trip):
            if solved_without(model, move, Effort.ANY_PLAN):
                walk, _ = checked_walk(model, [refusal([move], "refused")], best, anything_fits)
                assert not makes(walk, move)
                walked += 1
    assert walked >= 30

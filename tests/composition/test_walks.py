"""Plans made by a greedy walk, and improved a few chains at a time."""

import numpy as np
import pytest

from recouple.composition import CompositionModel, Effort
from recouple.composition.methods.priced import neighbourhood_search as neighbourhoods
from recouple.composition.methods.priced import search as priced
from recouple.domain.timetable import trips_of
from recouple.engine import reschedule
from recouple.engine.api import prepared
from recouple.infrastructure.station_check import refusal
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


def test_a_walk_with_nothing_in_its_way_takes_the_arcs_of_its_guide(solved):
    for model, best in solved:
        assert np.array_equal(model.improvise([], guide=best).arcs, best.arcs)
    assert sum(move.kind == "turn" for _, best in solved for move in best.moves) >= 5


def test_a_mended_walk_keeps_the_feedback_and_lies_between_the_walk_and_the_optimum(solved):
    improved = 0
    for model, best in solved:
        for move in [move for move in best.moves if not (move.compulsory or move.settled)][:3]:
            feedback = [refusal([move], "refused")]
            exact = CompositionModel(model.graph)
            exact.forbid(feedback)
            optimum, walk = exact.solve(Solver()), model.improvise(feedback, guide=best)
            if not (optimum and walk):
                continue
            mended = model.improvise(feedback, guide=best, solver=Solver())
            assert optimum.objective - 1e-2 <= mended.objective <= walk.objective + 1e-2
            made = [m for m in mended.moves if m.key == move.key and m.status != "conflict"]
            assert not any(map(feedback[0].scopes[0].covers, made))
            assert all(need <= mended.opening_stock.get(pool, 0) for pool, need in mended.flow.needed.items())
            improved += mended.objective < walk.objective - 1
    assert improved >= 3


def test_no_coupling_takes_more_from_a_scarce_stock_than_the_guide_did(solved):
    def taken(proposal):
        return {trips_of(m): m.units for m in proposal.moves if m.kind == "couple"}

    held_back = 0
    for model, _ in solved:
        plainest = model.improvise([])
        types = [unit.name for unit in model.timetable.instance.unit_types]
        scarce = {(station.code, name) for station in model.timetable.instance.stations for name in types}
        for move in [move for move in plainest.moves if not (move.compulsory or move.settled)][:3]:
            feedback, before = [refusal([move], "refused")], taken(plainest)

            def takes_more(proposal, before=before):
                return any(len(units) > len(before.get(key, ())) for key, units in taken(proposal).items())

            free, held = (model.improvise(feedback, guide=plainest, scarce=s) for s in ((), scarce))
            assert not (held and takes_more(held))
            held_back += bool(held and free and takes_more(free))
    assert held_back


def test_hard_parts_start_from_a_walk_and_reach_the_same_optimum(monkeypatch, cases):
    optima = [reschedule(*case, threads=1).objective for case in cases]
    monkeypatch.setattr(priced, "_HARD_CHAINS", -1)
    monkeypatch.setattr(neighbourhoods, "_MORE_CHAINS", 3)
    walks, start_from = [], priced.PricedSearch.start_from
    monkeypatch.setattr(priced.PricedSearch, "start_from", lambda *given: walks.append(start_from(*given)))
    for case, optimum in zip(cases, optima, strict=True):
        result = reschedule(*case, threads=1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
        assert CompositionModel(prepared(*case, None, False, {})).solve(Solver(), Effort.ANY_PLAN)
    assert len(walks) >= 3


def test_a_walk_finds_a_way_round_any_refused_move_but_a_parking(solved):
    """A train that may not be parked can need a turn that the walk has given to another."""
    walked = 0
    for model, best in solved:
        optional = (move for move in best.moves if not (move.compulsory or move.settled))
        for move in (move for move in optional if move.kind != "uncouple" or move.other_trip):
            feedback, exact = [refusal([move], "refused")], CompositionModel(model.graph)
            exact.forbid(feedback)
            if exact.solve(Solver(), Effort.ANY_PLAN):
                assert model.improvise(feedback, guide=best), move
                walked += 1
    assert walked >= 30

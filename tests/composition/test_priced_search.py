"""The steps of the priced method that tiny days never reach, each against the direct model."""

import numpy as np
import pytest

from recouple.composition import CompositionModel, day_timetable
from recouple.composition.methods.priced import column_generation as relaxation
from recouple.composition.methods.priced import neighbourhood_search as neighbourhoods
from recouple.composition.methods.priced import restricted_mip as restricted
from recouple.composition.methods.priced import search as priced
from recouple.solvers import Solver

from support.random_instances import random_day


def busy_day(seed, **changes):
    day = random_day(
        seed, shuttles=9, trains=4, limits=False, storage=False, continuity=False, max_carriages=12
    )
    return day_timetable(day, day.settings.updated({"plan.shortage_hour": 60, "search.gap": 0, **changes}))


def solved(timetable, method):
    model = CompositionModel(timetable, method=method)
    return model, model.solve(Solver())


def spy_on(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def recorded(*arguments):
        kept = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
        calls.append((kept, original(*arguments)))
        return calls[-1][1]

    monkeypatch.setattr(owner, name, recorded)
    return calls


def assert_priced_equals_direct(timetable, took_the_step=lambda: True):
    """The direct model is slow, so it solves only the days on which the priced method took the step."""
    model, proposal = solved(timetable, "priced")
    if not took_the_step():
        return None
    _, best = solved(timetable, "direct")
    assert (proposal is None) == (best is None)
    if best:
        assert proposal.objective == pytest.approx(best.objective, rel=1e-7)
        assert model.bound == pytest.approx(best.objective, rel=1e-7)
    return best


def test_zero_half_cuts_remove_the_relaxed_solution_and_keep_the_best_plan(monkeypatch):
    calls, checked = spy_on(monkeypatch, priced, "zero_half_cuts"), 0
    for seed in range(8):
        calls.clear()
        best = assert_priced_equals_direct(busy_day(seed), lambda: any(cuts for _, cuts in calls))
        for (part, flow, side_values, _), cuts in calls if best else ():
            taken = np.isin(part.arcs, best.arcs)
            values = Solver().solve(part.program(np.flatnonzero(taken))).values[taken.sum() :]
            for cut in cuts:
                assert flow[cut.arcs].sum() + side_values[cut.variables].sum() < 0.96
                assert taken[cut.arcs].sum() + values[cut.variables].sum() > 1 - 1e-6
                checked += 1
    assert checked >= 10


def test_a_part_solved_in_pieces_reaches_the_same_optimum(monkeypatch):
    monkeypatch.setattr(relaxation, "_LARGE_ROWS", 0)
    monkeypatch.setattr(relaxation, "_MOST_SLOW_SOLVES", 0)
    monkeypatch.setattr(neighbourhoods, "_FREE_CHAINS", 3)
    dives = spy_on(monkeypatch, priced, "dive")
    compared = 0
    for seed in range(3):
        dives.clear()
        compared += bool(
            assert_priced_equals_direct(busy_day(seed), lambda: any(found for _, found in dives))
        )
    assert compared


def test_a_slow_relaxation_takes_in_all_its_arcs_and_reaches_the_same_optimum(monkeypatch):
    monkeypatch.setattr(relaxation, "_SLOW_ITERATIONS", -1)
    monkeypatch.setattr(relaxation, "_MORE_ARCS", 0)
    steps = spy_on(monkeypatch, relaxation.ColumnGeneration, "_add_better")
    for seed in range(3):
        assert_priced_equals_direct(busy_day(seed))
    assert any(is_whole for _, is_whole in steps)


def test_a_dive_keeps_units_back_for_its_last_chains():
    model = CompositionModel(busy_day(0))
    parts = [search.part for search in model._searches]
    counts = sorted(unit.count for unit in model.timetable.instance.unit_types)
    spare = np.concatenate([part.holding_back(0.5).side.lower for part in parts])
    assert sorted(spare[spare > 0]) == [np.ceil(count / 2) for count in counts]
    assert not any(part.side.lower.any() for part in parts)


def test_branching_on_unit_counts_reaches_the_same_optimum(monkeypatch):
    calls = spy_on(monkeypatch, restricted, "_solve_on_unit_counts")
    compared = 0
    for seed in range(4):
        calls.clear()
        compared += bool(
            assert_priced_equals_direct(busy_day(seed, **{"plan.unit_cost": 300}), lambda: calls)
        )
    assert compared

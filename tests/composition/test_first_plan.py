"""A day plan always comes back: the plan in force, one found with no solver, or what the nearest lacks."""

import json
from threading import Event

import numpy as np
import pytest
from attrs import evolve
from tight_days import tight_day

from recouple.composition import CompositionModel, Proposal, day_timetable
from recouple.composition.graph.subproblems import side_solution
from recouple.composition.methods.first_plan import start
from recouple.composition.methods.first_plan.limits import PricedLimits
from recouple.composition.methods.first_plan.tallies import shares
from recouple.composition.methods.priced.search import PricedSearch
from recouple.composition.rules.yards import YardStock
from recouple.domain import Feedback, Plan, StockTarget, Verdict
from recouple.engine import plan_day, verify
from recouple.frontends.cli import run
from recouple.instances import save_instance
from recouple.solvers import Deadline, Solver

from support.fleet_rules import railway_with_empty_runs, with_fleet_rules
from support.random_instances import random_day
from support.small_railway import small_railway, with_station, with_trip

both_methods = pytest.mark.parametrize("method", ["priced", "direct"])


def model_of(day):
    return CompositionModel(day_timetable(day, day.settings))


def with_plan_of(day, units):
    compositions = dict.fromkeys(day.trip_by_id, ("U",) * units)
    return evolve(day, plan=Plan(compositions=compositions, opening_stock={("A", "U"): 2, ("B", "U"): 2}))


@both_methods
def test_the_plan_in_force_comes_back_at_once_and_is_improved_with_time(method):
    day, seen = with_plan_of(small_railway(), 2), []
    rushed = plan_day(day, method=method, time_limit_s=0)
    assert (rushed.status, rushed.plan.compositions) == ("feasible", day.plan.compositions)
    best = plan_day(day, method=method, on_plan=seen.append)
    assert [result.objective for result in seen] == [8 * 40 + 8 * 50, best.objective] == [720, 360]


@pytest.mark.parametrize("seed", range(8))
def test_any_valid_plan_in_force_is_recognised(seed):
    """With splits, continuity, storage and optional runs, whichever weights it was made for."""
    for attempt in range(seed, 1000, 8):
        day = random_day(f"in force {attempt}", forks=1, continuity=seed % 2 == 0, plan_rules=seed % 3 == 0)
        day = with_fleet_rules(attempt, day, ["optional", "reallocation"][: seed % 3])
        if plan := plan_day(day, settings={"plan.shortage_hour": 0}, threads=1).plan:
            break
    rushed = plan_day(evolve(day, plan=plan), time_limit_s=0)
    assert rushed.plan.compositions == plan.compositions and verify(day, rushed) == []


@both_methods
def test_a_wide_gap_does_not_lose_the_plan_in_force(method):
    day, hidden = tight_day(1, 60)
    in_force = plan_day(evolve(day, plan=hidden), time_limit_s=0)
    assert in_force.plan.compositions == hidden.compositions
    rough = plan_day(evolve(day, plan=hidden), method=method, settings={"search.gap": 0.5}, threads=1)
    assert rough.objective <= in_force.objective


def test_a_plan_in_force_that_does_not_fit_is_not_returned():
    day = with_plan_of(small_railway(), 2)
    stale = evolve(day, plan=evolve(day.plan, compositions={"gone": ("W",), "101-A": ("W", "U")}))
    for changed in with_trip(day, "101-M", max_carriages=2), stale:
        assert plan_day(changed).objective == 360
        assert verify(changed, plan_day(changed, time_limit_s=0)) == []


def test_a_plan_in_force_that_the_host_refuses_is_not_returned():
    def not_at_m(moves):
        refused = [move for move in moves if move.station == "M"]
        return Verdict(feedback=[Feedback(moves=(move,), limit=0, reason="no driver") for move in refused])

    day = with_trip(
        small_railway(settings={"plan.coupled_unit": 0, "plan.uncoupled_unit": 0}), "101-M", demand=200
    )
    day = with_station(day, "M", shunting="stops")
    day = evolve(day, plan=plan_day(evolve(day, plan=None)).plan)
    assert not_at_m(day.plan.moves).feedback
    assert plan_day(day, time_limit_s=0, checks=[not_at_m]).status == "no_plan"
    assert not not_at_m(plan_day(day, checks=[not_at_m]).plan.moves).feedback


def random_paths(model, random):
    search = model.day_start.search
    return search._cheapest(random.random(len(model.graph.cost)) + model.graph.cost * random.choice([0, 1]))


@pytest.mark.parametrize("seed", range(30))
def test_a_plan_has_shortfalls_just_where_the_rows_of_the_model_cannot_be_kept(seed):
    day = random_day(f"limits {seed}", shuttles=2, trains=2, forks=seed % 3 // 2, plan_rules=True)
    model = model_of(with_fleet_rules(seed, day, ["most_opening", "reallocation"][: seed % 3]))
    if model.graph.dead_end:
        return
    random, limits = np.random.default_rng(seed), PricedLimits(model.graph, model.rows)
    best = model.solve(Solver())
    for arcs in [random_paths(model, random).arcs for _ in range(4)] + ([best.arcs] if best else []):
        taken = np.isin(np.arange(len(model.graph.cost)), arcs)
        is_valid = side_solution(model.rows.side, model.rows.entries, arcs).found
        assert is_valid == (limits.shortfalls(taken) == [])


def test_shares_against_listing_every_way():
    random = np.random.default_rng(0)
    wishes, sizes, rest, expected = random.random((3, 4)), [1, 3, 2], random.random(9), np.zeros((3, 4))
    for counts in np.ndindex(4, 4, 4):
        if (left := 8 - np.dot(counts, sizes)) >= 0:
            own = wishes[range(3), counts]
            expected[range(3), counts] += rest[left] * own.prod() / own
    assert shares(wishes, sizes, rest) == pytest.approx(expected / expected.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("kept", [("opening", "closing"), ("opening",), ("closing",), ()])
def test_a_day_with_no_slack_gets_a_plan_with_no_solver(kept):
    day = tight_day(0, 200).instance
    dropped = dict.fromkeys({"opening", "closing"} - set(kept))
    day = evolve(day, stock_targets=[evolve(target, **dropped) for target in day.stock_targets])
    model = model_of(day)
    assert model.day_start.search.nearest.shortfalls and model.best() is None
    model.day_start.look_for_plan(Deadline())
    found = Plan(compositions=model.best().compositions, opening_stock={})
    assert verify(day, plan_day(evolve(day, plan=found), time_limit_s=0)) == []


def test_a_plan_comes_from_the_side_while_the_solver_is_stuck(monkeypatch):
    def stuck(_, solver):
        while not solver.deadline.passed:
            stop.wait(0.05)
        raise TimeoutError

    monkeypatch.setattr(PricedSearch, "prepare", stuck)
    day, stop = tight_day(2, 150).instance, Event()
    result = plan_day(day, on_plan=lambda _: stop.set(), cancel=stop, time_limit_s=100)
    assert result.status == "feasible" and verify(day, result) == []


def test_a_part_in_which_the_solver_found_nothing_is_given_a_plan(monkeypatch):
    monkeypatch.setattr(start, "_EASY_BELOW_ARCS", 0)
    model = model_of(tight_day(2, 150).instance)
    model.day_start.give_plans(model._searches, Deadline())
    first = model.best(fallback=False)
    assert model.whole.offset + sum(model.incumbents) == pytest.approx(first.objective)


def test_a_plan_in_force_that_nearly_fits_is_mended():
    day, hidden = tight_day(2, 150)
    edited = {**hidden.compositions, day.trips[40].id: ()}
    search = model_of(evolve(day, plan=evolve(hidden, compositions=edited))).day_start.search
    assert search.run(Deadline(), 1) and not search.nearest.shortfalls
    found = Proposal(search._graph, search.nearest.arcs, YardStock()).compositions
    assert sum(found[trip] != hidden.compositions[trip] for trip in found) <= 3


def targets(**counts):
    return [StockTarget(station=at, type="U", **own) for at, own in counts.items()]


@pytest.mark.parametrize(
    ("day", "note"),
    [
        (
            small_railway(stock_targets=targets(A={"opening": 0})),
            "A is 1 unit of U short, first for trip 101-A at 08:00: it opens with 0, and would need 1.",
        ),
        (
            small_railway(stock_targets=targets(A={"most_opening": 0})),
            "A would have to open with 1 unit of U, and may have 0.",
        ),
        (
            small_railway(stock_targets=targets(B={"opening": 1, "closing": 3})),
            "B ends the day with 2 units of U too few: its closing stock is 3.",
        ),
        (
            small_railway(stock_targets=targets(M={"closing": 4})),
            "U is 1 unit short: the plan needs 6, and the fleet has 5.",
        ),
        (
            with_station(small_railway(), "B", storage_carriages=1),
            "B would have to store 2 carriages, and has room for 1.",
        ),
        (
            small_railway(settings={"plan.max_carriage_km": 159.5}),
            "plan.max_carriage_km is 159.5, and the plan has 160.",
        ),
    ],
)
def test_a_search_that_is_stopped_tells_what_the_nearest_plan_lacks(day, note):
    result = plan_day(evolve(day, plan=None), time_limit_s=0)
    assert (result.status, result.plan) == ("no_plan", None)
    assert result.notes[1:] == (
        "The nearest plan so far gives every trip its units, but misses one limit.",
        note,
    )


def test_a_day_that_does_not_close_as_it_opened_is_named_at_both_ends():
    day = small_railway(settings={"plan.cyclic": True})
    notes = plan_day(evolve(day, trips=day.trips[:2], connections=(), plan=None), time_limit_s=0).notes
    assert "A ends the day with 1 unit of U too few: plan.cyclic asks for 1." in notes
    assert "B ends the day with 1 unit of U too many: plan.cyclic asks for 0." in notes


def test_what_is_known_to_be_impossible_is_called_so_with_no_time():
    result = plan_day(with_trip(small_railway(), "101-M", max_length_m=40), time_limit_s=0)
    assert result.status == "infeasible" and "trip 101-M" in result.notes[0]


def test_the_command_prints_and_stores_the_shortfalls(tmp_path, capsys):
    save_instance(railway_with_empty_runs(), tmp_path / "day")
    assert run(["plan", str(tmp_path / "day"), "--out", str(tmp_path / "out"), "--time-limit", "0"]) == 1
    note = "B is 1 unit of U short, first for trip"
    assert note in capsys.readouterr().out
    assert note in json.loads((tmp_path / "out" / "summary.json").read_text())["notes"][2]

"""The fleet models, against worked answers, the paper's own formulation and its propositions."""

from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest
from attrs import evolve
from line_plans import line_plan
from pytest import approx

from recouple.domain import InputError, VerificationError
from recouple.planning.fleet import size_fleet, verify_fleet
from recouple.planning.fleet.block import ScenarioProgram
from recouple.planning.fleet.network import ServiceNetwork
from recouple.planning.fleet.scenarios import planning_scenarios, unseen_scenarios

from support.fleet_cases import LARGE, SMALL, line, paper_optimum, plan_of, seeded_plan


def busy_middle(*seats, **settings):
    """Every arc takes a minute: the whole ring takes 8, and the short way round B and C takes 4."""
    times = {
        "fleet__period_min": 5,
        "fleet__turn_min": 1,
        "fleet__shunting_min": 1,
        "cost__shunting_move": 0.01,
    }
    demands = [lambda leg, n=n: n if {*leg[1:]} == {"B", "C"} else 200 for n in seats or [400]]
    return plan_of([line("one", "A 1 B+ 1 C- 1 D")], demands, [SMALL], **times | settings)


def shunts(result):
    return [
        m for operation in result.cases["main"].operations for m in operation.movements if m.kind == "shunt"
    ]


def test_the_papers_four_types_give_21_compositions():
    assert len(ServiceNetwork(line_plan(1)).compositions) == 21


def test_a_line_with_two_shunting_stations_has_four_circulations():
    # The whole line, each end with the middle, and the middle alone.
    network = ServiceNetwork(busy_middle())
    assert sorted(map(len, network.circulations())) == [4, 6, 6, 8]


def test_a_worked_answer():
    result = size_fleet(busy_middle())
    assert result.status == "optimal"
    assert result.fleet == {"S": 3}
    assert result.objective == approx(3 * 3 + 4 * 0.01 + 12 * 200 * 0.00017)


def test_without_shunting_the_long_train_runs_the_whole_line():
    result = size_fleet(busy_middle(), settings={"fleet.shunting": "never"})
    assert (result.fleet, shunts(result)) == ({"S": 4}, [])


def test_the_flow_model_can_count_one_unit_fewer():
    # 12 unit-minutes fill two periods of 6, but the cycles of 8 and 4 minutes need 2 and 1 units.
    plan = plan_of(
        [line("one", "A 1 B- 1 C 1 D")],
        [lambda leg: 400 if "A" in leg else 200],
        [SMALL],
        fleet__period_min=6,
        fleet__turn_min=1,
        fleet__shunting_min=1,
        cost__shunting_move=0,
    )
    assert size_fleet(plan, settings={"fleet.model": "flow"}).fleet == {"S": 2}
    assert size_fleet(plan, settings={"fleet.model": "circulation"}).fleet == {"S": 3}


VARIANTS = [
    {},
    {"fleet__model": "flow"},
    {"fleet__max_lines": 1},
    {"fleet__shunting": "within_lines", "fleet__model": "flow", "fleet__max_units": 3},
    {"fleet__shunting": "never"},
    {"cost__shortage_min": 0.002},
    {"cost__shortage_min": 0.0005, "fleet__must_run": False},
    {"cost__purchase": 0},
]


@pytest.mark.parametrize(("seed", "variant"), list(enumerate(VARIANTS)))
def test_both_methods_reach_the_optimum_of_the_papers_formulation(seed, variant):
    plan = seeded_plan(seed, **variant)
    plan = evolve(plan, unit_types=[evolve(SMALL, count=seed % 3 * 2), LARGE])
    optimum = paper_optimum(plan)
    for method in "priced", "direct":
        result = size_fleet(plan, method=method)
        assert (result.status, result.objective) == ("optimal", approx(optimum))


@pytest.mark.parametrize("seed", range(3))
def test_with_a_gap_the_bound_stays_below_the_optimum(seed):
    plan = seeded_plan(20 + seed, scenarios=4)
    result = size_fleet(plan, settings={"fleet.gap": 0.03})
    assert result.bound - 1e-6 <= size_fleet(plan, method="direct").objective <= result.objective + 1e-6
    assert result.gap <= 0.03


@pytest.mark.parametrize("seed", range(4))
def test_propositions_1_and_2_symmetric_demand_needs_no_shunting_between_lines(seed):
    plan = seeded_plan(seed, symmetric=True, fleet__model="flow")
    apart = size_fleet(plan, settings={"fleet.shunting": "within_lines"})
    assert apart.objective == approx(size_fleet(plan).objective)
    for operation in apart.cases["main"].operations:
        units = {(m.origin[:3], m.destination[:3]): sorted(m.composition) for m in operation.movements}
        assert all(units[one, other] == units[other, one] for one, other in units)


def test_asymmetric_demand_can_gain_by_shunting_between_lines():
    lines = [line("one", "A 10 B+ 30 C- 10 D"), line("two", "E 10 B+ 30 C- 10 F")]
    heavy = ("one", "B", "C"), ("two", "C", "B")
    plan = plan_of(lines, [lambda leg: 400 if leg in heavy else 200], [SMALL], cost__shunting_move=0.1)
    joined = size_fleet(plan)
    assert joined.objective < size_fleet(plan, settings={"fleet.max_lines": 1}).objective - 1
    assert {(m.origin.line, m.destination.line) for m in shunts(joined)} == {("one", "two"), ("two", "one")}


@pytest.mark.parametrize("seed", range(4))
def test_proposition_3_the_flow_model_is_a_lower_bound(seed):
    plan = seeded_plan(10 + seed)
    changes = (
        {"fleet.model": "flow"},
        {"fleet.max_lines": 2},
        {"fleet.max_lines": 1},
        {"fleet.shunting": "never"},
    )
    objectives = [round(size_fleet(plan, settings=each).objective, 6) for each in changes]
    assert objectives == sorted(objectives)


def test_a_line_that_runs_twice_a_period_is_two_lines():
    once = busy_middle(fleet__max_lines=1)
    twice = evolve(once, lines=[evolve(once.lines[0], frequency=2)])
    assert size_fleet(twice).objective == approx(2 * size_fleet(once).objective)


def test_an_existing_fleet_is_added_to():
    result = size_fleet(evolve(busy_middle(), unit_types=[evolve(SMALL, count=2)]))
    assert (result.fleet, result.to_buy) == ({"S": 3}, {"S": 1})
    assert result.objective == approx(size_fleet(busy_middle()).objective - 2 * 3)


def test_limits_of_a_line_hold():
    plan, other = busy_middle(), evolve(LARGE, family="G", cost=0)
    stops = [
        evolve(stop, max_carriages=3 if at == 2 else None) for at, stop in enumerate(plan.lines[0].stops)
    ]
    limited = evolve(
        plan, unit_types=[SMALL, other], lines=[evolve(plan.lines[0], stops=stops, families=("F",))]
    )
    result = size_fleet(limited)
    assert result.fleet == {"S": 2, "L": 0}
    assert result.cases["main"].expected("seats_short") == 400


def test_if_trains_need_not_run_a_tiny_penalty_buys_nothing():
    assert size_fleet(busy_middle(fleet__must_run=False, cost__shortage_min=1e-5)).fleet == {"S": 0}


def test_scenarios_are_seeded_and_stay_within_their_spread():
    plan = line_plan(2)
    seen = planning_scenarios(plan)
    ratios = [
        s.demand[leg] / plan.baselines[at % 3].demand[leg] for at, s in enumerate(seen) for leg in s.demand
    ]
    assert len(seen) == 50
    assert 0.745 < min(ratios) < 0.76
    assert 1.24 < max(ratios) < 1.255
    assert seen == planning_scenarios(line_plan(2))
    assert seen != planning_scenarios(evolve(plan, settings=plan.settings.updated({"scenarios.seed": 1})))
    assert not any(new.demand == old.demand for new in unseen_scenarios(plan, 50) for old in seen)


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_a_given_fleet_is_evaluated(method):
    tight = size_fleet(busy_middle(), fleet={"S": 2}, method=method)
    assert tight.objective == approx(2 * 3 + 8 * 200 * 0.00017 + 2 * 200 * 100)
    assert size_fleet(busy_middle(), fleet={"S": 1}, unseen=1, method=method).status == "infeasible"


def test_the_gain_over_planning_for_mean_demand():
    # The mean of 100 and 300 fits one unit, so that fleet leaves 100 standing both ways, half of the time.
    result = size_fleet(busy_middle(100, 300), against_mean=True)
    assert (result.fleet, result.cases["mean_demand"].fleet) == ({"S": 3}, {"S": 2})
    assert result.gain_over_mean == approx(2 * 100 * 100 / 2 - 3 - (4 * 0.01 + 4 * 200 * 0.00017) / 2)


def test_unseen_scenarios_keep_the_fleet():
    result = size_fleet(busy_middle(390, scenarios__spread=0.5), unseen=6)
    assert result.cases["unseen"].fleet == result.fleet
    assert result.cases["main"].expected("seats_short") == 0 < result.cases["unseen"].expected("seats_short")


def test_a_higher_weight_buys_less_and_runs_worse():
    result = size_fleet(seeded_plan(3, cost__shortage_min=0.002), purchase_weights=[8, 0.01, 1])
    cases = [result.cases[f"weight_{weight}"] for weight in (0.01, 1, 8)]
    purchases, runnings = [case.purchase_cost for case in cases], [case.expected("cost") for case in cases]
    assert purchases[0] > purchases[1] > purchases[2]
    assert runnings[0] < runnings[1] < runnings[2]


def test_a_pool_gives_the_same_answer():
    plan = seeded_plan(1, scenarios=3)
    with ThreadPoolExecutor(2) as pool:
        pooled = size_fleet(plan, pool=pool)
    assert pooled.cases == size_fleet(plan).cases


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_with_no_time_there_is_still_a_checked_fleet(method):
    cancel = Event()
    cancel.set()
    for stop in {"time_limit_s": 0}, {"cancel": cancel}:
        result = size_fleet(seeded_plan(0), method=method, unseen=2, **stop)
        assert (result.status, result.gap, result.cases["unseen"].status) == ("feasible", 1, "no_plan")


def test_gurobi_agrees():
    pytest.importorskip("gurobipy")
    assert size_fleet(seeded_plan(0), solver="gurobi").objective == approx(
        size_fleet(seeded_plan(0)).objective
    )


def _first(operation, kind, **changes):
    at = next(at for at, movement in enumerate(operation.movements) if movement.kind == kind)
    movements = list(operation.movements)
    movements[at] = movements[at]._replace(**changes)
    return evolve(operation, movements=tuple(movements))


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda o: _first(o, "run", composition=("S", "S")), "does not follow"),
        (lambda o: _first(o, "run", composition=("S",) * 4), "too many units"),
        (lambda o: _first(o, "run", composition=()), "no units"),
        (lambda o: _first(o, "run", composition=("X",)), "unknown unit type"),
        (lambda o: _first(o, "shunt", destination=o.movements[0].origin), "another station"),
        (lambda o: _first(o, "shunt", destination=o.movements[0].origin), "may not couple"),
        (lambda o: evolve(o, movements=o.movements[1:]), "each once"),
        (lambda o: evolve(o, circulations=o.circulations[1:]), "do not add up"),
        (lambda o: evolve(o, circulations=(o.circulations[0]._replace(movements=(0, 1)),)), "simple cycle"),
        (lambda o: evolve(o, units_needed={"S": 2}), "the need for S"),
        (lambda o: evolve(o, units_needed={"S": 4}), "the fleet has 3"),
        (lambda o: evolve(o, running_cost=0), "running_cost"),
        (lambda o: evolve(o, shortage_cost=1), "the objective"),
    ],
)
def test_the_check_finds_what_is_spoilt(spoil, words):
    plan = busy_middle()
    result = size_fleet(plan)
    main = result.cases["main"]
    spoilt = evolve(result, cases={"main": evolve(main, operations=(spoil(main.operations[0]),))})
    assert any(words in fault for fault in verify_fleet(plan, spoilt))


def test_an_answer_that_fails_the_check_is_withheld(monkeypatch):
    honest = ScenarioProgram.operation
    monkeypatch.setattr(ScenarioProgram, "operation", lambda *args: evolve(honest(*args), seats_short=1))
    with pytest.raises(VerificationError, match="seats_short"):
        size_fleet(busy_middle())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"settings": {"fleet.max_line": 1}}, "did you mean 'fleet.max_lines'"),
        ({"settings": {"fleet.max_carriages": 2}}, "no unit type"),
        ({"fleet": {"Z": 1}}, "unknown unit type 'Z'"),
        ({"fleet": {"S": 1.5}}, "whole number"),
        ({"timetabled_line": "onee"}, "did you mean 'one'"),
        ({"purchase_weights": [-1]}, "cost.purchase is -1"),
        ({"unseen": -1}, "unseen is -1"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(InputError, match=words):
        size_fleet(busy_middle(), **options)


def test_circulations_span_at_most_so_many_lines():
    lines = [line("one", "A+ 9 B-"), line("two", "B+ 9 C-"), line("three", "C+ 9 A-"), line("apart", "D 9 E")]
    for most in 1, 2, 3:
        network = ServiceNetwork(plan_of(lines, [lambda _: 1], fleet__max_lines=most))
        spans = [{network.arcs[at].origin.line for at in cycle} for cycle in network.circulations()]
        assert max(map(len, spans)) == most
        assert {"apart"} in spans

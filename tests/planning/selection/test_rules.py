import math

import pytest
from attrs import evolve

from recouple.domain import Disruption, Station
from recouple.engine import reschedule
from recouple.planning.selection import (
    Coupling,
    Depot,
    Exclusion,
    Platform,
    select_trains,
    selection_instance,
    verify_selection,
)

from support.selection_cases import TYPES, exhaustive, fork, mission, shuttle

both = pytest.mark.parametrize("method", ["priced", "direct"])
ROUND_TRIP = {"out": ("AB", "06:00"), "back": ("BA", "06:50")}
FORK = {"ab": ("AJB", "06:00"), "ac": ("AJC", "06:00"), "ba": ("BJA", "07:00"), "ca": ("CJA", "07:00")}
PAIRS = [Coupling(front="ab", rear="ac", station="J"), Coupling(front="ba", rear="ca", station="J")]


def cost(selection):
    assert selection.status in ("optimal", "infeasible")
    return math.inf if selection.objective is None else selection.objective


def assert_reschedule_keeps_the_plan(netgraph, selection):
    """The composition model knows nothing of the hypergraph, so it checks orders and stock once more."""
    instance = selection_instance(netgraph, selection)
    result = reschedule(instance, Disruption(now="05:00"))
    assert result.plan.compositions == instance.plan.compositions
    assert result.terms["carriage_km"].amount == pytest.approx(selection.terms["carriage_km"].amount)
    assert result.terms["shortage_hour"].amount == 0


@pytest.mark.parametrize(
    ("seed", "types", "max_units"),
    [(seed, 2, 2) for seed in (0, 1, 2, 3, 6, 7, 9)] + [(seed, 1, 3) for seed in range(15, 40)],
)
def test_both_methods_match_exhaustive_search(seed, types, max_units):
    netgraph = fork(seed, 1, types, max_units)
    best = pytest.approx(exhaustive(netgraph))
    assert cost(select_trains(netgraph)) == best
    assert cost(select_trains(netgraph, method="direct")) == best


@pytest.mark.parametrize("seed", range(12))
def test_the_methods_agree_and_reschedule_accepts_the_plan(seed):
    netgraph = fork(seed, 2, 2, 3 - seed % 2)
    priced = select_trains(netgraph)
    assert cost(priced) == pytest.approx(cost(select_trains(netgraph, method="direct")))
    if priced.trains:
        assert_reschedule_keeps_the_plan(netgraph, priced)


@both
@pytest.mark.parametrize(("trains", "expected"), [(0, 1007), (1, 7), (2, 0), (3, 3), (4, 53)])
def test_the_penalty_has_four_slopes(method, trains, expected):
    wish = mission("out", 2, minimum=1, maximum=3, under=7, critical_under=1000, over=3, critical_over=50)
    netgraph = shuttle({"out": ("AB", "06:00", "09:00"), "back": ("BA", "06:30", "09:30")}, [wish])
    netgraph = evolve(netgraph, mandatory=[f"out-0{hour}00" for hour in range(6, 6 + trains)])
    selection = select_trains(netgraph, method=method, settings={"select.train_km": 100})
    assert len(selection.trains) == 2 * trains
    assert (
        sum(term.cost for name, term in selection.terms.items() if name.endswith(("under", "over")))
        == expected
    )


@both
def test_seats_choose_the_units_and_long_trains_cost_extra(method):
    netgraph = shuttle(ROUND_TRIP, [mission("out", seats=300)], types=TYPES)
    assert select_trains(netgraph, method=method).trains["out-0600"] == ("L", "L")
    cheap = evolve(netgraph, unit_types=[evolve(TYPES[0], cost=100), TYPES[1]])
    assert select_trains(cheap, method=method).trains["out-0600"] == ("L", "L")
    assert (
        select_trains(cheap, method=method, settings={"select.long_train": 0}).trains["out-0600"]
        == ("S",) * 3
    )


def test_filtering_drops_long_trains_that_cannot_pay():
    selection = select_trains(shuttle(ROUND_TRIP, [mission("out")], types=TYPES))
    assert selection.objective == 300 + 20 + 2 * 20
    assert selection.hyperarcs_kept < selection.hyperarcs / 4


@both
def test_a_train_cannot_outstay_the_platform(method):
    netgraph = shuttle(ROUND_TRIP, [mission("out")])
    short_stay = evolve(netgraph, platforms=[Platform(station="B", platform_stay_min=29)])
    assert select_trains(netgraph, method=method).terms["depot_move"].amount == 2
    assert not select_trains(short_stay, method=method).trains
    parked = evolve(short_stay, depots=[Depot(station="A"), Depot(station="B")])
    assert select_trains(parked, method=method).terms["depot_move"].amount == 4


@both
def test_depot_bounds_place_the_units(method):
    depots = [Depot(station="A", maximum=1), Depot(station="B", minimum=2)]
    netgraph = evolve(shuttle(ROUND_TRIP, [mission("out", seats=100)]), depots=depots)
    assert select_trains(netgraph, method=method).opening_stock == {("A", "S"): 1, ("B", "S"): 2}
    assert (
        select_trains(evolve(netgraph, missions=[mission("out", seats=101)]), method=method).status
        == "infeasible"
    )


@both
def test_exclusive_trains_run_only_if_they_are_coupled(method):
    exclusion = Exclusion(train="ab-0600", other="ac-0600")
    netgraph = shuttle(FORK, [mission("ab"), mission("ac")], exclusions=[exclusion])
    assert len(select_trains(netgraph, method=method).trains) == 2
    coupled = select_trains(evolve(netgraph, couplings=PAIRS), method=method)
    assert (len(coupled.trains), len(coupled.couplings), coupled.terms["train_km"].amount) == (4, 1, 70)


@pytest.mark.parametrize("stub_ends", ["", "J", "K", "JK"])
def test_coupled_trains_keep_their_order_through_stub_ends(stub_ends):
    ways = {
        "ab": ("AKJB", "06:00"),
        "ac": ("AKJC", "06:00"),
        "ba": ("BJKA", "07:30"),
        "ca": ("CJKA", "07:30"),
    }
    netgraph = shuttle(
        ways,
        [mission("ab", seats=270), mission("ac", seats=100)],
        types=TYPES,
        platforms=[Platform(station=code, stub_end=True) for code in stub_ends],
        couplings=[evolve(pair, exclusive=True) for pair in PAIRS],
    )
    selection = select_trains(netgraph)
    assert sorted(selection.trains["ab-0600"]) == ["L", "S"] and len(selection.couplings) == 2
    assert selection.trains["ba-0730"] == selection.trains["ab-0600"][:: 1 if len(stub_ends) % 2 else -1]
    assert_reschedule_keeps_the_plan(netgraph, selection)


def test_seats_that_no_train_can_offer_are_named():
    netgraph = shuttle(
        ROUND_TRIP, [mission("out", seats=250)], platforms=[Platform(station="B", platform_m=100)]
    )
    selection = select_trains(netgraph)
    assert selection.status == "infeasible"
    assert selection.notes == ("Mission out needs 250 seats, but all its trains at full length have 200.",)


@both
def test_no_time_gives_no_plan(method):
    assert select_trains(fork(0), method=method, time_limit_s=0).status == "no_plan"


@pytest.mark.parametrize(
    ("rule", "netgraph_changes", "selection_changes"),
    [
        ("mandatory", {"mandatory": ["out-0600"]}, {"trains": {}, "connections": ()}),
        ("exclusion", {"exclusions": [Exclusion(train="out-0600", other="back-0650")]}, {}),
        ("length", {"platforms": [Platform(station="B", platform_m=100)]}, {}),
        ("platform stay", {"platforms": [Platform(station="B", turn_min=31)]}, {}),
        ("seats", {"missions": [mission("out", seats=271)]}, {}),
        ("fleet", {"unit_types": [evolve(TYPES[0], count=0), TYPES[1]]}, {}),
        ("depot", {}, {"connections": ()}),
        ("stock", {}, {"opening_stock": {}}),
        ("order", {}, {"trains": {"out-0600": ("S", "L"), "back-0650": ("S", "L")}}),
        (
            "cyclic day",
            {"depots": [Depot(station="A"), Depot(station="B")]},
            {"trains": {"out-0600": ("S", "L")}, "connections": ()},
        ),
        (
            "shunting",
            {"stations": [Station(code="A"), Station(code="B", shunting="never")]},
            {"trains": {"out-0600": ("S", "L"), "back-0650": ("L",)}},
        ),
        ("cost", {}, {"objective": 1}),
    ],
)
def test_the_check_finds_each_broken_rule(rule, netgraph_changes, selection_changes):
    netgraph = shuttle(ROUND_TRIP, [mission("out", seats=270)], types=TYPES)
    broken = evolve(select_trains(netgraph), **selection_changes)
    assert rule in {
        text.partition(":")[0] for text in verify_selection(evolve(netgraph, **netgraph_changes), broken)
    }

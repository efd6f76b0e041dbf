"""The pooled relaxation against the direct model. A search would hide a bound that is too high."""

import math
import random

import pytest

from recouple.domain import Station
from recouple.planning.selection import Platform, SelectSettings, select_trains
from recouple.planning.selection.hypergraph import Hypergraph
from recouple.planning.selection.pooling import PooledRelaxation
from recouple.planning.selection.search import SelectionSearch
from recouple.solvers import Solver

from support.selection_cases import TYPES, fork, mission, shuttle


def hub(seed):
    """Round trips from A, with turns so quick and trains so full that units must be regrouped."""
    chance, ways = random.Random(seed), {}
    for line, end in enumerate("BCBC"):
        out = 6 * 3600 + line // 2 * 3600 + chance.randrange(0, 20, 5) * 60
        ways[f"out{line}"] = f"A{end}", out
        ways[f"back{line}"] = f"{end}A", out + chance.choice([25, 30, 35]) * 60
    return shuttle(
        ways,
        [mission(name, seats=chance.choice([0, 90, 150, 190, 250, 300])) for name in ways],
        depots=chance.choice(["A", "AB", "ABC", "ABC"]),
        platforms=[Platform(station="B", turn_min=chance.choice([0, 5]), platform_stay_min=20)],
        stations=[
            Station(
                code=code,
                shunting=chance.choice(["turns", "turns", "turns", "never"]),
                reallocation_min=chance.choice([0, 15, 30, 45]),
            )
            for code in "ABC"
        ],
        types=TYPES,
        settings=SelectSettings(
            max_units=chance.choice([2, 2, 3]), long_train=30, coupling=1, uncoupling=1, depot_move=1, gap=0
        ),
    )


def pooled_bound(netgraph, most_cost=math.inf):
    pooled = PooledRelaxation(netgraph, Solver())
    pooled.solve_linear()
    return pooled, pooled.solve_whole(Solver(), most_cost, gap=0)[0]


@pytest.mark.parametrize(("case", "seed"), [(hub, s) for s in range(16)] + [(fork, s) for s in range(8)])
def test_no_bound_exceeds_the_optimum(case, seed):
    netgraph, solver = case(seed), Solver()
    graph = Hypergraph(netgraph, solver.deadline)
    direct = SelectionSearch(graph, solver, priced=False)
    direct.direct()
    if direct.best is None:
        assert select_trains(netgraph).status == "infeasible"
        return
    optimum = direct.best.cost
    for most_cost in 0.8 * optimum, math.inf:
        pooled, bound = pooled_bound(netgraph, most_cost)
        assert bound <= optimum + 1e-3
    assert pooled.least_costs(graph, direct.best.arcs).max(initial=0) <= optimum + 1e-3
    assert select_trains(netgraph).objective == pytest.approx(optimum)


@pytest.mark.parametrize(("leaves", "units"), [("06:35", 4), ("06:50", 3)])
def test_a_double_hands_one_unit_to_another_only_by_the_depot(leaves, units):
    """L + S arrives at 06:20, since a platform on its way is too short for more, and L + L leaves."""
    netgraph = shuttle(
        {"in": ("BA", "06:00"), "on": ("AC", leaves), "home": ("CA", "12:00"), "back": ("AB", "15:00")},
        [mission("in", seats=270), mission("on", seats=340)],
        depots="ABC",
        platforms=[Platform(station="B", platform_m=125)],
        types=TYPES,
        settings=SelectSettings(max_units=2, coupling=0, uncoupling=0, depot_move=0),
    )
    direct = select_trains(netgraph, method="direct")
    assert sum(direct.opening_stock.values()) == units
    assert pooled_bound(netgraph)[1] == pytest.approx(direct.objective)

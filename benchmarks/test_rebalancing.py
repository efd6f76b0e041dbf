"""Empty trains on ns-day's network: the default method against the paper's MILP and its greedy heuristic.

There is one instance for each of the 16 parameter blocks of Farina et al., drawn as they describe.
Each time is that of a whole call: free slots, model, solve and the independent check.
"""

import random
import statistics
from itertools import product

from recouple.composition.rules.stock import closing_stock
from recouple.instances import load_instance
from recouple.planning.rebalancing import OffBalance, rebalance

from support.shared_data import DATA, needs_data

pytestmark = needs_data

BLOCKS = list(product((18, 13), (10, 25), (3, 5), (3, 5)))


def draw(day, seed, start_hour, surpluses, deficits):
    """One to three units at each of some stations that keep stock, of a type of which three fit a train."""
    chance = random.Random(seed)
    depots = sorted({station for (station, _), units in closing_stock(day, day.plan).items() if units})
    stations = chance.sample(depots, surpluses + deficits)
    units = [1]
    while sum(units):
        units = [chance.randint(1, 3) * sign for sign in [1] * surpluses + [-1] * deficits]
    return [
        OffBalance(
            station=station,
            type="VIRM-4",
            units=count,
            earliest=(start_hour * 60 + chance.randint(-60, 60)) * 60,
            latest=(26 * 60 + chance.randint(-60, 60)) * 60,
        )
        for station, count in zip(stations, units, strict=True)
    ]


def test_sixteen_blocks(benchmark, cap_s, capsys):
    day, cap = load_instance(DATA / "ns-day"), cap_s(120)
    cases = [
        (draw(day, seed, hour, surpluses, deficits), {"rebalance.max_dwell_min": dwell})
        for seed, (hour, dwell, surpluses, deficits) in enumerate(BLOCKS)
    ]

    def solve_all(**options):
        return [rebalance(day, rows, settings=settings, **options) for rows, settings in cases]

    answers = benchmark.pedantic(solve_all, rounds=1)
    greedy = solve_all(method="greedy")
    direct = solve_all(method="direct", time_limit_s=cap)

    lines = [
        "| from | dwell | surpluses | deficits | minutes | default, "
        f"s | MILP (cap {cap:g} s), s | MILP's answer | ratio | greedy's extra |",
        "| --- " * 10 + "|",
    ]
    ratios, extras = [], []
    for block, best, quick, milp in zip(BLOCKS, answers, greedy, direct, strict=True):
        assert best.status == "optimal"
        for other in quick, milp:
            assert (best.unbalanced_units, best.objective) <= (other.unbalanced_units, other.objective)
        if milp.status == "optimal":
            assert (best.unbalanced_units, best.objective) == (milp.unbalanced_units, milp.objective)
        ratios.append(min(milp.seconds, cap) / best.seconds)
        extra = f"{quick.unbalanced_units - best.unbalanced_units} more units off balance"
        if quick.unbalanced_units == best.unbalanced_units:
            extras.append(quick.objective / best.objective - 1)
            extra = f"{extras[-1]:.1%}"
        lines.append(
            f"| {block[0]}:00 | {block[1]} | {block[2]} | {block[3]} "
            f"| {best.objective:g} | {best.seconds:.2f} "
            f"| {min(milp.seconds, cap):.1f} | {milp.status} | "
            f"{'≥ ' * (milp.status != 'optimal')}{ratios[-1]:.0f} | {extra} |"
        )
    lines.append(
        f"\nLeast ratio {min(ratios):.0f}, median {statistics.median(ratios):.0f}. "
        f"Greedy takes {statistics.mean(extras):.1%} more time on average."
    )
    with capsys.disabled():
        print("", *lines, sep="\n")

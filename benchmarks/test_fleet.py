"""Fleet sizing by decomposition against the single large MIP, with 50 scenarios, on the same solver.

Both stop at a gap of 0.5%. The decomposition has five minutes, and every core. The single MIP has the same
arrays and the same first solution, and one thread, which is all that HiGHS uses for a MIP.
"""

import os
import time

import pytest
from line_plans import line_plan

from recouple.engine.sweeps import worker_pool
from recouple.planning.fleet import size_fleet

AIM_GAP, AIM_S = 0.005, 300


def timed(plan, **options):
    """The result, with its wall time and its processor time, that of the workers included."""
    began, used = time.monotonic(), sum(os.times()[:4])
    with worker_pool() as pool:
        result = size_fleet(plan, settings={"fleet.gap": AIM_GAP}, pool=pool, **options)
    return result, time.monotonic() - began, sum(os.times()[:4]) - used


@pytest.mark.parametrize("lines", [5, 16])
def test_decomposition_against_the_single_mip(benchmark, cap_s, capsys, lines):
    plan = line_plan(lines)
    ours = benchmark.pedantic(timed, [plan], {"time_limit_s": AIM_S}, rounds=1)
    rival = timed(plan, method="direct", time_limit_s=cap_s(AIM_S))
    with capsys.disabled():
        print(f"\n\n| {lines} lines | Objective | Bound | Gap | Seconds | Processor seconds | Time ratio |")
        print("| --- |" + " ---: |" * 6)
        for name, (result, wall_s, processor_s) in ("decomposed", ours), ("single MIP", rival):
            figures = f"{result.objective:,.1f} | {result.bound:,.1f} | {result.gap:.2%}"
            ratio = f"{'over ' * (result.gap > AIM_GAP)}{wall_s / ours[1]:.1f}"
            print(f"| {name} | {figures} | {wall_s:.0f} | {processor_s:.0f} | {ratio} |")
    # Each bound must hold for the other's fleet, and no unavoidable shortage may flatter the gap.
    assert ours[0].bound <= rival[0].objective + 1e-6
    assert rival[0].bound <= ours[0].objective + 1e-6
    assert ours[0].cases["main"].expected("shortage_cost") < AIM_GAP * ours[0].objective

"""How soon each method finds a valid plan for a day that has no slack.

pytest benchmarks/test_tight_days.py -s
"""

import time
from threading import Event

from days import print_table
from tight_days import tight_day

from recouple.engine import plan_day, verify

SEEDS = range(10)
METHODS = "priced", "direct"


def first_plan_s(instance, method, limit_s):
    """The processor seconds of all threads until the first valid plan; None if there is none in time."""
    started, found, stop = time.process_time(), [], Event()

    def keep(result):
        found.append((time.process_time() - started, result))
        stop.set()

    def keep_time(_):
        if time.process_time() - started > limit_s:
            stop.set()

    result = plan_day(instance, method=method, threads=1, on_plan=keep, on_progress=keep_time, cancel=stop)
    assert result.status != "infeasible"
    if not found:
        return None
    seconds, first = found[0]
    assert verify(instance, first) == []
    return seconds if seconds <= limit_s else None


def test_a_first_valid_plan(benchmark, cap_s):
    limit_s, rows, times = cap_s(120), [], []

    def compare():
        for seed in SEEDS:
            times.append([first_plan_s(tight_day(seed).instance, method, limit_s) for method in METHODS])
            day = tight_day(seed).instance
            size = len(day.trips), sum(unit_type.count for unit_type in day.unit_types)
            rows.append([seed, *size, *("none" if s is None else f"{s:.1f}" for s in times[-1])])

    benchmark.pedantic(compare, rounds=1)
    counts = [f"{sum(s is not None for s in column)} of {len(SEEDS)}" for column in zip(*times, strict=True)]
    header = ["seed", "trips", "units", *(f"{method}, s" for method in METHODS)]
    print_table(header, [*rows, [f"plans within {limit_s:g} s", "", "", *counts]])

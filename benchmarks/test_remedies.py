"""What each remedy saves on real disruptions, and what it costs in time.

pytest benchmarks/test_remedies.py -s

RECOUPLE_CASES='early-*' takes only some of them. An objective with a star is not proven.
"""

import os
from statistics import geometric_mean

from days import print_table

from recouple.engine import reschedule
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data

CUT_SHORT, EMPTY_RUNS = {"reschedule.cut_short": True}, {"reschedule.empty_runs": True}
VARIANTS = {"neither": {}, "cut short": CUT_SHORT, "empty runs": EMPTY_RUNS, "both": CUT_SHORT | EMPTY_RUNS}


def cancelled(results):
    return round(sum(result.terms["cancelled_trip"].amount for result in results))


def in_short(result):
    star = "" if result.status == "optimal" else "*"
    return f"{cancelled([result])}, {result.objective:,.0f}{star}, {result.seconds:.1f}"


def totals(name, results, plain):
    ratios = [result.seconds / other.seconds for result, other in zip(results, plain, strict=True)]
    seconds = sum(result.seconds for result in results)
    return [
        name,
        cancelled(results),
        f"{(cancelled(plain) - cancelled(results)) / max(cancelled(plain), 1):.0%}",
        sum(len(result.plan.empty_runs) for result in results),
        f"{sum(result.objective for result in results):,.0f}",
        sum(result.status == "optimal" for result in results),
        f"{seconds:.0f}",
        f"{seconds / sum(result.seconds for result in plain):.2f}",
        f"{geometric_mean(ratios):.2f}",
        f"{max(ratios):.1f}",
    ]


@needs_data
def test_each_remedy_against_neither(benchmark, cap_s):
    instance, limit_s = load_instance(DATA / "ns-hubs"), cap_s(120)
    files = (DATA / "ns-hubs" / "real").glob(f"{os.environ.get('RECOUPLE_CASES', '*')}.toml")
    disruptions = {file.stem: load_disruption(file) for file in sorted(files)}
    results = {name: [] for name in VARIANTS}
    # The instance remembers its routes, which the first variant would otherwise pay for.
    reschedule(instance, next(iter(disruptions.values())), time_limit_s=limit_s)

    def compare():
        for case, disruption in disruptions.items():
            for name, settings in VARIANTS.items():
                results[name].append(
                    reschedule(instance, disruption, settings=settings, time_limit_s=limit_s)
                )
            print(case, *(in_short(some[-1]) for some in results.values()), sep=" | ", flush=True)

    benchmark.pedantic(compare, rounds=1)
    plain, both = results["neither"], results["both"]
    cases = dict(zip(disruptions, zip(*results.values(), strict=True), strict=True))
    print_table(
        ["cancelled, objective, s", *VARIANTS], [[case, *map(in_short, row)] for case, row in cases.items()]
    )
    header = ["remedies", "cancelled trips", "saved", "runs", "objective", "proven", "s"]
    header += ["time ÷ neither", "geometric mean", "largest"]
    print_table(header, [totals(name, some, plain) for name, some in results.items()])

    worse = [
        case
        for case, (neither, *others) in cases.items()
        if any(r.status == "optimal" and r.objective > neither.objective * (1 + 2e-4) for r in others)
    ]
    assert not worse
    assert cancelled(both) <= cancelled(plain) * 2 / 3
    assert sum(result.seconds for result in both) <= 3 * sum(result.seconds for result in plain)

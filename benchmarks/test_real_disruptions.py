"""How the real disruptions end within 10 s, and with more time, in a process that holds the instance.

pytest benchmarks/test_real_disruptions.py -s

RECOUPLE_PICTURE=docs/pictures/real-disruptions.svg draws them too.
"""

import math
import os
import threading
from pathlib import Path
from statistics import median

from days import print_table

from recouple.engine import reschedule, verify
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data

SHORT_S = 10
BAR, LEFT, BASE, DECADE = 10, 50, 250, 100
PROVEN, OPEN = "#3b6ea5", "#c8553d"


def cancelled(result):
    return round(result.terms["cancelled_trip"].amount)


def conflicts(result):
    return sum(move.status == "conflict" for move in (*result.plan.moves, *result.plan.turns))


def picture(results):
    """A bar for each, by its time on a logarithmic scale that starts at half a second."""

    def y(seconds):
        return round(BASE - DECADE * math.log10(max(seconds, 0.55) / 0.5), 1)

    def text(x, at, words, style=""):
        return f'<text x="{x}" y="{at}" {style}>{words}</text>'

    right, parts = LEFT + BAR * len(results), []
    for seconds in 1, 3, 10, 30, 60:
        parts.append(f'<path d="M{LEFT} {y(seconds)}H{right}" stroke="#ddd"/>')
        parts.append(text(LEFT - 6, y(seconds) + 4, f"{seconds} s", 'text-anchor="end"'))
    for at, result in enumerate(sorted(results, key=lambda r: (r.status != "optimal", r.seconds))):
        top, colour = y(result.seconds), PROVEN if result.status == "optimal" else OPEN
        size = f'width="{BAR - 2}" height="{BASE - top:.1f}"'
        parts.append(f'<rect x="{LEFT + BAR * at}" y="{top}" {size} fill="{colour}"/>')
    proven = sum(result.status == "optimal" for result in results)
    parts.append(text(LEFT, BASE + 20, f"{proven} proven optimal", f'fill="{PROVEN}"'))
    words = f"{len(results) - proven} stopped with a verified plan"
    parts.append(text(right, BASE + 20, words, f'fill="{OPEN}" text-anchor="end"'))
    frame = f'viewBox="0 0 {right + 10} {BASE + 30}" font-family="sans-serif" font-size="13"'
    background = '<rect width="100%" height="100%" fill="#fff"/>'
    return "\n".join([f'<svg xmlns="http://www.w3.org/2000/svg" {frame}>', background, *parts, "</svg>\n"])


@needs_data
def test_each_ends_with_a_verified_plan(benchmark, cap_s):
    instance, early, results = load_instance(DATA / "ns-hubs"), {}, {}

    def solved(file, limit_s):
        result = reschedule(instance, load_disruption(file), time_limit_s=limit_s)
        # A solver that was left behind would slow the next case down.
        for thread in threading.enumerate():
            if thread.name == "recouple-loop":
                thread.join()
        assert verify(instance, result) == []
        return result

    def run():
        for file in sorted((DATA / "ns-hubs" / "real").glob("*.toml")):
            first = early[file.stem] = solved(file, SHORT_S)
            last = results[file.stem] = first if first.status == "optimal" else solved(file, cap_s(120))
            print(
                file.stem,
                *(f"{r.status} {r.objective:,.0f} {r.seconds:.1f}" for r in (first, last)),
                flush=True,
            )

    benchmark.pedantic(run, rounds=1)
    rows = [
        [
            *(name, f"{r.objective:,.0f}", f"{r.objective / r.bound:.2f}", cancelled(r), conflicts(r)),
            *(f"{r.seconds:.1f}", f"{early[name].objective / r.objective:.2f}", f"{early[name].seconds:.1f}"),
        ]
        for name, r in results.items()
        if r is not early[name]
    ]
    header = [
        "not proven at first",
        "objective",
        "÷ bound",
        "cancelled",
        "conflicts",
        "s",
        "first ÷ this",
        "first, s",
    ]
    print_table(header, rows)
    groups = {
        "proven at first": [r for r in early.values() if r.status == "optimal"],
        "proven later": [r for name, r in results.items() if r.status == "optimal" and r is not early[name]],
        "stopped": [r for r in results.values() if r.status != "optimal"],
    }
    totals = [
        [
            name,
            len(some),
            sum(map(cancelled, some)),
            sum(map(conflicts, some)),
            f"{median(r.seconds for r in some):.1f}",
            f"{max(r.seconds for r in some):.1f}",
        ]
        for name, some in groups.items()
        if some
    ]
    print_table(["end", "cases", "cancelled", "conflicts", "median, s", "longest, s"], totals)
    if file := os.environ.get("RECOUPLE_PICTURE"):
        Path(file).write_text(picture(list(results.values())))

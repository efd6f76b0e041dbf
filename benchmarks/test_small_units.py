"""A suburban day whose units have one or two cars, so that trains of twelve can be made up in many ways.

pytest benchmarks/test_small_units.py -s
"""

import pytest
from days import compile_sources, print_table, run_command

from recouple.instances.results.result_files import load_summary

from support.shared_data import DATA

FEED, FLEET = DATA / "gtfs" / "metro-north.zip", DATA.parent / "faults" / "fleets" / "small-units.csv"
MOST_CARRIAGES = 12, 6


@pytest.mark.skipif(not (FEED.exists() and FLEET.exists()), reason="the feed or its fleet is absent")
def test_twelve_cars_against_six(benchmark, tmp_path, cap_s):
    compile_sources()
    day, rows, seconds = tmp_path / "day", [], {}
    run_command("import", "gtfs", FEED, "--date=2026-09-15", f"--fleet={FLEET}", f"--out={day}")

    def compare():
        for most in MOST_CARRIAGES:
            flags = f"--set=composition.max_carriages={most}", f"--time-limit={cap_s(600)}"
            # The import's own disruption blocks a busy section for an hour of the morning peak.
            jobs = {"plan": [], "reschedule": [day / "disruption.toml", f"--plan={tmp_path}/plan-{most}"]}
            for job, arguments in jobs.items():
                out = tmp_path / f"{job}-{most}"
                seconds[job, most], memory_mb = run_command(job, day, *arguments, f"--out={out}", *flags)
                summary = load_summary(out)
                figures = f"{summary['objective']:,.2f}", f"{summary['gap']:.3%}", f"{seconds[job, most]:.1f}"
                rows.append([job, most, summary["status"], *figures, f"{memory_mb:.0f}"])

    benchmark.pedantic(compare, rounds=1)
    ratios = [
        [job, "12 ÷ 6", "", "", "", f"{seconds[job, 12] / seconds[job, 6]:.1f}", ""]
        for job in ("plan", "reschedule")
    ]
    print_table(["job", "carriages", "status", "objective", "gap", "command, s", "peak MB"], rows + ratios)

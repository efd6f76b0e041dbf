"""A 3 by 3 sweep of deviation and travel time against nine separate runs, in processor time."""

import csv
import json
import os
import subprocess
import sys
from itertools import product

from pytest import approx

from recouple.instances import write_example

VARY = {"station.max_delay_min": (0, 1, 2), "station.point_time_min": (0.1, 0.2, 0.3)}


def processor_s(*arguments):
    """Of one command, with its worker processes."""
    before = sum(os.times()[2:4])
    command = [sys.executable, "-m", "recouple.frontends.cli", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)
    return sum(os.times()[2:4]) - before


def test_a_sweep_against_separate_runs(benchmark, capsys, tmp_path):
    day = write_example("dutch-weekday", tmp_path / "day")
    # By these rules every run is proven within the command's time limit, so the objectives must agree.
    inputs = day, day / "disruptions" / "ut-gvc.toml", "--set=reschedule.rules=zhu_2022"
    flags = [f"--vary={key}={','.join(map(str, values))}" for key, values in VARY.items()]
    sweep_s = benchmark.pedantic(
        processor_s, ["sweep", *inputs, *flags, "--out", tmp_path / "sweep"], rounds=1
    )
    with (tmp_path / "sweep" / "runs.csv").open() as file:
        rows = list(csv.DictReader(file))

    separate_s = {"objective": 0.0, "basic_objective": 0.0}
    for row, values in zip(rows, product(*VARY.values()), strict=True):
        changes = [f"--set={key}={value}" for key, value in zip(VARY, values, strict=True)]
        for column, mode in ("objective", []), ("basic_objective", ["--basic"]):
            separate_s[column] += processor_s(
                "reschedule", *inputs, *changes, *mode, "--out", tmp_path / "one"
            )
            alone = json.loads((tmp_path / "one" / "summary.json").read_text())
            assert float(row[column]) == approx(alone["objective"], rel=1e-4)

    with capsys.disabled():
        print("\n\n| Way | Processor seconds | The sweep's share |\n| --- | ---: | ---: |")
        for name, seconds in [
            ("the sweep", sweep_s),
            ("nine runs, each basic and full", sum(separate_s.values())),
            ("nine full reschedules alone", separate_s["objective"]),
        ]:
            print(f"| {name} | {seconds:.1f} | {sweep_s / seconds:.2f} |")

"""The whole full reschedule against one direct composition solve.

pytest benchmarks/test_reschedule.py -s
"""

import gc
import os
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from statistics import geometric_mean, median

import pytest
from days import compile_sources, day_folder, print_table, run_command, without_families

from recouple.composition import CompositionModel
from recouple.domain import Blockage, Disruption
from recouple.engine import reschedule
from recouple.engine.api import prepared
from recouple.instances import load_disruption, load_instance, load_result, save_disruption, save_instance
from recouple.solvers import Deadline, Solver

from support.networks import copies

ZHU = {"reschedule.rules": "zhu_2022"}
VARIANTS = {
    "three-hubs": {},
    "zhu-2022": ZHU,
    "cheap-changes": ZHU | {"reschedule.changed_trip": 100},
    "any-family": ZHU,
}


def direct_solve(instance, disruption, changes, cap_s):
    """The first round alone, on all cores: no start-up, reading, checks, duties, verifying or writing."""
    timetable = prepared(instance, disruption, None, False, {"settings": changes})
    started = time.perf_counter()
    model = CompositionModel(timetable, method="direct", threads=os.cpu_count())
    model.solve(Solver("highs", Deadline(cap_s)))
    return min(time.perf_counter() - started, cap_s), model.bound


def runs_of(seconds):
    """How many runs to take the median of. A long one varies little."""
    return 3 if seconds < 4 else 1


def warm_solve(folder, file, changes):
    instance, disruption = load_instance(folder), load_disruption(file)
    first = reschedule(instance, disruption, settings=changes)
    gc.freeze()  # As a host that keeps an instance would.
    return median(
        [reschedule(instance, disruption, settings=changes).seconds for _ in range(runs_of(first.seconds))]
    )


def direct_solve_of(folder, file, changes, cap_s):
    return direct_solve(load_instance(folder), load_disruption(file), changes, cap_s)


def apart(job, *arguments):
    """In a process of its own. A child's peak memory starts at its parent's, so this one must stay small."""
    with ProcessPoolExecutor(1, mp_context=get_context("fork")) as pool:
        return pool.submit(job, *arguments).result()


def save_without_families(day, folder):
    save_instance(without_families(load_instance(day)), folder)


@pytest.mark.parametrize("variant", VARIANTS)
def test_against_a_direct_solve(benchmark, tmp_path, cap_s, variant):
    compile_sources()
    folder = day = day_folder(tmp_path, "ns-hubs" if variant == "three-hubs" else "ns-day")
    if variant == "any-family":
        apart(save_without_families, day, folder := tmp_path / "day")
    changes, cap, rows, ratios = VARIANTS[variant], cap_s(300), [], []
    flags = [f"--set={key}={value}" for key, value in changes.items()]

    def compare():
        for file in sorted((day / "disruptions").glob("*.toml")):
            command = partial(run_command, "reschedule", folder, file, "--out", tmp_path / "out", *flags)
            (command_s, memory_mb), warm_s = command(f"--time-limit={cap}"), cap
            result, answer_s = load_result(tmp_path / "out"), cap
            if result.status == "optimal":
                runs = [command() for _ in range(runs_of(command_s))]
                command_s, memory_mb = median(run[0] for run in runs), max(run[1] for run in runs)
                answer_s = median(command("--no-report")[0] for _ in runs)
                warm_s = apart(warm_solve, folder, file, changes)
            else:
                command_s = cap
            direct_s, bound = apart(direct_solve_of, folder, file, changes, cap)
            assert result.objective >= bound * (1 - 1e-6)
            ratios.append((direct_s / command_s, direct_s / answer_s, direct_s / warm_s))
            figures = f"{command_s:.2f}", f"{memory_mb:.0f}", f"{answer_s:.2f}", f"{warm_s:.2f}"
            rival = f"{direct_s:.1f}{' (cap)' * (direct_s >= cap)}", *(f"{ratio:.1f}" for ratio in ratios[-1])
            rows.append([file.stem, f"{result.objective:,.2f}", f"{result.gap:.2%}", *figures, *rival])

    benchmark.pedantic(compare, rounds=1)
    means = [f"{geometric_mean(column):.1f}" for column in zip(*ratios, strict=True)]
    header = [
        variant,
        "objective",
        "gap",
        "command, s",
        "MB",
        "no report, s",
        "warm, s",
        "direct, s",
        "direct ÷ command",
        "direct ÷ no report",
        "direct ÷ warm",
    ]
    print_table(header, [*rows, ["geometric mean", *[""] * 7, *means]])


def save_copies(day, file, count, folder):
    """Disjoint copies of a day, each with the same blockages."""
    save_instance(copies(load_instance(day), count), folder)
    blockages = [
        Blockage(between=[tag + at for at in b.between], start=b.start, end=b.end)
        for tag in ["", *(f"{number}_" for number in range(1, count))]
        for b in load_disruption(file).blockages
    ]
    save_disruption(Disruption(blockages=blockages), folder / "disruption.toml")


def test_ten_copies(benchmark, tmp_path):
    compile_sources()
    day, measured = day_folder(tmp_path), {}
    file = next((day / "disruptions").glob("*ut-gvc.toml"))

    def compare():
        for count in 1, 10:
            folder = tmp_path / str(count)
            apart(save_copies, day, file, count, folder)
            measured[count] = min(
                run_command("reschedule", folder, folder / "disruption.toml", "--out", folder / "out")
                for _ in range(2)
            )

    benchmark.pedantic(compare, rounds=1)
    one, ten = (load_result(tmp_path / str(count) / "out") for count in measured)
    assert ten.status == "optimal" and ten.objective == pytest.approx(10 * one.objective, rel=2e-4)
    rows = [[count, f"{seconds:.2f}", f"{memory:.0f}"] for count, (seconds, memory) in measured.items()]
    growth = [f"{big / small:.1f}" for small, big in zip(measured[1], measured[10], strict=True)]
    print_table(["copies", "command, s", "MB"], [*rows, ["growth", *growth]])


@pytest.mark.parametrize("rules", ["physical", "zhu_2022"])
def test_a_blockage_in_one_of_ten_copies(benchmark, tmp_path, rules):
    """Processor time on one thread. The instances are warmed by another blockage than the one measured."""
    day, rows = day_folder(tmp_path), []
    other, file = (next((day / "disruptions").glob(f"*{name}.toml")) for name in ("ut-gvc", "amr-zd"))
    instances = [copies(load_instance(day), count) for count in (1, 10)]

    def timed(instance, file):
        disruption, started = load_disruption(file), time.process_time()
        result = reschedule(instance, disruption, settings={"reschedule.rules": rules}, threads=1)
        assert result.status == "optimal"
        return time.process_time() - started

    def compare():
        first = [timed(instance, other) for instance in instances]
        gc.freeze()
        runs = [[timed(instance, file) for instance in instances] for _ in range(3)]
        gc.unfreeze()
        for name, (one, ten) in ("first", first), ("warm", map(median, zip(*runs, strict=True))):
            rows.append([name, f"{one:.2f}", f"{ten:.2f}", f"{ten / one:.2f}"])
        return ten / one

    ratio = benchmark.pedantic(compare, rounds=1)
    print_table([rules, "one copy, s", "ten copies, s", "ratio"], rows)
    assert ratio <= 2

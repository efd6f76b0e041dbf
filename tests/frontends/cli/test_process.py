"""The command as a process: what it loads, and how it takes signals, pipes and overruns."""

import json
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from attrs import evolve

from recouple.engine import comparing, reschedule
from recouple.frontends.cli import run
from recouple.frontends.cli.limits import Clock, interruptible, remaining_s
from recouple.instances import load_disruption, load_instance, load_result, write_example

RECOUPLE = [sys.executable, "-m", "recouple.frontends.cli"]

# Stands in for a solver that ignores its deadline: the search never returns.
STUCK = """
import sys, threading
from recouple.engine import anytime
from recouple.frontends.cli import main

def stuck(*_):
    print("stuck", file=sys.stderr, flush=True)
    threading.Event().wait()

anytime.find_best_plan = stuck
main()
"""


def imported(*args):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *RECOUPLE[1:], *args], capture_output=True, text=True
    )
    assert done.returncode == 0
    return done.stdout, {
        line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()
    }


def test_help_loads_nothing_heavy():
    printed, modules = imported("--help")
    assert "typer" in modules and "reschedule" in printed
    heavy = {"numpy", "highspy", "gurobipy", "pyomo", "scipy", "networkx", "pandas", "jinja2", "litestar"}
    assert not modules & heavy


def test_a_closed_pipe_costs_neither_the_result_nor_the_report(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    command = [*RECOUPLE, "demo", "--verbose"]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, text=True, cwd=tmp_path)
    os.close(writing)
    assert done.returncode == 0 and "Error" not in done.stderr
    assert "event='round'" in done.stderr
    assert (tmp_path / "recouple-demo/report.html").exists()


def test_ctrl_c_writes_the_best_plan_and_leaves_a_stuck_solver_behind(tmp_path):
    command = [sys.executable, "-c", STUCK, "demo", "--out", tmp_path / "out", "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert process.stderr.readline() == "stuck\n"
            process.send_signal(signal.SIGINT)
            printed, errors = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 0 and "best plan so far" in errors
    assert json.loads(printed)["status"] == "feasible"
    assert run(["verify", write_example("demo", tmp_path / "demo"), tmp_path / "out"]) == 0


def test_a_time_limit_ends_the_process_though_the_solver_is_stuck(tmp_path):
    command = [sys.executable, "-c", STUCK, "demo", "--out", tmp_path, "--time-limit", "2"]
    assert subprocess.run(command, capture_output=True, timeout=120).returncode == 0
    assert load_result(tmp_path).status == "feasible" and (tmp_path / "report.html").exists()


def test_reschedule_has_a_limit_by_default_and_says_how_to_lift_it(tmp_path, monkeypatch, capsys):
    limits = []

    def solve(instance, disruption, *, time_limit_s, **_):
        limits.append(time_limit_s)
        return evolve(solved, status="feasible", seconds=taken_s)

    demo = write_example("demo", tmp_path / "demo")
    solved = reschedule(load_instance(demo), load_disruption(demo / "disruption.toml"))
    monkeypatch.setattr(comparing, "reschedule_and_compare", solve)
    command = ["reschedule", demo, demo / "disruption.toml", "--out", tmp_path / "out"]
    for flags, taken_s, is_told in [  # noqa: B007
        ([], 59, True),
        ([], 1, False),
        (["--time-limit", "60"], 59, False),
        (["--time-limit", "none"], 300, False),
    ]:
        assert run([*command, *flags]) == 0
        assert ("--time-limit none" in capsys.readouterr().err) is is_told
    assert 30 < limits[0] < 60 and limits[-1] is None


def test_the_limit_counts_the_time_already_spent_and_keeps_a_reserve():
    context = SimpleNamespace(obj=Clock(time.monotonic() - 10))
    assert remaining_s(context, None) is None
    assert remaining_s(context, 10) == 0
    assert 0 < remaining_s(context, 1000) < 989


def test_a_second_ctrl_c_aborts():
    before = signal.getsignal(signal.SIGINT)
    with interruptible() as cancel:
        signal.raise_signal(signal.SIGINT)
        assert cancel.is_set()
        with pytest.raises(SystemExit, match="130"):
            signal.raise_signal(signal.SIGINT)
    assert signal.getsignal(signal.SIGINT) is before


def test_an_ordinary_reschedule_loads_no_slow_library(tmp_path):
    script = (
        "import sys; from recouple.frontends.cli import run; assert run(['demo']) == 0; "
        "slow = {'networkx', 'pandas', 'pyomo', 'scipy', 'recouple.planning.fleet'}; "
        "print('loaded:', *sorted(slow & set(sys.modules)))"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.splitlines()[-1] == "loaded:"

"""Drawing the report beside the work that comes before it, on a real day."""

import time

import pytest

from recouple.engine import reschedule
from recouple.frontends.report import render_report
from recouple.instances import load_disruption, load_instance

from support.shared_data import DATA, needs_data

pytestmark = needs_data


@pytest.mark.parametrize("name", ["ut-gvc", "ed-ah", "overlap"])
def test_report_beside_the_solve(benchmark, capsys, name):
    began = time.process_time()
    instance = load_instance(DATA / "ns-day")
    result = reschedule(instance, load_disruption(DATA / "ns-day" / "disruptions" / f"{name}.toml"))
    solved = time.process_time()
    html = benchmark.pedantic(render_report, (instance, result), rounds=1)
    solve_s, report_s = solved - began, time.process_time() - solved
    assert all(unit in html for unit in result.plan.unit_homes)
    with capsys.disabled():
        print("\n\n| disruption | read and solve, CPU | report, CPU | ratio | size |")
        print("| --- | --- | --- | --- | --- |")
        size_kb = len(html.encode()) / 1000
        print(
            f"| {name} | {solve_s:.2f} s | {report_s:.2f} s | {report_s / solve_s:.2f} | {size_kb:.0f} kB |"
        )

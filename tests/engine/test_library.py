"""What a host application relies on: its own checks, threads, asyncio, and being left alone."""

import asyncio
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import structlog
from attrs import evolve

from recouple.domain import Blockage, Disruption, Feedback, Instance, Station, Trip, UnitType, Verdict
from recouple.engine import plan_day, reschedule, verify
from recouple.instances import load_disruption, load_instance, write_example

HOUR = 3600


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return write_example("demo", tmp_path_factory.mktemp("library") / "demo")


@pytest.fixture(scope="module")
def demo(folder):
    return load_instance(folder), load_disruption(folder / "disruption.toml")


def shuttle():
    """Two units are needed between A and M, and one beyond."""
    legs = [
        ("1", "A", "07:00", "M", "07:30", 40, 700),
        ("1", "M", "07:35", "B", "08:30", 80, 200),
        ("2", "B", "08:45", "M", "09:40", 80, 200),
        ("2", "M", "09:45", "A", "10:15", 40, 700),
    ]
    names = "train", "origin", "departure", "destination", "arrival", "km", "demand"
    return Instance(
        unit_types=[UnitType(name="EMU", carriages=6, seats=500, count=2)],
        stations=[Station(code="A"), Station(code="M", shunting="stops"), Station(code="B")],
        trips=[Trip(id=f"{leg[0]}-{leg[1]}", line="S", **dict(zip(names, leg, strict=True))) for leg in legs],
    )


def refusing(is_refused):
    def check(moves):
        return Verdict(
            feedback=[Feedback(moves=[m], reason="not in the peak") for m in moves if is_refused(m)]
        )

    return check


no_peak_uncoupling = refusing(
    lambda m: (m.kind, m.station) == ("uncouple", "M") and 7 * HOUR <= m.time < 9 * HOUR
)


def outcome(result):
    return result.status, result.objective, result.plan, result.refusals


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_a_host_check_gives_the_best_plan_that_keeps_its_rule(method):
    free = plan_day(shuttle(), method=method)
    assert free.objective == pytest.approx(0.13 * (80 * 12 + 160 * 6) + 6 * 50)

    strict = plan_day(shuttle(), method=method, checks=[no_peak_uncoupling])
    assert strict.status == "optimal"
    assert strict.objective == pytest.approx(0.13 * 240 * 12 + 4 * 50)
    assert [(r.reason, r.moves[0].key) for r in strict.refusals] == [("not in the peak", ("uncouple", "1-A"))]


def test_a_host_check_holds_in_a_reschedule():
    instance = shuttle()
    day, nothing_new = plan_day(instance), Disruption(now="07:10")
    result = reschedule(instance, nothing_new, plan=day, checks=[no_peak_uncoupling])
    assert set(result.plan.compositions.values()) == {("EMU", "EMU")}
    assert result.terms["changed_trip"].amount == 2


def test_a_host_check_sees_the_timing_of_the_built_in_checks(demo):
    seen = []
    result = reschedule(*demo, checks=[lambda moves: seen.append(moves) or Verdict()])
    assert any(move.yard and move.driver for move in seen[-1])
    # Yard tracks are given out afterwards.
    shown, made = (
        {(move.key, move.units, move.platform, move.platform_time, move.area, move.driver) for move in moves}
        for moves in (seen[-1], result.plan.moves)
    )
    assert shown == made


def test_refusing_a_compulsory_move_leaves_a_warning():
    result = plan_day(shuttle(), checks=[refusing(lambda move: move.key == ("uncouple", "2-M"))])
    assert [move.key for move in result.plan.moves if move.reason] == [("uncouple", "2-M")]


@pytest.mark.parametrize("keyword", ["checks", "on_plan", "on_progress"])
def test_a_hosts_exception_reaches_the_caller(keyword):
    def fail(_):
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        plan_day(shuttle(), **{keyword: [fail] if keyword == "checks" else fail})


def test_callbacks_run_in_the_callers_thread_with_ever_better_plans(demo):
    plans, threads = [], set()
    result = reschedule(
        *demo,
        on_plan=lambda plan: (plans.append(plan), threads.add(threading.current_thread())),
        on_progress=lambda _: threads.add(threading.current_thread()),
    )
    assert threads == {threading.current_thread()}
    objectives = [plan.objective for plan in plans]
    assert objectives == sorted(set(objectives), reverse=True)
    assert objectives[-1] == pytest.approx(result.objective)
    assert not any(verify(demo[0], plan) for plan in plans)


def test_two_threads_at_once_give_the_same_results_as_alone(folder):
    disruptions = [
        Disruption(blockages=[Blockage(between=["MID", "EG"], start=start, end=end)])
        for start, end in (("07:40", "08:40"), ("07:10", "09:10"))
    ]
    alone = [outcome(reschedule(load_instance(folder), disruption)) for disruption in disruptions]
    assert alone[0] != alone[1]

    cold, both_under_way = load_instance(folder), threading.Barrier(2, timeout=60)

    def solve(disruption):
        met = []

        def meet_once(_):
            met.append(met or both_under_way.wait())
            return Verdict()

        return outcome(reschedule(cold, disruption, checks=[meet_once]))

    with ThreadPoolExecutor(2) as pool:
        for _ in range(3):
            assert list(pool.map(solve, disruptions)) == alone


def test_a_warm_instance_is_not_marked_by_earlier_solves(demo, folder):
    instance, disruption = demo
    reschedule(instance, disruption, settings={"station.max_delay_min": 0, "station.point_time_min": 0.3})
    reschedule(instance, evolve(disruption, now="07:00"), basic=True)
    assert outcome(reschedule(instance, disruption)) == outcome(reschedule(load_instance(folder), disruption))


def test_values_can_be_pickled(demo):
    result = reschedule(*demo)
    assert pickle.loads(pickle.dumps((demo, result))) == (demo, result)


def test_under_asyncio_it_gives_the_same_result(demo):
    async def both():
        return await asyncio.gather(*(asyncio.to_thread(reschedule, *demo) for _ in range(2)))

    assert [outcome(result) for result in asyncio.run(both())] == [outcome(reschedule(*demo))] * 2


def test_a_cancelled_task_ends_its_solve_with_a_safe_plan():
    instance, cancel, under_way, results = shuttle(), threading.Event(), threading.Event(), []
    day = plan_day(instance)

    def held_until_cancelled(moves):
        under_way.set()
        assert cancel.wait(60)
        return no_peak_uncoupling(moves)

    def solve():
        results.append(
            reschedule(
                instance, Disruption(now="07:10"), plan=day, cancel=cancel, checks=[held_until_cancelled]
            )
        )

    async def solve_async():
        try:
            await asyncio.to_thread(solve)
        finally:
            cancel.set()

    async def main():
        task = asyncio.create_task(solve_async())
        while not under_way.is_set() and not task.done():  # The event loop runs on while the solve does.
            await asyncio.sleep(0.005)
        task.cancel()
        with pytest.raises(asyncio.CancelledError):
            await task

    asyncio.run(main())  # It waits for the thread.
    assert not verify(instance, results[0])
    assert not no_peak_uncoupling(results[0].plan.moves).feedback


def test_a_solve_that_is_cancelled_at_once_does_not_search(demo):
    cancel = threading.Event()
    cancel.set()
    result = reschedule(*demo, cancel=cancel)
    assert (result.status, result.rounds) == ("feasible", ())
    assert not verify(demo[0], result)


def test_each_step_is_logged_to_a_hosts_structlog_with_the_context_that_it_has_bound(demo):
    captured = structlog.testing.LogCapture()
    structlog.configure(processors=[structlog.contextvars.merge_contextvars, captured])
    try:
        with structlog.contextvars.bound_contextvars(incident="17"):
            result = reschedule(*demo)
    finally:
        structlog.reset_defaults()
    logs = captured.entries
    steps = "timetable", "model", "proposed", "refused", "round", "accepted", "verified", "finished"
    assert {(log["event"], log.get("incident")) for log in logs} >= {(step, "17") for step in steps}
    assert [log["number"] for log in logs if log["event"] == "round"] == [
        done.number for done in result.rounds
    ]


HOST = """
import gc, json, logging, os, signal, sys

sys.modules["pandas"] = None  # As if it were not installed.


def state():
    root = logging.getLogger()
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    collector = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()
    streams = sys.stdout, sys.stderr, sys.excepthook
    return root.level, root.handlers[:], handlers, collector, streams, dict(os.environ), os.getcwd()


before = state()
import recouple.planning
from recouple.engine import plan_day, reschedule, verify
from recouple.frontends.report import write_report
from recouple.instances import load_disruption, load_instance, load_result, save_result

instance = load_instance(sys.argv[1])
disruption = load_disruption(sys.argv[1] + "/disruption.toml")
assert plan_day(instance).status == "optimal"
for method in "priced", "direct":
    result = reschedule(instance, disruption, method=method)
    assert result.status == "optimal"
assert json.loads(json.dumps(result.to_dict()))["tables"]["shunting"]
save_result(result, "result")
write_report(instance, result, "result")
assert not verify(instance, load_result("result"))
try:
    result.to_frames()
except ImportError as error:
    assert "recouple[pandas]" in str(error)
else:
    raise AssertionError("there is no pandas")

import structlog

assert not structlog.is_configured()
assert state() == before
"""


def test_it_prints_nothing_configures_nothing_and_needs_no_pandas(folder, tmp_path):
    done = subprocess.run(
        [sys.executable, "-c", HOST, folder], cwd=tmp_path, capture_output=True, text=True, timeout=300
    )
    assert (done.stderr, done.stdout, done.returncode) == ("", "", 0)

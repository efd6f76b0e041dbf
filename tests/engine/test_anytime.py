"""Wherever the search is stopped, the caller gets a plan that can be run, and a true bound."""

import threading
from itertools import count

import pytest

from recouple.composition import CompositionModel
from recouple.domain import Driver, Feedback, Verdict
from recouple.engine import plan_day, reschedule, verify
from recouple.engine.improviser import Improviser
from recouple.solvers import Deadline

from support.hub_cases import EAST_IS_BLOCKED, cut_off
from support.random_instances import random_day

STOPS = 20
KIM = Driver(id="Kim", station="M", start="08:00", end="08:45")
DAYS = {
    "a refused turn": cut_off(busy="12", spare=1, drivers=[KIM]),
    "a transfer": cut_off(
        demand=200, spare=1, area="9", busy="2", settings={"reschedule.transferred_unit": 50}
    ),
}


def stopped(instance, look, **options):
    """Time runs out at the loop's `look`-th look at the clock. Also returns how often it looked."""
    cancel, looks, remaining_s, threads = threading.Event(), count(), Deadline.remaining_s.fget, set()

    def counted(deadline):
        if threading.current_thread().name == "recouple-loop" and deadline._signals:
            threads.add(threading.current_thread())
            if next(looks) == look:
                cancel.set()
                deadline._signals[0].wait(60)
        return remaining_s(deadline)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Deadline, "remaining_s", property(counted))
        result = reschedule(instance, EAST_IS_BLOCKED, cancel=cancel, threads=1, **options)
        for thread in threads:
            thread.join()
    return result, next(looks)


@pytest.mark.parametrize("method", ["priced", "direct"])
@pytest.mark.parametrize("name", DAYS)
def test_a_stop_at_any_step_gives_a_plan_that_can_be_run(name, method):
    instance, statuses = DAYS[name], set()
    best, looks = stopped(instance, None, method=method)
    assert best.status == "optimal"
    for look in {looks * step // STOPS for step in range(STOPS)}:
        result, _ = stopped(instance, look, method=method)
        assert verify(instance, result) == [], look
        assert "conflict" not in {move.status for move in result.plan.moves + result.plan.turns}, look
        assert result.bound - 0.01 <= best.objective <= result.objective + 0.01, look
        statuses.add(result.status)
    assert "feasible" in statuses


def test_a_day_plan_that_is_stopped_after_a_refusal_keeps_the_plan_of_its_next_solve(monkeypatch):
    instance, cancel, solve, solved = (
        random_day(1, limits=False),
        threading.Event(),
        CompositionModel.solve,
        [],
    )

    def refuse_the_first_change(moves):
        first = next(m for m in solved[0].moves if not m.compulsory)
        is_made = any(move.key == first.key for move in moves)
        return Verdict(feedback=[Feedback(moves=[first], reason="no")] * is_made)

    def stall_after_two(model, solver, *given):
        solved.append(solve(model, solver, *given))
        if len(solved) == 2:
            cancel.set()
            solver.deadline._signals[0].wait(60)
            raise TimeoutError
        return solved[-1]

    monkeypatch.setattr(CompositionModel, "solve", stall_after_two)
    result = plan_day(instance, checks=[refuse_the_first_change], cancel=cancel)
    assert result.objective == pytest.approx(solved[1].objective) and result.objective > solved[0].objective


def test_a_cancel_ends_a_repair_on_the_side(monkeypatch):
    cancel, solve, passed = threading.Event(), CompositionModel.solve, []

    def stall(model, solver, *given):
        if model.graph.by_area and not model.graph.keeps_a_plan:
            solver.deadline._signals[0].wait(60)
            raise TimeoutError
        return solve(model, solver, *given)

    def cancelled_meanwhile(improviser):
        cancel.set()
        passed.append(improviser.solver.deadline.passed)

    monkeypatch.setattr(CompositionModel, "solve", stall)
    monkeypatch.setattr(Improviser, "propose", cancelled_meanwhile)
    instance = DAYS["a transfer"]
    result = reschedule(instance, EAST_IS_BLOCKED, cancel=cancel, on_plan=lambda _: None)
    assert passed == [True] and verify(instance, result) == []

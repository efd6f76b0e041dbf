"""HiGHS beside a host that uses it too, and under a cancel."""

from concurrent.futures import ThreadPoolExecutor
from threading import current_thread

import highspy
import numpy as np
import pytest

from recouple.solvers import Deadline, Outcome, Request, Solver

from support.packing import packing


def host_solves(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.maximize(highs.addVariable(0, 7))
    return highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


def we_solve():
    return Solver().solve(packing(20, 40)).outcome is Outcome.OPTIMAL


@pytest.mark.parametrize("threads", [0, 1, 3])
@pytest.mark.parametrize("order", ["we host we host", "host we host we"])
def test_a_host_may_use_any_number_of_threads(order, threads):
    def in_turn():
        return [we_solve() if who == "we" else host_solves(threads) for who in order.split()]

    with ThreadPoolExecutor(1) as fresh_thread:  # HiGHS keeps the number for each calling thread.
        assert fresh_thread.submit(in_turn).result() == [True] * 4


class SetOnceRunning:
    """A cancel that comes only after the solve has looked at its deadline and begun."""

    def __init__(self):
        self.asker = None

    def is_set(self):
        self.asker = self.asker or current_thread()
        return current_thread() is not self.asker


@pytest.mark.parametrize("algorithm", ["simplex", "crossover"])
def test_a_cancel_stops_a_running_lp_and_leaves_it_usable(algorithm):
    program = packing(3000, 12_000)
    live = Solver().load(program)
    stopped = live.solve(Deadline(None, SetOnceRunning()), Request(algorithm=algorithm))
    assert stopped.outcome is Outcome.STOPPED
    rest = np.arange(1, 12_000)
    live.set_bounds(rest, np.zeros(len(rest)), np.zeros(len(rest)))
    assert live.solve(Deadline()).objective == pytest.approx(program.cost[0])

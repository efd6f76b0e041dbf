"""Scenarios in a pool: deadlines, cancelling, and workers that are lost."""

import itertools
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from threading import Event

import pytest

from recouple.domain import SolverError
from recouple.planning.fleet import size_fleet
from recouple.planning.fleet.spreading import solve_each
from recouple.solvers import Deadline, Solver

from support.fleet_cases import seeded_plan


class Stalled(Executor):
    def __init__(self, on_submit):
        self.futures, self._on_submit = [], on_submit

    def submit(self, *_):
        self.futures.append(Future())
        self._on_submit(self.futures[-1])
        return self.futures[-1]


def test_a_worker_whose_clock_is_ahead_still_has_its_time(monkeypatch):
    hours = itertools.count()
    monkeypatch.setattr(time, "time", lambda: 3600.0 * next(hours))
    with ThreadPoolExecutor(1) as pool:
        left_s = solve_each(
            lambda _, solver: solver.deadline.remaining_s, range(3), Solver(deadline=Deadline(600)), pool
        )
    assert 600 > left_s[0] > left_s[1] > left_s[2] > 300  # Waiting in the queue counts.


def test_a_cancel_does_not_wait_for_the_workers():
    cancel = Event()
    pool = Stalled(lambda _: cancel.set())
    assert size_fleet(seeded_plan(1), pool=pool, cancel=cancel).status == "feasible"
    assert pool.futures and all(future.cancelled() for future in pool.futures)


def test_a_lost_scheduler_is_explained():
    with pytest.raises(SolverError, match="workers were lost"):
        size_fleet(seeded_plan(1), pool=Stalled(Future.cancel))

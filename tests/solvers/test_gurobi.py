"""Each Gurobi environment takes a licence."""

import gc
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from recouple.engine import use_gurobi_environment
from recouple.solvers import Deadline, Solver

from support.packing import packing

gurobipy = pytest.importorskip("gurobipy")

SMALL = packing(20, 40)


@pytest.fixture
def opened(monkeypatch):
    """The environments that are opened during the test."""
    found = []

    class Counted(gurobipy.Env):
        is_disposed = False

        def __init__(self, *args, **kwargs):
            super().__init__(*args, **kwargs)
            found.append(self)

        def dispose(self):
            self.is_disposed = True
            super().dispose()

    gc.collect()
    monkeypatch.setattr(gurobipy, "Env", Counted)
    yield found
    use_gurobi_environment(None)


def in_new_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


def test_a_thread_has_one_environment_which_ends_with_it(opened):
    objectives = in_new_thread(lambda: [Solver("gurobi").solve(SMALL).objective for _ in range(5)])
    assert objectives == pytest.approx([Solver().solve(SMALL).objective] * 5)
    assert [env.is_disposed for env in opened] == [True]


def test_programs_that_outlive_their_threads_share_one_environment(opened):
    programs = [in_new_thread(lambda: Solver("gurobi").load(SMALL)) for _ in range(3)]
    assert all(program.solve(Deadline()).found for program in programs)
    assert [env.is_disposed for env in opened] == [False]
    programs.clear()
    assert opened[0].is_disposed


def test_the_hosts_environment_serves_every_thread_and_stays_as_it_is(opened):
    env = gurobipy.Env(params={"OutputFlag": 0, "Threads": 2})
    use_gurobi_environment(env)
    assert Solver("gurobi").solve(SMALL).found
    assert in_new_thread(lambda: Solver("gurobi").solve(SMALL)).found
    use_gurobi_environment(None)
    assert opened == [env] and not env.is_disposed
    assert env.getParam("Threads") == 2
    with pytest.raises(TypeError, match="not dict"):
        use_gurobi_environment({"Threads": 2})


def test_a_long_solve_does_not_hold_up_other_threads_in_the_hosts_environment(opened):
    use_gurobi_environment(gurobipy.Env(params={"OutputFlag": 0}))
    running, cancel = Event(), Event()
    endless = Solver("gurobi", Deadline(120, cancel))
    with ThreadPoolExecutor(1) as pool:
        long = pool.submit(
            endless.solve, packing(300, 1500, integer=True), on_solution=lambda _: running.set()
        )
        try:
            assert running.wait(120)
            assert Solver("gurobi").solve(SMALL).found
            assert not long.done()
        finally:
            cancel.set()
    assert long.result().found

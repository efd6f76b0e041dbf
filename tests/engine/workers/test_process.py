"""The protocol between a caller and one worker process."""

import os
import signal
from functools import partial

import pytest

from recouple.engine.workers.process import WorkerLost, WorkerProcess

from support.worker_tasks import is_cancelled, standard_input_is_empty, until_cancelled


@pytest.fixture(scope="module")
def worker():
    process = WorkerProcess(hidden=["HOME"])
    yield process
    process.end()


def test_a_cancel_reaches_its_own_task_only(worker):
    assert worker.call(until_cancelled, lambda _: worker.cancel()) is True
    worker.cancel()
    assert worker.call(is_cancelled) is False


def test_no_thread_reads_standard_input_which_numpy_looks_at_on_windows(worker):
    assert worker.call(standard_input_is_empty)


def test_ctrl_c_does_not_stop_a_worker(worker):
    pid = worker.call(os.getpid)
    assert os.getpgid(pid) != os.getpgid(0)
    assert worker.call(partial(signal.raise_signal, signal.SIGINT)) is None
    assert worker.call(os.getpid) == pid


def test_hidden_variables_stay_behind(worker):
    assert worker.call(partial(os.getenv, "HOME")) is None
    assert worker.call(partial(os.getenv, "PATH")) == os.environ["PATH"]


def test_an_abandoned_task_cannot_answer_for_the_next(worker):
    with pytest.raises(ValueError, match="waiting"):
        worker.call(until_cancelled, int)
    assert worker.call(partial(int, "7")) == 7


def test_a_worker_that_died_while_idle_fails_no_task_and_a_closed_one_takes_none(worker):
    first = worker.call(os.getpid)
    worker.kill()
    assert worker.call(os.getpid) != first
    worker.close()
    with pytest.raises(WorkerLost, match="shut down"):
        worker.call(os.getpid)

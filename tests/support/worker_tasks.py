"""Functions for workers to run. They must be importable there, which those of a test module are not."""

import os
import time
from pathlib import Path

from recouple.domain.worker_task import current_task


def until_cancelled():
    current_task().send("waiting")
    return current_task().cancel.wait(120)


def is_cancelled():
    return current_task().cancel.is_set()


def standard_input_is_empty():
    return os.path.samestat(os.fstat(0), os.stat(os.devnull))


def note_the_cancel(folder):
    Path(folder, "begun").touch()
    if current_task().cancel.wait(120):
        Path(folder, "cancelled").touch()


def eventually(holds):
    for _ in range(6000):
        if holds():
            return True
        time.sleep(0.02)
    return False

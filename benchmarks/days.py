"""The day that benchmarks run on: the real one if it is there, and otherwise the bundled weekday."""

import compileall
import os
import subprocess
import sys
import time
from pathlib import Path

from attrs import evolve

import recouple
from recouple.instances import write_example

from support.shared_data import DATA


def day_folder(scratch, name="ns-day"):
    if (DATA / name).is_dir():
        return DATA / name
    write_example("dutch-weekday", scratch / "dutch-weekday")
    return scratch / "dutch-weekday"


def without_families(instance):
    return evolve(instance, trips=[evolve(trip, families=()) for trip in instance.trips])


def compile_sources():
    """As pip does on installing a wheel; otherwise each start may compile the package again."""
    for package in Path(recouple.__file__).parent.glob("[a-z]*/__init__.py"):
        compileall.compile_dir(package.parent, quiet=1)


def run_command(*arguments):
    """The wall time in seconds and the peak memory in MB of one whole `recouple` command."""
    started = time.perf_counter()
    command = [Path(sys.executable).with_name("recouple"), *map(str, arguments)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def print_table(header, rows):
    print()
    for row in header, ["---"] * len(header), *rows:
        print("|", " | ".join(map(str, row)), "|")

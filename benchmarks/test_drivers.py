"""What shunting drivers add to a reschedule of the real day.

pytest benchmarks/test_drivers.py -s
"""

import statistics
import time

import pytest
from attrs import evolve

from recouple.benders.subproblem import DriverSubproblem
from recouple.composition import day_timetable
from recouple.domain import Disruption, Driver
from recouple.engine import reschedule
from recouple.instances import load_disruption, load_instance
from recouple.instances.validation.instance import check_instance
from recouple.solvers import Solver

from support.shared_data import DATA, needs_data

HOUR = 3600
STATIONS = ["Ut", "Zl", "Ehv", "Amr"]
DISRUPTIONS = ["amr-zd", "ed-ah", "overlap", "ut-gvc", "ut-ht", "ut-rtd"]


def shift(station, start_hour, number):
    """Six and a half hours, which overlap the next shift, with half an hour's break near the middle."""
    start = start_hour * HOUR
    return Driver(
        id=f"{station}-{start_hour:02}-{number}",
        station=station,
        start=start,
        end=start + 6 * HOUR + HOUR // 2,
        break_min=30,
        break_earliest=start + 2 * HOUR,
        break_latest=start + 4 * HOUR,
    )


def can_drive(day, drivers, moves):
    roster = DriverSubproblem(
        evolve(day, instance=evolve(day.instance, drivers=drivers)), drivers[0].station, Solver()
    )
    windows = {"couple": (-600, -300), "uncouple": (300, 600)}
    tasks = [roster.task(move, *(move.time + end for end in windows[move.kind])) for move in moves]
    return not roster.assign(tasks).undriven


def tight_roster(instance):
    """Enough drivers for the moves of the undisturbed day, and none to spare on any shift."""
    planned = reschedule(instance, Disruption(now=48 * HOUR), basic=True).plan.moves
    day, roster = day_timetable(instance, instance.settings), []
    for station in STATIONS:
        moves = [move for move in planned if move.station == station]
        drivers = [shift(station, hour, number) for number in range(1, 7) for hour in (3, 9, 15, 21)]
        assert can_drive(day, drivers, moves)
        for driver in reversed(drivers):
            if can_drive(day, fewer := [other for other in drivers if other != driver], moves):
                drivers = fewer
        roster += drivers
    return roster


def timed(instance, disruption, enabled):
    """On a copy of the instance, so that neither run finds it warm. Reading and validation are not timed."""
    check_instance(instance := evolve(instance))
    started = time.perf_counter()
    result = reschedule(instance, disruption, settings={"drivers.enabled": enabled})
    return result, time.perf_counter() - started


@needs_data
@pytest.mark.benchmark
def test_drivers_take_at_most_three_times_as_long(benchmark):
    instance = load_instance(DATA / "ns-day")
    instance = evolve(instance, drivers=tight_roster(instance))

    def compare():
        disruptions = {
            name: load_disruption(DATA / "ns-day" / "disruptions" / f"{name}.toml") for name in DISRUPTIONS
        }
        return {
            name: (*timed(instance, d, False), *timed(instance, d, True)) for name, d in disruptions.items()
        }

    runs = benchmark.pedantic(compare, rounds=1)
    print(f"\n{len(instance.drivers)} drivers at {', '.join(STATIONS)}\n")
    print("| disruption | rounds without | s without | rounds | cuts | conflicts | s | in checks | ratio |")
    print("| --- " * 9 + "|")
    ratios = []
    for name, (free, free_s, driven, driven_s) in runs.items():
        assert free.status == driven.status == "optimal"
        assert driven.objective >= free.bound
        assert all(m.driver for m in driven.plan.moves if m.station in STATIONS and m.status != "conflict")
        ratios.append(driven_s / free_s)
        conflicts = sum(move.status == "conflict" for move in driven.plan.moves)
        print(
            f"| {name} | {len(free.rounds)} | {free_s:.1f} | {len(driven.rounds)} | {len(driven.refusals)} "
            f"| {conflicts} | {driven_s:.1f} | {driven.rounds[-1].check_seconds:.2f} | {ratios[-1]:.1f} |"
        )
    ratio = statistics.geometric_mean(ratios)
    print(f"\nGeometric mean: {ratio:.1f} times the time without drivers")
    assert any("no driver" in refusal.reason for run in runs.values() for refusal in run[2].refusals)
    assert ratio <= 3

"""What shunting drivers add to a reschedule of the real day, and what the dual cuts on their time save.

pytest benchmarks/test_drivers.py -s
"""

from attrs import evolve
from days import print_table

from recouple.benders.subproblem import DriverSubproblem
from recouple.composition import day_timetable
from recouple.domain import Disruption, Driver
from recouple.engine import reschedule
from recouple.instances import load_disruption, load_instance
from recouple.solvers import Solver

from support.shared_data import DATA, needs_data

HOUR = 3600
STATIONS = ["Ut", "Rtd", "Ehv"]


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


def timed(instance, disruption, cap_s, **changes):
    result = reschedule(instance, disruption, settings=changes, time_limit_s=cap_s)
    return [len(result.rounds), result.seconds], result


@needs_data
def test_with_drivers_and_without_their_dual_cuts(benchmark, monkeypatch, cap_s):
    instance = load_instance(DATA / "ns-hubs")
    instance, rows, cap = evolve(instance, drivers=tight_roster(instance)), [], cap_s(60)

    def compare():
        for file in sorted((DATA / "ns-hubs" / "disruptions").glob("*.toml")):
            disruption = load_disruption(file)
            free, _ = timed(instance, disruption, cap, **{"drivers.enabled": False})
            driven, result = timed(instance, disruption, cap)
            with monkeypatch.context() as patch:
                patch.setattr(DriverSubproblem, "dual_cut", lambda *_: None)
                plain, other = timed(instance, disruption, cap)
            assert result.objective >= other.bound - 1 and other.objective >= result.bound - 1
            rows.append([file.stem, *free, *driven, *plain, f"{result.gap:.2%}", f"{other.gap:.2%}"])

    benchmark.pedantic(compare, rounds=1)
    rows.append(["in all", *(sum(row[at] for row in rows) for at in range(1, 7)), "", ""])
    ways = "no drivers", "drivers", "no dual cuts"
    header = [f"{way}, {figure}" for way in ways for figure in ("rounds", "s")]
    print(f"\n{len(instance.drivers)} drivers at {', '.join(STATIONS)}")
    print_table(
        ["blockage", *header, "gap", "gap with no dual cuts"],
        [[f"{value:.1f}" if isinstance(value, float) else value for value in row] for row in rows],
    )

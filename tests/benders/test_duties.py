"""Duties and Benders cuts at one station, against trying every duty."""

from functools import cache
from itertools import combinations, product
from random import Random

import pytest
from attrs import evolve

from recouple.benders import subproblem as roster_module
from recouple.benders.cuts import crowding_cuts
from recouple.benders.duty_lp import DutyProgram
from recouple.benders.subproblem import DriverSubproblem
from recouple.benders.tasks import Task
from recouple.domain import Driver, DriverBreak, Plan, parse_time
from recouple.solvers import Deadline, Solver

from support.station_cases import arrival, built_in_check, departure, move_of, station, verdict_of


def random_roster(seed):
    """Windows may be wider than tasks are long, and tasks may take no time."""
    random, drivers = Random(f"roster {seed}"), []
    for number in range(random.randint(1, 3)):
        start = random.choice([0, 0, random.randint(0, 15)])
        driver = Driver(id=f"D{number}", station="M", start=start, end=random.choice([60, start + 20]))
        earliest = start + random.randint(0, 8)
        rest = {
            "break_min": 5 / 60,
            "break_earliest": earliest,
            "break_latest": earliest + random.randint(5, 12),
        }
        drivers.append(evolve(driver, **rest) if random.random() < 0.5 else driver)
    width, lengths = random.choice([2, 4, 12]), random.choice([[6], [6], [3, 5, 9], [0, 7]])
    opens = [random.randint(0, 36 // len(drivers)) for _ in range(6)]
    tasks = [Task(at + width, at, random.choice(lengths), ("couple", str(n))) for n, at in enumerate(opens)]
    return DriverSubproblem(station([], [], drivers=drivers), "M", Solver()), tasks


def exhaustive(roster):
    @cache
    def in_some_order(tasks, free, end):
        return not tasks or any(
            in_some_order(tasks - {task}, max(free, task.earliest) + task.length_s, end)
            for task in tasks
            if max(free, task.earliest) <= min(task.latest, end - task.length_s)
        )

    def can_drive(tasks):
        tasks = [*tasks, *roster.own_tasks]
        choices = [range(len(roster.shifts)) if task.driver is None else [task.driver] for task in tasks]
        return any(
            all(
                in_some_order(
                    frozenset(t for t, who in zip(tasks, crew, strict=True) if who == driver), *shift
                )
                for driver, shift in enumerate(roster.shifts)
            )
            for crew in product(*choices)
        )

    return can_drive


def assert_workable(duties, tasks, roster):
    assert set(duties) == {*tasks, *roster.own_tasks}
    for task, (driver, start) in duties.items():
        assert task.earliest <= start <= task.latest and task.driver in (None, driver)
        assert roster.shifts[driver][0] <= start <= roster.shifts[driver][1] - task.length_s
    for (one, (driver, start)), (other, (theirs, begins)) in combinations(duties.items(), 2):
        assert driver != theirs or start + one.length_s <= begins or begins + other.length_s <= start


@pytest.mark.parametrize("steps", [0, roster_module.MAX_SEARCH_STEPS])
def test_duties_exist_exactly_when_trying_all_finds_some(monkeypatch, steps):
    monkeypatch.setattr(roster_module, "MAX_SEARCH_STEPS", steps)
    answers = set()
    for seed in range(200 if steps else 40):
        roster, tasks = random_roster(seed)
        can_drive, found = exhaustive(roster), roster.assign(tasks)
        answers.add(bool(found.undriven))
        if not found.undriven:
            assert_workable(found.duties, tasks, roster)
        else:
            undriven = found.undriven
            assert not can_drive(undriven)
            assert all(can_drive(undriven - {task}) for task in undriven)
    assert len(answers) == 2


def test_the_time_indexed_milp_equals_trying_all():
    for seed in range(60):
        roster, tasks = random_roster(seed)
        duties = DutyProgram([*tasks, *roster.own_tasks], roster.shifts, integer=True).duties(Solver())
        assert (duties is not None) == exhaustive(roster)(tasks)
        if duties:
            assert_workable(duties, tasks, roster)


def test_no_cut_loses_a_set_that_can_be_driven():
    lifted = integer_only = crowded = 0
    for seed in range(100):
        roster, tasks = random_roster(seed)
        can_drive, found = exhaustive(roster), roster.assign(tasks)
        if not found.undriven or not can_drive(tasks[:1]):
            continue
        given, optional, undriven = tasks[:1], tasks[1:], sorted(found.undriven)
        cuts = list(crowding_cuts([*given, *roster.own_tasks], optional, roster.shifts))
        crowded += len(cuts)
        if cut := roster.dual_cut(undriven, given, optional):
            assert sum(cut[0].get(task, 0) for task in undriven) > cut[1]
            lifted += not set(cut[0]) <= set(undriven)
            cuts.append(cut)
        else:
            integer_only += 1
        for weights, limit in cuts:
            for plan in (plan for size in range(1, 6) for plan in combinations(weights, size)):
                assert sum(map(weights.get, plan)) <= limit or not can_drive([*given, *plan])
    assert lifted and integer_only and crowded


def unrouted(times, drivers, **more):
    """Couplings with no route, for trains that leave at these times. A "!" makes one compulsory."""
    trips = [departure(str(101 + at), parse_time(time.strip("!")), "1") for at, time in enumerate(times)]
    moves = [
        move_of(trip, checked=False, compulsory="!" in time) for trip, time in zip(trips, times, strict=True)
    ]
    return station(trips, moves, drivers=drivers, **more)


def driver(name="D", start="06:00", end="14:00", **rest):
    return Driver(id=name, station="M", start=start, end=end, **rest)


def test_moves_slide_within_their_windows_to_share_a_driver():
    verdict = verdict_of(unrouted(["08:00", "08:05"], [driver()]))
    assert [move.platform_time for move in verdict.moves] == [parse_time("07:50"), parse_time("08:00")]
    assert {(move.status, move.driver) for move in verdict.moves} == {("assumed", "D")}
    refusal = verdict_of(unrouted(["08:00", "08:04:59"], [driver()])).feedback[0]
    assert refusal.reason == "no driver free at M between 07:45 and 08:04:59"
    assert [obstacle.train for obstacle in refusal.blocked_by] == ["101", "102"]


def test_the_dual_cut_covers_moves_that_the_plan_has_not_asked_for():
    timetable = unrouted(["08:00", "08:02", "08:01", "09:00"], [driver()])
    refusal, cut, *_ = verdict_of(timetable, list(timetable.possible_moves.values())[:2]).feedback
    assert [move.train for move in refusal.moves] == ["101", "102"] and not refusal.foreseen
    assert ({move.train for move in cut.moves}, cut.weights, cut.limit) == (
        {"101", "102", "103"},
        (1, 1, 1),
        1,
    )


def test_a_break_takes_the_only_time_that_the_moves_leave():
    resting = driver(break_min=30, break_earliest="07:50", break_latest="08:40")
    [taken] = verdict_of(unrouted(["08:10"], [resting])).breaks
    assert (taken.start, taken.end) == (parse_time("08:05"), parse_time("08:35"))
    assert verdict_of(unrouted(["08:10", "08:44"], [resting])).feedback


RELEASED = {"reschedule.rules": "zhu_2022"}


def test_a_compulsory_move_with_no_driver_is_a_conflict_and_takes_none():
    verdict = verdict_of(unrouted(["08:00!", "08:03!", "08:06"], [driver()], settings=RELEASED))
    by_train = {move.train: move for move in verdict.moves}
    assert [by_train[train].driver for train in ("101", "102", "103")] == ["D", "", "D"]
    assert by_train["102"].status == "conflict" and by_train["102"].reason.startswith("no driver free at M")


def test_under_the_physical_rules_the_plan_must_own_up_to_that_conflict():
    timetable = unrouted(["08:00!", "08:03!", "08:06"], [driver()])
    [refusal] = [item for item in verdict_of(timetable).feedback if not item.foreseen]
    assert [move.train for move in refusal.moves] == ["102"]
    first, second, third = timetable.possible_moves.values()
    verdict = verdict_of(timetable, [first, evolve(second, status="conflict"), third])
    assert {move.train: move.driver for move in verdict.moves} == {"101": "D", "102": "", "103": "D"}
    assert verdict.moves[-1].reason.startswith("no driver free at M")


def test_time_kept_for_a_cancelled_trip_goes_to_a_conflict():
    timetable = unrouted(["08:00!", "08:03!"], [driver()], settings=RELEASED)
    [move] = verdict_of(timetable, list(timetable.possible_moves.values())[1:]).moves
    assert (move.train, move.status, move.driver) == ("102", "assumed", "D")


def test_a_settled_move_and_a_begun_break_keep_their_driver_busy():
    now, trip = parse_time("08:00"), arrival("100", parse_time("07:50"), "2")
    done = move_of(trip, checked=False, compulsory=True, settled=True, driver="D")
    done = evolve(done, platform_time=now - 60, start=now - 60, end=now - 60)
    taken = DriverBreak(driver="E", station="M", start=now - 600, end=now + 1200)
    previous = Plan(compositions={}, opening_stock={}, moves=(done,), breaks=(taken,))

    def verdict(time):
        leaving = departure("101", parse_time(time), "1")
        moves, drivers = [done, move_of(leaving, checked=False)], [driver(), driver("E", break_min=30)]
        return verdict_of(station([trip, leaving], moves, drivers=drivers, now=now, previous=previous))

    assert verdict("08:13:59").feedback
    assert [(move.driver, move.platform_time) for move in verdict("08:14").moves] == [
        ("D", parse_time("08:09"))
    ]
    assert verdict("08:14").breaks == [taken]


def test_a_check_that_is_out_of_time_gives_no_answer():
    timetable = unrouted(["08:00"], [driver()])
    check = built_in_check(timetable, Solver(deadline=Deadline(0)))
    with pytest.raises(TimeoutError):
        check(list(timetable.possible_moves.values()))

"""Empty trains at stations with a layout or drivers, worked out by hand on `small_railway`.

At M, 101 and 201 stand at platforms 1 and 2 from 08:20 to 08:22, and a run to A or B takes 8 minutes.
Yard 8 and the line to A lie beyond the switches W and U, and yard 9 beyond E, X and Y.
"""

import re

import pytest
from attrs import evolve

from recouple.domain import Closure, Disruption, Driver, format_time, parse_time
from recouple.engine import reschedule
from recouple.frontends.cli import run
from recouple.instances import save_instance
from recouple.planning.rebalancing import load_rebalancing, rebalance, save_rebalancing, verify_rebalancing

from support.random_instances import random_disruption, random_instance
from support.rebalancing_cases import off
from support.small_railway import small_railway

HUB = small_railway(layout=True)
NOON = Driver(id="d", station="M", start="12:00", end="13:00")


def errand(origin="A", destination="M", earliest="08:10", latest="14:00", units=1):
    return [off(origin, units, earliest, latest, "U"), off(destination, -units, earliest, latest, "U")]


def times(answer):
    return [(format_time(train.departure), format_time(train.arrival)) for train in answer.trains]


def with_platforms_of(length_m):
    layout = HUB.layouts["M"]
    edges = [evolve(edge, length_m=length_m) if edge.use == "platform" else edge for edge in layout.edges]
    return evolve(HUB, layouts={"M": evolve(layout, edges=tuple(edges))})


@pytest.mark.parametrize("method", ["priced", "greedy"])
def test_a_train_that_does_not_fit_takes_a_later_slot(method):
    """It holds a platform for 5 minutes, so the first that is free comes a headway after 08:22.

    By then 201 has also cleared switch W, which it passes at 08:22:06 and an arrival 6 s ahead of its time.
    """
    rows = errand()
    released = rebalance(HUB, rows, method=method, settings={"reschedule.rules": "zhu_2022"})
    answer = rebalance(HUB, rows, method=method)
    assert times(answer) == [("08:18", "08:26")]
    assert (answer.status, times(released)) == (released.status, [("08:15", "08:23")])
    assert not released.trains[0].moves and not released.trains[0].placements
    [parking], [place] = answer.trains[0].moves, answer.trains[0].placements
    assert (parking.kind, parking.status, parking.platform) == ("uncouple", "scheduled", place.platform)
    assert parse_time("08:31") <= parking.platform_time <= parse_time("08:36")


def test_tomorrows_trains_are_in_the_way_too():
    assert times(rebalance(HUB, errand(earliest="32:10", latest="34:00"))) == [("32:18", "32:26")]


@pytest.mark.parametrize(("instance", "departure"), [(HUB, "12:11"), (small_railway(), "12:10")])
def test_a_train_waits_for_the_shift(instance, departure):
    """The driver needs 5 minutes before the move, which ends 5 before the departure and may take 12 s."""
    [train] = rebalance(evolve(instance, drivers=[NOON]), errand("M", "A")).trains
    assert (format_time(train.departure), [move.driver for move in train.moves]) == (departure, ["d"])


def test_two_trains_share_a_driver_and_leave_the_break():
    driver = evolve(NOON, break_min=30, break_earliest="12:10", break_latest="12:40")
    rows = [off("M", 2, "08:00", "14:00", "U"), *(off(code, -1, "08:00", "14:00", "U") for code in "AB")]
    answer = rebalance(small_railway(drivers=[driver]), rows)
    assert (answer.status, times(answer)) == ("optimal", [("12:10", "12:18"), ("12:50", "12:58")])


def test_a_train_with_no_driver_is_left_out():
    answer = rebalance(evolve(HUB, drivers=[NOON]), errand(latest="11:00"))
    assert (answer.trains, answer.status, answer.unbalanced_units) == ((), "feasible", 2)
    assert all("no driver free at M" in left.reason for left in answer.unbalanced)
    assert "did not fit their stations" in answer.notes[0]


def test_its_units_go_to_another_station_instead():
    rows = [*errand(latest="11:00"), off("B", -1, "08:10", "11:00", "U")]
    answer = rebalance(evolve(HUB, drivers=[NOON]), rows, settings={"rebalance.must_add_up": False})
    assert ([train.destination for train in answer.trains], answer.status) == (["B"], "feasible")
    assert (answer.objective, answer.bound) == (16, 8)


def test_a_train_that_is_too_long_is_split():
    answer = rebalance(with_platforms_of(60), errand(units=2))
    assert ([train.units for train in answer.trains], answer.unbalanced) == ([("U",), ("U",)], ())
    assert "takes a train of 50 m" in rebalance(with_platforms_of(40), errand()).unbalanced[0].reason


def test_a_line_that_reaches_no_yard_is_no_use():
    answer = rebalance(HUB, errand("N", "M"))
    assert (
        not answer.trains
        and "both a route to a yard and one to the line from N" in answer.unbalanced[0].reason
    )


def closed(**part):
    disruption = Disruption(closures=[Closure(station="M", start="10:00", end="12:30", **part)])
    return evolve(HUB, plan=evolve(HUB.plan, disruption=disruption))


def test_a_train_keeps_off_a_closed_switch():
    assert times(rebalance(closed(switch="U"), errand(earliest="11:00"))) == [("12:23", "12:31")]


STAFFED = evolve(HUB, drivers=[NOON])


@pytest.fixture(scope="module")
def fetched():
    return rebalance(STAFFED, errand("M", "A"))


def moving(answer, **values):
    [train] = answer.trains
    return evolve(answer, trains=(evolve(train, moves=(evolve(train.moves[0], **values),)),))


def placing(answer, **values):
    [train] = answer.trains
    return evolve(answer, trains=(evolve(train, placements=(evolve(train.placements[0], **values),)),))


def with_train_at(time):
    """101 stands at platform 1 from this time for two minutes."""
    by = parse_time(time) - parse_time("08:20")
    later = (evolve(t, departure=t.departure + by, arrival=t.arrival + by) for t in HUB.trips)
    return evolve(STAFFED, trips=list(later))


@pytest.mark.parametrize(
    ("message", "instance", "change"),
    [
        ("move: E1 must have a move", STAFFED, lambda a: evolve(a, trains=(evolve(a.trains[0], moves=()),))),
        ("placement: ", STAFFED, lambda a: placing(a, event="arrival")),
        ("window: .* at the platform", STAFFED, lambda a: moving(a, platform_time=a.trains[0].departure)),
        ("window: .* must last", STAFFED, lambda a: moving(a, start=0)),
        ("platform: .* and its move 3", STAFFED, lambda a: moving(a, platform="3")),
        ("route: .* cannot use", STAFFED, lambda a: placing(a, route=("E", "X", "Y", "Z"))),
        ("route: .* yard '7'", STAFFED, lambda a: moving(a, yard="7")),
        ("platform: .* 50 m long", evolve(with_platforms_of(40), drivers=[NOON]), evolve),
        ("closure: .* U of M", evolve(closed(switch="U"), drivers=[NOON]), evolve),
        ("station headway: .* of [12]01 on platform", with_train_at("12:13"), evolve),
        ("driver: .* not ''", STAFFED, lambda a: moving(a, driver="")),
        ("driver: .* outside the shift", evolve(HUB, drivers=[evolve(NOON, start="12:05")]), evolve),
        ("driver: .* no time for a break", evolve(HUB, drivers=[evolve(NOON, break_min=55)]), evolve),
    ],
)
def test_the_check_names_a_broken_rule(fetched, message, instance, change):
    found = verify_rebalancing(instance, change(fetched))
    assert any(re.match(message, text) for text in found), found


def test_the_result_says_platform_time_and_driver(fetched, tmp_path, capsys):
    stored = load_rebalancing(save_rebalancing(fetched, tmp_path / "book.xlsx"))
    assert stored.trains == fetched.trains
    table = tmp_path / "table.csv"
    table.write_text("station,type,surplus,deficit,earliest,latest\nM,U,1,,8:10,14:00\nA,U,,1,8:10,14:00\n")
    day, out = save_instance(STAFFED, tmp_path / "day"), tmp_path / "out"
    assert run(["rebalance", day, table, "--out", out]) == run(["verify", day, out]) == 0
    [move] = fetched.trains[0].moves
    line = f"{format_time(move.platform_time)} M E1 fetch {move.platform} {move.yard} d"
    assert line in " ".join(capsys.readouterr().out.split())
    assert "Fetch U for the 12:11 departure" in (out / "report.html").read_text()


@pytest.mark.parametrize("seed", range(4))
def test_trains_fit_among_the_moves_of_a_reschedule(seed):
    """Each answer has passed its check, in which the reschedule's moves keep their tracks and drivers."""
    instance = random_instance(seed, layout=True, drivers=True)
    result = reschedule(instance, random_disruption(seed, instance), threads=1)
    name, now = instance.unit_types[0].name, result.plan.now
    rows = [off("M", 2, now, now + 7200, name), *(off(code, -1, now, now + 7200, name) for code in "AB")]
    answer = rebalance(evolve(instance, plan=result.plan), rows)
    assert answer.trains and all(train.moves[0].status == "scheduled" for train in answer.trains)

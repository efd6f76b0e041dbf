import pytest
from attrs import evolve

from recouple.domain import Blockage, InputError, Plan, Retiming, format_time
from recouple.planning.rebalancing import Call, EmptyTrain, paths, rebalance, verify_rebalancing

from support.rebalancing_cases import crowded, leg, off, railway

LINE = [("A", "B", 10), ("B", "C", 10)]
exact = pytest.mark.parametrize("method", ["priced", "direct", "lazy"])


def score(answer):
    return answer.unbalanced_units, answer.objective


def times(train):
    return [(call.station, format_time(call.arrival), format_time(call.departure)) for call in train.calls]


@pytest.mark.parametrize("seed", range(40))
def test_the_default_equals_the_milp_and_is_never_worse_than_greedy(seed):
    instance, rows = crowded(seed)
    best = rebalance(instance, rows)
    milp = rebalance(instance, rows, method="lazy" if seed % 3 == 1 else "direct")
    assert best.status == milp.status == "optimal"
    assert score(best) == score(milp) <= score(rebalance(instance, rows, method="greedy"))


def test_greedy_serves_the_largest_first_and_pays_for_it():
    instance = railway([("A", "B", 10), ("B", "C", 30), ("C", "D", 10)])
    rows = [off("A", 2), off("D", 1), off("B", -1), off("C", -2)]
    assert score(rebalance(instance, rows, method="greedy")) == (0, 80)
    assert score(rebalance(instance, rows)) == (0, 60)


@exact
def test_it_dwells_rather_than_overtake(method):
    instance = railway(LINE, [leg("slow", "B", "10:08", "C", "10:23")])
    rows = [off("A", 1, "10:00", "10:00"), off("C", -1)]
    (train,) = rebalance(instance, rows, method=method).trains
    assert times(train) == [("A", "10:00", "10:00"), ("B", "10:10", "10:16"), ("C", "10:26", "10:26")]
    stuck = rebalance(instance, rows, method=method, settings={"rebalance.max_dwell_min": 5})
    assert (stuck.status, stuck.unbalanced_units) == ("optimal", 2)
    assert stuck.unbalanced[0].reason == "the timetable leaves no free path to C within the time windows"


@exact
@pytest.mark.parametrize(("tracks", "expected"), [(2, (0, 44)), (1, (2, 20))])
def test_empty_trains_cross_on_single_track_only_where_there_is_room(method, tracks, expected):
    instance = railway([("A", "B", 10, 1), ("B", "C", 10, 1)], tracks={"B": tracks}, headway_min=2)
    rows = [
        off("A", 1, "10:00", "10:00"),
        off("C", -1),
        off("C", 1, "10:00", "10:00", "X"),
        off("A", -1, name="X"),
    ]
    answer = rebalance(instance, rows, method=method)
    assert score(answer) == expected
    assert all("other empty trains" in left.reason for left in answer.unbalanced)


@exact
def test_it_goes_round_a_blockage(method):
    blockage = Blockage(between=("B", "C"), start="10:15", end="12:00")
    instance = railway([*LINE, ("A", "D", 15), ("C", "D", 15)], blockages=[blockage])
    (train,) = rebalance(instance, [off("A", 1), off("C", -1)], method=method).trains
    assert [call.station for call in train.calls] == ["A", "D", "C"]


@exact
def test_it_takes_a_longer_route_but_no_loop_to_pass_the_time(method):
    sections = [("A", "B", 5), ("B", "C", 5), ("B", "X", 5), ("A", "D", 16), ("C", "D", 16)]
    rows = [off("A", 1, "10:00", "10:00"), off("C", -1, "10:20")]
    assert score(rebalance(railway(sections, max_dwell_min=2), rows, method=method)) == (0, 32)


def test_a_route_search_that_gives_up_is_resumed_when_it_matters(monkeypatch):
    monkeypatch.setattr(paths.quickest, "__defaults__", (1,))
    sections = [("A", "B", 5), ("B", "C", 5), ("B", "X", 5), ("A", "D", 16), ("C", "D", 16)]
    instance, rows = (
        railway(sections, max_dwell_min=2),
        [off("A", 1, "10:00", "10:00"), off("C", -1, "10:20")],
    )
    assert "may be one" in rebalance(instance, rows, method="greedy").unbalanced[0].reason
    assert score(rebalance(instance, rows)) == (0, 32)


@exact
def test_a_family_shares_a_train_within_the_length_limit(method):
    rows = [
        off(s, n * sign, name=name)
        for s, sign in (("A", 1), ("B", -1))
        for name, n in (("S", 2), ("L", 1), ("X", 1))
    ]
    answer = rebalance(railway(LINE), rows, method=method)
    assert sorted(train.units for train in answer.trains) == [("L", "S", "S"), ("X",)]
    assert len(rebalance(railway(LINE, max_length_m=300), rows, method=method).trains) == 3


@pytest.mark.parametrize(
    ("changes", "departure"),
    [
        ({}, "10:03"),
        ({"blocked": frozenset({"t"})}, "10:00"),
        ({"late": {"t": (36120, 36720)}}, "10:05"),
        ({"retimings": (Retiming(station="B", train="t", arrival_delay_s=30, arrival_trip="t"),)}, "10:04"),
    ],
)
def test_slots_follow_the_timetable_in_force(changes, departure):
    instance = railway(LINE, [leg("t", "A", "10:00", "B", "10:10")])
    instance = evolve(instance, plan=Plan(compositions={}, opening_stock={}, **changes))
    (train,) = rebalance(instance, [off("A", 1), off("B", -1)]).trains
    assert format_time(train.departure) == departure


def test_it_keeps_clear_of_the_next_days_trains():
    (train,) = rebalance(
        railway(LINE), [off("A", 1, "29:00", "31:00"), off("B", -1, "29:00", "31:00")]
    ).trains
    assert format_time(train.departure) == "29:03"


def test_a_narrow_window_lets_only_so_many_trains_out():
    instance = railway(LINE, max_carriages=3)
    answer = rebalance(instance, [off("A", 6, "10:00", "10:10"), off("C", -6, latest="20:00")])
    assert (answer.status, score(answer), answer.unbalanced_bound) == ("optimal", (4, 80), 4)


def test_what_cannot_be_done_is_explained():
    instance = railway([*LINE, ("X", "Y", 5)], max_carriages=5)
    rows = [off("A", 1), off("Y", -1), off("A", 1, name="L"), off("B", -1, name="L")]
    reasons = {(left.station, left.type): left.reason for left in rebalance(instance, rows).unbalanced}
    assert reasons["Y", "S"] == "Y cannot be reached: no sections join it to A"
    assert reasons["A", "L"] == "one unit of L is longer than an empty train may be"


def test_off_balances_must_add_up_unless_told_otherwise():
    rows = [off("A", 1), off("B", -1), off("C", -1)]
    with pytest.raises(InputError, match="of S do not add up: 1 in surplus, 2 in deficit"):
        rebalance(railway(LINE), rows)
    answer = rebalance(railway(LINE, must_add_up=False), rows)
    assert [(left.station, left.units) for left in answer.unbalanced] == [("C", -1)]
    assert (answer.status, answer.unbalanced_bound) == ("optimal", 1)


@pytest.mark.parametrize("method", ["priced", "direct", "greedy"])
def test_nothing_to_do_and_no_time_to_do_it(method):
    assert rebalance(railway(LINE), [], method=method).status == "optimal"
    late = rebalance(railway(LINE), [off("A", 1), off("B", -1)], method=method, time_limit_s=0)
    assert (late.status, late.unbalanced_units, late.unbalanced_bound) == (
        "no_plan" if method == "direct" else "feasible",
        2,
        0,
    )


def run(*calls, units=("S",), name="E1"):
    """Calls are (station, minutes after 10:00), with a second number for a dwell's end."""
    return EmptyTrain(
        name=name,
        units=units,
        calls=tuple(
            Call(station=s, arrival=36000 + 60 * m[0], departure=36000 + 60 * m[-1]) for s, *m in calls
        ),
    )


@pytest.mark.parametrize(
    ("rule", "trains"),
    [
        ("route", [run(("A", 0), ("C", 20))]),
        ("route", [run(("A", 0), ("B", 10), ("A", 20))]),
        ("running time", [run(("A", 0), ("B", 9), ("C", 19))]),
        ("dwell", [run(("A", 0), ("B", 10, 21), ("C", 31))]),
        ("family", [run(("A", 0), ("B", 10), ("C", 20), units=("S", "X"))]),
        ("length", [run(("A", 0), ("B", 10), ("C", 20), units=("S",) * 5)]),
        ("headway", [run(("A", 28), ("B", 38), ("C", 48))]),
        ("headway", [run(("A", 0), ("B", 10), ("C", 20)), run(("A", 2), ("B", 12), ("C", 22), name="E2")]),
        ("overtaking", [run(("A", 35), ("B", 45), ("C", 55))]),
        ("single track", [run(("A", 50), ("B", 60), ("C", 70))]),
        ("capacity", [run(("A", 66), ("B", 76, 80), ("C", 90))]),
        ("blockage", [run(("A", 85), ("B", 95), ("C", 105))]),
        ("window", [run(("A", -1), ("B", 9), ("C", 19))]),
        ("unbalanced", []),
        ("objective", [run(("A", 0), ("B", 10, 11), ("C", 21))]),
    ],
)
def test_the_check_finds_each_broken_rule(rule, trains):
    traffic = [leg("slow", "A", "10:30", "B", "10:50"), leg("back", "C", "11:05", "B", "11:15")]
    blockage = Blockage(between=("B", "C"), start="11:40", end="11:50")
    instance = railway([("A", "B", 10), ("B", "C", 10, 1)], traffic, {"B": 1}, [blockage])
    answer = rebalance(instance, [off("A", 1), off("C", -1)])
    assert rule in {
        text.partition(":")[0] for text in verify_rebalancing(instance, evolve(answer, trains=tuple(trains)))
    }


@pytest.mark.parametrize("method", ["priced", "direct", "greedy"])
def test_empty_trains_keep_the_most_units_and_the_allowed_compositions(method):
    instance, rows = railway(LINE), [off("A", 3), off("B", -3), off("A", 1, name="L"), off("B", -1, name="L")]
    short = rebalance(instance, rows, method=method, settings={"composition.max_units": 1})
    assert score(short) == (0, 40)
    listed = evolve(instance, allowed_compositions=["S+L+S"])
    answer = rebalance(listed, rows, method=method)
    assert [train.units for train in answer.trains] == [("S", "L", "S")]
    assert answer.unbalanced[0].reason.startswith("S may not run alone")
    assert "not an allowed composition" in verify_rebalancing(listed, short)[0]
    assert (
        "3 units, and 1 are allowed" in verify_rebalancing(listed, evolve(answer, settings=short.settings))[0]
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_default_equals_the_milp_with_allowed_compositions(seed):
    instance, rows = crowded(seed)
    instance = evolve(instance, allowed_compositions=["S+S", "L+S", "X", "L+L", "S", "X+X"][seed % 3 :][:4])
    best, milp = (rebalance(instance, rows, method=method) for method in ("priced", "direct"))
    assert best.status == milp.status == "optimal" and score(best) == score(milp)

"""Each kind of entry under both sets of rules, with a worked answer. Undisturbed, the 8 trips cost 160."""

import pytest
from attrs import evolve

from recouple.domain import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    DemandChange,
    Disruption,
    Failure,
    ForbiddenMove,
    InputError,
    Turn,
    parse_time,
)
from recouple.engine import reschedule

from support.small_railway import move, short_turns, small_railway, with_station, with_trip

ONE, TWO = ("U",), ("U", "U")
CROWD = DemandChange(between=("M", "B"), start="08:05", end="09:00", factor=2)
"""Doubles the passengers of 101-M."""


@pytest.fixture(params=["physical", "zhu_2022"])
def rules(request):
    return request.param


@pytest.fixture
def solve(rules):
    def solve(instance=None, *, plan=None, **entries):
        options = {"plan": plan, "settings": {"reschedule.rules": rules}, "threads": 1}
        result = reschedule(instance or small_railway(), Disruption(**entries), **options)
        assert result.status == "optimal"
        return result

    return solve


@pytest.fixture
def changed_turn(rules):
    """What it costs to give up a planned connection."""
    return 5000 if rules == "physical" else 0


def test_a_blockage_turns_trains_short(solve):
    result = solve(blockages=[Blockage(between=("M", "B"), start="08:10", end="09:10")])
    # 101 reaches M at 08:20, and 102 leaves it at 09:22: two minutes too late for a short turn.
    assert result.plan.blocked == {"101-M", "102-B"}
    assert short_turns(result) == set()
    assert result.objective == 6 * 20 + 1 + 2

    patient = small_railway(settings={"turning.longest_min": 62})
    result = solve(patient, blockages=[Blockage(between=("M", "B"), start="08:10", end="09:10")])
    assert short_turns(result) == {("101-A", "102-M")}
    assert result.objective == 6 * 20


def test_a_blockage_includes_its_start_and_not_its_end(solve):
    result = solve(blockages=[Blockage(between=("M", "B"), start="08:22", end="09:00")])
    assert result.plan.blocked == {"101-M"}


def test_a_blockage_that_touches_no_train_says_so(solve):
    result = solve(blockages=[Blockage(between=("M", "C"), start="08:00", end="09:00")])
    assert result.objective == 160
    assert any("M - C" in note and "touches no train" in note for note in result.notes)


def test_a_cancelled_trip(solve):
    result = solve(cancellations=[Cancellation(trips="102-M")])
    assert (result.plan.now, result.plan.blocked) == (parse_time("09:22"), {"102-M"})
    # The unit is parked at M, so M closes with one too many and A with one too few.
    assert result.objective == 7 * 20 + 1 + 2 * 30


def test_a_train_under_way_is_cancelled_from_its_next_stop(solve):
    assert solve(cancellations=[Cancellation(trains="102")]).plan.blocked == {"102-B", "102-M"}
    assert solve(cancellations=[Cancellation(trains="102")], now="09:05").plan.blocked == {"102-M"}


def test_a_prescribed_turn_overrides_the_turning_limits(solve, changed_turn):
    result = solve(turns=[Turn(arrival="101-A", departure="201-M"), Turn(arrival="201-B", departure="101-M")])
    assert short_turns(result) == {("101-A", "201-M"), ("201-B", "101-M")}
    assert result.plan.units["202-M"] == ("U-001",)
    assert result.objective == 160 + 2 * changed_turn


@pytest.mark.parametrize(("minutes", "is_broken"), [(13, False), (14, True)])
def test_a_delay_breaks_the_turn_that_it_cuts_below_five_minutes(solve, changed_turn, minutes, is_broken):
    result = solve(delays=[Delay(train="101", minutes=minutes, start="08:21")])
    assert result.plan.late == {
        "101-M": (parse_time("08:22") + 60 * minutes, parse_time("08:42") + 60 * minutes)
    }
    assert result.plan.units["102-B"] == (("U-004",) if is_broken else ("U-001",))
    assert result.objective == 160 + (1 + 2 + changed_turn if is_broken else 0)


def test_a_train_that_should_have_left_can_still_be_standing(solve):
    delays = [Delay(train="101", minutes=10, start="08:22")]
    assert solve(delays=delays, now="08:25").plan.late == {
        "101-M": (parse_time("08:32"), parse_time("08:52"))
    }
    # An earlier result has its departure on record, so only the arrival moves.
    update = solve(plan=solve(now="08:23"), delays=delays, now="08:25")
    assert update.plan.late == {"101-M": (parse_time("08:22"), parse_time("08:52"))}


def test_a_train_that_was_parked_cannot_turn_out_to_be_late(solve):
    result = solve(delays=[Delay(train="102", minutes=30)], now="09:45")
    assert result.plan.late == {}


def test_a_train_at_the_platform_after_the_window_has_no_chance_to_change(solve):
    failures = [Failure(unit="U-001", time="08:10")]
    result = solve(small_railway(layout=True), failures=failures, now="08:21")
    assert result.plan.units["101-M"] == ("U-001",)


def test_a_train_makes_up_time_but_never_runs_backward(solve):
    delays = [Delay(train="101", minutes=10), Delay(train="101", minutes=1, start="08:22")]
    assert solve(delays=delays).plan.late["101-M"] == (parse_time("08:30"), parse_time("08:43"))


@pytest.mark.parametrize(
    "failure", [Failure(unit="U-001", time="08:10"), Failure(trip="101-A", time="08:10")]
)
def test_a_failed_unit_is_replaced_at_the_first_chance(solve, changed_turn, failure):
    result = solve(failures=[failure])
    assert [result.plan.units[trip] for trip in ("101-M", "102-B")] == [("U-001",), ("U-004",)]
    assert result.closing_stock["B", "U"] == 1
    assert result.objective == 160 + 1 + 2 + 30 + changed_turn


def test_a_failed_unit_comes_off_sooner_where_the_train_may_change(solve):
    result = solve(
        with_station(small_railway(), "M", shunting="stops"), failures=[Failure(unit="U-001", time="08:10")]
    )
    assert result.plan.units["101-M"] == ("U-005",)


@pytest.mark.parametrize("position", [1, 2])
def test_a_failed_unit_is_uncoupled_only_from_the_side_that_the_station_allows(solve, position):
    instance = small_railway(settings={"reschedule.off_balance_unit": 0})
    doubled = {trip: TWO if trip.startswith("1") else ONE for trip in instance.plan.compositions}
    instance = evolve(instance, plan=evolve(instance.plan, compositions=doubled))
    result = solve(instance, failures=[Failure(trip="101-A", position=position, time="08:10")])
    # The train reverses at B, so only its front unit can come off; for the other, both are parked.
    assert move(result, "uncouple", "101-M").units == (ONE if position == 1 else TWO)
    assert result.plan.units["101-M"][position - 1] not in result.plan.units["102-B"]


def test_a_coupling_is_given_up_if_its_unit_fails_before_the_train_leaves(solve):
    instance, failures = small_railway(layout=True), [Failure(unit="U-005", time="08:20")]
    first = solve(instance, demand_changes=[CROWD])
    assert first.plan.units["101-M"] == ("U-005", "U-001")
    update = solve(instance, plan=first, demand_changes=[CROWD], failures=failures, now="08:20")
    assert update.plan.units["101-M"] == ("U-001",)


def test_a_failed_spare_unit_is_not_used(solve):
    result = solve(failures=[Failure(unit=unit, time="08:10") for unit in ("U-001", "U-004")])
    assert result.plan.compositions["102-B"] == result.plan.compositions["102-M"] == ()


def test_more_demand_calls_for_a_second_unit(solve):
    # Where nothing can be coupled, 100 passengers stand for a third of an hour.
    assert solve(demand_changes=[CROWD]).objective == 160 + 100

    result = solve(small_railway(layout=True), demand_changes=[CROWD])
    assert result.plan.compositions["101-M"] == TWO
    assert move(result, "couple", "101-M").status == "scheduled"
    assert result.objective == 160 + 20 + 5 + 2 + 1 + 2 * 30


def test_extra_passengers_are_added_after_the_factor(solve):
    assert solve(demand_changes=[evolve(CROWD, factor=0.5, extra=80)]).objective == 160 + 30


def closure(**part):
    return Closure(station="M", start="08:05", end="08:19", **part)


@pytest.mark.parametrize(
    ("part", "yard"), [({"yard": "8"}, "9"), ({"yard": "9"}, "8"), ({"switch": "U"}, "9")]
)
def test_a_move_keeps_off_what_is_closed(solve, part, yard):
    instance = small_railway(layout=True, settings={"station.headway_min": 1})
    result = solve(instance, demand_changes=[CROWD], closures=[closure(**part)])
    assert move(result, "couple", "101-M").yard == yard


@pytest.mark.parametrize("parts", [[{"yard": "8"}, {"yard": "9"}], [{"platform": "1"}]])
def test_a_move_is_refused_if_closures_leave_no_way(solve, parts):
    result = solve(
        small_railway(layout=True), demand_changes=[CROWD], closures=[closure(**part) for part in parts]
    )
    assert [[each.key for each in refusal.moves] for refusal in result.refusals] == [[("couple", "101-M")]]
    assert result.objective == 160 + 100


@pytest.mark.parametrize(
    ("part", "blocked"), [({"platform": "1"}, {"102-B", "102-M"}), ({"switch": "Z"}, {"102-B", "202-M"})]
)
def test_a_closure_blocks_the_legs_that_need_it(solve, part, blocked):
    closed = Closure(station="M", start="09:15", end="09:30", **part)
    assert solve(small_railway(layout=True), closures=[closed], now="08:50").plan.blocked == blocked


def test_a_forbidden_move_is_not_made(solve):
    forbidden = [ForbiddenMove(kind="couple", trip="101-M")]
    result = solve(small_railway(layout=True), demand_changes=[CROWD], forbidden_moves=forbidden)
    assert move(result, "couple", "101-M") is None
    assert result.objective == 160 + 100


def test_forbidding_a_first_move_cancels_the_train(solve):
    result = solve(forbidden_moves=[ForbiddenMove(kind="couple", trip="101-A")])
    assert {trip for trip, units in result.plan.compositions.items() if not units} == {"101-A", "101-M"}
    # 102 takes B's spare unit, and 202 brings a second one to B, which is cheaper than closing off balance.
    assert result.objective == 6 * 20 + 2 * (10_000 + 5 + 100) + 2 + (2 * (20 + 5) + 2 + 1)


def test_a_short_turn_into_a_departure_that_the_units_do_not_suit(solve, rules):
    instance = small_railway(settings={"turning.longest_min": 90})
    doubled = {trip: TWO if trip.startswith("101") else ONE for trip in instance.plan.compositions}
    instance = evolve(instance, plan=evolve(instance.plan, compositions=doubled))
    blockages = [Blockage(between=("M", "B"), start="08:10", end="09:10")]
    assert short_turns(solve(instance, blockages=blockages)) == {("101-A", "102-M")}
    result = solve(with_trip(instance, "102-M", max_length_m=60), blockages=blockages)
    if rules == "zhu_2022":
        assert short_turns(result) == set()
    else:
        # The turn is chosen with the units, so one of the two is left at M.
        assert short_turns(result) == {("101-A", "102-M")}
        assert move(result, "uncouple", "101-A").units == ONE


PERIOD, BACKWARD = {"start": "08:00", "end": "09:00"}, {"start": "09:00", "end": "08:00"}


@pytest.mark.parametrize(
    ("field", "entry", "message"),
    [
        ("blockages", Blockage(between=("M", "Q"), **PERIOD), r"blockage.*unknown station 'Q'"),
        ("blockages", Blockage(between=("M",), **PERIOD), r"blockage.*two or more"),
        ("blockages", Blockage(between=("M", "B"), **BACKWARD), r"blockage.*ends at 08:00.*09:00"),
        ("cancellations", Cancellation(trips="101-X"), r"cancel.*unknown trip '101-X'; did you mean"),
        ("cancellations", Cancellation(trains="999"), r"cancel.*unknown train '999'"),
        ("cancellations", Cancellation(), r"cancel.*no trips and no trains"),
        ("turns", Turn(arrival="101-A", departure="nine"), r"turn.*unknown trip 'nine'"),
        ("turns", Turn(arrival="101-A", departure="102-B"), r"turn.*arrives at M.*leaves from B"),
        ("turns", Turn(arrival="102-B", departure="101-M"), r"turn.*leaves at 08:22, before"),
        ("delays", Delay(train="999", minutes=5), r"delay.*unknown train '999'"),
        ("delays", Delay(train="101", minutes=-5), r"delay.*minutes is -5"),
        ("failures", Failure(unit="U-099", time="08:10"), r"failure.*unknown unit 'U-099'"),
        ("failures", Failure(trip="nine", time="08:10"), r"failure.*unknown trip 'nine'"),
        ("failures", Failure(trip="101-A", position=2, time="08:10"), r"failure.*position is 2"),
        ("demand_changes", DemandChange(between=("Q", "M"), **PERIOD), r"demand.*unknown station 'Q'"),
        ("demand_changes", DemandChange(between=("A", "M"), **BACKWARD), r"demand.*ends at 08:00"),
        ("demand_changes", DemandChange(between=("A", "M"), factor=-1, **PERIOD), r"demand.*factor is -1"),
        ("closures", Closure(station="Q", platform="1", **PERIOD), r"closure.*unknown station 'Q'"),
        ("closures", Closure(station="M", platform="7", **PERIOD), r"closure.*unknown platform '7'"),
        ("closures", Closure(station="M", switch="7", **PERIOD), r"closure.*unknown switch '7'"),
        ("closures", Closure(station="M", yard="7", **PERIOD), r"closure.*unknown yard '7'"),
        ("closures", Closure(station="A", yard="8", **PERIOD), r"closure.*'A' has no layout"),
        ("closures", Closure(station="M", yard="8", **BACKWARD), r"closure.*ends at 08:00"),
        ("forbidden_moves", ForbiddenMove(kind="couple", trip="nine"), r"forbid.*unknown trip 'nine'"),
        ("forbidden_moves", ForbiddenMove(kind="uncouple", trip="102-M"), r"forbid.*too late"),
    ],
)
def test_a_bad_entry_is_named_with_its_cause(solve, field, entry, message):
    with pytest.raises(InputError, match=message):
        solve(small_railway(layout=True), **{field: [entry]})


def test_an_update_cannot_go_back_in_time(solve):
    with pytest.raises(InputError, match="back in time"):
        solve(plan=solve(now="08:30"), now="08:29")


def test_a_failure_named_by_trip_stays_with_its_unit_in_an_update(solve):
    failures = [Failure(trip="102-B", time="08:10")]
    update = solve(plan=solve(failures=failures), failures=failures, now="08:30")
    assert update.plan.units["102-B"] == ("U-004",)
    assert update.terms["changed_trip"].amount == 0


def doubled_under_way(instance):
    """101 has left with two units, and 102-M can take only one."""
    compositions = {trip: TWO if trip.startswith("101") else ONE for trip in instance.plan.compositions}
    instance = evolve(instance, plan=evolve(instance.plan, compositions=compositions))
    return with_trip(instance, "102-M", max_carriages=2)


def test_a_move_that_the_limits_force_is_a_conflict_if_it_does_not_fit(solve):
    closed = [Closure(station="M", yard=yard, start="08:05", end="09:00") for yard in "89"]
    turns = [Turn(arrival="101-A", departure="102-M")]
    result = solve(doubled_under_way(small_railway(layout=True)), turns=turns, closures=closed)
    forced = move(result, "uncouple", "101-A")
    assert (forced.status, forced.units) == ("conflict", ONE)


def test_a_turn_is_undone_if_the_units_under_way_cannot_take_it(solve):
    instance = with_station(doubled_under_way(small_railway()), "M", shunting="never")
    result = solve(instance, turns=[Turn(arrival="101-A", departure="102-M")])
    assert short_turns(result) == set()
    assert move(result, "uncouple", "101-A").units == TWO


def test_a_train_lengthened_for_a_short_turn_is_parked_if_the_blockage_ends_early(solve):
    instance = with_trip(small_railway(settings={"turning.longest_min": 90}), "101-M", max_carriages=2)
    crowd = DemandChange(between=("A", "M"), start="08:00", end="08:01", factor=3)
    blockage = Blockage(between=("M", "B"), start="08:21", end="09:10")
    first = solve(instance, blockages=[blockage], demand_changes=[crowd])
    assert first.plan.compositions["101-A"] == TWO

    update = solve(instance, plan=first, demand_changes=[crowd], now="08:10")
    assert move(update, "uncouple", "101-A").units == TWO
    assert update.plan.units["101-M"] == ("U-005",)


def test_an_uncoupling_stays_once_its_unit_has_left_on_another_train():
    instance = with_trip(doubled_under_way(small_railway()), "201-B", departure="08:53", arrival="08:54")
    instance = with_trip(instance, "201-M", departure="08:54", arrival="08:55")
    instance = evolve(instance, plan=evolve(instance.plan, opening_stock={("A", "U"): 2}))
    crowd = DemandChange(between=("B", "M"), start="08:55", end="09:10", factor=2)
    for time_limit_s in None, 0:
        result = reschedule(instance, Disruption(demand_changes=[crowd]), time_limit_s=time_limit_s)
        assert result.plan.compositions["102-B"] == ONE
        assert result.plan.units["201-B"] == result.previous.units["201-B"]

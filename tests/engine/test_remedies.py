"""Cutting trains short and empty runs: worked cases on `scarce_railway`, exhaustive search, and updates."""

from collections import Counter

import pytest
from attrs import evolve

from recouple.domain import (
    Blockage,
    Cancellation,
    Delay,
    Disruption,
    Driver,
    Failure,
    ForbiddenMove,
    InputError,
    PinnedMove,
    Plan,
    Turn,
    format_time,
)
from recouple.domain.remedies import cuts_of
from recouple.engine import Incident, aim_settings, reschedule, verify
from recouple.engine.api import plan_in_force, prepared
from recouple.instances import load_plan, load_result, save_result
from recouple.planning import rebalance

from support.exhaustive_physical import optimum_with_runs
from support.rebalancing_cases import off
from support.remedy_cases import (
    BOTH,
    NO_201,
    remedy_updates,
    scarce_railway,
    scarce_station,
    tiny_scarce_day,
)
from support.small_railway import move, short_turns, with_station
from support.the_past import rewritten

CUT, RUNS = {"reschedule.cut_short": True}, {"reschedule.empty_runs": True}
NO_END_AT_B = Disruption(
    cancellations=[Cancellation(trains="102")],
    forbidden_moves=[ForbiddenMove(kind="uncouple", trip="101-M")],
    now="07:50",
)
RUN = "empty-B-A-0812-U"
WHOLE_TRAIN = 80 + 2 * (10_000 + 100 + 5)
"""Four trips run, and two are cancelled, each with its passengers and as a change."""
ONE_LEG = 100 + 10_105 + 5000 + 60
"""Five trips run, one is cancelled, a connection is given up, and a unit ends the day elsewhere."""


def solved(settings, disruption=NO_201, instance=None, **options):
    result = reschedule(instance or scarce_railway(), disruption, settings=settings, threads=1, **options)
    assert result.status == "optimal"
    return result


def cancelled(result):
    return {trip for trip, units in result.plan.compositions.items() if not units}


def ways(result):
    return ["".join(call.station for call in run.calls) for run in result.plan.empty_runs]


def test_without_them_the_whole_train_is_cancelled_and_a_note_says_so():
    result = solved({})
    assert (cancelled(result), result.objective) == ({"202-A", "202-M"}, pytest.approx(WHOLE_TRAIN))
    [note] = result.notes
    assert "reschedule.cut_short" in note and "reschedule.empty_runs" in note
    assert "empty_run" not in result.terms
    assert "reschedule.cut_short" not in solved(CUT).notes[0]
    assert not solved(BOTH).notes


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_a_train_starts_late_where_a_unit_stands(method):
    result = solved(CUT, method=method)
    assert (cancelled(result), result.objective) == ({"202-A"}, pytest.approx(ONE_LEG + 2))
    assert result.plan.units["202-M"] == ("U-003",)


def test_a_train_ends_early_if_its_terminus_cannot_take_it():
    assert solved({}, NO_END_AT_B).objective == pytest.approx(WHOLE_TRAIN)
    result = solved(CUT, NO_END_AT_B)
    assert (cancelled(result), result.objective) == ({"101-M"}, pytest.approx(ONE_LEG + 1))


def test_a_train_that_ends_early_turns_into_one_that_starts_late():
    """No train can end or start at B, and M has no stock to spare, so 101 and 102 run only west of M."""
    moves = [ForbiddenMove(kind="turn", trip="101-M", departure="102-B"), *NO_END_AT_B.forbidden_moves]
    news = Disruption(forbidden_moves=[*moves, ForbiddenMove(kind="couple", trip="102-B")], now="07:50")
    news = evolve(news, cancellations=[Cancellation(trains="202")])
    result = solved(CUT | {"turning.longest_min": 62}, news)
    assert (cancelled(result), short_turns(result)) == ({"101-M", "102-B"}, {("101-A", "102-M")})


def test_a_new_start_is_checked_at_a_station_with_a_layout():
    """Within the window a unit could be coupled to a cancelled train there, with no cut."""
    news = evolve(NO_201, forbidden_moves=[ForbiddenMove(kind="couple", trip="101-M")])
    result = solved(CUT, news, scarce_railway(layout=True))
    assert move(result, "couple", "202-M").status == "scheduled"
    assert [(place.trip, place.event) for place in result.plan.placements] == [("202-M", "departure")]


@pytest.mark.parametrize(
    ("instance", "settings"),
    [
        (with_station(scarce_railway(), "M", turning=False), CUT),
        (scarce_railway(), CUT | {"turning.horizon_min": 0, "reschedule.changed_turn": 20_000}),
        (scarce_railway(), BOTH | {"reschedule.rules": "zhu_2022"}),
        (scarce_railway(), RUNS | {"reschedule.longest_empty_run_min": 7}),
        (scarce_railway(), RUNS | {"reschedule.empty_run": 21_000}),
        (scarce_railway(), RUNS | {"rebalance.max_length_m": 40}),
        (scarce_railway(drivers=[Driver(id="d", station="A", start="08:45", end="12:00")]), RUNS),
    ],
    ids=["no turning", "too dear", "other rules", "too far", "run too dear", "too long", "no driver"],
)
def test_a_remedy_that_is_out_of_reach_is_not_used(instance, settings):
    result = solved(settings, instance=instance)
    assert len(cancelled(result)) >= 2 and not result.plan.empty_runs


@pytest.mark.parametrize("method", ["priced", "direct"])
def test_the_idle_unit_runs_empty_to_its_own_train(method):
    """Six trips and 20 km empty, the run itself, two new couplings and an uncoupling; all ends in balance."""
    result = solved(RUNS, method=method)
    assert (ways(result), cancelled(result)) == (["BMA"], set())
    assert result.objective == pytest.approx(120 + 40 + 100 + 20 + 5)
    assert result.plan.units["202-A"] == ("U-002",)


def test_a_nearer_unit_runs_if_the_other_is_too_far():
    result = solved(RUNS | {"reschedule.longest_empty_run_min": 10}, instance=scarce_railway(layout=True))
    assert (ways(result), result.objective) == (["MA"], pytest.approx(120 + 20 + 100 + 10 + 5 + 60))
    [run] = result.plan.empty_runs
    fetching = move(result, "couple", run.id)
    assert (fetching.status, fetching.platform) == ("scheduled", run.from_platform)


def test_no_run_crosses_the_blockage():
    news = Disruption(blockages=[Blockage(between=("M", "B"), start="07:50", end="08:55")])
    assert all("B" not in way for way in ways(solved(RUNS, news)))


def test_the_aim_of_fewest_cancellations_tries_both():
    settings = aim_settings(scarce_railway().settings, "fewest_cancellations")
    assert settings.reschedule.cut_short and not cancelled(solved(settings))


def test_an_update_joins_a_train_up_again_whatever_the_setting():
    first = solved(CUT, NO_END_AT_B)
    lifted = evolve(NO_END_AT_B, forbidden_moves=[], now="08:10")
    assert not cancelled(solved({}, lifted, plan=first))
    assert cancelled(solved({}, evolve(NO_END_AT_B, now="08:10"), plan=first)) == {"101-M"}
    assert move(solved({}, evolve(lifted, now="08:21"), plan=first), "uncouple", "101-A")


def test_an_update_keeps_a_run_or_drops_it_until_it_has_left(tmp_path):
    first = solved(RUNS)
    [run], plan = (
        first.plan.empty_runs,
        load_plan(save_result(first, tmp_path / "first"), instance=scarce_railway()),
    )
    assert plan == first.plan
    assert solved({}, plan=plan).plan.empty_runs == (run,)
    needless = Disruption(cancellations=[Cancellation(trains=["201", "202"])], now="07:55")
    assert solved(RUNS, needless, plan=plan).plan.empty_runs == ()
    too_late = solved(RUNS, evolve(needless, now=run.calls[0].departure + 60), plan=plan)
    assert too_late.plan.empty_runs == (run,)
    assert verify(scarce_railway(), load_result(save_result(too_late, tmp_path / "later"))) == []


@pytest.fixture(scope="module")
def with_run():
    """U-002 leaves B at 08:12, passes M at 08:20 and is at A at 08:28."""
    result = solved(RUNS)
    assert [run.id for run in result.plan.empty_runs] == [RUN]
    return result


def ban(kind="couple", trip=RUN, now="08:00"):
    return evolve(NO_201, forbidden_moves=[ForbiddenMove(kind=kind, trip=trip)], now=now)


@pytest.mark.parametrize("kind", ["couple", "uncouple"])
def test_a_ban_calls_a_run_off_and_can_be_stated_again(with_run, kind, tmp_path):
    second = solved(RUNS, ban(kind), plan=with_run)
    third = solved(RUNS, ban(kind, now="08:05"), plan=second)
    assert ways(second) == ways(third) == ["MA"]
    assert verify(scarce_railway(), load_result(save_result(third, tmp_path / "third"))) == []
    lifted = solved(RUNS, evolve(NO_201, now="08:10"), plan=third)
    assert ways(lifted) == ["BMA"] and "lifts the ban" in lifted.notes[0]


def test_a_ban_is_not_evaded_by_a_run_a_few_minutes_off():
    assert ways(solved(RUNS, ban(trip="empty-B-A-0800-U", now="07:50"))) == ["MA"]


def test_a_run_of_a_proposal_can_be_refused():
    incident = Incident(scarce_railway(), now="07:50")
    incident.add(NO_201)
    [run] = incident.propose(aim="fewest_cancellations", threads=1).result.plan.empty_runs
    incident.add(ForbiddenMove(kind="couple", trip=run.id))
    assert ways(incident.propose(aim="fewest_cancellations", threads=1).result) == ["MA"]


def test_a_pin_keeps_a_run_that_is_no_longer_needed(with_run):
    pins = [PinnedMove(kind="couple", trip=RUN)]
    news = Disruption(cancellations=[Cancellation(trains=["201", "202"])], pinned_moves=pins, now="07:55")
    assert ways(solved({}, news, plan=with_run)) == ["BMA"]
    with pytest.raises(InputError, match=r"pin.* not in the plan in force, and reschedule.empty_runs is off"):
        solved({}, news)


@pytest.mark.parametrize(
    ("news", "message"),
    [
        (ban(now="08:30"), "too late to forbid"),
        (ban("uncouple", now="08:30"), "too late to forbid"),
        (ban(trip="empty-B-Q-0812-U"), "unknown trip"),
        (Disruption(cancellations=[Cancellation(trains=RUN)]), "to call it off"),
        (evolve(NO_201, turns=[Turn(arrival=RUN, departure="202-A")]), "never turns"),
        (evolve(NO_201, delays=[Delay(train=RUN, minutes=5)]), "only once it has left"),
    ],
)
def test_an_entry_that_cannot_hold_for_a_run_is_refused(with_run, news, message):
    with pytest.raises(InputError, match=message):
        solved(RUNS, news, plan=with_run)


@pytest.mark.parametrize(
    "news",
    [
        {"delays": [Delay(train=RUN, minutes=37, start="08:13")]},
        {"blockages": [Blockage(between=("M", "A"), start="08:14", end="08:57")]},
    ],
    ids=["late", "held"],
)
def test_the_units_of_a_run_that_is_held_up_come_too_late(with_run, news):
    result = solved({"reschedule.clearing_min": 0}, evolve(NO_201, now="08:15", **news), plan=with_run)
    assert format_time(result.plan.late[RUN][1]) == "09:05"
    assert cancelled(result) == {"202-A", "202-M"}


def test_other_empty_trains_keep_behind_a_run_that_is_late(with_run):
    """At half its pace it is between M and A from 08:28 to 08:44, and the next arrives a headway later."""
    news = evolve(NO_201, delays=[Delay(train=RUN, minutes=16, start="08:13")], now="08:15")
    day = evolve(scarce_railway(), plan=solved({}, news, plan=with_run).plan)
    [train] = rebalance(day, [off("M", 1, "08:30", "09:00", "U"), off("A", -1, "08:30", "09:00", "U")]).trains
    assert format_time(train.arrival) == "08:47"


def test_a_run_is_called_off_if_its_line_closes_or_its_unit_fails(with_run):
    blockage = Blockage(between=("B", "M"), start="08:05", end="08:50")
    assert ways(solved(RUNS, evolve(NO_201, blockages=[blockage], now="08:03"), plan=with_run)) == ["MA"]
    second = solved(
        RUNS, evolve(NO_201, failures=[Failure(trip=RUN, time="08:00")], now="08:00"), plan=with_run
    )
    assert ways(second) == ways(solved(RUNS, second.plan.disruption, plan=second)) == ["MA"]


def test_a_train_that_was_cut_short_still_ends_there_if_its_unit_fails():
    news = evolve(NO_END_AT_B, failures=[Failure(unit="U-001", time="08:10")], now="08:10")
    result = solved(CUT, news, plan=solved(CUT, NO_END_AT_B))
    assert cancelled(result) == {"101-M"} and "Unit U-001 leaves service at M." in result.notes


def test_a_run_has_a_driver_at_each_end():
    drivers = [Driver(id=code, station=code, start="06:00", end="12:00") for code in "AB"]
    result = solved(RUNS, instance=scarce_railway(drivers=drivers))
    assert [move(result, kind, RUN).driver for kind in ("couple", "uncouple")] == ["B", "A"]


def two_trains_without_units(settings, now):
    """202 and 302 both lack a unit at A, and each needs a run of its own."""
    day = scarce_railway()
    extra = evolve(day.trip_by_id["202-A"], id="302-A", train="302", departure="09:04", arrival="09:24")
    stock = day.plan.opening_stock + Counter({("A", "U"): 1})
    plan = Plan(compositions={**day.plan.compositions, "302-A": ("U",)}, opening_stock=stock)
    day = evolve(day, trips=[*day.trips, extra], plan=plan)
    [unit] = plan_in_force(day, None, day.settings).units["302-A"]
    news = Disruption(cancellations=[Cancellation(trains="201")], failures=[Failure(unit=unit, time="07:50")])
    first = solved({}, evolve(news, now="07:50"), day)
    return solved(RUNS | settings, evolve(news, now=now), day, plan=first)


def test_two_runs_to_one_station_take_slots_a_headway_apart():
    result = two_trains_without_units({}, "07:50")
    assert sorted(ways(result)) == ["BMA", "MA"] and not cancelled(result)


def test_runs_that_clash_come_back_as_feedback():
    """One leaves M at 08:33, and the other can pass there only 8 or 9 minutes later."""
    result = two_trains_without_units({"rebalance.headway_min": 10}, "08:28")
    assert any("in each other's way" in refusal.reason for refusal in result.refusals)
    assert len(ways(result)) == 1 and cancelled(result) == {"302-A"}


def test_a_rebalancing_keeps_clear_of_the_runs():
    """After the run from M, B has a unit too many and M lacks one."""
    result = solved(RUNS | {"reschedule.longest_empty_run_min": 10})
    [train] = rebalance(scarce_railway(), result).trains
    assert (train.origin, train.destination) == ("B", "M")


def searched(instance, disruption):
    """The result, which is as good as the best over the runs that it was offered."""
    results = [reschedule(instance, disruption, method=method, threads=1) for method in ("priced", "direct")]
    timetable = prepared(instance, disruption, None, False, {})
    offered = [timetable.empty_runs[name] for name in sorted(timetable.offered_runs)]
    optimum = optimum_with_runs(evolve(instance, plan=results[0].previous), disruption, offered)
    for result in results:
        assert (result.status, result.objective) == ("optimal", pytest.approx(optimum, rel=1e-4)), (
            instance.name
        )
    return results[0]


@pytest.mark.parametrize(
    "cases",
    [
        lambda: [tiny_scarce_day(seed) for seed in (0, 2, 4, 5, 12, 14, 22)],
        lambda: [scarce_station(seed, two_trains=True) for seed in range(1, 9)],
    ],
    ids=["no layout", "layout"],
)
def test_both_methods_equal_exhaustive_search(cases):
    found = [(instance, searched(instance, disruption).plan) for instance, disruption in cases()]
    assert any(plan.empty_runs for _, plan in found) and any(cuts_of(*each) for each in found)


@pytest.mark.parametrize("seed", [6, 10, 26, 109, 207, 392])
def test_updates_that_hit_the_remedies_leave_the_past_alone(seed):
    """Each result has passed the verifier, too."""
    _, *updates = remedy_updates(seed, 4)
    assert updates
    for instance, result in updates:
        assert result.status == "optimal"
        assert not rewritten(instance, result.previous, result.plan)

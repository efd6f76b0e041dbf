"""Cutting trains short and empty runs: worked cases on `scarce_railway`, exhaustive search, and updates."""

import pytest
from attrs import evolve

from recouple.domain import Blockage, Cancellation, Disruption, Driver, ForbiddenMove, Turn, parse_time
from recouple.domain.remedies import cuts_of
from recouple.engine import aim_settings, reschedule, verify
from recouple.engine.api import prepared
from recouple.instances import load_plan, load_result, save_result
from recouple.planning import rebalance

from support.exhaustive_physical import PhysicalSearch, optimum_with_runs
from support.random_physical import physical_updates
from support.remedy_cases import BOTH, NO_201, scarce_railway, scarce_station, tiny_scarce_day
from support.small_railway import move, short_turns, with_station
from support.the_past import rewritten

CUT, RUNS = {"reschedule.cut_short": True}, {"reschedule.empty_runs": True}
NO_END_AT_B = Disruption(
    cancellations=[Cancellation(trains="102")],
    forbidden_moves=[ForbiddenMove(kind="uncouple", trip="101-M")],
    now="07:50",
)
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

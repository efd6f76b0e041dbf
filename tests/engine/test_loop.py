"""What the loop owes its caller: a verified plan, cuts that lose no plan, and a true bound."""

from itertools import count

import pytest
from attrs import evolve

from recouple.domain import (
    DemandChange,
    Disruption,
    Driver,
    Feedback,
    InputError,
    MoveScope,
    Retiming,
    Verdict,
    VerificationError,
)
from recouple.engine import reschedule
from recouple.engine.api import prepared
from recouple.engine.checks.all_stations import BuiltInChecks
from recouple.solvers import Solver

from support.hub_cases import EAST_IS_BLOCKED, cut_off, hub, new_turns, run
from support.small_railway import move, with_station

CROWD = Disruption(demand_changes=[DemandChange(between=("M", "B"), start="08:05", end="09:00", factor=2)])
BOTH_RULES = pytest.mark.parametrize("rules", ["physical", "zhu_2022"])


def two_trains(settings=None, **options):
    """With `CROWD`, 60 people stand in 101 and 100 in 201, unless M adds a unit, which costs 28."""
    trips = [
        *run("101", "AMB", "08:20", "1", dwell_min=12, demand=80),
        *run("201", "AMB", "08:21", "2", dwell_min=12),
    ]
    settings = {"reschedule.off_balance_unit": 0, **(settings or {})}
    instance = hub(trips, spare=2, settings=settings, **options)
    return instance if instance.layouts else with_station(instance, "M", shunting="stops")


def strengthened(result):
    return {trip for trip, units in result.plan.compositions.items() if len(units) > 1}


@pytest.mark.parametrize("options", [{}, {"time_limit_s": 0}, {"method": "direct"}])
def test_a_plan_that_breaks_a_rule_is_withheld_from_the_caller_and_the_callback(options):
    def an_hour_early(moves):
        timed = (each for each in moves if each.status == "scheduled")
        return Verdict(moves=[evolve(each, platform_time=each.platform_time - 3600) for each in timed])

    instance, seen = cut_off(busy="12", spare=1), []
    with pytest.raises(VerificationError, match=r"withheld(.|\n)*window"):
        reschedule(instance, EAST_IS_BLOCKED, checks=[an_hour_early], **options)
    with pytest.raises(VerificationError):
        reschedule(instance, EAST_IS_BLOCKED, checks=[an_hour_early], on_plan=seen.append, **options)
    assert not seen


def competing(rules, **settings):
    """The two couplings would cross the east throat a minute apart, so only one can be made."""
    tight = {"station.shunt_latest_min": 5, "station.max_delay_min": 0, "reschedule.rules": rules}
    return reschedule(two_trains(tight | settings, yards="9"), CROWD, threads=1)


@BOTH_RULES
def test_of_two_moves_that_clash_the_exact_strategy_keeps_the_better(rules):
    result = competing(rules)
    assert (result.status, strengthened(result)) == ("optimal", {"201-M"})
    assert result.objective == pytest.approx(80 + 60 + 28)
    assert [{each.trip for each in refusal.moves} for refusal in result.refusals] == [{"101-M", "201-M"}]


@BOTH_RULES
def test_one_by_one_keeps_the_earlier_and_claims_only_the_first_bound(rules):
    result = competing(rules, **{"search.strategy": "one_by_one"})
    assert (result.status, strengthened(result)) == ("feasible", {"101-M"})
    assert (result.objective, result.bound) == pytest.approx((80 + 28 + 100, 80 + 28 + 28))
    assert max(done.bound for done in result.rounds) == pytest.approx(result.bound)


def impatient(check):
    """Fails the test where the loop would go round for ever."""
    calls = count()

    def counted(moves):
        assert next(calls) < 20
        return check(moves)

    return counted


def at_most(limit, weights):
    """A host's check on the couplings of these trips."""

    @impatient
    def check(moves):
        named = [each for each in moves if each.kind == "couple" and each.trip in weights]
        own = tuple(weights[each.trip] for each in named)
        feedback = Feedback(moves=named, weights=own, limit=limit, reason="too much work")
        return Verdict(feedback=[feedback] if sum(own) > limit else [])

    return check


@BOTH_RULES
@pytest.mark.parametrize(
    ("limit", "weights", "made"),
    [
        (1, {"101-A": 1, "201-M": 1}, {"101-M"}),
        (2, {"101-A": 1, "101-M": 1, "201-M": 1}, {"201-M"}),
        (4, {"101-A": 3, "101-M": 1, "201-M": 2}, {"101-M"}),
        (2, {"101-A": 1, "201-A": 1, "101-M": 1, "201-M": 1}, set()),
    ],
)
def test_compulsory_moves_in_a_hosts_feedback_use_up_their_share_of_its_limit(rules, limit, weights, made):
    """The trains have left A, so their first moves cannot be refused."""
    instance = two_trains({"reschedule.rules": rules}, yards=None)
    result = reschedule(instance, CROWD, checks=[at_most(limit, weights)], threads=1)
    assert (result.status, strengthened(result)) == ("optimal", made)
    assert not any(each.reason for each in result.plan.moves)
    assert {each.trip for refusal in result.refusals for each in refusal.moves} <= {"101-M", "201-M"}


def test_where_compulsory_moves_alone_pass_the_limit_the_last_gets_the_warning():
    check = at_most(1, {"101-A": 1, "201-A": 1})
    result = reschedule(two_trains(yards=None), CROWD, checks=[check])
    assert {each.trip: each.reason for each in result.plan.moves if each.reason} == {"201-A": "too much work"}
    assert strengthened(result) == {"101-M", "201-M"}


def test_a_host_cannot_refuse_a_first_move_that_the_station_check_could():
    check = at_most(0, {"102-M": 1})
    result = reschedule(cut_off(busy="12", spare=1), EAST_IS_BLOCKED, checks=[check])
    fetch = move(result, "couple", "102-M")
    assert (fetch.status, fetch.reason) == ("scheduled", "too much work")


def test_a_host_gets_turns_only_if_it_asks_for_them():
    def no_turns(moves):
        return Verdict(feedback=[Feedback(moves=[m], reason="no crew") for m in moves if m.kind == "turn"])

    instance = cut_off(spare=1)
    assert reschedule(instance, EAST_IS_BLOCKED, checks=[no_turns]).objective == 40
    no_turns.judges_turns = True
    result = reschedule(instance, EAST_IS_BLOCKED, checks=[no_turns])
    assert (new_turns(result), result.objective) == ({}, 40 + 1 + 2)


@pytest.mark.parametrize("beside", [(), ("101-A",)])
@pytest.mark.parametrize(("refused", "taken"), [("front", ("rear", "9")), ("rear", ("front", "8"))])
def test_a_host_may_refuse_one_side_of_a_move_and_leave_the_other(refused, taken, beside):
    """The check says so every time, alone or beside a compulsory move."""

    @impatient
    def check(moves):
        given = [each for each in moves if each.kind == "couple" and each.trip in beside]
        scopes = (*(MoveScope() for _ in given), MoveScope(side=refused))
        named = ([*given, each] for each in moves if each.other_trip)
        return Verdict(
            feedback=[Feedback(moves=own, reason="no", scopes=scopes, foreseen=True) for own in named]
        )

    instance = with_station(cut_off(demand=200, spare=1, busy="2"), "M", couple_side="both")
    coupling = move(reschedule(instance, EAST_IS_BLOCKED, checks=[check]), "couple", "102-M")
    assert (coupling.side, coupling.area) == taken


def test_a_word_against_another_turn_of_the_same_arrival_leaves_this_one():
    @impatient
    def check(moves):
        others = [evolve(each, other_trip="101-M") for each in moves if each.kind == "turn"]
        return Verdict(feedback=[Feedback(moves=[turn], reason="no", foreseen=True) for turn in others])

    check.judges_turns = True
    assert reschedule(cut_off(), EAST_IS_BLOCKED, checks=[check]).objective == 40


def test_a_host_that_refuses_a_yard_area_gets_the_other():
    refusals = []
    for refused, taken in "89", "98":

        def check(moves, refused=refused):
            own = [each for each in moves if each.other_trip and each.area == refused]
            scopes = (MoveScope(area=refused),)
            return Verdict(feedback=[Feedback(moves=[m], reason="no", scopes=scopes) for m in own])

        instance = with_station(cut_off(demand=200, spare=1, busy="2"), "M", couple_side="both")
        result = reschedule(instance, EAST_IS_BLOCKED, checks=[check])
        assert move(result, "couple", "102-M").area == taken
        refusals += result.refusals
    assert "no" in {refusal.reason for refusal in refusals}


def test_feedback_that_the_plan_does_not_break_is_an_error_and_no_endless_loop():
    def idle(moves):
        return Verdict(feedback=[Feedback(moves=[m for m in moves if m.other_trip], limit=9, reason="idle")])

    with pytest.raises(InputError, match="does not break: idle"):
        reschedule(two_trains(yards=None), CROWD, checks=[idle])


@pytest.mark.parametrize(
    ("answer", "words"),
    [
        (lambda moves: None, "returned NoneType; it must return a Verdict"),
        (lambda moves: Verdict(feedback=moves), "feedback is not a list of Feedback"),
        (lambda moves: Verdict(feedback=[Feedback(moves=[], reason="")]), "one or more moves"),
        (lambda moves: Verdict(feedback=[Feedback(moves=moves[:1], reason="", weights=(-1,))]), "0 or more"),
        (
            lambda moves: Verdict(feedback=[Feedback(moves=moves, reason="", scopes=(MoveScope(),))]),
            "a scope",
        ),
    ],
)
def test_an_answer_outside_the_protocol_is_named(answer, words):
    with pytest.raises(InputError, match=words):
        reschedule(two_trains(yards=None), CROWD, checks=[answer])


def test_a_host_that_accepts_everything_changes_nothing():
    instance = cut_off(busy="12", spare=1, yards="8")
    watched = reschedule(instance, EAST_IS_BLOCKED, checks=[lambda moves: Verdict()])
    assert watched.plan == reschedule(instance, EAST_IS_BLOCKED).plan


def test_what_a_host_adds_reaches_the_next_check_and_the_plan():
    late = Retiming(station="M", train="201", departure_delay_s=30, departure_trip="201-M")
    seen = []

    def first(moves):
        return Verdict(moves=[evolve(moves[0], reason="mind the dog")], retimings=[late])

    checks = [first, lambda moves: seen.extend(moves) or Verdict()]
    plan = reschedule(two_trains(), Disruption(now="08:05"), checks=checks).plan
    assert plan.retimings == (late,)
    for moves in seen, plan.moves:
        assert "mind the dog" in {each.reason for each in moves}


def test_a_coupling_in_a_turn_that_does_not_fit_is_refused_as_that_turn():
    result = reschedule(cut_off(demand=200, spare=1, busy="12"), EAST_IS_BLOCKED)
    assert [[each.kind for each in refusal.moves] for refusal in result.refusals] == [["turn"]]


def test_one_refusal_rules_out_every_turn_that_fits_nowhere():
    later = [
        leg for n, time in enumerate(["08:45", "08:58", "09:11"]) for leg in run(f"20{n}", "BMA", time, "2")
    ]
    instance = hub([*run("101", "AMB", "08:20", "1"), *later], traffic=cut_off(busy="12").traffic, yards="8")
    result = reschedule(instance, EAST_IS_BLOCKED)
    assert new_turns(result) == {}
    assert sum(refusal.moves[0].kind == "turn" for refusal in result.refusals) == 1


def test_each_of_a_hosts_checks_is_heard():
    checks = [at_most(0, {"101-M": 1}), at_most(0, {"201-M": 1})]
    assert strengthened(reschedule(two_trains(yards=None), CROWD, checks=checks)) == set()


@BOTH_RULES
def test_one_dual_cut_does_the_work_of_every_refused_triple(rules):
    """Six trains each want a unit. The one driver has 25 minutes, and so time for any two."""
    trips = [leg for n in range(6) for leg in run(f"{n}01", "AMB", "08:28", "", demand=100 - 5 * n)]
    settings = {"reschedule.rules": rules, "reschedule.off_balance_unit": 0, "station.shunt_latest_min": 20}
    drivers = [Driver(id="Kim", station="M", start="06:00", end="12:00")]
    instance = hub(trips, spare=6, yards=None, settings=settings, drivers=drivers)
    result = reschedule(with_station(instance, "M", shunting="stops"), CROWD, threads=1)
    assert (result.status, strengthened(result)) == ("optimal", {"001-M", "101-M"})
    assert len(result.rounds) == 2


def test_drivers_are_counted_before_any_plan_asks_for_too_many():
    """Both couplings are sure to be under way at 08:25, and there is one driver."""
    drivers = [Driver(id="Kim", station="M", start="06:00", end="12:00")]
    timetable = prepared(two_trains(yards=None, drivers=drivers), CROWD, None, False, {})
    cuts = BuiltInChecks(timetable, Solver()).foresee([], None)
    couplings = {("couple", "101-M"), ("couple", "201-M")}
    assert any(cut.limit == 1 and couplings <= {each.key for each in cut.moves} for cut in cuts)


def test_a_refusal_names_only_the_moves_that_clash():
    """Kim has time for one of the first two couplings, and for the third whatever happens."""
    trips = [leg for n, at in enumerate(["08:20", "08:21", "08:45"]) for leg in run(f"{n}01", "AMB", at, "")]
    drivers = [Driver(id="Kim", station="M", start="06:00", end="12:00")]
    instance = hub(trips, spare=3, yards=None, settings={"reschedule.off_balance_unit": 0}, drivers=drivers)
    result = reschedule(with_station(instance, "M", shunting="stops"), CROWD, threads=1)
    assert [{each.trip for each in refusal.moves} for refusal in result.refusals] == [{"001-M", "101-M"}]
    assert len(strengthened(result)) == 2 and "201-M" in strengthened(result)


@pytest.mark.parametrize("strategy", ["exact", "one_by_one"])
def test_a_move_that_must_be_made_and_has_no_driver_is_paid_for_as_a_conflict(strategy):
    drivers = [Driver(id="Kim", station="M", start="06:00", end="08:10")]
    settings = {"search.strategy": strategy, "reschedule.conflict": 700}
    instance = hub(list(run("101", "AM", "08:20", "")), yards=None, settings=settings, drivers=drivers)
    result = reschedule(instance, Disruption(now="08:05"))
    assert (move(result, "uncouple", "101-A").status, result.objective) == ("conflict", 20 + 700)

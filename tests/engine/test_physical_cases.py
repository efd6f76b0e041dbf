"""Optima by the physical rules, worked out by hand. With 101 turned into 102, two trips cost 40."""

from collections.abc import Mapping
from threading import Event
from typing import NamedTuple

import pytest
from attrs import evolve

from recouple.composition import CompositionModel
from recouple.domain import (
    Blockage,
    Closure,
    Connection,
    Delay,
    Disruption,
    Driver,
    Failure,
    ForbiddenMove,
    Instance,
    Turn,
    parse_time,
)
from recouple.engine import reschedule, verify
from recouple.engine.improviser import Improviser
from recouple.engine.side_plans import SidePlans

from support.hub_cases import EAST_IS_BLOCKED, cut_off, hub, moves_at_hub, new_turns, run
from support.random_physical import physical_updates
from support.small_railway import move, with_station, with_trip

TURN, PARK, FETCH = ("101-A", "102-M"), ("uncouple", "101-A"), ("couple", "102-M")
CONFLICT = 30_000_000
CANCELLED = 20 + 1 + (10_000 + 5 + 100) + 60
"""101 is parked at M, and 102 does not run."""
SWAPPED = 40 + 1 + 2
"""101 is parked, and a spare unit is fetched for 102."""
STRENGTHENED = 20 + 40 + 2 + 60
"""102 needs two units, and gets the spare one in its turn. That leaves M one short, and B one over."""
TOO_SHORT = 40 + 5 + 100 + 60
"""It runs with one."""


class Worked(NamedTuple):
    instance: Instance
    objective: float
    turn: tuple[str, str] | None = None
    """The status and platform of the turn from 101 into 102, if it is made."""
    moves: Mapping = {}
    """The status and area of each move at M."""
    entries: Mapping = {}

    @property
    def disruption(self):
        return evolve(EAST_IS_BLOCKED, **self.entries)


def doubled(area, **settings):
    """Only a turn at platform 1 keeps clear of the other operator's train."""
    settings = {"reschedule.transferred_unit": 50, **settings}
    return cut_off(demand=200, spare=1, area=area, busy="2", settings=settings)


def split():
    """101 brings two units, and gives its rear one to 301 for C."""
    first, onward = run("101", "AMB", "08:20", "1")
    trips = [
        evolve(first, demand=200),
        onward,
        *run("301", "MC", "08:32", "1"),
        *run("102", "BMA", "08:45", "2"),
    ]
    connections = [
        Connection(from_trip="101-A", to_trip="101-M", position="front"),
        Connection(from_trip="101-A", to_trip="301-M", position="rear"),
        Connection(from_trip="102-B", to_trip="102-M"),
    ]
    return with_station(hub(trips, connections=connections, yards="9"), "M", reallocation_min=10)


def shift(end):
    return [Driver(id="Kim", station="M", start="08:00", end=end)]


def closed(**part):
    return {"closures": [Closure(station="M", start="08:33", end="08:34", **part)]}


BOTH_BY_8 = {PARK: ("scheduled", "8"), FETCH: ("scheduled", "8")}
CASES = {
    "a turn across lines saves the cancellation": Worked(cut_off(yards=None), 40, ("assumed", "1")),
    "the released rules miss that turn": Worked(
        cut_off(yards=None, settings={"reschedule.rules": "zhu_2022"}),
        CANCELLED,
        None,
        {PARK: ("assumed", "")},
    ),
    "the arrival changes platform": Worked(cut_off(busy="1"), 40, ("scheduled", "2")),
    "the departure changes platform": Worked(cut_off(busy="2"), 40, ("scheduled", "1")),
    "no platform is free": Worked(cut_off(busy="12", spare=1, yards="8"), SWAPPED, None, BOTH_BY_8),
    "nor is there a spare unit": Worked(
        cut_off(busy="12", yards="8"), CANCELLED, None, {PARK: ("scheduled", "8")}
    ),
    "nor a yard": Worked(cut_off(busy="12", yards=""), CANCELLED + CONFLICT, None, {PARK: ("conflict", "")}),
    "the free platform is just long enough": Worked(
        cut_off(platform="1", busy="1", spare=1, yards="8", lengths_m={"2": 50}), 40, ("scheduled", "2")
    ),
    "the free platform is too short": Worked(
        cut_off(platform="1", busy="1", spare=1, yards="8", lengths_m={"2": 49}), SWAPPED, None, BOTH_BY_8
    ),
    "the spare unit faces the front": Worked(
        doubled("8"), STRENGTHENED, ("scheduled", "1"), {FETCH: ("scheduled", "8")}
    ),
    "it is transferred just in time": Worked(
        doubled("9", **{"station.transfer_min": 37}),
        STRENGTHENED + 50,
        ("scheduled", "1"),
        {FETCH: ("scheduled", "8")},
    ),
    "it cannot pass through the train": Worked(
        doubled("9", **{"station.transfer_min": 38}), TOO_SHORT, ("scheduled", "1")
    ),
    "it may join at the rear": Worked(
        with_station(doubled("9"), "M", couple_side="both"),
        STRENGTHENED,
        ("scheduled", "1"),
        {FETCH: ("scheduled", "9")},
    ),
    "the parked unit takes the yard that has room": Worked(
        cut_off(busy="12", spare=1, area="8", lengths_m={"8": 99}),
        SWAPPED,
        None,
        {PARK: ("scheduled", "9"), FETCH: ("scheduled", "8")},
    ),
    "a full yard is paid for by the metre": Worked(
        cut_off(
            busy="12", spare=1, yards="8", lengths_m={"8": 90}, settings={"reschedule.overflow_carriage": 50}
        ),
        SWAPPED + 50 * 10 / 25,
        None,
        BOTH_BY_8,
    ),
    "a transfer makes room for it": Worked(
        cut_off(
            busy="12", spare=2, area="8", lengths_m={"8": 149}, settings={"reschedule.transferred_unit": 50}
        ),
        SWAPPED + 50,
        None,
        BOTH_BY_8,
        {"closures": [Closure(station="M", yard="9", start="08:21", end="08:50")]},
    ),
    "a turn keeps off a closed platform": Worked(cut_off(), 40, ("scheduled", "2"), {}, closed(platform="1")),
    "a late train still turns": Worked(
        cut_off(yards=None),
        40,
        ("assumed", "1"),
        {},
        {"delays": [Delay(train="101", minutes=22, start="08:10")]},
    ),
    "a later one does not": Worked(
        cut_off(yards=None),
        CANCELLED,
        None,
        {PARK: ("assumed", "")},
        {"delays": [Delay(train="101", minutes=23, start="08:10")]},
    ),
    "a failed unit does not turn": Worked(
        cut_off(spare=1, yards="8"),
        SWAPPED + 30,
        None,
        BOTH_BY_8,
        {"failures": [Failure(trip="101-A", time="08:10")]},
    ),
    "a forbidden turn": Worked(
        cut_off(spare=1, yards="8"),
        SWAPPED,
        None,
        BOTH_BY_8,
        {"forbidden_moves": [ForbiddenMove(kind="turn", trip="101-A", departure="102-M")]},
    ),
    "a prescribed turn that does not fit": Worked(
        cut_off(busy="12", spare=1),
        40 + CONFLICT,
        ("conflict", "1"),
        {},
        {"turns": [Turn(arrival="101-A", departure="102-M")]},
    ),
    "a turn takes no driver": Worked(cut_off(busy="2", drivers=shift("08:01")), 40, ("scheduled", "1")),
    "a driver parks and fetches": Worked(
        cut_off(busy="12", spare=1, yards="8", drivers=shift("08:45")), SWAPPED, None, BOTH_BY_8
    ),
    "the driver goes home a second too early": Worked(
        cut_off(busy="12", spare=1, yards="8", drivers=shift("08:44:59")),
        CANCELLED,
        None,
        {PARK: ("scheduled", "8")},
    ),
    "the blocked part of a split is parked and fetched again": Worked(
        split(), 40 + 20 + 20 + 1 + 2, None, {PARK: ("scheduled", "9"), FETCH: ("scheduled", "9")}
    ),
}


@pytest.mark.parametrize("method", ["priced", "direct"])
@pytest.mark.parametrize("name", CASES)
def test_the_worked_optimum(name, method):
    case = CASES[name]
    result = reschedule(case.instance, case.disruption, method=method, threads=1)
    assert (result.status, result.objective) == ("optimal", pytest.approx(case.objective, abs=0.01))
    assert new_turns(result) == ({TURN: case.turn} if case.turn else {})
    assert moves_at_hub(result) == case.moves


@pytest.mark.parametrize("name", CASES)
def test_one_by_one_finds_it_too_where_no_two_moves_compete(name):
    case = CASES[name]
    result = reschedule(case.instance, case.disruption, settings={"search.strategy": "one_by_one"}, threads=1)
    assert result.bound - 0.01 <= case.objective == pytest.approx(result.objective, abs=0.01)


@pytest.mark.parametrize("name", CASES)
def test_with_no_time_there_is_a_plan_with_no_needless_conflict(name):
    case = CASES[name]
    result = reschedule(case.instance, case.disruption, time_limit_s=0, threads=1)
    assert verify(case.instance, result) == []
    assert result.bound - 0.01 <= case.objective <= result.objective + 0.01
    assert (
        result.terms.get("conflict") is None or result.terms["conflict"].amount == case.objective // CONFLICT
    )


def test_a_refused_turn_names_the_trains_in_its_way():
    result = reschedule(cut_off(busy="12", spare=1), EAST_IS_BLOCKED)
    [refusal] = [refusal for refusal in result.refusals if refusal.moves[0].kind == "turn"]
    assert {(o.train, o.point) for o in refusal.blocked_by} == {("901", "platform 1"), ("902", "platform 2")}


def test_a_turn_changes_no_platform_without_need():
    for platform in "12":
        instance = with_trip(cut_off(platform=platform), "101-A", to_platform=platform)
        assert new_turns(reschedule(instance, EAST_IS_BLOCKED)) == {TURN: ("scheduled", platform)}


def test_a_train_that_has_arrived_stays_at_its_platform_in_an_update():
    instance = cut_off(platform="1", spare=1)
    first = reschedule(instance, EAST_IS_BLOCKED)
    closure = evolve(EAST_IS_BLOCKED, **closed(platform="1"))
    assert new_turns(reschedule(instance, closure, plan=first, now="08:19")) == {TURN: ("scheduled", "2")}
    too_late = reschedule(instance, closure, plan=first, now="08:21")
    assert (new_turns(too_late), move(too_late, *PARK).platform) == ({}, "1")
    assert too_late.objective == SWAPPED + 5000


@pytest.mark.parametrize(("planned", "busy", "taken"), [("1", "1", "2"), ("2", "2", "1"), ("1", "2", "1")])
def test_a_turn_that_becomes_a_conflict_after_its_arrival_occupies_nothing_more(planned, busy, taken):
    instance = cut_off(platform=planned, busy=busy)
    prescribed = evolve(EAST_IS_BLOCKED, turns=[Turn(arrival="101-A", departure="102-M")])
    first = reschedule(instance, prescribed)
    assert new_turns(first) == {TURN: ("scheduled", taken)}
    update = reschedule(instance, evolve(prescribed, **closed(platform=taken)), plan=first, now="08:21")
    assert new_turns(update) == {TURN: ("conflict", taken)}
    assert [(place.trip, place.platform) for place in update.plan.placements] == [("101-A", taken)]


def test_a_move_may_cross_the_way_out_of_a_turn_that_has_become_a_conflict():
    *_, (_, update) = physical_updates(1057, 2)
    assert new_turns(update) == {("102-C", "104-M"): ("conflict", "2")}
    assert move(update, "uncouple", "104-A").status == "scheduled"


@pytest.mark.parametrize("now", ["08:25", "08:36", "08:38"])
def test_an_update_leaves_a_turn_in_the_room_of_a_cancelled_train(now):
    trips = [
        *run("101", "AMB", "08:20", "1"),
        *run("102", "BMA", "08:45", "1"),
        *run("104", "BMA", "08:35", "1"),
    ]
    instance = hub(trips)
    disruption = evolve(
        EAST_IS_BLOCKED, forbidden_moves=[ForbiddenMove(kind="turn", trip="101-A", departure="104-M")]
    )
    first = reschedule(instance, disruption)
    assert (new_turns(first), first.plan.compositions["104-M"]) == ({TURN: ("scheduled", "1")}, ())
    assert new_turns(reschedule(instance, disruption, plan=first, now=now)) == new_turns(first)


def test_a_train_that_the_plan_takes_past_a_closed_platform_is_left_to_no_one():
    closure = {"closures": [Closure(station="M", platform="1", start="08:15", end="08:25")]}
    moved = reschedule(cut_off(), evolve(EAST_IS_BLOCKED, **closure))
    assert new_turns(moved) == {TURN: ("scheduled", "2")}
    assert not any("needs another platform" in note for note in moved.notes)
    unchecked = reschedule(cut_off(yards=None), evolve(EAST_IS_BLOCKED, **closure))
    assert any("needs another platform" in note for note in unchecked.notes)


def test_the_plan_that_called_for_yard_areas_is_repaired_while_their_model_is_slow(monkeypatch):
    stop, solve, repairs, propose = Event(), CompositionModel.solve, [], Improviser.propose

    def stall(model, *given):
        if model.graph.by_area and not model.graph.keeps_a_plan:
            stop.wait()
            raise TimeoutError
        return solve(model, *given)

    def cancel_after_a_repair(_):
        if repairs:
            stop.set()

    monkeypatch.setattr(CompositionModel, "solve", stall)
    monkeypatch.setattr(Improviser, "propose", lambda self: repairs.append(propose(self)) or repairs[-1])
    monkeypatch.setattr(SidePlans, "are_wanted", property(lambda self: self._master.model.graph.by_area))
    monkeypatch.setattr(SidePlans, "_follow", lambda *_: None)
    case = CASES["it cannot pass through the train"]
    result = reschedule(case.instance, case.disruption, cancel=stop, on_progress=cancel_after_a_repair)
    assert len(repairs) >= 2 and result.objective == pytest.approx(TOO_SHORT)


def test_a_train_that_waits_to_be_parked_runs_on_if_the_blockage_ends():
    instance = hub([*run("101", "AMB", "08:20", "1")])
    first = reschedule(instance, EAST_IS_BLOCKED)
    assert moves_at_hub(first).keys() == {PARK}
    ended = Disruption(blockages=[Blockage(between=("M", "B"), start="08:10", end="08:21")])
    result = reschedule(instance, ended, plan=first, now="08:21")
    assert (result.plan.compositions["101-M"], moves_at_hub(result)) == (("U",), {})
    assert reschedule(instance, ended, plan=result, now="08:30").plan.compositions == result.plan.compositions


def test_a_train_that_is_overdue_has_not_been_parked():
    instance = hub([*run("101", "AMB", "08:20", "1")])
    first = reschedule(instance, EAST_IS_BLOCKED)
    overdue = evolve(EAST_IS_BLOCKED, delays=[Delay(train="101", minutes=20, overdue=True)])
    parking = move(reschedule(instance, overdue, plan=first, now="08:35"), *PARK)
    assert (parking.status, parking.settled) == ("scheduled", False)
    assert parking.start >= parse_time("08:40")


def test_where_no_train_can_turn_it_loses_its_other_legs_or_is_left():
    instance = with_station(cut_off(yards=None, spare=1), "M", turning=False)
    early = reschedule(instance, EAST_IS_BLOCKED, now="07:55")
    assert (early.plan.blocked, early.objective) == (instance.trip_by_id.keys(), 0)
    late = reschedule(instance, EAST_IS_BLOCKED)
    assert (late.plan.compositions.keys(), late.objective) == ({"101-A"}, 20 + 1 + 60)
    assert [(alert.kind, alert.train, alert.station) for alert in late.plan.alerts] == [("left", "101", "M")]


@pytest.mark.parametrize(
    ("now", "start", "end", "outcome"),
    [
        ("07:55", "08:20", "08:30", "blocked"),
        ("07:55", "08:20:01", "08:30", "runs"),
        ("07:55", "07:55", "08:20", "runs"),
        ("08:06", "08:06", "08:30", "caught"),
        ("08:04", "08:04", "08:30", "held"),
    ],
)
def test_an_express_is_judged_by_when_it_reaches_the_blockage(now, start, end, outcome):
    """It leaves A at 08:00 and passes M at 08:20."""
    [leg] = run("1", "AM", "08:20", "")
    instance = hub([evolve(leg, destination="B", arrival="08:40", km=20)], yards=None)
    blockage = Blockage(between=("M", "B"), start=start, end=end)
    plan = reschedule(instance, Disruption(blockages=[blockage], now=now)).plan
    assert plan.blocked == ({"1-A"} if outcome == "blocked" else set())
    assert [alert.kind for alert in plan.alerts] == ([outcome] if outcome in ("caught", "held") else [])
    assert plan.late == ({"1-A": (parse_time("08:00"), parse_time("08:50"))} if outcome == "held" else {})

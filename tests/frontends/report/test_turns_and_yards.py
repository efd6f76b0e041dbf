"""Turns, platforms, transfers, tracks and alerts, in plans that are written out by hand."""

import math
import re

import pytest
from attrs import evolve

from recouple.domain import (
    Alert,
    Connection,
    Feedback,
    Move,
    MoveScope,
    Obstacle,
    Placement,
    Plan,
    Result,
    Term,
    Transfer,
    parse_time,
)
from recouple.domain.yard_tracks import Relocation, TrackStay
from recouple.frontends.cli.printing import print_result
from recouple.frontends.report.actions.briefing import Briefing
from recouple.frontends.report.charts.yard import stacked
from recouple.frontends.report.pages.plan import render
from recouple.frontends.report.wording import describe_basic

from support.small_railway import small_railway
from support.terminus import solved, terminus

RAILWAY = small_railway(settings={"reschedule.rules": "physical"})
NOW, ARRIVAL = parse_time("08:05"), parse_time("08:20")
DAY = evolve(
    RAILWAY.plan, units={"101-A": ("a",), "201-B": ("b", "c")}, unit_homes=dict.fromkeys("abc", ("A", "U"))
)
TURN = Move(station="M", kind="turn", trip="101-A", other_trip="102-M", train="101", time=ARRIVAL)
PARKING = Move(
    station="M", kind="uncouple", trip="201-B", train="201", time=ARRIVAL, units=("U", "U"), area="8"
)


def turned(**changes):
    """101 turns into 102 at M, since M-B is blocked for both."""
    blocked = frozenset({"101-M", "102-B"})
    links = [c for c in RAILWAY.connections if not blocked & {c.from_trip, c.to_trip}]
    links.append(Connection(from_trip="101-A", to_trip="102-M", reverses=True, short_turn=True))
    compositions = {trip: units for trip, units in DAY.compositions.items() if trip not in blocked}
    plan = evolve(DAY, compositions=compositions, connections=tuple(links), blocked=blocked, now=NOW)
    return evolve(plan, **{"turns": (TURN,), "day_plan": DAY, **changes})


def briefed(plan: Plan, previous=DAY, **changes):
    result = Result(mode="full", status="optimal", settings=RAILWAY.settings, plan=plan, previous=previous)
    return Briefing(RAILWAY, evolve(result, **changes))


def said(briefing, *kinds, is_new=True):
    return [(a.text, a.check) for a in briefing.actions if a.kind in kinds and a.is_new == is_new]


def at_platform(platform):
    placements = (
        Placement(station="M", trip="101-A", event="arrival", platform=platform),
        Placement(station="M", trip="102-M", event="departure", platform=platform),
    )
    return turned(turns=(evolve(TURN, status="scheduled", platform=platform),), placements=placements)


def test_a_turn_is_checked_assumed_or_a_conflict():
    text = "Turn into 102, the 09:22 to A."
    assert said(briefed(turned()), "short turn", "platform") == [(text, "assumed")]
    assert said(briefed(at_platform("1")), "short turn", "platform") == [(text, "checked")]
    in_the_way = (Obstacle(train="G7", point="platform 1", start=0, end=1),)
    conflict = briefed(
        turned(turns=(evolve(TURN, status="conflict", reason="no room", blocked_by=in_the_way),))
    )
    first = conflict.actions[0]
    assert (first.text, first.move, first.trip, first.other_trip) == (
        f"{text} No room. In the way: G7.",
        "turn",
        "101-A",
        "102-M",
    )
    assert (conflict.figures.conflicts, conflict.figures.turns_assumed) == (1, 0)


def test_a_platform_change_is_told_against_the_plan_in_force():
    moved = at_platform("2")
    assert said(briefed(moved), "platform") == [
        ("Arrives at platform 2, not 1.", ""),
        ("Leaves from platform 2, not 1.", ""),
    ]
    again = briefed(moved, moved)
    assert not said(again, "platform", "short turn") and len(said(again, "platform", is_new=False)) == 2
    back = briefed(at_platform("1"), moved)
    assert said(back, "platform")[0][0] == "Arrives at platform 1, not 2." and said(back, "short turn")


def test_a_refused_turn_names_its_obstacles_unless_the_plan_makes_it_after_all():
    other = evolve(TURN, other_trip="202-M")
    in_the_way = (Obstacle(train="G7", point="W", start=0, end=1),)
    refusals = (
        Feedback(moves=[other], reason="no platform is free", blocked_by=in_the_way),
        Feedback(moves=[other, TURN], reason="a longer story"),
        Feedback(moves=[TURN], reason="too long for platform 2", scopes=(MoveScope(least_length_m=100),)),
    )
    assert said(briefed(turned(), refusals=refusals), "refused") == [
        ("No turn into 202, the 09:22 to B. No platform is free. In the way: G7.", "")
    ]


def test_a_planned_turn_that_is_given_up_is_called_off():
    links = tuple(c for c in RAILWAY.connections if c.from_trip != "101-M")
    assert said(briefed(evolve(DAY, connections=links, now=NOW)), "drop turn") == [
        ("Do not turn into 102, the 09:00 to A.", "")
    ]


def parked(*stays, **changes):
    compositions = {**turned().compositions, "201-B": ("U", "U")}
    links = tuple(c for c in turned().connections if c.from_trip != "201-B")
    return turned(
        moves=(PARKING,), compositions=compositions, connections=links, track_stays=stays, **changes
    )


def stay(unit, track, position):
    return TrackStay(
        station="M", track=track, unit=unit, position=position, start=ARRIVAL, arrival_trip="201-B"
    )


@pytest.mark.parametrize(
    ("stays", "words", "yard"),
    [
        ([stay("b", "8", 2), stay("c", "8", 1)], "Onto track 8: c then b, furthest in first.", "8"),
        ([stay("b", "8", 1), stay("c", "9", 1)], "Onto track 8: b. Onto track 9: c.", "8, 9"),
        ([stay("b", "8", 1), stay("c", "", 0)], "No track for c. Onto track 8: b.", "8"),
    ],
)
def test_an_instruction_says_which_units_go_on_which_track(stays, words, yard):
    (action,) = (a for a in briefed(parked(*stays)).actions if a.kind == "stranded")
    assert (action.text, action.yard, action.area) == (
        f"Ends here. Park U+U after the 08:20 arrival. {words}",
        yard,
        "8",
    )


def test_another_track_is_news_and_the_same_track_is_not():
    first = parked(stay("b", "8", 1), stay("c", "8", 2))
    assert not said(briefed(first, first), "stranded")
    assert "track 9" in said(briefed(parked(stay("b", "9", 1), stay("c", "9", 2)), first), "stranded")[0][0]


def test_yard_work_and_alerts_reach_the_terminal_and_the_sheet(capsys):
    transfer = Transfer(station="M", from_area="8", to_area="9", type="U", units=2, start=NOW)
    relocations = tuple(Relocation(station="M", unit=u, from_track="8", to_track="7", time=NOW) for u in "zy")
    alerts = tuple(
        Alert(kind=kind, station="M", train="", trip="", time=NOW, text=f"it is {kind}")
        for kind in ("caught", "held", "no_track")
    )
    plan = turned(transfers=(transfer,), relocations=relocations, alerts=alerts)
    briefing = briefed(plan, notes=tuple(alert.text for alert in alerts))
    print_result(briefing, show_all=False)
    printed = capsys.readouterr().out
    work = (
        "assumed to fit.*Transfer U.U from area 8 to area 9.*Relocate z from track 8 to track 7.*Relocate y"
    )
    assert re.search(f"{work}.*It is caught.*need a person.*It is held.*It is no_track", printed, re.DOTALL)
    sheet = re.search('id="sheet-M".*?</article>', render(briefing), re.DOTALL)[0]
    assert re.search("Transfer.*assumed.*Relocate z.*Relocate y", sheet, re.DOTALL) and "It is held" in sheet
    assert briefing.figures.need_a_person == 2
    assert briefing.figures.moves_assumed == briefed(turned()).figures.moves_assumed + 3
    assert [text.split(" from")[0] for text, _ in said(briefed(turned(), plan), "drop move")] == [
        "Do not relocate y",
        "Do not relocate z",
        "Do not transfer U+U",
    ]


def test_a_comparison_with_basic_says_that_it_is_not_like_for_like():
    terms = [{"changed_trip": Term(amount=1, cost=cost)} for cost in (150, 100)]
    text = describe_basic(briefed(turned(), terms=terms[0], basic_terms=terms[1]).result)
    assert "50.0% higher" in text and "blocks other trips and checks nothing" in text


def test_units_are_stacked_as_they_stand_on_a_through_track():
    def on_track(unit, start, end, entered_by):
        return TrackStay(station="M", track="8", unit=unit, start=start, end=end, entered_by=entered_by)

    stays = [on_track("a", None, 30, "W"), on_track("b", 10, None, "W"), on_track("c", 20, 40, "E")]
    assert sorted((slot.stay.unit, slot.start, slot.end, slot.depth) for slot in stacked(stays)) == [
        ("a", -math.inf, 20, 0),
        ("a", 20, 30, 1),
        ("b", 10, 20, 1),
        ("b", 20, 30, 2),
        ("b", 30, 40, 1),
        ("b", 40, math.inf, 0),
        ("c", 20, 40, 0),
    ]


def test_a_search_that_reached_its_limit_is_told_with_the_yards_and_needs_nobody():
    note = "The search for yard tracks in area 8 at M reached its limit."
    instance = terminus({"8": 200}, "in 07:00 S")
    briefing = Briefing(instance, evolve(solved(instance), notes=(note,)))
    assert briefing.figures.need_a_person == 0
    assert note in re.search('id="yards".*?</section>', render(briefing), re.DOTALL)[0]


def test_a_unit_with_no_track_needs_a_person_only_until_it_has_left():
    instance = terminus({"1": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T")
    first = solved(instance)
    [(text, _)] = said(Briefing(instance, first), "no track")
    assert re.search("from 07:.0 and let it out at (09|10):00", text)
    for now, count in ("08:00", 1), ("10:30", 0):
        assert Briefing(instance, solved(instance, now, plan=first.plan)).figures.need_a_person == count


def test_a_through_track_is_named_with_the_end_to_use():
    instance = terminus({"1": 200}, "in 07:00 S", "in 07:30 T", "out 09:00 S", "out 10:00 T", through="1")
    moves = [a.text for a in Briefing(instance, solved(instance)).moves if a.station == "M"]
    ends = [re.search(r"track 1 \(end at (..)\): [ST]-001", text)[1] for text in moves]
    assert ends[1] != ends[2]  # S-001 leaves by the end that T-001 has not taken.
    assert set(ends) == {"Y1", "Z1"}

"""The figures, the rows of the list, and the words for a gap and a disruption."""

import datetime
import re
from collections import Counter

import pytest
from attrs import evolve

from recouple.domain import (
    Blockage,
    Cancellation,
    DemandChange,
    Disruption,
    ForbiddenMove,
    PinnedMove,
    Station,
    Turn,
)
from recouple.engine import reschedule
from recouple.frontends.cli.printing import print_result
from recouple.frontends.report import render_report
from recouple.frontends.report.actions.briefing import Briefing, figures_of
from recouple.frontends.report.actions.calls import station_calls
from recouple.frontends.report.names import with_names
from recouple.frontends.report.wording import (
    describe_disruption,
    describe_gap,
    describe_issue,
    describe_status,
)

from support.random_instances import random_instance, random_updates
from support.small_railway import small_railway, with_station, with_trip


@pytest.fixture(scope="module")
def worked():
    """101 is taken out, so 102 gets the spare unit at B, and 101's own stays at A."""
    instance = with_trip(with_trip(small_railway(), "202-A", demand=130), "202-M", demand=110)
    disruption = Disruption(
        cancellations=[Cancellation(trains=["101"])],
        demand_changes=[DemandChange(between=["B", "M"], start="08:55", end="09:05", extra=50)],
        now="07:00",
    )
    return instance, reschedule(instance, disruption, settings={"reschedule.changed_trip": 1000})


def test_the_figures_of_a_worked_case(worked):
    figures = figures_of(*worked)
    assert (figures.trains_blocked, figures.train_km_blocked, figures.trains_cancelled) == (1, 20, 0)
    assert figures.people_standing == 50 + 30  # 202 counts once, at its fullest.
    assert figures.standing_hours == pytest.approx((50 + 30 + 10) / 3)
    assert (figures.trains_changed, figures.moves_checked, figures.moves_assumed) == (0, 0, 1)
    assert figures.units_out_of_place == 1
    assert [(c.trip.id, c.seats, c.passengers) for c in Briefing(*worked).crowded] == [
        ("102-B", 100, 150),
        ("202-A", 100, 130),
    ]


@pytest.mark.parametrize("seed", range(8))
def test_the_terminal_and_the_page_count_what_the_plan_holds(seed, capsys):
    instance = random_instance(seed, layout=True, drivers=seed % 2)
    for result in (result for result in random_updates(seed, instance, 2) if result.plan):
        briefing, plan, before = Briefing(instance, result), result.plan, result.previous.compositions
        trips, figures = instance.trip_by_id, briefing.figures
        changed = {
            trips[t].train for t, c in plan.compositions.items() if c and before.get(t) not in (c, (), None)
        }
        assert figures.trains_changed == len(changed)
        assert figures.conflicts == sum(
            m.status == "conflict" and not m.settled for m in plan.moves + plan.turns
        )
        day_plan, target = plan.day_plan.compositions, Counter(plan.opening_stock)
        for name, units in day_plan.items():
            target.subtract((trips[name].origin, unit) for unit in units)
            target.update((trips[name].destination, unit) for unit in units)
        assert figures.units_out_of_place == (Counter(result.closing_stock) - target).total()

        print_result(briefing, show_all=True)
        printed = " ".join(capsys.readouterr().out.split())
        tiles = re.findall(r'<div class="(?:bad)?"><b>(.*?)</b>([^<]*)', render_report(instance, result))
        assert len(tiles) >= 9 and all(f" {value} {meaning}" in printed for value, meaning in tiles)
        assert re.search(rf" {len(changed)} trains? changed", printed)

        actions = [action for action in briefing.actions if action.train and action.kind != "refused"]
        calls = station_calls(briefing.new, actions)
        rows = Counter(pair for call in calls for pair in {(a.station, a.train) for a in call.actions})
        assert rows == Counter({(action.station, action.train) for action in actions})


@pytest.mark.parametrize(
    ("objective", "bound", "words"),
    [(200, 100, "100%"), (100, 38, "164%"), (101, 100, "1.0%"), (100.001, 100, "0.01%"), (5, 5, "0.00%")],
)
def test_a_gap_is_worded_as_the_most_that_a_plan_can_be_above_the_optimum(worked, objective, bound, words):
    result = evolve(worked[1], status="feasible", objective=objective, bound=bound)
    assert f"at most {words} above the optimum" in describe_status(result)
    assert result.gap == pytest.approx(1 - bound / objective)


def test_with_no_bound_nothing_is_claimed():
    assert describe_gap(None) == describe_gap(1) == "no bound on the optimum yet"


def test_another_plan_has_another_number(worked):
    result, day = worked[1], datetime.date(2026, 1, 5)
    assert describe_issue(result, 3, day) == "Plan 3 · Mon 5 Jan 2026 · from 07:00"
    other = evolve(result, plan=evolve(result.plan, compositions={**result.plan.compositions, "102-M": ()}))
    numbers = [describe_issue(each, None, day) for each in (result, evolve(result, seconds=9), other)]
    assert numbers[0] == numbers[1] != numbers[2]


def test_a_code_in_a_reason_becomes_a_name_only_where_it_is_the_station():
    instance = evolve(
        small_railway(), stations=[Station(code="M", name="M Centraal"), Station(code="16", name="Ash")]
    )
    text = "left 16 for M at 16:05; no gap at M: train M holds M-2 at M Centraal"
    assert with_names(instance, text, ["16", "M"]) == (
        "left Ash for M Centraal at 16:05; no gap at M Centraal: train M holds M-2 at M Centraal"
    )


def test_entries_name_trains_and_stations():
    disruption = Disruption(
        blockages=[Blockage(between=["A", "M"], start="08:00")],
        turns=[Turn(arrival="101-A", departure="102-M")],
        pinned_moves=[PinnedMove(kind="couple", trip="102-M")],
        forbidden_moves=[ForbiddenMove(kind="turn", trip="201-B", departure="202-M")],
    )
    assert list(describe_disruption(with_station(small_railway(), "M", name="Mid"), disruption)) == [
        "A – Mid is blocked from 08:00 until further notice.",
        "Pinned: 101 (08:20 at Mid) turns into 102 (09:22 from Mid).",
        "Pinned: the coupling to 102 (09:22 from Mid).",
        "No turn of 201 (08:20 at Mid) into 202 (09:22 from Mid).",
    ]

"""`verify` accepts cuts and empty runs that were worked out by hand, and rejects any one fault."""

import re
from pathlib import Path

import pytest
from attrs import evolve

from recouple.domain import Blockage, Delay, Driver, Section, Turn, parse_time
from recouple.engine import verify

from support.edited_results import as_conflict
from support.remedy_cases import (
    brought,
    brought_from_the_hub,
    by_hand,
    costing,
    empty_run,
    scarce_railway,
    started_late,
    updated,
)
from support.small_railway import with_station

CANCELLED = {"carriage_km": 80, "shortage_hour": 200 / 3, "cancelled_trip": 2, "changed_trip": 2}


def cancelled(**options):
    return by_hand(scarce_railway(), {"202-A": (), "202-M": ()}, CANCELLED, **options)


def with_run(case, **values):
    return case.planning(empty_runs=(evolve(case.plan.empty_runs[0], **values),))


def without_remedies(case):
    return case.setting("reschedule.cut_short", False).setting("reschedule.empty_runs", False)


def joined_up(now):
    """A run takes the place of the late start."""
    amounts = {"changed_trip": 1, "new_coupled_unit": 2, "new_uncoupled_unit": 1}
    return updated(started_late(), now, brought(departure="08:30"), **amounts)


def two_runs(departure):
    """A second run follows the first from M, and leaves its unit at A."""
    case, second = brought(), empty_run("MA", departure, name="E2")
    amounts = {name: term.amount for name, term in case.result.terms.items()}
    amounts |= {"carriage_km": 180, "empty_run": 2, "empty_km": 30, "off_balance_unit": 2}
    amounts |= {"new_coupled_unit": 3, "new_uncoupled_unit": 2}
    units = case.plan.units | {"E2": ("U-003",)}
    return by_hand(case.instance, units, amounts, runs=[*case.plan.empty_runs, second])


def blocking(case, start, end="08:50"):
    """Between the timetabled trains, so that none of them is blocked."""
    return case.entering(blockages=[Blockage(between=("A", "M"), start=start, end=end)])


def called_off():
    """Its unit has been fetched, but the line is blocked before it leaves."""
    later = cancelled().on(layouts=(case := brought_from_the_hub()).instance.layouts)
    later = later.planning(area_stock=case.plan.area_stock)
    return blocking(updated(case, "08:33", later, changed_trip=2), "08:34")


def single_track(case):
    return case.on(sections=[Section(origin="M", destination=code, km=10, tracks=1) for code in "AB"])


SOUND = {
    "a late start": started_late,
    "a run": brought,
    "a run that waits on its way": lambda: brought(wait_min=10),
    "a run from a station with a layout": brought_from_the_hub,
    "two runs a headway apart": lambda: two_runs("08:21"),
    "a cut that stays, with the setting off": lambda: without_remedies(updated(started_late(), "08:00")),
    "a cut that has happened": lambda: without_remedies(updated(started_late(), "09:30")),
    "a train that is joined up again": lambda: joined_up("08:00").setting("reschedule.cut_short", False),
    "a run that stays, with the setting off": lambda: without_remedies(updated(brought(), "08:00")),
    "a run that is dropped": lambda: updated(brought(), "08:00", cancelled(), changed_trip=2),
    "a run that has left, and would not fit now": lambda: blocking(updated(brought(), "08:15"), "08:20"),
    "a run that is called off at its platform": called_off,
    "a run whose fetching has begun": lambda: updated(brought_from_the_hub(), "08:33"),
    "a run that has left a station with a layout": lambda: updated(brought_from_the_hub(), "08:40"),
}

MUTATIONS = [
    ("connection", "202-A to 202-M .* missing", lambda: without_remedies(started_late())),
    ("connection", "is missing", lambda: started_late().on(with_station, "M", turning=False)),
    ("connection", "is missing", lambda: started_late().setting("turning.horizon_min", 30)),
    (
        "short-turn",
        "is missing",
        lambda: started_late().entering(turns=[Turn(arrival="101-A", departure="202-M")]),
    ),
    ("cut-short", "both have units", lambda: started_late().running("202-A", "U-002")),
    ("cut-short", "neither has units", lambda: cancelled(cut=["202-A"])),
    ("term", "changed_turn", lambda: costing(started_late(), changed_turn=0)),
    ("connection", "is not planned", lambda: updated(started_late(), "09:21", cancelled())),
    ("empty-run", "empty_runs is off", lambda: without_remedies(brought())),
    ("empty-run", "physical rules", lambda: brought().setting("reschedule.rules", "zhu_2022")),
    ("empty-run", "leaves before now", lambda: brought(departure="07:40")),
    ("empty-run", "at B, where no train can", lambda: brought().on(with_station, "B", turning=False)),
    ("empty-run", "shortest way, which is B-M-A", lambda: brought("BA")),
    ("empty-run", "runs 20 km, not 5", lambda: with_run(brought(), km=5)),
    ("empty-run", "takes 16 minutes", lambda: brought().setting("reschedule.longest_empty_run_min", 15)),
    ("empty-run", "has no units", lambda: brought().running("E1")),
    ("empty-run", "nothing else", lambda: with_run(brought(), id="201-B")),
    ("empty-run", "two or more", lambda: with_run(brought(), calls=())),
    ("empty-run", "is placed at 2", lambda: with_run(brought_from_the_hub(), from_platform="1")),
    ("empty-run", "is dropped, but", lambda: updated(brought(), "08:00").planning(empty_runs=())),
    ("trips", "E1 has a composition", lambda: brought().planning(empty_runs=())),
    ("empty-slot", "running time", lambda: brought().setting("rebalance.speed_kmh", 60)),
    ("empty-slot", "dwell", lambda: brought(wait_min=11)),
    ("empty-slot", "length: .* carriages", lambda: brought().setting("rebalance.max_carriages", 1)),
    ("empty-slot", "length: .* 50 m", lambda: brought().setting("rebalance.max_length_m", 40)),
    ("empty-slot", "headway: .* 102", lambda: brought("MA", "09:36")),
    ("empty-slot", "headway: E2 .* E1", lambda: two_runs("08:20")),
    ("empty-slot", "single track", lambda: single_track(brought())),
    ("empty-slot", "capacity", lambda: brought(departure="08:13").on(with_station, "M", tracks=1)),
    ("empty-slot", "blockage", lambda: blocking(brought(), "08:20")),
    ("empty-slot", "blockage", lambda: blocking(updated(brought(), "08:05"), "08:20")),
    ("stock", "A has no U", lambda: brought(departure="08:40")),
    ("term", "empty_km", lambda: costing(brought(), empty_km=0)),
    ("term", "changed_trip", lambda: costing(brought(), changed_trip=1)),
    ("past", "E1 .* has begun", lambda: updated(brought(), "08:15", cancelled())),
    ("past", "E1 .* has begun", lambda: updated(brought(), "08:15", brought(wait_min=1))),
    (
        "past",
        "E1 .* has begun",
        lambda: updated(brought_from_the_hub(), "08:33", brought_from_the_hub("08:37")),
    ),
    (
        "placement",
        "E1 .* no platform",
        lambda: with_run(brought_from_the_hub(), from_platform="").planning(placements=()),
    ),
    ("checked", "E1", lambda: brought_from_the_hub().moving(("couple", "E1"), status="assumed")),
    ("conflict", "can still be left out", lambda: as_conflict(brought_from_the_hub(), ("couple", "E1"))),
    ("headway", "E1 .* train 101", lambda: brought_from_the_hub("08:28", "08:21")),
    (
        "driver",
        "E1 .* has no driver",
        lambda: brought().on(drivers=[Driver(id="d", station="B", start="06:00", end="12:00")]),
    ),
]


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_result_passes(name):
    case = SOUND[name]()
    # These plans give out no yard tracks, which have tests of their own.
    assert [found for found in verify(case.instance, case.result) if found.rule != "yard-place"] == []


@pytest.mark.parametrize(("rule", "message", "mutate"), MUTATIONS, ids=[f"{m[0]}: {m[1]}" for m in MUTATIONS])
def test_a_broken_rule_is_named(rule, message, mutate):
    case = mutate()
    violations = verify(case.instance, case.result)
    assert any(found.rule == rule and re.search(message, found.message) for found in violations), violations


def test_a_run_keeps_clear_of_a_train_where_it_really_is():
    """102 would be over the section at 09:42. An hour late, it leaves that slot free."""
    case = brought("MA", "09:33")
    late = {"102-M": (parse_time("10:22"), parse_time("10:42"))}
    delayed = case.entering(delays=[Delay(train="102", minutes=60, start="09:21")]).planning(late=late)
    rules = [{found.rule for found in verify(each.instance, each.result)} for each in (case, delayed)]
    assert "empty-slot" in rules[0] - rules[1]


def test_every_rule_of_the_docs_has_a_mutation():
    page = (Path(__file__).resolve().parents[3] / "docs" / "reference" / "verify.md").read_text()
    section = page.partition("### Remedies")[2].partition("\n#")[0]
    documented = set(re.findall(r"^\| `([a-z-]+)` \|", section, re.MULTILINE))
    assert documented and documented <= {rule for rule, _, _ in MUTATIONS}

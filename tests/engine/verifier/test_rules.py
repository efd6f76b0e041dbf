"""`verify` rejects a day plan or a `zhu_2022` result once any rule is broken, and survives any damage."""

import re
from functools import cache
from pathlib import Path
from random import Random

import pytest
from attrs import evolve

from recouple.domain import (
    Blockage,
    Connection,
    Delay,
    DemandChange,
    Disruption,
    Driver,
    Failure,
    ForbiddenMove,
    StockTarget,
    Term,
    Trip,
    UnitType,
    parse_time,
)
from recouple.engine import plan_day, reschedule, verifier, verify

from support.edited_results import Case, as_conflict, closing, damaged, unlisted
from support.random_instances import random_instance, random_updates
from support.small_railway import small_railway, with_station, with_trip

ROOT = Path(__file__).resolve().parents[3]
CROWD = DemandChange(between=("M", "B"), start="08:05", end="09:00", factor=2)
BLOCKAGE = Blockage(between=("M", "B"), start="08:10", end="09:10")
COUPLING = "couple", "101-M"


def solved(instance, plan=None, **entries):
    if not entries:
        return Case(instance, plan_day(instance))
    rules = {"reschedule.rules": "zhu_2022"}
    return Case(instance, reschedule(instance, Disruption(**entries), plan=plan, settings=rules, threads=1))


@cache
def day():
    return solved(with_trip(small_railway(), "101-M", demand=150))


@cache
def fork(kind):
    """101 leaves A with two units, and gives one to 201 at M; or takes that one along."""
    if kind == "split":
        parts = [("101-A", "101-M", "front"), ("101-A", "201-M", "rear")]
    else:
        parts = [("101-A", "101-M", "front"), ("201-B", "101-M", "rear")]
    connections = [Connection(from_trip=a, to_trip=b, position=side) for a, b, side in parts]
    return solved(small_railway(connections=connections, plan=None))


@cache
def turned():
    return solved(small_railway(settings={"turning.longest_min": 62}), blockages=[BLOCKAGE])


@cache
def stranded():
    """101 is parked at M and 102 is fetched there, and both moves fit."""
    return solved(small_railway(layout=True), blockages=[BLOCKAGE])


@cache
def coupled():
    """A second unit is coupled to 101 at M."""
    return solved(small_railway(layout=True), demand_changes=[CROWD])


@cache
def driven():
    driver = Driver(
        id="Kim",
        station="M",
        start="08:00",
        end="12:00",
        break_min=30,
        break_earliest="08:00",
        break_latest="11:00",
    )
    return solved(small_railway(layout=True, drivers=[driver]), blockages=[BLOCKAGE])


@cache
def updated():
    return solved(coupled().instance, coupled().result, demand_changes=[CROWD], now="08:30")


def crossing(case, time):
    """Another train passes node X, which 101 and the way to yard 9 cross, six seconds before `time`."""
    leg = Trip(
        id="9",
        train="9",
        line="9",
        origin="N",
        departure="08:00",
        destination="M",
        arrival=time,
        to_platform="3",
    )
    return case.on(traffic=[leg])


def east(case):
    at = parse_time("08:14")
    return case.moving(COUPLING, yard="9", route=("E", "X", "Y"), platform_time=at, start=at - 18, end=at)


def swapped(case):
    """101 takes a second unit at M, and leaves its first at B, where it keeps its number."""
    trips = [evolve(t, train="101") if t.train == "102" else t for t in case.instance.trips]
    return case.on(trips=trips).running("102-B", "U-005").running("102-M", "U-005")


def with_driver(case, **values):
    return case.on(drivers=[evolve(case.instance.drivers[0], **values)])


def mixed(case):
    other = UnitType(name="V", carriages=2, seats=100, count=1)
    return case.on(unit_types=[*case.instance.unit_types, other]).running("101-A", "U-001", "V-001")


MUTATIONS = [
    ("damaged", "'999'", lambda: turned().entering(failures=[Failure(trip="999", time="08:10")])),
    ("damaged", "plan in force", lambda: turned().but(previous=None)),
    ("files", "edited", lambda: day().but(discrepancies=("a column was edited",))),
    ("status", "does not prove", lambda: day().but(bound=day().result.objective * 0.999)),
    ("status", "above", lambda: day().but(bound=day().result.objective + 1)),
    ("status", "no plan", lambda: day().but(plan=None)),
    ("status", "infeasible", lambda: day().but(status="infeasible")),
    ("objective", "comes to 410", lambda: day().but(objective=409, bound=409)),
    (
        "term",
        "carriage_km",
        lambda: day().but(terms=day().result.terms | {"carriage_km": Term(amount=1, cost=160)}),
    ),
    (
        "term",
        "shortage_hour",
        lambda: turned().entering(demand_changes=[evolve(CROWD, start="08:10", between=("A", "M"))]),
    ),
    ("now", "08:10", lambda: turned().planning(now=0)),
    ("blocked", "102-B from B at 09:00", lambda: turned().planning(blocked=frozenset({"101-M"}))),
    ("blocked", "202-M", lambda: turned().entering(blockages=[evolve(BLOCKAGE, end="09:23")])),
    ("blocked", "202-A", lambda: closing(coupled(), "09:00", "09:21", switch="U")),
    (
        "delay",
        "202-M must leave M at 09:25",
        lambda: turned().entering(delays=[Delay(train="202", minutes=3)]),
    ),
    ("trips", "101-M", lambda: turned().running("101-M", "U-001")),
    ("trips", "'W'", lambda: day().running("101-M", "W-001")),
    (
        "connection",
        "101-A to 101-M at M, 08:20",
        lambda: day().planning(connections=day().plan.connections[1:]),
    ),
    ("short-turn", "101-A to 102-M", lambda: turned().setting("turning.longest_min", 61)),
    ("cancelled", "101-A", lambda: day().running("101-A")),
    ("composition", "family V", lambda: day().on(with_trip, "101-A", families=("V",))),
    ("composition", "2 carriages", lambda: day().on(with_trip, "101-A", max_carriages=1)),
    ("composition", "4 carriages", lambda: coupled().setting("composition.max_carriages", 3)),
    ("composition", "50 m", lambda: day().on(with_trip, "101-A", max_length_m=49)),
    ("composition", "mixes", lambda: mixed(day())),
    ("shunting", "101-A to 101-M", lambda: coupled().but(mode="basic")),
    ("shunting", "101-M to 102-B", lambda: coupled().on(with_station, "B", shunting="never")),
    ("side", "U becomes V", lambda: mixed(day()).running("102-B", "V-001")),
    ("split", "101-A to 101-M and 201-M", lambda: fork("split").running("101-A", "U-001")),
    ("combine", "101-A and 201-B to 101-M", lambda: fork("combine").running("101-M", "U-001")),
    ("continuity", "train 101", lambda: swapped(coupled()).setting("composition.continuity", True)),
    ("stock", "B has .* at 09:00", lambda: coupled().running("102-B", *["U-001"] * 4)),
    (
        "opening-stock",
        "M opens with 2",
        lambda: turned().planning(opening_stock=turned().plan.opening_stock | {("M", "U"): 2}),
    ),
    ("closing-stock", "A closes", lambda: day().but(closing_stock={})),
    ("fleet", "5 U, of 4", lambda: day().on(unit_types=[evolve(day().instance.unit_types[0], count=4)])),
    (
        "stock-target",
        "M closes",
        lambda: day().on(stock_targets=[StockTarget(station="M", type="U", closing=1)]),
    ),
    ("cyclic", "opens with", lambda: fork("split").setting("plan.cyclic", True)),
    ("storage", "A stores", lambda: day().on(with_station, "A", storage_carriages=1)),
    ("term", "overflow_carriage", lambda: turned().on(with_station, "A", storage_carriages=1)),
    ("seats", "101-M", lambda: day().setting("plan.seats_required", True)),
    ("seats", "101-M", lambda: day().setting("plan.max_shortage_share", 0.3)),
    ("day-limit", "carriage_km", lambda: day().setting("plan.max_carriage_km", 159)),
    ("day-limit", "shortage_hour", lambda: day().setting("plan.max_shortage_hours", 16)),
    ("day-limit", "shortage_km", lambda: day().setting("plan.max_shortage_km", 499)),
    ("day-limit", "shunting_move", lambda: day().setting("plan.max_shunting_moves", 3)),
    ("duty", "101-A", lambda: day().planning(units={})),
    ("duty", "202-A to 202-M", lambda: turned().running("202-M", "U-002")),
    ("duty", "U-002 .* not in stock", lambda: coupled().running("101-M", "U-002", "U-001")),
    ("duty", "101-A to 101-M", lambda: coupled().on(with_station, "M", couple_side="rear")),
    (
        "failure",
        "U-001 .* 101-M",
        lambda: coupled().entering(failures=[Failure(unit="U-001", time="08:05")]).running("102-B", "U-001"),
    ),
    ("past", "101-A left A at 08:00", lambda: turned().running("101-A", "U-002", "U-001")),
    ("past", "101-A left at 08:00", lambda: turned().running("101-A", "U-002")),
    ("past", "101-M .* has begun", lambda: updated().timing(COUPLING, "08:13:07")),
    ("past", "departure of 201-M", lambda: updated().retiming("201", 0, 30)),
    ("past", "day plan", lambda: updated().planning(day_plan=coupled().plan)),
    ("move", "101-M .* not in the list", lambda: unlisted(coupled(), COUPLING)),
    ("move", "moves U, not U.U", lambda: coupled().moving(COUPLING, units=("U", "U"))),
    ("move", "2 times", lambda: day().planning(moves=day().plan.moves * 2)),
    ("move", "not called for", lambda: coupled().moving(COUPLING, trip="102-M")),
    ("move", "platform 1", lambda: coupled().moving(COUPLING, platform="2")),
    (
        "forbidden",
        "101-M",
        lambda: coupled().entering(forbidden_moves=[ForbiddenMove(kind="couple", trip="101-M")]),
    ),
    ("checked", "101-M", lambda: coupled().moving(COUPLING, status="assumed", checked=False)),
    (
        "conflict",
        "can be left out",
        lambda: as_conflict(coupled(), COUPLING).moving(COUPLING, compulsory=True),
    ),
    ("conflict", "101-A .* fits at", lambda: as_conflict(stranded(), ("uncouple", "101-A"))),
    ("window", "outside 08:12 to 08:17", lambda: coupled().timing(COUPLING, "08:11:59")),
    (
        "window",
        "outside 08:13 to 08:18",
        lambda: coupled().timing(COUPLING, "08:12:59").retiming("101", 0, 60),
    ),
    ("window", "before now", lambda: east(coupled()).entering(now="08:14").planning(now=parse_time("08:14"))),
    ("window", "must last", lambda: coupled().moving(COUPLING, start=0)),
    ("route", "over E, Y", lambda: east(coupled()).moving(COUPLING, route=("E", "Y"))),
    ("route", "yard '8'", lambda: east(coupled()).moving(COUPLING, yard="8")),
    ("closure", "yard 9", lambda: closing(east(coupled()), yard="9")),
    ("closure", "node X", lambda: closing(east(coupled()), switch="X")),
    ("closure", "platform 1", lambda: closing(coupled(), "08:18", platform="1")),
    (
        "closure",
        "train 202 is retimed",
        lambda: closing(coupled(), "09:22:30", "10:00", platform="2").retiming("202", 0, 30),
    ),
    ("headway", "train 9 at node X", lambda: crossing(east(coupled()), "08:16:53")),
    (
        "headway",
        "train 201 at platform 1",
        lambda: coupled().on(with_trip, "201-B", arrival="08:15", to_platform="1"),
    ),
    ("retiming", "61 s late", lambda: coupled().retiming("202", 0, 61)),
    ("retiming", "-1 s late", lambda: coupled().retiming("202", -1, 0)),
    ("retiming", "train 202 leaves M", lambda: coupled().retiming("202", 30, 29)),
    (
        "train-order",
        "train 9 .* train 202 at node X",
        lambda: crossing(coupled(), "09:24").retiming("202", 0, 1),
    ),
    ("driver", "has no driver", lambda: driven().moving(("couple", "102-M"), driver="")),
    ("driver", "no driver there", lambda: driven().moving(("couple", "102-M"), driver="Sam")),
    ("driver", "cannot do both", lambda: driven().setting("drivers.after_min", 55)),
    ("shift", "Kim", lambda: with_driver(driven(), start="08:26")),
    ("break", "0 breaks", lambda: driven().planning(breaks=())),
    ("break", "not 31 minutes", lambda: with_driver(driven(), break_min=31)),
    (
        "break",
        "clashes",
        lambda: driven().planning(breaks=(evolve(driven().plan.breaks[0], start=29_400, end=31_200),)),
    ),
]


@pytest.mark.parametrize(("rule", "message", "mutate"), MUTATIONS, ids=[f"{m[0]}: {m[1]}" for m in MUTATIONS])
def test_a_broken_rule_is_named(rule, message, mutate):
    case = mutate()
    violations = verify(case.instance, case.result)
    assert any(found.rule == rule and re.search(message, found.message) for found in violations), violations


@pytest.mark.parametrize(
    "mutate",
    [
        lambda: crossing(east(coupled()), "08:16:54"),
        lambda: crossing(coupled(), "09:25:19").retiming("202", 0, 1),
        lambda: east(coupled()).timing(COUPLING, "08:12"),
        lambda: closing(east(coupled()), "08:05", "08:13:48", switch="X"),
        lambda: day().setting("plan.max_carriage_km", 160),
    ],
)
def test_exactly_the_limit_is_allowed(mutate):
    case = mutate()
    assert verify(case.instance, case.result) == []


def test_every_rule_has_a_mutation_and_a_line_in_the_docs():
    source = "".join(path.read_text() for path in Path(verifier.__file__).parent.rglob("*.py"))
    page = (ROOT / "docs" / "reference" / "verify.md").read_text()
    documented, for_all_rules = (
        set(re.findall(r"^\| `([a-z-]+)` \|", text, re.MULTILINE))
        for text in (page, page.partition("### Choices of the physical rules")[0])
    )
    assert for_all_rules == {rule for rule, _, _ in MUTATIONS}
    assert documented >= set(re.findall(r'Violation\(\s*"([a-z-]+)"', source))


@pytest.mark.parametrize("seed", range(3))
def test_no_damage_makes_it_crash(seed):
    instance, random = random_instance(seed, layout=True, drivers=True), Random(seed)
    *_, result = random_updates(seed, instance, 2)
    plans = [evolve(result, plan=damaged(random, result.plan)) for _ in range(150)]
    rejected = [
        bool(verify(instance, each)) for each in plans + [damaged(random, result) for _ in range(100)]
    ]
    assert sum(rejected) > len(rejected) / 3


def test_a_unit_may_run_a_trip_of_no_length_and_be_in_stock_that_second():
    instance = with_station(
        with_trip(small_railway(connections=[], plan=None), "101-M", arrival="08:22"), "B", reallocation_min=0
    )
    instance = with_station(instance, "M", reallocation_min=0)
    assert verify(instance, plan_day(instance)) == []


def test_a_result_of_another_instance_is_rejected():
    assert verify(random_instance(0), turned().result)

"""What a release has stored opens in every later one. Never write these files afresh; add a folder."""

import pytest

from recouple.domain import (
    Blockage,
    Connection,
    Delay,
    Driver,
    DriverBreak,
    Edge,
    Node,
    Route,
    Section,
    Station,
    StockTarget,
    Trip,
    UnitType,
    parse_time,
)
from recouple.engine import reschedule, verify
from recouple.instances import load_disruption, load_instance, load_plan, load_result

from support.saved_files import STORED, copy_of, edit, problems_of


def test_the_instance_opens_whole():
    day = load_instance(STORED / "instance")
    assert day.unit_types[0] == UnitType(
        name="S2", family="sprinter", carriages=2, length_m=52.5, seats=200, seats_first=12, count=6, cost=1.5
    )
    assert day.stations[1] == Station(
        code="Hub",
        name="Hub, Central",
        lat=52.3,
        lon=0.125,
        couple_side="both",
        uncouple_side="both",
        reallocation_min=20,
        storage_carriages=12,
        tracks=3,
    )
    assert [station.code for station in day.stations] == ["West", "Hub", "East", "NA"]
    assert day.trips[0] == Trip(
        id="11a",
        train="11",
        line="L1",
        origin="West",
        departure="09:00",
        destination="Hub",
        arrival="09:20",
        km=24.5,
        demand=150,
        demand_first=4,
        families=("sprinter",),
        max_carriages=6,
        max_length_m=160,
        to_platform="07",
    )
    assert (day.trips[1].arrival, day.trips[-1].arrival) == (34_830, 88_500)
    assert day.connections[0] == Connection(from_trip="11a", to_trip="11b")
    assert day.sections[1] == Section(origin="Hub", destination="East", km=18, run_min=15.5, tracks=1)
    assert [leg.origin for leg in day.traffic] == ["NA", "Hub"]
    assert day.drivers == (
        Driver(
            id="early",
            station="Hub",
            start="06:00",
            end="14:00",
            break_min=30,
            break_earliest="10:00",
            break_latest="12:00",
        ),
    )
    assert day.stock_targets == (StockTarget(station="Hub", type="S2", opening=1),)
    assert day.layouts["Hub"].routes[-1] == Route(platform="07", nodes=("w1", "y"), yard="sidings")
    assert day.layouts["East"].nodes[1] == Node(
        name="s", kind="switch", moves=(("V", "L"), ("V", "R")), x=100, y=0
    )
    assert day.layouts["East"].edges[0] == Edge(
        from_node="edge", to_node="t", to_port="L", length_m=500, use="line", toward="Hub"
    )
    assert day.settings.station.headway_min == 2.5
    assert day.plan.compositions["12b"] == ("S2", "S2")
    assert day.plan.opening_stock == {("East", "S2"): 2, ("Hub", "S2"): 1, ("West", "S2"): 1}


@pytest.mark.parametrize("name", ["result", "result.xlsx"])
def test_the_result_opens_whole_and_verifies(name):
    day, result = load_instance(STORED / "instance"), load_result(STORED / name)
    plan = result.plan
    # 232 carriage-km at 0.13, and two units off balance at 1,000.
    assert (result.mode, result.status, result.objective) == ("full", "optimal", pytest.approx(2030.16))
    assert (result.terms["carriage_km"].amount, result.terms["off_balance_unit"].cost) == (232, 2000)
    assert result.settings.station.headway_min == 2.5
    assert result.closing_stock == {("East", "S2"): 3, ("West", "S2"): 1}
    assert [done.number for done in result.rounds] == [1]
    assert plan.disruption.blockages == (Blockage(between=["Hub", "East"], start="09:10", end="10:00"),)
    assert plan.disruption.delays == (Delay(train="19", minutes=4),)
    assert plan.blocked == {"11b", "12a", "G1b"}
    assert plan.late["19a"] == (parse_time("23:59"), parse_time("24:19"))
    assert plan.connections[0] == Connection(from_trip="11a", to_trip="12b", reverses=True, short_turn=True)
    assert (plan.units["12b"], plan.unit_homes["S2-003"]) == (("S2-004", "S2-003"), ("Hub", "S2"))
    (move,) = (move for move in plan.moves if move.checked)
    assert (move.key, move.status, move.settled) == (("couple", "12b"), "scheduled", True)
    assert (move.platform, move.yard, move.route, move.driver) == ("07", "sidings", ("w1", "y"), "early")
    assert (move.start, move.platform_time) == (parse_time("09:34:48"), parse_time("09:35"))
    assert plan.breaks == (DriverBreak(driver="early", station="Hub", start=36_000, end=37_800),)
    assert (plan.now, result.previous.now) == (parse_time("09:50"), parse_time("09:10"))
    assert plan.day_plan == result.previous.day_plan
    assert plan.day_plan.compositions == day.plan.compositions
    assert verify(day, result) == []


@pytest.mark.parametrize(
    ("settings", "objective"),
    [
        ({"rules": "zhu_2022"}, 2030.16),
        # The physical rules see that East's yard of 120 m ends the day with three units of 52.5 m.
        ({"overflow_carriage": 100}, 2030.16 + 100 * 37.5 / 25),
    ],
)
def test_the_result_can_be_rescheduled_from(settings, objective):
    day, plan = load_instance(STORED / "instance"), load_plan(STORED / "result")
    result = reschedule(day, plan.disruption, plan=plan, now="09:55", settings={"reschedule": settings})
    assert (result.objective, result.plan.compositions) == (pytest.approx(objective), plan.compositions)


def test_a_newer_format_is_refused(tmp_path):
    instance, result = copy_of("instance", tmp_path), copy_of("result", tmp_path)
    edit(instance / "settings.toml", "format = 1", "format = 99")
    edit(result / "summary.json", '"format": 1', '"format": 99')
    edit(result / "disruption.toml", "format = 1", "format = 99")
    cases = (
        (instance, load_instance),
        (result, load_result),
        (result, load_plan),
        (result / "disruption.toml", load_disruption),
    )
    for path, load in cases:
        (problem,) = problems_of(path, load)
        assert problem.endswith("format is 99; a newer release wrote it, so upgrade recouple")

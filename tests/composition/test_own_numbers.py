"""An operator's own unit numbers and duties, from a bare plan into every result.

On the small railway, 0042 and "ER 2001" leave A together as 101 and come back as 102. There "ER 2001",
now in front, stays on for 103, and 0042 is parked. Unit 7 runs 201 and 202, and 5099 is a spare at M.
"""

import json

import pytest
from attrs import evolve

from recouple.composition import with_duties
from recouple.domain import Disruption, Failure, InputError, Plan, StockTarget, UnitType
from recouple.engine import plan_day, reschedule, validate, verify
from recouple.frontends.cli import run
from recouple.instances import load_disruption, load_instance, load_result, save_instance, save_result

from support.random_instances import random_instance, random_updates
from support.small_railway import small_railway, train, with_station

DUTIES = {
    **dict.fromkeys(["101-A", "101-M"], ("ER 2001", "0042")),
    **dict.fromkeys(["102-B", "102-M"], ("0042", "ER 2001")),
    **dict.fromkeys(["103-A", "103-M"], ("ER 2001",)),
    **dict.fromkeys(["201-B", "201-M", "202-A", "202-M"], ("7",)),
}
HOMES = {"ER 2001": ("A", "U"), "0042": ("A", "U"), "7": ("B", "U"), "5099": ("M", "U")}
BY_UNIT = sorted((unit, trip, at) for trip, units in DUTIES.items() for at, unit in enumerate(units, 1))
STOCK = {("A", "U"): 2, ("B", "U"): 1, ("M", "U"): 1}


def railway():
    """Its demand and stock make the plan in force the best day plan."""
    day = small_railway()
    trips = [evolve(t, demand=100 * len(DUTIES[t.id])) for t in (*day.trips, *train("103", "AMB", "10", "1"))]
    return type(day)(
        unit_types=[evolve(day.unit_types[0], count=4)],
        stations=day.stations,
        sections=day.sections,
        trips=trips,
        settings=day.settings,
        stock_targets=[StockTarget(station=at, type="U", opening=n) for (at, _), n in STOCK.items()],
        plan=Plan(compositions={t: ("U",) * len(units) for t, units in DUTIES.items()}, opening_stock=STOCK),
    )


def operators_folder(tmp_path, rows=BY_UNIT, header="unit,trip,position", units="5099,U,M", day=None):
    folder = save_instance(day or railway(), tmp_path / "day")
    (folder / "plan/summary.json").unlink()
    lines = [",".join(map(str, row[: header.count(",") + 1])) for row in rows]
    (folder / "plan/duties.csv").write_text("\n".join([header, *lines]))
    (folder / "plan/units.csv").write_text(f"unit,type,station\n{units}")
    return folder


def names(plan):
    return dict(plan.units), dict(plan.unit_homes)


@pytest.mark.parametrize("header", ["unit,trip,position", "unit,trip"])
def test_they_are_kept_in_a_reschedule_and_in_a_new_day_plan(tmp_path, header):
    instance = load_instance(operators_folder(tmp_path, header=header))
    assert load_instance(save_instance(instance, tmp_path / "copy.xlsx")) == instance
    for result in reschedule(instance, Disruption(now="07:00")), plan_day(instance):
        assert names(result.plan) == (DUTIES, HOMES) and result.notes == ()
        stored = load_result(save_result(result, tmp_path / "out"))
        assert stored == result and verify(instance, stored) == []
        assert names(reschedule(instance, Disruption(now="09:00"), plan=stored).plan) == (DUTIES, HOMES)


def test_a_failure_names_a_unit_by_its_number(tmp_path):
    instance = load_instance(operators_folder(tmp_path))
    (tmp_path / "failure.toml").write_text('[[failure]]\nunit = 7\ntime = "08:10"')
    plan = reschedule(instance, load_disruption(tmp_path / "failure.toml")).plan
    assert {trip for trip, units in plan.units.items() if "7" in units} == {"201-B", "201-M"}
    assert plan.unit_homes == HOMES
    with pytest.raises(InputError, match="unknown unit '42'; did you mean '0042'"):
        reschedule(instance, Disruption(failures=[Failure(unit="42", time="08:10")]))


def test_a_list_of_units_needs_no_duties_and_duties_no_list(tmp_path):
    day = railway()
    listed = with_duties(day, evolve(day.plan, unit_homes=HOMES), day.settings)
    assert listed.unit_homes == HOMES and listed.units["201-B"] == ("7",)
    on_duty = with_duties(day, evolve(day.plan, units=DUTIES), day.settings)
    assert on_duty.units == DUTIES and on_duty.unit_homes["U-001"] == ("M", "U")


def changed(*pairs):
    return [dict(zip(pairs[::2], pairs[1::2], strict=True)).get(row, row) for row in BY_UNIT]


def renamed(unit, name, trains):
    return [(name if row[0] == unit and row[1][:3] in trains else row[0], *row[1:]) for row in BY_UNIT]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"rows": BY_UNIT[1:]}, "row 9: trip '101-A' runs as U+U, but the duties give it 'ER 2001'"),
        ({"rows": [*BY_UNIT, ("7", "999", 1)]}, "duties.csv, row 16: unknown trip '999'"),
        ({"rows": [*BY_UNIT, ("7", "201-B", 2)]}, "row 16: trip '201-B' with unit '7' is already in row 6"),
        ({"rows": changed(BY_UNIT[0], ("0042", "101-A", 1))}, "'101-A' with position 1 is already in row 2"),
        (
            {"rows": renamed("7", "8", ["202"])},
            "row 8: at A, trip '201-M' with '7' goes on as '202-A' with '8'",
        ),
        ({"rows": renamed("ER 2001", "0042", ["103"])}, "the station's uncouple_side is rear"),
        (
            {"rows": renamed("7", "0042", ["201", "202"])},
            "unit '0042' cannot leave B on trip '201-B' at 08:00",
        ),
        ({"rows": renamed("7", "7|8", ["201", "202"])}, "row 6: unit is '7|8'; it must not contain '|'"),
        (
            {"units": "7,U,A"},
            "row 6: unit '7' opens the day at A, but its first trip, '201-B', leaves from B",
        ),
        ({"units": "5099,U,"}, "units.csv, row 2: unit '5099' has no duty, so it needs the station"),
        ({"units": "5099,U,B"}, "B opens with 1 U in inventory.csv, but 2 named units start the day there"),
        ({"units": "5099,V,M"}, "units.csv, row 2: unknown type 'V'"),
        ({"units": "5099,,M"}, "units.csv, row 2: type is empty"),
    ],
)
def test_wrong_duties_are_refused(tmp_path, given, message):
    assert message in "\n".join(validate(operators_folder(tmp_path, **given)).problems)


def test_a_unit_needs_its_time_to_get_into_stock():
    day = evolve(railway(), connections=[c for c in railway().connections if c.from_trip != "201-M"])
    plan = evolve(day.plan, units=DUTIES, opening_stock={**STOCK, ("A", "U"): 3})
    assert with_duties(with_station(day, "A", reallocation_min=18), plan, day.settings).units == DUTIES
    with pytest.raises(InputError, match=r"'7' cannot leave A on trip '202-A' .* in stock only from 09:01"):
        with_duties(with_station(day, "A", reallocation_min=19), plan, day.settings)


def test_without_positions_two_types_in_one_train_need_naming():
    day = small_railway()
    day = evolve(
        day, unit_types=[*day.unit_types, UnitType(name="V", family="U", carriages=1, seats=9, count=1)]
    )
    mixed = {"101-A": "UV", "101-M": "UV", "102-B": "VU", "102-M": "VU"}
    plan = Plan(
        compositions={trip.id: tuple(mixed.get(trip.id, "U")) for trip in day.trips},
        opening_stock={("A", "U"): 1, ("A", "V"): 1, ("B", "U"): 1},
        units={trip.id: ("1", "2") if trip.id in mixed else ("3",) for trip in day.trips},
        units_in_order=False,
    )
    with pytest.raises(InputError, match="the type of unit '1' cannot be told from U\\+V"):
        with_duties(day, plan, day.settings)
    units = with_duties(day, evolve(plan, unit_homes={"1": ("", "V")}), day.settings).units
    assert (units["101-A"], units["102-B"]) == (("2", "1"), ("1", "2"))
    with pytest.raises(
        InputError, match=r"unit '1' is of type U on trip '101-A', but .* with V in position 1"
    ):
        with_duties(day, evolve(plan, units_in_order=True), day.settings)


def test_a_day_plan_with_another_opening_stock_moves_the_numbers(tmp_path):
    instance = load_instance(operators_folder(tmp_path))
    targets = [evolve(t, station="C") if t.station == "M" else t for t in instance.stock_targets]
    assert plan_day(evolve(instance, stock_targets=targets)).plan.unit_homes == HOMES | {"5099": ("C", "U")}
    fewer = evolve(instance, unit_types=[evolve(instance.unit_types[0], count=3)], stock_targets=targets[:2])
    result = plan_day(fewer)
    assert result.plan.units == DUTIES and result.notes == (
        "These units are not in the new opening stock: 5099.",
    )


def test_the_command_keeps_the_numbers_of_a_plan_that_no_longer_fits(tmp_path, capsys):
    folder = operators_folder(tmp_path)
    for name in "trips.csv", "connections.csv":
        (folder / name).write_text((folder / name).read_text().replace("103-", "105-"))
    assert run(["plan", str(folder), "--out", str(folder / "plan")]) == 2, "an operator's duties stay"
    assert run(["plan", str(folder), "--out", str(tmp_path / "out"), "--json"]) == 0
    assert (
        "keep their numbers, but the duties in force do not fit"
        in json.loads(capsys.readouterr().out)["notes"][0]
    )
    plan = load_result(tmp_path / "out").plan
    assert plan.unit_homes == HOMES and plan.units["102-B"] == DUTIES["102-B"]


@pytest.mark.parametrize("seed", range(6))
def test_any_valid_duties_are_accepted_and_last_through_updates(seed):
    instance = random_instance(seed, layout=seed % 3 == 0)
    number = {unit: str(9000 - at) for at, unit in enumerate(instance.plan.unit_homes)}
    bare = Plan(
        compositions=instance.plan.compositions,
        opening_stock=instance.plan.opening_stock,
        units={trip: tuple(map(number.get, units)) for trip, units in instance.plan.units.items()},
        unit_homes={number[unit]: home for unit, home in instance.plan.unit_homes.items()},
    )
    instance = evolve(instance, plan=bare)
    assert names(with_duties(instance, bare, instance.settings)) == names(bare)
    again = plan_day(instance, threads=1).plan
    assert again.unit_homes.keys() == bare.unit_homes.keys()
    if (again.compositions, again.opening_stock) == (bare.compositions, bare.opening_stock):
        assert again.units == bare.units
    for result in random_updates(seed, instance, 2):
        assert result.plan.unit_homes == bare.unit_homes

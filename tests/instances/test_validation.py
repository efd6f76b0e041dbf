import math
import subprocess
import sys

import pytest
from attrs import evolve

from recouple.domain import Connection, InputError, Instance, Layout, Station, Trip, UnitType
from recouple.engine import plan_day, reschedule
from recouple.instances import load_disruption, load_instance, save_result
from recouple.instances.validation import instance as validation

from support.saved_files import STORED, copy_of, edit, problems_of

DAY = load_instance(STORED / "instance")
EDGES, ROUTES = "layouts/East/edges.csv", "layouts/Hub/routes.csv"


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("unit_types.csv", "S3,", "S2,", "row 3: type 'S2' is already in row 2"),
        ("unit_types.csv", "S3,", "S+3,", "row 3: type is 'S+3'; it must not contain '+'"),
        ("unit_types.csv", "S3,sprinter", "S3,a|b", "row 3: family is 'a|b'; it must not contain '|'"),
        ("unit_types.csv", ",3,70", ",0,70", "row 3: carriages is '0'; it must be 1 or more"),
        (
            "unit_types.csv",
            ",70,",
            ",,",
            "row 3: type 'S3' has no length_m, which it needs for the max_length_m in trips.csv, row 2",
        ),
        ("unit_types.csv", ",70,", ",long,", "row 3: length_m is 'long'; it must be a number"),
        ("stations.csv", "never", "often", "row 5: shunting is 'often'; it must be stops, turns or never"),
        ("stations.csv", "52.25", "152.25", "row 2: lat is '152.25'; it must be 90 at most"),
        (
            "trips.csv",
            "L1,West",
            "L1,Wets",
            "row 2: unknown station 'Wets' in column from; did you mean 'West'?",
        ),
        ("trips.csv", "09:00", "09:21", "row 2: arrival 09:20 is before departure 09:21"),
        ("trips.csv", ",150,", ",,", "row 2: demand is empty"),
        ("trips.csv", "sprinter", "sprinter|tram", "row 2: unknown family 'tram' in column families"),
        ("traffic.csv", "G1b", "11b", "row 3: trip '11b' is also in trips.csv"),
        ("traffic.csv", "G1b", "G1a", "row 3: trip 'G1a' is already in row 2"),
        ("connections.csv", "11b", "G1b", "row 2: unknown trip 'G1b' in column to_trip"),
        ("connections.csv", "11b", "19a", "row 2: '11a' arrives at Hub, but '19a' leaves from West"),
        (
            "connections.csv",
            "11b,no\n12a,12b",
            "12b,no\n12a,11b",
            "row 3: '11b' leaves at 09:22, before '12a' arrives at 09:38",
        ),
        ("connections.csv", "12a,", "11a,", "row 3: '11a' splits in rows 2, 3, so one needs position front"),
        ("connections.csv", "11b", "12b", "row 3: '12b' combines in rows 2, 3, so one needs position front"),
        (
            "connections.csv",
            "12a,12b,no\n19a",
            "11a,12b,no\n11a",
            "row 4: from_trip '11a' is in rows 2, 3, 4; a train has two parts at most",
        ),
        (
            "connections.csv",
            "12a,12b",
            "11a,11b",
            "row 3: from_trip '11a' with to_trip '11b' is already in row 2",
        ),
        ("sections.csv", "Hub,NA", "Hub,Hub", "row 4: from and to are both 'Hub'"),
        (
            "drivers.csv",
            "14:00",
            "05:00",
            "row 2: the shift of driver 'early', 06:00 to 05:00, must end after it starts",
        ),
        (
            "drivers.csv",
            "12:00",
            "10:29",
            "row 2: the 30 min break of driver 'early' does not fit between 10:00 and 10:29",
        ),
        ("drivers.csv", "14:00", "10:29", "row 2: the 30 min break of driver 'early' does not fit"),
        ("drivers.csv", "30,10:00,12:00", "481,,", "row 2: the 481 min break of driver 'early' does not fit"),
        ("drivers.csv", "Hub", "Hbu", "row 2: unknown station 'Hbu'; did you mean 'Hub'?"),
        ("stock.csv", "S2,1", "S2,7", "row 2: opening is 7, but the fleet has only 6 of 'S2' left"),
        ("stock.csv", "S2", "S9", "row 2: unknown type 'S9'"),
        (
            "layouts/East/nodes.csv",
            "V-L|V-R",
            "V-L|V",
            "row 3: moves is 'V-L|V'; it must be pairs of different ports",
        ),
        (EDGES, "stop9", "stop8", "row 6: unknown node 'stop8' in column to_node"),
        (EDGES, "s,R", "s,Q", "row 5: from_port is 'Q', but the moves of node 's' have only L, R, V"),
        (EDGES, "s,R", "s,L", "row 5: port 'L' of node 's' already has the edge in row 4"),
        (EDGES, "150,2", "150,", "row 5: track is empty"),
        (EDGES, "Hub", "Far", "row 2: unknown station 'Far' in column toward"),
        (ROUTES, "sidings,", "sidings,West", "row 7: a route leads either to a yard or toward a station"),
    ],
)
def test_one_mistake_gets_one_message(tmp_path, file, old, new, expected):
    folder = copy_of("instance", tmp_path)
    edit(folder / file, old, new)
    (problem,) = problems_of(folder)
    assert problem.startswith(f"{file}, {expected}")


def test_all_problems_are_listed_at_once(tmp_path):
    folder = copy_of("instance", tmp_path)
    edit(folder / "trips.csv", "24.5,150", "far,-3")
    edit(folder / "trips.csv", "L1,East", "L1,Est")
    edit(folder / "drivers.csv", "14:00", "05:00")
    (folder / "unit_types.csv").unlink()
    (folder / "layouts/Hub").rename(folder / "layouts/Hob")
    (folder / "settings.toml").write_text(
        "[station]\nheadway = 2\nstand_min = -1\n[turning]\nshortest_min = 70\nlongest_min = 90\n"
    )
    problems = "\n".join(problems_of(folder))
    parts = (
        "km is 'far'",
        "demand is '-3'",
        "'Est'",
        "shift",
        "unit_types.csv is missing",
        "unknown station 'Hob'",
    )
    for part in *parts, "did you mean 'station.headway_min'", "station.stand_min is -1":
        assert part in problems
    assert len(problems.splitlines()) == 8


def test_many_alike_are_counted(tmp_path):
    folder = copy_of("instance", tmp_path)
    (folder / "sections.csv").write_text("from,to,km\n" + "West,Hub,x\n" * 1000)
    assert problems_of(folder)[20:] == ["sections.csv: 980 more rows have such a problem"]


def test_what_is_no_instance(tmp_path):
    assert "there is no such file or folder" in problems_of(tmp_path / "absent")[0]
    assert "it is not an instance" in problems_of(STORED / "result")[0]
    assert "it is not a folder, a zip file or an xlsx workbook" in problems_of(STORED / "disruption.toml")[0]


def test_connections_are_derived_only_without_their_file(tmp_path):
    folder = copy_of("instance", tmp_path)
    (folder / "connections.csv").write_text("from_trip,to_trip,reverses\n")
    assert load_instance(folder).connections == ()
    (folder / "connections.csv").unlink()
    assert load_instance(folder).connections == DAY.connections


def test_a_stale_plan_is_reported_and_can_be_replaced(tmp_path):
    folder = copy_of("instance", tmp_path)
    edit(folder / "plan/compositions.csv", "11a,S2", "11z,S7")
    assert [problem.partition(";")[0] for problem in problems_of(folder)] == [
        "plan/compositions.csv, row 2: unknown trip '11z'",
        "plan/compositions.csv, row 2: unknown type 'S7' in column composition",
        "trips.csv, row 2: trip '11a' is not in plan/compositions.csv",
        "plan: the plan in force does not fit the instance",
    ]
    result = plan_day(load_instance(folder, plan=False))
    save_result(result, folder / "plan")
    assert load_instance(folder).plan == result.plan


def test_a_spare_unit_added_to_a_saved_plan_counts(tmp_path):
    folder = copy_of("instance", tmp_path)
    save_result(plan_day(DAY), folder / "plan")
    with (folder / "plan/inventory.csv").open("a") as file:
        file.write("NA,S3,1,1\n")
    edit(folder / "unit_types.csv", "18,1,2", "18,2,2")
    result = reschedule(load_instance(folder), load_disruption(STORED / "disruption.toml"))
    assert ("NA", "S3") in result.plan.unit_homes.values()


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"km": math.nan}, "km is nan; it must be a number"),
        ({"demand": "12"}, "demand is '12'; it must be a number"),
        ({"max_carriages": 2.5}, "max_carriages is 2.5; it must be a whole number"),
        ({"train": 11}, "train is 11; it must be text"),
        ({"train": ""}, "train is ''; it needs a value"),
        ({"departure": -60}, "departure is -60; it must be a time"),
        ({"families": ["sprinter"]}, "families is ['sprinter']; it must be a tuple"),
        ({"origin": "Mars"}, "unknown station 'Mars'"),
        ({"departure": "09:30"}, "arrival 09:20 is before departure 09:30"),
    ],
)
def test_an_instance_in_memory_is_held_to_the_same_rules(change, expected):
    with pytest.raises(InputError) as raised:
        plan_day(evolve(DAY, trips=[evolve(DAY.trips[0], **change), *DAY.trips[1:]]))
    (problem,) = raised.value.problems
    assert problem.startswith(f"trips, row 1: {expected}")


def test_an_empty_layout_in_memory():
    with pytest.raises(InputError, match="a layout needs edges or routes"):
        validation.check_instance(evolve(DAY, layouts={"Hub": Layout()}))


def standing(*connections):
    """Trips of no length, all at one place and time."""
    return Instance(
        unit_types=[UnitType(name="U", carriages=1, seats=1, count=1)],
        stations=[Station(code="A")],
        trips=[
            Trip(id=name, train=name, line="L", origin="A", destination="A", departure=0, arrival=0)
            for name in "abcd"
        ],
        connections=[Connection(from_trip=c[0], to_trip=c[1], position=c[3:] or None) for c in connections],
    )


@pytest.mark.parametrize(
    ("connections", "expected"),
    [
        (["aa"], "run in a circle: 'a' to 'a'"),
        (["ab", "bc", "ca"], "run in a circle"),
        (["ab front", "ac rear", "dc front"], "row 2: 'a' splits and 'c' combines in one connection"),
    ],
)
def test_impossible_connections(connections, expected):
    with pytest.raises(InputError, match=expected):
        validation.check_instance(standing(*connections))


def test_an_instance_is_checked_once(monkeypatch):
    calls = []
    monkeypatch.setattr(validation, "check_tables", lambda *tables: calls.append(tables))
    instance = standing("ab front", "ac rear", "bd front", "cd rear")
    for checked in instance, instance, DAY:
        validation.check_instance(checked)
    assert len(calls) == 1


def test_reading_imports_nothing_heavy():
    code = (
        "import sys, recouple.instances as files; files.load_instance(sys.argv[1]);"
        "print(*sorted({'numpy', 'highspy', 'openpyxl', 'pandas', 'cattrs', 'networkx'} & set(sys.modules)))"
    )
    run = subprocess.run(
        [sys.executable, "-c", code, STORED / "instance"], capture_output=True, text=True, check=True
    )
    assert run.stdout.strip() == ""

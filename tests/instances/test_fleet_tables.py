"""The tables and columns of a mixed fleet."""

import pytest
from attrs import evolve

from recouple.domain import InputError, Reallocation, StockTarget
from recouple.engine import validate
from recouple.instances import load_instance, save_instance
from recouple.instances.cache.packing import packed, unpacked

FILES = {
    "unit_types.csv": (
        "type,family,carriages,seats,count,km_cost\nEL,IC,4,230,3,1.5\nDI,IC,3,150,3,\nRE,RE,2,90,1,2"
    ),
    "stations.csv": "station,name\nA,Aby\nB,Bro",
    "trips.csv": (
        "trip,train,line,from,departure,to,arrival,km,demand,families,types,optional\n"
        "1,1,L,A,07:00,B,08:00,50,100,IC,DI,\ne,e,E,B,09:00,A,10:00,50,,,EL | DI,yes"
    ),
    "stock.csv": "station,type,opening,most_opening\nA,DI,,2",
    "reallocations.csv": "Station;Type;Minutes\nBro;DI;12,5",
    "allowed_compositions.csv": "composition\nDI\nEL + DI\n",
    "plan/compositions.csv": "trip,composition\n1,DI",
    "plan/inventory.csv": "station,type,start\nA,DI,1",
}


def written(folder, files=FILES):
    (folder / "plan").mkdir()
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("name", ["copy", "copy.zip", "copy.xlsx"])
def test_they_are_read_saved_and_cached(tmp_path, tmp_path_factory, name):
    instance = load_instance(written(tmp_path))
    assert [unit.km_cost for unit in instance.unit_types] == [1.5, 0, 2]
    assert [(t.types, t.optional, t.demand) for t in instance.trips] == [
        (("DI",), False, 100),
        (("EL", "DI"), True, 0),
    ]
    assert instance.stock_targets == (StockTarget(station="A", type="DI", most_opening=2),)
    assert instance.reallocations == (Reallocation(station="B", type="DI", minutes=12.5),)
    assert instance.allowed_compositions == (("DI",), ("EL", "DI"))
    assert instance.plan.compositions == {"1": ("DI",), "e": ()} and validate(instance).has_plan
    assert load_instance(save_instance(instance, tmp_path_factory.mktemp("to") / name)) == instance
    assert unpacked(packed(instance)) == instance


def test_a_row_for_each_stop_repeats_types_and_optional(tmp_path):
    stops = "e,E,A,,07:00,9,,DI,yes\n,,B,07:10,07:11,9,,,\n,,A,07:20,,,,,"
    header = "train,line,station,arrival,departure,km,demand,types,optional"
    instance = load_instance(written(tmp_path, FILES | {"trips.csv": f"{header}\n{stops}"}), plan=False)
    assert [(t.types, t.optional, t.demand) for t in instance.trips] == [(("DI",), True, 0)] * 2


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("unit_types.csv", "1.5", "-1", "row 2: km_cost is '-1'; it must be 0 or more"),
        ("trips.csv", "IC,DI", "IC,di", "row 2: unknown type 'di' in column types; did you mean 'DI'"),
        ("trips.csv", "IC,DI", "RE,DI", "row 2: none of its types, 'DI', is of its families, 'RE'"),
        ("trips.csv", "50,,", "50,20,", "row 3: trip 'e' is an optional empty run, so its demand must be 0"),
        ("trips.csv", "50,100", "50,", "row 2: demand is empty"),
        ("trips.csv", "yes", "maybe", "row 3: optional is 'maybe'; it must be yes or no"),
        ("stock.csv", ",,2", ",3,2", "row 2: opening is 3, which is more than most_opening, 2"),
        ("reallocations.csv", "Bro", "C", "row 2: unknown station 'C'"),
        ("reallocations.csv", "DI", "IC", "row 2: unknown type 'IC'"),
        ("reallocations.csv", "12,5", "5\nB;DI;6", "row 3: station 'B' with type 'DI' is already in row 2"),
        ("allowed_compositions.csv", "EL + DI", "EL+D", "row 3: unknown type 'D' in column composition"),
        ("allowed_compositions.csv", "EL + DI", "EL+", "row 3: composition is 'EL+'; it must be unit types"),
        ("allowed_compositions.csv", "EL + DI", "EL+RE", "row 3: 'EL+RE' mixes the families IC and RE"),
    ],
)
def test_faults_are_named(tmp_path, name, old, new, message):
    problems = validate(written(tmp_path, FILES | {name: FILES[name].replace(old, new)})).problems
    assert any(f"{name}, {message}" in problem for problem in problems), problems


@pytest.mark.parametrize(
    ("name", "slip"),
    [("reallocations.csv", "reallocation.csv"), ("allowed_compositions.csv", "Allowed composition.csv")],
)
def test_a_near_name_is_not_passed_over(tmp_path, name, slip):
    (written(tmp_path) / name).rename(tmp_path / slip)
    with pytest.raises(InputError, match=f"save it as {name}"):
        load_instance(tmp_path)


def test_values_made_in_memory_are_held_to_the_same(tmp_path):
    instance = load_instance(written(tmp_path))
    wrong = evolve(
        instance,
        allowed_compositions=[(), "X"],
        reallocations=[Reallocation(station="A", type="DI", minutes=-1)],
    )
    assert [problem.partition(";")[0] for problem in validate(wrong).problems] == [
        "reallocations, row 1: minutes is -1",
        "allowed_compositions, row 2: unknown type 'X' in column composition",
        "allowed_compositions, row 1: composition is empty",
    ]

"""Input that could be passed over or taken the wrong way is read as meant, or refused with its cause."""

import datetime
import shutil
import zipfile

import openpyxl
import pytest
from attrs import evolve

from recouple.domain import Driver, format_time
from recouple.engine import validate
from recouple.instances import load_instance, load_plan, save_instance
from recouple.instances.load import read_instance
from recouple.instances.tables.sources import open_source
from recouple.instances.validation.problems import Problems

from support.saved_files import STORED, copy_of, edit, problems_of

CLEAN = load_instance(STORED / "instance")
LEGS = "trip,train,line,from,departure,to,arrival,km,demand"
STOPS = "train,line,station,arrival,departure,km,demand"


@pytest.fixture
def day(tmp_path):
    (tmp_path / "unit_types.csv").write_text("type,carriages,seats,count\nU,2,100,5\n")
    (tmp_path / "stations.csv").write_text("station,name\nP,Port Ash\nQ,Quay\nR,\n")
    write(tmp_path / "trips.csv", LEGS, "a,1,L,P,06:00,Q,06:30,9,9", "b,2,L,Q,23:50,P,25:30,9,9")
    return tmp_path


def write(path, *rows):
    path.write_text("\n".join(rows) + "\n")


def notes_of(folder):
    problems = Problems()
    read_instance(open_source(folder), problems)
    return "\n".join(problems.notes)


def times(*seconds):
    return " ".join(format_time(time) for time in seconds if time is not None)


def workbook(path, *rows, shown="hh:mm"):
    book = openpyxl.Workbook()
    for row in LEGS.split(","), *rows:
        book.active.append(row)
    for cell in *book.active["E"], *book.active["G"]:
        cell.number_format = shown
    book.save(path)
    path.with_suffix(".csv").unlink(missing_ok=True)


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


def store_formula_values(path, value):
    with zipfile.ZipFile(path) as archive:
        sheet = archive.read("xl/worksheets/sheet1.xml")
    empty = next(form for form in (b"<v></v>", b"<v />", b"<v/>") if form in sheet)
    rewrite(path, empty, f"<v>{value}</v>".encode())


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("00:00,05:00,,,", "24:00 29:00"),
        ("00:30,04:00,30,01:00,03:00", "24:30 28:00 25:00 27:00"),
        ("22:00,06:00,30,23:30,02:00", "22:00 30:00 23:30 26:00"),
        ("22:00,30:00,30,01:00,03:00", "22:00 30:00 25:00 27:00"),
        ("16:00,00:00,30,00:00,00:00", "16:00 24:00 00:00 24:00"),
        ("04:00,12:00,30,03:00,09:00", "04:00 12:00 03:00 09:00"),
        ("00:00,24:00,,,", "00:00 24:00"),
    ],
)
def test_a_shift_is_put_on_the_service_day(day, written, meant):
    write(
        day / "drivers.csv",
        "driver,station,start,end,break_min,break_earliest,break_latest",
        f"n,P,{written}",
    )
    (driver,) = load_instance(day).drivers
    assert times(driver.start, driver.end, driver.break_earliest, driver.break_latest) == meant


def test_a_shift_that_could_be_either_is_refused_and_a_saved_one_is_not(day):
    early = evolve(load_instance(day), drivers=[Driver(id="n", station="P", start="00:00", end="08:00")])
    assert load_instance(save_instance(early, day / "saved")) == early
    shutil.copy(day / "saved/drivers.csv", day)
    (problem,) = problems_of(day)
    assert "drivers.csv, row 2: start 00:00 could be at the start or at the end" in problem
    assert "write 24:00" in problem and "literal_times" in problem


def test_a_shift_that_could_be_either_keeps_its_meaning_in_format_1(day):
    write(day / "drivers.csv", "driver,station,start,end", "early,P,00:00,08:00", "night,P,00:00,05:00")
    accepted = read_instance(open_source(day), Problems(), was_accepted=True)
    write(day / "settings.toml", "format = 1")
    for instance in accepted, load_instance(day):
        assert [times(d.start, d.end) for d in instance.drivers] == ["00:00 08:00", "24:00 29:00"]
    assert "drivers.csv, row 2: start 00:00 could be at the start or at the end" in notes_of(day)
    assert load_instance(save_instance(accepted, day / "again")).drivers == accepted.drivers


def test_traffic_in_clock_times_follows_the_trips(day):
    write(day / "traffic.csv", LEGS, "g,G,,P,00:40,Q,01:00", "h,H,,P,04:40,Q,05:00")
    assert [times(leg.departure) for leg in load_instance(day).traffic] == ["24:40", "04:40"]


@pytest.mark.parametrize(("shown", "arrival"), [("hh:mm", 1 + 10 / 1440), ("[h]:mm", "=E2+TIME(0,20,0)")])
def test_typed_and_computed_times_are_one_night(day, shown, arrival):
    first = ["a", 1, "L", "P", 1430 / 1440, "Q", arrival, 9, 9]
    second = ["b", 2, "L", "Q", 20 / 1440, "P", 40 / 1440, 9, 9]
    workbook(day / "trips.xlsx", first, second, ["c", 3, "L", "R", 0.25, "P", 0.375, 9, 9], shown=shown)
    if isinstance(arrival, str):
        store_formula_values(day / "trips.xlsx", 1 + 10 / 1440)
    loaded = load_instance(day)
    assert [times(t.departure, t.arrival) for t in loaded.trips] == [
        "23:50 24:10",
        "24:20 24:40",
        "06:00 09:00",
    ]
    assert [(link.from_trip, link.to_trip) for link in loaded.connections] == [("a", "b")]


@pytest.mark.parametrize(
    ("number", "shown"),
    [(9.45, "hh:mm"), (9.45, "[h]:mm"), (1.2, "h:mm"), (1.2, "General"), (7, "hh:mm"), (815, "h:mm")],
)
def test_a_number_typed_as_a_time_is_refused(day, number, shown):
    workbook(day / "trips.xlsx", ["a", 1, "L", "P", "00:30", "Q", number, 9, 9], shown=shown)
    (problem,) = problems_of(day)
    assert problem.startswith("trips.xlsx, row 2: arrival is") and str(number) in problem


@pytest.mark.parametrize("at", [1, 6, 8])
def test_a_formula_that_was_never_calculated_is_refused(day, at):
    row = ["a", 1, "L", "P", datetime.time(0), "Q", datetime.time(1), 9, 9]
    workbook(day / "trips.xlsx", [*row[:at], "=A9", *row[at + 1 :]])
    store_formula_values(day / "trips.xlsx", 0)
    (problem,) = problems_of(day)
    assert f"row 2: {LEGS.split(',')[at]} is the formula '=A9' with no stored value" in problem
    # A spreadsheet program drops the request once it has calculated, so then 0 is the result.
    rewrite(day / "trips.xlsx", b'fullCalcOnLoad="1"', b"")
    assert len(load_instance(day).trips) == 1


@pytest.mark.parametrize(
    "error",
    ["#N/A", " #REF!", "#DIV/0!", "#NAME?", "#NV", "#WAARDE!", "Err:502", "####", "#Н/Д", "#ИМЯ?", "#I/T"],
)
def test_a_spreadsheets_error_is_no_name(day, error):
    edit(day / "trips.csv", "b,2,L", f"b,2,{error}")
    assert problems_of(day) == [
        f"trips.csv, row 3: line is the spreadsheet error {error.strip()}; correct the cell"
    ]


@pytest.mark.parametrize("name", ["day", "day.xlsx"])
def test_a_name_like_an_error_reads_back_as_written(tmp_path, name):
    lines = ["#N/A", "#1", "'#N/A", "Err:502"]
    traffic = [evolve(CLEAN.traffic[0], id=line, train=line) for line in lines]
    assert load_instance(save_instance(evolve(CLEAN, traffic=traffic), tmp_path / name)).traffic == tuple(
        traffic
    )


@pytest.mark.parametrize("name", ["trips.xlsx", "Trips.tsv", "trips.ods", "trips.csv.txt"])
def test_a_table_that_is_there_twice_is_refused(day, name):
    shutil.copy(day / "trips.csv", day / name)
    (problem,) = problems_of(day)
    assert name in problem and problem.endswith("are both trips.csv; keep one")


@pytest.mark.parametrize(
    "name", ["Drivers 2027.xlsx", "drivers (1).csv", "Copy of drivers.csv", "drivers_v2.ods"]
)
def test_a_near_name_is_refused(day, name):
    (day / name).touch()
    assert problems_of(day) == [
        f"{name}: it is not read under this name; save it as drivers.csv, or move it away"
    ]


def test_other_tables_are_noted_and_a_workbook_with_macros_is_read(day):
    workbook(day / "trips.xlsm", ["x", 1, "L", "P", "07:00", "Q", "08:00", 9, 9])
    for name in "trips - Copy.csv", "rolling stock prices.xlsx":
        (day / name).touch()
        assert f"{name}: it is no table of an instance" in notes_of(day)
    assert [trip.id for trip in load_instance(day).trips] == ["x"]


@pytest.mark.parametrize("name", ["settings.tml", "drivers.csv.gz", "Drivers 2027.zip"])
def test_an_absent_table_with_another_ending_is_noted(day, name):
    for file in name, "trips.pdf", "timetable.pdf":
        (day / file).touch()
    (note,) = notes_of(day).splitlines()
    assert f"{name}: it is ignored; to have it read, save it as" in note


def test_a_layout_folder_may_begin_with_a_dot(tmp_path):
    folder = copy_of("instance", tmp_path)
    shutil.copytree(folder / "layouts/Hub", folder / "layouts/.Hub")
    assert ".Hub: it is hidden and names no station" in notes_of(folder)
    edit(folder / "stations.csv", "\nNA,", "\n.Hub\nNA,")
    packed = shutil.make_archive(tmp_path / "day", "zip", folder)
    assert set(load_instance(folder).layouts) == set(load_instance(packed).layouts) == {".Hub", "Hub", "East"}


def test_a_station_may_be_given_by_name_or_in_another_case(day):
    clean = load_instance(day)
    edit(day / "trips.csv", "P,06:00,Q", "port ash,06:00,q")
    assert load_instance(day) == clean
    assert "'port ash' was read as 'P'" in notes_of(day)


@pytest.mark.parametrize(
    "km", ["10 15 _ 15 10 _", "10 15 0 15 10 0", "_ 10 15 _ 15 10", "0 10 25 0 15 25", "40 50 65 65 50 40"]
)
def test_a_row_for_each_stop(day, km):
    write(
        day / "trips.csv",
        f"{LEGS},from_platform,to_platform",
        "1-P,1,L,P,23:30,Q,23:58,10,70,,2",
        "1-Q,1,L,Q,24:02,R,24:20,15,60,2,",
        "2-R,2,L,R,24:30,Q,24:50,15,30,,1",
        "2-Q,2,L,Q,24:50,P,25:10,10,30,1,",
    )
    by_leg = load_instance(day)
    rows = ["1,L,P,,23:30,{},70", "1,L,Quay,23:58,00:02,{},60,2", "1,L,R,00:20,,{},"]
    rows += ["2,L,R,,00:30,{},30", ",,Q,,00:50,{},,1", ",,P,01:10,,{},"]
    write(day / "trips.csv", f"{STOPS},platform", "\n".join(rows).format(*km.split()).replace("_", ""))
    assert load_instance(day) == by_leg


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("arrival,departure", "-,7:00 7:10,7:10 7:30,—"),
        ("Arr.,Dep.", ",7:00 7:10,7:10 7:30,"),
        ("arrival_time,departure_time", "7:00,7:00 7:10,7:10 7:30,7:30"),
        ("Time", "7:00 7:10 7:30"),
        ("departure,arr,arrival", "7:00,x, 7:10,x, ,x,7:30"),
    ],
)
def test_stops_as_planners_head_and_fill_them(day, header, cells):
    rows = "1,L,P,9,5,{}\n1,L,Q,8,5,{}\n1,L,R,,,{}".format(*cells.split())
    write(day / "trips.csv", f"train,line,station,km,demand,{header}", rows)
    assert [times(t.departure, t.arrival) for t in load_instance(day).trips] == ["07:00 07:10", "07:10 07:30"]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            "1,L,P,,7:00,,5 1,L,Q,7:10,7:11,10,5 1,L,R,7:30,,25,",
            "trips.csv: its km could count in several ways",
        ),
        ("1,L,P,,7:00,9,5 1,L,Q,,,9,5 1,L,R,7:30,,,", "row 3: it needs an arrival or a departure"),
        ("1,L,P,,7:00,9,5 1,L,Q,7:10,7:05,9,5 1,L,R,7:30,,,", "row 3: departure 07:05 is before arrival"),
        (
            "1,L,R,7:30,7:30,9,5 1,L,Q,7:10,7:11,9,5 1,L,P,7:00,,,",
            "row 3: train '1' reaches 'Q' at 07:10, but",
        ),
        ("1,L,P,,7:00,9, 1,L,Q,7:10,7:11,9,5 1,L,R,7:30,,,", "row 2: demand is empty"),
        ("1,L,P,,7:00,9,5 1,L,Q,7:10,,, 2,L,R,7:30,,,", "row 4: train '2' has only this stop"),
        ("1,L,P,,7:00,9,5 1,L,Q,7:10,,, 1,L,Q,,8:00,9,5 1,L,P,8:10,,,", "row 4: train '1' ends in row 3"),
    ],
)
def test_unclear_stops_are_refused(day, rows, message):
    write(day / "trips.csv", STOPS, *rows.split())
    (problem,) = problems_of(day)
    assert message in problem


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("trips.csv", "station;11;13\nP dep;6:00;7:00\nQ arr;6:30;7:30", "it looks like a matrix"),
        ("trips.csv", "train,line,P,Q,R\n11,L,6:00,6:30,7:00", "it looks like a matrix"),
        (
            "trips.csv",
            "{}Valid from 12 December, not on holidays\n* by bus",
            "row 4: 'Valid from 12 December'",
        ),
        ("trips.csv", "station,11,13\nP,0600,0700\nQ,0630,0730", "it looks like a matrix"),
        (
            "trips.csv",
            "train,P,Q,Q\n,departure,arrival,departure\n11,6:00,6:30,6:32",
            "it looks like a matrix",
        ),
        ("trips.csv", "{}Version 12/2026", "row 4: 'Version 12/2026' looks like a note"),
        ("trips.csv", "{},,,,,,,,\nDraft,,,,,,,,", "row 5: 'Draft' looks like a note"),
        ("trips.csv", "{}Total,,,,,,,18,18", "row 4: 'Total' looks like a row of totals"),
        ("stations.csv", "{}\nSource: the network statement", "row 6: 'Source: the network statement' looks"),
        ("unit_types.csv", "station,type,start\nP,U,1", "carriages, seats, count are missing"),
    ],
)
def test_a_table_of_another_shape_gets_one_message(day, file, text, message):
    write(day / file, text.format((day / file).read_text()))
    (problem,) = problems_of(day)
    assert message in problem


def test_other_kinds_of_workbook_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "day.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("content.xml", "")
    strict = shutil.copy(STORED / "result.xlsx", tmp_path / "strict.xlsx")
    rewrite(strict, b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml")
    for path, kind in (tmp_path / "day.ods", "OpenDocument"), (strict, "Strict"):
        for load in load_instance, load_plan:
            (problem,) = problems_of(path, load)
            assert kind in problem and "save it as a plain .xlsx" in problem


@pytest.mark.parametrize(
    ("file", "rows", "message"),
    [
        ("compositions.csv", "trip,composition 011a,S2", "row 2: unknown trip '011a'; did you mean '11a'?"),
        ("areas.csv", "station,area,type,start Hob,y,S2,1", "row 2: unknown station 'Hob'"),
        ("areas.csv", "station,area,type,start Hub,y,S9,1", "row 2: unknown type 'S9'"),
        ("areas.csv", "station,area,type,start Hub,y,S2,1 Hub,z,S2,1", "row 3: it brings the units of 'S2'"),
        ("platforms.csv", "station,trip,event,platform Hub,11a,departure,07", "row 2: the departure of trip"),
        (
            "platforms.csv",
            "station,trip,event,platform Hub,11a,arrival,7",
            "no platform '7'; did you mean '07'?",
        ),
        ("area.csv", "station,area,type,start", "save it as areas.csv"),
    ],
)
def test_an_error_in_a_plan_names_file_and_row(tmp_path, file, rows, message):
    folder = copy_of("instance", tmp_path)
    write(folder / "plan" / file, *rows.split())
    apart = problems_of(folder / "plan", lambda path: load_plan(path, instance=CLEAN))
    for problem in problems_of(folder)[0].removeprefix("plan/"), apart[0]:
        assert problem.startswith(file) and message in problem


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [("inventory.csv", "West,S2,1", "West,S2,0"), ("compositions.csv", "11a,S2", "11a,S2+S2")],
)
def test_a_plan_that_cannot_be_run_names_the_row(tmp_path, file, old, new):
    folder = copy_of("instance", tmp_path)
    edit(folder / "plan" / file, old, new)
    path = folder / "plan/compositions.csv"
    row = [line.partition(",")[0] for line in path.read_text().splitlines()].index("11a") + 1
    (problem,) = validate(folder).problems
    assert problem.startswith(f"{path}, row {row}: ") and "West does not have the units in stock" in problem


def test_an_area_that_the_layout_lacks_names_its_row(tmp_path):
    folder = copy_of("instance", tmp_path)
    write(folder / "plan/areas.csv", "station,area,type,start", "", "Hub,shed,S2,1")
    (problem,) = validate(
        folder, STORED / "disruption.toml", settings={"reschedule.rules": "physical"}
    ).problems
    assert "areas.csv, row 3: it has the area 'shed' at Hub" in problem


def test_a_train_that_is_given_for_a_trip_is_named_as_one(day):
    write(day / "d.toml", "[[cancel]]", 'trips = ["2"]', "[[delay]]", 'train = "a"', "minutes = 5")
    (day / "plan").mkdir()
    write(day / "plan/compositions.csv", "trip,composition", "a,U", "b,U")
    write(day / "plan/inventory.csv", "station,type,start", "P,U,1")
    cancel, delay = validate(day, day / "d.toml").problems
    assert "unknown trip '2'; it is a train" in cancel
    assert "unknown train 'a'; it is a trip of train '1'" in delay

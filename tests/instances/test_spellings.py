"""Tables as people save them give what the clean file gives, or a message that names the cause."""

import csv
import io
import re
import unicodedata

import pytest
from attrs import evolve

from recouple.domain import Instance, Station, Trip, UnitType, format_time, parse_time
from recouple.instances import load_instance, save_instance
from recouple.instances.load import read_instance
from recouple.instances.tables import table as tables
from recouple.instances.tables import text_files
from recouple.instances.tables.cells import NUMBER, TIME, WHOLE, YES_NO
from recouple.instances.tables.sources import open_source, single_file
from recouple.instances.tables.table import Column, read_table
from recouple.instances.validation.problems import Problems

from support.saved_files import STORED, copy_of, edit, problems_of

CLEAN = load_instance(STORED / "instance")


def written(text, change=lambda cell: cell, delimiter=",", **options):
    out = io.StringIO()
    rows = [list(map(change, row)) for row in csv.reader(io.StringIO(text))]
    csv.writer(out, delimiter=delimiter, lineterminator="\n", **options).writerows(rows)
    return out.getvalue()


def times_as(spell):
    return lambda text: re.sub(r"\d\d:\d\d(:\d\d)?", lambda time: spell(parse_time(time[0])), text)


def am_pm(time):
    hours, rest = divmod(time % 86_400, 3600)
    return f"{(hours - 1) % 12 + 1}:{rest // 60:02}:{rest % 60:02}\u202f{'AM' if hours < 12 else 'pm'}"


def in_header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


def decimal_commas(text):
    return re.sub(r"(\d)\.(\d)", r"\1,\2", text)


SAVED_AS = {
    **{
        encoding: lambda text, encoding=encoding: text.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "decomposed accents": lambda text: unicodedata.normalize("NFD", text),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: written(text, decimal_commas, ";"),
    "quoted decimal commas": lambda text: written(text, decimal_commas),
    "sep line": lambda text: "sep=;\n" + written(text, delimiter=";"),
    "tabs": lambda text: written(text, delimiter="\t").encode("utf-16"),
    "all quoted": lambda text: written(text, quoting=csv.QUOTE_ALL),
    "padded quotes": lambda text: written(text, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "padded cells": lambda text: written(text, lambda cell: f" {cell}\xa0"),
    "header in capitals": in_header(lambda header: header.upper().replace("_", " ")),
    "keywords in capitals": lambda text: re.sub(r",(no|turns|both|platform)\b", lambda m: m[0].upper(), text),
    "truth as words": lambda text: text.replace(",no\n", ",FALSE\n"),
    "truth as digits": lambda text: text.replace(",no\n", ",0\n"),
    "title": lambda text: "Winter timetable; trip, station and type\n\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty rows of full width": lambda text: text + "," * text.partition("\n")[0].count(",") + "\n",
    "header again": lambda text: text + text.partition("\n")[0] + "\n",
    "extra columns": lambda text: text.replace("\n", ",remark,,\n"),
    "short rows": lambda text: re.sub(r",+\n", "\n", text),
    "short hours": times_as(lambda time: format_time(time).removeprefix("0")),
    "seconds": times_as(lambda time: f"{format_time(time)}:00"[:8]),
    "am and pm": times_as(am_pm),
    "clock times": times_as(lambda time: format_time(time % 86_400)),
    "day fractions": times_as(lambda time: f"{time / 86_400:.9f}"),
    "excel dates": times_as(lambda t: ("1899-12-31 ", "1900-01-01 ")[t // 86_400] + format_time(t % 86_400)),
    "text formulas": lambda text: written(text, lambda cell: '="07"' if cell == "07" else cell),
}


@pytest.mark.parametrize("name", SAVED_AS)
def test_it_reads_like_the_clean_file(name, tmp_path):
    folder = copy_of("instance", tmp_path)
    for path in folder.rglob("*.csv"):
        saved = SAVED_AS[name](path.read_text(encoding="utf-8"))
        path.write_bytes(saved if isinstance(saved, bytes) else saved.encode())
    assert load_instance(folder) == CLEAN


def column(tmp_path, kind, *cells, delimiter=","):
    path, problems = tmp_path / "x.csv", Problems()
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, delimiter=delimiter).writerows([("id", "x"), *enumerate(cells)])
    table = read_table(single_file(path, "x.csv"), "x.csv", [Column("id"), Column("x", kind)], problems)
    return "\n".join(problems.found) or table["x"]


@pytest.mark.parametrize(
    ("kind", "delimiter", "cells", "values"),
    [
        (NUMBER, ",", ["1.234", "1e3", "+2"], [1.234, 1000, 2]),
        (NUMBER, ",", ["1,234", "2.5", "1,234,567.5"], [1234, 2.5, 1234567.5]),
        (NUMBER, ",", ["1,234", "2,5"], [1.234, 2.5]),
        (NUMBER, ";", ["1,234"], [1.234]),
        (NUMBER, ";", ["1.234", "2,5", "1.234,5", "1 234"], [1234, 2.5, 1234.5, 1234]),
        (NUMBER, ";", ["1.234", "2.5"], [1.234, 2.5]),
        (WHOLE, ",", ["12.0", "007"], [12, 7]),
        (
            TIME,
            ",",
            ["12:10 AM", "12:10 PM", "7:05 p.m.", "7 am", "7h05"],
            [600, 43_800, 68_700, 25_200, 25_500],
        ),
        (TIME, ",", ["1 day, 0:10:00", "0 days 07:05:00", "07:05:30.000"], [87_000, 25_500, 25_530]),
        (TIME, ";", ["0,295138889", "0,5", "1"], [25_500, 43_200, 86_400]),
        (YES_NO, ",", ["Yes", "NO", "true", "False", "1", "0"], [True, False] * 3),
    ],
)
def test_cells(tmp_path, kind, delimiter, cells, values):
    assert column(tmp_path, kind, *cells, delimiter=delimiter) == values


@pytest.mark.parametrize(
    ("kind", "delimiter", "cells", "cause"),
    [
        (NUMBER, ",", ["1,234"], "',' could mark thousands or decimals here; write 1234 or 1,2340"),
        (NUMBER, ";", ["1.234"], "'.' could mark thousands or decimals"),
        (NUMBER, ";", ["1,234", "2,5", "2.5"], "could mark thousands or decimals"),
        (WHOLE, ",", ["1.000"], "could mark thousands or decimals"),
        (WHOLE, ",", ["2.5"], "must be a whole number"),
        *((NUMBER, ",", [cell], "must be a number") for cell in ("NaN", "inf", "1_000", "12 km", "1,2,3")),
        (NUMBER, ",", ["-1"], "must be 0 or more"),
        (NUMBER, ",", ["1e999"], "at most"),
        *((TIME, ",", [cell], "a bare number could be") for cell in ("7.05", "0.30", "705", "7")),
        (TIME, ",", ["2025-10-04 07:05"], "it has a date"),
        (TIME, ",", ["13:05 PM"], "the hour must be 12 at most"),
        (TIME, ",", ["07:65"], "must be a time"),
        (YES_NO, ",", ["maybe"], "must be yes or no"),
    ],
)
def test_unclear_cells_are_refused(tmp_path, kind, delimiter, cells, cause):
    message = column(tmp_path, kind, *cells, delimiter=delimiter)
    assert f"x.csv, row 2: x is {cells[0]!r}; " in message
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (b"52.25", b"52,25,1,2", "row 2: it has 13 cells, ending in '', but the header has 10"),
        (b"Eastlea", b'"Eastlea', "row 4: a quotation mark is not closed"),
        (b"Eastlea", b"Eastl\xe9a", "line 4: byte 0xe9 does not fit the encoding"),
        ("Westmünde".encode(), "Москва".encode("cp1251"), "line 2: it is neither UTF-8 nor Windows-1252"),
        ("Westmünde".encode(), "Łódź".encode("cp1250"), "line 2: it is neither UTF-8 nor Windows-1252"),
        (b"station,name", b"station,Station", "row 1: there are two columns 'station'"),
        (b"station,name", b"staton,name", "row 1: the column 'station' is missing; is it 'staton'?"),
        (b"station,", b"X,x,1,1,turns,front,rear,30,5,1\nstation,", "row 1: it looks like data"),
        (
            b"never,front,rear,30,,1\n",
            b"never,front,rear,30,,1\nTotal,,,,,,,,12,4\n",
            "row 6: 'Total' looks like",
        ),
    ],
)
def test_unclear_files_are_refused(tmp_path, old, new, expected):
    path = copy_of("instance", tmp_path) / "stations.csv"
    path.write_bytes(path.read_bytes().replace(old, new, 1))
    assert f"stations.csv, {expected}" in "\n".join(problems_of(path.parent))


def test_rows_keep_their_numbers_below_a_title_and_empty_rows(tmp_path):
    folder = copy_of("instance", tmp_path)
    edit(folder / "trips.csv", "trip,", "Trips\n\ntrip,")
    edit(folder / "trips.csv", "12a,12,L1,East,09:20", "\n12a,12,L1,East,soon")
    assert problems_of(folder)[0].startswith("trips.csv, row 7: departure is 'soon'")


def test_what_is_ignored_or_assumed_is_noted(tmp_path):
    folder, problems = copy_of("instance", tmp_path), Problems()
    edit(folder / "trips.csv", "families", "familes")
    (folder / "traffic.csv").write_text(
        "trip,train,line,from,departure,to,arrival,to_platform\nG,G,,NA,9:05,Hub,9:14,2.0\nH,H,,Hub,9:05,NA,9:14,\n"
    )
    (folder / "prices.csv").write_text("x\n")
    assert [leg.to_platform for leg in read_instance(open_source(folder), problems).traffic] == ["2", ""]
    assert [note.partition(": ")[2] for note in problems.notes] == [
        "it is no table of an instance, so it is ignored",
        "the column 'familes' is ignored; did you mean 'families'?",
        "in column to_platform, names such as 5.0 were read as 5",
    ]


def test_file_names(tmp_path):
    folder = copy_of("instance", tmp_path)
    (folder / "trips.csv").rename(folder / "Trips.CSV")
    (folder / "drivers.csv").rename(folder / "drivers.csv.txt")
    assert load_instance(folder) == CLEAN
    (folder / "connections.csv").rename(folder / "connection.csv")
    assert problems_of(folder) == [
        "connection.csv: it is not read under this name; save it as connections.csv, or move it away"
    ]


def night(tmp_path, legs, connections=None):
    (tmp_path / "unit_types.csv").write_text("type,carriages,seats,count\nU,2,100,5\n")
    (tmp_path / "stations.csv").write_text("station\nA\nB\nC\n")
    rows = [f"{leg.split()[0]},{leg[0]},L,{','.join(leg.split()[1:])},1,1\n" for leg in legs]
    (tmp_path / "trips.csv").write_text(
        "trip,train,line,from,departure,to,arrival,km,demand\n" + "".join(rows)
    )
    if connections:
        (tmp_path / "connections.csv").write_text("from_trip,to_trip,reverses\n" + connections)
    return [f"{format_time(t.departure)}-{format_time(t.arrival)}" for t in load_instance(tmp_path).trips]


def test_a_train_stands_through_midnight(tmp_path):
    legs = ["1b B 00:01 C 00:20", "1a A 23:40 B 23:58", "1c C 00:22 A 00:50"]
    assert night(tmp_path, legs) == ["24:01-24:20", "23:40-23:58", "24:22-24:50"]


def test_trains_after_midnight_follow_their_connections(tmp_path):
    legs = ["1a A 23:30 B 23:55", "2a B 00:15 A 00:40", "3a A 03:10 B 03:40"]
    assert night(tmp_path, legs, "1a,2a,yes\n2a,3a,yes\n") == ["23:30-23:55", "24:15-24:40", "27:10-27:40"]


def test_the_last_trains_end_the_day_if_a_lull_follows(tmp_path):
    legs = ["1a A 23:55 B 00:10", "2a B 00:25 A 00:40", "3a A 05:00 B 05:15"]
    assert night(tmp_path, legs) == ["23:55-24:10", "24:25-24:40", "05:00-05:15"]


def test_early_trains_open_the_day_where_hours_pass_24(tmp_path):
    legs = ["1a A 23:55 B 24:10", "1b B 00:12 C 00:30", "2a B 00:25 A 00:40"]
    assert night(tmp_path, legs) == ["23:55-24:10", "00:12-00:30", "00:25-00:40"]


def test_trains_all_night_in_clock_times_are_unclear(tmp_path):
    legs = ["1a A 23:55 B 00:10", *(f"{hour + 1}a A 0{hour}:30 B 0{hour}:50" for hour in range(1, 6))]
    with pytest.raises(ValueError, match="row 3: train '2' starts at 01:30, which could open or end the day"):
        night(tmp_path, legs)


def test_a_connection_to_the_next_morning_is_not_moved(tmp_path):
    with pytest.raises(ValueError, match="'2a' leaves at 05:30, before '1a' arrives at 23:50"):
        night(tmp_path, ["1a A 23:20 B 23:50", "2a B 05:30 A 06:00"], "1a,2a,yes\n")


def test_a_long_table_gives_the_same_values(tmp_path):
    """Past a thousand rows, values are made without their constructor."""
    legs = [evolve(leg, id=f"{leg.id}-{n}", train=f"G{n}") for n in range(600) for leg in CLEAN.traffic]
    loaded = load_instance(save_instance(evolve(CLEAN, traffic=legs), tmp_path / "long"))
    assert loaded.traffic == tuple(legs)


def test_too_many_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(text_files, "MAX_ROWS", 3)
    assert column(tmp_path, WHOLE, *"123") == [1, 2, 3]
    assert "more than 3 rows, which is the limit" in column(tmp_path, WHOLE, *"1234")


def test_formulas_are_written_as_text():
    sheet = {"name": ["=1+1", "+31", "-x", "@a", "'=b", "'s", "a\r=1"], "n": [-1, 2.5, None, True, 0, 0, 0]}
    assert tables.csv_text(sheet) == "name,n\n'=1+1,-1\n'+31,2.5\n'-x,\n'@a,yes\n''=b,0\n's,0\n\"a\r=1\",0\n"


def test_written_cells_are_what_the_csv_module_reads():
    cells = ["a,b", 'say "no"', "two\nlines", "", "a;b", "ü"]
    for sheet in {"x": cells}, {"x": cells, "y,z": cells[::-1]}:
        rows = list(csv.reader(io.StringIO(tables.csv_text(sheet))))
        assert rows == [list(sheet), *map(list, zip(*sheet.values(), strict=True))]


@pytest.mark.parametrize("name", ["day", "day.xlsx"])
def test_a_name_like_a_number_reads_back_as_written(tmp_path, name):
    trip = Trip(id="t", train="1.0", line="2,0", origin="1.0", departure=0, destination="B", arrival=60, km=1)
    instance = Instance(
        unit_types=[UnitType(name="U", carriages=4, seats=400, count=1)],
        stations=[Station(code="1.0"), Station(code="B")],
        trips=[trip],
    )
    save_instance(instance, tmp_path / name)
    assert load_instance(tmp_path / name) == instance

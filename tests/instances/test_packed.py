"""Instances as zip files and workbooks."""

import csv
import datetime
import re
import shutil
import zipfile

import openpyxl
import pytest

from recouple.instances import load_instance, save_instance
from recouple.instances.tables.limits import TooLargeError
from recouple.instances.tables.sources import open_source

from support.saved_files import STORED, contents, copy_of, problems_of

CLEAN = load_instance(STORED / "instance")


def zipped(path, files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def typed(text):
    """What a spreadsheet makes of what is typed into a cell."""
    if time := re.fullmatch(r"(\d\d):(\d\d)(?::(\d\d))?", text):
        hours, minutes, seconds = (int(part or 0) for part in time.groups())
        return (
            datetime.time(hours, minutes, seconds)
            if hours < 24
            else datetime.timedelta(hours=hours, minutes=minutes)
        )
    return float(text) if re.fullmatch(r"-?[\d.]+", text) else False if text == "no" else text or None


def planners_workbook():
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    for name in contents(STORED / "instance"):
        if name.endswith(".csv"):
            sheet = book.create_sheet(name[:-4].replace("/", " ").replace("unit_types", "Unit Types"))
            sheet.append(["Winter timetable"])
            with (STORED / "instance" / name).open(encoding="utf-8") as file:
                for at, row in enumerate(csv.reader(file), 3):
                    for column, text in enumerate(row, 1):
                        cell = sheet.cell(at, column, typed(text))
                        if text == "07":
                            cell.number_format = "00"
    settings = book.create_sheet("Settings")
    settings.append(["Key", "Value"])
    settings.append(["station.headway_min", 2.5])
    return book


def test_a_planners_workbook(tmp_path):
    book = planners_workbook()
    trips = book["trips"]
    trips["E4"], trips["E4"].number_format = 0.375, "General"
    trips["G8"], trips["G8"].number_format = 1 + 15 / 1440, "h:mm"
    trips.merge_cells("C4:C9")
    book.save(tmp_path / "day.xlsx")
    loaded = load_instance(tmp_path / "day.xlsx")
    assert (loaded, loaded.name) == (CLEAN, "day")


@pytest.mark.parametrize(
    ("cell", "value", "expected"),
    [
        ("J4", "=2*2", "demand_first is the formula '=2*2' with no stored value"),
        ("O4", "#N/A", "to_platform is the spreadsheet error #N/A"),
        ("O4", datetime.date(2025, 1, 2), "to_platform is the date 2025-01-02"),
        ("E4", datetime.datetime(2025, 1, 2, 9), "departure is the date 2025-01-02 09:00:00"),
        ("E4", 9.05, "departure is '9.05'; a bare number could be hours"),
    ],
)
def test_cells_with_no_clear_value(tmp_path, cell, value, expected):
    book = planners_workbook()
    book["trips"][cell].number_format = "General"
    book["trips"][cell] = value
    book.save(tmp_path / "day.xlsx")
    (problem,) = problems_of(tmp_path / "day.xlsx")
    assert f"day.xlsx, sheet trips, row 4: {expected}" in problem


def test_one_table_as_a_workbook_in_a_folder(tmp_path):
    folder = copy_of("instance", tmp_path)
    (folder / "drivers.csv").unlink()
    planners_workbook().save(folder / "drivers.xlsx")
    assert load_instance(folder) == CLEAN


@pytest.mark.parametrize("prefix", ["", "./", "winter/", "export\\winter\\"])
def test_a_zip_file(tmp_path, prefix):
    files = {prefix + name: content for name, content in contents(STORED / "instance").items()}
    litter = {"__MACOSX/winter/._trips.csv": b"\0", ".DS_Store": b"\0"}
    assert load_instance(zipped(tmp_path / "day.zip", files | litter)) == CLEAN


def test_a_zipped_folder_with_a_file_beside_it(tmp_path):
    files = {f"winter/{name}": content for name, content in contents(STORED / "instance").items()}
    assert load_instance(zipped(tmp_path / "day.zip", files | {"readme.txt": "Hello"})) == CLEAN


@pytest.mark.parametrize("name", ["../trips.csv", "/trips.csv", "a\\..\\..\\trips.csv", "C:/trips.csv"])
def test_a_path_out_of_the_zip_file_is_refused(tmp_path, name):
    path = zipped(tmp_path / "day.zip", contents(STORED / "instance") | {name: "x"})
    assert "leads out of the zip file" in problems_of(path)[0]


def test_unpacked_size_is_limited(tmp_path):
    path = zipped(tmp_path / "day.zip", {"trips.csv": bytes(2**20 + 1)})
    with pytest.raises(TooLargeError, match="unpacked, it is larger than 1 MB"):
        open_source(path, max_bytes=2**20)


def test_damaged_files(tmp_path):
    path = zipped(tmp_path / "day.zip", contents(STORED / "instance"), zipfile.ZIP_STORED)
    path.write_bytes(path.read_bytes().replace(b"Eastlea", b"Eastlee"))
    assert "'stations.csv' is damaged" in problems_of(path)[0]
    path = zipped(tmp_path / "day.xlsx", {"[Content_Types].xml": "<Types"})
    assert "it cannot be read as a workbook" in problems_of(path)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_xml_entities_are_not_expanded(tmp_path, encoding):
    shutil.unpack_archive(save_instance(CLEAN, tmp_path / "day.xlsx"), tmp_path / "parts", "zip")
    parts = contents(tmp_path / "parts")
    name = next(name for name, content in parts.items() if b"Eastlea" in content)
    xml = re.sub(r"<\?xml.*?\?>", "", parts[name].decode()).replace("Eastlea", "&e;")
    parts[name] = f'<!DOCTYPE x [<!ENTITY e "Eastlea">]>{xml}'.encode(encoding)
    assert "XML entities" in problems_of(zipped(tmp_path / "bad.xlsx", parts))[0]


@pytest.mark.parametrize("name", ["day", "day.zip", "day.xlsx"])
def test_a_saved_instance_reads_back_and_is_never_overwritten(tmp_path, name):
    assert load_instance(save_instance(CLEAN, tmp_path / name)) == CLEAN
    with pytest.raises(ValueError, match="it already exists"):
        save_instance(CLEAN, tmp_path / name)


def test_too_many_rows_in_a_sheet(tmp_path, monkeypatch):
    path = save_instance(CLEAN, tmp_path / "day.xlsx")
    monkeypatch.setattr("recouple.instances.tables.workbooks.MAX_ROWS", 5)
    assert "sheet trips: it has more than 5 rows" in problems_of(path)[0]

"""`recouple fleet`, its tables and its result folder."""

import csv
import json

import pytest

from recouple.domain import InputError
from recouple.frontends.cli import run
from recouple.instances import write_example
from recouple.planning.fleet import load_fleet, load_line_plan, save_fleet, size_fleet

QUICK = ["--set", "scenarios.count=2", "--set", "fleet.gap=0.05", "--set", "fleet.max_units=2"]


@pytest.fixture
def example(tmp_path):
    return write_example("fleet", tmp_path / "plan")


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def test_the_example_is_sized_on_workers_verified_and_drawn(example, tmp_path, capsys):
    for name in "lines.csv", "demand.csv":
        edit(example / name, "Moorend", "=<b>End")
    out = tmp_path / "out"
    studies = ["--unseen", "2", "--against-mean", "--purchase-weights", "0,1", "--timetabled-line", "Valley"]
    assert run(["fleet", example, "--out", out, "--jobs", "2", "--json", *QUICK, *studies]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert len(summary["cases"]) == 10
    with (out / "fleet.csv").open() as file:
        assert {row["type"]: int(row["to_buy"]) for row in csv.DictReader(file)} == summary["to_buy"]
    assert ",=<b>End" not in (out / "movements.csv").read_text()

    (out / "report.html").unlink()
    assert run(["verify", example, out]) == run(["report", example, out]) == 0
    assert "=&lt;b&gt;End" in (out / "report.html").read_text()
    edit(example / "unit_types.csv", "VIRM4,VIRM,4,406", "VIRM4,VIRM,4,400")
    assert run(["verify", example, out]) == 1


@pytest.mark.parametrize("name", ["folder", "one.xlsx"])
def test_a_result_reads_back(example, tmp_path, name):
    plan = load_line_plan(example)
    result = size_fleet(plan, settings={"scenarios.count": 2}, time_limit_s=0)
    again = load_fleet(save_fleet(plan, result, tmp_path / name))
    assert again.to_dict() | {"expected": 0, "cases": 0} == result.to_dict() | {"expected": 0, "cases": 0}
    for new, old in zip(again.cases["main"].operations, result.cases["main"].operations, strict=True):
        assert (new.movements, new.circulations) == (old.movements, old.circulations)


def test_a_fleet_that_is_too_small_exits_with_1(example, tmp_path, capsys):
    assert run(["fleet", example, "--out", tmp_path / "out", "--fleet", "ICM3=1", "--jobs", "1", *QUICK]) == 1
    assert "cannot give every train a unit" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("lines.csv", "Central,27", "Central,soon", "lines.csv, row 4: run_min"),
        ("lines.csv", "Central,27", "Central,", "line 'Coast': run_min to 'Central' is 0"),
        ("lines.csv", "Seaford,,1", "Seaford,24,1", "its first stop, 'Seaford', has a run_min"),
        ("lines.csv", "Central,27,", "Central,27,2", "row 4: frequency differs from row 2"),
        ("lines.csv", "1,ICM", "1,ICN", "did you mean 'ICM'"),
        ("lines.csv", "Seaford,,1,,,", "Seaford,,1,,,uncouple", "cannot do at that end"),
        ("lines.csv", "Moor,Moorend,33,,,,,", "Moor,Moorend,33,,,,,\nMoor,Central,33,,,,,", "twice"),
        ("lines.csv", "36,,,9", "36,,,2", "limit of 2 carriages"),
        ("demand.csv", "even,Coast,Seaford,Northgate,357\n", "", "baseline 'even' needs a demand"),
        (
            "demand.csv",
            "even,Coast,Seaford,Northgate",
            "even,Coast,Seaford,Central",
            "row 2: on line 'Coast'",
        ),
        ("demand.csv", "even,Coast,Seaford", "even,Coast,Seafort", "did you mean 'Seaford'"),
        ("unit_types.csv", "VIRM6,", "VIRM4,", "already in row 2"),
        ("settings.toml", "max_lines", "max_line", "settings.toml: unknown setting 'fleet.max_line'"),
        ("settings.toml", "format = 1", "format = 99", "upgrade recouple"),
    ],
)
def test_bad_input_names_its_place_and_cause(example, name, old, new, words):
    edit(example / name, old, new)
    with pytest.raises(InputError) as caught:
        load_line_plan(example)
    assert words in str(caught.value)


def test_a_misspelt_column_is_pointed_out(example, tmp_path, capsys):
    edit(example / "lines.csv", "frequency", "frequncy")
    assert run(["fleet", example, "--out", tmp_path / "out", "--time-limit", "0"]) == 0
    assert "did you mean 'frequency'" in capsys.readouterr().err

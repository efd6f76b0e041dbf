import json
import shutil

import pytest
from attrs import evolve

from recouple.frontends.cli import run
from recouple.instances import write_example
from recouple.planning.selection import load_netgraph, load_selection, save_selection, verify_selection


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("selection")
    write_example("select", folder / "input")
    assert run(["select", folder / "input", "--out", folder / "out"]) == 0
    return folder / "input", folder / "out"


def replace(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))


def test_the_example_is_solved_checked_drawn_and_rescheduled(solved, tmp_path):
    source, out = solved
    assert json.loads((out / "summary.json").read_text())["status"] == "optimal"
    assert run(["verify", source, out]) == run(["report", source, out]) == 0
    assert "Central – Seaside" in (out / "report.html").read_text()
    assert run(["reschedule", out / "instance", source / "disruption.toml", "--out", tmp_path / "later"]) == 0
    assert run(["verify", out / "instance", tmp_path / "later"]) == 0


@pytest.mark.parametrize("name", ["packed.zip", "book.xlsx"])
def test_a_stored_selection_reads_back(solved, tmp_path, name):
    netgraph, selection = load_netgraph(solved[0]), load_selection(solved[1])
    stored = load_selection(save_selection(netgraph, selection, tmp_path / name))
    assert evolve(stored, seconds=0, terms={}, objective=0, bound=0) == evolve(
        selection, seconds=0, terms={}, objective=0, bound=0
    )
    assert verify_selection(netgraph, stored) == []
    assert run(["verify", solved[0], tmp_path / name]) == 0


@pytest.mark.parametrize("file", ["trains.csv", "inventory.csv", "instance/plan/compositions.csv"])
def test_an_edited_result_fails(solved, tmp_path, file):
    out = shutil.copytree(solved[1], tmp_path / "out")
    replace(out / file, *((",1\n", ",5\n") if file == "inventory.csv" else (",R2\n", ",R3\n")))
    assert run(["verify", solved[0], out]) == 1


def test_no_plan_has_exit_status_1(solved, tmp_path, capsys):
    assert run(["select", solved[0], "--out", tmp_path / "out", "--set", "select.max_units=1"]) == 1
    assert "Mission coast to work needs" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stops.csv", "coast-out,FRK", "coast-out,FRX", "row 3: unknown station 'FRX'; did you mean 'FRK'?"),
        ("stops.csv", "SEA,45", "SEA,22", "row 4: the train must reach 'SEA' after it leaves 'FRK'"),
        ("stops.csv", "SEA,45,,57", "SEA,45,,7", "row 4: km 7 is less than the 28 of the stop before"),
        (
            "stops.csv",
            "hills-in,FRK,19,22",
            "hills-in,FRK,19,21",
            "couplings.csv, row 3: no train of 'coast-in'",
        ),
        ("patterns.csv", ",60\n", ",0\n", "row 2: cycle_min"),
        ("missions.csv", ",2,3,3,", ",4,3,3,", "row 2: minimum 4 is more than ideal 3"),
        ("missions.csv", "06:30,09:30", "04:30,05:30", "row 2: no train of pattern 'coast-in' reaches"),
        ("mandatory.csv", "0715", "0716", "did you mean 'hills-in-0715'?"),
        ("depots.csv", "SEA,R3,1,3", "SEA,R3,4,3", "row 4: minimum 4 is more than maximum 3"),
        ("settings.toml", "long_train", "long_trains", "did you mean 'select.long_train'?"),
        (
            "settings.toml",
            "long_train",
            "under = 99999\nlong_train",
            "critical_under, 10000, is less than under",
        ),
        ("settings.toml", "format = 1", "format = 99", "upgrade recouple"),
    ],
)
def test_bad_input_gets_a_message(solved, tmp_path, capsys, file, old, new, message):
    source = shutil.copytree(solved[0], tmp_path / "input")
    replace(source / file, old, new)
    assert run(["select", source, "--out", tmp_path / "out"]) == 2
    assert message in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out").exists()

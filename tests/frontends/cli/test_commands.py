"""The commands, run in this process."""

import csv
import json
import re
import shutil
import sys
from importlib.metadata import version

import pytest

from recouple.domain import InputError
from recouple.frontends.cli import console, run
from recouple.instances import load_result, write_example


@pytest.fixture
def demo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_example("demo", "demo")


RESCHEDULE = ["reschedule", "demo", "demo/disruption.toml", "--out", "out"]


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def rows(file):
    with open(file, encoding="utf-8-sig", newline="") as opened:
        return list(csv.DictReader(opened))


def test_the_demo_shows_a_turn_a_changed_platform_a_delay_and_a_refusal(demo, capsys):
    assert run(["demo", "--out", "out"]) == 0
    printed = capsys.readouterr()
    timed = {row["trip"]: row for row in rows("out/shunting.csv") if row["status"] == "scheduled"}
    assert set(timed) == {"107-MID", "209-MID"}
    assert [(row["trip"], row["kind"]) for row in rows("out/refused.csv")] == [("109-MID", "couple")]
    # G42 passes X1 at 08:12:06, so the unit does at 08:15:06. It is in at 08:15:24, and needs five minutes.
    assert [(row["train"], row["departure_delay_s"]) for row in rows("out/retimings.csv")] == [("107", "24")]
    move = timed["107-MID"]
    for heading, line in {
        "Checked turns": "08:00 +Midford +106 +1 +Turn into 107",
        "Turns assumed to fit": "07:58 +Eastgate +107 +Turn into 106",
        "Platform changes": "08:20 +Midford +107 +1 +Leaves from platform 1, not 2",
        "Checked moves": f"08:15:24 +Midford +107 +1 +11 +{move['yard']} +{move['driver']} +Couple IC4",
        "Delays to ask for": "08:20 +Midford +107 +1 +Leave 24 s late",
        "Changed trains": "08:50 +Midford +109 +1 +Runs as IC4 ",
        "Refused moves and turns": "08:50 +Midford +109 +1 +No coupling .* N9 .* G44",
    }.items():
        assert re.search(f"\n{heading}\n.*\n +{line}", printed.out), heading
    assert "A basic reschedule has objective" in printed.out
    assert re.search(
        r"\nround 1 .* objective .* bound .* refused\n(.*\n)*round .* above the optimum", printed.err
    )
    assert "</html>" in (demo.parent / "out/report.html").read_text(encoding="utf-8")
    assert run(["verify", "demo", "out"]) == 0


@pytest.mark.parametrize(("max_delay_min", "refused"), [(0, 2), (2, 0)])
def test_the_demo_does_what_its_settings_file_says(demo, max_delay_min, refused):
    assert run([*RESCHEDULE, "--set", f"station.max_delay_min={max_delay_min}"]) == 0
    assert len(rows("out/refused.csv")) == refused


def test_json_is_all_that_is_printed_and_equals_the_summary(demo, capsys):
    for command in ["demo", "--out", "out"], [*RESCHEDULE, "--basic"], ["plan", "demo", "--out", "out"]:
        assert run([*command, "--json"]) == 0
        printed = json.loads(capsys.readouterr().out)
        stored = json.loads((demo.parent / "out/summary.json").read_text())
        assert printed["status"] == "optimal" and printed.items() <= stored.items()


def test_compare_gives_the_terms_of_the_basic_reschedule(demo):
    assert run([*RESCHEDULE, "--basic"]) == 0
    basic = load_result("out")
    assert run([*RESCHEDULE, "--compare"]) == 0
    assert load_result("out").basic_terms == basic.terms
    assert run([*RESCHEDULE, "--compare", "--time-limit", "0"]) == 0
    hurried = load_result("out")
    assert not hurried.basic_terms and "compare" in hurried.notes[-1]


def test_a_day_is_planned_rescheduled_and_updated(demo, capsys):
    assert run(["plan", "demo", "--out", "demo/plan"]) == 0
    assert "units run 126 trips" in capsys.readouterr().out
    assert run(RESCHEDULE) == 0
    edit(demo / "disruption.toml", "08:40", "09:10")
    assert run([*RESCHEDULE, "--plan", "out", "--now", "08:30"]) == 0
    assert "reschedule from 08:30" in capsys.readouterr().out
    assert run(["verify", "demo", "out"]) == 0


def test_a_plan_that_no_longer_fits_can_be_replaced(demo):
    edit(demo / "trips.csv", "100-WH,", "first,")
    assert run(RESCHEDULE) == 2
    assert run(["plan", "demo", "--out", "new"]) == 0
    assert run([*RESCHEDULE, "--plan", "new"]) == 0
    assert run(["verify", "demo", "out"]) == 0


def test_no_plan_is_status_1_and_still_has_a_result(demo, capsys):
    assert run(["plan", "demo", "--out", "out", "--set", "plan.max_carriage_km=10"]) == 1
    assert "No plan is possible" in capsys.readouterr().out
    assert load_result("out").status == "infeasible" and (demo.parent / "out/report.html").exists()
    assert run(["verify", "demo", "out"]) == 1


def test_verify_fails_an_edited_result(demo, capsys):
    assert run(RESCHEDULE) == 0
    edit(demo.parent / "out/retimings.csv", ",24", ",20")
    capsys.readouterr()
    assert run(["verify", "demo", "out", "--json"]) == 1
    answer = json.loads(capsys.readouterr().out)
    assert not answer["verified"] and "107" in " ".join(answer["violations"])


@pytest.mark.parametrize(
    ("args", "words"),
    [
        ([*RESCHEDULE, "--set", "station.headway=2"], "did you mean 'station.headway_min'"),
        ([*RESCHEDULE, "--set", "station.headway_min"], "has no value"),
        ([*RESCHEDULE, "--now", "noon"], "--now: 'noon' is not a time"),
        ([*RESCHEDULE, "--time-limit", "nan"], "--time-limit"),
        ([*RESCHEDULE, "--solver", "cplex"], "cplex"),
        ([*RESCHEDULE, "--basic", "--compare"], "leave out --basic"),
        ([*RESCHEDULE, "--plan", "missing"], "missing"),
        (["reschedule", "demo", "demo", "--out", "out"], "demo"),
        (["reschedule", "demo", "demo/trips.csv", "--out", "out"], "trips.csv"),
        (["plan", "missing", "--out", "out"], "missing"),
        (["plan", "demo", "--out", "demo"], "is not a result"),
        (["plan", "demo", "--out", "demo/trips.csv/out"], "is a file"),
        (["plan", "demo"], "--out"),
        (["verify", "demo", "demo"], "summary.json"),
        (["example", "demos", "new"], "did you mean 'demo'"),
        (["example", "demo", "demo"], "already exists"),
        (["example", "demo", "demo/trips.csv/new"], "trips.csv"),
    ],
)
def test_bad_input_is_status_2_with_a_message_and_no_solve(demo, capsys, args, words):
    before = sorted(demo.parent.rglob("*"))
    assert run(args) == 2
    printed = capsys.readouterr()
    assert words in printed.err and "round 1" not in printed.err and not printed.out
    assert sorted(demo.parent.rglob("*")) == before


def test_a_missing_solver_is_explained(demo, capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "recouple.solvers.gurobi", None)
    assert run(["plan", "demo", "--out", "out", "--solver", "gurobi"]) == 2
    assert "'gurobi' extra" in capsys.readouterr().err


def test_validate_lists_every_problem_at_once(demo, capsys):
    assert run(["validate", "demo", "demo/disruption.toml"]) == 0
    assert "126 trips" in capsys.readouterr().out
    edit(demo / "layouts/MID/edges.csv", "410,2,platform", "410,7,platform")
    (demo / "unreadable.toml").write_text("[[blockage]")
    edit(demo / "disruption.toml", '"EG"', '"Atlantis"')
    assert run(["validate", "demo", "demo/unreadable.toml", "demo/disruption.toml", "--json"]) == 2
    printed = capsys.readouterr()
    problems = json.loads(printed.out)["problems"]
    for words in "no platform", "unreadable.toml", "Atlantis":
        assert words in " ".join(problems) and words in printed.err
    for old, new, words in ("LK,R3,2", "LK,R3,0", "LK"), ("LK,R3,0", "LK,R3,many", "many"):
        edit(demo / "plan/inventory.csv", old, new)
        assert run(["validate", "demo"]) == 2
        errors = capsys.readouterr().err
        assert words in errors and "no platform" in errors


def test_validate_refuses_a_fleet_that_no_solve_would_take(demo):
    with (demo / "unit_types.csv").open("a") as file:
        file.writelines(f"T{n},intercity,1,20,50,20\n" for n in range(5))
    assert run(["plan", "demo", "--out", "out"]) == 2
    assert run(["validate", "demo"]) == 2


def test_names_are_printed_as_text(demo, capsys):
    edit(demo / "trips.csv", ",109,", ",[bold]\x1b[2J109,")
    assert run(RESCHEDULE) == 0
    printed = "".join(capsys.readouterr())
    assert r"[bold]\x1b[2J109" in printed and "\x1b" not in printed


def test_long_routine_lists_are_cut_unless_all_is_asked_for(demo, capsys):
    edit(demo / "disruption.toml", "08:40", "10:30")
    shutil.rmtree(demo / "layouts")  # A turn that was checked is never routine.
    assert run([*RESCHEDULE, "--all"]) == 0
    turns = sum(row["short_turn"] == "yes" for row in rows("out/connections.csv"))
    assert capsys.readouterr().out.count("Turn into") == turns > 10
    assert run(RESCHEDULE) == 0
    printed = capsys.readouterr().out
    assert printed.count("Turn into") == 8 and f"... and {turns - 8} later ones" in printed


def test_columns_line_up_with_wide_characters(capsys):
    console.table(["at", "", "n"], [["東京", "", 5], ["Ut\n", None, 10]], right=[2])
    assert capsys.readouterr().out == "  at     n\n  東京   5\n  Ut\\n  10\n"


def test_the_plan_is_out_before_the_report_and_survives_its_failure(demo, capsys, monkeypatch):
    def fail(*_, **__):
        assert "Optimal" in capsys.readouterr().out and load_result("out").plan
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("recouple.frontends.report.pages.plan.render", fail)
    assert run(RESCHEDULE) == 0
    assert "No space left" in capsys.readouterr().err


def test_a_failed_example_leaves_nothing(tmp_path, monkeypatch):
    def fail(source, target):
        target.write_text("half")
        raise InputError("stopped")

    monkeypatch.setattr("shutil.copyfile", fail)
    assert run(["example", "demo", tmp_path / "new"]) == 2
    assert not list(tmp_path.iterdir())


def test_version(capsys):
    assert run(["--version"]) == 0
    assert capsys.readouterr().out == f"recouple {version('recouple')}\n"


def test_the_report_can_be_left_for_later(demo, capsys):
    assert run([*RESCHEDULE, "--no-report"]) == 0
    assert "Report:" not in capsys.readouterr().out and not (demo.parent / "out/report.html").exists()
    assert run(["report", "demo", "out"]) == 0 and (demo.parent / "out/report.html").exists()

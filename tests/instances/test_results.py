import csv
import errno
import json
import re
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest
from attrs import evolve, fields

from recouple.domain import (
    Alert,
    Blockage,
    Call,
    Disruption,
    EmptyRun,
    Feedback,
    InputError,
    Move,
    MoveScope,
    Obstacle,
    Placement,
    Plan,
    Relocation,
    Result,
    Retiming,
    Round,
    Term,
    TrackStay,
    Transfer,
)
from recouple.engine import plan_day, reschedule, verify
from recouple.instances import load_instance, load_plan, load_result, save_instance, save_result
from recouple.instances.results.folders import check_destination

from support.random_instances import random_disruption, random_instance
from support.saved_files import STORED, contents, copy_of, edit, problems_of

DAY, UPDATE = load_instance(STORED / "instance"), load_result(STORED / "result")


def with_everything():
    """No field has its default, so one that is not stored shows."""
    obstacle = Obstacle(train="=G1", point="platform 07", start=-30, end=90_000)
    move = Move(
        station="Hub",
        kind="uncouple",
        trip="11a",
        train="11",
        time=0,
        units=("S2", "S3"),
        platform="07",
        checked=True,
        compulsory=True,
        settled=True,
        status="conflict",
        platform_time=-300,
        start=-312,
        end=0,
        yard="-1",
        route=("+a", "b"),
        driver="@x",
        reason='no gap, "ever"\nat all',
        blocked_by=(obstacle,) * 2,
        other_trip="12b",
        side="rear",
        area="007",
        length_m=105,
    )
    other = evolve(move, trip="19a", time=7)
    retiming = Retiming(
        station="Hub",
        train="G1",
        arrival_delay_s=1,
        departure_delay_s=2,
        arrival_trip="G1a",
        departure_trip="G1b",
    )
    turn = Move(station="Hub", kind="turn", trip="11a", train="11", time=5, other_trip="12b", platform="07")
    plan = evolve(
        UPDATE.plan,
        optional=frozenset({"19a"}),
        moves=(move,),
        retimings=(retiming,),
        turns=(evolve(turn, status="conflict", reason="no", blocked_by=(obstacle,), checked=True),),
        placements=(Placement(station="Hub", trip="11a", event="arrival", platform="07", route=("a", "b")),),
        area_stock={("Hub", "007", "S2"): 1, ("East", "", "S2"): 2},
        transfers=(
            Transfer(
                station="Hub", from_area="007", to_area="8", type="S2", units=1, start=9, unit_names=("u",)
            ),
        ),
        track_stays=(
            TrackStay(station="Hub", area="8", track="08", unit="u", position=2, end=0, left_by="n"),
            TrackStay(station="Hub", track="", unit="u", type="S2", start=0, arrival_trip="1", reported=True),
        ),
        relocations=(Relocation(station="Hub", unit="u", from_track="08", to_track="9", time=4),),
        empty_runs=(
            EmptyRun(
                id="007",
                calls=tuple(
                    Call(station=code, arrival=arrival, departure=departure)
                    for code, arrival, departure in [
                        ("West", 60, 60),
                        ("Hub", 600, 720),
                        ("East", 90_000, 90_000),
                    ]
                ),
                km=20.25,
                from_platform="01",
                to_platform="2",
            ),
        ),
        alerts=(
            Alert(kind="held", station="Hub", train="11", trip="11a", time=3, text="It waits."),
            Alert(kind="no_track", station="Hub", train="", trip="", time=0, text="Full.", unit="u"),
        ),
    )
    plan = evolve(plan, compositions={**plan.compositions, "19b": ()}, units={**plan.units, "19b": ()})
    feedback = Feedback(
        moves=[move, other],
        reason="true",
        blocked_by=(obstacle,),
        weights=(0.1, 2),
        limit=2.05,
        foreseen=True,
        scopes=(MoveScope(), MoveScope(other_trip="", side="front", area="8", least_length_m=10.5)),
    )
    done = Round(
        number=1,
        objective=0.1 + 0.2,
        bound=1e-7,
        moves=2,
        cuts=1,
        seconds=3,
        composition_seconds=1,
        check_seconds=2,
    )
    result = evolve(
        UPDATE,
        plan=plan,
        refusals=(feedback,),
        rounds=(done,),
        notes=("=1+1", "12", " ", "", "null"),
        basic_terms={"x": Term(amount=1 / 3, cost=2 / 3)},
        method="direct",
        solver="gurobi",
        settings=UPDATE.settings.updated({"plan.max_shunting_moves": 4, "search.order": "least_busy"}),
    )
    for value in move, retiming, feedback, done, plan, result:
        for field in fields(type(value)):
            is_of_input = field.name in ("discrepancies", "units_in_order")
            assert getattr(value, field.name) not in (field.default, {}) or is_of_input
    return result


@pytest.mark.parametrize("name", ["out", "out.zip", "out.xlsx"])
def test_every_field_reads_back(tmp_path, name):
    result = with_everything()
    save_result(UPDATE, tmp_path / name)
    assert load_result(save_result(result, tmp_path / name)) == result
    assert load_plan(tmp_path / name) == result.plan


@pytest.mark.parametrize("seed", range(6))
def test_solved_results_read_back(tmp_path, seed):
    day = random_instance(seed, layout=True, drivers=True)
    assert load_instance(save_instance(day, tmp_path / "day")) == day
    for result in plan_day(day), reschedule(day, random_disruption(seed, day)):
        assert load_result(save_result(result, tmp_path / "out")) == result
    assert not (tmp_path / "out/previous").exists()


def test_a_result_with_no_plan(tmp_path):
    result = Result(
        mode="full", status="no_plan", settings=DAY.settings, previous=UPDATE.plan, bound=5, notes=("Late.",)
    )
    assert load_result(save_result(result, tmp_path / "out")) == result
    assert "it has no plan, since its status is no_plan" in problems_of(tmp_path / "out", load_plan)[0]


def test_a_bare_plan():
    assert load_plan(STORED / "instance/plan") == Plan(
        compositions=DAY.plan.compositions, opening_stock=DAY.plan.opening_stock
    )


def test_tables_for_people():
    tables = with_everything().tables()
    assert [(row["trip"], row["status"]) for row in tables["compositions"]] == [
        ("11a", "unchanged"),
        ("11b", "blocked"),
        ("12a", "blocked"),
        ("12b", "unchanged"),
        ("19a", "empty_run"),
        ("19b", "cancelled"),
    ]
    # The other move of the refused pair is made, so only this one was refused.
    assert [(r["trip"], r["blocked_by"], r["together_with"]) for r in tables["refused"]] == [
        ("19a", "=G1", "uncouple 11a")
    ]
    duties = UPDATE.tables()["driver_duties"]
    assert [(row["start"], row["activity"]) for row in duties] == [("09:34:48", "couple"), ("10:00", "break")]


def test_to_dict_and_frames(monkeypatch):
    data = json.loads(json.dumps(UPDATE.to_dict(), allow_nan=False))
    assert sum(data["terms"].values()) == pytest.approx(data["objective"])
    assert data["tables"]["inventory"][0] == {"station": "East", "type": "S2", "start": 2, "end": 3}
    frames = UPDATE.to_frames()
    assert frames["inventory"]["end"].sum() == 4
    assert (len(frames["refused"]), list(frames["refused"].columns[:3])) == (0, ["station", "kind", "trip"])
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(ImportError, match=r"install recouple\[pandas\]"):
        UPDATE.to_frames()


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("compositions.csv", "19b,S2,", "19b,S3,"),
        ("compositions.csv", "19b,S2,S2", "19b,S2,S3"),
        ("compositions.csv", "unchanged", "changed"),
        ("compositions.csv", "11b,,", "11b,S2,"),
        ("compositions.csv", "11b,,S2,blocked\n", ""),
        ("inventory.csv", "East,S2,2,3", "East,S2,2,4"),
        ("inventory.csv", "Hub,S2,1,0", "Hub,S2,0,0"),
        ("shunting.csv", "07,09:35", "07,09:44"),
        ("shunting.csv", "w1|y", "w2"),
        ("shunting.csv", "early", "late"),
        ("retimings.csv", "\n", "\nHub,G1,600,600,G1a,\n"),
        ("connections.csv", "11a,12b,yes,,yes\n", ""),
        ("duties.csv", "S2-003,S2,19b", "S2-001,S2,19b"),
        ("duties.csv", "12b,2", "12b,3"),
        ("duties.csv", "S2-004,S2", "S2-004,S3"),
        ("driver_duties.csv", "early", "late"),
        ("driver_duties.csv", "10:30", "10:45"),
        ("refused.csv", "\n", "\nHub,couple,12b,no,,,,\n"),
        ("summary.json", '"objective": 2030.16', '"objective": 2000'),
        ("disruption.toml", "minutes = 4", "minutes = 5"),
    ],
)
def test_an_edit_fails_verification(tmp_path, file, old, new):
    folder = copy_of("result", tmp_path)
    edit(folder / file, old, new)
    assert verify(DAY, load_result(folder))


def test_a_result_saved_again_by_a_spreadsheet_is_the_same(tmp_path):
    folder = copy_of("result", tmp_path)
    for path in folder.glob("*.csv"):
        text = (
            path.read_text()
            .replace(",", ";")
            .replace("10:30", "10:30:00 AM")
            .replace("unchanged", "Unchanged")
        )
        path.write_text(text, encoding="utf-8-sig", newline="\r\n")
    assert load_result(folder) == UPDATE


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('"optimal"', '"fine"', "summary.json: status is 'fine'; it must be one of optimal, "),
        (
            '"objective": 2030.16',
            '"objective": "low"',
            "summary.json: objective is 'low'; it must be a number",
        ),
        ('"number": 1', '"numero": 1', "summary.json: rounds is"),
        ('"mode"', "mode", "summary.json, line 4: it is not valid JSON"),
        ('"reschedule"', '"fleet"', "summary.json: kind is 'fleet', but a plan or a reschedule is needed"),
    ],
)
def test_a_damaged_summary(tmp_path, old, new, expected):
    folder = copy_of("result", tmp_path)
    edit(folder / "summary.json", old, new)
    assert problems_of(folder, load_result)[0].startswith(expected)


@pytest.mark.parametrize("name", ["shunting.csv", "disruption.toml", "day_plan", "previous", "summary.json"])
def test_a_missing_part_is_named(tmp_path, name):
    folder = copy_of("result", tmp_path)
    shutil.move(folder / name, tmp_path)
    assert name in problems_of(folder, load_result)[0]


@pytest.mark.parametrize("name", ["<script>", "=1+1", "'=x", '="07"', "../up", "#N/A", "a,b;c"])
@pytest.mark.parametrize("ending", ["", ".xlsx"])
def test_a_stations_name_stays_text(tmp_path, name, ending):
    def renamed(value, *keys):
        return evolve(value, **{key: name for key in keys if getattr(value, key) == "East"})

    trips, traffic, sections = (
        [renamed(v, "origin", "destination") for v in part] for part in (DAY.trips, DAY.traffic, DAY.sections)
    )
    hub = evolve(
        DAY.layouts["Hub"], routes=tuple(renamed(route, "toward") for route in DAY.layouts["Hub"].routes)
    )
    day = evolve(
        DAY,
        stations=[renamed(station, "code") for station in DAY.stations],
        trips=trips,
        traffic=traffic,
        sections=sections,
        layouts={"Hub": hub, name: DAY.layouts["East"]},
        plan=evolve(DAY.plan, opening_stock={(name, "S2"): 2, ("Hub", "S2"): 1, ("West", "S2"): 1}),
    )
    result = reschedule(
        day, Disruption(blockages=[Blockage(between=["Hub", name], start="09:10", end="10:00")])
    )
    assert load_instance(save_instance(day, tmp_path / f"day{ending}")) == day
    assert load_result(save_result(result, tmp_path / f"out{ending}")) == result
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["day", "out"]
    for path in tmp_path.rglob("*.csv"):
        with path.open(encoding="utf-8", newline="") as file:
            assert not any(re.match(r"[=+@]|-\D", cell) for row in csv.reader(file) for cell in row)
    for path in tmp_path.glob("*.xlsx"):
        assert {
            cell.data_type for sheet in openpyxl.load_workbook(path) for row in sheet for cell in row
        } == {"s", "n"}


def test_replacing_keeps_the_users_files_and_drops_stale_ones(tmp_path):
    folder = copy_of("result", tmp_path)
    (folder / "report.html").write_text("old")
    (folder / "previous/notes.txt").write_text("mine")
    (folder / "empty").mkdir()
    (folder / "link").symlink_to(STORED / "instance")
    result = plan_day(DAY)
    assert load_result(save_result(result, folder)) == result
    assert (folder / "previous/notes.txt").read_text() == "mine"
    assert (folder / "empty").is_dir() and (folder / "link").is_symlink()
    assert not any((folder / name).exists() for name in ("report.html", "late.csv", "previous/duties.csv"))
    assert list(tmp_path.iterdir()) == [folder]


def test_a_users_file_in_the_way_is_not_overwritten(tmp_path):
    folder = save_result(plan_day(DAY), tmp_path / "out")
    (folder / "disruption.toml").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(InputError, match="it is no part of the older result"):
        save_result(UPDATE, folder)
    assert contents(tmp_path) == before


def test_what_is_not_a_result_is_refused(tmp_path):
    instance = copy_of("instance", tmp_path)
    (tmp_path / "other").mkdir()
    (tmp_path / "other/summary.json").write_text('{"tests": 3}')
    (tmp_path / "link").symlink_to(instance)
    (tmp_path / "dangling").symlink_to(tmp_path / "absent")
    save_instance(DAY, tmp_path / "day.xlsx")
    book = openpyxl.load_workbook(STORED / "result.xlsx")
    book.create_sheet("My sums")
    book.save(tmp_path / "added.xlsx")
    before = contents(tmp_path)
    for name in (
        "instance",
        "instance/trips.csv",
        "instance/trips.csv/x",
        "other",
        "link",
        "dangling",
        "day.xlsx",
        "added.xlsx",
        ".",
    ):
        with pytest.raises(InputError):
            check_destination(tmp_path / name)
        with pytest.raises(InputError):
            save_result(UPDATE, tmp_path / name)
    assert contents(tmp_path) == before


def test_an_empty_folder_a_link_and_the_working_folder_are_filled(tmp_path, monkeypatch):
    for name in "empty", "linked", "here":
        (tmp_path / name).mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "linked")
    monkeypatch.chdir(tmp_path / "here")
    for path in ["../empty", "../link", "../new/deep", "."] * 2:
        assert load_result(save_result(UPDATE, path)) == UPDATE
    assert (tmp_path / "link").is_symlink()
    assert contents(tmp_path / "here") == contents(tmp_path / "linked") == contents(tmp_path / "empty")


@pytest.mark.parametrize("is_working_folder", [False, True])
@pytest.mark.parametrize(("method", "failing_call"), [("write_bytes", 4), ("rename", 1), ("rename", 2)])
@pytest.mark.parametrize("error", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_write_leaves_the_older_result(
    tmp_path, monkeypatch, method, failing_call, error, is_working_folder
):
    folder = copy_of("result", tmp_path)
    monkeypatch.chdir(folder if is_working_folder else tmp_path)
    before, calls, real = sorted(tmp_path.rglob("*")), [], getattr(Path, method)

    def failing(*arguments):
        calls.append(arguments)
        if len(calls) == failing_call:
            raise error
        return real(*arguments)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(InputError if isinstance(error, OSError) else KeyboardInterrupt):
        save_result(with_everything(), folder)
    assert sorted(tmp_path.rglob("*")) == before
    assert contents(folder) == contents(STORED / "result")


def test_a_contradiction_names_the_cells(tmp_path):
    folder = copy_of("result", tmp_path)
    edit(folder / "compositions.csv", "unchanged", "changed")
    (found,) = load_result(folder).discrepancies
    assert found.endswith(
        "row 2: it has status 'changed', but the rest of the result gives status 'unchanged'"
    )

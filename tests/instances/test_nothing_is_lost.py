"""Kills, locked files and bad destinations."""

import errno
import gc
import os
import shutil
from pathlib import Path

import pytest

from recouple.domain import InputError
from recouple.instances import load_instance, load_result, save_result, swapping, write_example
from recouple.instances.results.folders import check_destination, save_files
from recouple.instances.tables.sources import open_source

from support.saved_files import STORED, contents, copy_of

SUMMARY = {"format": 2, "kind": "plan"}
OLDER = {"summary.json": SUMMARY, "a.txt": "older", "gone/b.txt": "older"}
NEWER = {"summary.json": SUMMARY, "a.txt": "newer", "c.txt": "newer"}


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(swapping, "_PAUSES_S", (0,))


def visible(folder):
    return {name: data for name, data in contents(folder).items() if not name.startswith(".")}


@pytest.mark.parametrize("name", ["out", "a very long name, of more than forty letters and signs"])
@pytest.mark.parametrize("is_working_folder", [False, True])
def test_a_kill_at_any_step_leaves_one_whole_result(tmp_path, monkeypatch, name, is_working_folder):
    """A copy that is taken just before a rename is what a kill there would leave."""
    out, kills, rename = save_files(tmp_path / "live" / name, OLDER), [], os.rename
    (out / "mine.txt").write_text("mine")
    older = visible(out)

    def watched(here, there):
        kills.append(shutil.copytree(out.parent, tmp_path / str(len(kills))) / name)
        rename(here, there)

    with monkeypatch.context() as patch:
        patch.chdir(out if is_working_folder else tmp_path)
        patch.setattr(os, "rename", watched)
        save_files(out, NEWER)
    newer = contents(out)
    assert len(kills) >= 3 and newer["a.txt"] == b"newer" and newer["mine.txt"] == b"mine"
    for killed in kills:
        reread = shutil.copytree(killed.parent, tmp_path / f"read {killed.parent.name}") / name
        assert open_source(reread).has("summary.json")
        assert visible(reread) in (older, newer)
        assert visible(save_files(killed, NEWER)) == newer


def test_an_instances_plan_is_put_back(tmp_path):
    folder = copy_of("instance", tmp_path)
    (folder / "plan").rename(folder / ".plan.0123abcd.recouple-old")
    assert load_instance(folder) == load_instance(STORED / "instance")


@pytest.mark.skipif(os.name == "nt", reason="a folder cannot be synced there")
@pytest.mark.parametrize("name", ["out", "out.zip"])
def test_all_is_synced_before_the_rename_and_the_rename_after(tmp_path, monkeypatch, name):
    out, synced = tmp_path / name, {False: set(), True: set()}
    monkeypatch.setattr(os, "fsync", lambda file: synced[out.exists()].add(os.fstat(file).st_ino))
    save_files(out, OLDER)
    assert synced[False] == {path.stat().st_ino for path in (out, *out.rglob("*"))}
    assert synced[True] == {tmp_path.stat().st_ino}


@pytest.mark.parametrize(
    ("name", "place", "kept"),
    [("out", ".", "out-new"), ("out", "out", "out/out-new"), ("o.zip", ".", "o-new.zip")],
)
def test_a_file_that_is_open_in_excel_does_not_cost_the_new_result(tmp_path, monkeypatch, name, place, kept):
    out = save_files(tmp_path / name, OLDER)
    older = contents(tmp_path)
    monkeypatch.chdir(tmp_path / place)

    def locking(real):
        def rename(here, there):
            if {Path(here), Path(there)} & {out, out / "a.txt"}:
                raise PermissionError(errno.EACCES, "Access is denied")
            real(here, there)

        return rename

    for function in "rename", "replace":
        monkeypatch.setattr(os, function, locking(getattr(os, function)))
    with pytest.raises(InputError, match="open in Excel; it is unchanged") as raised:
        save_files(out, NEWER)
    assert str(raised.value).endswith(str(tmp_path / kept))
    assert open_source(tmp_path / kept).find("c.txt").read() == b"newer"
    assert {name: data for name, data in contents(tmp_path).items() if "-new" not in name} == older


@pytest.mark.parametrize("name", ["out", "out.zip", "out.xlsx"])
def test_a_disk_that_fills_up_changes_nothing(tmp_path, monkeypatch, name):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"No space left on device.*nothing was changed"):
        save_files(tmp_path / name, OLDER)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    "name",
    ["trips.xlsx", "Stock 2.xlsx", "layouts/West", "layouts/Hub/x", "plan/duties.xlsx", "plan/day_plan"],
)
def test_a_result_may_not_go_where_it_would_be_read_as_input(tmp_path, name):
    folder = copy_of("instance", tmp_path)
    with pytest.raises(InputError, match="would read it as"):
        check_destination(folder / name)
    with pytest.raises(InputError, match="would read it as"):
        save_files(folder / name, NEWER)


def test_a_result_may_go_elsewhere_in_its_instance(tmp_path):
    folder, result = copy_of("instance", tmp_path), load_result(STORED / "result")
    for name in "plan", "out", "result.zip", "results/trips":
        save_result(result, folder / name)
    assert load_instance(folder).plan == result.plan


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("most_bytes", [100, 20_000])
def test_a_workbook_that_does_not_fit_leaves_no_traceback_behind(tmp_path, most_bytes):
    resource = pytest.importorskip("resource")
    limits, files = (
        resource.getrlimit(resource.RLIMIT_FSIZE),
        {"a.csv": {"x": [1]}, "b.csv": {"x": range(2000)}},
    )
    save_files(tmp_path / "imports.xlsx", {"a.csv": {"x": [1]}})
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, limits[1]))
    try:
        with pytest.raises(InputError, match="nothing was changed"):
            save_files(tmp_path / "out.xlsx", files)
        gc.collect()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


def test_an_example_that_does_not_fit_names_its_folder_and_leaves_none(tmp_path, monkeypatch):
    def full(source, target):
        raise OSError(errno.ENOSPC, "No space left on device", str(source))

    monkeypatch.setattr(shutil, "copyfile", full)
    with pytest.raises(OSError) as failure:
        write_example("demo", tmp_path / "demo")
    assert failure.value.filename == str(tmp_path / "demo") and not os.listdir(tmp_path)

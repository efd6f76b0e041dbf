"""The cache gives what the parse gives, or stays out of the way."""

import os
import shutil

import pytest
from attrs import asdict

from recouple.domain import InputError
from recouple.instances import load_instance, save_instance
from recouple.instances.cache import store
from recouple.instances.cache.packing import packed, unpacked
from recouple.instances.validation.problems import Problems

from support.saved_files import STORED, copy_of, edit


@pytest.fixture
def parses(tmp_path, monkeypatch):
    """Lets small instances into a cache of their own, and counts the parses."""
    calls, parse = [], store.read_instance
    monkeypatch.setenv("RECOUPLE_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(store, "FEWEST_LEGS", 0)
    monkeypatch.setattr(store, "read_instance", lambda *a, **k: calls.append(1) or parse(*a, **k))
    return calls


def read(path, with_plan=True):
    problems = Problems()
    return store.read_cached(path, problems, with_plan=with_plan), problems.notes


def test_an_unchanged_instance_is_parsed_once(tmp_path, parses):
    folder = copy_of("instance", tmp_path)
    shutil.rmtree(folder / "plan")
    shutil.copytree(STORED / "result", folder / "plan")
    (folder / "prices.csv").touch()
    (first, notes), again = read(folder), read(folder)
    assert len(parses) == 1 and len(notes) == 1
    assert again == (load_instance(folder), notes)
    # Equality would pass over names for messages, and over 1 for 1.0.
    assert asdict(again[0]) == asdict(first) and repr(again[0].trips) == repr(first.trips)
    assert read(folder, with_plan=False)[0].plan is None


def same_size_and_time(path, old, new):
    status = path.stat()
    edit(path, old, new)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


@pytest.mark.parametrize(
    "change",
    [
        lambda folder: same_size_and_time(folder / "trips.csv", "150", "151"),
        lambda folder: same_size_and_time(folder / "settings.toml", "2.5", "3.5"),
        lambda folder: same_size_and_time(folder / "layouts/East/edges.csv", "500", "600"),
        lambda folder: same_size_and_time(folder / "plan/compositions.csv", "S2+S2", "S2   "),
        lambda folder: (folder / "drivers.csv").unlink(),
        lambda folder: shutil.copytree(folder / "layouts/East", folder / "layouts/West"),
    ],
)
def test_any_change_is_seen(tmp_path, parses, change):
    folder = copy_of("instance", tmp_path)
    before, _ = read(folder)
    change(folder)
    assert read(folder)[0] == load_instance(folder) != before


def test_a_new_problem_a_new_zip_file_and_new_code_are_seen(tmp_path, parses, monkeypatch):
    folder = copy_of("instance", tmp_path)
    zipped = save_instance(read(folder)[0], tmp_path / "day.zip")
    assert read(zipped) == read(zipped) and len(parses) == 2
    zipped.unlink()
    assert read(save_instance(load_instance(folder, plan=False), zipped))[0].plan is None
    (folder / "trips.xlsx").touch()
    with pytest.raises(InputError, match="keep one"):
        read(folder)
    parses.clear()
    monkeypatch.setattr(store, "_code_version", lambda: "another")
    read(zipped)
    assert len(parses) == 1


@pytest.mark.skipif(os.name == "nt", reason="it has no such permissions")
@pytest.mark.parametrize("trouble", ["damaged", "open file", "open folder", "no folder", "off"])
def test_a_cache_that_cannot_be_trusted_or_used_is_passed_over(tmp_path, parses, monkeypatch, trouble):
    first = read(STORED / "instance")
    (entry,) = (tmp_path / "cache").iterdir()
    if trouble == "damaged":
        entry.write_bytes(entry.read_bytes().replace(b"Eastlea", b"Eastlee"))
    elif trouble == "no folder":
        monkeypatch.setenv("RECOUPLE_CACHE_DIR", str(entry / "below a file"))
    elif trouble == "off":
        monkeypatch.setenv("RECOUPLE_NO_CACHE", "1")
    else:
        (entry if trouble == "open file" else entry.parent).chmod(0o777)
    assert read(STORED / "instance") == first
    assert len(parses) == 2


def test_the_cache_is_bounded_and_removes_only_its_own(tmp_path, parses, monkeypatch):
    monkeypatch.setattr(store, "MOST_ENTRIES", 2)
    (tmp_path / "cache").mkdir(0o700)
    (tmp_path / "cache/my.instance").touch()
    for name in "abc":
        read(shutil.copytree(STORED / "instance", tmp_path / name))
    assert len(list((tmp_path / "cache").iterdir())) == 3
    assert (tmp_path / "cache/my.instance").exists()


def test_only_the_domains_values_are_packed_or_made():
    values = (1, 1.0, True, None, "a\nb", ("x", "x"), {("a", "b"): frozenset("c")}, [])
    assert repr(unpacked(packed(values))) == repr(values)
    with pytest.raises(TypeError):
        packed([print])
    with pytest.raises(LookupError):
        unpacked(b'["value", "InputError", {}]\n')

"""A small stored instance, and ways to change a copy of it."""

import shutil
from pathlib import Path

import pytest

from recouple.domain import InputError
from recouple.instances import load_instance

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def copy_of(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / name)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def problems_of(path, load=load_instance):
    with pytest.raises(InputError) as raised:
        load(path)
    return [
        problem.replace("\\", "/").replace(f"{Path(path).as_posix()}/", "")
        for problem in raised.value.problems
    ]


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()
    }

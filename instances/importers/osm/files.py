"""Writes a layout's folder. It replaces only an earlier import, and keeps a copy of what was edited there."""

import json
from collections.abc import Mapping
from contextlib import ExitStack
from hashlib import sha256
from itertools import count
from pathlib import Path

from ....domain import InputError
from ...results.folders import check_new, staged_file, staged_folder, write_files
from .drawing import CREDIT

PICTURE_FILE = "layout.svg"
TO_DO_FILE = "to-do.txt"
DISRUPTION_FILE = "disruption.toml"
_CHECKSUMS_FILE = ".imported.json"


def check_folder(folder: Path) -> None:
    """Raise an InputError unless the folder is new, empty or an earlier import."""
    if _is_import(folder):
        return
    if folder.is_dir() and any(folder.glob("*.csv")):
        raise InputError(f"{folder}: it already exists and was not made by this import; move it away first")
    check_new(folder)


def save_layout(folder: Path, texts: Mapping[str, str]) -> list[str]:
    """Returns the names under which edited files were kept."""
    files = {name: text.encode() for name, text in texts.items()}
    checksums = {name: sha256(content).hexdigest() for name, content in files.items()}
    files[_CHECKSUMS_FILE] = json.dumps(checksums, indent=2).encode()
    if not _is_import(folder):
        with staged_folder(folder, replace=False) as staged:
            write_files(staged, files)
        return []

    written = _checksums(folder)
    copies = {}
    for name in (name for name in texts if (folder / name).is_file()):
        old = (folder / name).read_bytes()
        if sha256(old).hexdigest() not in (written.get(name), checksums[name]):
            copies[next(f"{name}.{n}.bak" for n in count(1) if not (folder / f"{name}.{n}.bak").exists())] = (
                old
            )
    # All are written before any takes its place, and the copies take theirs first.
    with ExitStack() as stack:
        for name, content in (files | copies).items():
            stack.enter_context(staged_file(folder / name)).write_bytes(content)
    return list(copies)


def _is_import(folder: Path) -> bool:
    """The picture tells a folder that has no checksums."""
    try:
        return (folder / _CHECKSUMS_FILE).is_file() or CREDIT.encode() in (folder / PICTURE_FILE).read_bytes()
    except OSError:
        return False


def _checksums(folder: Path) -> Mapping[str, str]:
    try:
        return dict(json.loads((folder / _CHECKSUMS_FILE).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}

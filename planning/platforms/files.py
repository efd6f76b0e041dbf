"""Saves an assignment as a new instance."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...domain import InputError, format_time
from ...instances.results.folders import StrPath, check_new, is_packed, save_files, staged_folder, write_files
from ...instances.save import instance_files
from ...instances.schema import INSTANCE
from ...instances.tables.sources import open_source
from .values import PlatformAssignment, PlatformIssue

ISSUES_FILE = "platform-issues.txt"


def check_copy(source: StrPath, out: StrPath) -> None:
    """Raise an InputError unless the assignment can be saved at `out`."""
    if os.path.realpath(source) == os.path.realpath(out):
        raise InputError(
            f"{out}: it is the instance itself; the platforms go into a copy, so give a new folder"
        )
    check_new(out)


def save_assignment(assignment: PlatformAssignment, source: StrPath, out: StrPath) -> None:
    """As a copy of the folder `source` with its legs written anew, so that its other files go along."""
    files = instance_files(assignment.instance)
    issues = {ISSUES_FILE: "".join(f"{line}\n" for line in map(describe, assignment.issues))}
    if is_packed(out) or not os.path.isdir(source):
        save_files(out, files | issues, replace=False)
        return
    legs = {name: files[name] for name in (INSTANCE["trips"].file, INSTANCE["traffic"].file) if name in files}
    rewritten = {Path(entry.place) for entry in map(open_source(source).find, legs) if entry}
    carried = [path for path in _files_below(Path(source)) if path not in rewritten]
    with staged_folder(out, replace=False) as folder:
        for path in carried:
            (copy := folder / path.relative_to(source)).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(path, copy)
        write_files(folder, legs | issues)


def _files_below(folder: Path) -> Iterator[Path]:
    """Not those of hidden folders, such as version control's."""
    for inner, folders, names in os.walk(folder, followlinks=True):
        folders[:] = [name for name in folders if not name.startswith(".")]
        yield from (path for name in names if (path := Path(inner, name)).is_file())


def describe(issue: PlatformIssue) -> str:
    """As one line."""
    return f"{issue.station} {format_time(max(0, issue.time))}: {issue.text}"

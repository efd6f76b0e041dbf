"""Writes a folder, zip file or workbook whole or not at all, and replaces nothing but an older result."""

import json
import os
import shutil
import zipfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from ...domain import InputError
from ..swapping import (
    confirm,
    is_work,
    patiently,
    remove_leftovers,
    restore,
    staging_path,
    swap,
    sync,
    sync_tree,
)
from ..tables.documents import document_sheet, document_text
from ..tables.table import csv_text
from .destinations import REMADE, SUMMARY, StrPath, check_not_input, is_packed, older_files

Files = Mapping[str, Mapping[str, Any] | str | bytes]
"""By path in the folder: a sheet for `.csv`, nested values for `.json` and `.toml`, or the content itself."""

__all__ = [
    "SUMMARY",
    "Files",
    "StrPath",
    "check_destination",
    "check_new",
    "is_packed",
    "save_files",
    "staged_file",
    "staged_folder",
    "write_files",
]


def check_destination(path: StrPath, *, tables: Iterable[str] = ()) -> None:
    """Raise an InputError unless a result can be saved here. It is quick, so ask before solving.

    `tables` are the file names of the command's input, if that is no instance.
    """
    _older_files(Path(path), replace=True)
    check_not_input(Path(path), tables)


def check_new(path: StrPath) -> None:
    """Raise an InputError unless nothing is here yet but, at most, an empty folder."""
    _older_files(Path(path), replace=False)


def _older_files(path: Path, *, replace: bool) -> set[str]:
    with _writing(path):
        restore(path)
        return older_files(path, replace=replace)


def save_files(path: StrPath, files: Files, *, replace: bool = True) -> Path:
    """Save as a folder, or by the path's ending as a workbook or zip file.

    A result has `summary.json` with `format` and `kind`, and may `replace` an older one.
    """
    path = Path(path)
    if replace:
        check_not_input(path)
    if isinstance(summary := files.get(SUMMARY), Mapping):
        files = {**files, SUMMARY: {**summary, "files": sorted(files)}}
    if not is_packed(path):
        with staged_folder(path, replace=replace) as folder:
            write_files(folder, files)
        return path
    _older_files(path, replace=replace)
    with staged_file(path) as staged:
        if path.suffix.lower() == ".zip":
            with zipfile.ZipFile(staged, "w", zipfile.ZIP_DEFLATED) as archive:
                for name, content in files.items():
                    archive.writestr(name, _encoded(name, content))
        else:
            from ..tables.workbook_writing import write_workbook

            sheets = {
                _title(name): content if name.endswith(".csv") else document_sheet(content)
                for name, content in files.items()
                if isinstance(content, Mapping)
            }
            write_workbook(staged, sheets)
    return path


def write_files(folder: Path, files: Files) -> None:
    """Write straight into a folder, such as a staged one."""
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(_encoded(name, content))


def _title(name: str) -> str:
    return name.rpartition(".")[0].replace("/", ".")


def _encoded(name: str, content: Mapping[str, Any] | str | bytes) -> bytes:
    if isinstance(content, Mapping):
        content = csv_text(content) if name.endswith(".csv") else document_text(name, content)
    return content.encode() if isinstance(content, str) else content


@contextmanager
def staged_file(path: StrPath) -> Iterator[Path]:
    """Gives a path to write to. It takes the place of `path` once the block has ended well."""
    target = Path(os.path.realpath(path))
    staged = staging_path(target)
    with _writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staged
            sync(staged)
            try:
                patiently(staged.replace, target)
            except PermissionError as error:
                raise _kept_as(staged, target, path, error) from error
            confirm(target, target.parent)
        finally:
            staged.unlink(missing_ok=True)


@contextmanager
def staged_folder(path: StrPath, *, replace: bool = True) -> Iterator[Path]:
    """Gives an empty folder to fill. It takes the place of `path` once the block has ended well.

    Files that the user has put into an older result stay.
    """
    _older_files(Path(path), replace=replace)
    target = Path(os.path.realpath(path))
    with _writing(path):
        staged = staging_path(target / (target.name or "root") if _must_stay(target) else target)
        staged.mkdir(parents=True)
        try:
            yield staged
            _list_files(staged)
            sync_tree(staged)
            try:
                ours = _older_files(Path(path), replace=replace)
                _carry_over(target, staged, [name for name in _files_in(target) if not _is_ours(name, ours)])
                swap(target, staged, last=SUMMARY)
            except PermissionError as error:
                raise _kept_as(staged, target, path, error) from error
            remove_leftovers(target)
        finally:
            shutil.rmtree(staged, ignore_errors=True)


@contextmanager
def _writing(path: StrPath) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise InputError(f"{path}: it cannot be written ({error.strerror}); nothing was changed") from error


def _kept_as(staged: Path, target: Path, path: StrPath, error: PermissionError) -> InputError:
    """Windows renames nothing that is open, as in Excel. What was written gets a name of its own instead."""
    stem, ending = (target.name, "") if staged.is_dir() else (target.stem, target.suffix)
    names = (f"{stem}-new{number if number > 1 else ''}{ending}" for number in count(1))
    kept = next(staged.with_name(name) for name in names if not os.path.lexists(staged.with_name(name)))
    patiently(staged.rename, kept)
    return InputError(
        f"{path}: it cannot be replaced ({error.strerror}), perhaps since a file is open in Excel; "
        f"it is unchanged, and the new one is saved as {kept}"
    )


def _must_stay(folder: Path) -> bool:
    """A mounted volume cannot be renamed, and a shell would be left behind in a renamed working folder."""
    return folder.is_dir() and (
        os.path.ismount(folder) or folder == Path.cwd() or not os.access(folder.parent, os.W_OK)
    )


def _files_in(folder: Path) -> list[str]:
    """Links count as files, and are not followed."""
    return sorted(
        Path(inner, name).relative_to(folder).as_posix()
        for inner, folders, files in os.walk(folder, onerror=_unless_absent)
        for name in (*files, *(name for name in folders if Path(inner, name).is_symlink()))
    )


def _unless_absent(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _list_files(folder: Path) -> None:
    """The summary says which files are the result's own, so that the next one removes no others."""
    if (folder / SUMMARY).is_file():
        summary, files = json.loads((folder / SUMMARY).read_bytes()), _files_in(folder)
        if summary.get("files") != files:
            write_files(folder, {SUMMARY: {**summary, "files": files}})


def _is_ours(name: str, ours: set[str]) -> bool:
    """Nor need the work of a write be kept, or the lock file of a spreadsheet program."""
    parts = name.split("/")
    is_lock = parts[-1].startswith(("~$", ".~lock."))
    return name in ours or parts[-1] in REMADE or is_lock or any(map(is_work, parts))


def _carry_over(target: Path, staged: Path, names: list[str]) -> None:
    for inner, folders, files in os.walk(target):
        if not folders and not files and not any(map(is_work, Path(inner).relative_to(target).parts)):
            (staged / Path(inner).relative_to(target)).mkdir(parents=True, exist_ok=True)
    for name in names:
        if os.path.lexists(staged / name):
            raise InputError(
                f"{target / name}: it is no part of the older result, and the new one would overwrite it; "
                "move it, or choose another folder"
            )
        (staged / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(target / name, staged / name, follow_symlinks=False)
        except (OSError, NotImplementedError):
            shutil.copy2(target / name, staged / name, follow_symlinks=False)
            with suppress(
                PermissionError, FileNotFoundError
            ):  # It is read-only, or a link that leads nowhere.
                sync(staged / name)

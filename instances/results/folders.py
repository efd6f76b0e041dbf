"""Writes a folder, zip file or workbook whole or not at all, and replaces nothing but an older result."""

import json
import os
import shutil
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ...domain import InputError
from ..tables.documents import document_sheet, document_text, read_document
from ..tables.sources import Source, open_source
from ..tables.table import csv_text

StrPath = str | os.PathLike[str]
Files = Mapping[str, Mapping[str, Any] | str | bytes]
"""By path in the folder: a sheet for `.csv`, nested values for `.json` and `.toml`, or the content itself."""

SUMMARY = "summary.json"
_KINDS = ("plan", "reschedule", "rebalance", "select", "fleet", "sweep")
_BARE_PLAN = {"compositions.csv", "inventory.csv"}
_REMADE = ("report.html", ".DS_Store", "Thumbs.db")
_PACKED = (".xlsx", ".zip")


def check_destination(path: StrPath) -> None:
    """Raise an InputError unless a result can be saved here. It is quick, so ask before solving."""
    _older_files(Path(path), replace=True)


def check_new(path: StrPath) -> None:
    """Raise an InputError unless nothing is here yet but, at most, an empty folder."""
    _older_files(Path(path), replace=False)


def is_packed(path: StrPath) -> bool:
    """Whether what is saved here becomes one file, a workbook or zip file, and not a folder."""
    return Path(path).suffix.lower() in _PACKED and not os.path.isdir(path)


def save_files(path: StrPath, files: Files, *, replace: bool = True) -> Path:
    """Save as a folder, or by the path's ending as a workbook or zip file.

    A result has `summary.json` with `format` and `kind`, and may `replace` an older one.
    """
    path = Path(path)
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
            from ..tables.workbooks import write_workbook

            sheets = {
                _title(name): content if name.endswith(".csv") else document_sheet(content)
                for name, content in files.items()
                if isinstance(content, Mapping)
            }
            write_workbook(staged, sheets)
    return path


def write_files(folder: Path, files: Files) -> None:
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
    staged = _beside(target, "new")
    with _writing(path):
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield staged
            staged.replace(target)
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
        in_place = _must_stay(target)
        staged = _beside(target / target.name if in_place else target, "new")
        staged.mkdir(parents=True)
        try:
            yield staged
            _list_files(staged)
            ours = _older_files(Path(path), replace=replace)
            foreign = [name for name in _files_in(target) if not _is_ours(name, ours)]
            _carry_over(target, staged, [name for name in foreign if not name.startswith(staged.name)])
            _swap(target, staged, in_place)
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


def _beside(path: Path, purpose: str) -> Path:
    return path.with_name(f".{path.name[:40]}.{os.urandom(4).hex()}.recouple-{purpose}")


def _must_stay(folder: Path) -> bool:
    """A mounted volume cannot be renamed, and a shell would be left behind in a renamed working folder."""
    return folder.is_dir() and (
        os.path.ismount(folder) or folder == Path.cwd() or not os.access(folder.parent, os.W_OK)
    )


def _swap(target: Path, staged: Path, in_place: bool) -> None:
    old = staged.with_suffix(".recouple-old")
    if in_place:
        # The summary leaves first and arrives last, so a mix of two results never passes for one.
        leaving = sorted(set(os.listdir(target)) - {staged.name}, key=lambda name: name != SUMMARY)
        arriving = sorted(os.listdir(staged), key=lambda name: name == SUMMARY)
        steps = [(target / name, old / name) for name in leaving]
        steps += [(staged / name, target / name) for name in arriving]
        old.mkdir()
    elif target.exists():
        shutil.copymode(target, staged)
        steps = [(target, old), (staged, target)]
    else:
        steps = [(staged, target)]
    begun: list[tuple[Path, Path]] = []
    try:
        for here, there in steps:
            begun.append((here, there))
            here.rename(there)
    except BaseException:
        for here, there in reversed(begun):
            if not os.path.lexists(here):
                there.rename(here)
        with suppress(OSError):
            old.rmdir()
        raise
    shutil.rmtree(old, ignore_errors=True)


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
    return name in ours or name.rpartition("/")[2] in _REMADE


def _carry_over(target: Path, staged: Path, names: list[str]) -> None:
    for inner, folders, files in os.walk(target):
        if not folders and not files and not Path(inner).is_relative_to(staged):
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


def _older_files(path: Path, *, replace: bool) -> set[str]:
    """The files of the result that is here now. Raises if something else is here, or nothing can be."""
    with _writing(path):
        if path.is_symlink() and not os.path.exists(path):
            raise InputError(f"{path}: it is a link that leads nowhere; remove it, or choose another place")
        existing = next(place for place in (path, *path.absolute().parents) if place.exists())
        if existing != path and not existing.is_dir():
            raise InputError(f"{path}: {existing} is a file, so nothing can be saved inside it")
        if not os.access(existing, os.W_OK):
            raise InputError(f"{path}: there is no permission to write to {existing}")
        if existing != path or (path.is_dir() and all(map(_is_litter, os.listdir(path)))):
            return set()
        if not replace:
            raise InputError(f"{path}: it already exists; choose a new name or an empty folder")
        ours = _result_files(path) if path.is_dir() or is_packed(path) else None
    if ours is None:
        raise InputError(
            f"{path}: it exists and is not a result, so it is not replaced; choose another place"
        )
    return ours


def _is_litter(name: str) -> bool:
    return name in _REMADE[1:] or name.endswith(".recouple-new")


def _result_files(path: Path) -> set[str] | None:
    try:
        source = open_source(path)
    except InputError:
        return None
    if not source.has(SUMMARY):
        names = {name for name in os.listdir(path) if not _is_litter(name)} if path.is_dir() else None
        return names if names == _BARE_PLAN else None
    try:
        summary = read_document(source, SUMMARY)
    except InputError as error:
        raise InputError(*(f"{problem}; so {path} is not replaced" for problem in error.problems)) from None
    if "format" not in summary or summary.get("kind") not in _KINDS:
        return None
    listed = summary.get("files")
    ours = {SUMMARY, *map(str, listed)} if isinstance(listed, list) else {SUMMARY, *_BARE_PLAN}
    sheets = {name.rpartition(".")[0] for name in ours}
    if not path.is_dir() and (added := set(_contents(source)) - ours - sheets):
        raise InputError(f"{path}: {min(added)!r} was added to this result, so it is not replaced")
    return ours


def _contents(source: Source) -> Iterator[str]:
    """The paths in a zip file, or the sheets in a workbook."""
    for name, entry in source.entries.items():
        if isinstance(entry, Source):
            yield from (name + inner for inner in _contents(entry))
        else:
            yield name

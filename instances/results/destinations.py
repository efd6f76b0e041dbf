"""Where a result may go: not over anything but an older result, and not where it would be read as input."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from ...domain import InputError, Plan
from ...domain.result_tables import plan_sheets
from ..schema import INSTANCE
from ..swapping import is_work
from ..tables.documents import read_document
from ..tables.file_names import meant_file
from ..tables.sources import Source, open_source
from ..tables.spellings import keyword

StrPath = str | os.PathLike[str]

SUMMARY = "summary.json"
_KINDS = ("plan", "reschedule", "rebalance", "select", "fleet", "sweep")
_BARE_PLAN = {"compositions.csv", "inventory.csv"}
REMADE = ("report.html", ".DS_Store", "Thumbs.db")
_PACKED = (".xlsx", ".zip")


def is_packed(path: StrPath) -> bool:
    """Whether what is saved here becomes one file, a workbook or zip file, and not a folder."""
    return Path(path).suffix.lower() in _PACKED and not os.path.isdir(path)


def check_not_input(path: Path, tables: Iterable[str] = ()) -> None:
    """Raise an InputError if the folder around it is an instance or a plan that would read it.

    `tables` are the file names of another kind of input.
    """
    place = Path(os.path.realpath(path))
    for inner in place, *place.parents[:2]:
        if keyword(inner.name) == "layouts" and _has(inner.parent, "unit_types.csv"):
            raise InputError(f"{path}: {inner.parent} would read it as a layout; choose another place")
    if _has(place.parent, "unit_types.csv"):
        names = [*(schema.file for schema in INSTANCE.values()), "settings.toml", "layouts/", *tables]
    elif _has(place.parent, "compositions.csv"):
        names = [f"{name}.csv" for name in plan_sheets(Plan(compositions={}, opening_stock={}))]
        names += ["day_plan/", "previous/"]
    else:
        return
    # A folder that is named like a file would stand in that file's way.
    is_folder = not is_packed(path) and not place.suffix
    if meant := meant_file(place.name, names, is_folder=is_folder):
        raise InputError(f"{path}: {place.parent} would read it as its {meant}; choose another name")


def _has(folder: Path, name: str) -> bool:
    try:
        return folder.is_dir() and open_source(folder).has(name)
    except InputError:
        return False


def older_files(path: Path, *, replace: bool) -> set[str]:
    """The files of the result that is here now. Raises if something else is here, or nothing can be."""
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
    return name in REMADE[1:] or is_work(name)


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

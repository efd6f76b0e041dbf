"""Finds the files that were meant to be read, but whose names would leave them out without a word."""

import os
import re
from collections.abc import Collection, Iterable
from difflib import get_close_matches

from ..validation.problems import Problems
from .sources import SPREADSHEET_ENDINGS, File, Source, Worksheet
from .spellings import keyword

_TABLE_ENDINGS = (".csv", ".tsv", *SPREADSHEET_ENDINGS)
_DATA_ENDINGS = ("", ".txt", ".toml", ".json", ".yaml", ".ini", *_TABLE_ENDINGS)
_VERSION = re.compile(r"(?<![a-z])(copy_of|copy|kopie|new|final|edited|updated|v(?=\d))(?![a-z])|[\W\d_]")
"""What people and file managers add to a name, as in `Drivers 2026 (1)`."""


def meant_file(written: str, expected: Iterable[str], *, is_folder: bool = False) -> str | None:
    """The expected name that this one is a slip for, or a version of. A folder's ends in a slash."""
    stem, ending = os.path.splitext(written.rstrip("/").lower())
    if ending not in _DATA_ENDINGS:
        return None
    by_letters = {_letters(name): name for name in expected if name.endswith("/") == is_folder}
    matches = get_close_matches(_letters(stem), by_letters, 1, 0.88)
    return by_letters[matches[0]] if matches else None


def _letters(name: str) -> str:
    return _VERSION.sub("", keyword(re.sub(r"\.(csv|toml|json)$", "", name)))


def check_file_names(source: Source, expected: Collection[str], problems: Problems, *, of: str = "") -> None:
    """Refuse a near name for a file that is absent. With `of`, as in "an instance", note other tables too."""
    found = {name: source.folder(name[:-1]) if name.endswith("/") else source.find(name) for name in expected}
    absent = [name for name, entry in found.items() if entry is None]
    for written, entry in source.entries.items():
        if any(entry is used for used in found.values()):
            continue
        if meant := meant_file(written, absent, is_folder=isinstance(entry, Source)):
            problems.add(entry.place, f"it is not read under this name; save it as {meant}, or move it away")
        elif of and (isinstance(entry, Worksheet) or written.lower().endswith(_TABLE_ENDINGS)):
            problems.note(entry.place, f"it is no table of {of}, so it is ignored")
        elif isinstance(entry, File) and (meant := meant_file(written.partition(".")[0], absent)):
            problems.note(entry.place, f"it is ignored; to have it read, save it as {meant}")

"""A folder, a zip file or a workbook, seen alike: as tables and documents with names."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ...domain import InputError
from ..swapping import is_work, restore, restore_within
from .archives import open_archive, unpack
from .limits import MAX_BYTES
from .spellings import keyword
from .text_files import Grid, decode, split_rows

if TYPE_CHECKING:
    from .workbooks import Book

WORKBOOK_ENDINGS = (".xlsx", ".xlsm")
SPREADSHEET_ENDINGS = (*WORKBOOK_ENDINGS, ".xls", ".xlsb", ".ods", ".numbers")
"""Those that cannot be read are still found, to be refused with the cause."""
_TABLE_ENDINGS = (".csv", ".tsv", ".csv.csv", ".csv.txt", ".csv.xlsx", ".txt", *SPREADSHEET_ENDINGS)
_DATA = (".csv", ".tsv", ".json", *WORKBOOK_ENDINGS)


class File(NamedTuple):
    place: str
    read: Callable[[], bytes]


class Worksheet(NamedTuple):
    place: str
    book: "Book"
    title: str


class Source:
    """Names are those of files in a folder, such as `trips.csv`. Their letter case does not count."""

    def __init__(self, place: str, entries: Callable[[], Mapping[str, "File | Worksheet | Source"]]) -> None:
        self.place = place
        self._list = entries
        self._entries: Mapping[str, File | Worksheet | Source] | None = None

    @property
    def entries(self) -> Mapping[str, "File | Worksheet | Source"]:
        if self._entries is None:
            self._entries = self._list()
        return self._entries

    def find(self, name: str) -> File | Worksheet | None:
        """The one file or sheet that stands for this name. Two of them are an InputError."""
        stem, ending = os.path.splitext(keyword(name))
        files = {
            stem + other for other in (_TABLE_ENDINGS if ending == ".csv" else (ending, f"{ending}.txt"))
        }
        found = [
            entry
            for written, entry in self.entries.items()
            if (isinstance(entry, File) and keyword(written) in files)
            or (isinstance(entry, Worksheet) and keyword(written) == stem)
        ]
        if len(found) > 1:
            raise InputError(f"{found[0].place} and {found[1].place} are both {name}; keep one")
        return found[0] if found else None

    def has(self, name: str) -> bool:
        return self.find(name) is not None

    def place_of(self, name: str) -> str:
        entry = self.find(name)
        return entry.place if entry else f"{self.place}/{name}"

    def folders(self) -> dict[str, "Source"]:
        return {name.rstrip("/"): entry for name, entry in self.entries.items() if isinstance(entry, Source)}

    def folder(self, name: str) -> "Source | None":
        found = [inner for written, inner in self.folders().items() if keyword(written) == name]
        if len(found) > 1:
            raise InputError(f"{found[0].place} and {found[1].place} are both {name}/; keep one")
        return found[0] if found else None

    def grid(self, name: str, header: Collection[str], note: Callable[[str, str], None]) -> Grid:
        entry = self.find(name)
        if entry is None:
            raise InputError(f"{self.place}: {name} is missing")
        if isinstance(entry, Worksheet):
            return entry.book.grid(entry.title, entry.place)
        if entry.place.lower().endswith(SPREADSHEET_ENDINGS):
            book = _book(entry.read(), entry.place)
            named = [title for title in book.titles if keyword(title) == name.removesuffix(".csv")]
            if len(titles := named or book.titles) != 1:
                raise InputError(
                    f"{entry.place}: it has several sheets; name one {name.removesuffix('.csv')}"
                )
            return book.grid(titles[0], entry.place)
        return split_rows(decode(entry.read(), entry.place, note), entry.place, header)


def open_source(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> Source:
    """Open a folder, zip file or workbook. A folder that a killed write has set aside is put back first."""
    path = Path(path)
    restore(path)
    if os.path.isdir(path):
        return _folder(path)
    data = read_bytes(path)
    archive = open_archive(data, str(path), max_bytes)
    if "[Content_Types].xml" in archive.namelist():
        return _workbook(data, str(path))
    files: dict[tuple[str, ...], File | Worksheet] = {}
    for member in archive.infolist():
        name = member.filename.replace("\\", "/")
        parts = tuple(part for part in name.split("/") if part != ".")
        if parts and not name.endswith("/") and all(map(_is_visible, parts, ("", *parts))):
            if parts in files:
                raise InputError(f"{path}: it holds {name!r} twice")
            files[parts] = File(f"{path}/{name}", partial(unpack, archive, member, str(path)))
    source = _tree(str(path), files)
    # Zipping a folder puts that folder around everything.
    while len(source.folders()) == 1 and not any(name.lower().endswith(_DATA) for name in source.entries):
        (source,) = source.folders().values()
    return source


def single_file(path: str | os.PathLike[str], name: str) -> Source:
    """One file of any name, as a source that has it under `name`."""
    return Source(str(Path(path).parent), lambda: {name: File(str(path), partial(read_bytes, Path(path)))})


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            data = b"" if size > limit else file.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file or folder") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: it cannot be read ({getattr(error, 'strerror', error)})") from None
    if max(size, len(data)) > limit:
        raise InputError(f"{path}: it is larger than {limit >> 20} MB, which is the limit")
    return data


def _is_visible(name: str, folder: str) -> bool:
    # A station's code, which names its layout, may begin with a dot.
    if keyword(folder) == "layouts" and name.startswith(".") and not name.startswith("._"):
        return not is_work(name)
    return bool(name) and not name.startswith((".", "~$")) and name != "__MACOSX"


def _folder(path: Path) -> Source:
    def entries() -> dict[str, File | Source]:
        restore_within(path)
        try:
            return {
                inner.name: _folder(inner) if inner.is_dir() else File(str(inner), partial(read_bytes, inner))
                for inner in sorted(path.iterdir())
                if _is_visible(inner.name, path.name)
            }
        except OSError as error:
            raise InputError(f"{path}: it cannot be read ({error.strerror})") from None

    return Source(str(path), entries)


def _tree(place: str, files: Mapping[tuple[str, ...], File | Worksheet]) -> Source:
    def entries() -> dict[str, File | Worksheet | Source]:
        inner: dict[str, dict[tuple[str, ...], File | Worksheet]] = {}
        for parts, file in files.items():
            if parts[1:]:
                inner.setdefault(parts[0], {})[parts[1:]] = file
        own = {parts[0]: file for parts, file in files.items() if not parts[1:]}
        return own | {f"{name}/": _tree(f"{place}/{name}", below) for name, below in sorted(inner.items())}

    return Source(place, entries)


def _book(data: bytes, place: str) -> "Book":
    from .workbooks import Book

    return Book(data, place)


def _workbook(data: bytes, place: str) -> Source:
    book = _book(data, place)
    sheets: dict[tuple[str, ...], File | Worksheet] = {}
    for title in book.titles:
        sheet = Worksheet(f"{place}, sheet {title}", book, title)
        if (other := sheets.setdefault(_sheet_path(title), sheet)) is not sheet:
            raise InputError(f"{other.place} and sheet {title} are the same table; keep one")
    return _tree(place, sheets)


def _sheet_path(title: str) -> tuple[str, ...]:
    """A sheet's name cannot hold a slash, so a dot, or the like, stands between folder and table."""
    title = re.sub(r"\.(csv|toml|json)$", "", title.strip(), flags=re.I)
    for pattern in r"layouts?[ ._-](.+)[ ._-](nodes|edges|routes)", r"(.+)[ ._-](nodes|edges)":
        if layout := re.fullmatch(pattern, title, re.I):
            return "layouts", layout[1].strip(), layout[2]
    if plan := re.fullmatch(r"plan[ _-]+(.+)", title, re.I):
        return "plan", *plan[1].split(".")
    return tuple(title.split("."))

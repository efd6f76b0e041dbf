"""Streams the tables of a GTFS feed, from a zip or a folder.

A national stop_times.txt has tens of millions of rows, nearly all for buses or other days, so no table
is held whole. Nothing is unpacked to disk.
"""

import codecs
import csv
import io
import lzma
import math
import re
import zipfile
import zlib
from collections.abc import Container, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import IO

from ....domain import InputError
from ..notes import Notes, some

MAX_FILE_BYTES = 16 * 2**30
MAX_LINE_CHARACTERS = 100_000
MAX_KEPT_ROWS = 2_000_000
# Some national feeds list every date of every service, and those rows take little room.
MAX_KEPT_DATES = 30_000_000
# A shape's points take as little.
MAX_KEPT_POINTS = 30_000_000
# Real tables pack about 5 to 30 times.
MAX_PACKING = 200
_ANY_PACKING_BYTES = 20 * 2**20

_REQUIRED = ("stops.txt", "routes.txt", "trips.txt", "stop_times.txt")
_WITH_POINT = re.compile(r"\d+\.0")
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeError)


class FeedRow:
    """A row's trimmed cells by column; one that the table lacks is empty."""

    __slots__ = ("_cells", "_columns", "_file", "_has_decimal_commas", "_line")

    def __init__(
        self, file: str, line: int, columns: dict[str, int], cells: list[str], delimiter: str
    ) -> None:
        self._file, self._line, self._columns, self._cells = file, line, columns, cells
        self._has_decimal_commas = delimiter == ";"

    def __getitem__(self, column: str) -> str:
        at = self._columns.get(column, len(self._cells))
        return self._cells[at].strip() if at < len(self._cells) else ""

    def name(self, column: str) -> str:
        """A feed that went through pandas has 5.0 for 5 in any column with empty cells."""
        text = self[column]
        return text[:-2] if text.endswith(".0") and _WITH_POINT.fullmatch(text) else text

    def error(self, column: str, cause: str) -> InputError:
        return InputError(f"{self._file}, line {self._line}: {column} is {self[column][:80]!r}, {cause}")

    def number(self, column: str) -> float | None:
        if (text := self[column]).lower() in ("", "nan", "null"):
            return None
        try:
            if math.isfinite(number := float(text.replace(",", ".") if self._has_decimal_commas else text)):
                return number
        except ValueError:
            pass
        raise self.error(column, "which is not a number such as 12.5")

    def whole(self, column: str) -> int:
        number = self.number(column)
        if number is None or number < 0 or not number.is_integer():
            raise self.error(column, "but it must be a whole number from 0 up")
        return int(number)


class Feed:
    """The tables of one feed. Get it from `open_feed`."""

    def __init__(self, path: Path, archive: zipfile.ZipFile | None, notes: Notes) -> None:
        self.path, self._archive, self._notes = path, archive, notes
        if archive:
            names = archive.namelist()
        else:
            found = chain(path.glob("*"), path.glob("*/*"), path.glob("*/*/*"))
            names = [file.relative_to(path).as_posix() for file in found if file.is_file()]
        self._members = _one_feed(path, names)

    def has(self, file: str) -> bool:
        return file in self._members

    def rows(
        self, file: str, required: Sequence[str], only: Container[str] | None = None
    ) -> Iterator[FeedRow]:
        """The rows of a table, or none if it is absent. `only` picks them by the first required column."""
        if file not in self._members:
            return
        most_rows = {"calendar_dates.txt": MAX_KEPT_DATES, "shapes.txt": MAX_KEPT_POINTS}.get(
            file, MAX_KEPT_ROWS
        )
        label = f"{self.path.name}/{self._members[file]}"
        try:
            with self._open(self._members[file], label) as stream:
                yield from _parse(label, self._lines(stream, label), required, only, most_rows)
        except _DAMAGE as failure:
            raise InputError(f"{label} is damaged, and cannot be read: {failure}") from None

    def _open(self, member: str, label: str) -> IO[bytes]:
        if self._archive is None:
            return (self.path / member).open("rb")
        # zipfile stops at the size that an entry declares, so that size can be trusted.
        entry = self._archive.getinfo(member)
        if entry.file_size > min(MAX_FILE_BYTES, max(_ANY_PACKING_BYTES, MAX_PACKING * entry.compress_size)):
            raise InputError(
                f"{label} unpacks from {entry.compress_size:,} to {entry.file_size:,} bytes; the limit is "
                f"{MAX_PACKING} times its packed size and {MAX_FILE_BYTES // 2**30} GiB. "
                "If you trust the feed, unpack it and import the folder"
            )
        if entry.flag_bits & 1:
            raise InputError(f"{label} needs a password; unpack the feed and import the folder")
        return self._archive.open(entry)

    def _lines(self, stream: IO[bytes], label: str) -> Iterator[str]:
        head = stream.read(4)
        stream.seek(0)
        encoding = "utf-8-sig"
        if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        text = io.TextIOWrapper(stream, encoding=encoding, errors="surrogateescape", newline="")
        while line := text.readline(MAX_LINE_CHARACTERS):
            if len(line) == MAX_LINE_CHARACTERS or "\0" in line:
                raise InputError(
                    f"{label} is not a GTFS table: it has a zero byte, or a line of more than "
                    f"{MAX_LINE_CHARACTERS:,} characters; save it as CSV in UTF-8"
                )
            if not line.isascii():
                try:
                    line.encode()
                except UnicodeEncodeError:
                    self._notes.add("Text that is not UTF-8 was read as Windows-1252, in", label)
                    line = line.encode(errors="surrogateescape").decode("cp1252", errors="replace")
            yield line


@contextmanager
def open_feed(path: Path, notes: Notes) -> Iterator[Feed]:
    """Open a zip file or a folder. Remarks on its text go to `notes`."""
    if path.is_dir():
        yield Feed(path, None, notes)
        return
    if not path.exists():
        raise InputError(f"{path}: there is no such file or folder")
    try:
        archive = zipfile.ZipFile(path)
    except _DAMAGE:
        raise InputError(f"{path} is not a whole zip file; a GTFS feed is a zip or a folder") from None
    with archive:
        yield Feed(path, archive, notes)


def _one_feed(path: Path, names: list[str]) -> dict[str, str]:
    """The members of the folder that holds the feed, by their plain names."""
    folders: dict[str, dict[str, str]] = {}
    for name in sorted(names):
        folder, _, file = name.replace("\\", "/").rpartition("/")
        if "__MACOSX" not in folder.split("/"):
            folders.setdefault(folder, {})[file.lower().replace(".csv", ".txt")] = name
    feeds = [folder for folder, files in folders.items() if "stop_times.txt" in files]
    if len(feeds) > 1 and "" not in feeds:
        raise InputError(f"{path} holds several feeds, in {some(feeds)}; import one of those folders")
    files = folders.get(feeds[0] if feeds else "", {})
    missing = [file for file in _REQUIRED if file not in files]
    if "calendar.txt" not in files and "calendar_dates.txt" not in files:
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        inner = [name for name in names if name.lower().endswith(".zip")]
        hint = f". Unpack it, and import one of the zips inside: {some(inner)}" if inner else ""
        raise InputError(f"{path} is not a GTFS feed: it has no {', no '.join(missing)}{hint}")
    return files


def _parse(
    label: str, lines: Iterator[str], required: Sequence[str], only: Container[str] | None, most_rows: int
) -> Iterator[FeedRow]:
    skipped = 0
    for first in lines:
        if first.strip(" ,;\t\r\n") not in ("", "sep="):
            break
        skipped += 1
    else:
        return
    first = first.lstrip("\ufeff")
    delimiter = max(",;\t", key=first.count)
    reader = csv.reader(chain([first], lines), delimiter=delimiter, skipinitialspace=True)
    try:
        header = [name.strip().lower().replace(" ", "_") for name in next(reader)]
        columns = {name: at for at, name in enumerate(header)}
        if missing := [name for name in required if name not in columns]:
            # Exporters leave stubs of the tables that a feed does not use.
            if required[0] in columns and not any("".join(cells).strip() for cells in reader):
                return
            raise InputError(
                f"{label} has no column {some(missing)}; its first line is {first.strip()[:200]!r}"
            )
        key, kept, line = columns[required[0]], 0, reader.line_num
        for cells in reader:
            if reader.line_num > line + 1 and any(cell.count(delimiter) >= len(header) - 1 for cell in cells):
                raise InputError(f"{label}, line {line + 1 + skipped}: a quotation mark is never closed")
            line = reader.line_num
            if only is not None and (key >= len(cells) or cells[key].strip() not in only):
                continue
            if (kept := kept + 1) > most_rows:
                raise InputError(f"{label} has more than {most_rows:,} rows to import, which is the limit")
            if len(cells) > len(header) and "".join(cells[len(header) :]).strip():
                raise InputError(
                    f"{label}, line {line + skipped}: it has {len(cells)} cells under {len(header)} columns; "
                    f"put quotation marks around a value that holds {delimiter!r}"
                )
            if "".join(cells).strip():
                yield FeedRow(label, line + skipped, columns, cells, delimiter)
    except csv.Error as failure:
        raise InputError(f"{label}, line {reader.line_num + skipped}: {failure}") from None

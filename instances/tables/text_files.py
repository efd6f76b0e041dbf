"""Turns the bytes of a text file into text, and delimited text into rows."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from ...domain import InputError
from .limits import MAX_CELLS, MAX_ROWS
from .spellings import keyword

_HEADER_WITHIN_ROWS = 100
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
_UTF8_LETTER = re.compile(rb"[\xc2-\xc5][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]")

# Read as Windows-1252, another code page gives long runs of accents, or signs in the middle of words.
_NOT_WESTERN = re.compile(r"[^\x00-\x7f\xa0]{4}|[£¥¹³¼¾¯][^\W\d]")


class Grid(NamedTuple):
    """A table's cells as text, with whatever stands above its header."""

    rows: Sequence[Sequence[str]]
    delimiter: str = ""
    """Empty for a workbook's sheet."""
    columns: Sequence[list[str]] = ()
    """Of a plain file: all that is below its header, which is then the only one in `rows`."""
    hides_days: bool = False
    """Whether a time is past 24:00 though nobody typed it so: it is computed, or shown as a clock time."""


class Unreadable(str):
    """A workbook's cell that has no usable value. Its text is the cause."""


def decode(data: bytes, place: str, note: Callable[[str, str], None] | None = None) -> str:
    """The text, with every line ended by a line feed."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{place}: it is a workbook or a zip file, not text; save it as CSV UTF-8")
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeDecodeError:
            if encoding or _UTF8_LETTER.search(data):
                raise
            text = data.decode("cp1252")
            if odd := _NOT_WESTERN.search(text):
                raise InputError(
                    f"{place}, line {text.count(chr(10), 0, odd.start()) + 1}: it is neither UTF-8 nor "
                    f"Windows-1252, in which it would read {odd[0]!r}; save it as UTF-8"
                ) from None
            if note:
                note(place, "it is not UTF-8, so it was read as Windows-1252")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{place}, line {line}: byte {error.object[error.start]:#04x} does not fit the encoding of the "
            "rest of the file; save it as UTF-8"
        ) from None
    if "\0" in text:
        raise InputError(f"{place}: it is not a text file; save it as UTF-8")
    if "\r" in text:
        text = re.sub(r"\r+\n|\r", "\n", text)
    return text.rstrip("\x1a")


def find_header(rows: Sequence[Sequence[str]], names: Collection[str]) -> tuple[int, int]:
    """How many of the names the likeliest header has, and which row that is."""
    best = 0, 0
    for at, row in enumerate(rows[:_HEADER_WITHIN_ROWS]):
        count = len({keyword(cell) for cell in row}.intersection(names))
        if count > best[0]:
            best = count, at
        if count > 2:
            break
    return best


def split_rows(text: str, place: str, names: Collection[str]) -> Grid:
    """The delimiter is the one under which a header with most of these names appears."""
    if text.count("\n") > MAX_ROWS + 1:
        raise InputError(f"{place}: it has more than {MAX_ROWS:,} rows, which is the limit")
    top = text[:100_000].split("\n", _HEADER_WITHIN_ROWS)[:_HEADER_WITHIN_ROWS]
    headers: dict[str, tuple[int, int, int]] = {}
    for mark in ",;\t|":
        if mark == "," or any(mark in line for line in top):
            rows = [next(csv.reader([line], delimiter=mark, skipinitialspace=True), []) for line in top]
            count, at = find_header(rows, names)
            headers[mark] = count, len(rows[at]), at
    delimiter = max(headers, key=lambda mark: headers[mark][:2])
    if text.count(delimiter) > MAX_CELLS:
        raise InputError(f"{place}: it has more than {MAX_CELLS:,} cells, which is the limit")
    if headers[delimiter][2] == 0 and (plain := _plain(text, delimiter, headers[delimiter][1])):
        return plain
    try:
        return Grid(_rows(text, delimiter, place), delimiter)
    except InputError:
        unpadded = re.sub(rf'" +(?=[{delimiter}\n]|\Z)', '"', text)
        return Grid(_rows(unpadded, delimiter, place), delimiter)


def _plain(text: str, delimiter: str, width: int) -> Grid | None:
    """With no quotation marks and rows of one width, splitting is three times quicker than parsing."""
    if '"' in text or not width:
        return None
    text = text.rstrip("\n") + "\n"
    cells, step, count = (
        text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter),
        width + 1,
        text.count("\n"),
    )
    if len(cells) != count * step + 1 or set(cells[width::step]) != {"\n"}:
        return None
    return Grid([cells[:width]], delimiter, [cells[step + at : -1 : step] for at in range(width)])


def _rows(text: str, delimiter: str, place: str) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = []
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        # The garbage collector soon stops tracking a tuple of text, but would visit a list again and again.
        rows.extend(map(tuple, reader))
    except csv.Error as error:
        raise InputError(
            f"{place}, row {len(rows) + 1}: a quotation mark is not closed where its cell ends, "
            f"or a cell is too long ({error})"
        ) from None
    return rows

"""Everything that the command line prints. Results go to standard output, the rest to standard error.

Text is printed as it is: nothing is read as markup, and control characters are shown as escapes.
A reader that has closed its pipe stops the printing, not the command.
"""

import errno
import json
import os
import re
import shlex
import shutil
import sys
import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, TextIO

import typer

_CONTROL = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")
_PLAIN_ON_WINDOWS = re.compile(r"[\w./\\:+-]+")
_CLOSED_PIPE = (errno.EPIPE, errno.EINVAL)  # Windows reports the second.


def clean(text: object) -> str:
    """One line that cannot drive the terminal."""
    return _CONTROL.sub(lambda match: match[0].encode("unicode_escape").decode(), str(text))


def say(text: str = "") -> None:
    _write(sys.stdout, _lines(text))


def heading(text: str) -> None:
    _write(sys.stdout, "\n" + _styled(sys.stdout, clean(text), bold=True))


def note(text: str) -> None:
    _write(sys.stderr, _lines(text))


def error(text: str) -> None:
    _write(sys.stderr, f"{_styled(sys.stderr, 'error:', fg='red', bold=True)} {_lines(text)}")


def print_json(value: Any) -> None:
    _write(sys.stdout, json.dumps(value, indent=2))


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], *, right: Sequence[int] = (), wrap: bool = False
) -> None:
    """Aligned columns, less those with nothing in them.

    `right` numbers the columns to align right. With `wrap`, the last one is folded to fit a terminal.
    """
    cells = [["" if cell is None else clean(cell) for cell in row] for row in rows]
    if not cells:
        return
    kept = [column for column in range(len(cells[0])) if any(row[column] for row in cells)]
    cells = [[clean(name) for name in header], *cells] if header else cells
    widths = {column: max(_width(row[column]) for row in cells) for column in kept}

    def padded(cell: str, column: int) -> str:
        padding = " " * (widths[column] - _width(cell))
        return padding + cell if column in right else cell + padding

    lines = [("  " + "  ".join(padded(row[column], column) for column in kept)).rstrip() for row in cells]
    if wrap and sys.stdout and sys.stdout.isatty():
        indent = 2 + sum(widths[column] + 2 for column in kept[:-1])
        lines = [_folded(line, len(row[-1]), indent) for line, row in zip(lines, cells, strict=True)]
    if header:
        lines[0] = _styled(sys.stdout, lines[0], dim=True)
    _write(sys.stdout, "\n".join(lines))


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def command_line(words: Iterable[str]) -> str:
    """A line to paste into this system's shell."""
    if sys.platform != "win32":
        return shlex.join(words)
    return " ".join(word if _PLAIN_ON_WINDOWS.fullmatch(word) else _double_quoted(word) for word in words)


def _double_quoted(word: str) -> str:
    """cmd would pass single quotes on. Backslashes count as escapes only in front of a double quote."""
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'


def flush() -> None:
    for stream in sys.stdout, sys.stderr:
        _write(stream, "", end="")


def _lines(text: str) -> str:
    return "\n".join(clean(line) for line in text.split("\n"))


def _folded(line: str, last_length: int, indent: int) -> str:
    room, start = shutil.get_terminal_size().columns - indent, len(line) - last_length
    if room < 25 or last_length <= room:
        return line
    return line[:start] + ("\n" + " " * indent).join(
        textwrap.wrap(line[start:], room, break_on_hyphens=False)
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _styled(stream: TextIO | None, text: str, **style: Any) -> str:
    is_plain = (
        not (stream and stream.isatty()) or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb"
    )
    return text if is_plain else typer.style(text, **style)


def _write(stream: TextIO | None, text: str, end: str = "\n") -> None:
    if stream is None:
        return
    try:
        stream.write(text + end)
        stream.flush()
    except OSError as failure:
        # What is left in the buffer would fail again when the interpreter exits.
        with open(os.devnull, "w") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        if failure.errno not in _CLOSED_PIPE and stream is not sys.stderr:
            raise OSError(failure.errno, failure.strerror, "standard output") from failure

"""Follows a page of the manual as a reader would, in the current folder.

A block under a line that holds only a file's name is saved as that file. A `sh` block is run, and a `text`
block after it must be part of what it printed, with `...` for what is left out. A `py` block is run too.
"""

import contextlib
import io
import re
import shlex
from pathlib import Path

from recouple.frontends.cli import run

DOCS = Path(__file__).resolve().parents[2] / "docs"
_BLOCK = re.compile(r"^(?:`([^`\n]+)`\n\n)?```(\w+)\n(.*?)^```$", re.MULTILINE | re.DOTALL)


def follow(page):
    """Returns how many excerpts of the output were compared."""
    printed, compared = "", 0
    for name, language, text in _BLOCK.findall(page.read_text(encoding="utf-8")):
        if name:
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            Path(name).write_text(text, encoding="utf-8")
        elif language == "sh":
            printed = "".join(map(_output, text.splitlines()))
        elif language == "text":
            pattern = ".*".join(map(re.escape, text.split("...\n")))
            assert re.search(pattern, printed, re.DOTALL), f"{page.name} shows\n{text}\nbut got\n{printed}"
            compared += 1
        elif language == "py":
            exec(compile(text, str(page), "exec"), {})
    return compared


def _output(command):
    program, *arguments = shlex.split(command)
    assert program == "recouple", command
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = run(arguments)
    assert status == 0, command
    return printed.getvalue()

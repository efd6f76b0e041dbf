"""What a command says once it has written its files."""

import textwrap
from collections.abc import Iterable
from pathlib import Path

from . import console


def say_written(out: Path, counts: dict[str, int]) -> None:
    console.say(f"Wrote {out}: {', '.join(console.count(number, noun) for noun, number in counts.items())}.")


def say_list(heading: str, items: Iterable[str]) -> None:
    for at, item in enumerate(items):
        if not at:
            console.heading(heading)
        wrapped = textwrap.wrap(console.clean(item), 106, break_on_hyphens=False, break_long_words=False)
        console.say("  - " + "\n    ".join(wrapped))


def say_command(*words: str | Path) -> None:
    """A line to paste into a shell."""
    typed = [f"./{word}" if isinstance(word, Path) and str(word)[0] == "-" else str(word) for word in words]
    console.say("  " + console.clean(console.command_line(["recouple", *typed])))

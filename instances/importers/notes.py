"""What an import tells its user."""

import textwrap
from collections.abc import Iterable


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few names, and how many more there are."""
    names = list(dict.fromkeys(names))
    return ", ".join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


class Notes:
    """One sentence for each kind of thing that was assumed or left out, with its first few cases."""

    def __init__(self) -> None:
        self._cases: dict[str, dict[str, None]] = {}

    def add(self, sentence: str, *cases: str, first: bool = False) -> None:
        if first:
            self._cases = {sentence: {}} | self._cases
        self._cases.setdefault(sentence, {}).update(dict.fromkeys(cases))

    def sentences(self) -> tuple[str, ...]:
        return tuple(
            f"{text}: {some(cases)}." if cases else f"{text}." for text, cases in self._cases.items()
        )


def notes_text(title: str, notes: Iterable[str]) -> str:
    """Notes as a plain text file."""
    return (
        "\n\n".join([title, *(textwrap.fill(f"- {note}", 110, subsequent_indent="  ") for note in notes)])
        + "\n"
    )

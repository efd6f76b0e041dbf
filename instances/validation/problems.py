"""Collects what is wrong with some input, so that all of it can be reported at once."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from ...domain import InputError
from ..tables.limits import MAX_PROBLEMS_OF_A_KIND


class Problems:
    def __init__(self) -> None:
        self.found: list[str] = []
        self.notes: list[str] = []
        """What was assumed or left unread, though it is no error."""

    def add(self, place: str, cause: str) -> None:
        self.found.append(f"{place}: {cause}")

    def add_alike(self, place: str, problems: Iterable[str], count: int) -> None:
        """Add the first few of `count` problems with one cause, which would otherwise bury the rest."""
        self.found += islice(problems, MAX_PROBLEMS_OF_A_KIND)
        if count > MAX_PROBLEMS_OF_A_KIND:
            self.add(place, f"{count - MAX_PROBLEMS_OF_A_KIND:,} more rows have such a problem")

    def note(self, place: str, remark: str) -> None:
        self.notes.append(f"{place}: {remark}")

    @contextmanager
    def collecting(self, place: str = "") -> Iterator[None]:
        """Keep an InputError's problems, with a place in front if they have none, and carry on."""
        try:
            yield
        except InputError as error:
            self.found += [f"{place}: {problem}" if place else problem for problem in error.problems]

    def raise_any(self) -> None:
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


def shown(value: object) -> str:
    """A user's value as messages quote it."""
    text = repr(value)
    return text if len(text) <= 80 else f"{text[:76]}...{text[-1]}"

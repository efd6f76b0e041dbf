"""The few exceptions that recouple raises. Having no plan is a status, not an exception."""

from collections.abc import Iterable

from .names import closest


class InputError(ValueError):
    """Bad input. Each of `problems` names a place and a cause."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems: tuple[str, ...] = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """The solver is missing, is not licensed for the model, or failed."""


class VerificationError(RuntimeError):
    """A plan failed the independent check and was withheld. This is a bug in recouple."""


def nearest(word: str, known: Iterable[str]) -> str:
    """Return "; did you mean 'x'?" for the closest known word, or nothing."""
    match = closest(word, known)
    return "" if match is None else f"; did you mean {match!r}?"

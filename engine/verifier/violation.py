"""What the verifier reports."""

from attrs import frozen


@frozen
class Violation:
    """A broken rule, by its name in docs/reference/verify.md, and where it is broken."""

    rule: str
    message: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.message}"

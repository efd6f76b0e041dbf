"""A request that the service will not carry out."""

import json


class Refusal(Exception):
    """An HTTP status, and one message for each problem."""

    def __init__(self, status: int, *problems: str) -> None:
        super().__init__(*problems)
        self.status, self.problems = status, problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def to_json(self) -> bytes:
        """In ASCII, since a message may quote text that is not valid Unicode."""
        return json.dumps(
            {"status_code": self.status, "detail": str(self), "problems": self.problems}
        ).encode()

"""What goes over a worker's two pipes.

The caller sends a `task`. The worker replies `begun`, then with any number of `item`s, and last with an
`answer` or an `error`. Meanwhile the caller may send `cancel`. A worker ends when its pipe closes.
"""

import pickle
from typing import IO, Any, Literal, NamedTuple


class Message(NamedTuple):
    kind: Literal["task", "cancel", "begun", "item", "answer", "error"]
    value: Any = None

    def outcome(self) -> Any:
        """The value of an answer. That of an error is raised."""
        if self.kind == "error":
            raise self.value
        return self.value


def write_message(pipe: IO[bytes], message: Message) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def read_message(pipe: IO[bytes]) -> Message:
    """Raises EOFError if the other end has gone, in the middle of a message too."""
    try:
        return pickle.load(pipe)
    except (OSError, pickle.UnpicklingError) as error:
        raise EOFError from error

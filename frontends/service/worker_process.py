"""A worker process: takes tasks from standard input, and ends when the server's end of that pipe closes."""

import gc
import json
import os
import sys
import threading
import traceback
from queue import SimpleQueue
from typing import Any, NoReturn

from .refusal import Refusal

_Inbox = SimpleQueue[tuple[dict[str, Any], threading.Event]]


def main() -> NoReturn:
    # Whatever a solver prints must stay out of the messages.
    outbox = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)
    inbox = _Inbox()
    threading.Thread(target=_listen, args=[inbox], daemon=True).start()

    def send(message: dict[str, Any]) -> None:
        try:
            print(json.dumps(message), file=outbox, flush=True)
        except OSError:
            os._exit(0)

    from .tasks import Tasks

    tasks = Tasks(lambda event, body: send({"event": event, "body": body}))
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)
    while True:
        message, tasks.cancel = inbox.get()
        send({"begun": True})
        try:
            reply = {"answer": tasks.do(message["task"], message["arguments"])}
        except Refusal as refusal:
            reply = {"status": refusal.status, "problems": refusal.problems}
        except Exception as error:
            traceback.print_exc()
            reply = {"status": 500, "problems": [f"internal error: {type(error).__name__}; see the log"]}
        send({**reply, "warm": list(tasks.warm), "spent": _has_busy_solver()})
        if message["task"] == "draw":  # Nobody waits now, and a finished solve leaves cycles behind.
            gc.collect()


def _listen(inbox: _Inbox) -> NoReturn:
    cancel = threading.Event()
    try:
        for line in sys.stdin.buffer:
            message = json.loads(line)
            if "cancel" in message:
                cancel.set()
            else:
                cancel = threading.Event()
                inbox.put((message, cancel))
    finally:
        os._exit(0)


def _has_busy_solver() -> bool:
    """A solver that overruns its limit cannot be stopped, so the server replaces the whole process."""
    others = [t for t in threading.enumerate() if not t.daemon and t is not threading.current_thread()]
    for thread in others:
        thread.join(0.3 / len(others))
    return any(thread.is_alive() for thread in others)


if __name__ == "__main__":
    main()

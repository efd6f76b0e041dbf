"""A local worker process: pickled tasks come in on one pipe, and answers go out on another."""

import gc
import os
import pickle
import sys
from queue import SimpleQueue
from threading import Thread
from typing import Any, NoReturn


def serve() -> NoReturn:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # Whatever a solver prints must stay out of the pipe.
    tasks: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # The parent has gone, so nobody waits for the solve under way.

    def send(kind: str, value: Any) -> None:
        answers.write(pickle.dumps((kind, value)))
        answers.flush()

    # A day's many small values live as long as the task, so look for garbage after it instead.
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)
    Thread(target=listen, daemon=True).start()
    while True:
        try:
            work, args, kwargs, streams = pickle.loads(tasks.get())
            answer = work(*args, **kwargs)
            for item in answer if streams else ():
                send("item", item)
            send("answer", None if streams else answer)
            if streams:
                gc.collect()
        except Exception as error:
            send("error", _portable(error))


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")

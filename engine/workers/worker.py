"""The program of a worker process: it does one task at a time."""

import gc
import os
import pickle
import signal
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from threading import Event, Thread
from typing import IO, Any, NoReturn

from ...domain.worker_task import WorkerTask
from .messages import Message, read_message, write_message

_Inbox = SimpleQueue[tuple[bytes, Event]]


def serve(*preload: str) -> NoReturn:
    # A solve would take Ctrl-C for a cancel, and pass its best so far for the answer.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, replies = _take_pipes()
    inbox, reply = _Inbox(), partial(_reply, replies)
    Thread(target=_listen, args=[requests, inbox], daemon=True).start()
    for module in preload:
        import_module(module)
    # A day's many small values live as long as the task, so look for garbage after it instead.
    gc.freeze()
    gc.set_threshold(200_000, 50, 100)
    while True:
        packed, cancel = inbox.get()
        reply("begun", None)
        task = WorkerTask(send=partial(reply, "item"), cancel=cancel)
        try:
            reply("answer", task.run(pickle.loads(packed)))
        except Exception as error:
            reply("error", _portable(error))
        if task.leaves_garbage:
            gc.collect()


def _take_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off standard input and output.

    Whatever a solver prints must stay out of the replies. And on Windows, loading NumPy or SciPy looks at
    standard input, which hangs while another thread reads it (https://github.com/numpy/numpy/issues/24290).
    """
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    return requests, replies


def _listen(requests: IO[bytes], inbox: _Inbox) -> NoReturn:
    cancel = Event()
    try:
        while True:
            message = read_message(requests)
            if message.kind == "cancel":
                cancel.set()
            else:
                cancel = Event()
                inbox.put((message.value, cancel))
    finally:
        os._exit(0)  # The caller has gone, so nobody waits for the solve under way.


def _reply(replies: IO[bytes], kind: Any, value: Any) -> None:
    try:
        write_message(replies, Message(kind, value))
    except OSError:
        os._exit(0)


def _portable(error: Exception) -> Exception:
    try:
        return pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(f"{type(error).__name__}: {error}")

"""Holds back Python's garbage collections while a solve runs.

A solve makes a value for every trip many times over, and next to none of them is in a cycle. At Python's own
thresholds, walking through them takes a third of its time. The host's come back when the last solve ends.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_COLLECTION_AFTER = 200_000
"""So many new objects that are still alive, in place of Python's 700: about one solve's worth."""

_lock = Lock()
_hosts_thresholds: list[tuple[int, int, int]] = []
"""One entry for each solve that is running."""


@contextmanager
def fewer_collections() -> Iterator[None]:
    with _lock:
        young, middle, old = _hosts_thresholds[0] if _hosts_thresholds else gc.get_threshold()
        _hosts_thresholds.append((young, middle, old))
        gc.set_threshold(young and max(young, _COLLECTION_AFTER), middle, old)
    try:
        yield
    finally:
        with _lock:
            thresholds = _hosts_thresholds.pop()
            if not _hosts_thresholds:
                gc.set_threshold(*thresholds)

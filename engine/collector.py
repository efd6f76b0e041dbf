"""Holds back Python's full garbage collections while a solve runs.

Each walks through every object of the day, and a solve sets off many: they took a quarter of its time.
Young objects are still collected, and the host's thresholds come back when the last solve ends.
"""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Lock

_FULL_COLLECTION_AFTER = 70
"""So many collections of the middle generation, in place of Python's ten: about one solve's worth."""

_lock = Lock()
_hosts_thresholds: list[tuple[int, int, int]] = []
"""One entry for each solve that is running."""


@contextmanager
def fewer_collections() -> Iterator[None]:
    with _lock:
        young, middle, old = _hosts_thresholds[0] if _hosts_thresholds else gc.get_threshold()
        _hosts_thresholds.append((young, middle, old))
        gc.set_threshold(young, middle, max(old, _FULL_COLLECTION_AFTER))
    try:
        yield
    finally:
        with _lock:
            thresholds = _hosts_thresholds.pop()
            if not _hosts_thresholds:
                gc.set_threshold(*thresholds)

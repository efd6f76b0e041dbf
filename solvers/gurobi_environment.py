"""Gurobi's environments. Each takes a licence, so a thread keeps one for all its programs."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Environment:
    """Gurobi lets only one thread at a time work in an environment, so they take turns.

    That matters for a host's own, and for a program that outlives the thread that loaded it.
    """

    def __init__(self, env: Any, *, is_ours: bool) -> None:
        self.env = env
        self._working, self._next_in_line = threading.Lock(), threading.Lock()
        self._discarded: list[Any] = []
        weakref.finalize(self, _dispose, self._discarded, env if is_ours else None).atexit = False

    @contextmanager
    def turn(self) -> Iterator[None]:
        self._wait_for_turn()
        try:
            _dispose(self._discarded)
            yield
        finally:
            self._working.release()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Within a turn: let others work meanwhile, so that a long solve cannot make them miss a deadline."""
        self._working.release()
        try:
            yield
        finally:
            self._wait_for_turn()

    def discard(self, model: Any) -> None:
        """Any thread may call this at any moment, as the garbage collector does. The next turn frees it."""
        self._discarded.append(model)

    def _wait_for_turn(self) -> None:
        # With one lock, a thread that gives way would take it straight back.
        with self._next_in_line:
            self._working.acquire()


def _dispose(models: list[Any], env: Any = None) -> None:
    while models:
        models.pop().dispose()
    if env is not None:
        env.dispose()


_of_thread = threading.local()
_of_host: Environment | None = None
_owners: weakref.WeakKeyDictionary[Environment, threading.Thread] = weakref.WeakKeyDictionary()
_adopting = threading.Lock()


def use_gurobi_environment(env: Any) -> None:
    """Make every later solve with `solver="gurobi"` in this process use the host's started `gurobipy.Env`.

    recouple's threads take turns in it, and it is never disposed. With None, which is the default, each
    thread that solves opens an environment of its own. So do worker processes.
    """
    global _of_host
    if env is not None:
        import gurobipy

        if not isinstance(env, gurobipy.Env):
            raise TypeError(f"env must be a gurobipy.Env or None, not {type(env).__name__}")
    if not (_of_host and _of_host.env is env):
        _of_host = None if env is None else Environment(env, is_ours=False)


def current_environment() -> Environment:
    """The host's, or this thread's. That one is disposed once the thread and its programs have gone."""
    if host := _of_host:
        return host
    if not hasattr(_of_thread, "environment"):
        _of_thread.environment = _adopt_or_open()
    return _of_thread.environment


def _adopt_or_open() -> Environment:
    """Programs can keep an environment after its thread has ended, and a new thread then takes that over."""
    import gurobipy

    with _adopting:
        orphan = next((each for each, owner in _owners.items() if not owner.is_alive()), None)
        environment = orphan or Environment(gurobipy.Env(params={"OutputFlag": 0}), is_ours=True)
        _owners[environment] = threading.current_thread()
    return environment

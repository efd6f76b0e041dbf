"""The keywords that every solve takes, stated once for the type checker and for `help()`."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from threading import Event
from typing import Any, TypedDict, TypeVar

from ..composition import Method
from ..domain import Check, Progress, Result, Settings

_Function = TypeVar("_Function", bound=Callable[..., Any])


class SolveOptions(TypedDict, total=False):
    """The keywords that `plan_day` and `reschedule` share. Their docstrings explain them."""

    settings: Settings | Mapping[str, Any] | None
    checks: Sequence[Check]
    method: Method
    solver: str
    threads: int | None
    time_limit_s: float | None
    cancel: Event | None
    on_plan: Callable[[Result], None] | None
    on_progress: Callable[[Progress], None] | None


_DEFAULTS = {"checks": (), "method": "priced", "solver": "highs"}


def with_keywords_shown(function: _Function) -> _Function:
    """Put each of the `SolveOptions` in place of `**options` in the signature that `help()` shows."""
    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "options"]
    shared = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=_DEFAULTS.get(name), annotation=kind)
        for name, kind in SolveOptions.__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=[*own, *shared])  # pyright: ignore[reportFunctionMemberAccess]
    return function

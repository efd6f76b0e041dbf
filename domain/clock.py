"""Times are whole seconds from the start of the service day; hours may pass 24."""

import re

from .errors import InputError

_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")


def parse_time(text: str) -> int:
    """Read `HH:MM` or `HH:MM:SS` as seconds into the service day. Hours may pass 24."""
    match = _TIME.fullmatch(text.strip())
    if not match:
        raise InputError(f"{text!r} is not a time; write HH:MM or HH:MM:SS")
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0)


def format_time(time: int) -> str:
    """Write seconds into the service day as `HH:MM`, with seconds only where there are some."""
    hours, rest = divmod(abs(time), 3600)
    text = f"{'-' if time < 0 else ''}{hours:02}:{rest // 60:02}"
    return f"{text}:{rest % 60:02}" if rest % 60 else text


def as_time(time: int | str) -> int:
    """Let callers give a time as seconds or as text."""
    return parse_time(time) if isinstance(time, str) else time


def as_optional_time(time: int | str | None) -> int | None:
    return None if time is None else as_time(time)


def seconds(minutes: float) -> int:
    return round(minutes * 60)

"""Reads and writes disruption files. Whether their names exist is checked against an instance, later."""

import datetime
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from attrs import NOTHING, fields

from ..domain import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    DemandChange,
    Disruption,
    Failure,
    ForbiddenMove,
    PinnedMove,
    Turn,
    YardPlace,
    format_time,
)
from ..domain.disruption import NO_END
from ..domain.errors import nearest
from ..domain.result_tables import FORMAT
from .results.folders import StrPath, staged_file
from .tables.cells import SIGNED_NUMBER, SIGNED_WHOLE, TIME, YES_NO, CellKind, choice
from .tables.documents import document_text, of_known_format, parse_toml, read_toml
from .tables.spellings import Style, keyword, normal, trimmed
from .validation.problems import Problems, shown

ENTRIES: dict[str, tuple[str, Any]] = {
    "blockage": ("blockages", Blockage),
    "cancel": ("cancellations", Cancellation),
    "turn": ("turns", Turn),
    "delay": ("delays", Delay),
    "failure": ("failures", Failure),
    "demand": ("demand_changes", DemandChange),
    "closure": ("closures", Closure),
    "forbid": ("forbidden_moves", ForbiddenMove),
    "pin": ("pinned_moves", PinnedMove),
    "place": ("places", YardPlace),
}
_AT_THE_TOP = ("now", "literal_times")
TIME_KEYS = ("now", "start", "end", "time")


def load_disruption(path: StrPath) -> Disruption:
    """Read a disruption file. An InputError lists all its problems."""
    return disruption_from(read_toml(Path(path)), str(path))


def save_disruption(disruption: Disruption, path: StrPath) -> Path:
    """Write a disruption file, in place of any file that is there."""
    text = document_text(".toml", disruption_document(disruption))
    with staged_file(path) as staged:
        staged.write_bytes(text.encode())
    return Path(path)


def parse_disruption(text: str, source: str = "disruption") -> Disruption:
    return disruption_from(parse_toml(text, source), source)


def disruption_from(document: Mapping[str, Any], source: str = "disruption") -> Disruption:
    """From the values that a file would give."""
    problems = Problems()
    parts: dict[str, Any] = {}
    for written, value in of_known_format(dict(document), source).items():
        key = keyword(written)
        if key in _AT_THE_TOP:
            if value is not None:
                parts[key] = _value(source, key, value, problems)
        elif key in ENTRIES:
            part, kind = ENTRIES[key]
            entries = [value] if isinstance(value, Mapping) else value
            if not isinstance(entries, list) or not all(isinstance(entry, Mapping) for entry in entries):
                problems.add(source, f"{key} is {shown(value)}; write each entry under its own [[{key}]]")
                continue
            made = parts.setdefault(part, [])
            for entry in entries:
                made.append(_entry(f"{source}, [[{key}]] {len(made) + 1}", kind, entry, problems))
        elif key != "format":
            alias = {part: name for name, (part, _) in ENTRIES.items()}.get(f"{key.removesuffix('s')}s")
            hint = f"; did you mean {alias!r}?" if alias else nearest(key, [*ENTRIES, *_AT_THE_TOP])
            known = f"; a disruption has now, and {', '.join(f'[[{name}]]' for name in ENTRIES)}"
            problems.add(source, f"unknown entry {shown(written)}{hint or known}")
    problems.raise_any()
    return Disruption(source=source, **parts)


def _entry(place: str, kind: Any, entry: Mapping[str, Any], problems: Problems) -> Any:
    before = len(problems.found)
    known = {attribute.name: attribute for attribute in fields(kind)}
    values: dict[str, Any] = {}
    for written, value in entry.items():
        key = keyword(written)
        if key in values:
            problems.add(place, f"{key} is given twice")
        elif key in known and (value is None or (key, value) == ("end", "")):
            continue
        elif key in known:
            values[key] = _value(place, key, value, problems)
        elif key in (*_AT_THE_TOP, "format"):
            problems.add(place, f"{key} must stand at the top of the file, above every entry")
        else:
            hint = nearest(key, known) or f"; the keys are {', '.join(known)}"
            problems.add(place, f"unknown key {shown(written)}{hint}")
    for key, attribute in known.items():
        if attribute.default is NOTHING and key not in values:
            problems.add(place, f"{key} is missing")
    return kind(**values) if len(problems.found) == before else None


def _value(place: str, key: str, value: Any, problems: Problems) -> Any:
    try:
        return _READERS.get(key, _name)(value)
    except ValueError as error:
        written = value.isoformat() if isinstance(value, datetime.date | datetime.time) else shown(value)
        problems.add(place, f"{key} is {written}; {error}")


def _name(value: Any) -> str:
    # Train 3500 and platform 5 are names, however they are typed.
    if type(value) not in (str, int):
        raise ValueError("it must be one name, in quotation marks")
    return normal(str(value))


def _names(value: Any) -> tuple[str, ...]:
    try:
        return tuple(map(_name, value if isinstance(value, list | tuple) else [value]))
    except ValueError:
        raise ValueError('it must be a list of names, as in ["A", "B"]') from None


def _as_cell(kind: CellKind) -> Callable[[Any], Any]:
    """TOML's own times, numbers and truth values are read like their spelling in a table."""

    def read(value: Any) -> Any:
        is_number = type(value) is float and kind.spelling == "number" and math.isfinite(value)
        found = kind.read(f"{value:.17e}" if is_number else trimmed(str(value)), Style())
        if fault := kind.fault(found):
            raise ValueError(fault)
        return int(found) if isinstance(found, float) and found.is_integer() else found

    return read


_READERS: dict[str, Callable[[Any], Any]] = {
    **dict.fromkeys(TIME_KEYS, _as_cell(TIME)),
    **dict.fromkeys(["between", "trips", "trains", "units"], _names),
    **dict.fromkeys(["minutes", "factor", "extra"], _as_cell(SIGNED_NUMBER)),
    "position": _as_cell(SIGNED_WHOLE),
    **dict.fromkeys(["reverses", "overdue", "open_ended", "literal_times"], _as_cell(YES_NO)),
    "kind": _as_cell(choice("couple", "uncouple", "turn")),
}


def disruption_document(disruption: Disruption) -> dict[str, Any]:
    """The values of its file. Defaults are left out."""

    def written(key: str, value: Any) -> Any:
        if key in TIME_KEYS:
            return format_time(value)
        return list(value) if isinstance(value, tuple) else value.item() if hasattr(value, "item") else value

    document: dict[str, Any] = {"format": FORMAT}
    if disruption.now is not None:
        document["now"] = format_time(disruption.now)
    if disruption.literal_times:
        document["literal_times"] = True
    for key, (part, kind) in ENTRIES.items():
        for entry in getattr(disruption, part):
            defaults = {a.name: a.default for a in fields(kind)}
            if "open_ended" in defaults:
                defaults["open_ended"] = entry.end == NO_END
            values = [(name, getattr(entry, name), default) for name, default in defaults.items()]
            document.setdefault(key, []).append(
                {k: written(k, v) for k, v, default in values if v != default}
            )
    return document

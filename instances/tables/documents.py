"""Nested values: a TOML or JSON file, or in a workbook a sheet of keys and values."""

import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ...domain import InputError, Settings
from ...domain.result_tables import FORMAT, Cell, Sheet
from ..validation.problems import Problems, shown
from .limits import MAX_DOCUMENT_BYTES
from .sources import File, Source, read_bytes
from .spellings import keyword
from .table import Column, read_table, sheet_of_rows
from .text_files import decode

_COLUMNS = [Column("section", default=""), Column("key"), Column("value", default="", required=True)]
# Strings and comments are matched only so that what they hold is passed over.
_TOML_TOKEN = re.compile(
    r'"""[\s\S]*?"""|"(?:[^"\\\n]|\\.)*"'
    r"|'{3}[\s\S]*?'{3}|'[^'\n]*'|#.*|(?P<space>[\xa0\u202f])"
    r"|(?<=[=\s\[,])(?P<time>\d{1,3}:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?)(?=\s*(?:[\n#,\]}]|\Z))"
    r'|[“„](?P<curled>[^“”"\n]{0,200})[”“"]'
)


def read_document(source: Source, name: str) -> dict[str, Any]:
    """Read a file such as `summary.json`. One of a newer format is refused."""
    entry = source.find(name)
    if isinstance(entry, File):
        return _parsed(entry.read(), entry.place, is_json=name.endswith(".json"))
    problems = Problems()
    table = read_table(source, name, _COLUMNS, problems)
    table.check_unique("section", "key")
    problems.raise_any()
    document: dict[str, Any] = {}
    for at, (section, key, text) in enumerate(table.rows()):
        *outer, last = f"{section}.{key}".lstrip(".").split(".")
        inner = document
        for part in outer:
            inner = inner.setdefault(part, {})
            if not isinstance(inner, dict):
                raise InputError(f"{table.row_place(at)}: {part!r} already has a value")
        inner[last] = _value(text)
    return of_known_format({key: _with_lists(value) for key, value in document.items()}, table.place)


def read_toml(path: Path) -> dict[str, Any]:
    return _parsed(read_bytes(path, MAX_DOCUMENT_BYTES), str(path), is_json=False)


def parse_toml(text: str, place: str) -> dict[str, Any]:
    return _parsed(text.encode(errors="replace"), place, is_json=False)


def _parsed(data: bytes, place: str, *, is_json: bool) -> dict[str, Any]:
    if len(data) > MAX_DOCUMENT_BYTES:
        raise InputError(f"{place}: it is larger than {MAX_DOCUMENT_BYTES >> 20} MB, which is the limit")
    text = decode(data, place)
    try:
        document = json.loads(text) if is_json else _toml(text)
    except (ValueError, RecursionError) as error:
        cause = f"it is not valid {'JSON' if is_json else 'TOML'}: {error}"
        if found := re.search(r"line (\d+)", str(error)):
            line = "".join(text.split("\n")[int(found[1]) - 1 :][:1]).strip()
            place, cause = f"{place}, line {found[1]}", f"{cause}, in {shown(line)}"
            if not is_json and re.search(r"=\s*[^\s\"'\[{]|[“”‘’]", line) and "Cannot" not in cause:
                cause += '; put text in straight quotation marks, as in "16:00", and use a decimal point'
        raise InputError(f"{place}: {cause}") from None
    if not isinstance(document, dict):
        raise InputError(f"{place}: it must hold keys with values")
    return of_known_format(document, place)


def _toml(text: str) -> dict[str, Any]:
    """People leave a time such as 16:00 unquoted, and word processors curl quotation marks and fix spaces."""

    def mended(token: re.Match[str]) -> str:
        if token["space"]:
            return " "
        meant = token["time"] or token["curled"]
        return token[0] if meant is None else json.dumps(meant, ensure_ascii=False)

    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(_TOML_TOKEN.sub(mended, text))


def of_known_format(document: dict[str, Any], place: str) -> dict[str, Any]:
    for key in [key for key in document if keyword(key) == "format"]:
        stated = document.pop(key)
        number = str(stated).strip().removesuffix(".0")
        if number not in map(str, range(1, FORMAT + 1)):
            is_newer = isinstance(stated, int | float) and stated > FORMAT
            cause = (
                "a newer release wrote it, so upgrade recouple" if is_newer else f"it must be 1 to {FORMAT}"
            )
            raise InputError(f"{place}: format is {shown(stated)}; {cause}")
        document["format"] = int(number)
    return document


def document_text(name: str, document: Mapping[str, Any]) -> str:
    if name.endswith(".json"):
        return json.dumps(document, indent=2, ensure_ascii=False, default=_plain) + "\n"
    import tomli_w

    return tomli_w.dumps(document)


def _plain(value: Any) -> Any:
    """NumPy's numbers, which a host's check or a model may hand over."""
    if not hasattr(value, "item"):
        raise TypeError(f"{value!r} cannot be written as JSON")
    return value.item()


def document_sheet(document: Mapping[str, Any]) -> Sheet:
    return sheet_of_rows(["key", "value"], _flattened("", json.loads(document_text(".json", document))))


def _flattened(prefix: str, value: Any) -> Iterator[tuple[str, Cell]]:
    if value and isinstance(value, dict | list):
        for key, inner in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _flattened(f"{prefix}.{key}" if prefix else str(key), inner)
    elif type(value) in (int, float) or (isinstance(value, str) and _value(value.strip()) == value):
        yield prefix, value
    else:
        yield prefix, json.dumps(value, ensure_ascii=False)


def _value(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def _with_lists(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    inner = {key: _with_lists(item) for key, item in value.items()}
    return list(inner.values()) if inner and all(key.isdigit() for key in inner) else inner


def stored_settings(document: Mapping[str, Any], place: str) -> Settings:
    """The settings in a result's summary. Format 1 knew only one set of rules, and did not name it."""
    if isinstance(weights := document.get("reschedule", {}), Mapping):
        document = {**document, "reschedule": {"rules": "zhu_2022", **weights}}
    return settings_from(document, place)


def settings_from(document: Mapping[str, Any], place: str) -> Settings:
    """An InputError lists every key that is unknown or has a bad value."""
    problems = Problems()
    changes: dict[str, Any] = {}
    for section, values in document.items():
        inner = values.items() if isinstance(values, Mapping) else [("", values)]
        for key, value in inner if section != "format" else ():
            name = ".".join(map(keyword, filter(None, (section, key))))
            if name in changes:
                problems.add(place, f"{name} is given twice")
            changes[name] = value
    try:
        settings = Settings().updated(changes)
    except InputError as error:
        for name, value in changes.items():
            try:
                Settings().updated({name: value})
            except InputError as alone:
                # A rule between two keys cannot be judged on one of them.
                if sum(key in str(alone) for key in changes) < 2 or "unknown" in str(alone):
                    problems.add(place, str(alone))
        raise InputError(*dict.fromkeys([*problems.found, f"{place}: {error}"])) from None
    problems.raise_any()
    return settings

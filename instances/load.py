"""Reads an instance from a folder, a zip file or a workbook."""

import os
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ..domain import InputError, Instance, Layout, Plan, Settings
from .results.folders import StrPath, is_packed
from .results.plan_files import read_plan_of
from .schema import INSTANCE, LAYOUT
from .tables.documents import read_settings
from .tables.midnight import unwrap_midnight
from .tables.sources import Source, Worksheet, open_source
from .tables.spellings import keyword, normal
from .tables.table import Table, read_table
from .validation.instance import Tables, check_tables, mark_checked
from .validation.problems import Problems

_SETTINGS = "settings.toml"
_DATA_ENDINGS = ("", ".csv", ".tsv", ".txt", ".xls", ".xlsx", ".ods", ".toml", ".json", ".yaml", ".ini")


def load_instance(path: StrPath, *, plan: bool = True) -> Instance:
    """Read an instance from a folder, a zip file or a workbook. An InputError lists all its problems.

    With `plan=False` the plan in force is left unread, so a stale one does not stand in the way of a new one.
    """
    name = Path(path).stem if is_packed(path) else Path(path).absolute().name
    return read_instance(open_source(path), Problems(), name=name, plan=plan)


def read_instance(source: Source, problems: Problems, *, name: str = "", plan: bool = True) -> Instance:
    """Afterwards, `problems.notes` says what was assumed or left unread."""
    required = [schema.file for schema in INSTANCE.values() if schema.is_required]
    if not any(map(source.has, required)):
        raise InputError(f"{source.place}: it is not an instance, which has {', '.join(required)}")
    _check_names(source, [*(schema.file for schema in INSTANCE.values()), _SETTINGS, "layouts/"], problems)
    tables = {
        part: read_table(source, schema.file, schema.columns, problems, optional=not schema.is_required)
        for part, schema in INSTANCE.items()
    }
    types = tables["unit_types"]
    types.values["family"] = [family or unit for unit, family in types.rows("type", "family")]
    unwrap_midnight(tables["trips"], tables["traffic"], tables["connections"])
    layouts = _layouts(source, tables["stations"], problems)
    check_tables(tables, layouts)
    settings = Settings()
    with problems.collecting():
        settings = read_settings(source, _SETTINGS) if source.has(_SETTINGS) else settings
    in_force: Plan | None = None
    with problems.collecting():
        in_force = read_plan_of(source, tables, problems) if plan else None
    problems.raise_any()

    parts: dict[str, Any] = {part: t.build(INSTANCE[part].row) for part, t in tables.items() if t.is_read}
    if not parts.get("sections"):
        parts.pop("sections", None)
    parts["layouts"] = {
        code: Layout(**{part: table.build(LAYOUT[part].row) for part, table in layout.items()})
        for code, layout in layouts.items()
    }
    instance = Instance(name=name, settings=settings, plan=in_force, **parts)
    mark_checked(instance)
    return instance


def _check_names(source: Source, expected: Iterable[str], problems: Problems) -> None:
    """A misspelt name would otherwise leave an optional table out without a word."""
    found = {name: source.folder(name[:-1]) if name.endswith("/") else source.find(name) for name in expected}
    absent = {name.rstrip("/").partition(".")[0]: name for name, entry in found.items() if entry is None}
    for written, entry in source.entries.items():
        if any(entry is used for used in found.values()):
            continue
        stem, ending = os.path.splitext(written.rstrip("/").lower())
        is_folder = isinstance(entry, Source)
        meant = [absent[name] for name in get_close_matches(keyword(stem), absent, 1, 0.88)]
        if meant and ending in _DATA_ENDINGS and is_folder == meant[0].endswith("/"):
            problems.add(
                entry.place, f"it is not read under this name; save it as {meant[0]}, or move it away"
            )
        elif not is_folder and stem in ("nodes", "edges") and ending in ("", ".csv"):
            problems.add(
                entry.place, f"a layout's table must name its station, as in layouts/STATION/{stem}.csv"
            )
        elif isinstance(entry, Worksheet) or ending == ".csv":
            problems.note(entry.place, "it is no table of an instance, so it is ignored")


def _layouts(source: Source, stations: Table, problems: Problems) -> dict[str, Tables]:
    folder = source.folder("layouts")
    if folder is None:
        return {}
    files = [schema.file for schema in LAYOUT.values()]
    for file in filter(folder.has, files):
        problems.add(folder.place_of(file), "it must be in a folder named after its station")
    codes = stations.names("station") or ()
    layouts: dict[str, Tables] = {}
    for name, inner in folder.folders().items():
        # A folder's name cannot hold every sign.
        code = next((text for text in map(normal, (name, unquote(name))) if text in codes), name)
        if code in layouts:
            problems.add(inner.place, f"station {code!r} has another layout too; keep one")
        _check_names(inner, files, problems)
        has_graph = inner.has("edges.csv") or not inner.has("routes.csv")
        layouts[code] = {
            part: read_table(inner, s.file, s.columns, problems, optional=part == "routes" or not has_graph)
            for part, s in LAYOUT.items()
        }
    return layouts

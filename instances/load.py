"""Reads an instance from a folder, a zip file or a workbook."""

import os
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote

from attrs import evolve

from ..domain import InputError, Instance, Layout, Plan, Settings, Trip
from ..domain.names import KnownNames
from .results.folders import StrPath, is_packed
from .results.plan_files import read_plan_in_force, read_stale_plan
from .schema import INSTANCE, LAYOUT, LITERAL_TIMES
from .tables.documents import read_document, settings_from
from .tables.file_names import check_file_names
from .tables.midnight import span_of, unwrap_midnight, unwrap_shifts
from .tables.sources import SPREADSHEET_ENDINGS, Source, open_source
from .tables.spellings import TRUTH, normal
from .tables.stop_rows import read_legs
from .tables.table import Table, read_table
from .validation.instance import Tables, check_tables, mark_checked, resolve_stations, stations_in
from .validation.plans import names_in_tables
from .validation.problems import Problems, shown

_SETTINGS = "settings.toml"

PlanReading = bool | Literal["even if stale"]
"""Whether to read the plan in force. A new day plan can use one that no longer fits, and can do without."""


def load_instance(path: StrPath, *, plan: bool = True) -> Instance:
    """Read an instance from a folder, a zip file or a workbook. An InputError lists all its problems.

    With `plan=False` the plan in force is left unread, so a stale one does not stand in the way of a new one.
    """
    return read_instance(open_source(path), Problems(), name=instance_name(path), plan=plan)


def instance_name(path: StrPath) -> str:
    """The name of the folder, or of the zip file or workbook less its ending."""
    return Path(path).stem if is_packed(path) else Path(os.path.abspath(path)).name


def read_instance(
    source: Source,
    problems: Problems,
    *,
    name: str = "",
    plan: PlanReading = True,
    was_accepted: bool = False,
) -> Instance:
    """Afterwards, `problems.notes` says what was assumed or left unread.

    `was_accepted` marks files that were checked when they were stored, perhaps by an earlier release.
    """
    required = [schema.file for schema in INSTANCE.values() if schema.is_required]
    if not any(map(source.has, required)):
        raise InputError(f"{source.place}: it is not an instance, which has {', '.join(required)}")
    expected = [*(schema.file for schema in INSTANCE.values()), _SETTINGS, "layouts/"]
    check_file_names(source, expected, problems, of="an instance")
    _check_no_layout_tables(source, problems)
    tables, stations = _tables(source, problems)
    settings, has_literal_times, stated_format = _settings(source, problems)
    if not has_literal_times:
        unwrap_midnight(tables["trips"], tables["traffic"], tables["connections"])
        day = span_of(tables["trips"], tables["traffic"])
        unwrap_shifts(tables["drivers"], day, must_open=was_accepted or stated_format == 1)
    layouts = _layouts(source, stations, problems)
    check_tables(tables, layouts)
    in_force: Plan | None = None
    with problems.collecting():
        if plan and (folder := source.folder("plan")) and folder.entries:
            names = names_in_tables(tables, layouts, stations)
            if plan == "even if stale":
                in_force = read_stale_plan(folder, names, problems)
            else:
                in_force = read_plan_in_force(folder, names, problems, tables["trips"])
    problems.raise_any()

    # A name is found sooner if it is the very string that is the key, and a solve looks up many.
    ids = {trip: trip for trip in tables["trips"]["trip"]}
    for column in ("from_trip", "to_trip") if tables["connections"].is_read else ():
        tables["connections"].values[column] = [ids.get(trip, trip) for trip in tables["connections"][column]]
    if in_force:
        compositions = {ids.get(trip, trip): units for trip, units in in_force.compositions.items()}
        in_force = evolve(in_force, compositions=compositions)

    parts: dict[str, Any] = {part: t.build(INSTANCE[part].row) for part, t in tables.items() if t.is_read}
    parts["allowed_compositions"] = tables["allowed_compositions"]["composition"]
    if not parts.get("sections"):
        parts.pop("sections", None)
    parts["layouts"] = {
        code: Layout(**{part: table.build(LAYOUT[part].row) for part, table in layout.items()})
        for code, layout in layouts.items()
    }
    instance = Instance(name=name, settings=settings, plan=in_force, **parts)
    mark_checked(instance)
    return instance


def _tables(source: Source, problems: Problems) -> tuple[Tables, KnownNames]:
    tables: dict[str, Table] = {}
    stations = KnownNames(())
    for part, (file, row, columns, is_required) in INSTANCE.items():
        if row is Trip:
            tables[part] = read_legs(source, file, columns, problems, stations, optional=not is_required)
        else:
            tables[part] = read_table(source, file, columns, problems, optional=not is_required)
        if part == "stations":
            stations = stations_in(tables[part])
    resolve_stations(tables.values(), stations)
    types = tables["unit_types"]
    types.values["family"] = [family or unit for unit, family in types.rows("type", "family")]
    return tables, stations


def _settings(source: Source, problems: Problems) -> tuple[Settings, bool, int | None]:
    """The settings, whether the tables' times are to be taken as they are written, and the format."""
    is_literal, stated_format = False, None
    with problems.collecting():
        if source.has(_SETTINGS):
            document, place = read_document(source, _SETTINGS), source.place_of(_SETTINGS)
            stated, stated_format = document.pop(LITERAL_TIMES, False), document.get("format")
            if str(stated).lower() not in TRUTH:
                problems.add(place, f"{LITERAL_TIMES} is {shown(stated)}; it must be true or false")
            is_literal = TRUTH.get(str(stated).lower(), False)
            return settings_from(document, place), is_literal, stated_format
    return Settings(), is_literal, stated_format


def _check_no_layout_tables(source: Source, problems: Problems) -> None:
    for name in "nodes.csv", "edges.csv":
        if source.has(name):
            problems.add(
                source.place_of(name), f"a layout's table must name its station, as in layouts/STATION/{name}"
            )


def _layouts(source: Source, stations: KnownNames, problems: Problems) -> dict[str, Tables]:
    folder = source.folder("layouts")
    if folder is None:
        return {}
    files = [schema.file for schema in LAYOUT.values()]
    for file in filter(folder.has, files):
        problems.add(folder.place_of(file), "it must be in a folder named after its station")
    for written, entry in folder.entries.items():
        if written.lower().endswith((".zip", *SPREADSHEET_ENDINGS)):
            problems.note(entry.place, "it is ignored, since a layout is a folder named after its station")
    layouts: dict[str, Tables] = {}
    for name, inner in folder.folders().items():
        # A folder's name cannot hold every sign.
        spellings = [normal(name), normal(unquote(name))]
        meant = [*spellings, *map(stations.meant, spellings)]
        code = next((text for text in meant if text in stations.ids), name)
        if name.startswith(".") and code not in stations.ids:
            if any(map(inner.has, files)):
                problems.note(inner.place, "it is hidden and names no station, so it is ignored")
            continue
        if code in layouts:
            problems.add(inner.place, f"station {code!r} has another layout too; keep one")
        check_file_names(inner, files, problems, of="a layout")
        has_graph = inner.has("edges.csv") or not inner.has("routes.csv")
        layouts[code] = {
            part: read_table(inner, s.file, s.columns, problems, optional=part == "routes" or not has_graph)
            for part, s in LAYOUT.items()
        }
    return layouts

"""Reads a netgraph, and saves a selection as a result folder."""

from pathlib import Path
from typing import Any

from attrs import asdict

from ...domain import Connection, InputError, Term, format_time
from ...domain.compositions import format_composition
from ...domain.result_tables import FORMAT, versions
from ...instances.load import instance_name, read_instance
from ...instances.results.folders import SUMMARY, StrPath, save_files
from ...instances.results.plan_files import within
from ...instances.save import instance_files
from ...instances.schema import CONNECTION
from ...instances.tables.cells import COMPOSITION, WHOLE
from ...instances.tables.documents import read_document
from ...instances.tables.file_names import check_file_names
from ...instances.tables.sources import open_source
from ...instances.tables.table import Column, read_table, sheet_of, sheet_of_rows
from ...instances.validation.instance import resolve_stations, stations_in
from ...instances.validation.problems import Problems
from ..summaries import Summary
from .answer import Selection
from .clock_times import unwrap_patterns
from .export import selection_instance
from .netgraph import Coupling, Netgraph
from .settings import SelectSettings
from .terms import coverage
from .validation import NETGRAPH, check_meaning, check_names

INSTANCE_FOLDER = "instance"
_SETTINGS = "settings.toml"
INPUT_FILES = sorted({_SETTINGS, *(schema.file for schema in NETGRAPH.values())})
_COUPLING = [Column("front"), Column("rear"), Column("station")]
_CONNECTION = [
    Column("from_train", attribute="from_trip"),
    Column("to_train", attribute="to_trip"),
    *CONNECTION[2:],
]


def load_netgraph(path: StrPath) -> Netgraph:
    """Read the input of `select` from a folder, zip file or workbook. An InputError lists its problems."""
    source, problems = open_source(path), Problems()
    if not source.has("patterns.csv") and not source.has("stops.csv"):
        raise InputError(
            f"{source.place}: it has no patterns.csv; `recouple example select DIR` writes a sample input"
        )
    check_file_names(source, INPUT_FILES, problems, of="a netgraph")
    tables = {
        part: read_table(source, schema.file, schema.columns, problems, optional=not schema.is_required)
        for part, schema in NETGRAPH.items()
    }
    types = tables["unit_types"]
    types.values["family"] = [family or name for name, family in types.rows("type", "family")]
    types.given = {*types.given, "family"}
    resolve_stations(tables.values(), stations_in(tables["stations"]))
    unwrap_patterns(tables["patterns"], tables["stops"], tables["missions"])
    check_names(tables)
    settings = SelectSettings()
    if source.has(_SETTINGS):
        with problems.collecting():
            settings = _settings(read_document(source, _SETTINGS), source.place_of(_SETTINGS))
    problems.raise_any()
    parts: dict[str, Any] = {
        part: t.build(NETGRAPH[part].row) for part, t in tables.items() if part != "mandatory"
    }
    # stations.csv is read as two tables, each of which ignores the other's columns.
    shared = [
        f"the column {c.name!r} is ignored"
        for part in ("stations", "platforms")
        for c in NETGRAPH[part].columns
    ]
    notes = [
        note
        for note in dict.fromkeys(problems.notes)
        if not (note.startswith(tables["stations"].place) and any(text in note.lower() for text in shared))
    ]
    netgraph = Netgraph(
        name=instance_name(path),
        notes=tuple(notes),
        settings=settings,
        mandatory=tables["mandatory"]["train"],
        **parts,
    )
    check_meaning(netgraph, tables)
    return netgraph


def _settings(document: dict[str, Any], place: str) -> SelectSettings:
    try:
        return SelectSettings().updated({key: value for key, value in document.items() if key != "format"})
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def summary(selection: Selection) -> dict[str, Any]:
    names = "status objective bound gap hyperarcs hyperarcs_kept notes seconds method solver"
    return {
        "format": FORMAT,
        "kind": "select",
        **{name: getattr(selection, name) for name in names.split()},
        "trains": len(selection.trains),
        "units": sum(selection.opening_stock.values()),
        "terms": {name: term.cost for name, term in selection.terms.items()},
        "amounts": {name: term.amount for name, term in selection.terms.items()},
        "settings": {"select": asdict(selection.settings)},
        "versions": versions(selection.solver),
    }


def save_selection(netgraph: Netgraph, selection: Selection, path: StrPath) -> Path:
    """Write a result folder. Its subfolder `instance` has the chosen trains with their plan."""
    trains = []
    for name, units in selection.trains.items():
        train = netgraph.trains[name]
        first, last = train.calls[0], train.calls[-1]
        ends = first.station, format_time(first.departure), last.station, format_time(last.arrival)
        trains.append((name, train.pattern.name, *ends, format_composition(units)))
    missions = [
        (one.mission.name, one.trains, one.mission.ideal, one.seats, one.mission.seats, one.penalty)
        for one in (coverage(netgraph, selection) if selection.objective is not None else ())
    ]
    stock = [(*key, units) for key, units in selection.opening_stock.items()]
    files = {
        SUMMARY: summary(selection),
        "trains.csv": sheet_of_rows(
            ["train", "pattern", "from", "departure", "to", "arrival", "composition"], trains
        ),
        "coupled.csv": sheet_of(selection.couplings, _COUPLING),
        "turns.csv": sheet_of(selection.connections, _CONNECTION),
        "inventory.csv": sheet_of_rows(["station", "type", "start"], stock),
        "coverage.csv": sheet_of_rows(
            ["mission", "trains", "ideal", "seats", "seats_needed", "penalty"], missions
        ),
    }
    if selection.trains:
        files |= within(INSTANCE_FOLDER, instance_files(selection_instance(netgraph, selection)))
    return save_files(path, files)


def load_selection(path: StrPath) -> Selection:
    """Read what `save_selection` wrote."""
    source, problems = open_source(path), Problems()
    head = Summary(source, "select")
    trains = read_table(source, "trains.csv", [Column("train"), Column("composition", COMPOSITION)], problems)
    coupled = read_table(source, "coupled.csv", _COUPLING, problems)
    turns = read_table(source, "turns.csv", _CONNECTION, problems)
    stock = read_table(
        source, "inventory.csv", [Column("station"), Column("type"), Column("start", WHOLE)], problems
    )
    trains.check_unique("train")
    stock.check_unique("station", "type")
    problems.raise_any()
    costs, amounts = (head.value(key, dict[str, float]) for key in ("terms", "amounts"))
    return Selection(
        settings=_settings(head.value("settings", dict), head.place),
        trains=dict(trains.rows()),
        couplings=coupled.build(Coupling),
        connections=turns.build(Connection),
        opening_stock={(station, name): units for station, name, units in stock.rows()},
        terms={name: Term(amount=amounts.get(name, 0), cost=cost) for name, cost in costs.items()},
        **head.fields(
            Selection, "status objective bound hyperarcs hyperarcs_kept notes seconds method solver"
        ),
    )


def instance_differences(netgraph: Netgraph, selection: Selection, path: StrPath) -> list[str]:
    """Where the stored instance is not the selection's."""
    if not selection.trains or (folder := open_source(path).folder(INSTANCE_FOLDER)) is None:
        return []
    stored, made = read_instance(folder, Problems()), selection_instance(netgraph, selection)
    parts: dict[str, Any] = {"trips": lambda i: set(i.trips), "connections": lambda i: set(i.connections)}
    parts["plan"] = lambda i: i.plan and (dict(i.plan.compositions), dict(i.plan.opening_stock))
    return [
        f"instance: its {name} and the chosen trains differ"
        for name, part in parts.items()
        if part(stored) != part(made)
    ]

"""Reads a line plan from a folder, zip file or workbook."""

from pathlib import Path

from attrs import evolve, fields_dict

from ...domain import UnitType
from ...domain.names import KnownNames
from ...instances.results.folders import StrPath
from ...instances.tables.documents import read_document
from ...instances.tables.file_names import check_file_names
from ...instances.tables.sources import open_source
from ...instances.tables.table import Table, read_table
from ...instances.validation.problems import Problems
from . import columns
from .line_plan import Leg, Line, LinePlan, Scenario, Stop
from .settings import FleetSettings
from .validation import check_line_plan

INPUT_FILES = ("unit_types.csv", "lines.csv", "demand.csv", "settings.toml")


def load_line_plan(path: StrPath) -> LinePlan:
    """Read `unit_types.csv`, `lines.csv`, `demand.csv` and, if there is one, `settings.toml`."""
    source, problems, settings = open_source(path), Problems(), FleetSettings()
    check_file_names(source, INPUT_FILES, problems, of="a line plan")
    types = read_table(source, "unit_types.csv", columns.UNIT_TYPES, problems)
    stops = read_table(source, "lines.csv", [*columns.LINES, *columns.STOPS], problems)
    demand = read_table(source, "demand.csv", columns.DEMAND, problems)
    types.check_unique("type")
    demand.check_known("line", stops.names("line"), "line")
    for column in "from", "to":
        demand.resolve_names(column, KnownNames(stops.names("station") or ()))
        demand.check_known(column, stops.names("station"), "station")
    demand.check_unique("baseline", "line", "from", "to")
    for table in types, stops, demand:
        if table.is_read and not len(table):
            problems.add(table.place, "it has no rows")
    if source.has("settings.toml"):
        with problems.collecting():
            document = read_document(source, "settings.toml")
            document.pop("format", None)
            with problems.collecting(source.place_of("settings.toml")):
                settings = settings.updated(document)
    problems.raise_any()
    lines = _lines(stops)
    plan = LinePlan(
        unit_types=[evolve(unit, family=unit.family or unit.name) for unit in types.build(UnitType)],
        lines=lines,
        baselines=_baselines(demand, lines),
        settings=settings,
        name=Path(path).resolve().stem,
        notes=tuple(problems.notes),
    )
    with problems.collecting():
        check_line_plan(plan, stops.place, demand.place)
    problems.raise_any()
    return plan


def _lines(table: Table) -> list[Line]:
    """What holds for a whole line may be on any of its rows."""
    stops, rows = table.build(Stop), {}
    for at, name in enumerate(table["line"]):
        rows.setdefault(name, []).append(at)

    def agreed(column: str, own: list[int]) -> object:
        given = [at for at in own if table[column][at]]
        table.complain(
            [at for at in given if table[column][at] != table[column][given[0]]],
            lambda _: f"{column} differs from row {table.row_numbers[given[0]]}; it holds for the whole line",
        )
        return table[column][given[0]] if given else fields_dict(Line)[column].default

    return [
        evolve(
            Line(name=name, stops=[stops[at] for at in own]),
            **{column: agreed(column, own) for column in ("frequency", "families")},
        )
        for name, own in rows.items()
    ]


def _baselines(table: Table, lines: list[Line]) -> list[Scenario]:
    legs, given = {leg for line in lines for leg in line.legs()}, list(table.rows("line", "from", "to"))
    table.complain(
        [at for at, leg in enumerate(given) if leg not in legs],
        lambda at: "on line {!r}, {!r} and {!r} are not stops next to each other".format(*given[at]),
    )
    demands: dict[str, dict[Leg, float]] = {}
    for leg, (name, seats) in zip(given, table.rows("baseline", "demand"), strict=True):
        demands.setdefault(name, {})[leg] = seats
    return [Scenario(name=name, demand=demand) for name, demand in demands.items()]

"""A fleet study as a result folder."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from attrs import evolve

from ...domain import InputError
from ...domain.compositions import format_composition
from ...instances.results.folders import SUMMARY, StrPath, save_files
from ...instances.tables.cells import COMPOSITION, WHOLE, YES_NO, listed, number, whole
from ...instances.tables.documents import read_document
from ...instances.tables.sources import open_source
from ...instances.tables.table import Column, read_table, sheet_of_rows
from ...instances.validation.problems import Problems
from .answer import Circulation, LineCall, Movement, Operation, Sizing
from .cases import Questions, cases_of
from .line_plan import LinePlan
from .result import AMOUNTS, FleetResult
from .settings import FleetSettings

_KEY = [Column("case"), Column("scenario")]
_SCENARIOS = [*_KEY, *(Column(amount, number(0, 1e30)) for amount in AMOUNTS)]
_UNITS = [*_KEY, Column("type"), Column("needed", WHOLE)]
_CIRCULATIONS = [*_KEY, Column("type"), Column("units", whole(1)), Column("movements", listed(whole(1)))]
_MOVEMENTS = [
    *_KEY,
    Column("movement", whole(1)),
    Column("kind"),
    Column("composition", COMPOSITION, default=(), required=True),
    *(
        column
        for end in ("from", "to")
        for column in (
            Column(end),
            Column(f"{end}_line"),
            Column(f"{end}_train", whole(1)),
            Column(f"{end}_stop", whole(1)),
            Column(f"{end}_outbound", YES_NO),
        )
    ),
]
_TABLES = {
    "scenarios.csv": _SCENARIOS,
    "units.csv": _UNITS,
    "movements.csv": _MOVEMENTS,
    "circulations.csv": _CIRCULATIONS,
}


def save_fleet(plan: LinePlan, result: FleetResult, path: StrPath) -> Path:
    """Write the result whole or not at all. Only an earlier result is replaced."""
    stops = {line.name: line.stops for line in plan.lines}

    def cells(call: LineCall) -> tuple[Any, ...]:
        return stops[call.line][call.stop].station, call.line, call.train + 1, call.stop + 1, call.outbound

    rows: dict[str, list[tuple[Any, ...]]] = {name: [] for name in _TABLES}
    for case, sizing in result.cases.items():
        for operation in sizing.operations:
            key = case, operation.scenario
            rows["scenarios.csv"].append((*key, *(round(getattr(operation, name), 8) for name in AMOUNTS)))
            rows["units.csv"] += [(*key, *pair) for pair in operation.units_needed.items()]
            rows["movements.csv"] += [
                (*key, at, kind, format_composition(train), *cells(origin), *cells(destination))
                for at, (kind, origin, destination, train) in enumerate(operation.movements, 1)
            ]
            rows["circulations.csv"] += [
                (*key, name, units, "|".join(str(at + 1) for at in places))
                for name, units, places in operation.circulations
            ]
    fleet = [(name, result.owned[name], result.to_buy[name], count) for name, count in result.fleet.items()]
    files = {name: sheet_of_rows([column.name for column in _TABLES[name]], rows[name]) for name in _TABLES}
    files["fleet.csv"] = sheet_of_rows(["type", "owned", "to_buy", "fleet"], fleet)
    files["demand.csv"] = sheet_of_rows(
        ["scenario", "unseen", "line", "from", "to", "demand"], _demand(plan, result)
    )
    return save_files(path, {SUMMARY: result.to_dict(), **files})


def _demand(plan: LinePlan, result: FleetResult) -> Iterator[tuple[Any, ...]]:
    for name, case in cases_of(evolve(plan, settings=result.settings), result.questions).items():
        for scenario in case.scenarios if name in ("main", "unseen") else ():
            yield from (
                (scenario.name, name == "unseen", *leg, seats) for leg, seats in scenario.demand.items()
            )


def load_fleet(path: StrPath) -> FleetResult:
    """Read what `save_fleet` wrote."""
    source, problems = open_source(path), Problems()
    summary = read_document(source, SUMMARY)
    if summary.get("kind") != "fleet":
        raise InputError(f"{path}: it is a result of kind {summary.get('kind')!r}, not of `recouple fleet`")
    tables = {name: read_table(source, name, columns, problems) for name, columns in _TABLES.items()}
    problems.raise_any()
    rows: dict[tuple[str, str, str], list[Any]] = {}
    for name, table in tables.items():
        for case, scenario, *rest in table.rows():
            rows.setdefault((name, case, scenario), []).append(rest)
    operations: dict[str, list[Operation]] = {}
    for case, scenario, *amounts in tables["scenarios.csv"].rows():
        units, movements, circulations = (rows.get((name, case, scenario), []) for name in list(_TABLES)[1:])
        operation = Operation(
            scenario=scenario,
            movements=tuple(Movement(m[1], _call(*m[4:8]), _call(*m[9:]), m[2]) for m in sorted(movements)),
            circulations=tuple(Circulation(c[0], c[1], tuple(at - 1 for at in c[2])) for c in circulations),
            units_needed=dict(units),
            **dict(zip(AMOUNTS, amounts, strict=True)),
        )
        operations.setdefault(case, []).append(operation)
    try:
        return FleetResult(
            cases={
                each["case"]: _sizing(each, operations.get(each["case"], [])) for each in summary["cases"]
            },
            settings=FleetSettings().updated(summary["settings"]),
            questions=Questions(**summary["questions"]),
            **{name: summary[name] for name in ("owned", "seconds", "method", "solver")},
        )
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{source.place_of(SUMMARY)}: a value is missing or malformed ({error})") from None


def _call(line: str, train: int, stop: int, outbound: bool) -> LineCall:
    return LineCall(line, train - 1, stop - 1, outbound)


def _sizing(stated: dict[str, Any], operations: list[Operation]) -> Sizing:
    return Sizing(
        status=stated["status"],
        fleet={name: int(count) for name, count in stated["fleet"].items()},
        purchase_weight=float(stated["purchase_weight"]),
        purchase_cost=float(stated["purchase_cost"]),
        operations=tuple(operations),
        **{name: None if stated[name] is None else float(stated[name]) for name in ("objective", "bound")},
    )

"""Saves a result, and reads it back whole."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from operator import eq
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from attrs import asdict, evolve

from ...domain import Feedback, InputError, Plan, Result, Round, Term
from ...domain.result_tables import Sheet, result_sheets, summary
from ..tables.cells import SIGNED_TIME, TEXT
from ..tables.documents import read_document, stored_settings
from ..tables.sources import Source, open_source
from ..tables.spellings import Style, normal
from ..tables.table import Column, Table, read_table
from ..validation.problems import Problems, shown
from .folders import SUMMARY, StrPath, save_files
from .plan_files import DAY_PLAN, has_rows, history_files, plan_files, read_plan, stock, within

_ALWAYS = ("compositions", "inventory", "connections", "shunting", "refused", "retimings", "duties")
_ALWAYS_IF_PHYSICAL = ("platforms", "areas", "transfers", "yard_tracks")
_PREVIOUS = "previous"
_FEEDBACK = "feedback.json"
_RESTATED = {
    "compositions": "trip composition planned status",
    "duties": "unit type trip position",
    "shunting": "kind trip blocked_by",
    "refused": "station kind trip reason blocked_by",
    "driver_duties": "driver start end station activity train trip units platform yard",
}
"""Columns that only restate, for people, what the others hold."""


def save_result(result: Result, path: StrPath) -> Path:
    """Write a folder, or by the path's ending a workbook or zip file, whole or not at all.

    An older result there is replaced, and anything else is refused.
    """
    return save_files(path, result_files(result))


def result_files(result: Result) -> dict[str, Any]:
    plan, previous = result.plan, result.previous
    head = summary(result)
    files: dict[str, Any] = {SUMMARY: head}
    is_physical = result.mode == "full" and result.settings.reschedule.rules == "physical"
    for name, sheet in result_sheets(result).items():
        if name in _ALWAYS or has_rows(sheet) or (is_physical and name in _ALWAYS_IF_PHYSICAL):
            files[f"{name}.csv"] = sheet
    if plan:
        files |= history_files(plan)
        if plan.connections is None:
            del files["connections.csv"]
    if result.refusals:
        files[_FEEDBACK] = {"feedback": [asdict(refusal) for refusal in result.refusals]}
    day_plan = plan and plan.day_plan
    if previous:
        head[_PREVIOUS] = DAY_PLAN if _same(previous, day_plan) else _PREVIOUS
        if head[_PREVIOUS] == _PREVIOUS:
            files |= within(
                _PREVIOUS, plan_files(previous, with_day_plan=not _same(previous.day_plan, day_plan))
            )
    return files


def _same(one: Plan | None, other: Plan | None) -> bool:
    return one is other or one == other


def load_summary(path: StrPath) -> dict[str, Any]:
    """The `summary.json` of a result of any kind."""
    return _summary(open_source(path))


def _summary(source: Source) -> dict[str, Any]:
    if not source.has(SUMMARY):
        raise InputError(f"{source.place}: it is not a result, since it has no {SUMMARY}")
    head = read_document(source, SUMMARY)
    for key in "format", "kind":
        if key not in head:
            raise InputError(f"{source.place_of(SUMMARY)}: {key} is missing, so it is not a result's summary")
    return head


def load_result(path: StrPath) -> Result:
    """Read what `save_result` wrote. Its `discrepancies` say where the files contradict each other."""
    return read_result(open_source(path))


def read_result(source: Source) -> Result:
    problems, head = Problems(), _summary(source)
    place = source.place_of(SUMMARY)
    if head["kind"] not in ("plan", "reschedule"):
        raise InputError(f"{place}: kind is {shown(head['kind'])}, but a plan or a reschedule is needed here")
    if "status" not in head:
        raise InputError(f"{place}: status is missing; this can be read as a plan, but not as a result")
    result = _from_summary(head, place)
    if source.has(_FEEDBACK):
        feedback = read_document(source, _FEEDBACK).get("feedback")
        result = evolve(
            result, refusals=_structured(feedback, tuple[Feedback, ...], source.place_of(_FEEDBACK))
        )

    plan, tables = None, {}
    if result.status in ("optimal", "feasible"):
        plan, tables = read_plan(source, problems)
        for name in _ALWAYS:
            if name != "connections" and not source.has(f"{name}.csv"):
                problems.add(source.place, f"{name}.csv is missing")
        result = evolve(result, plan=plan, closing_stock=stock(tables["inventory"], "end"))
    day_plan = plan and plan.day_plan
    if head.get(_PREVIOUS) == DAY_PLAN:
        result = evolve(result, previous=day_plan)
    elif head.get(_PREVIOUS):
        if not (folder := source.folder(_PREVIOUS)):
            raise InputError(f"{source.place}: {_PREVIOUS}, the plan that was in force, is missing")
        result = evolve(result, previous=read_plan(folder, problems, day_plan)[0])
    for name, header in _RESTATED.items():
        if name not in tables:
            columns = [
                Column(c, SIGNED_TIME if c in ("start", "end") else TEXT, default="") for c in header.split()
            ]
            tables[name] = read_table(source, f"{name}.csv", columns, problems, optional=True)
    problems.raise_any()

    sheets = result_sheets(result)
    found = [
        line
        for name in _RESTATED
        for line in _differences(tables[name], sheets[name], _RESTATED[name].split())
    ]
    stated = summary(result)
    found += [
        f"{place}: {key} is {shown(head[key])}, but the rest of the summary makes it {shown(stated[key])}"
        for key in ("kind", "gap", "iterations")
        if key in head and not _agree(head[key], stated[key])
    ]
    return evolve(result, discrepancies=tuple(found))


def _agree(one: Any, other: Any) -> bool:
    """A spreadsheet program keeps only 15 digits of a number."""
    are_numbers = isinstance(one, int | float) and isinstance(other, int | float)
    return math.isclose(one, other, abs_tol=1e-9) if are_numbers else one == other


def _from_summary(head: Mapping[str, Any], place: str) -> Result:
    settings = head.get("settings")
    if not isinstance(settings, Mapping):
        raise InputError(f"{place}: settings is {shown(settings)}; it must hold the settings that were used")

    def value(key: str, kind: Any) -> Any:
        return _structured(head.get(key), kind, f"{place}: {key}")

    def terms(prefix: str) -> dict[str, Term]:
        costs, amounts = (value(prefix + key, dict[str, float] | None) or {} for key in ("terms", "amounts"))
        if odd := costs.keys() ^ amounts.keys():
            raise InputError(f"{place}: {min(odd)!r} must be in both {prefix}terms and {prefix}amounts")
        return {name: Term(amount=amounts[name], cost=cost) for name, cost in costs.items()}

    kinds = Result.__annotations__
    optional = ["objective", "bound", "notes", "seconds", "method", "solver", "versions"]
    return Result(
        mode=value("mode", kinds["mode"]),
        status=value("status", kinds["status"]),
        settings=stored_settings(settings, place),
        terms=terms(""),
        previous_terms=terms("previous_"),
        basic_terms=terms("basic_"),
        rounds=value("rounds", tuple[Round, ...] | None) or (),
        **{key: value(key, kinds[key]) for key in optional if key in head},
    )


def _structured(value: Any, kind: Any, place: str) -> Any:
    import cattrs

    try:
        return cattrs.Converter().structure(value, kind)
    except Exception as error:  # cattrs passes on whatever a constructor raises.
        if get_origin(kind) is Literal:
            cause = f"it must be one of {', '.join(get_args(kind))}"
        elif isinstance(error, cattrs.BaseValidationError):
            cause = "; ".join(cattrs.transform_error(error, path="")[:3]).replace(" @ ", " at ")
        else:
            cause = "it must be a number" if float in (kind, *get_args(kind)) else "that is not its form"
        raise InputError(f"{place} is {shown(value)}; {cause}") from None


def _differences(table: Table, sheet: Sheet, names: list[str]) -> Iterator[str]:
    """Rows that are not what the rest of the result makes them."""
    columns = [column for name in names for column in table.columns if column.name == name in table.given]
    if not columns:
        return
    as_read: list[list[Any]] = []
    for column in columns:
        values = {
            cell: column.kind.read(normal(str(cell)), Style()) if cell not in ("", None) else column.default
            for cell in set(sheet[column.name])
        }
        as_read.append([values[cell] for cell in sheet[column.name]])
    expected = Counter(zip(*as_read, strict=True))
    rows = list(table.rows(*(column.name for column in columns)))
    surplus, lacking = Counter(rows) - expected, expected - Counter(rows)

    def said(row: tuple[Any, ...], other: tuple[Any, ...] = ()) -> str:
        """The cells that differ from those of the other row."""
        return ", ".join(
            f"{column.name} {shown('' if value in (None, '') else column.kind.write(value))}"
            for at, (column, value) in enumerate(zip(columns, row, strict=True))
            if not other or other[at] != value
        )

    for at in [at for at, row in enumerate(rows) if row in surplus][:5]:
        row, place = rows[at], table.row_place(at)
        if meant := max(lacking, key=lambda other: sum(map(eq, row, other)), default=None):
            yield f"{place}: it has {said(row, meant)}, but the rest of the result gives {said(meant, row)}"
        else:
            yield f"{place}: nothing in the rest of the result gives {said(row)}"
    for row in list(lacking)[: 0 if surplus else 5]:
        yield f"{table.place}: it has no row with {said(row)}"

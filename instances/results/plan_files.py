"""A plan's files. Its tables are all that a plan is read from, so an edit to them counts."""

from collections.abc import Mapping, Sequence
from typing import Any

from attrs import evolve

from ...domain import (
    Alert,
    Call,
    Connection,
    DriverBreak,
    EmptyRun,
    InputError,
    Instance,
    Move,
    Obstacle,
    Placement,
    Plan,
    Relocation,
    Retiming,
    TrackStay,
    Transfer,
    format_time,
)
from ...domain.names import KnownNames
from ...domain.plan import Stock
from ...domain.result_tables import FORMAT, Sheet, plan_sheets
from ..disruptions import disruption_document, disruption_from
from ..tables.cells import TIME
from ..tables.documents import read_document
from ..tables.file_names import check_file_names
from ..tables.sources import Source, open_source
from ..tables.spellings import Style
from ..tables.table import Table, read_table
from ..validation.plans import InstanceNames, check_plan_tables, names_in
from ..validation.problems import Problems, shown
from .duty_rows import has_positions, units_by_trip, with_unit_names
from .folders import SUMMARY, StrPath
from .plan_columns import COLUMNS

DAY_PLAN = "day_plan"
_DISRUPTION = "disruption.toml"
_NEEDED = ("compositions", "inventory")


def load_plan(path: StrPath, *, instance: Instance | None = None) -> Plan:
    """Read the plan of a result, or a bare one that has only compositions and opening stock.

    With `instance`, a name that it does not have is refused here, with file and row.
    """
    problems = Problems()
    plan = read_plan_in_force(open_source(path), instance and names_in(instance), problems)
    problems.raise_any()
    return plan


def read_plan(
    source: Source, problems: Problems, day_plan: Plan | None = None, *, stations: KnownNames | None = None
) -> tuple[Plan, dict[str, Table]]:
    """The plan is sound only if there are no problems. `day_plan` stands in if the source has none."""
    summary = read_document(source, SUMMARY) if source.has(SUMMARY) else {}
    if summary.get("status") in ("infeasible", "no_plan"):
        raise InputError(f"{source.place}: it has no plan, since its status is {summary['status']}")
    if not any(source.has(f"{name}.csv") for name in _NEEDED):
        raise InputError(f"{source.place}: it is not a plan, which has compositions.csv and inventory.csv")
    tables = {
        name: read_table(source, f"{name}.csv", columns, problems, optional=name not in _NEEDED)
        for name, columns in COLUMNS.items()
    }
    if stations:
        for name in "inventory", "areas", "platforms", "yard_tracks", "units":
            tables[name].resolve_names("station", stations)
    for name, key in (
        ("compositions", "trip"),
        ("inventory", "station type"),
        ("areas", "station area type"),
        ("platforms", "trip event"),
        ("units", "unit"),
        ("late", "trip"),
        ("empty_runs", "trip"),
    ):
        tables[name].check_unique(*key.split())
    rows = list(tables["compositions"].rows("trip", "composition", "status"))
    compositions = {trip: units for trip, units, status in rows if status != "blocked"}
    optional = {trip for trip, _, status in rows if status in ("empty_run", "unused")}
    blocked = [trip for trip, _, status in rows if status == "blocked"] + tables["blocked_traffic"]["trip"]
    plan = Plan(
        compositions=compositions,
        opening_stock=stock(tables["inventory"], "start"),
        units=units_by_trip(tables["duties"], compositions),
        units_in_order=has_positions(tables["duties"]),
        optional=frozenset(optional.difference(tables["empty_runs"]["trip"])),
        unit_homes={unit: (station, name) for unit, station, name in tables["units"].rows()},
        connections=tables["connections"].build(Connection) if tables["connections"].is_read else None,
        moves=_with_obstacles(tables["shunting"].build(Move), tables["obstacles"]),
        turns=_with_obstacles(tables["turns"].build(Move), tables["obstacles"]),
        placements=tables["platforms"].build(Placement),
        area_stock={(code, area, name): n for code, area, name, n in tables["areas"].rows() if n},
        transfers=tables["transfers"].build(Transfer),
        track_stays=tables["yard_tracks"].build(TrackStay),
        relocations=tables["relocations"].build(Relocation),
        alerts=tables["alerts"].build(Alert),
        empty_runs=_empty_runs(tables["empty_runs"], tables["empty_calls"]),
        retimings=tables["retimings"].build(Retiming),
        breaks=tables["breaks"].build(DriverBreak),
        now=_now(summary.get("now"), source),
        blocked=frozenset(blocked),
        late={leg: (departure, arrival) for leg, departure, arrival in tables["late"].rows()},
        source=source.place,
        source_rows={
            table.place: dict(zip(keys, table.row_numbers, strict=True))
            for table, keys in (
                (tables["compositions"], tables["compositions"]["trip"]),
                (tables["areas"], tables["areas"].rows("station", "area")),
            )
        },
    )
    if plan.now is None and not plan.blocked:
        return plan, tables
    if source.has(_DISRUPTION):
        disruption = disruption_from(read_document(source, _DISRUPTION), source.place_of(_DISRUPTION))
        plan = evolve(plan, disruption=disruption)
    if own := source.folder(DAY_PLAN):
        day_plan, _ = read_plan(own, problems)
    if plan.now is not None and not (day_plan and plan.disruption):
        problems.add(
            source.place, f"it is a reschedule, but its {_DISRUPTION if day_plan else DAY_PLAN} is missing"
        )
    return evolve(plan, day_plan=day_plan), tables


def read_plan_in_force(
    source: Source, names: InstanceNames | None, problems: Problems, trips: Table | None = None
) -> Plan:
    """A plan to reschedule from, checked against its instance's `names`, and `trips` if they are at hand."""
    plan, tables = read_plan(source, problems, stations=names and names.stations)
    check_file_names(source, [f"{name}.csv" for name in COLUMNS], problems)
    plan = with_unit_names(plan, tables["duties"], tables["units"])
    if names is None:
        return plan
    before, compositions = len(problems.found), tables["compositions"]
    check_plan_tables(tables, names)
    planned = compositions.names("trip")
    if planned is not None and plan.now is None:
        unused = [trip for trip in names.optional if trip not in planned]
        plan = evolve(plan, compositions={**plan.compositions, **dict.fromkeys(unused, ())})
        planned.update(unused)
    if planned is not None and (missing := names.trips.keys() - planned):
        if trips is None:
            more = f", nor have {len(missing) - 1:,} more" if len(missing) > 1 else ""
            problems.add(compositions.place, f"trip {shown(min(missing))} of the instance has no row{more}")
        else:
            trips.complain(
                [at for at, trip in enumerate(trips["trip"]) if trip in missing],
                lambda at: f"trip {shown(trips['trip'][at])} is not in {compositions.place}",
            )
    if len(problems.found) > before:
        problems.add(
            source.place, "the plan in force does not fit the instance; `recouple plan` makes a new one"
        )
    return plan


def read_stale_plan(source: Source, names: InstanceNames, problems: Problems) -> Plan | None:
    """A plan that need not fit its instance. If its tables cannot be read at all, that is only noted."""
    own = Problems()
    for known in names, None:
        own = Problems()
        with own.collecting():
            plan = read_plan_in_force(source, known, own)
            if not own.found:
                problems.notes += own.notes
                return plan
    problems.note(source.place, f"it cannot be read, so the day is planned without it: {own.found[0]}")
    return None


def stock(inventory: Table, column: str) -> Stock:
    return {
        (station, name): count for station, name, count in inventory.rows("station", "type", column) if count
    }


def _now(value: Any, source: Source) -> int | None:
    try:
        return None if value is None else TIME.read(str(value), Style())
    except ValueError as error:
        raise InputError(f"{source.place_of(SUMMARY)}: now is {shown(value)}; {error}") from None


def _empty_runs(runs: Table, on_the_way: Table) -> tuple[EmptyRun, ...]:
    on_the_way.check_known("trip", runs["trip"], "empty run")
    calls = list(zip(on_the_way["trip"], on_the_way.build(Call), strict=True))
    return tuple(
        EmptyRun(
            id=name,
            calls=(
                Call(station=origin, arrival=departure, departure=departure),
                *(call for run, call in calls if run == name),
                Call(station=destination, arrival=arrival, departure=arrival),
            ),
            km=km,
            from_platform=from_platform,
            to_platform=to_platform,
        )
        for name, origin, departure, destination, arrival, km, from_platform, to_platform in runs.rows()
    )


def _with_obstacles(moves: Sequence[Move], obstacles: Table) -> tuple[Move, ...]:
    in_the_way: dict[tuple[str, str], tuple[Obstacle, ...]] = {}
    for key, obstacle in zip(obstacles.rows("kind", "trip"), obstacles.build(Obstacle), strict=True):
        in_the_way[key] = (*in_the_way.get(key, ()), obstacle)
    return tuple(
        evolve(move, blocked_by=in_the_way[move.key]) if move.key in in_the_way else move for move in moves
    )


def has_rows(sheet: Sheet) -> bool:
    return any(sheet.values())


def plan_files(plan: Plan, *, with_day_plan: bool = True) -> dict[str, Any]:
    """A plan on its own, with only the tables that say something."""
    files: dict[str, Any] = {
        f"{name}.csv": sheet
        for name, sheet in plan_sheets(plan).items()
        if has_rows(sheet) or name in _NEEDED or (name == "connections" and plan.connections is not None)
    }
    files |= history_files(plan if with_day_plan else evolve(plan, day_plan=None))
    now = None if plan.now is None else format_time(plan.now)
    summary = {"format": FORMAT, "kind": "plan" if now is None else "reschedule", "now": now}
    return {SUMMARY: {**summary, "files": sorted([SUMMARY, *files])}, **files}


def history_files(plan: Plan) -> dict[str, Any]:
    """What a reschedule carries besides its tables."""
    files: dict[str, Any] = {_DISRUPTION: disruption_document(plan.disruption)} if plan.disruption else {}
    return files | (within(DAY_PLAN, plan_files(plan.day_plan)) if plan.day_plan else {})


def within(folder: str, files: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{folder}/{name}": content for name, content in files.items()}

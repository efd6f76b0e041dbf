"""The table of surpluses and deficits, and a rebalancing as a result folder."""

from pathlib import Path
from typing import Any

from attrs import asdict

from ...domain import Instance, Move, Placement, Plan, format_time
from ...domain.instance import day_span, station_names
from ...domain.result_tables import FORMAT, plan_sheets, versions
from ...domain.service_day import DAY_S, Span
from ...instances.results.folders import SUMMARY, StrPath, save_files
from ...instances.results.plan_columns import COLUMNS
from ...instances.results.plan_files import has_rows, within
from ...instances.results.result_files import read_result, result_files
from ...instances.tables.cells import COMPOSITION, NUMBER, SIGNED_WHOLE, TIME, WHOLE
from ...instances.tables.documents import stored_settings
from ...instances.tables.midnight import place_periods, unwrap_ends
from ...instances.tables.sources import SPREADSHEET_ENDINGS, Source, open_source, single_file
from ...instances.tables.table import Column, Table, read_table, sheet_of, sheet_of_rows
from ...instances.validation.problems import Problems
from ..summaries import Summary, agree
from .off_balances import row_problems
from .values import Call, EmptyTrain, OffBalance, Rebalancing, Unbalanced

OFF_BALANCES = "off_balances.csv"
_RESCHEDULE = "before"  # Short, since it begins the names of sheets in a workbook.
_AT_STATIONS = "shunting", "platforms"
_OFF_BALANCE = [
    Column("station"),
    Column("type"),
    Column("surplus", WHOLE, default=0, required=True),
    Column("deficit", WHOLE, default=0, required=True),
    Column("earliest", TIME),
    Column("latest", TIME),
]
_TRAIN = [
    Column("train", attribute="name"),
    Column("units", COMPOSITION),
    Column("from", attribute="origin"),
    Column("departure", TIME),
    Column("to", attribute="destination"),
    Column("arrival", TIME),
    Column("running_min", NUMBER),
    Column("dwelling_min", NUMBER),
]
_CALL = [Column("train"), Column("station"), Column("arrival", TIME), Column("departure", TIME)]
_UNBALANCED = [Column("station"), Column("type"), Column("units", SIGNED_WHOLE), Column("reason")]


def load_off_balances(path: StrPath, instance: Instance) -> list[OffBalance]:
    """Read a CSV file or workbook of surpluses and deficits, or a folder with `off_balances.csv`."""
    is_table = Path(path).is_file() and Path(path).suffix.lower() not in (".zip", *SPREADSHEET_ENDINGS)
    source = single_file(path, OFF_BALANCES) if is_table else open_source(path)
    if not source.has(OFF_BALANCES) and Path(path).suffix.lower() in SPREADSHEET_ENDINGS:
        source = single_file(path, OFF_BALANCES)
    problems = Problems()
    table = read_table(source, OFF_BALANCES, _OFF_BALANCE, problems)
    table.resolve_names("station", station_names(instance))
    _unwrap_periods(table, day_span(instance))
    rows = _off_balances(table)
    table.complain_of({at: "; ".join(row_problems(instance, row)) for at, row in rows.items()})
    problems.raise_any()
    return list(rows.values())


def _unwrap_periods(table: Table, day: Span) -> None:
    """A row from 23:00 to 05:00 shows that the table is about the night after the day."""
    overnight = unwrap_ends(table, "earliest", "latest")
    day = Span(day.first, max([day.last, *(table["latest"][at] for at in overnight)]))
    advice = f"a time after {format_time(day.last - DAY_S)}"
    place_periods(table, "earliest", "latest", [day] * len(table), advice)


def _off_balances(table: Table) -> dict[int, OffBalance]:
    both = [at for at, units in enumerate(table.rows("surplus", "deficit")) if all(units)]
    table.complain(both, lambda _: "it has both a surplus and a deficit; give only the difference")
    return {
        at: OffBalance(units=row.pop("surplus") - row.pop("deficit"), **row)
        for at, row in enumerate(table.dicts())
        if None not in row.values()
    }


def summary(rebalancing: Rebalancing) -> dict[str, Any]:
    names = "status objective bound gap unbalanced_units unbalanced_bound notes seconds method solver"
    return {
        "format": FORMAT,
        "kind": "rebalance",
        **{name: getattr(rebalancing, name) for name in names.split()},
        "empty_trains": len(rebalancing.trains),
        "source": "reschedule" if rebalancing.reschedule else "table",
        "settings": rebalancing.settings.to_dict(),
        "versions": versions(rebalancing.solver),
    }


def as_json(rebalancing: Rebalancing) -> dict[str, Any]:
    """The summary with the answer itself, its times in seconds."""
    return summary(rebalancing) | {
        "trains": [asdict(train) for train in rebalancing.trains],
        "unbalanced": [asdict(left) for left in rebalancing.unbalanced],
    }


def save_rebalancing(rebalancing: Rebalancing, path: StrPath) -> Path:
    """Write a result folder. It carries a copy of the reschedule, so that it can be checked on its own."""
    off_balances = [
        (r.station, r.type, max(r.units, 0), max(-r.units, 0), format_time(r.earliest), format_time(r.latest))
        for r in rebalancing.off_balances
    ]
    calls = [
        (train.name, call.station, format_time(call.arrival), format_time(call.departure))
        for train in rebalancing.trains
        for call in train.calls
    ]
    files = {
        SUMMARY: summary(rebalancing),
        "trains.csv": sheet_of(rebalancing.trains, _TRAIN),
        "routes.csv": sheet_of_rows([column.name for column in _CALL], calls),
        "unbalanced.csv": sheet_of(rebalancing.unbalanced, _UNBALANCED),
        OFF_BALANCES: sheet_of_rows([column.name for column in _OFF_BALANCE], off_balances),
    }
    at_stations = Plan(
        compositions={},
        opening_stock={},
        moves=tuple(move for train in rebalancing.trains for move in train.moves),
        placements=tuple(place for train in rebalancing.trains for place in train.placements),
    )
    sheets = plan_sheets(at_stations)
    files |= {f"{name}.csv": sheets[name] for name in _AT_STATIONS if has_rows(sheets[name])}
    if rebalancing.reschedule:
        files |= within(_RESCHEDULE, result_files(rebalancing.reschedule))
    return save_files(path, files)


def load_rebalancing(path: StrPath) -> Rebalancing:
    """Read what `save_rebalancing` wrote."""
    return read_rebalancing(open_source(path))[0]


def read_rebalancing(source: Source) -> tuple[Rebalancing, list[str]]:
    """Also returns where the files contradict each other."""
    head, problems = Summary(source, "rebalance"), Problems()
    listed = read_table(source, "trains.csv", _TRAIN, problems)
    routes = read_table(source, "routes.csv", _CALL, problems)
    unbalanced = read_table(source, "unbalanced.csv", _UNBALANCED, problems)
    off_balances = _off_balances(read_table(source, OFF_BALANCES, _OFF_BALANCE, problems))
    shunting, platforms = (
        read_table(source, f"{name}.csv", COLUMNS[name], problems, optional=True) for name in _AT_STATIONS
    )
    listed.check_unique("train")
    for table in shunting, platforms:
        table.check_known("trip", listed.names("train"), "train")
    routes.check_known("train", listed.names("train"), "train")
    if routes.is_read:
        unrouted = [at for at, name in enumerate(listed["train"]) if name not in routes["train"]]
        listed.complain(unrouted, lambda _: "routes.csv has no row for this train")
    folder = source.folder(_RESCHEDULE)
    if (folder is not None) != (head.value("source", str) == "reschedule"):
        problems.add(head.place, f"source does not agree with whether there is a folder {_RESCHEDULE}")
    problems.raise_any()
    calls = list(zip(routes["train"], routes.build(Call), strict=True))
    moves, placements = shunting.build(Move), platforms.build(Placement)
    trains = [
        EmptyTrain(
            name=name,
            units=units,
            calls=tuple(call for train, call in calls if train == name),
            moves=tuple(move for move in moves if move.trip == name),
            placements=tuple(place for place in placements if place.trip == name),
        )
        for name, units in listed.rows("train", "units")
    ]
    rebalancing = Rebalancing(
        settings=stored_settings(head.value("settings", dict), head.place),
        off_balances=tuple(off_balances.values()),
        trains=tuple(trains),
        unbalanced=unbalanced.build(Unbalanced),
        reschedule=read_result(folder) if folder else None,
        **head.fields(Rebalancing, "status objective bound unbalanced_bound notes seconds method solver"),
    )
    contradictions = [
        f"{listed.row_place(at)}: {key} does not agree with routes.csv"
        for at, (row, train) in enumerate(zip(listed.dicts(), trains, strict=True))
        for key, value in row.items()
        if not agree(value, getattr(train, key))
    ]
    return rebalancing, contradictions + head.differences(
        summary(rebalancing), "gap unbalanced_units empty_trains"
    )

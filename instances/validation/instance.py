"""Checks an instance as a whole. The rules work on tables, whether those come from files or from memory."""

from collections.abc import Iterable, Mapping
from typing import Any

from ...domain import Instance, Layout, Settings, format_time
from ...domain.clock import seconds
from ...domain.errors import nearest
from ...domain.instance import remembered
from ...domain.names import KnownNames
from ..schema import INSTANCE, LAYOUT, Schema, rows_of
from ..tables.table import Table, table_of
from .connections import check_connections
from .fleet_rules import check_fleet_rules
from .layouts import check_layout
from .problems import Problems, shown

Tables = Mapping[str, Table]

_CHECKED = "checked"


def check_instance(instance: Instance) -> None:
    """Raise an InputError that lists every problem. An instance is checked once.

    Its plan is not looked at, since an instance with a stale plan can still be planned afresh.
    """
    remembered(instance, _CHECKED, lambda: _check(instance))


def mark_checked(instance: Instance) -> None:
    remembered(instance, _CHECKED, lambda: None)


def _check(instance: Instance) -> None:
    problems = Problems()

    def tables(prefix: str, owner: Any, schemas: Mapping[str, Schema]) -> Tables:
        for name, schema in schemas.items():
            for at, value in enumerate(rows_of(owner, name), 1):
                if not isinstance(value, schema.row):
                    problems.add(
                        f"{prefix}{name}, row {at}", f"{shown(value)} is not a {schema.row.__name__}"
                    )
                    problems.raise_any()
        return {n: table_of(prefix + n, rows_of(owner, n), s.columns, problems) for n, s in schemas.items()}

    parts = [("settings", instance.settings, Settings)]
    for place, part, kind in parts + [("layouts", layout, Layout) for layout in instance.layouts.values()]:
        if not isinstance(part, kind):
            problems.add(place, f"{shown(part)} is not a {kind.__name__}")
    problems.raise_any()
    layouts = {
        code: tables(f"layouts[{code!r}].", layout, LAYOUT) for code, layout in instance.layouts.items()
    }
    check_tables(tables("", instance, INSTANCE), layouts)
    problems.raise_any()


def stations_in(table: Table) -> KnownNames:
    """The codes and names in `stations.csv`."""
    labels = {code: name for code, name in table.rows("station", "name") if code}
    return KnownNames(labels, labels)


def resolve_stations(tables: Iterable[Table], stations: KnownNames) -> None:
    """Let these tables give a station by its name, or in another letter case."""
    for table in tables:
        for column in sorted(table.values.keys() & {"from", "to", "station"}):
            table.resolve_names(column, stations)


def check_tables(tables: Tables, layouts: Mapping[str, Tables]) -> None:
    """Adds what is wrong between rows, and between tables, to their problems."""
    types, trips, traffic = tables["unit_types"], tables["trips"], tables["traffic"]
    for name in "unit_types", "stations", "trips":
        if tables[name].is_read and not len(tables[name]):
            tables[name].problems.add(tables[name].place, "it has no rows")
    types.check_unique("type")
    tables["stations"].check_unique("station")
    stations = tables["stations"].names("station") or None
    for legs in trips, traffic:
        _check_legs(legs, stations)
    _check_one_namespace(trips, traffic)
    check_fleet_rules(tables, stations)
    check_connections(tables["connections"], trips)
    _check_sections(tables["sections"], stations)
    _check_drivers(tables["drivers"], stations)
    for code, layout in layouts.items():
        if stations and code not in stations:
            table = layout["edges" if len(layout["edges"]) else "routes"]
            table.problems.add(
                table.place, f"it is for unknown station {shown(code)}{nearest(str(code), stations)}"
            )
        check_layout(layout["nodes"], layout["edges"], layout["routes"], stations)


def _check_legs(legs: Table, stations: set[str] | None) -> None:
    legs.check_unique("trip")
    legs.check_known("from", stations, "station")
    legs.check_known("to", stations, "station")
    times = enumerate(legs.rows("departure", "arrival"))
    legs.complain(
        [at for at, (departure, arrival) in times if arrival is not None and arrival < (departure or 0)],
        lambda at: (
            f"arrival {format_time(legs['arrival'][at])} is before departure "
            f"{format_time(legs['departure'][at])}; write a time after midnight as 24:30"
        ),
    )


def _check_one_namespace(trips: Table, traffic: Table) -> None:
    if shared := set(trips["trip"]).intersection(traffic["trip"]) - {None}:
        traffic.complain(
            [at for at, trip in enumerate(traffic["trip"]) if trip in shared],
            lambda at: (
                f"trip {shown(traffic['trip'][at])} is also in {trips.place}; give each leg its own id"
            ),
        )


def _check_sections(sections: Table, stations: set[str] | None) -> None:
    sections.check_known("from", stations, "station")
    sections.check_known("to", stations, "station")
    sections.complain(
        [at for at, (one, other) in enumerate(sections.rows("from", "to")) if one and one == other],
        lambda at: f"from and to are both {shown(sections['to'][at])}; a section joins two stations",
    )


def _check_drivers(drivers: Table, stations: set[str] | None) -> None:
    drivers.check_unique("driver")
    drivers.check_known("station", stations, "station")
    shifts = drivers.rows("driver", "start", "end", "break_min", "break_earliest", "break_latest")
    drivers.complain_of({at: _shift_fault(*shift) for at, shift in enumerate(shifts)})


def _shift_fault(
    driver: str,
    start: int | None,
    end: int | None,
    break_min: float,
    earliest: int | None,
    latest: int | None,
) -> str:
    if start is None or end is None:
        return ""
    shift = f"{format_time(start)} to {format_time(end)}"
    if end <= start:
        return (
            f"the shift of driver {shown(driver)}, {shift}, must end after it starts; "
            "write a time after midnight as 24:30"
        )
    is_reversed = earliest is not None and latest is not None and latest < earliest
    earliest, latest = start if earliest is None else earliest, end if latest is None else latest
    if is_reversed and not break_min:
        return f"the break window of driver {shown(driver)} ends before it starts"
    if break_min and max(start, earliest) + seconds(break_min) > min(end, latest):
        return (
            f"the {break_min:g} min break of driver {shown(driver)} does not fit between "
            f"{format_time(earliest)} and {format_time(latest)} in the shift from {shift}"
        )
    return ""

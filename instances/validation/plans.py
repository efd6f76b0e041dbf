"""Holds the tables of a plan in force to their instance, so that an error can name file and row."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from itertools import compress
from typing import NamedTuple

from ...domain import Instance
from ...domain.instance import station_names
from ...domain.names import KnownNames
from ..tables.table import Table
from .problems import shown

_NAMED = {
    "compositions": {"trip": "trip", "composition": "type"},
    "inventory": {"station": "station", "type": "type"},
    "connections": {"from_trip": "trip", "to_trip": "trip"},
    "areas": {"station": "station", "type": "type"},
    "platforms": {"station": "station", "trip": "trip"},
    "yard_tracks": {"station": "station", "type": "type"},
    "transfers": {"station": "station", "type": "type"},
    "empty_runs": {"from": "station", "to": "station"},
    "empty_calls": {"station": "station"},
}
"""By table and column, what its cells name."""
_COPIES = {
    "duties": {"trip": "trip"},
    "units": {"station": "station", "type": "type"},
    "shunting": {"station": "station", "trip": "trip"},
    "turns": {"station": "station", "trip": "trip", "other_trip": "trip"},
}
"""Likewise, for tables that would only repeat the problems of the others."""


class InstanceNames(NamedTuple):
    """What a plan may refer to. A part that is empty could not be read, and is not held against the plan."""

    trips: Mapping[str, tuple[str, str]]
    """Each trip's origin and destination."""
    types: Collection[str]
    stations: KnownNames
    platforms: Mapping[str, Collection[str]]
    """By station with a layout."""
    optional: Sequence[str]
    """The trips that a bare plan need not list."""


def names_in(instance: Instance) -> InstanceNames:
    """The names of an instance that has been read."""
    platforms = {
        code: {edge.track for edge in layout.edges if edge.use == "platform"}
        | {route.platform for route in layout.routes}
        for code, layout in instance.layouts.items()
    }
    trips = {trip.id: (trip.origin, trip.destination) for trip in instance.trips}
    optional = [trip.id for trip in instance.trips if trip.optional]
    return InstanceNames(trips, instance.type_by_name, station_names(instance), platforms, optional)


def names_in_tables(
    tables: Mapping[str, Table], layouts: Mapping[str, Mapping[str, Table]], stations: KnownNames
) -> InstanceNames:
    """The names of an instance that is still being read."""
    platforms = {
        code: {track for track, use in layout["edges"].rows("track", "use") if use == "platform"}
        | set(layout["routes"]["platform"])
        for code, layout in layouts.items()
    }
    trips = dict(zip(tables["trips"]["trip"], tables["trips"].rows("from", "to"), strict=True))
    trips.pop(None, None)
    optional = list(compress(tables["trips"]["trip"], tables["trips"]["optional"]))
    return InstanceNames(trips, tables["unit_types"].names("type") or (), stations, platforms, optional)


def check_plan_tables(tables: Mapping[str, Table], names: InstanceNames) -> None:
    """Adds what does not fit the instance to the tables' problems."""
    problems = tables["compositions"].problems
    before = len(problems.found)
    names = _with_empty_runs(names, tables["empty_runs"])
    known = {"trip": names.trips, "type": names.types, "station": names.stations.ids}
    for group in _NAMED, _COPIES:
        for name, columns in group.items():
            for column, what in columns.items():
                tables[name].check_known(column, known[what] or None, what)
        if len(problems.found) > before:
            break
    _check_areas(tables["areas"], tables["inventory"], names)
    tables["platforms"].complain_of(
        {
            at: _placement_fault(names, *row)
            for at, row in enumerate(tables["platforms"].rows("station", "trip", "event", "platform"))
            if None not in row
        }
    )


def _with_empty_runs(names: InstanceNames, runs: Table) -> InstanceNames:
    if not (names.trips and len(runs)):
        return names
    runs.complain(
        [at for at, name in enumerate(runs["trip"]) if name in names.trips],
        lambda at: f"{shown(runs['trip'][at])} is a trip of the instance, so it cannot name an empty run",
    )
    ends = dict(zip(runs["trip"], runs.rows("from", "to"), strict=True))
    return names._replace(trips={**ends, **names.trips})


def _check_areas(areas: Table, inventory: Table, names: InstanceNames) -> None:
    """Areas may hold less than the opening stock, since a reschedule places the rest."""
    if not inventory.is_read or inventory.unsound:
        return
    opening = {(station, name): count for station, name, count in inventory.rows("station", "type", "start")}
    placed: Counter[tuple[str, str]] = Counter()
    faults: dict[int, str] = {}
    for at, (station, name, count) in enumerate(areas.rows("station", "type", "start")):
        if count and station in names.stations.ids and name in names.types:
            placed[station, name] += count
            if placed[station, name] > (stock := opening.get((station, name), 0)):
                faults[at] = (
                    f"it brings the units of {shown(name)} in the areas of {station} to "
                    f"{placed[station, name]}, but {inventory.place} opens the day with {stock} there"
                )
    areas.complain_of(faults)


def _placement_fault(names: InstanceNames, station: str, trip: str, event: str, platform: str) -> str:
    if trip not in names.trips or station not in names.stations.ids:
        return ""
    origin, destination = names.trips[trip]
    place = origin if event == "departure" else destination
    if place and place != station:
        return f"the {event} of trip {shown(trip)} is at {place}, not at {station}"
    if (platforms := names.platforms.get(station)) and platform not in platforms:
        return (
            f"the layout of {station} has no platform {shown(platform)}{KnownNames(platforms).hint(platform)}"
        )
    return ""

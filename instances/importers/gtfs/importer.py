"""A GTFS feed into an instance that can be planned as it stands."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from ....domain import Connection, Disruption, InputError, Instance, Settings, Station, Trip, UnitType
from ....domain.connections import legs_by_train
from ....domain.sections import SectionMap
from ...disruptions import disruption_document
from ...results.folders import StrPath, check_new, staged_folder, write_files
from ...save import instance_files
from ...schema import INSTANCE
from ...tables.sources import single_file
from ...tables.table import read_table
from ...validation.instance import check_instance
from ...validation.problems import Problems
from .. import placeholders
from ..demand import read_demand
from ..notes import Notes, notes_text
from .calendar import parse_date
from .feed import open_feed
from .identities import name_trains, without_copies
from .legs import Runs, derive_legs
from .lines import join_directions
from .reference import reference_files
from .routes import choose_routes
from .sections import derive_sections, doubt_files, note_doubts
from .shapes import follow_shapes
from .stop_times import read_trains
from .stops import name_of
from .trains import FeedTrain
from .turns import derive_turns

DISRUPTION_FILE = "disruption.toml"
NOTES_FILE = "import-notes.txt"


@frozen(kw_only=True)
class GtfsImport:
    """What `import_gtfs` made of a feed."""

    instance: Instance
    disruption: Disruption
    """An example to try: an hour's blockage of a busy section."""
    notes: tuple[str, ...]
    """What was assumed, and what was left out."""


def import_gtfs(
    feed: StrPath,
    *,
    date: dt.date | str,
    out: StrPath | None = None,
    routes: Iterable[str] = (),
    agencies: Iterable[str] = (),
    route_types: Iterable[int] = (),
    fleet: StrPath | None = None,
    demand: StrPath | None = None,
) -> GtfsImport:
    """Read one day of a feed, and write it to the new folder `out` if that is given.

    Routes of `route_types`, by default rail, are imported. Those that match `routes` and `agencies` become
    trips, and the rest traffic. `fleet` and `demand` are tables that take the place of placeholders.
    """
    day = parse_date(date if isinstance(date, str) else f"{date:%Y-%m-%d}")
    if day is None:
        raise InputError(f"the date is {date!r}; write it as year-month-day, such as 2025-11-04")
    if out is not None:
        check_new(out)
    notes = Notes()
    unit_types = _read_fleet(Path(fleet), notes) if fleet is not None else ()
    with open_feed(Path(feed), notes) as tables:
        types = tuple(route_types)
        chosen = choose_routes(tables, _listed(routes), _listed(agencies), types, notes)
        trains, stops = read_trains(tables, day, chosen, types, notes)
        trains = without_copies(trains, notes)
        name_trains(trains, notes)
        join_directions(trains, notes)
        follow_shapes(tables, trains, notes)
        sections, doubts = derive_sections(trains)
        network = SectionMap(sections)
        runs = derive_legs(trains, sections, notes)
        ours = {train: run for train, run in runs.items() if train.route.is_ours}
        connections = derive_turns(tables, ours, network, notes)
        timezone = next((row["agency_timezone"] for row in tables.rows("agency.txt", ("agency_name",))), "")

    seats = min((unit.seats for unit in unit_types if unit.seats), default=placeholders.SEATS)
    trips = _with_demand(ours, seats, None if demand is None else Path(demand), notes)
    unit_types, settings = _with_fleet(unit_types, trips, connections, notes)
    traffic = [evolve(leg, km=0) for train, run in runs.items() if train not in ours for leg in run]
    stations = _stations(trains, [*trips, *traffic], connections, notes)
    note_doubts(doubts, stations, notes)
    _note_gaps(trains, [*trips, *traffic], stations, notes)
    instance = Instance(
        name=Path(feed if out is None else out).stem,
        unit_types=unit_types,
        stations=stations.values(),
        trips=trips,
        traffic=traffic,
        connections=connections,
        sections=sections,
        settings=settings,
    )
    check_instance(instance)
    imported = GtfsImport(
        instance=instance, disruption=placeholders.example_blockage(trips, network), notes=notes.sentences()
    )
    if out is not None:
        files = instance_files(instance) | reference_files(day, timezone, trains, stops)
        files |= doubt_files(doubts, stations)
        files[DISRUPTION_FILE] = disruption_document(imported.disruption)
        files[NOTES_FILE] = notes_text(f"Imported from {Path(feed).name} for {day}", imported.notes)
        with staged_folder(out, replace=False) as folder:
            write_files(folder, files)
    return imported


def _listed(names: Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


def _read_fleet(path: Path, notes: Notes) -> tuple[UnitType, ...]:
    schema, problems = INSTANCE["unit_types"], Problems()
    table = read_table(single_file(path, schema.file), schema.file, schema.columns, problems)
    table.check_unique("type")
    if table.is_read and not len(table):
        problems.add(table.place, "it has no rows")
    problems.raise_any()
    for remark in problems.notes:
        notes.add(remark)
    return tuple(evolve(unit, family=unit.family or unit.name) for unit in table.build(UnitType))


def _stations(
    trains: Sequence[FeedTrain], legs: Sequence[Trip], connections: Sequence[Connection], notes: Notes
) -> dict[str, Station]:
    """By code. Trains can turn where some train starts, ends or reverses."""
    by_id = {leg.id: leg for leg in legs}
    turning = {code for run in legs_by_train(legs).values() for code in (run[0].origin, run[-1].destination)}
    turning.update(by_id[c.to_trip].origin for c in connections if c.reverses)
    stations = {call.station.code: call.station for train in trains for call in train.calls}
    notes.add(
        f"Trains can turn at {len(turning):,} of {len(stations):,} stations, those where some train starts, "
        "ends or reverses; set turning in stations.csv for others that can"
    )
    notes.add("Stations have the default shunting rules, and sections two tracks")
    return {code: evolve(station, turning=code in turning) for code, station in sorted(stations.items())}


def _note_gaps(
    trains: Sequence[FeedTrain], legs: Sequence[Trip], stations: Mapping[str, Station], notes: Notes
) -> None:
    if not all(distance.is_measured for train in trains for distance in train.distances):
        notes.add("Where the feed has no distances, they are straight lines between stops, so a little short")
    calls = (
        call for leg in legs for call in ((leg.origin, leg.from_platform), (leg.destination, leg.to_platform))
    )
    if without := [name_of(stations[code]) for code, platform in calls if not platform]:
        notes.add(
            "Platforms are empty where the feed names none. Only a station with a layout needs them, and "
            "`recouple platforms` chooses them there. The stations",
            *without,
        )


def _with_demand(runs: Runs, seats: int, path: Path | None, notes: Notes) -> list[Trip]:
    given = read_demand(path, runs, notes) if path else {}
    trips: dict[str, Trip] = {}
    started: dict[str, int] = {}
    for run in runs.values():
        for leg in run:
            assumed = placeholders.placeholder_demand(started.setdefault(leg.train, run[0].departure), seats)
            second, first = given.get(leg.id, (assumed, 0))
            trips[leg.id] = evolve(leg, demand=second, demand_first=first)
    if len(given) < len(trips):
        where = f" on {len(trips) - len(given):,} of the trips, which {path.name} leaves open" if path else ""
        notes.add(f"Demand is a placeholder{where}: {placeholders.describe_demand(seats)}", first=True)
    return [leg for run in legs_by_train(trips.values()).values() for leg in run]


def _with_fleet(
    given: tuple[UnitType, ...], trips: Sequence[Trip], connections: Sequence[Connection], notes: Notes
) -> tuple[tuple[UnitType, ...], Settings]:
    if given:
        needed, longest = placeholders.least_plan(trips, connections)
        if (count := sum(unit.count for unit in given)) < needed:
            notes.add(
                f"The fleet has {count:,} units, but one for each train would take {needed:,} with "
                "these turns, so there may be no plan",
                first=True,
            )
    else:
        unit, longest = placeholders.placeholder_fleet(trips, connections)
        notes.add(
            f"The fleet is a placeholder: {unit.count:,} units of {unit.carriages} carriages and "
            f"{unit.seats} seats, which is enough for the demand with some to spare",
            first=True,
        )
        given = (unit,)
    lengths = [unit.carriages for unit in given]
    most = max(Settings().composition.max_carriages, longest * min(lengths), *lengths)
    return given, Settings().updated({"composition.max_carriages": most})

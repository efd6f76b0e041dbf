"""A GTFS feed into an instance that can be planned as it stands."""

import datetime as dt
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from attrs import evolve, frozen

from ....domain import Connection, Disruption, InputError, Instance, Section, Settings, Trip, UnitType
from ....domain.sections import SectionMap, section_key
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
from .reference import reference_files
from .routes import choose_routes
from .sections import derive_sections
from .trains import FeedTrain, read_trains
from .turns import derive_turns

DISRUPTION_FILE = "disruption.toml"
NOTES_FILE = "import-notes.txt"


@frozen(kw_only=True)
class GtfsImport:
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
        chosen = choose_routes(tables, _listed(routes), _listed(agencies), tuple(route_types))
        trains = read_trains(tables, day, chosen, notes)
        sections = derive_sections(trains)
        network = SectionMap(sections)
        legs = _legs(trains, sections, network)
        ours = [train for train in trains if train.route.is_ours]
        connections = derive_turns(tables, ours, legs, network, notes)
        timezone = next((row["agency_timezone"] for row in tables.rows("agency.txt", ("agency_name",))), "")

    seats = min((unit.seats for unit in unit_types if unit.seats), default=placeholders.SEATS)
    trips = _with_demand(ours, legs, seats, None if demand is None else Path(demand), notes)
    unit_types, settings = _with_fleet(unit_types, trips, connections, notes)
    notes.add("Stations have the default shunting rules, and sections two tracks")
    if without := [
        call.station.name or call.station.code for t in trains for call in t.calls if not call.platform
    ]:
        notes.add(
            "Platforms are empty where the feed names none. Only a station with a layout needs them, and "
            "`recouple platforms` chooses them there. The stations",
            *without,
        )
    stations = {call.station.code: call.station for train in trains for call in train.calls}
    instance = Instance(
        name=Path(feed if out is None else out).stem,
        unit_types=unit_types,
        stations=[station for _, station in sorted(stations.items())],
        trips=trips,
        traffic=[
            evolve(leg, km=0) for train in trains if not train.route.is_ours for leg in legs[train.name]
        ],
        connections=connections,
        sections=sections,
        settings=settings,
    )
    check_instance(instance)
    imported = GtfsImport(
        instance=instance, disruption=placeholders.example_blockage(trips, network), notes=notes.sentences()
    )
    if out is not None:
        files = instance_files(instance) | reference_files(day, timezone, trains)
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


def _legs(
    trains: Sequence[FeedTrain], sections: Sequence[Section], network: SectionMap
) -> dict[str, list[Trip]]:
    section_km = {section_key(s.origin, s.destination): s.km for s in sections}
    along_sections: dict[tuple[str, str], float] = {}
    legs: dict[str, list[Trip]] = {}
    for train in trains:
        for leg, at in train.legs():
            here, there, (km, is_measured) = train.calls[at], train.calls[at + 1], train.distances[at]
            ends = here.station.code, there.station.code
            if not is_measured:
                # An express follows the bends that the stopping trains show.
                if ends not in along_sections:
                    along_sections[ends] = sum(section_km[key] for key in sorted(network.sections(ends)))
                km = along_sections[ends]
            legs.setdefault(train.name, []).append(
                Trip(
                    id=leg,
                    train=train.name,
                    line=train.route.line,
                    origin=ends[0],
                    departure=here.departure,
                    destination=ends[1],
                    arrival=there.arrival,
                    km=round(km, 3),
                    from_platform=here.platform,
                    to_platform=there.platform,
                )
            )
    return legs


def _with_demand(
    trains: Sequence[FeedTrain], legs: Mapping[str, list[Trip]], seats: int, path: Path | None, notes: Notes
) -> list[Trip]:
    runs = [legs[train.name] for train in trains]
    given: Mapping[str, tuple[float, float]] = {}
    if path:
        names = {call.station.code: call.station.name for train in trains for call in train.calls}
        given = read_demand(path, runs, {train.name: train for train in trains}, names, notes)
    trips: list[Trip] = []
    for run in runs:
        assumed = placeholders.placeholder_demand(run[0].departure, seats), 0
        for leg in run:
            second, first = given.get(leg.id, assumed)
            trips.append(evolve(leg, demand=second, demand_first=first))
    if len(given) < len(trips):
        where = f" on {len(trips) - len(given):,} of the trips, which {path.name} leaves open" if path else ""
        notes.add(f"Demand is a placeholder{where}: {placeholders.describe_demand(seats)}", first=True)
    return trips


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

"""A synthetic weekday of Dutch intercity trains, generated from the line plan in data/dutch-weekday.

Only whole numbers are used, so that every machine generates the day that the stored plan was made for.
"""

import csv
import tomllib
from collections.abc import Iterable, Iterator
from itertools import pairwise
from pathlib import Path

from attrs import evolve, frozen

from ...domain import Connection, Instance, Plan, Section, Settings, Station, Trip, UnitType
from ...domain.compositions import Composition, format_composition, parse_composition
from ...domain.connections import derive_connections, legs_by_train
from ...domain.sections import SectionMap, section_key
from ..results.folders import write_files
from ..save import save_instance
from .schematic_station import schematic_layout

_DATA = Path(__file__).parent / "data" / "dutch-weekday"
_HUB = "Ut"
_FIRST_MIN, _LAST_MIN = 5 * 60 + 30, 24 * 60 + 20
_DWELL_MIN = {"": 1, "depot": 2, "shunting": 4}
_REVERSAL_MIN = 4
_BRANCH_AFTER_MIN = 3

# Percent of a line's peak demand in each hour from 05:00, running toward the hub and away from it.
_INBOUND = (12, 45, 95, 100, 62, 46, 42, 42, 42, 44, 52, 72, 78, 58, 42, 34, 32, 30, 22, 12)
_OUTBOUND = (8, 30, 70, 76, 50, 40, 40, 42, 44, 50, 64, 92, 98, 70, 48, 38, 36, 34, 26, 14)


@frozen
class _LineSketch:
    """`minute` is when it leaves its first stop. The way back mirrors it around the full hour."""

    name: str
    family: str
    """Empty for a stopping train, which is other traffic."""
    every_min: int
    minute: int
    peak_demand: int
    platforms: list[str]
    """At the hub: on the way out, and on the way back."""
    reverses: list[str]
    joins: str
    """The line that this one splits from at its first stop, and combines with on the way back."""
    stops: list[str]


class _Corridors:
    def __init__(self) -> None:
        self.sections = [
            Section(origin=words[at - 1], destination=words[at + 1], km=int(words[at]))
            for words in map(str.split, (_DATA / "corridors.txt").read_text("utf-8").splitlines())
            for at in range(1, len(words), 2)
        ]
        self.stations = _rows("stations.csv")
        self.roles = {row["station"]: row["role"] for row in self.stations}
        self._map = SectionMap(self.sections)
        self._km = {section_key(s.origin, s.destination): int(s.km) for s in self.sections}

    def km(self, origin: str, destination: str) -> int:
        return sum(self._km[key] for key in self._map.sections((origin, destination)))


def write(folder: str | Path) -> None:
    """Write the instance, with its plan and the five blockages."""
    instance = generate()
    save_instance(evolve(instance, plan=_stored_plan(instance)), folder)
    blockages = {f"disruptions/{file.name}": file.read_bytes() for file in _DATA.glob("disruptions/*.toml")}
    write_files(Path(folder), blockages)


def generate() -> Instance:
    """The instance without its plan."""
    network, lines = _Corridors(), _lines()
    calls: dict[str, list[tuple[str, int, int]]] = {}
    legs: dict[bool, list[Trip]] = {True: [], False: []}
    for line in lines.values():
        start = line.minute
        if line.joins:
            start = _BRANCH_AFTER_MIN + next(c[2] for c in calls[line.joins] if c[0] == line.stops[0])
        calls[line.name] = _calls(line, start, network)
        legs[bool(line.family)] += _legs(line, calls[line.name], network)
    return Instance(
        name="dutch-weekday",
        unit_types=[
            UnitType(
                name=row["type"],
                family=row["family"],
                length_m=float(row["length_m"]),
                carriages=int(row["carriages"]),
                seats=int(row["seats"]),
                count=int(row["count"]),
            )
            for row in _rows("unit_types.csv")
        ],
        stations=[
            Station(
                code=row["station"],
                name=row["name"],
                lat=float(row["lat"]),
                lon=float(row["lon"]),
                shunting="stops" if row["role"] == "shunting" else "turns",
                turning=row["turning"] == "yes",
            )
            for row in network.stations
        ],
        trips=legs[True],
        traffic=legs[False],
        connections=_connections(legs[True], lines),
        sections=network.sections,
        layouts={_HUB: schematic_layout(tomllib.loads((_DATA / "utrecht.toml").read_text("utf-8")))},
    )


def store_plan(plan: Plan) -> None:
    """Replace the stored plan. It lists a trip only if it runs otherwise than its train's last one."""
    changes: list[tuple[str, str]] = []
    for run in legs_by_train(generate().trips).values():
        before: Composition = ()
        for trip in run:
            if plan.compositions[trip.id] != before:
                before = plan.compositions[trip.id]
                changes.append((trip.id, format_composition(before)))
    stock = [(*key, units) for key, units in sorted(plan.opening_stock.items()) if units]
    for name, rows in (
        ("plan_compositions.csv", [("trip", "composition"), *changes]),
        ("plan_stock.csv", [("station", "type", "start"), *stock]),
    ):
        with (_DATA / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def _stored_plan(instance: Instance) -> Plan:
    changes = {row["trip"]: parse_composition(row["composition"]) for row in _rows("plan_compositions.csv")}
    compositions: dict[str, Composition] = {}
    for run in legs_by_train(instance.trips).values():
        current: Composition = ()
        for trip in run:
            compositions[trip.id] = current = changes.get(trip.id, current)
    stock = {(row["station"], row["type"]): int(row["start"]) for row in _rows("plan_stock.csv")}
    return Plan(compositions=compositions, opening_stock=stock)


def _rows(name: str) -> list[dict[str, str]]:
    with (_DATA / name).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def _lines() -> dict[str, _LineSketch]:
    return {
        row["line"]: _LineSketch(
            name=row["line"],
            family=row["family"],
            every_min=int(row["every_min"]),
            minute=int(row["minute"] or 0),
            peak_demand=int(row["peak_demand"] or 0),
            platforms=row["platforms"].split(),
            reverses=row["reverses"].split(),
            joins=row["joins"],
            stops=row["stops"].split(),
        )
        for row in _rows("lines.csv")
    }


def _calls(line: _LineSketch, start_min: int, network: _Corridors) -> list[tuple[str, int, int]]:
    """The station, arrival and departure, in minutes, of each stop of one train on the way out."""
    calls = [(line.stops[0], start_min, start_min)]
    for origin, station in pairwise(line.stops):
        km = network.km(origin, station)
        arrival = calls[-1][2] + (km // 2 + 2 if line.family else km * 2 // 3 + 2)
        dwell = _DWELL_MIN[network.roles[station]] if line.family or station == _HUB else 1
        calls.append((station, arrival, arrival + (_REVERSAL_MIN if station in line.reverses else dwell)))
    return calls


def _legs(line: _LineSketch, out: list[tuple[str, int, int]], network: _Corridors) -> Iterator[Trip]:
    back = [(station, -departure, -arrival) for station, arrival, departure in reversed(out)]
    for way, pattern in enumerate((out, back)):
        platforms = {_HUB: line.platforms[way]} if line.platforms else {}
        number = 1 + way
        for shift in range(0, 30 * 60, line.every_min):
            run = _in_service([(s, a + shift, d + shift) for s, a, d in pattern], network)
            train = f"{line.name}-{number:03}"
            number += 2 * (len(run) > 1)
            for (origin, _, departure), (destination, arrival, _) in pairwise(run):
                leg = Trip(
                    id=f"{train}-{origin}",
                    train=train,
                    line=line.name,
                    origin=origin,
                    departure=departure * 60,
                    destination=destination,
                    arrival=arrival * 60,
                    from_platform=platforms.get(origin, ""),
                    to_platform=platforms.get(destination, ""),
                )
                yield _with_demand(leg, line, network) if line.family else leg


def _in_service(calls: list[tuple[str, int, int]], network: _Corridors) -> list[tuple[str, int, int]]:
    """The day's first and last trains start and end part of the way, where units can be stabled."""
    stabling = [
        at
        for at, (station, arrival, departure) in enumerate(calls)
        if (network.roles[station] or at in (0, len(calls) - 1))
        and departure >= _FIRST_MIN
        and arrival <= _LAST_MIN
    ]
    return calls[stabling[0] : stabling[-1] + 1] if stabling else []


def _with_demand(leg: Trip, line: _LineSketch, network: _Corridors) -> Trip:
    """Trains fill up as they near the hub, and are fullest toward it in the morning."""
    from_km, to_km = network.km(_HUB, leg.origin), network.km(_HUB, leg.destination)
    profile = _INBOUND if to_km < from_km else _OUTBOUND
    hour, minute = divmod(max(0, leg.departure // 60 - _FIRST_MIN), 60)
    now, later = profile[hour], profile[min(hour + 1, len(profile) - 1)]
    by_time = now * (60 - minute) + later * minute
    by_place = max(30, min(100, 118 - (from_km + to_km) // 4))
    return evolve(
        leg,
        km=network.km(leg.origin, leg.destination),
        demand=line.peak_demand * by_time * by_place // (60 * 100 * 100),
        families=(line.family,),
    )


def _connections(trips: list[Trip], lines: dict[str, _LineSketch]) -> list[Connection]:
    by_id = {trip.id: trip for trip in trips}
    derived = [
        evolve(c, reverses=True) if by_id[c.to_trip].origin in lines[by_id[c.to_trip].line].reverses else c
        for c in derive_connections(trips, Settings().turning)
    ]
    shared = list(_splits_and_combines(derived, by_id, lines.values()))
    continued, fed = {c.from_trip for c in shared}, {c.to_trip for c in shared}
    return shared + [c for c in derived if c.from_trip not in continued and c.to_trip not in fed]


def _splits_and_combines(
    derived: list[Connection], trips: dict[str, Trip], lines: Iterable[_LineSketch]
) -> Iterator[Connection]:
    for branch in (line for line in lines if line.joins):
        station, gap_s = branch.stops[0], _BRANCH_AFTER_MIN * 60
        own = [trip for trip in trips.values() if trip.line == branch.name]
        leaving = {trip.departure: trip.id for trip in own if trip.origin == station}
        arriving = {trip.arrival: trip.id for trip in own if trip.destination == station}
        for through in derived:
            before, after = trips[through.from_trip], trips[through.to_trip]
            if (before.line, before.train, after.origin) != (branch.joins, after.train, station):
                continue
            if part := leaving.get(after.departure + gap_s):
                yield evolve(through, position="front")
                yield Connection(from_trip=before.id, to_trip=part, position="rear")
            elif part := arriving.get(before.arrival - gap_s):
                yield Connection(from_trip=part, to_trip=after.id, position="front")
                yield evolve(through, position="rear")

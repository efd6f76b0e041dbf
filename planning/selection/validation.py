"""The tables of a netgraph, and the rules that hold them, whether they come from files or from memory."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from types import SimpleNamespace

from ...domain import format_time
from ...domain.clock import seconds
from ...instances.schema import INSTANCE, Schema
from ...instances.tables.cells import NAMES, NUMBER, TIME, WHOLE, YES_NO, number, whole
from ...instances.tables.table import Column, Table, table_of
from ...instances.validation.problems import Problems, shown
from .netgraph import (
    Coupling,
    Depot,
    Exclusion,
    Mission,
    Netgraph,
    Pattern,
    PatternStop,
    Platform,
    covers,
    pairs_of,
    penalty,
    stop_times,
)

MAX_TRAINS = 20_000
PENALTIES = ("under", "over", "critical_under", "critical_over")
_MINUTES = number(0, 10_000)
_LENGTH = number(0.001)

NETGRAPH = {
    "unit_types": INSTANCE["unit_types"],
    "stations": INSTANCE["stations"],
    "sections": INSTANCE["sections"],
    "platforms": Schema(
        "stations.csv",
        Platform,
        [
            Column("station"),
            Column("stub_end", YES_NO, default=False),
            Column("platform_m", _LENGTH, default=None),
            Column("turn_min", _MINUTES, default=None),
            Column("platform_stay_min", _MINUTES, default=None),
        ],
    ),
    "patterns": Schema(
        "patterns.csv",
        Pattern,
        [
            Column("pattern", attribute="name"),
            Column("first", TIME),
            Column("last", TIME, default=None, required=True),
            Column("cycle_min", number(1, 10_000), default=60, required=True),
            Column("line", default=""),
            Column("families", NAMES, default=()),
            Column("max_carriages", whole(1), default=None),
            Column("max_length_m", _LENGTH, default=None),
        ],
        is_required=True,
    ),
    "stops": Schema(
        "stops.csv",
        PatternStop,
        [
            Column("pattern"),
            Column("station"),
            Column("arrival_min", _MINUTES, default=None, required=True),
            Column("departure_min", _MINUTES, default=None, required=True),
            Column("km", number(0, 100_000)),
        ],
        is_required=True,
    ),
    "missions": Schema(
        "missions.csv",
        Mission,
        [
            Column("mission", attribute="name"),
            Column("pattern"),
            Column("earliest_arrival", TIME),
            Column("latest_arrival", TIME),
            Column("ideal", whole(0, MAX_TRAINS)),
            Column("minimum", WHOLE, default=0),
            Column("maximum", whole(0, MAX_TRAINS), default=None),
            Column("seats", WHOLE, default=0),
            *(Column(name, NUMBER, default=None) for name in PENALTIES),
        ],
        is_required=True,
    ),
    "depots": Schema(
        "depots.csv",
        Depot,
        [
            Column("station"),
            Column("type", default=""),
            Column("minimum", whole(0, 100_000), default=0),
            Column("maximum", WHOLE, default=None),
        ],
        is_required=True,
    ),
    "mandatory": Schema("mandatory.csv", SimpleNamespace, [Column("train")]),
    "exclusions": Schema("exclusions.csv", Exclusion, [Column("train"), Column("other")]),
    "couplings": Schema(
        "couplings.csv",
        Coupling,
        [Column("front"), Column("rear"), Column("station"), Column("exclusive", YES_NO, default=False)],
    ),
}
"""By the attribute of `Netgraph` that each fills."""


def rows_of(netgraph: Netgraph, part: str) -> list:
    rows = getattr(netgraph, part)
    return [SimpleNamespace(train=name) for name in rows] if part == "mandatory" else list(rows)


def check_netgraph(netgraph: Netgraph) -> None:
    problems = Problems()
    tables = {
        part: table_of(part, rows_of(netgraph, part), s.columns, problems) for part, s in NETGRAPH.items()
    }
    check_names(tables)
    problems.raise_any()
    check_meaning(netgraph, tables)


def check_names(tables: Mapping[str, Table]) -> None:
    types, stations, patterns = tables["unit_types"], tables["stations"].names("station"), tables["patterns"]
    for part in "unit_types", "stations", "patterns", "depots":
        if tables[part].is_read and not len(tables[part]):
            tables[part].problems.add(tables[part].place, "it has no rows")
    unique = {
        "unit_types": ["type"],
        "stations": ["station"],
        "platforms": ["station"],
        "patterns": ["pattern"],
        "stops": ["pattern", "station"],
        "missions": ["mission"],
        "depots": ["station", "type"],
    }
    for part, columns in unique.items():
        tables[part].check_unique(*columns)
    for part in "platforms", "stops", "depots", "couplings":
        tables[part].check_known("station", stations, "station")
    for column in "from", "to":
        tables["sections"].check_known(column, stations, "station")
    for part in "stops", "missions":
        tables[part].check_known("pattern", patterns.names("pattern"), "pattern")
    tables["depots"].check_known("type", types.names("type"), "type")
    patterns.check_known("families", types.names("family"), "family")


def check_meaning(netgraph: Netgraph, tables: Mapping[str, Table]) -> None:
    """The rules that need whole rows, and then those that need the trains. Raises an InputError."""
    problems = tables["patterns"].problems
    tables["patterns"].complain_of(
        {at: _pattern_fault(netgraph, p) for at, p in enumerate(netgraph.patterns)}
    )
    tables["stops"].complain_of(dict(_stop_faults(netgraph)))
    tables["missions"].complain_of(
        {at: _mission_fault(netgraph, m) for at, m in enumerate(netgraph.missions)}
    )
    tables["depots"].complain(
        [
            at
            for at, depot in enumerate(netgraph.depots)
            if depot.maximum is not None and depot.minimum > depot.maximum
        ],
        lambda at: (
            f"minimum {netgraph.depots[at].minimum} is more than maximum {netgraph.depots[at].maximum}"
        ),
    )
    if any(p.max_length_m for p in netgraph.patterns) or any(p.platform_m for p in netgraph.platforms):
        tables["unit_types"].complain(
            [at for at, unit in enumerate(netgraph.unit_types) if unit.length_m is None],
            lambda _: "length_m is empty, and it is needed for max_length_m and platform_m",
        )
    offered = sum(max(0, (p.last or 0) - p.first) // seconds(p.cycle_min) + 1 for p in netgraph.patterns)
    if offered > MAX_TRAINS:
        problems.add(
            tables["patterns"].place, f"they give {offered:,} trains, and {MAX_TRAINS:,} is the limit"
        )
    problems.raise_any()

    trains = netgraph.trains
    for part, column in ("mandatory", "train"), ("exclusions", "train"), ("exclusions", "other"):
        tables[part].check_known(column, trains, "train")
    for column in "front", "rear":
        tables["couplings"].check_known(column, {*trains, *tables["patterns"]["pattern"]}, "train or pattern")
    tables["exclusions"].complain(
        [at for at, exclusion in enumerate(netgraph.exclusions) if exclusion.train == exclusion.other],
        lambda at: f"train and other are both {shown(netgraph.exclusions[at].train)}",
    )
    tables["missions"].complain(
        [
            at
            for at, m in enumerate(netgraph.missions)
            if not any(covers(m, train) for train in trains.values())
        ],
        lambda at: (
            f"no train of pattern {shown(netgraph.missions[at].pattern)} reaches its last stop in this period"
        ),
    )
    problems.raise_any()
    tables["couplings"].complain_of(
        {at: _coupling_fault(netgraph, c) for at, c in enumerate(netgraph.couplings)}
    )
    problems.raise_any()


def _pattern_fault(netgraph: Netgraph, pattern: Pattern) -> str:
    if pattern.last is not None and pattern.last < pattern.first:
        return _backwards("first", pattern.first, "last", pattern.last)
    stops = [stop for stop in netgraph.stops if stop.pattern == pattern.name]
    if len(stops) < 2:
        return f"pattern {shown(pattern.name)} has {len(stops)} stops, and needs two or more"
    return ""


def _backwards(early: str, start: int, late: str, end: int) -> str:
    return (
        f"{late} {format_time(end)} is before {early} {format_time(start)}; "
        "write a time after midnight as 24:30"
    )


def _stop_faults(netgraph: Netgraph) -> Iterator[tuple[int, str]]:
    for pattern in netgraph.patterns:
        rows = [(at, stop) for at, stop in enumerate(netgraph.stops) if stop.pattern == pattern.name]
        if untimed := [
            at for at, stop in rows[1:] if stop.arrival_min is None and stop.departure_min is None
        ]:
            yield from ((at, "it needs an arrival_min or a departure_min") for at in untimed)
        elif len(rows) > 1:
            timed = zip(rows, stop_times([stop for _, stop in rows]), strict=True)
            for ((_, before), (_, left)), ((at, stop), (arrival, departure)) in pairwise(timed):
                if arrival <= left:
                    yield (
                        at,
                        f"the train must reach {shown(stop.station)} after "
                        f"it leaves {shown(before.station)}; "
                        "minutes count from the first stop",
                    )
                elif departure < arrival:
                    yield (
                        at,
                        f"departure_min {stop.departure_min:g} is before arrival_min {stop.arrival_min:g}",
                    )
                elif stop.km < before.km:
                    yield (
                        at,
                        f"km {stop.km:g} is less than the {before.km:g} of the stop before; "
                        "km count from the first stop",
                    )


def _mission_fault(netgraph: Netgraph, mission: Mission) -> str:
    if mission.latest_arrival < mission.earliest_arrival:
        return _backwards(
            "earliest_arrival", mission.earliest_arrival, "latest_arrival", mission.latest_arrival
        )
    if mission.minimum > mission.ideal:
        return f"minimum {mission.minimum} is more than ideal {mission.ideal}"
    if mission.maximum is not None and mission.maximum < mission.ideal:
        return f"maximum {mission.maximum} is less than ideal {mission.ideal}"
    for name, has_limit in ("under", mission.minimum > 0), ("over", mission.maximum is not None):
        usual, critical = (penalty(mission, netgraph.settings, key) for key in (name, f"critical_{name}"))
        if has_limit and critical < usual:
            return (
                f"critical_{name}, {critical:g}, is less than {name}, "
                f"{usual:g}; raise it here or in the settings"
            )
    return ""


def _coupling_fault(netgraph: Netgraph, coupling: Coupling) -> str:
    if any(s.code == coupling.station and s.shunting == "never" for s in netgraph.stations):
        return f"shunting is 'never' at {shown(coupling.station)}, so trains cannot couple or part there"
    if not any(pairs_of(netgraph, coupling)):
        return (
            f"no train of {shown(coupling.front)} has the same stops "
            f"and times as one of {shown(coupling.rear)} "
            f"up to {shown(coupling.station)} or on from it; it must be a stop in between for both"
        )
    return ""

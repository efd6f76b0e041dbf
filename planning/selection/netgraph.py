"""The input of a selection: the trains that could run, what is asked of them, and the units on hand."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Literal

from attrs import Factory, field, frozen

from ...domain import Section, Station, UnitType, format_time
from ...domain.clock import as_optional_time, as_time, seconds
from .settings import SelectSettings


@frozen(kw_only=True)
class Platform:
    """A station's platforms, where they differ from the settings; None takes the setting of that name.

    Trains reverse at a `stub_end` (default False). `platform_m` is the longest train, in metres; by default
    there is no limit. An arrival may go on after `turn_min` to `platform_stay_min` minutes.
    """

    station: str
    stub_end: bool = False
    platform_m: float | None = None
    turn_min: float | None = None
    platform_stay_min: float | None = None


@frozen(kw_only=True)
class Pattern:
    """A train may leave at `first`, and every `cycle_min` (60) minutes after it up to `last`.

    Times go in as `HH:MM` or as seconds into the service day. With no `last` there is one train. By default
    any of the `families` may run it, and it has no limits of its own.
    """

    name: str
    first: int = field(converter=as_time)
    last: int | None = field(default=None, converter=as_optional_time)
    cycle_min: float = 60
    line: str = ""
    families: tuple[str, ...] = ()
    max_carriages: int | None = None
    max_length_m: float | None = None


@frozen(kw_only=True)
class PatternStop:
    """Minutes and km count from the pattern's first stop."""

    pattern: str
    station: str
    km: float
    arrival_min: float | None = None
    departure_min: float | None = None


@frozen(kw_only=True)
class Mission:
    """How many trains of a pattern should arrive in a period, both ends included, and with how many seats.

    Times go in as `HH:MM` or as seconds into the service day. Each train short of `ideal` costs `under`, or
    `critical_under` below `minimum` (0). Each one too many costs `over`, or `critical_over` above `maximum`
    (none). Together they must have `seats` (0), both classes counted.
    """

    name: str
    pattern: str
    earliest_arrival: int = field(converter=as_time)
    latest_arrival: int = field(converter=as_time)
    ideal: int
    minimum: int = 0
    maximum: int | None = None
    seats: int = 0
    under: float | None = None
    """This penalty and the next three are by default the settings of the same name."""
    over: float | None = None
    critical_under: float | None = None
    critical_over: float | None = None


@frozen(kw_only=True)
class Depot:
    """How many units of a type, or by default of each type, begin and end the day here.

    `minimum` is 0 by default, and a `maximum` of None means no limit.
    """

    station: str
    type: str = ""
    minimum: int = 0
    maximum: int | None = None


@frozen(kw_only=True)
class Exclusion:
    """Two trains, named as in `Netgraph.trains`, that cannot both run unless they are coupled."""

    train: str
    other: str


@frozen(kw_only=True)
class Coupling:
    """Two trains, or two patterns' trains, may run as one up to `station` or on from it."""

    front: str
    rear: str
    station: str
    exclusive: bool = False
    """They cannot both run unless they are coupled."""


@frozen(kw_only=True)
class TrainCall:
    station: str
    arrival: int
    departure: int
    km: float


@frozen(kw_only=True, eq=False)
class Train:
    name: str
    pattern: Pattern
    calls: tuple[TrainCall, ...]

    @property
    def stations(self) -> list[str]:
        return [call.station for call in self.calls]


@frozen(kw_only=True, eq=False)
class Pair:
    """Two trains that can run as one. That train goes by the name of the front one."""

    front: Train
    rear: Train
    station: str
    kind: Literal["combine", "split"]
    exclusive: bool


@frozen(kw_only=True, slots=False, repr=False)
class Netgraph:
    """The input of `select_trains`: the trains that could run, what is asked of them, and the units.

    The fields mirror the tables in docs/guide/selection.md. A unit type's `count` is the most that may run,
    and its `cost` that of one unit for the day. `mandatory` names the trains that must run.
    """

    unit_types: tuple[UnitType, ...] = field(converter=tuple[UnitType, ...])
    stations: tuple[Station, ...] = field(converter=tuple[Station, ...])
    patterns: tuple[Pattern, ...] = field(converter=tuple[Pattern, ...])
    stops: tuple[PatternStop, ...] = field(converter=tuple[PatternStop, ...])
    missions: tuple[Mission, ...] = field(converter=tuple[Mission, ...])
    depots: tuple[Depot, ...] = field(converter=tuple[Depot, ...])
    platforms: tuple[Platform, ...] = field(default=(), converter=tuple[Platform, ...])
    mandatory: tuple[str, ...] = field(default=(), converter=tuple[str, ...])
    exclusions: tuple[Exclusion, ...] = field(default=(), converter=tuple[Exclusion, ...])
    couplings: tuple[Coupling, ...] = field(default=(), converter=tuple[Coupling, ...])
    sections: tuple[Section, ...] = field(default=(), converter=tuple[Section, ...])
    """Only passed on to the instance."""
    settings: SelectSettings = Factory(SelectSettings)
    name: str = field(default="", eq=False)
    notes: tuple[str, ...] = field(default=(), eq=False)
    """What was assumed or left unread in its files."""

    @cached_property
    def trains(self) -> Mapping[str, Train]:
        """Every train that could run, by a name such as `coast-out-0715`."""
        found = {}
        for pattern in self.patterns:
            stops = [stop for stop in self.stops if stop.pattern == pattern.name]
            for start in range(
                pattern.first, (pattern.last or pattern.first) + 1, seconds(pattern.cycle_min)
            ):
                name = f"{pattern.name}-{format_time(start).replace(':', '')}"
                calls = tuple(
                    TrainCall(
                        station=stop.station, arrival=start + a, departure=start + d, km=stop.km - stops[0].km
                    )
                    for stop, (a, d) in zip(stops, stop_times(stops), strict=True)
                )
                found[name] = Train(name=name, pattern=pattern, calls=calls)
        return found

    @cached_property
    def pairs(self) -> tuple[Pair, ...]:
        """Every two trains that the `couplings` allow to run as one."""
        found = {(p.front.name, p.rear.name, p.station): p for c in self.couplings for p in pairs_of(self, c)}
        return tuple(found.values())

    @cached_property
    def platform_at(self) -> Mapping[str, Platform]:
        """Every station's platforms, by its code."""
        return {s.code: Platform(station=s.code) for s in self.stations} | {
            p.station: p for p in self.platforms
        }

    def __repr__(self) -> str:
        return f"<Netgraph {self.name!r} of {len(self.patterns)} patterns and {len(self.missions)} missions>"


def stop_times(stops: list[PatternStop]) -> list[tuple[int, int]]:
    """Arrival and departure, in seconds from the first departure. One time given stands for both."""
    given = [[m for m in (stop.arrival_min, stop.departure_min) if m is not None] or [0] for stop in stops]
    given[0], given[-1] = given[0][-1:], given[-1][:1]
    return [(seconds(minutes[0] - given[0][0]), seconds(minutes[-1] - given[0][0])) for minutes in given]


def pairs_of(netgraph: Netgraph, coupling: Coupling) -> Iterator[Pair]:
    """Of the trains that a row names, each two with the same stops and times on one side of the station."""

    def stretches(name: str) -> Iterator[tuple[Train, Literal["combine", "split"], tuple]]:
        for train in netgraph.trains.values():
            if name in (train.name, train.pattern.name) and coupling.station in train.stations[1:-1]:
                at = train.stations.index(coupling.station)
                events = [
                    (call.station, time) for call in train.calls for time in (call.arrival, call.departure)
                ]
                yield train, "combine", tuple(events[2 * at + 1 :])
                yield train, "split", tuple(events[: 2 * at + 1])

    rears = {(kind, stretch): train for train, kind, stretch in stretches(coupling.rear)}
    for front, kind, stretch in stretches(coupling.front):
        if (rear := rears.get((kind, stretch), front)) is not front:
            yield Pair(
                front=front, rear=rear, station=coupling.station, kind=kind, exclusive=coupling.exclusive
            )


def covers(mission: Mission, train: Train) -> bool:
    in_period = mission.earliest_arrival <= train.calls[-1].arrival <= mission.latest_arrival
    return in_period and train.pattern.name == mission.pattern


def penalty(mission: Mission, settings: SelectSettings, name: str) -> float:
    own = getattr(mission, name)
    return getattr(settings, name) if own is None else own

"""One service day of a railway."""

from collections import deque
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, TypeVar

from attrs import Factory, evolve, field, fields, frozen

from .clock import seconds
from .compositions import Composition, parse_composition
from .connections import derive_connections, legs_by_train
from .empty_runs import EmptyRun
from .layout import Layout
from .names import KnownNames
from .plan import Plan
from .railway import Connection, Driver, Reallocation, Section, Station, StockTarget, Trip, UnitType
from .sections import SectionMap, section_key
from .service_day import Span
from .settings import Settings

_T = TypeVar("_T")


def _compositions(listed: Iterable[Iterable[str] | str]) -> tuple[Composition, ...]:
    return tuple(parse_composition(units) if isinstance(units, str) else tuple(units) for units in listed)


@frozen(kw_only=True, slots=False, repr=False)
class Instance:
    """One service day of a railway: its fleet, stations and trips, and the plan in force if it has one.

    By default `connections` and `sections` are derived from the trips, no other `traffic` takes up track,
    every station has the `drivers` that it needs, and no station is checked. `layouts` is by station code.

    It is immutable, so it remembers what solves derive from it: reuse one to keep it warm.
    """

    unit_types: tuple[UnitType, ...] = field(converter=tuple[UnitType, ...])
    stations: tuple[Station, ...] = field(converter=tuple[Station, ...])
    trips: tuple[Trip, ...] = field(converter=tuple[Trip, ...])
    settings: Settings = Factory(Settings)
    connections: tuple[Connection, ...] = field(
        default=Factory(
            lambda self: tuple(derive_connections(self.trips, self.settings.turning, self.unit_types)),
            takes_self=True,
        ),
        converter=tuple[Connection, ...],
    )
    sections: tuple[Section, ...] = field(
        default=Factory(lambda self: _own_legs(self.trips), takes_self=True), converter=tuple[Section, ...]
    )
    traffic: tuple[Trip, ...] = field(default=(), converter=tuple[Trip, ...])
    drivers: tuple[Driver, ...] = field(default=(), converter=tuple[Driver, ...])
    stock_targets: tuple[StockTarget, ...] = field(default=(), converter=tuple[StockTarget, ...])
    layouts: Mapping[str, Layout] = Factory(dict)
    plan: Plan | None = None
    name: str = field(default="", eq=False)
    reallocations: tuple[Reallocation, ...] = field(default=(), converter=tuple[Reallocation, ...])
    allowed_compositions: tuple[Composition, ...] = field(default=(), converter=_compositions)
    """Each may also run the other way round. With none, all are allowed that keep the limits."""

    @cached_property
    def trip_by_id(self) -> Mapping[str, Trip]:
        """The trips, without other operators' traffic, by their id."""
        return {trip.id: trip for trip in self.trips}

    @cached_property
    def station_by_code(self) -> Mapping[str, Station]:
        """The stations by their code."""
        return {station.code: station for station in self.stations}

    @cached_property
    def type_by_name(self) -> Mapping[str, UnitType]:
        """The unit types by their name."""
        return {unit_type.name: unit_type for unit_type in self.unit_types}

    def __getstate__(self) -> dict[str, Any]:
        return {attribute.name: getattr(self, attribute.name) for attribute in fields(Instance)}

    def __repr__(self) -> str:
        return f"<Instance {self.name!r} of {len(self.trips):,} trips and {len(self.stations):,} stations>"


_WHATEVER_THE_TRIPS = frozenset({"section map", "route map", "yard areas", "catalogue", "transitions"})
"""What an instance remembers that does not depend on its trips."""
_PLANS_KEPT = 4
"""An update works with a plan in force and its day plan, each as it is given and with its duties."""


def remembered(instance: Instance, key: Hashable, derive: Callable[[], _T]) -> _T:
    """Derive something from an instance once. Two threads may both derive it; one value is kept."""
    memory = instance.__dict__.setdefault("_memory", {})
    return memory[key] if key in memory else memory.setdefault(key, derive())


def remembered_with(instance: Instance, plan: Plan, key: Hashable, derive: Callable[[], _T]) -> _T:
    """Derive something from an instance and this very plan once, while it is among the last few plans."""
    recent = remembered(
        instance, "plans", lambda: deque[tuple[Plan, dict[Hashable, Any]]](maxlen=_PLANS_KEPT)
    )
    memory = next((memory for known, memory in tuple(recent) if known is plan), None)
    if memory is None:
        recent.append((plan, memory := {}))
    return memory[key] if key in memory else memory.setdefault(key, derive())


def with_empty_runs(instance: Instance, runs: Iterable[EmptyRun]) -> Instance:
    """The day with these runs among its trips, the first of each id. What track and fleet imply is kept."""
    added: dict[str, Trip] = {}
    for run in runs:
        if run.id not in instance.trip_by_id:
            added.setdefault(run.id, run.trip)
    if not added:
        return instance
    extended = evolve(instance, trips=(*instance.trips, *added.values()))
    memory = instance.__dict__.get("_memory", {})
    extended.__dict__["_memory"] = {
        key: value
        for key, value in list(memory.items())
        if (key[0] if isinstance(key, tuple) else key) in _WHATEVER_THE_TRIPS
    } | {"without runs": without_empty_runs(instance)}
    return extended


def without_empty_runs(instance: Instance) -> Instance:
    return instance.__dict__.get("_memory", {}).get("without runs", instance)


def section_map(instance: Instance) -> SectionMap:
    return remembered(instance, "section map", lambda: SectionMap(instance.sections))


def trains_of(instance: Instance) -> Mapping[str, list[Trip]]:
    """The legs of every train, ours and others'."""
    return remembered(instance, "trains", lambda: legs_by_train(instance.trips + instance.traffic))


def legs_of(instance: Instance) -> Mapping[str, Trip]:
    return remembered(instance, "legs", lambda: {leg.id: leg for leg in instance.traffic + instance.trips})


def reallocation_s(instance: Instance, station: str, unit_type: str) -> int:
    """How long such a unit takes to be in stock there, once it is uncoupled."""
    own = remembered(
        instance, "reallocations", lambda: {(r.station, r.type): r.minutes for r in instance.reallocations}
    )
    return seconds(own.get((station, unit_type), instance.station_by_code[station].reallocation_min))


def station_names(instance: Instance) -> KnownNames:
    """The stations' codes, to be found by name or in any letter case too."""
    names = {station.code: station.name for station in instance.stations}
    return KnownNames(names, names)


def day_span(instance: Instance) -> Span:
    """From the first departure to the last arrival of any train."""

    def derive() -> Span:
        legs = instance.trips + instance.traffic
        return Span(min(leg.departure for leg in legs), max(leg.arrival for leg in legs))

    return remembered(instance, "day span", derive)


def _own_legs(trips: tuple[Trip, ...]) -> tuple[Section, ...]:
    shortest: dict[tuple[str, str], float] = {}
    for trip in trips:
        key = section_key(trip.origin, trip.destination)
        if trip.origin != trip.destination:
            shortest[key] = min(trip.km, shortest.get(key, trip.km))
    return tuple(Section(origin=a, destination=b, km=km) for (a, b), km in sorted(shortest.items()))

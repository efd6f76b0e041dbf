"""The day as the disruption leaves it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Literal

from attrs import Factory, frozen

from ....domain import Connection, Disruption, Instance, Plan, Settings, Trip
from ....domain.clock import seconds
from ....domain.timetable import Mode
from ..stations.routes import Closed, tracks_of
from .junctions import ConnectionIndex, ExpectedJunction, Key, junctions_in
from .sections import SectionPaths

TripEvent = tuple[str, bool]
"""A leg, and whether it is its arrival."""


def event_of(key: Key) -> TripEvent:
    """The departure that a coupling comes before, or the arrival that another move follows."""
    return key[1], key[0] != "couple"


def key_of(event: TripEvent) -> Key:
    """The move that there could be at an event."""
    return "uncouple" if event[1] else "couple", event[0]


def events_of(link: Connection) -> tuple[TripEvent, TripEvent]:
    """A connection's arrival and departure."""
    return (link.from_trip, True), (link.to_trip, False)


@frozen(kw_only=True, eq=False, repr=False)
class Day:
    """Worked out from the input alone: of the plan under test, only its empty runs are here.

    Times are seconds into the service day. In a day plan, now and the window's end are minus infinity.
    """

    instance: Instance
    settings: Settings
    mode: Mode
    network: SectionPaths
    trips: Mapping[str, Trip]
    """Those that are not blocked, with their times and demand in force."""
    timetabled: ConnectionIndex
    in_force: ConnectionIndex
    """The connections of the plan in force."""
    previous: Plan | None = None
    disruption: Disruption = Factory(Disruption)
    now: float = -math.inf
    window_end: float = -math.inf
    late: Mapping[str, Trip] = Factory(dict)
    blocked: frozenset[str] = frozenset()
    caught: Mapping[str, Literal["caught", "held"]] = Factory(dict)
    """The legs that are already on their way to a blockage."""
    runs: frozenset[str] = frozenset()
    """The empty runs of the plan and of the plan in force. They are trips that are never blocked."""

    @property
    def is_physical(self) -> bool:
        """Whether the physical rules apply."""
        return self.mode == "full" and self.settings.reschedule.rules == "physical"

    def junctions(self, connections: ConnectionIndex) -> list[ExpectedJunction]:
        """Those of its trips, with these connections."""
        return junctions_in(self.trips, connections, self.timetabled.plain)

    def leg(self, name: str) -> Trip:
        """Any trip or traffic leg, with its times in force."""
        return self.late.get(name) or self.network.legs[name]

    def time(self, event: TripEvent) -> int:
        """When an event takes place, before any retiming."""
        leg = self.leg(event[0])
        return leg.arrival if event[1] else leg.departure

    def station(self, event: TripEvent) -> str:
        """Where an event takes place."""
        leg = self.leg(event[0])
        return leg.destination if event[1] else leg.origin

    def platform(self, event: TripEvent) -> str:
        """An event's platform in the timetable."""
        leg = self.leg(event[0])
        return leg.to_platform if event[1] else leg.from_platform

    def planned(self, trip: str) -> Plan:
        """The plan that a trip's changes count against."""
        assert self.previous is not None
        return (
            self.previous if trip in self.previous.compositions else self.previous.day_plan or self.previous
        )

    def planned_links(self, key: Key) -> tuple[Connection, ...]:
        """The connections that this plan has where the move would be."""
        return (self.in_force if self.planned(key[1]) is self.previous else self.timetabled).at(key)

    def planned_units(self, key: Key) -> int:
        """How many units this plan couples or uncouples there."""
        if self.mode == "plan":
            return 0
        (kind, trip), units = key, self.planned(key[1]).compositions
        others = (link.from_trip if kind == "couple" else link.to_trip for link in self.planned_links(key))
        return max(0, len(units[trip]) - sum(len(units[other]) for other in others))

    def uncoupled_at(self, trip: str) -> int:
        """The time from which units uncoupled after a trip are on their way to the stock."""
        arrival, key = self.trips[trip].arrival, ("uncouple", trip)
        if not self.is_physical or arrival >= self.now:
            return arrival
        if not self.planned_units(key):
            return int(self.now)
        return max([arrival, *(move.time for move in self.planned(trip).moves if move.key == key)])

    def in_stock_at(self, trip: str, unit_type: str) -> int:
        """When a unit of this type that is uncoupled after a trip can be used again."""
        station = self.instance.station_by_code[self.trips[trip].destination]
        minutes = self._reallocation_min.get((station.code, unit_type), station.reallocation_min)
        return self.uncoupled_at(trip) + seconds(minutes)

    @cached_property
    def _reallocation_min(self) -> Mapping[tuple[str, str], float]:
        return {(row.station, row.type): row.minutes for row in self.instance.reallocations}

    @cached_property
    def allowed(self) -> frozenset[tuple[str, ...]]:
        """The compositions that the instance lists, facing either way."""
        return frozenset(way for units in self.instance.allowed_compositions for way in (units, units[::-1]))

    def failed_units(self) -> list[str]:
        """The names of the units that the disruption takes out of service."""
        units = self.previous.units if self.previous else {}
        return [entry.unit or units[entry.trip][entry.position - 1] for entry in self.disruption.failures]

    def closed(self, event: TripEvent) -> Closed:
        """Each switch, with each place on a route at which this train would find it closed."""
        station, time = self.station(event), self.time(event)
        step = seconds(self.settings.station.point_time_min) * (-1 if event[1] else 1)
        return frozenset(
            (closure.switch, place)
            for closure in self.disruption.closures
            if closure.switch and closure.station == station
            for place in range(1, tracks_of(self.instance, station).size + 1)
            if closure.start <= time + place * step < closure.end
        )

"""The day as it stands after a disruption: what the composition model and the checks both work from."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from attrs import Factory, frozen

from .clock import seconds
from .compositions import Composition
from .disruption import Disruption
from .empty_runs import EmptyRun
from .instance import Instance
from .moves import Move, MoveKind
from .places import Placement, Transfer, YardArea
from .plan import Alert, Plan
from .railway import Connection, Side, Trip
from .settings import Settings

Mode = Literal["plan", "basic", "full"]

TripPair = tuple[str, str]
"""An arrival and the departure that it feeds. One is empty where a train ends or starts."""
EventKey = tuple[str, bool]
"""A leg, and whether it is its arrival."""


class MoveWay(NamedTuple):
    """One way to make a move: all that the checks can tell apart."""

    kind: MoveKind
    trip: str
    other_trip: str = ""
    side: str = ""
    area: str = ""
    length_m: float = 0


def way_of(move: Move) -> MoveWay:
    return MoveWay(move.kind, move.trip, move.other_trip, move.side, move.area, move.length_m)


def trips_of(move: Move) -> TripPair:
    return (move.other_trip, move.trip) if move.kind == "couple" else (move.trip, move.other_trip)


def shunting_window_s(settings: Settings, kind: MoveKind) -> tuple[int, int]:
    """From when until when units reach or leave the platform, counted from the departure or the arrival."""
    earliest_s, latest_s = map(
        seconds, (settings.station.shunt_earliest_min, settings.station.shunt_latest_min)
    )
    return (-latest_s, -earliest_s) if kind == "couple" else (earliest_s, latest_s)


def has_physical_rules(settings: Settings, mode: Mode) -> bool:
    return mode == "full" and settings.reschedule.rules == "physical"


class Junction(NamedTuple):
    """Where trips meet: a train starts, ends, goes on, splits or combines.

    A day has as many of these as trips, and a tuple is the quickest value to make.
    """

    station: str
    arrivals: tuple[str, ...]
    """No trip, one, or the front and rear parts of a combine."""
    departures: tuple[str, ...]
    """No trip, one, or the front and rear parts of a split."""
    reverses: tuple[bool, ...] = (False,)
    """One for each part."""
    couple_sides: tuple[Side, ...] = ()
    uncouple_sides: tuple[Side, ...] = ()
    failed: tuple[int, ...] = ()
    """Places in the arriving train, from 0 at its front, whose units must be uncoupled."""
    coupled: Composition | None = None
    """Exactly these units are coupled, because that has begun."""
    uncoupled: Composition | None = None
    is_optional: bool = False
    """Its trips are loose: a plan takes one of the junctions that each of them has."""
    is_new_turn: bool = False
    changed_turns: int = 0
    """How many connections of the plan in force its departures give up."""

    @property
    def trips(self) -> TripPair:
        """Of a junction that is no split or combine."""
        return self.arrivals[0] if self.arrivals else "", self.departures[0] if self.departures else ""


@frozen(kw_only=True)
class Withdrawal:
    """A failed unit leaves a station's stock for good."""

    unit: str
    type: str
    station: str
    time: int
    trip: str = ""
    """The last that it runs, if any."""


@frozen(kw_only=True, eq=False, repr=False)
class Timetable:
    instance: Instance
    settings: Settings
    mode: Mode
    trips: Mapping[str, Trip]
    """The trips that are not blocked, with their times and demand as the disruption leaves them."""
    traffic: tuple[Trip, ...]
    connections: tuple[Connection, ...]
    """Those that hold. A plan may give up the ones between loose trips."""
    junctions: tuple[Junction, ...]
    possible_moves: Mapping[MoveWay, Move]
    """Every move and new turn that a plan could make, with no units yet unless it is settled."""

    previous: Plan | None = None
    """The plan in force."""
    disruption: Disruption = Factory(Disruption)
    now: int | None = None
    window_end: int | None = None
    blocked: frozenset[str] = frozenset()
    late: Mapping[str, tuple[int, int]] = Factory(dict)
    withdrawals: tuple[Withdrawal, ...] = ()
    notes: tuple[str, ...] = ()
    alerts: tuple[Alert, ...] = ()

    # The rest belongs to the physical rules.
    new_calls: frozenset[TripPair] = frozenset()
    """The turns, parkings and fetches that need a platform and routes of their own, if a plan makes them."""
    unreserved: frozenset[EventKey] = frozenset()
    """The events that occupy only what the plan gives them."""
    placements: tuple[Placement, ...] = ()
    """Those of the plan in force that can no longer change."""
    areas: Mapping[str, Mapping[str, YardArea]] = Factory(dict)
    """By name, for each station with a yard in its layout."""
    cut_points: frozenset[TripPair] = frozenset()
    """The connections within a train that a plan may give up, so that it ends early or starts late."""
    empty_runs: Mapping[str, EmptyRun] = Factory(dict)
    """Those of the plan in force and those on offer. `instance` has them among its trips."""
    offered_runs: frozenset[str] = frozenset()
    """The ones that a plan may make or not."""

    @property
    def is_physical(self) -> bool:
        return has_physical_rules(self.settings, self.mode)

    @property
    def driver_stations(self) -> frozenset[str]:
        """Where moves need one of the drivers on duty."""
        is_checked = self.settings.drivers.enabled and self.mode != "basic"
        return frozenset(driver.station for driver in self.instance.drivers if is_checked)

    @property
    def past_transfers(self) -> tuple[Transfer, ...]:
        transfers = self.previous.transfers if self.previous and self.is_physical else ()
        return tuple(transfer for transfer in transfers if transfer.start < (self.now or 0))

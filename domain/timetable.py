"""The day as it stands after a disruption: what the composition model and the checks both work from."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from attrs import Factory, frozen

from .compositions import Composition
from .disruption import Disruption
from .instance import Instance
from .moves import Move, MoveKey
from .plan import Plan
from .railway import Connection, Side, Trip
from .settings import Settings

Mode = Literal["plan", "basic", "full"]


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


@frozen(kw_only=True)
class Withdrawal:
    """A failed unit leaves a station's stock for good."""

    unit: str
    type: str
    station: str
    time: int


@frozen(kw_only=True, eq=False, repr=False)
class Timetable:
    instance: Instance
    settings: Settings
    mode: Mode
    trips: Mapping[str, Trip]
    """The trips that are not blocked, with their times and demand as the disruption leaves them."""
    traffic: tuple[Trip, ...]
    connections: tuple[Connection, ...]
    junctions: tuple[Junction, ...]
    possible_moves: Mapping[MoveKey, Move]
    """Every move that a plan could make, with no units yet unless it is settled."""

    previous: Plan | None = None
    """The plan in force."""
    disruption: Disruption = Factory(Disruption)
    now: int | None = None
    window_end: int | None = None
    blocked: frozenset[str] = frozenset()
    late: Mapping[str, tuple[int, int]] = Factory(dict)
    withdrawals: tuple[Withdrawal, ...] = ()
    notes: tuple[str, ...] = ()

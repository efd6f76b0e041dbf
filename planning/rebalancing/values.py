"""What goes into a rebalancing, and what comes out."""

from itertools import pairwise
from typing import Literal

from attrs import field, frozen

from ...domain import Call, Move, Placement, Result, Settings
from ...domain.clock import as_time
from ...domain.compositions import Composition
from ...domain.timetable import has_physical_rules

RebalanceMethod = Literal["priced", "direct", "lazy", "greedy"]

DAY_S = 24 * 3600


def has_station_check(settings: Settings, reschedule: Result | None) -> bool:
    """It belongs to the physical rules, and cannot be added to a reschedule that was made without them."""
    is_physical = settings.reschedule.rules == "physical"
    return is_physical and (reschedule is None or has_physical_rules(reschedule.settings, reschedule.mode))


@frozen(kw_only=True)
class OffBalance:
    """Units of one type that a station has too many of, or too few if `units` is negative.

    Times go in as `HH:MM` or as seconds into the service day.
    """

    station: str
    type: str
    units: int
    earliest: int = field(converter=as_time)
    latest: int = field(converter=as_time)
    """A surplus leaves, and a deficit is filled, from `earliest` to `latest`, both included."""


@frozen(kw_only=True)
class EmptyTrain:
    """A run that takes surplus `units`, given by type, to a station that lacks them."""

    name: str
    units: Composition
    calls: tuple[Call, ...]
    moves: tuple[Move, ...] = ()
    """Its fetching and parking, each if that station has a layout or drivers: platform, time and driver."""
    placements: tuple[Placement, ...] = ()
    """The platform and route of its departure and its arrival, each if that station has a layout."""

    @property
    def origin(self) -> str:
        """The station that it leaves from."""
        return self.calls[0].station

    @property
    def destination(self) -> str:
        """The station where it ends."""
        return self.calls[-1].station

    @property
    def departure(self) -> int:
        """When it leaves its origin, in seconds into the service day."""
        return self.calls[0].departure

    @property
    def arrival(self) -> int:
        """When it reaches its destination, in seconds into the service day."""
        return self.calls[-1].arrival

    @property
    def running_min(self) -> float:
        """The minutes that it is on the move."""
        return sum(there.arrival - here.departure for here, there in pairwise(self.calls)) / 60

    @property
    def dwelling_min(self) -> float:
        """The minutes that it stands at stations on its way."""
        return sum(call.departure - call.arrival for call in self.calls) / 60


@frozen(kw_only=True)
class Unbalanced:
    """What is left of a surplus, or of a deficit if `units` is negative, and why."""

    station: str
    type: str
    units: int
    reason: str


@frozen(kw_only=True, repr=False)
class Rebalancing:
    """What `rebalance` returns: the empty `trains`, and what stays `unbalanced`.

    `status` is `optimal` if that is proven, `feasible` if not, and `no_plan` if the search stopped with
    nothing. `seconds` is the solve's wall time.
    """

    status: Literal["optimal", "feasible", "no_plan"]
    settings: Settings
    off_balances: tuple[OffBalance, ...]
    trains: tuple[EmptyTrain, ...]
    unbalanced: tuple[Unbalanced, ...]
    objective: float
    """The minutes that all the empty trains run and dwell."""
    bound: float = 0
    """No answer that leaves as few units off balance takes fewer minutes."""
    unbalanced_bound: int = 0
    """No answer leaves fewer units off balance."""
    reschedule: Result | None = None
    """Where the off-balances and the timetable in force come from, unless a table gave them."""
    notes: tuple[str, ...] = ()
    seconds: float = 0
    method: str = "priced"
    solver: str = "highs"

    @property
    def unbalanced_units(self) -> int:
        """Surpluses and deficits together, so a unit that stays in the wrong place counts twice."""
        return sum(abs(left.units) for left in self.unbalanced)

    @property
    def gap(self) -> float:
        """How far the minutes may be above the least, as a share of them."""
        return max(0.0, self.objective - self.bound) / max(self.objective, 1e-9)

    def __repr__(self) -> str:
        return (
            f"<Rebalancing {self.status}: {len(self.trains)} empty trains, {self.objective:g} min, "
            f"{self.unbalanced_units} units off balance>"
        )

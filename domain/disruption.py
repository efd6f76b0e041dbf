"""What has gone wrong: one class for each kind of entry in a disruption file."""

from collections.abc import Iterable
from typing import Literal

from attrs import Factory, field, frozen

from .clock import as_optional_time, as_time
from .moves import MoveKind

NO_END = 999 * 3600
"""The `end` of a period that was given none, until a reschedule sets it to the end of the service day."""
_HAS_NO_END = Factory(lambda self: self.end == NO_END, takes_self=True)


def _as_end(time: int | str | None) -> int:
    return NO_END if time is None else as_time(time)


def _names(names: str | Iterable[str]) -> tuple[str, ...]:
    return (names,) if isinstance(names, str) else tuple(names)


@frozen(kw_only=True)
class Blockage:
    """No train departs onto the sections between these stations from `start` until `end`.

    With no `end` it is `open_ended`: a reschedule lets it last to the end of the service day, and its
    result has that time as `end`. Closures and demand changes may be open-ended too.
    """

    between: tuple[str, ...] = field(converter=_names)
    start: int = field(converter=as_time)
    end: int = field(default=NO_END, converter=_as_end)
    open_ended: bool = _HAS_NO_END


@frozen(kw_only=True)
class Cancellation:
    """Trips, or whole trains, taken out of the timetable as if they were blocked."""

    trips: tuple[str, ...] = field(default=(), converter=_names)
    trains: tuple[str, ...] = field(default=(), converter=_names)
    overdue: bool = field(default=False, eq=False)
    """Those due to leave before now did not run either, unless an earlier result has one of them running."""


@frozen(kw_only=True)
class Turn:
    """A short turn that a contingency plan prescribes, between two trips."""

    arrival: str
    departure: str
    reverses: bool = True


@frozen(kw_only=True)
class Delay:
    """A train is late for all its events timetabled from `start` on, or until its next `Delay`."""

    train: str
    minutes: float
    start: int | None = field(default=None, converter=as_optional_time)
    overdue: bool = field(default=False, eq=False)
    """The train is still on its way, though it was due to end, split, uncouple or be cut before now."""


@frozen(kw_only=True)
class Failure:
    """A unit must leave service at the next chance. Name it, or give a trip and its position there."""

    time: int = field(converter=as_time)
    unit: str = ""
    trip: str = ""
    position: int = 1


@frozen(kw_only=True)
class DemandChange:
    """Demand on trips over these sections is multiplied by `factor`; `extra` adds second-class passengers."""

    between: tuple[str, ...] = field(converter=_names)
    start: int = field(converter=as_time)
    end: int = field(default=NO_END, converter=_as_end)
    open_ended: bool = _HAS_NO_END
    factor: float = 1
    extra: float = 0


@frozen(kw_only=True)
class Closure:
    """One platform, switch or yard track of a station is out of use."""

    station: str
    start: int = field(converter=as_time)
    end: int = field(default=NO_END, converter=_as_end)
    open_ended: bool = _HAS_NO_END
    platform: str = ""
    switch: str = ""
    yard: str = ""


@frozen(kw_only=True)
class ForbiddenMove:
    """The plan may not `couple` before this trip, `uncouple` after it, or `turn` it into `departure`."""

    kind: MoveKind
    trip: str
    departure: str = ""


@frozen(kw_only=True)
class PinnedMove:
    """The plan must `couple` before this trip, or `uncouple` after it. A `Turn` pins a turn."""

    kind: Literal["couple", "uncouple"]
    trip: str


@frozen(kw_only=True)
class YardPlace:
    """These named units, and no others, really stand on a yard track at now; the furthest in comes first."""

    station: str
    track: str
    units: tuple[str, ...] = field(converter=_names)


@frozen(kw_only=True)
class Disruption:
    """The whole disruption as it is known now, earlier entries included."""

    blockages: tuple[Blockage, ...] = field(default=(), converter=tuple[Blockage, ...])
    cancellations: tuple[Cancellation, ...] = field(default=(), converter=tuple[Cancellation, ...])
    turns: tuple[Turn, ...] = field(default=(), converter=tuple[Turn, ...])
    delays: tuple[Delay, ...] = field(default=(), converter=tuple[Delay, ...])
    failures: tuple[Failure, ...] = field(default=(), converter=tuple[Failure, ...])
    demand_changes: tuple[DemandChange, ...] = field(default=(), converter=tuple[DemandChange, ...])
    closures: tuple[Closure, ...] = field(default=(), converter=tuple[Closure, ...])
    forbidden_moves: tuple[ForbiddenMove, ...] = field(default=(), converter=tuple[ForbiddenMove, ...])
    pinned_moves: tuple[PinnedMove, ...] = field(default=(), converter=tuple[PinnedMove, ...])
    places: tuple[YardPlace, ...] = field(default=(), converter=tuple[YardPlace, ...])
    now: int | None = field(default=None, converter=as_optional_time)
    literal_times: bool = False
    """Never read 00:20 as 24:20. It is needed only where trains run at both."""
    source: str = field(default="disruption", eq=False)
    """The file's name, for messages."""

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
    """No train enters the sections between these stations, either way, from `start` until `end`.

    Times go in as `HH:MM` or as seconds into the service day, and are kept as seconds. With no `end` it is
    `open_ended`: a reschedule lets it last to the end of the service day, and its result has that time as
    `end`. The same holds for closures and demand changes.
    """

    between: tuple[str, ...] = field(converter=_names)
    start: int = field(converter=as_time)
    end: int = field(default=NO_END, converter=_as_end)
    open_ended: bool = _HAS_NO_END


@frozen(kw_only=True)
class Cancellation:
    """Trips, or whole trains from now on, taken out of the timetable as if they were blocked.

    `trips` are ids and `trains` are train numbers; either may be left out.
    """

    trips: tuple[str, ...] = field(default=(), converter=_names)
    trains: tuple[str, ...] = field(default=(), converter=_names)
    overdue: bool = field(default=False, eq=False)
    """Those due to leave before now did not run either, unless an earlier result has one of them running."""


@frozen(kw_only=True)
class Turn:
    """A short turn that the plan must make, from the trip `arrival` into the trip `departure`.

    It holds whatever the `[turning]` limits. By default the train `reverses`.
    """

    arrival: str
    departure: str
    reverses: bool = True


@frozen(kw_only=True)
class Delay:
    """A train is `minutes` late for all its events timetabled from `start` on, until its next `Delay`.

    `start` is `HH:MM` or seconds into the service day; by default the train is late from its first departure.
    """

    train: str
    minutes: float
    start: int | None = field(default=None, converter=as_optional_time)
    overdue: bool = field(default=False, eq=False)
    """The train is still on its way, though it was due to end, split, uncouple or be cut before now."""


@frozen(kw_only=True)
class Failure:
    """A unit must leave service at the next chance.

    `time` is `HH:MM` or seconds into the service day. Name the `unit`, or give a `trip` and the unit's
    `position` on it, counted from 1 (the default) at the front.
    """

    time: int = field(converter=as_time)
    unit: str = ""
    trip: str = ""
    position: int = 1


@frozen(kw_only=True)
class DemandChange:
    """Other demand on the trips that use these sections and depart from `start` until `end`.

    Both classes are multiplied by `factor` (default 1), and `extra` (0) adds second-class passengers. The
    stretch and the times are given as for a `Blockage`.
    """

    between: tuple[str, ...] = field(converter=_names)
    start: int = field(converter=as_time)
    end: int = field(default=NO_END, converter=_as_end)
    open_ended: bool = _HAS_NO_END
    factor: float = 1
    extra: float = 0


@frozen(kw_only=True)
class Closure:
    """One platform, switch or yard track of a station is out of use, from `start` until `end`.

    Give exactly one of `platform`, `switch` and `yard`. The times are given as for a `Blockage`.
    """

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
    """The whole disruption as it is known now, earlier entries included. Each kind may be left out.

    Nothing before `now` changes. It is `HH:MM` or seconds into the service day; by default the earliest start
    of an entry, but no earlier than the now of the plan in force.
    """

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

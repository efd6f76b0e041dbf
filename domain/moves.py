"""Shunting moves, and the protocol by which checks time or refuse them."""

from collections.abc import Sequence
from typing import Literal, Protocol

from attrs import Factory, field, frozen

from .compositions import Composition
from .places import Placement

MoveKind = Literal["couple", "uncouple", "turn"]
MoveKey = tuple[MoveKind, str]


@frozen(kw_only=True)
class Obstacle:
    """A train, another move or a closure in a move's way: who, where, and when in seconds into the day."""

    train: str
    point: str
    start: int
    end: int


@frozen(kw_only=True)
class Move:
    """Units coupled before a trip or uncoupled after it. A move is a kind and a trip, whatever its units.

    A new turn is a move of the kind `turn`, from the arrival `trip` into the departure `other_trip`. Turns
    stand in a plan's `turns`, never among its `moves`. Times are seconds into the service day.
    """

    station: str
    kind: MoveKind
    trip: str
    train: str
    time: int
    """When the trip departs, for a coupling, or else arrives; now, if that is decided after the arrival."""
    units: Composition = ()
    platform: str = ""
    checked: bool = False
    """It must pass the station check; other moves are assumed to fit the track."""
    compulsory: bool = False
    """It cannot be refused. If it does not fit, it is a conflict for a person to settle."""
    settled: bool = False
    """An earlier result has it before now, so it stays exactly as it is."""
    other_trip: str = ""
    """The trip on the other side of its connection; empty for a train's first or last move."""
    side: Literal["front", "rear", ""] = ""
    """Of the departing train, at a station with a layout; empty if the whole train moves."""
    area: str = ""
    """The yard area that its units come from or go to."""
    length_m: float = field(default=0, eq=False)
    """Of the whole train at the platform, while the checks judge it; 0 if that is not known."""

    status: Literal["scheduled", "assumed", "conflict"] = "assumed"
    platform_time: int | None = None
    """When it reaches or leaves the platform."""
    start: int | None = None
    end: int | None = None
    yard: str = ""
    route: tuple[str, ...] = ()
    """Its nodes, from the platform."""
    driver: str = ""
    reason: str = ""
    """Why it is a conflict."""
    blocked_by: tuple[Obstacle, ...] = ()

    @property
    def key(self) -> MoveKey:
        """The kind and the trip, which identify the move whatever its units and timing."""
        return self.kind, self.trip


@frozen(kw_only=True)
class MoveScope:
    """Narrows feedback to some of the ways in which a move can be made. None stands for any.

    The fields are those of `Move`. `least_length_m` leaves out trains that are shorter, in metres.
    """

    other_trip: str | None = None
    side: Literal["front", "rear", ""] | None = None
    area: str | None = None
    least_length_m: float = 0

    def covers(self, move: Move) -> bool:
        """Whether a move, of the kind and trip that the feedback names, is made in one of these ways."""
        return (
            self.other_trip in (None, move.other_trip)
            and self.side in (None, move.side)
            and self.area in (None, move.area)
            and move.length_m >= self.least_length_m - 1e-6
        )


def _moves(moves: Sequence[Move]) -> tuple[Move, ...]:
    return tuple(moves)


@frozen(kw_only=True)
class Feedback:
    """Moves that cannot all happen, and why, in a dispatcher's words.

    It becomes the cut "at most all but one of these". `weights` and `limit` state a stronger one:
    the weights of the moves that are made add up to at most the limit.
    """

    moves: tuple[Move, ...] = field(converter=_moves)
    reason: str
    blocked_by: tuple[Obstacle, ...] = ()
    weights: tuple[float, ...] = Factory(lambda self: (1,) * len(self.moves), takes_self=True)
    limit: float = Factory(lambda self: len(self.moves) - 1, takes_self=True)
    foreseen: bool = False
    """It rules out moves that no plan has asked for, so results do not list it as a refusal."""
    scopes: tuple[MoveScope, ...] = ()
    """One for each move, or none: then each is refused in whatever way it is made."""


@frozen(kw_only=True)
class Retiming:
    """A train made slightly later at one station, to open a gap for a move.

    The delays are in seconds, and 0 by default. A trip is empty where the train starts or ends there.
    """

    station: str
    train: str
    arrival_delay_s: int = 0
    departure_delay_s: int = 0
    arrival_trip: str = ""
    departure_trip: str = ""


@frozen(kw_only=True)
class DriverBreak:
    """When a shunting driver takes the shift's break, in seconds into the service day."""

    driver: str
    station: str
    start: int
    end: int


@frozen(kw_only=True)
class Verdict:
    """A check's answer. With no feedback the moves are accepted, and those in `moves` take its timing."""

    feedback: Sequence[Feedback] = ()
    moves: Sequence[Move] = ()
    retimings: Sequence[Retiming] = ()
    breaks: Sequence[DriverBreak] = ()
    placements: Sequence[Placement] = ()


class Check(Protocol):
    """Judges all the moves of a proposed plan.

    A check must refuse every superset of a set that it refuses, whatever the moves' units.
    Otherwise the loop may miss the best plan. It gets only couplings and uncouplings, unless it has a
    true attribute `judges_turns`: then it gets the new turns too, and may refuse them.
    """

    def __call__(self, moves: Sequence[Move], /) -> Verdict: ...

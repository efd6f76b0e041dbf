"""Shunting moves, and the protocol by which checks time or refuse them."""

from collections.abc import Sequence
from typing import Literal, Protocol

from attrs import Factory, field, frozen

from .compositions import Composition

MoveKind = Literal["couple", "uncouple"]
MoveKey = tuple[MoveKind, str]


@frozen(kw_only=True)
class Obstacle:
    """A train, another move or a closure in a move's way: who, where and when."""

    train: str
    point: str
    start: int
    end: int


@frozen(kw_only=True)
class Move:
    """Units coupled before a trip or uncoupled after it. A move is a kind and a trip, whatever its units."""

    station: str
    kind: MoveKind
    trip: str
    train: str
    time: int
    """When the trip departs, for a coupling, or arrives, for an uncoupling."""
    units: Composition = ()
    platform: str = ""
    checked: bool = False
    """It must pass the station check; other moves are assumed to fit the track."""
    compulsory: bool = False
    """It cannot be refused. If it does not fit, it is a conflict for a person to settle."""
    settled: bool = False
    """An earlier result has it before now, so it stays exactly as it is."""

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
        return self.kind, self.trip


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


@frozen(kw_only=True)
class Retiming:
    """A train made slightly later at one station, to open a gap for a move."""

    station: str
    train: str
    arrival_delay_s: int = 0
    departure_delay_s: int = 0
    arrival_trip: str = ""
    departure_trip: str = ""


@frozen(kw_only=True)
class DriverBreak:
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


class Check(Protocol):
    """Judges all the moves of a proposed plan.

    A check must refuse every superset of a set that it refuses, whatever the moves' units.
    Otherwise the loop may miss the best plan.
    """

    def __call__(self, moves: Sequence[Move], /) -> Verdict: ...

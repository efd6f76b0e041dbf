"""What one greedy pass hands on to the next."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from .pairing import Pairing
from .problem import Placing

WHOLE_TRAIN = -1
"""As the unit of a `Placing`: the track on which relocations make up the train that leaves."""


class TrackChoice(NamedTuple):
    track: int
    trouble: float


def steady() -> float:
    """No noise."""
    return 1


class Hints(NamedTuple):
    pairing: Pairing
    choices: Mapping[Placing, TrackChoice] = {}
    """Each is made again, unless it now causes more trouble than it did."""
    bias: Mapping[tuple[int, int], float] = {}
    """By unit and track, what is added to the trouble."""
    noise: Callable[[], float] = steady
    """Gives factors of about 1, to vary the choice among equals."""

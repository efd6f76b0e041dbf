"""When stays begin and end, where None is the day's start or its end."""

import math
from collections.abc import Iterable

from ...domain import TrackStay


def begins(stay: TrackStay) -> float:
    """A stay's start, as a number."""
    return -math.inf if stay.start is None else stay.start


def ends(stay: TrackStay) -> float:
    """A stay's end, as a number."""
    return math.inf if stay.end is None else stay.end


def in_turn(stays: Iterable[TrackStay]) -> list[TrackStay]:
    """In the order of the day. A stay may end in the second that it begins."""
    return sorted(stays, key=lambda stay: (begins(stay), ends(stay)))

"""The moves that a junction allows, from the directions in which its tracks leave it."""

import cmath
import math
from collections.abc import Collection, Sequence
from itertools import combinations
from string import ascii_uppercase

from attrs import frozen

from .extract import Tags

PortPair = tuple[int, int]

_SHARPEST_TURN = math.radians(60)


@frozen
class TrackJunction:
    kind: str
    ports: tuple[str, ...]
    """One for each track, in the order given."""
    moves: tuple[PortPair, ...] = ()
    unsure: tuple[PortPair, ...] = ()
    """One of these exists too, but the map does not say which."""


def junction(
    headings: Sequence[complex], tags: Tags, drawn_through: Collection[frozenset[int]]
) -> TrackJunction:
    """`drawn_through` has the pairs of tracks that are one way on the map."""
    count = len(headings)
    letters = tuple(ascii_uppercase[at % 26] + str(at // 26 or "") for at in range(count))
    if tags.get("railway") in ("buffer_stop", "turntable") and (count < 3 or tags["railway"] == "turntable"):
        return TrackJunction(tags["railway"], letters)
    # Two tracks that meet in a hairpin are a switch whose stem is beyond the extract.
    if count == 1 or (count == 2 and turn(*headings) > math.pi / 2):
        return TrackJunction("boundary", letters)

    def passable(pairs: Sequence[PortPair]) -> tuple[PortPair, ...]:
        return tuple((a, b) for a, b in pairs if turn(headings[a], headings[b]) <= _SHARPEST_TURN)

    everything = passable(list(combinations(range(count), 2)))
    if count == 3:
        # The two branches leave side by side, and the stem is the other track.
        stem = min(range(3), key=lambda at: abs(cmath.phase(headings[at - 1] / headings[at - 2])))
        right, left = sorted({0, 1, 2} - {stem}, key=lambda at: cmath.phase(-headings[at] / headings[stem]))
        ports = tuple({stem: "V", left: "L", right: "R"}[at] for at in range(3))
        return TrackJunction("switch", ports, passable([(stem, left), (stem, right)]))
    is_fan = len(everything) == 3 and any(all(at in pair for pair in everything) for at in range(count))
    if count != 4 or is_fan:
        return TrackJunction("joint" if count == 2 else "switch", letters, everything)

    around = sorted(range(4), key=lambda at: cmath.phase(headings[at]))
    straight = passable([(around[0], around[2]), (around[1], around[3])])
    curves = tuple(pair for pair in everything if set(pair) not in map(set, straight))
    subtype = tags.get("railway:switch", "")
    if subtype == "single_slip":
        drawn = tuple(pair for pair in curves if frozenset(pair) in drawn_through)
        if len(drawn) == 1:
            return TrackJunction("single_slip", letters, straight + drawn)
        return TrackJunction("single_slip", letters, straight, curves)
    if subtype == "double_slip" or (tags.get("railway") == "switch" and subtype != "abt"):
        return TrackJunction("double_slip", letters, straight + curves)
    return TrackJunction("crossing", letters, straight)


def turn(one: complex, other: complex) -> float:
    """How far a train turns, in radians, that comes in along one heading and leaves along the other."""
    return abs(cmath.phase(-other / one))

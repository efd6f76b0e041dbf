"""Limits that hold however trains are placed: a group of platforms takes one train each at a time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..domain import Move
from ..domain.timetable import trips_of
from .model import StationModel
from .traffic.claims import Need

_MOST_PLATFORMS = 4
"""Larger groups are seldom full, and their limits are long."""

Platforms = frozenset[str]


class _Stay(NamedTuple):
    """A train is on one of these platforms, and keeps every other off it, from `start` until before `end`."""

    move: Move
    platforms: Platforms
    start: int
    end: int


def platform_limits(model: StationModel, calls: Sequence[Move]) -> Iterator[tuple[list[Move], Platforms]]:
    """Of these new turns, parkings and fetches, sets that want the same few platforms at one moment."""
    stays = [stay for stay in _stays(model, calls) if stay.start < stay.end]
    changes = sorted(
        (second, begins, at)
        for at, stay in enumerate(stays)
        for second, begins in ((stay.start, True), (stay.end, False))
    )
    present: set[int] = set()
    crowds: dict[Platforms, list[frozenset[int]]] = {}
    for (_, begins, at), (_, next_begins, _) in pairwise(changes):
        (present.add if begins else present.remove)(at)
        for group in _groups({stays[at].platforms for at in present}) if begins and not next_begins else ():
            crowd = frozenset(at for at in present if stays[at].platforms <= group)
            if _most_at_once([stays[at].move for at in crowd]) > len(group):
                known = crowds.setdefault(group, [])
                if known and known[-1] <= crowd:
                    known[-1] = crowd
                elif not (known and crowd <= known[-1]):
                    known.append(crowd)
    for group, known in crowds.items():
        yield from (([stays[at].move for at in sorted(crowd)], group) for crowd in known)


def _stays(model: StationModel, calls: Sequence[Move]) -> Iterator[_Stay]:
    network, headway_s = model.network, model.day.traffic.headway_s
    holds = [(move, own) for move in calls if (own := model.holds(move))]
    timetabled = {(point, c.first.offset) for _, own in holds for point, c in own if c.planned[0]}

    def free_again(need: Need) -> int:
        """Two trains that the timetable has closer than the headway may stay so."""
        point, claim = need
        gaps_s = range(headway_s) if claim.planned[1] else ()
        gap_s = next((s for s in gaps_s if (point, claim.last.offset + s) in timetabled), headway_s)
        return network.earliest(claim.last) + gap_s

    for move, own in holds:
        platforms = frozenset(point[1] for point, _ in own)
        if len(platforms) <= _MOST_PLATFORMS:
            start = max(network.latest(claim.first) for _, claim in own)
            yield _Stay(move, platforms, start, min(map(free_again, own)))


def _groups(choices: set[Platforms]) -> list[Platforms]:
    """Each small union of choices that overlap."""
    groups = sorted(choices, key=sorted)
    for group in groups:
        for other in groups[: len(choices)]:
            if group & other and len(group | other) <= _MOST_PLATFORMS and group | other not in groups:
                groups.append(group | other)
    return groups


def _most_at_once(moves: Sequence[Move]) -> int:
    """A trip is in one call at most."""
    calls = [trips_of(move) for move in moves]
    return min(len({call[side] or call for call in calls}) for side in (0, 1))

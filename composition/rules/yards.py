"""Stock by yard area: what the past has settled, when a transfer can help, and what overflows."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import NamedTuple

from attrs import Factory, frozen

from ...domain import Move, Transfer
from ...domain.clock import seconds
from ...domain.moves import MoveKey
from ...domain.places import AreaStock, YardArea
from ...domain.timetable import Timetable, Withdrawal
from ..timetable.history import History

CARRIAGE_LENGTH_M = 25
"""Metres over an area's length are counted in carriages of this length."""


@frozen
class YardStock:
    """What a plan decides about the areas, besides those of its moves."""

    opening: AreaStock = Factory(dict)
    transfers: tuple[Transfer, ...] = ()
    failed_in: Mapping[str, str] = Factory(dict)
    """The area of each failed unit."""


class NamedStay(NamedTuple):
    """A unit that has been taken from the stock, and so was in the area of both these moves."""

    unit: str
    type: str
    uncoupling: MoveKey | None
    """None if it opened the day there."""
    coupling: MoveKey


def named_stays(timetable: Timetable, history: History, couplings: Iterable[Move]) -> Iterator[NamedStay]:
    """For the couplings that have happened with no area on record, since their units keep their names."""
    plan = history.plan
    for move in couplings:
        has_happened = move.settled or move.time < history.now
        earlier = history.moves.get(move.key)
        if has_happened and not (earlier and earlier.area in timetable.areas[move.station]):
            brought = plan.units.get(move.other_trip, ())
            for unit in (unit for unit in plan.units.get(move.trip, ()) if unit not in brought):
                run = history.duties[unit][: history.duties[unit].index(move.trip)]
                uncoupling: MoveKey | None = ("uncouple", run[-1]) if run else None
                yield NamedStay(unit, plan.unit_homes[unit][1], uncoupling, move.key)


def reported_areas(timetable: Timetable) -> dict[str, str]:
    """The units whose opening area the plan in force names."""
    stays = timetable.previous.track_stays if timetable.previous else ()
    return {s.unit: s.area for s in stays if s.start is None and s.area in timetable.areas.get(s.station, ())}


def reported_moves(timetable: Timetable, history: History, stays: Iterable[NamedStay]) -> dict[MoveKey, str]:
    """The areas of past moves that have none on record, but whose units' places are given."""
    opening = reported_areas(timetable)
    areas = {s.coupling: opening[s.unit] for s in stays if s.uncoupling is None and s.unit in opening}
    for stay in history.plan.track_stays:
        earlier = history.moves.get(("uncouple", stay.arrival_trip))
        if stay.arrival_trip and not stay.track and not (earlier and earlier.area):
            areas["uncouple", stay.arrival_trip] = stay.area
    return areas


def last_seen(timetable: Timetable, gone: Withdrawal) -> tuple[str, int] | None:
    """The area of a failed unit and since when it is there, unless that is for the plan to decide."""
    since = timetable.trips[gone.trip].arrival if gone.trip else -1
    for transfer in reversed(timetable.past_transfers):
        if gone.unit in transfer.unit_names and transfer.station == gone.station and transfer.start >= since:
            return transfer.to_area, transferred_by(timetable, transfer.start)
    area = None if gone.trip else reported_areas(timetable).get(gone.unit)
    return None if area is None else (area, gone.time)


def transferred_by(timetable: Timetable, start: int) -> int:
    return start + seconds(timetable.settings.station.transfer_min)


def transfers_between(areas: Mapping[str, YardArea]) -> dict[str, dict[str, int]]:
    """From each area, how many it takes to reach the others. The best connected comes first."""
    found = {}
    for area in sorted(
        areas.values(), key=lambda area: (-len(area.neighbours), -(area.length_m or math.inf))
    ):
        steps = found[area.name] = {area.name: 0}
        for step in range(1, len(areas)):
            steps |= {to: step for source in steps for to in areas[source].neighbours if to not in steps}
    return found


def room_time(timetable: Timetable, move: Move) -> int:
    """When a move's units start or cease to take up room."""
    trip = timetable.trips[move.trip]
    return trip.departure if move.kind == "couple" else trip.arrival


def transfer_starts(
    timetable: Timetable, station: str, couplings: Iterable[Move], needing_room: Collection[Move]
) -> list[tuple[str, str, int]]:
    """The (from, to, start) that a best plan may need: just in time for a coupling, or as room is needed.

    `couplings` are those that can take the type in question, and `needing_room` the moves of any type.
    An uncoupling needs room for its units, and a coupling for those that are transferred to it.
    Units that make room may need room in their turn, so at those times any area may be left.
    """
    areas, now = timetable.areas[station], timetable.now or 0
    found = _just_in_time(timetable, station, couplings)
    served = (move for move in needing_room if move.kind == "couple" and move.area)
    times = {start for *_, start in _just_in_time(timetable, station, served)}
    times |= {room_time(timetable, move) for move in needing_room if move.kind == "uncouple"}
    ways = [(area.name, to) for area in areas.values() if area.length_m is not None for to in area.neighbours]
    found.update((source, to, time) for time in times if time >= now for source, to in ways)
    return sorted(found)


def _just_in_time(timetable: Timetable, station: str, couplings: Iterable[Move]) -> set[tuple[str, str, int]]:
    areas, now, duration_s = timetable.areas[station], timetable.now or 0, transferred_by(timetable, 0)
    found: set[tuple[str, str, int]] = set()
    for area, time in {(move.area, move.time) for move in couplings}:
        reached, nearest = {area}, {area}
        while nearest and (time := time - duration_s) >= now:
            steps = {
                (source, to) for to in nearest for source in areas[to].neighbours if source not in reached
            }
            found.update((source, to, time) for source, to in steps)
            nearest = {source for source, _ in steps}
            reached |= nearest
    return found


def overflow_m(timetable: Timetable, moves: Sequence[Move], stock: YardStock) -> dict[tuple[str, str], float]:
    """By station and area, the metres that it holds beyond its length at the fullest moment."""
    types = timetable.instance.type_by_name
    changes: dict[tuple[str, str], Counter[int]] = {}

    def add(station: str, area: str, time: int, name: str, count: int) -> None:
        changes.setdefault((station, area), Counter())[time] += count * (types[name].length_m or 0)  # pyright: ignore[reportArgumentType]

    for (station, area, name), count in stock.opening.items():
        add(station, area, -1, name, count)
    for move in moves:
        for name in move.units if move.area else ():
            add(move.station, move.area, room_time(timetable, move), name, -1 if move.kind == "couple" else 1)
    for transfer in stock.transfers:
        add(transfer.station, transfer.from_area, transfer.start, transfer.type, -transfer.units)
        add(transfer.station, transfer.to_area, transfer.start, transfer.type, transfer.units)
    found = {}
    for (station, area), by_time in sorted(changes.items()):
        known = timetable.areas.get(station, {}).get(area)
        fullest_m = max(accumulate(by_time[time] for time in sorted(by_time)))
        if known and known.length_m is not None and fullest_m > known.length_m + 1e-6:
            found[station, area] = fullest_m - known.length_m
    return found

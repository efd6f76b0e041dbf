"""Chooses where units open the day: a bin packing of whole trains, with the first to leave in front."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from .hints import Hints, TrackChoice
from .outlook import Outlook
from .problem import Placing, Row, YardDay


class Opening(NamedTuple):
    rows: tuple[Row, ...]
    trackless: tuple[int, ...]
    choices: dict[Placing, TrackChoice]
    steps: int


def open_the_day(day: YardDay, outlook: Outlook, hints: Hints) -> Opening:
    """Gives the unplaced units their tracks, first the trains that would be most work to make up."""
    blocks: list[list[Row]] = [[] for _ in day.tracks]
    rooms_m = [-1 if t in day.closed_at_start else day.room_m(t, row) for t, row in enumerate(day.rows)]
    waiting = sorted(
        _blocks(day, outlook, hints),
        key=lambda block: (len(block) * hints.noise(), day.length_m(block), -outlook.due[block[0]]),
    )
    trackless, choices, steps = [], {}, 0

    def rank(track: int) -> tuple[float, float]:
        trouble = _trouble(day, outlook, track, blocks[track], block) + hints.bias.get((block[0], track), 0)
        return trouble, rooms_m[track] * hints.noise()

    while waiting:
        block = waiting.pop()
        length_m, hint = day.length_m(block), hints.choices.get(Placing(block[0], -1))
        if hint and rooms_m[hint.track] >= length_m:
            track = hint.track
        else:
            long_enough = [track for track, room_m in enumerate(rooms_m) if room_m >= length_m]
            track, steps = min(long_enough, key=rank, default=None), steps + len(long_enough)
        if track is not None:
            blocks[track].append(block)
            rooms_m[track] -= length_m
            choices.update({Placing(unit, -1): TrackChoice(track, 0) for unit in block})
        elif len(block) > 1:
            ways = day.events[outlook.due[block[0]]].accesses
            # The part that stands innermost goes next, since the rest is to be relocated to it.
            waiting += [block[-1:], block[:-1]] if ways and ways[0].front_inside else [block[:1], block[1:]]
        else:
            trackless += block
    rows = (row + _in_order(day, outlook, track, blocks[track]) for track, row in enumerate(day.rows))
    return Opening(tuple(rows), tuple(trackless), choices, steps + len(day.unplaced))


def _blocks(day: YardDay, outlook: Outlook, hints: Hints) -> list[Row]:
    """The unplaced units that leave together and are not told to stand apart, front first."""
    unplaced = set(day.unplaced)
    return [(unit,) for unit in day.unplaced if outlook.due[unit] == outlook.never] + [
        tuple(units)
        for train in outlook.trains.values()
        if not unplaced.isdisjoint(train)
        for _, units in groupby(
            (unit for unit in train if unit in unplaced), lambda unit: hints.choices.get(Placing(unit, -1))
        )
    ]


def _trouble(day: YardDay, outlook: Outlook, track: int, others: Sequence[Row], block: Row) -> int:
    due = outlook.due
    behind = [unit for other in others for unit in other if due[unit] > due[block[0]]]
    ways = day.ways[due[block[0]]][track]
    row = (*day.rows[track], *behind)
    count = outlook.trouble(-1, track, 0, row, ways[0].inner_first(block) if ways else block)
    for other in others:
        if due[other[0]] < due[block[0]]:
            count += sum(day.arrival_of[unit] < due[other[0]] for unit in outlook.awaited(block[0], -1))
    return count


def _in_order(day: YardDay, outlook: Outlook, track: int, blocks: Sequence[Row]) -> Row:
    def leaving_last_first(block: Row) -> tuple[bool, int]:
        return not day.units[block[0]].failed, -outlook.due[block[0]]

    row: Row = ()
    for block in sorted(blocks, key=leaving_last_first):
        ways = day.ways[outlook.due[block[0]]][track]
        if not ways:
            row += block
        elif ways[0].end:
            row = ways[0].inner_first(block)[::-1] + row
        else:
            row += ways[0].inner_first(block)
    return row

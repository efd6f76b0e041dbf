"""Chooses where units open the day: a bin packing of whole trains, with the first to leave in front."""

from collections.abc import Callable, Sequence
from itertools import groupby

from .outlook import Outlook
from .problem import Row, YardDay


def open_the_day(
    day: YardDay, outlook: Outlook, noise: Callable[[], float]
) -> tuple[tuple[Row, ...], tuple[int, ...]]:
    """Each track's row, and the unplaced units that get no track. `noise` gives factors of about 1."""
    blocks: list[list[Row]] = [[] for _ in day.tracks]
    rooms_m = [day.room_m(track, row) for track, row in enumerate(day.rows)]
    tracks = [track for track in range(len(day.tracks)) if track not in day.closed_at_start]
    waiting = sorted(_blocks(day, outlook), key=lambda block: day.length_m(block) * noise())
    trackless: list[int] = []
    while waiting:
        block = waiting.pop()
        length_m = day.length_m(block)
        choices = [
            (_trouble(day, outlook, track, blocks[track], block), rooms_m[track] * noise(), track)
            for track in tracks
            if rooms_m[track] >= length_m
        ]
        if choices:
            track = min(choices)[-1]
            blocks[track].append(block)
            rooms_m[track] -= length_m
        elif len(block) > 1:
            waiting += [(unit,) for unit in block]
        else:
            trackless += block
    rows = (row + _in_order(day, outlook, track, blocks[track]) for track, row in enumerate(day.rows))
    return tuple(rows), tuple(trackless)


def _blocks(day: YardDay, outlook: Outlook) -> list[Row]:
    """The unplaced units that leave together, front first."""
    staying = [(unit,) for unit in day.unplaced if outlook.due[unit].event == outlook.never]
    leaving = sorted((u for u in day.unplaced if (u,) not in staying), key=outlook.due.__getitem__)
    return staying + [tuple(units) for _, units in groupby(leaving, lambda unit: outlook.due[unit].event)]


def _trouble(day: YardDay, outlook: Outlook, track: int, others: Sequence[Row], block: Row) -> int:
    count = outlook.trouble(-1, track, 0, day.rows[track], block)
    if awaited := outlook.awaited(block[0], -1):
        event = outlook.due[block[0]].event
        behind = [unit for other in others for unit in other if outlook.due[unit].event > event]
        count += day.room_m(track, (*day.rows[track], *behind, *block, *awaited)) < 0
    for other in others:
        outer, inner = sorted((block, other), key=lambda units: outlook.due[units[0]].event)
        for unit in outlook.awaited(inner[0], -1):
            count += day.arrival_of[unit] < outlook.due[outer[0]].event
    return count


def _in_order(day: YardDay, outlook: Outlook, track: int, blocks: Sequence[Row]) -> Row:
    def leaving_last_first(block: Row) -> tuple[bool, int]:
        return not day.units[block[0]].failed, -outlook.due[block[0]].event

    row: Row = ()
    for block in sorted(blocks, key=leaving_last_first):
        event = outlook.due[block[0]].event
        exits = outlook.exits(event, track) if event != outlook.never else ()
        if not exits:
            row += block
        elif exits[0].end:
            row = exits[0].inner_first(block)[::-1] + row
        else:
            row += exits[0].inner_first(block)
    return row

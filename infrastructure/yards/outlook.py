"""Judges a place for some units by the trouble that it will cause when they, or their neighbours, leave."""

from collections.abc import Sequence
from typing import NamedTuple

from .pairing import Pairing
from .problem import Access, Row, YardDay


class Due(NamedTuple):
    """How a unit is meant to leave."""

    event: int
    place: int = 0
    """In its train, from 0 at the front."""


class Outlook:
    """The day's departures as a pairing has them. A unit that stays is due after the last event."""

    def __init__(self, day: YardDay, pairing: Pairing) -> None:
        self._day, self.trains = day, dict(pairing)
        self.never = len(day.events)
        self.due = [Due(self.never)] * len(day.units)
        for at, train in pairing.items():
            for place, unit in enumerate(train):
                self.due[unit] = Due(at, place)
        self._exits: dict[int, dict[int, list[Access]]] = {}

    def swap(self, one: int, other: int) -> None:
        """Let two units take over each other's departures."""
        self.due[one], self.due[other] = self.due[other], self.due[one]
        for at in {self.due[one].event, self.due[other].event} - {self.never}:
            self.trains[at] = tuple({one: other, other: one}.get(unit, unit) for unit in self.trains[at])

    def exits(self, at: int, track: int) -> Sequence[Access]:
        """The ways by which an event can use a track."""
        if at not in self._exits:
            by_track = self._exits[at] = {}
            for access in self._day.events[at].accesses:
                by_track.setdefault(access.track, []).append(access)
        return self._exits[at].get(track, ())

    def awaited(self, unit: int, now: int) -> list[int]:
        """The units of its train that come after the event `now`."""
        arrival_of = self._day.arrival_of
        return [
            other for other in self.trains.get(self.due[unit].event, ()) if arrival_of.get(other, -1) > now
        ]

    def trouble(self, now: int, track: int, end: int, row: Row, block: Row) -> int:
        """About how many relocations it takes later, if the block is put in front of the row at this end."""
        day, due = self._day, self.due
        last = max([due[unit].event for unit in block])
        count = 0
        for depth, unit in enumerate(row):
            event = due[unit].event
            if event == self.never:
                count += day.units[block[0]].failed and not day.units[unit].failed
            elif event < last:
                if not self._leaves_by_other_end(track, end, row[: depth + 1]):
                    count += len(block)
            elif event > last:
                count += any(day.arrival_of[other] < last for other in self.awaited(unit, now))
        event = due[block[0]].event
        if event == self.never:
            return count
        if not self.exits(event, track):
            count += len(block)
        awaited = self.awaited(block[0], now)
        present = [unit for unit in self.trains[event] if unit not in block and unit not in awaited]
        if present and not (row and self._are_neighbours(track, end, row[-1], block[0])):
            count += 1
        if awaited := self.awaited(block[-1], now):
            has_room = day.room_m(track, (*row, *block, *awaited)) >= 0
            count += not (has_room and all(self.exits(day.arrival_of[unit], track) for unit in awaited))
        return count

    def _leaves_by_other_end(self, track: int, end: int, row: Row) -> bool:
        """Whether the last of these units can leave over the places of the others."""
        if self._day.tracks[track].ends == 1:
            return False
        event = self.due[row[-1]].event
        return all(self.due[unit].event <= event for unit in row) and any(
            access.end != end for access in self.exits(event, track)
        )

    def _are_neighbours(self, track: int, end: int, inner: int, outer: int) -> bool:
        one, other = self.due[inner], self.due[outer]
        return one.event == other.event and any(
            other.place - one.place == (1 if access.front_inside == (access.end == end) else -1)
            for access in self.exits(one.event, track)
        )

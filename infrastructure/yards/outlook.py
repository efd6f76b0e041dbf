"""Judges a place for some units by the trouble that it will cause when they, or their neighbours, leave."""

from .pairing import Pairing
from .problem import Row, YardDay


class Outlook:
    """The day's departures as a pairing has them."""

    def __init__(self, day: YardDay, pairing: Pairing) -> None:
        self._day, self.trains = day, dict(pairing)
        self.never = len(day.events)
        self.due = [self.never] * len(day.units)
        """For each unit, the event with which it leaves; `never` if it stays."""
        for at, train in pairing.items():
            for unit in train:
                self.due[unit] = at

    def swap(self, one: int, other: int) -> None:
        """Let two units take over each other's departures."""
        self.due[one], self.due[other] = self.due[other], self.due[one]
        for at in {self.due[one], self.due[other]} - {self.never}:
            self.trains[at] = tuple({one: other, other: one}.get(unit, unit) for unit in self.trains[at])

    def can_replace(self, unit: int, other: int) -> bool:
        """Whether a unit can take over another's departure, or its stay to the day's end."""
        day, at = self._day, self.due[other]
        if at == self.never:
            return unit not in day.reserved
        return day.arrival_of[unit] < at and day.can_serve(unit, other, day.events[at])

    def can_swap(self, one: int, other: int) -> bool:
        """Whether two units can take over each other's departures, and that would change anything."""
        return (
            one != other
            and self._day.units[one].type == self._day.units[other].type
            and min(self.due[one], self.due[other]) < self.never
            and self.can_replace(one, other)
            and self.can_replace(other, one)
        )

    def awaited(self, unit: int, now: int) -> list[int]:
        """The units of its train that come after the event `now`."""
        arrival_of = self._day.arrival_of
        return [other for other in self.trains.get(self.due[unit], ()) if arrival_of[other] > now]

    def trouble(self, now: int, track: int, end: int, row: Row, block: Row) -> int:
        """About how many relocations it takes later, if the block is put in front of the row at this end."""
        day, due = self._day, self.due
        last, count = max(map(due.__getitem__, block)), 0
        for depth, unit in enumerate(row):
            if due[unit] == self.never:
                count += day.units[block[0]].failed and not day.units[unit].failed
            elif due[unit] < last:
                if not self._leaves_by_other_end(track, end, row[: depth + 1]):
                    count += len(block)
            elif due[unit] > last and len(self.trains[due[unit]]) > 1:
                count += any(day.arrival_of[other] < last for other in self.awaited(unit, now))
        if due[block[0]] == self.never:
            return count
        if not day.ways[due[block[0]]][track]:
            return count + len(block)
        return count + self._trouble_to_join(now, track, end, row, block)

    def _trouble_to_join(self, now: int, track: int, end: int, row: Row, block: Row) -> int:
        """What it takes to make up the train of the block's innermost unit."""
        day, at = self._day, self.due[block[0]]
        train = self.trains[at]
        if len(train) == 1:
            return 0
        behind = tuple(unit for unit in row if self.due[unit] > at)
        here = tuple(unit for unit in (*row, *block) if self.due[unit] == at)
        orders = [
            train if way.front_inside == (way.end == end) else train[::-1] for way in day.ways[at][track]
        ]
        absent = [unit for unit in train if unit not in here]
        if day.room_m(track, behind + train) >= 0 and any(order[: len(here)] == here for order in orders):
            return sum(
                day.arrival_of[unit] <= now or not day.ways[day.arrival_of[unit]][track] for unit in absent
            )
        # These must be taken to the others, and their order turns round on the way.
        return len(here) + (len(here) > 1 and not absent)

    def _leaves_by_other_end(self, track: int, end: int, row: Row) -> bool:
        """Whether the last of these units can leave over the places of the others."""
        if self._day.tracks[track].ends == 1:
            return False
        at = self.due[row[-1]]
        return all(self.due[unit] <= at for unit in row) and any(
            way.end != end for way in self._day.ways[at][track]
        )

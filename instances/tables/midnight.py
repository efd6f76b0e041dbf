"""Puts a timetable that is written in clock times, 23:55 to 00:10, on one service day."""

from itertools import pairwise
from operator import lt

from ...domain import format_time
from ..validation.problems import shown
from .spellings import DAY_S
from .table import Table

_NOON_S = 12 * 3600
_LONGEST_LEG_S = 12 * 3600
"""A longer leg over midnight is more likely a mistake, such as two times swapped."""
_LONGEST_WAIT_S = 3 * 3600
_SMALL_HOURS_END_S = 3 * 3600
_LULL_S = 2 * 3600


def unwrap_midnight(trips: Table, traffic: Table, connections: Table) -> None:
    """Adds a day to the times that can only be after midnight. Times past 24:00 are left as they are."""
    days = [
        _Legs(table)
        for table in (trips, traffic)
        if len(table) and not table.unsound & {"departure", "arrival"}
    ]
    for legs in days:
        legs.within_legs()
        legs.along_trains()
        if legs.table is trips:
            legs.over_connections(connections)
    clocked = [legs for legs in days if not legs.has_late_hours]
    if any(legs.moved for legs in clocked):
        _place_small_hours(clocked)
    for legs in days:
        if legs.moved:
            legs.table.problems.note(
                legs.table.place, f"{len(legs.moved):,} of its rows were read as after midnight"
            )


class _Legs:
    def __init__(self, table: Table) -> None:
        self.table, self.departure, self.arrival = table, table["departure"], table["arrival"]
        self.has_late_hours = max(max(self.departure), max(self.arrival)) > DAY_S
        self.moved: set[int] = set()
        self._runs: dict[str, list[int]] = {}
        self._early = [at for at, time in enumerate(self.departure) if time < _NOON_S]

    def _late(self) -> list[int]:
        evening = DAY_S - _LONGEST_WAIT_S
        return [at for at, time in enumerate(self.arrival) if time >= evening]

    def run(self, train: str) -> list[int]:
        if not self._runs:
            for at, name in enumerate(self.table["train"]):
                self._runs.setdefault(name, []).append(at)
        return sorted(self._runs[train], key=lambda at: (self.departure[at], self.arrival[at]))

    def postpone(self, train: str) -> list[int]:
        """Move a train's morning legs to the next day."""
        rows = [at for at in self.run(train) if self.departure[at] < _NOON_S]
        for at in rows:
            self.departure[at] += DAY_S
            self.arrival[at] += DAY_S
        self.moved.update(rows)
        return rows

    def goes_on(self, before: int, after: int) -> bool:
        """Whether one leg follows the other, if it leaves on the next day."""
        return (
            self.departure[after] < _NOON_S
            and 0 <= self.departure[after] + DAY_S - self.arrival[before] <= _LONGEST_WAIT_S
            and self.table["to"][before] == self.table["from"][after]
        )

    def within_legs(self) -> None:
        if not any(map(lt, self.arrival, self.departure)):
            return
        for at, (departure, arrival) in enumerate(zip(self.departure, self.arrival, strict=True)):
            if arrival < departure and 0 <= arrival + DAY_S - departure < _LONGEST_LEG_S:
                self.arrival[at] += DAY_S
                self.moved.add(at)

    def along_trains(self) -> None:
        trains = self.table["train"]
        for train in {trains[at] for at in self._late()}.intersection(trains[at] for at in self._early):
            run = self.run(train)
            last = run[-1]
            is_clocked = self.arrival[last] <= DAY_S or last in self.moved
            pauses = any(self.departure[b] - self.arrival[a] > _LONGEST_WAIT_S for a, b in pairwise(run))
            firsts = [at for at in run if self.departure[at] == self.departure[run[0]]]
            if is_clocked and pauses and any(self.goes_on(last, first) for first in firsts):
                self.postpone(train)

    def over_connections(self, connections: Table) -> None:
        trips = self.table["trip"]
        mornings, late = {trips[at]: at for at in self._early}, {trips[at] for at in self._late()}
        if not any(
            after in mornings for before, after in connections.rows("from_trip", "to_trip") if before in late
        ):
            return
        row_of = dict(zip(trips, range(len(trips)), strict=True))
        onward: dict[int, list[int]] = {}
        for before, after in connections.rows("from_trip", "to_trip"):
            if after in mornings and before in row_of:
                onward.setdefault(row_of[before], []).append(mornings[after])
        waiting = [at for at in onward if self.departure[at] >= _NOON_S]
        while waiting:
            before = waiting.pop()
            for after in onward.get(before, ()):
                if (self.arrival[before] <= DAY_S or before in self.moved) and self.goes_on(before, after):
                    waiting += self.postpone(self.table["train"][after])


def _place_small_hours(days: list[_Legs]) -> None:
    """Trains that run only after midnight end the day, if a lull in the night parts them from the morning."""
    starts: dict[tuple[int, str], tuple[int, int]] = {}
    for number, legs in enumerate(days):
        for at, (train, departure) in enumerate(legs.table.rows("train", "departure")):
            starts[number, train] = min((departure, at), starts.get((number, train), (departure, at)))
    times = sorted(time for time, _ in starts.values())
    lull = next((a for a, b in pairwise(times) if a < _SMALL_HOURS_END_S and b - a >= _LULL_S), None)
    for number, legs in enumerate(days):
        early = {
            at: train
            for (owner, train), (time, at) in starts.items()
            if owner == number and (time < _SMALL_HOURS_END_S if lull is None else time <= lull)
        }
        unclear: dict[int, str] = {}
        for at, train in early.items():
            if lull is not None and legs.departure[legs.run(train)[-1]] < _NOON_S:
                legs.postpone(train)
            else:
                unclear[at] = (
                    f"train {shown(train)} starts at {format_time(legs.departure[at])}, which could open or "
                    "end the day, since other trains pass midnight in clock times; write all times at the "
                    "day's end as 24:30"
                )
        legs.table.complain_of(unclear)

"""Puts tables that are written in clock times, 23:55 to 00:10, on one service day."""

from collections.abc import Sequence
from itertools import pairwise
from operator import lt

from ...domain import format_time
from ...domain.service_day import (
    DAY_S,
    NOON_S,
    SMALL_HOURS_S,
    Span,
    could_be_either,
    end_after,
    side_of_midnight,
)
from ..validation.problems import shown
from .table import Table

_LONGEST_LEG_S = 12 * 3600
"""A longer leg over midnight is more likely a mistake, such as two times swapped."""
_LONGEST_WAIT_S = 3 * 3600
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
    elif [legs.table for legs in clocked] == [traffic] and (day := span_of(trips)):
        clocked[0].follow(day)
    for legs in days:
        note_moved(legs.table, len(legs.moved))
        if legs.has_late_hours:
            legs.note_small_hours()


def note_moved(table: Table, rows: int) -> None:
    """Say that times in this many rows, if any, got a day added."""
    if rows:
        table.problems.note(table.place, f"{rows:,} of its rows were read as after midnight")


def span_of(*timetables: Table) -> Span | None:
    """From the first departure to the last arrival; None if that could not be read."""
    sound = [legs for legs in timetables if len(legs) and not legs.unsound & {"departure", "arrival"}]
    if not sound:
        return None
    return Span(min(min(legs["departure"]) for legs in sound), max(max(legs["arrival"]) for legs in sound))


def unwrap_ends(table: Table, start: str, end: str) -> set[int]:
    """Read a period from 22:00 to 06:00 as ending at 30:00. Returns the rows that changed."""
    moved = set()
    for at, (first, last) in enumerate(table.rows(start, end)):
        if first is not None and last is not None and end_after(first, last) != last:
            table[end][at] += DAY_S
            moved.add(at)
    return moved


def place_periods(
    table: Table, start: str, end: str, days: Sequence[Span | None], advice: str | None
) -> set[int]:
    """Move each period that fits its row's day only after midnight. Returns the rows that changed.

    One that fits either way is a problem, and `advice` says how to ask for the earlier reading.
    With no advice, it gets that reading and a note.
    """
    moved, unclear = set(), {}
    for at, ((first, last), day) in enumerate(zip(table.rows(start, end), days, strict=True)):
        if first is None or day is None or day.last <= DAY_S or (last is not None and last < first):
            continue
        side = side_of_midnight(first, first if last is None else last, day)
        if side == "either" and advice is None:
            remark = f"start {could_be_either(first, day)}; it was read as written"
            table.problems.note(table.row_place(at), remark)
        elif side == "either":
            unclear[at] = f"{start} {could_be_either(first, day)}, or {advice} for its start"
        elif side == "next day":
            table[start][at], table[end][at] = first + DAY_S, None if last is None else last + DAY_S
            moved.add(at)
    table.complain_of(unclear)
    return moved


def unwrap_shifts(drivers: Table, day: Span | None, *, must_open: bool) -> None:
    """Put each shift on the service day, and its break in the shift.

    Format 1 took every shift as written, so where an instance `must_open`, a doubtful one is not refused.
    """
    moved = unwrap_ends(drivers, "start", "end")
    advice = None if must_open else "put literal_times = true at the top of settings.toml"
    moved |= place_periods(drivers, "start", "end", [day] * len(drivers), advice)
    for at, (start, end, earliest, latest) in enumerate(
        drivers.rows("start", "end", "break_earliest", "break_latest")
    ):
        if start is None or end is None or end < DAY_S:
            continue
        if earliest is not None and earliest < start and earliest + DAY_S < end:
            drivers["break_earliest"][at] += DAY_S
            moved.add(at)
        if latest is not None and latest <= start and latest < NOON_S:
            drivers["break_latest"][at] += DAY_S
            moved.add(at)
    note_moved(drivers, len(moved))


class _Legs:
    def __init__(self, table: Table) -> None:
        self.table, self.departure, self.arrival = table, table["departure"], table["arrival"]
        self.has_late_hours = max(max(self.departure), max(self.arrival)) > DAY_S
        self.moved: set[int] = set()
        if table.hides_days:
            self.has_late_hours = False
            self.moved = {at for at, time in enumerate(self.arrival) if time >= DAY_S}
        self._runs: dict[str, list[int]] = {}
        self._early = [at for at, time in enumerate(self.departure) if time < NOON_S]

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
        rows = [at for at in self.run(train) if self.departure[at] < NOON_S]
        for at in rows:
            self.departure[at] += DAY_S
            self.arrival[at] += DAY_S
        self.moved.update(rows)
        return rows

    def goes_on(self, before: int, after: int) -> bool:
        """Whether one leg follows the other, if it leaves on the next day."""
        return (
            self.departure[after] < NOON_S
            and 0 <= self.departure[after] + DAY_S - self.arrival[before] <= _LONGEST_WAIT_S
            and self.table["to"][before] == self.table["from"][after]
        )

    def follow(self, day: Span) -> None:
        """Move the trains that fall in another table's day only after midnight."""
        for train in {self.table["train"][at] for at in self._early} if day.last > DAY_S else ():
            run = self.run(train)
            if side_of_midnight(self.departure[run[0]], self.arrival[run[-1]], day) == "next day":
                self.postpone(train)

    def note_small_hours(self) -> None:
        """Beside hours past 24 they open the day, which is doubtful if a lull follows them."""
        lull = _lull(sorted(set(self.departure))) if min(self.departure) < SMALL_HOURS_S else None
        if lull is not None:
            at = self.departure.index(lull)
            self.table.problems.note(
                self.table.row_place(at),
                f"{format_time(lull)} is read as the start of the day, since other hours pass 24; "
                f"write {format_time(lull + DAY_S)} for its end",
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
        late = {trains[at] for at in self._late() if self.arrival[at] <= DAY_S or at in self.moved}
        for train in late.intersection(map(trains.__getitem__, self._early)):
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
        waiting = [at for at in onward if self.departure[at] >= NOON_S]
        while waiting:
            before = waiting.pop()
            for after in onward.get(before, ()):
                if (self.arrival[before] <= DAY_S or before in self.moved) and self.goes_on(before, after):
                    waiting += self.postpone(self.table["train"][after])


def _lull(times: list[int]) -> int | None:
    """The last of these rising times before a pause that begins in the small hours."""
    return next((a for a, b in pairwise(times) if a < SMALL_HOURS_S and b - a >= _LULL_S), None)


def _place_small_hours(days: list[_Legs]) -> None:
    """Trains that run only after midnight end the day, if a lull in the night parts them from the morning."""
    starts: dict[tuple[int, str], tuple[int, int]] = {}
    for number, legs in enumerate(days):
        for at, (train, departure) in enumerate(legs.table.rows("train", "departure")):
            starts[number, train] = min((departure, at), starts.get((number, train), (departure, at)))
    lull = _lull(sorted(time for time, _ in starts.values()))
    for number, legs in enumerate(days):
        early = {
            at: train
            for (owner, train), (time, at) in starts.items()
            if owner == number and (time < SMALL_HOURS_S if lull is None else time <= lull)
        }
        unclear: dict[int, str] = {}
        for at, train in early.items():
            if lull is not None and legs.departure[legs.run(train)[-1]] < NOON_S:
                legs.postpone(train)
            else:
                unclear[at] = (
                    f"train {shown(train)} starts at {format_time(legs.departure[at])}, which could open or "
                    "end the day, since other trains pass midnight in clock times; write all times at the "
                    "day's end as 24:30"
                )
        legs.table.complain_of(unclear)

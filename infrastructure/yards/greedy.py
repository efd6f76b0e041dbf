"""Goes through the day once, parks each train where it causes least trouble, and relocates when it must."""

from collections.abc import Callable, Collection, Sequence
from itertools import combinations, groupby

from .opening import open_the_day
from .outlook import Outlook
from .pairing import Pairing
from .problem import (
    MOST_RELOCATIONS_AT_ONCE,
    Access,
    Handling,
    Parking,
    Row,
    Shift,
    YardDay,
    seen_from,
)

_TRACKS_TRIED = 3
"""When units must be relocated, only this many of the most promising tracks are tried."""


def park_greedily(day: YardDay, pairing: Pairing, noise: Callable[[], float]) -> Parking:
    """It always succeeds, by hand if need be. `noise` gives factors of about 1, to vary its choices."""
    outlook = Outlook(day, pairing)
    rows, trackless = open_the_day(day, outlook, noise)
    yard = _Yard(day, outlook, noise, rows, {*day.trackless, *trackless})
    handlings: list[Handling] = []
    for _, together in groupby(range(len(day.events)), lambda at: day.events[at].time):
        handlings += yard.handle(list(together))
    return Parking(rows=rows, trackless=trackless, handlings=tuple(handlings))


class _Yard:
    """The tracks as the day goes on. Rows and blocks are read toward the end that is in use."""

    def __init__(
        self,
        day: YardDay,
        outlook: Outlook,
        noise: Callable[[], float],
        rows: Sequence[Row],
        trackless: set[int],
    ) -> None:
        self._day, self._outlook, self._noise = day, outlook, noise
        self._rows, self._trackless = list(rows), trackless
        self._used: dict[int, Access | None] = {}
        self._now = 0
        self._open: frozenset[int] = frozenset()
        """The tracks between which units can be relocated now."""
        self._shifts: list[Shift] = []

    def handle(self, events: Sequence[int]) -> list[Handling]:
        """The events of one second. Relocations come before the first, so they avoid tracks used since."""
        self._shifts, self._open, handlings = [], self._day.events[events[0]].open_tracks, []
        for at in events:
            event, accesses, before = (
                self._day.events[at],
                self._day.accesses(at, self._used),
                self._rows.copy(),
            )
            self._now = at
            if event.leaves:
                handling = self._send_off(accesses)
            else:
                handling = (
                    self._take_in(event.units, accesses) if event.units else self._clear_closing_tracks()
                )
            self._used[at] = handling.access
            handlings.append(handling)
            if at != events[-1]:
                self._open -= {track for track, row in enumerate(before) if row != self._rows[track]}
                self._open -= {handling.access.track} if handling.access else set()
        return [handlings[0]._replace(shifts=tuple(self._shifts)), *handlings[1:]]

    def _row(self, access: Access) -> Row:
        return seen_from(self._rows[access.track], access.end)

    def _set(self, access: Access, row: Row) -> None:
        self._rows[access.track] = seen_from(row, access.end)

    def _best(self, units: Sequence[int], accesses: Sequence[Access]) -> Access | None:
        """The least trouble, and then the tightest fit: in metres, and in time before those behind leave."""
        day, outlook, length_m = self._day, self._outlook, self._day.length_m(units)
        event, choices = outlook.due[units[0]].event, []
        usual = day.events[self._now].usual_track if self._noise() <= 1 else None
        for order, access in enumerate(accesses):
            row = self._row(access)
            if (left_m := day.room_m(access.track, row) - length_m) >= 0:
                trouble = outlook.trouble(self._now, access.track, access.end, row, access.inner_first(units))
                wait = abs(outlook.due[row[-1]].event - event) if row else outlook.never + 1
                fit = (wait + 1) * self._noise(), left_m * self._noise()
                choices.append((trouble, access.track != usual, fit, order))
        return accesses[min(choices)[-1]] if choices else None

    def _take_in(self, units: tuple[int, ...], accesses: Sequence[Access]) -> Handling:
        for count in range(len(units), 0, -1):
            for parked in combinations(units, count):
                if access := self._best(parked, accesses) or self._make_room(parked, accesses):
                    self._set(access, self._row(access) + access.inner_first(parked))
                    left_over = tuple(unit for unit in units if unit not in parked)
                    self._trackless.update(left_over)
                    return Handling(units, access, left_over)
        self._trackless.update(units)
        return Handling(units, None, units)

    def _make_room(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        def in_the_way(access: Access) -> int:
            row = self._row(access)
            return len(row) - self._most_behind(access.track, row, units)

        long_enough = [access for access in accesses if self._day.room_m(access.track, units) >= 0]
        for access in sorted(long_enough, key=in_the_way)[:_TRACKS_TRIED]:
            before = self._rows.copy(), self._shifts.copy()
            if self._move_aside(access, in_the_way(access), ()):
                return access
            self._rows, self._shifts = before
        return None

    def _most_behind(self, track: int, row: Row, units: Row) -> int:
        """How many of a row can stay where they are, if these units are to fit in front."""
        return next((n for n in range(len(row), 0, -1) if self._day.room_m(track, row[:n] + units) >= 0), 0)

    def _clear_closing_tracks(self) -> Handling:
        """Take units off the tracks that they could not leave when they are due."""
        outlook = self._outlook
        for track in sorted(self._open):
            row = self._rows[track]
            for depth, unit in enumerate(row):
                event = outlook.due[unit].event
                if event != outlook.never and not outlook.exits(event, track):
                    self._move_aside(Access(track), len(row) - depth, ())
                    break
        return Handling((), None)

    def _send_off(self, accesses: Sequence[Access]) -> Handling:
        train = self._outlook.trains[self._now]
        parked = tuple(unit for unit in train if unit not in self._trackless)
        self._trackless.difference_update(train)
        if not parked:
            return Handling(train, None)
        if access := self._at_the_front(parked, accesses) or self._stand_ins(parked, accesses):
            self._set(access, self._row(access)[: -len(parked)])
            return Handling(self._outlook.trains[self._now], access)
        rows = self._rows
        for count in range(len(parked)):
            for stuck in combinations(parked, count):
                self._rows = [tuple(unit for unit in row if unit not in stuck) for row in rows]
                rest = tuple(unit for unit in parked if unit not in stuck)
                # Relocations come before the event, so they cannot count on a stuck unit being gone.
                if access := self._at_the_front(rest, accesses) if stuck else self._assemble(rest, accesses):
                    self._set(access, self._row(access)[: -len(rest)])
                    return Handling(train, access, stuck)
        self._rows = [tuple(unit for unit in row if unit not in parked) for row in rows]
        return Handling(train, None, parked)

    def _at_the_front(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        return next((a for a in accesses if self._row(a)[-len(units) :] == a.inner_first(units)), None)

    def _stand_ins(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        """Other units that can leave as they stand. They swap their departures with those that were meant."""
        day, outlook = self._day, self._outlook
        event = day.events[self._now]
        places = [outlook.due[unit].place for unit in units]
        for access in accesses:
            found = access.inner_first(self._row(access)[-len(units) :])
            if len(found) == len(units) and all(
                day.can_serve(unit, event.units[place], event)
                for unit, place in zip(found, places, strict=True)
            ):
                for unit, place in zip(found, places, strict=True):
                    outlook.swap(unit, outlook.trains[self._now][place])
                return access
        return None

    def _assemble(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        """Relocate until the units stand together at the front of a track."""
        depths = {unit: len(row) - at for row in self._rows for at, unit in enumerate(row) if unit in units}

        def estimate(access: Access) -> int:
            in_the_way, missing = self._lacks(access, access.inner_first(units))
            return in_the_way + sum(1 if unit in self._row(access) else depths[unit] for unit in missing)

        long_enough = [access for access in accesses if self._day.room_m(access.track, units) >= 0]
        for access in sorted(long_enough, key=estimate)[:_TRACKS_TRIED]:
            before = self._rows.copy(), self._shifts.copy()
            in_the_way, missing = self._lacks(access, access.inner_first(units))
            if self._move_aside(access, in_the_way, ()) and all(self._fetch(u, access) for u in missing):
                return access
            self._rows, self._shifts = before
        return None

    def _lacks(self, access: Access, block: Row) -> tuple[int, Row]:
        """How many units must go from a track for the block to be made up there, and which must come."""
        row = self._row(access)
        if block[0] in row and self._day.room_m(access.track, row[: row.index(block[0])] + block) >= 0:
            start, count = row.index(block[0]), 1
            while count < len(block) and row[start + count : start + count + 1] == (block[count],):
                count += 1
            if not any(unit in block for unit in row[:start]):
                return len(row) - start - count, block[count:]
        first_own = next((at for at, unit in enumerate(row) if unit in block), len(row))
        return len(row) - self._most_behind(access.track, row[:first_own], block), block

    def _fetch(self, unit: int, target: Access) -> bool:
        track = next(track for track, row in enumerate(self._rows) if unit in row)
        sources = [Access(track, end) for end in range(self._day.tracks[track].ends)]
        in_the_way, source = min((self._row(source)[::-1].index(unit), source) for source in sources)
        return self._move_aside(source, in_the_way, [target.track]) and self._shift(source, [target])

    def _move_aside(self, source: Access, count: int, kept_free: Collection[int]) -> bool:
        targets = [
            Access(track, end)
            for track in sorted(self._open)
            if track != source.track and track not in kept_free
            for end in range(self._day.tracks[track].ends)
        ]
        return all(self._shift(source, targets) for _ in range(count))

    def _shift(self, source: Access, targets: Sequence[Access]) -> bool:
        """Relocate the outermost unit to the best of these places, if it can be."""
        row = self._row(source)
        unit = row[-1]
        if self._day.units[unit].failed or len(self._shifts) == MOST_RELOCATIONS_AT_ONCE:
            return False
        target = self._best([unit], targets)
        if target is None or not {source.track, target.track} <= self._open:
            return False
        self._set(source, row[:-1])
        self._set(target, (*self._row(target), unit))
        self._shifts.append(Shift(unit, source.track, source.end, target.track, target.end))
        return True

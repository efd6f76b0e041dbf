"""Goes through the day once, parks each train where it causes least trouble, and relocates when it must."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from .hints import WHOLE_TRAIN, Hints, TrackChoice
from .opening import open_the_day
from .outlook import Outlook
from .problem import (
    MOST_RELOCATIONS_AT_ONCE,
    Access,
    Handling,
    Parking,
    Placing,
    Row,
    TrackChange,
    YardDay,
    YardEffort,
    seen_from,
)

_TRACKS_TRIED = 3
"""When units must be relocated, only this many of the most promising tracks are tried."""


class Pass(NamedTuple):
    parking: Parking | None
    """None if it was given up."""
    choices: dict[Placing, TrackChoice]
    steps: int
    """One for each event, and for each place that was judged."""


def park_greedily(day: YardDay, hints: Hints, most_relocations: float = math.inf) -> Pass:
    """It always finds a parking, with units left to a person if need be, unless it passes its limit."""
    outlook = Outlook(day, hints.pairing)
    opening = open_the_day(day, outlook, hints)
    yard = _Yard(day, outlook, hints, opening.rows, {*day.trackless, *opening.trackless})
    handlings: list[Handling] = []
    for _, together in groupby(range(len(day.events)), lambda at: day.events[at].time):
        handlings += yard.handle(list(together))
        if (most_relocations := most_relocations - len(yard.shifts)) < 0:
            return Pass(None, {}, opening.steps + yard.steps)
    parking = _parking(day, opening.rows, handlings, yard.trackless - set(day.trackless))
    return Pass(parking, opening.choices | yard.choices, opening.steps + yard.steps)


def _parking(day: YardDay, rows: tuple[Row, ...], handlings: list[Handling], trackless: set[int]) -> Parking:
    """A unit that was taken off its track in hindsight has never been on one, which hinders no other."""
    if trackless:
        rows = tuple(tuple(unit for unit in row if unit not in trackless) for row in rows)
        for at, (units, access, stuck, shifts) in enumerate(handlings):
            without = tuple(unit for unit in units if unit in trackless)
            is_idle = all(unit in without or unit in stuck or unit in day.trackless for unit in units)
            handlings[at] = Handling(
                units,
                None if is_idle else access,
                stuck if day.events[at].leaves else without,
                tuple(shift for shift in shifts if shift.unit not in trackless),
            )
    return Parking(
        rows=rows,
        trackless=tuple(unit for unit in day.unplaced if unit in trackless),
        handlings=tuple(handlings),
        effort=YardEffort(
            sum([len(h.by_hand) for h, event in zip(handlings, day.events, strict=True) if event.leaves]),
            len(trackless),
            sum([len(handling.shifts) for handling in handlings]),
        ),
    )


class _Attempt(NamedTuple):
    """All that relocations change."""

    rows: list[Row]
    shifts: list[TrackChange]
    choices: dict[Placing, TrackChoice]


class _Yard:
    """The tracks as the day goes on. Rows and blocks are read toward the end that is in use."""

    def __init__(
        self, day: YardDay, outlook: Outlook, hints: Hints, rows: Sequence[Row], trackless: set[int]
    ) -> None:
        self._day, self._outlook, self._hints, self._rows = day, outlook, hints, list(rows)
        self.trackless = trackless
        self.choices: dict[Placing, TrackChoice] = {}
        self.shifts: list[TrackChange] = []
        """Before the events of this second."""
        self.steps = 0
        self._used: dict[int, Access | None] = {}
        self._now = 0
        self._open: frozenset[int] = frozenset()
        """The tracks between which units can be relocated now."""

    def handle(self, events: Sequence[int]) -> list[Handling]:
        """The events of one second. Relocations come before the first, so they avoid tracks used since."""
        self.shifts, self._open, handlings = [], self._day.events[events[0]].open_tracks, []
        for at in events:
            event, accesses = self._day.events[at], self._day.accesses(at, self._used)
            if obstructive := self._day.obstructive.get(at):
                accesses = [access for access in accesses if access not in obstructive] or accesses
            self._now, before = at, self._rows.copy()
            if event.leaves:
                handling = self._send_off(accesses)
            elif event.units:
                handling = self._take_in(event.units, accesses)
            else:
                handling = self._clear_closing_tracks()
            self._used[at] = handling.access
            handlings.append(handling)
            if at != events[-1]:
                self._open -= {track for track, row in enumerate(before) if row != self._rows[track]}
                self._open -= {handling.access.track} if handling.access else set()
        self.steps += len(events)
        if self.shifts:
            handlings[0] = handlings[0]._replace(shifts=tuple(self.shifts))
        return handlings

    def _row(self, access: Access) -> Row:
        return seen_from(self._rows[access.track], access.end)

    def _set(self, access: Access, row: Row) -> None:
        self._rows[access.track] = seen_from(row, access.end)

    def _save(self) -> _Attempt:
        return _Attempt(self._rows.copy(), self.shifts.copy(), self.choices.copy())

    def _restore(self, attempt: _Attempt) -> None:
        self._rows, self.shifts, self.choices = (
            attempt.rows.copy(),
            attempt.shifts.copy(),
            attempt.choices.copy(),
        )

    def _best(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        """The least trouble, and then the tightest fit: in time before those behind leave, and in metres."""
        placing = Placing(units[0], self._now)
        hint = self._hints.choices.get(placing)
        found = hint and min(
            self._judged(units, [a for a in accesses if a.track == hint.track]), default=None
        )
        if not (hint and found and found[0] <= hint.trouble):
            found = min(self._judged(units, accesses), default=None)
        if not found:
            return None
        trouble, *_, access = found
        self.choices[placing] = TrackChoice(
            access.track, trouble - self._hints.bias.get((units[0], access.track), 0)
        )
        return access

    def _judged(self, units: Row, accesses: Sequence[Access]) -> Iterator[tuple[float, float, float, Access]]:
        day, outlook, (_, _, bias, noise) = self._day, self._outlook, self._hints
        length_m, due = day.length_m(units), outlook.due[units[0]]
        for access in accesses:
            row = self._row(access)
            if (left_m := day.room_m(access.track, row) - length_m) >= 0:
                self.steps += 1
                trouble = outlook.trouble(self._now, access.track, access.end, row, access.inner_first(units))
                wait = abs(outlook.due[row[-1]] - due) if row else outlook.never + 1
                yield trouble + bias.get((units[0], access.track), 0), (wait + 1) * noise(), left_m, access

    def _take_in(self, units: Row, accesses: Sequence[Access]) -> Handling:
        for count in range(len(units), 0, -1):
            for parked in combinations(units, count):
                if access := self._best(parked, accesses) or self._make_room(parked, accesses):
                    self._set(access, self._row(access) + access.inner_first(parked))
                    self.trackless.update(unit for unit in units if unit not in parked)
                    return Handling(units, access)
        self.trackless.update(units)
        return Handling(units, None)

    def _make_room(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        def in_the_way(access: Access) -> int:
            row = self._row(access)
            return len(row) - self._most_behind(access.track, row, units)

        long_enough = [access for access in accesses if self._day.room_m(access.track, units) >= 0]
        before = self._save()
        for access in sorted(long_enough, key=in_the_way)[:_TRACKS_TRIED]:
            if self._move_aside(access, in_the_way(access), ()):
                return access
            self._restore(before)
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
                if outlook.due[unit] != outlook.never and not self._day.ways[outlook.due[unit]][track]:
                    self._move_aside(Access(track), len(row) - depth, ())
                    break
        return Handling((), None)

    def _parked_of_train(self) -> Row:
        return tuple([unit for unit in self._outlook.trains[self._now] if unit not in self.trackless])

    def _send_off(self, accesses: Sequence[Access]) -> Handling:
        if not (parked := self._parked_of_train()):
            return Handling(self._outlook.trains[self._now], None)
        access = (
            self._at_the_front(parked, accesses)
            or self._stand_ins(parked, accesses)
            or self._assemble(parked, accesses)
        )
        if not access:
            return self._by_hand(parked, accesses)
        self._set(access, self._row(access)[: -len(parked)])
        return Handling(self._outlook.trains[self._now], access)

    def _at_the_front(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        track = self._track_of(units[0])
        for access in accesses:
            if access.track == track and self._row(access)[-len(units) :] == access.inner_first(units):
                return access
        return None

    def _track_of(self, unit: int) -> int:
        return next(track for track, row in enumerate(self._rows) if unit in row)

    def _stand_ins(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        """Other units that can leave as they stand. They swap their departures with those that were meant."""
        outlook = self._outlook
        for access in accesses:
            found = access.inner_first(self._row(access)[-len(units) :])
            if len(found) == len(units) and all(map(outlook.can_replace, found, units)):
                places = [outlook.trains[self._now].index(unit) for unit in units]
                for unit, place in zip(found, places, strict=True):
                    outlook.swap(unit, outlook.trains[self._now][place])
                return access
        return None

    def _assemble(self, units: Row, accesses: Sequence[Access]) -> Access | None:
        """Relocate until the units stand together at the front of a track."""
        depths = {unit: len(row) - at for row in self._rows for at, unit in enumerate(row) if unit in units}
        placing, before = Placing(WHOLE_TRAIN, self._now), self._save()
        hint = self._hints.choices.get(placing)

        def estimate(access: Access) -> int:
            in_the_way, missing = self._lacks(access, access.inner_first(units))
            return in_the_way + sum(1 if unit in self._row(access) else depths[unit] for unit in missing)

        long_enough = [access for access in accesses if self._day.room_m(access.track, units) >= 0]
        self.steps += len(long_enough)
        ranked = sorted(
            (estimate(a), not hint or a.track != hint.track, self._hints.noise(), a) for a in long_enough
        )
        best: tuple[Access, _Attempt] | None = None
        for least, *_, access in ranked[:_TRACKS_TRIED]:
            if best and len(best[1].shifts) <= len(before.shifts) + least:
                break
            in_the_way, missing = self._lacks(access, access.inner_first(units))
            is_made = self._move_aside(access, in_the_way, ()) and all(
                self._fetch(u, access) for u in missing
            )
            if is_made and not (best and len(best[1].shifts) <= len(self.shifts)):
                self.choices[placing] = TrackChoice(access.track, len(self.shifts))
                best = access, self._save()
            self._restore(before)
        if not best:
            return None
        self._restore(best[1])
        return best[0]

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
        track = self._track_of(unit)
        sources = [Access(track, end) for end in range(self._day.tracks[track].ends)]
        in_the_way, source = min((self._row(source)[::-1].index(unit), source) for source in sources)
        return self._move_aside(source, in_the_way, [target.track]) and self._shift(source, target)

    def _move_aside(self, source: Access, count: int, kept_free: Collection[int]) -> bool:
        if not count:
            return True
        targets = [
            Access(track, end)
            for track in sorted(self._open)
            if track != source.track and track not in kept_free
            for end in range(self._day.tracks[track].ends)
        ]
        return all(self._shift(source, self._best(self._row(source)[-1:], targets)) for _ in range(count))

    def _shift(self, source: Access, target: Access | None) -> bool:
        """Relocate the outermost unit, if it can be."""
        *rest, unit = self._row(source)
        if (
            target is None
            or self._day.units[unit].failed
            or len(self.shifts) == MOST_RELOCATIONS_AT_ONCE
            or not {source.track, target.track} <= self._open
        ):
            return False
        self._set(source, tuple(rest))
        self._set(target, (*self._row(target), unit))
        self.shifts.append(TrackChange(unit, source.track, source.end, target.track, target.end))
        return True

    def _by_hand(self, units: Row, accesses: Sequence[Access]) -> Handling:
        """Leave as few units as possible without a track. Only one whose place was given can be stuck."""
        given = self._day.given
        options: list[tuple[set[int], Access | None]] = [(set(units), None)]
        for access in accesses:
            row = self._row(access)
            for count in range(1, len(units) + 1):
                for block in combinations(access.inner_first(units), count):
                    if tuple(unit for unit in row if unit in block) == block:
                        in_front = set(row[row.index(block[0]) :]).difference(units)
                        if given.isdisjoint(in_front):
                            options.append((in_front.union(units).difference(block), access))
        lifted, access = min(options, key=lambda option: (len(option[0] & given), len(option[0])))
        self._rows = [tuple(u for u in row if u not in lifted and u not in units) for row in self._rows]
        self.trackless |= lifted - given
        stuck = tuple(unit for unit in units if unit in lifted & given)
        return Handling(self._outlook.trains[self._now], access, stuck)

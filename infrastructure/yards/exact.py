"""A best-first search through every way to park, for when the greedy parking may not be the best.

States come off a heap by their effort so far, so the first one to end the day is optimal. Among equals the
furthest comes first, and the choices that cost something are only listed once the free ones have run out.
"""

import heapq
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import combinations, count, product
from typing import NamedTuple

from .problem import (
    MOST_RELOCATIONS_AT_ONCE,
    Access,
    Handling,
    Parking,
    Row,
    TrackChange,
    YardDay,
    YardEffort,
    seen_from,
)


class _State(NamedTuple):
    at: int
    """The next event. It counts up from below 0 while the unplaced units get their places."""
    rows: tuple[Row, ...]
    trackless: tuple[int, ...]
    effort: YardEffort
    used: tuple[tuple[int, Access | None], ...] = ()
    """The accesses of those earlier events that a later one may clash with."""
    shifts: tuple[TrackChange, ...] = ()
    """Since the last event."""
    before: "_State | None" = None
    handling: Handling | None = None
    """Of the event that led here."""


class ExactOutcome(NamedTuple):
    parking: Parking | None
    """The best, if one takes less effort than the limit."""
    is_complete: bool
    """The steps were enough to tell."""


def park_exactly(day: YardDay, limit: YardEffort, steps: int) -> ExactOutcome:
    """Look for a parking that takes less effort than the limit. A step is one state that is made."""
    choices, order = _Choices(day), count()
    heap: list[tuple[YardEffort, int, int, _State, Callable[[_State], Iterator[_State]]]] = []
    least: dict[Hashable, YardEffort] = {}

    def offer(state: _State) -> None:
        if state.effort < least.get(key := choices.key(state), limit):
            least[key] = state.effort
            stuck, trackless, relocations = state.effort
            for effort, expand in (
                (state.effort, choices.free),
                (YardEffort(stuck, trackless, relocations + 1), choices.relocations),
                (YardEffort(stuck, trackless + 1, relocations), choices.trackless),
                (YardEffort(stuck + 1, trackless, relocations), choices.stuck),
            ):
                if effort < limit:
                    heapq.heappush(heap, (effort, -state.at, next(order), state, expand))

    offer(_State(-len(day.unplaced), day.rows, day.trackless, YardEffort()))
    while heap:
        *_, state, expand = heapq.heappop(heap)
        if state.at == len(day.events):
            return ExactOutcome(_parking(day, state), is_complete=True)
        steps -= 1
        for following in expand(state):
            steps -= 1
            offer(following)
        if steps < 0:
            return ExactOutcome(None, is_complete=False)
    return ExactOutcome(None, is_complete=True)


def _parking(day: YardDay, state: _State) -> Parking:
    handlings, effort = [], state.effort
    while state.before and (state.at > 0 or state.shifts):
        if state.handling:
            handlings.append(state.handling)
        state = state.before
    trackless = tuple(unit for unit in state.trackless if unit not in day.trackless)
    return Parking(rows=state.rows, trackless=trackless, handlings=tuple(reversed(handlings)), effort=effort)


def _with_row(rows: tuple[Row, ...], track: int, row: Row) -> tuple[Row, ...]:
    return (*rows[:track], row, *rows[track + 1 :])


class _Choices:
    """The states that follow one."""

    def __init__(self, day: YardDay) -> None:
        self._day = day
        self._last_clash = {c.earlier: at for at, event in enumerate(day.events) for c in event.clashes}
        self._kinds: dict[int, list[int]] = {}

    def key(self, state: _State) -> Hashable:
        """States are the same if they differ only in units that are interchangeable from here on."""
        at = min(max(state.at, 0), len(self._day.events) - 1)
        if at not in self._kinds:
            time = self._day.events[at].time if at >= 0 else 0
            first: dict[Hashable, int] = {}
            self._kinds[at] = [
                n if n in self._day.reserved else first.setdefault((unit.type, max(unit.ready, time)), n)
                for n, unit in enumerate(self._day.units)
            ]
        kind = self._kinds[at].__getitem__
        rows = tuple([row and tuple(map(kind, row)) for row in state.rows])
        return state.at, rows, tuple(sorted(map(kind, state.trackless))), state.used

    def free(self, state: _State) -> Iterator[_State]:
        if state.at < 0:
            return self._places_at_start(state)
        if self._day.events[state.at].leaves:
            return self._departures(state, with_stuck=False)
        return self._arrivals(state, ())

    def trackless(self, state: _State) -> Iterator[_State]:
        if state.at < 0:
            yield state._replace(
                at=state.at + 1,
                trackless=(*state.trackless, self._day.unplaced[state.at]),
                effort=YardEffort(trackless=state.effort.trackless + 1),
            )
        elif (event := self._day.events[state.at]).units and not event.leaves:
            for size in range(1, len(event.units) + 1):
                for trackless in combinations(event.units, size):
                    yield from self._arrivals(state, trackless)

    def stuck(self, state: _State) -> Iterator[_State]:
        if state.at >= 0 and self._day.events[state.at].leaves:
            yield from self._departures(state, with_stuck=True)

    def relocations(self, state: _State) -> Iterator[_State]:
        day = self._day
        if state.at < 0 or len(state.shifts) == MOST_RELOCATIONS_AT_ONCE:
            return
        ends = [
            (t, end) for t in sorted(day.events[state.at].open_tracks) for end in range(day.tracks[t].ends)
        ]
        effort = state.effort._replace(relocations=state.effort.relocations + 1)
        for source, source_end in ends:
            row = seen_from(state.rows[source], source_end)
            if not row or day.units[row[-1]].failed:
                continue
            rest = _with_row(state.rows, source, seen_from(row[:-1], source_end))
            for target, end in ends:
                longer = (*seen_from(rest[target], end), row[-1])
                if target != source and day.room_m(target, longer) >= 0:
                    shifts = (*state.shifts, TrackChange(row[-1], source, source_end, target, end))
                    rows = _with_row(rest, target, seen_from(longer, end))
                    yield _State(state.at, rows, state.trackless, effort, state.used, shifts, state)

    def _places_at_start(self, state: _State) -> Iterator[_State]:
        day, unit = self._day, self._day.unplaced[state.at]
        for track, row in enumerate(state.rows):
            if track not in day.closed_at_start and day.room_m(track, (*row, unit)) >= 0:
                for depth in range(len(day.rows[track]), len(row) + 1):
                    rows = _with_row(state.rows, track, (*row[:depth], unit, *row[depth:]))
                    yield _State(state.at + 1, rows, state.trackless, state.effort)

    def _arrivals(self, state: _State, trackless: tuple[int, ...]) -> Iterator[_State]:
        day, units = self._day, self._day.events[state.at].units
        parked = [unit for unit in units if unit not in trackless]
        if not parked:
            yield self._next(state, state.rows, state.trackless + trackless, Handling(units, None, trackless))
            return
        for access in day.accesses(state.at, dict(state.used)):
            row = seen_from(state.rows[access.track], access.end) + access.inner_first(parked)
            if day.room_m(access.track, row) >= 0:
                rows = _with_row(state.rows, access.track, seen_from(row, access.end))
                yield self._next(state, rows, state.trackless + trackless, Handling(units, access, trackless))

    def _departures(self, state: _State, *, with_stuck: bool) -> Iterator[_State]:
        """Each place in the train is filled from the front of a track (None), or by a unit from elsewhere."""
        day, event = self._day, self._day.events[state.at]
        elsewhere = [*state.trackless, *(unit for row in state.rows for unit in row if with_stuck)]
        options = [
            [None, *(unit for unit in elsewhere if day.can_serve(unit, planned, event))]
            for planned in event.units
        ]
        for chosen in product(*options):
            taken = [unit for unit in chosen if unit is not None]
            stuck = tuple(unit for unit in taken if unit not in state.trackless)
            if len(set(taken)) == len(taken) and bool(stuck) == with_stuck:
                yield from self._completed(state, chosen, stuck)

    def _completed(
        self, state: _State, chosen: Sequence[int | None], stuck: tuple[int, ...]
    ) -> Iterator[_State]:
        day, event = self._day, self._day.events[state.at]
        trackless = tuple(unit for unit in state.trackless if unit not in chosen)
        rows = tuple(tuple(u for u in row if u not in stuck) for row in state.rows) if stuck else state.rows
        wanted = [planned for planned, unit in zip(event.units, chosen, strict=True) if unit is None]

        def handling(access: Access | None, front: Row) -> Handling:
            rest = iter(front)
            return Handling(tuple(next(rest) if unit is None else unit for unit in chosen), access, stuck)

        if not wanted:
            yield self._next(state, rows, trackless, handling(None, ()))
            return
        for access in day.accesses(state.at, dict(state.used)):
            row = seen_from(rows[access.track], access.end)
            front = access.inner_first(row[-len(wanted) :])
            if len(front) == len(wanted) and all(
                day.can_serve(unit, planned, event) for unit, planned in zip(front, wanted, strict=True)
            ):
                left = _with_row(rows, access.track, seen_from(row[: -len(wanted)], access.end))
                yield self._next(state, left, trackless, handling(access, front))

    def _next(
        self, state: _State, rows: tuple[Row, ...], trackless: tuple[int, ...], handling: Handling
    ) -> _State:
        used = (*state.used, (state.at, handling.access))
        (stuck, without, relocations), count = state.effort, len(handling.by_hand)
        leaves = self._day.events[state.at].leaves
        return _State(
            state.at + 1,
            rows,
            trackless,
            YardEffort(stuck + count, without, relocations)
            if leaves
            else YardEffort(stuck, without + count, relocations),
            tuple(pair for pair in used if self._last_clash.get(pair[0], 0) > state.at),
            before=state,
            handling=handling._replace(shifts=state.shifts),
        )

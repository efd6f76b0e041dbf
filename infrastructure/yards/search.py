"""The search for one area: greedy passes, then variations and an exact search until the bound is met."""

import math
from collections.abc import Iterator
from functools import lru_cache
from random import Random

from attrs import evolve

from .bound import least_effort
from .exact import park_exactly
from .greedy import park_greedily
from .hints import Hints, TrackChoice
from .pairing import pair_units
from .problem import NO_EFFORT, Parking, Placing, YardDay, YardEffort
from .variations import around_a_trouble, with_planned_unit

STEPS = 15_000
"""The default limit. It is counted, not timed, so that the same day always gives the same parking."""

_MOST_PLACES_FOR_EXACT = 60
"""Units times tracks. The exact search of a larger day hardly ever ends within the limit."""
_UPHILL_SHARE = 0.15
"""Of the variations, those that may take one relocation more than the best parking so far."""


@lru_cache(maxsize=64)  # The plans that one solve hands out differ in few areas.
def park(day: YardDay, steps: int = STEPS) -> Parking:
    """The least effort that is found. The planned units leave, unless others save some of it."""
    starts = _starts(day)
    search = _Search(day, next(starts))
    if search.best.effort in (NO_EFFORT, day.usual_effort):
        return search.best
    least = least_effort(day)
    while search.best.effort > least and (hints := next(starts, None)):
        search.attempt(hints, search.best.effort)
    if (places := len(day.units) * len(day.tracks)) <= _MOST_PLACES_FOR_EXACT:
        search.vary(least, min(steps // 10, 50 * len(day.events)))
        if search.best.effort > least:
            # The smaller the day, the likelier it is that more steps settle it.
            better, is_complete = park_exactly(day, search.best.effort, 2 * steps * 12 // max(places, 12))
            if better:
                return evolve(better, least=better.effort)
            least = search.best.effort if is_complete else least
    search.vary(least, steps)
    # A crowded area is worth more steps, for as long as it is far from the bound.
    search.vary(least._replace(relocations=least.relocations + 3), 3 * steps // 2)
    search.restore_planned_units(search.steps + steps // 8)
    return evolve(search.best, least=least)


def _starts(day: YardDay) -> Iterator[Hints]:
    planned = {at: event.units for at, event in enumerate(day.events) if event.leaves}
    if day.usual:
        yield Hints(planned, {placing: TrackChoice(track, math.inf) for placing, track in day.usual})
    yield Hints(planned)
    yield Hints(pair_units(day))


class _Search:
    """Goes from one parking to the next, and remembers the first of least effort."""

    def __init__(self, day: YardDay, hints: Hints) -> None:
        first = park_greedily(day, hints)
        assert first.parking
        self._day, self._generator, self.steps = day, Random(0), first.steps
        self.best = self._current = first.parking
        self._best_choices = self._choices = first.choices

    def _pass(self, hints: Hints, limit: YardEffort) -> tuple[Parking, dict[Placing, TrackChoice]] | None:
        found = park_greedily(
            self._day, hints, math.inf if limit.stuck or limit.trackless else limit.relocations
        )
        self.steps += found.steps + len(self._day.units)
        return (found.parking, found.choices) if found.parking and found.parking.effort <= limit else None

    def attempt(self, hints: Hints, limit: YardEffort) -> None:
        """Go on from what these hints lead to, if that takes no more than the limit."""
        if found := self._pass(hints, limit):
            self._current, self._choices = found
            if self._current.effort < self.best.effort:
                self.best, self._best_choices = found

    def vary(self, least: YardEffort, until_step: int) -> None:
        while self.best.effort > least and self.steps < until_step:
            limit, best = self._current.effort, self.best.effort
            if best[:2] != least[:2]:
                # Relocations count for little while a unit may still be spared a person.
                limit = best._replace(relocations=best.relocations + 5)
            elif self._generator.random() < _UPHILL_SHARE:
                limit = best._replace(relocations=best.relocations + 1)
            self.attempt(around_a_trouble(self._day, self._current, self._choices, self._generator), limit)

    def restore_planned_units(self, until_step: int) -> None:
        """Undo the swaps that save nothing, since each changes two duties for the rest of the day."""
        for at, event in enumerate(self._day.events):
            for place in range(len(event.units) if self.steps < until_step else 0):
                hints = with_planned_unit(self._day, self.best, self._best_choices, at, place)
                found = hints and self._pass(hints, self.best.effort)
                if found and _stand_ins(self._day, found[0]) < _stand_ins(self._day, self.best):
                    self.best, self._best_choices = found


def _stand_ins(day: YardDay, parking: Parking) -> int:
    return sum(
        unit != planned
        for event, handling in zip(day.events, parking.handlings, strict=True)
        for unit, planned in zip(handling.units, event.units, strict=True)
    )

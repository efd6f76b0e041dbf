"""The search for one area: greedy passes until one meets the bound, and then an exact search."""

import random
from collections.abc import Iterator
from functools import lru_cache
from itertools import count, islice

from attrs import evolve

from .bound import least_effort
from .exact import park_exactly
from .greedy import park_greedily
from .pairing import Rank, pair_units
from .problem import Parking, YardDay

STEPS = 3000
"""The default effort. It is counted, not timed, so that the same day always gives the same parking."""


@lru_cache(maxsize=64)  # The plans that one solve hands out differ in few areas.
def park(day: YardDay, steps: int = STEPS) -> Parking:
    """Fewest units that need a person, then fewest relocations; `proven` says if that is certain.

    The planned units leave, unless it is found that others save some of that effort.
    """
    bound = least_effort(day)
    as_planned = evolve(day, events=tuple(event._replace(named=True) for event in day.events))
    passes = islice(
        _passes(day, as_planned), min(max(3, steps // _steps_of_pass(day)), 4 + 2 * len(day.events))
    )
    best = next(passes)
    while best.effort > bound and (parking := next(passes, None)):
        best = min(best, parking, key=lambda found: (found.effort, _stand_ins(day, found)))
    is_proven = best.effort <= bound
    if not is_proven:
        better, is_proven = park_exactly(day, best.effort, steps // 3)
        best = better or best
    if _stand_ins(day, best):
        as_good = best.effort._replace(relocations=best.effort.relocations + 1)
        if least_effort(as_planned) < as_good:
            best = park_exactly(as_planned, as_good, steps // 6).parking or best
    return evolve(best, proven=is_proven)


def _passes(day: YardDay, as_planned: YardDay) -> Iterator[Parking]:
    """The first ones keep to the planned units as far as they can; later ones vary more and more."""
    generator = random.Random(0)
    planned = {at: event.units for at, event in enumerate(day.events) if event.leaves}

    def steady() -> float:
        return 1

    def noise() -> float:
        return generator.uniform(0.5, 2)

    def rank(keeps_plan: bool, shuffle: float) -> Rank:
        """The last to have come goes first, as a dead end likes it."""
        recency = [day.arrival_of.get(u, -1) + generator.uniform(0, shuffle) for u in range(len(day.units))]
        return lambda unit, planned: (keeps_plan and unit != planned, -recency[unit], unit != planned)

    yield park_greedily(as_planned, planned, steady)
    yield park_greedily(day, pair_units(day, rank(True, 0)), steady)
    yield park_greedily(day, pair_units(day, rank(False, 0)), steady)
    for number in count():
        shuffle = generator.choice([0, 0.3, 1]) * len(day.events)
        yield park_greedily(day, pair_units(day, rank(number % 3 == 0, shuffle)), noise)


def _steps_of_pass(day: YardDay) -> int:
    return (len(day.events) + len(day.unplaced) + 1) * (len(day.tracks) + 6) // 3


def _stand_ins(day: YardDay, parking: Parking) -> int:
    return sum(
        unit != planned
        for event, handling in zip(day.events, parking.handlings, strict=True)
        for unit, planned in zip(handling.units, event.units, strict=True)
    )

"""Small changes to a parking, for the next greedy pass to work out. All other choices are kept."""

import math
from collections.abc import Collection, Mapping
from random import Random

from .hints import WHOLE_TRAIN, Hints, TrackChoice
from .outlook import Outlook
from .problem import Parking, Placing, YardDay

_Choices = Mapping[Placing, TrackChoice]

_EVICTED = 1.5
"""The trouble that keeps a unit off a track which is being cleared, unless every other track is worse."""


def around_a_trouble(day: YardDay, parking: Parking, choices: _Choices, generator: Random) -> Hints:
    """One of the units at a relocation, or that need a person, gets another departure or another track."""
    outlook = _outlook(day, parking)
    by_hand = [*parking.trackless, *(unit for handling in parking.handlings for unit in handling.by_hand)]
    relocated = [(*h.units, *(shift.unit for shift in h.shifts)) for h in parking.handlings for _ in h.shifts]
    if by_hand and (not relocated or generator.random() < 0.7):
        unit = generator.choice(by_hand)
        involved = (unit, *outlook.trains.get(outlook.due[unit], ()), *_came_with(day, unit))
    else:
        involved = generator.choice(relocated)
    unit = generator.choice(involved)
    partners = [other for other in range(len(day.units)) if outlook.can_swap(unit, other)]
    if partners and generator.random() < 0.4:
        other = generator.choice(partners)
        own, theirs = (outlook.trains.get(outlook.due[each], (each,)) for each in (unit, other))
        freed = {*involved, *own, *theirs}
        outlook.swap(unit, other)
        if generator.random() < 0.5:
            # Those that came with the other may well stand in for the rest of the train.
            spare = [each for each in _came_with(day, other) if each not in (other, *own)]
            for mate in (each for each in own if each not in (unit, other)):
                if able := [each for each in spare if outlook.can_swap(mate, each)]:
                    spare.remove(stand_in := generator.choice(able))
                    outlook.swap(mate, stand_in)
                    freed.add(stand_in)
        hints = Hints(outlook.trains, _without(choices, freed))
    else:
        kept = _without(choices, involved if generator.random() < 0.5 else ())
        hints = _on_another_track(day, outlook, kept, unit, generator)
    return hints._replace(noise=lambda: 0.5 + 1.5 * generator.random())


def _on_another_track(
    day: YardDay, outlook: Outlook, choices: _Choices, unit: int, generator: Random
) -> Hints:
    """The unit, or its whole train, goes to some track, and most that are there meanwhile make way."""
    train = outlook.trains.get(outlook.due[unit], (unit,))
    moved = train if generator.random() < 0.5 else (unit,)
    to_fit = train if generator.random() < 0.7 else moved
    tracks = range(len(day.tracks))
    track = generator.choice([track for track in tracks if day.room_m(track, to_fit) >= 0] or tracks)
    since, until = min(day.arrival_of[own] for own in moved), outlook.due[unit]
    evicted = [
        other
        for (other, at), choice in choices.items()
        if choice.track == track and other != WHOLE_TRAIN and at < until and since < outlook.due[other]
        if generator.random() < 0.7
    ]
    forced = {
        Placing(own, day.arrival_of[own]): TrackChoice(track, math.inf)
        for own in (*moved, *_came_with(day, unit))
    }
    bias = {(other, track): _EVICTED for other in evicted if generator.random() < 0.7}
    return Hints(outlook.trains, _without(choices, evicted) | forced, bias)


def with_planned_unit(day: YardDay, parking: Parking, choices: _Choices, at: int, place: int) -> Hints | None:
    """The planned unit takes its place in the train of an event again, if another has it and it can."""
    unit, planned = parking.handlings[at].units[place], day.events[at].units[place]
    if unit == planned or not (outlook := _outlook(day, parking)).can_swap(unit, planned):
        return None
    outlook.swap(unit, planned)
    return Hints(outlook.trains, _without(choices, (unit, planned)))


def _came_with(day: YardDay, unit: int) -> tuple[int, ...]:
    return day.events[day.arrival_of[unit]].units if day.arrival_of[unit] >= 0 else ()


def _outlook(day: YardDay, parking: Parking) -> Outlook:
    return Outlook(
        day, {at: each.units for at, each in enumerate(parking.handlings) if day.events[at].leaves}
    )


def _without(choices: _Choices, units: Collection[int]) -> dict[Placing, TrackChoice]:
    return {placing: choice for placing, choice in choices.items() if placing.unit not in units}

"""Guesses which unit should leave with which event, before any track is chosen.

It works as if every train that comes had a dead-end track of its own, and could be put in front of an
earlier one. A pairing that needs a relocation even then is avoided.
"""

from collections.abc import Sequence

from attrs import define

from .problem import Access, YardDay, YardEvent

Pairing = dict[int, tuple[int, ...]]
"""By event, the units that are to leave with it, front first."""


@define(eq=False)
class _Group:
    """What is left of the units that came together, with the outermost last."""

    units: list[int]
    came: int
    uncovered: int
    """The event since which its outermost unit has been the same."""
    is_fixed: bool = False
    """It stands at the far end of a track, so it cannot be in front of others."""


def pair_units(day: YardDay) -> Pairing:
    """Take the units of best rank that can stand together, in their train's order."""
    groups = [_Group(list(row), -1, -1, is_fixed=True) for row in day.rows if row]
    groups += [_Group([unit], -1, -1) for unit in (*day.unplaced, *day.trackless)]
    pairing: Pairing = {}
    for at, event in enumerate(day.events):
        if not event.leaves:
            usual = event.accesses[0] if event.accesses else Access(0)
            if event.units:
                groups.append(_Group(list(usual.inner_first(event.units)), at, at))
            continue
        pairing[at] = _together(day, event, groups) or _from_anywhere(day, event, groups)
        for group in groups:
            if any(unit in pairing[at] for unit in group.units):
                group.units = [unit for unit in group.units if unit not in pairing[at]]
                group.uncovered = at
        groups = [group for group in groups if group.units]
    return pairing


def _rank(day: YardDay, unit: int, planned: int) -> tuple[bool, int]:
    """The planned unit, or else the last to have come, as a dead end likes it."""
    return unit != planned, -day.arrival_of[unit]


def _together(day: YardDay, event: YardEvent, groups: Sequence[_Group]) -> tuple[int, ...]:
    def behind(planned: Sequence[int], outer: tuple[_Group, ...]) -> tuple[int, ...]:
        """Units for these places, the outermost last, that can stand behind the outer groups."""
        candidates = [
            group
            for group in groups
            if day.can_serve(group.units[-1], planned[-1], event)
            and group not in outer
            and (not outer or group.uncovered <= outer[-1].came)
        ]
        candidates.sort(key=lambda group: _rank(day, group.units[-1], planned[-1]))
        tried = set()
        for group in candidates:
            taken = tuple(group.units[-len(planned) :])
            kind = group.came, group.is_fixed, len(group.units)
            pairs = zip(taken[::-1], planned[::-1], strict=False)
            if kind in tried or not all(day.can_serve(unit, own, event) for unit, own in pairs):
                continue
            if len(taken) == len(planned):
                return taken
            if not group.is_fixed:
                tried.add(kind)
                if inner := behind(planned[: -len(taken)], (*outer, group)):
                    return (*inner, *taken)
        return ()

    for access in dict.fromkeys(Access(0, 0, access.front_inside) for access in event.accesses):
        if found := behind(access.inner_first(event.units), ()):
            return access.inner_first(found)
    return ()


def _from_anywhere(day: YardDay, event: YardEvent, groups: Sequence[_Group]) -> tuple[int, ...]:
    depths = {unit: depth for group in groups for depth, unit in enumerate(reversed(group.units))}
    taken: list[int] = []
    for planned in event.units:
        able = [unit for unit in depths if unit not in taken and day.can_serve(unit, planned, event)]
        taken.append(min((depths[unit], _rank(day, unit, planned), unit) for unit in able)[-1])
    return tuple(taken)

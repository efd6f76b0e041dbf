"""One yard area's day as the search sees it, and what the search makes of it.

Tracks, units and events are known by their index. A unit that comes twice is two units here.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from attrs import frozen

Row = tuple[int, ...]
"""The units on a track. The last is nearest to its end 0."""

MOST_RELOCATIONS_AT_ONCE = 25
_TOLERANCE_M = 1e-6


class Siding(NamedTuple):
    """A yard track. Its length is infinite if it is not known."""

    length_m: float
    ends: int = 1
    """How many of its ends a route reaches: 1 for a dead end, 2 for a through track."""


class ParkedUnit(NamedTuple):
    type: str
    length_m: float
    ready: int = 0
    """From this second on it can stand in for another unit of its type."""
    failed: bool = False
    """It is never relocated, and stands in for no other."""


class Access(NamedTuple):
    """One way for a move to use a track."""

    track: int
    end: int = 0
    front_inside: bool = True
    """The front unit of the train stands furthest from that end."""

    def inner_first(self, front_first: Sequence[int]) -> Row:
        """A train's units in their order on the track; the same turns them back."""
        return tuple(front_first if self.front_inside else front_first[::-1])


class Clash(NamedTuple):
    """An event may not use `access` if the `earlier` event has used `earlier_access`."""

    access: Access
    earlier: int
    earlier_access: Access


class YardEvent(NamedTuple):
    """Units come or leave together. With no units, it is only a chance to relocate."""

    time: int
    leaves: bool
    units: tuple[int, ...]
    """Front first. Those that leave are the planned ones."""
    accesses: tuple[Access, ...]
    named: bool = False
    """No unit may stand in for those that are planned to leave."""
    open_tracks: frozenset[int] = frozenset()
    """The tracks between which units can be relocated just before it."""
    clashes: tuple[Clash, ...] = ()
    lead: int = 0
    """Units that leave need only be ready this much later. A later event never needs them earlier."""


class Placing(NamedTuple):
    """A unit is put on a track at an event, or is relocated just before it. The day's start is event -1."""

    unit: int
    event: int


class YardEffort(NamedTuple):
    """What a parking costs. Tuples compare in this order of importance."""

    stuck: int = 0
    """Units that cannot get out of a place that was given."""
    trackless: int = 0
    relocations: int = 0


NO_EFFORT = YardEffort()


@frozen(kw_only=True, slots=False, cache_hash=True)
class YardDay:
    tracks: tuple[Siding, ...]
    units: tuple[ParkedUnit, ...]
    events: tuple[YardEvent, ...]
    rows: tuple[Row, ...]
    """For each track, the units that are known to stand there at the start."""
    unplaced: tuple[int, ...] = ()
    """Units that are there at the start, in places that the search chooses, on the near side of `rows`."""
    trackless: tuple[int, ...] = ()
    """Units that are there at the start, and are known to have no track."""
    closed_at_start: frozenset[int] = frozenset()
    """Tracks that take none of the unplaced units."""
    usual: tuple[tuple[Placing, int], ...] = ()
    """The tracks that the plan in force has chosen. They are kept unless others take less effort."""
    usual_effort: YardEffort | None = None
    """What those take, if nothing has changed since they were searched for."""

    @cached_property
    def given(self) -> frozenset[int]:
        """The units of `rows`."""
        return frozenset(unit for row in self.rows for unit in row)

    @cached_property
    def reserved(self) -> frozenset[int]:
        """The units that are not interchangeable."""
        named = (unit for event in self.events if event.leaves and event.named for unit in event.units)
        return frozenset([*named, *(at for at, unit in enumerate(self.units) if unit.failed)])

    @cached_property
    def arrival_of(self) -> Sequence[int]:
        """For each unit, the event with which it comes; -1 if it is there at the start."""
        coming = {
            unit: at for at, event in enumerate(self.events) if not event.leaves for unit in event.units
        }
        return [coming.get(unit, -1) for unit in range(len(self.units))]

    @cached_property
    def ways(self) -> Sequence[Sequence[Sequence[Access]]]:
        """Each event's accesses, by track. After the last event come none, for the units that stay."""
        ways = [[list[Access]() for _ in self.tracks] for _ in range(len(self.events) + 1)]
        for own, event in zip(ways, self.events, strict=False):
            for access in event.accesses:
                own[access.track].append(access)
        return ways

    @cached_property
    def obstructive(self) -> Mapping[int, set[Access]]:
        """By event, the accesses that would leave a later event no track that is long enough for it."""
        found: dict[int, set[Access]] = {}
        for event in (event for event in self.events if event.clashes):
            fitting = {access for access in event.accesses if self.room_m(access.track, event.units) >= 0}
            barred = Counter((c.earlier, c.earlier_access) for c in set(event.clashes) if c.access in fitting)
            for (earlier, access), count in barred.items():
                if count == len(fitting):
                    found.setdefault(earlier, set()).add(access)
        return found

    @cached_property
    def _lengths_m(self) -> Sequence[float]:
        return [unit.length_m for unit in self.units]

    def can_serve(self, unit: int, planned: int, event: YardEvent) -> bool:
        """Whether a unit can leave in the place of the planned one."""
        if unit in self.reserved or planned in self.reserved:
            return unit == planned
        own, wanted = self.units[unit], self.units[planned]
        return own.type == wanted.type and own.ready <= event.time + event.lead

    def length_m(self, units: Sequence[int]) -> float:
        return sum(map(self._lengths_m.__getitem__, units))

    def room_m(self, track: int, row: Sequence[int]) -> float:
        """What is left of a track with these units on it; negative if they do not fit."""
        return self.tracks[track].length_m + _TOLERANCE_M - sum(map(self._lengths_m.__getitem__, row))

    def accesses(self, at: int, used: Mapping[int, Access | None]) -> Sequence[Access]:
        """Those that are open to an event, given what earlier events have used."""
        event = self.events[at]
        if not event.clashes:
            return event.accesses
        barred = {clash.access for clash in event.clashes if used.get(clash.earlier) == clash.earlier_access}
        return [access for access in event.accesses if access not in barred]


class TrackChange(NamedTuple):
    """A relocation of one unit."""

    unit: int
    from_track: int
    from_end: int
    to_track: int
    to_end: int


class Handling(NamedTuple):
    """How one event is carried out."""

    units: tuple[int, ...]
    """Those that come or leave, front first."""
    access: Access | None
    by_hand: tuple[int, ...] = ()
    """Those that get no track as they come, or cannot get out as they leave. Each needs a person."""
    shifts: tuple[TrackChange, ...] = ()
    """The relocations before it."""


@frozen(kw_only=True)
class Parking:
    rows: tuple[Row, ...]
    """At the start, with the units that were unplaced."""
    trackless: tuple[int, ...]
    """The unplaced units that get no track."""
    handlings: tuple[Handling, ...]
    """One for each event."""
    effort: YardEffort
    least: YardEffort = NO_EFFORT
    """No parking takes less."""


def seen_from(row: Row, end: int) -> Row:
    """A track's units with the one nearest to this end last; the same turns them back."""
    return row[::-1] if end else row

"""What any parking of a day must take, by arguments that need no search."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from .problem import YardDay, YardEffort, YardEvent

_Able = Sequence[tuple[int, YardEvent, list[list[int]]]]
"""Each event that leaves, after its index, with the units that can take each place of its train."""


def least_effort(day: YardDay) -> YardEffort:
    """No parking takes less."""
    # A unit with no track may be the one that would have been relocated.
    homeless = max([_too_many(day), *(_too_long(day, event) for event in day.events)])
    if homeless or day.trackless:
        return YardEffort(trackless=max(0, homeless - len(day.trackless)))
    able = [
        (at, event, [_able(day, at, planned) for planned in event.units])
        for at, event in enumerate(day.events)
        if event.leaves
    ]
    # One unit of each of these groups must be relocated, so groups that share no unit add up.
    groups = list(_too_long_to_open(day, able))
    if all(track.ends == 1 for track in day.tracks):
        groups += [*_out_of_order(day, able), *_buried(day, able)]
    count, taken = 0, set()
    for group in sorted(groups, key=len):
        if taken.isdisjoint(group):
            count += 1
            taken |= group
    return YardEffort(relocations=count)


def _able(day: YardDay, at: int, planned: int) -> list[int]:
    if planned in day.reserved:
        return [planned]
    event, own = day.events[at], day.units[planned].type
    return [
        unit
        for unit, came in enumerate(day.arrival_of)
        if came < at and day.units[unit].type == own and day.can_serve(unit, planned, event)
    ]


def _too_many(day: YardDay) -> int:
    """The most units that find no room at one time. The planned ones have the lengths of any others."""
    present = {*day.unplaced, *day.trackless, *day.given}
    most, is_growing = 0, True
    for event in (*day.events, None):
        leaves = not event or event.leaves
        if leaves and is_growing:
            most = max(most, _left_over(day, [day.units[unit].length_m for unit in present]))
        present.symmetric_difference_update(event.units if event else ())
        is_growing = not leaves
    return most


def _too_long(day: YardDay, event: YardEvent) -> int:
    """The units of a train that do not fit on the longest track that its move can use."""
    room_m = max((day.room_m(access.track, ()) for access in event.accesses), default=-1)
    return len(event.units) - _count_within(room_m, sorted(day.units[unit].length_m for unit in event.units))


def _left_over(day: YardDay, lengths_m: Sequence[float]) -> int:
    """How many find no room. No track holds more of those from some length on than of the shortest."""
    lengths_m, most = sorted(lengths_m), 0
    rooms_m = [day.room_m(track, ()) for track in range(len(day.tracks))]
    for first, length_m in enumerate(lengths_m):
        if first and length_m == lengths_m[first - 1]:
            continue
        longer = lengths_m[first:]
        fitting = min(
            sum(_count_within(room, longer) for room in rooms_m), _count_within(sum(rooms_m), longer)
        )
        most = max(most, len(longer) - fitting)
    return most


def _count_within(room_m: float, lengths_m: Sequence[float]) -> int:
    for count, length_m in enumerate(lengths_m):
        room_m -= length_m
        if room_m < 0:
            return count
    return len(lengths_m)


def _too_long_to_open(day: YardDay, able: _Able) -> Iterator[set[int]]:
    """The trains that only the opening stock can make up, if they cannot all open the day in one piece."""
    lengths_m, units = [], set()
    for _, event, places in able:
        own = {unit for place in places for unit in place}
        if len(places) > 1 and all(day.arrival_of[unit] < 0 for unit in own):
            lengths_m.append(day.length_m(event.units))
            units |= own
    if _left_over(day, lengths_m):
        yield units


def _out_of_order(day: YardDay, able: _Able) -> Iterator[set[int]]:
    """The units for a place in a train, if on a dead end all would be behind those for the next place in."""

    def may_follow(inner: int, outer: int) -> bool:
        first, second = day.arrival_of[inner], day.arrival_of[outer]
        if first != second or first < 0:
            return first <= second and inner != outer
        arrival = day.events[first]
        return any((inner, outer) in pairwise(a.inner_first(arrival.units)) for a in arrival.accesses)

    for _, event, places in able:
        by_way = [
            [
                set(outer)
                for inner, outer in pairwise(places if front_inside else places[::-1])
                if not any(may_follow(one, other) for one in inner for other in outer)
            ]
            for front_inside in {access.front_inside for access in event.accesses}
        ]
        if len(by_way) == 1:
            yield from by_way[0]
        elif by_way and all(by_way):
            yield by_way[0][0] | by_way[1][0]


def _buried(day: YardDay, able: _Able) -> Iterator[set[int]]:
    """The units that come in front of others and cannot yet have left, if too few of a type remain."""
    in_front: dict[int, set[int]] = {}
    for event in day.events:
        if not event.leaves and len({access.front_inside for access in event.accesses}) == 1:
            order = event.accesses[0].inner_first(event.units)
            in_front.update({unit: set(order[place:]) for place, unit in enumerate(order, 1)})
    in_front.update({unit: set(row[place:]) for row in day.rows for place, unit in enumerate(row, 1)})
    may_have_left, wanted = set(), Counter()
    for _, event, places in able:
        may_have_left.update(*places)
        for planned, units in zip(event.units, places, strict=True):
            kind = planned if planned in day.reserved else day.units[planned].type
            wanted[kind] += 1
            covers = [in_front.get(unit, set()) - may_have_left for unit in units]
            if covers.count(set()) < wanted[kind]:
                yield set().union(*covers)

"""What any parking of a day must take, by arguments that need no search."""

from collections.abc import Sequence
from itertools import pairwise

from .problem import Effort, YardDay


def least_effort(day: YardDay) -> Effort:
    """No parking takes less."""
    by_hand = _too_many(day)
    # A unit that is handled by hand may be the one that would have been relocated.
    return Effort(by_hand, 0 if by_hand or day.trackless else len(_out_of_order(day)))


def _too_many(day: YardDay) -> int:
    """The most units that find no room at one time. The planned ones have the lengths of any others."""
    present = {*day.unplaced, *day.trackless, *(unit for row in day.rows for unit in row)}
    most = 0
    for event in day.events:
        if event.leaves:
            present.difference_update(event.units)
            continue
        present.update(event.units)
        most = max(most, _left_over(day, sorted(day.units[unit].length_m for unit in present)))
    opening = [*day.unplaced, *day.trackless, *(unit for row in day.rows for unit in row)]
    most = max(most, _left_over(day, sorted(day.units[unit].length_m for unit in opening)))
    return max(0, most - len(day.trackless))


def _left_over(day: YardDay, lengths_m: Sequence[float]) -> int:
    """Of units in order of length: no track holds more of those from some length on than of the shortest."""
    most = 0
    for first, length_m in enumerate(lengths_m):
        if first and length_m == lengths_m[first - 1]:
            continue
        longer = lengths_m[first:]
        rooms_m = [day.room_m(track, ()) for track in range(len(day.tracks))]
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


def _out_of_order(day: YardDay) -> set[int]:
    """Named units that must leave a dead end in front of a unit that comes in after them."""
    if any(track.ends > 1 for track in day.tracks):
        return set()

    def may_follow(inner: int, outer: int) -> bool:
        first, second = day.arrival_of.get(inner, -1), day.arrival_of.get(outer, -1)
        if first != second or first < 0:
            return first <= second
        arrival = day.events[first]
        return any((inner, outer) in pairwise(a.inner_first(arrival.units)) for a in arrival.accesses)

    found: set[int] = set()
    for event in day.events:
        if event.leaves and event.named and event.accesses:
            orders = {access.inner_first(event.units) for access in event.accesses}
            found |= min(
                (
                    {outer for inner, outer in pairwise(order) if not may_follow(inner, outer)}
                    for order in orders
                ),
                key=len,
            )
    return found

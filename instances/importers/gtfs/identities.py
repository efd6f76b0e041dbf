"""Which trips of a feed are one train: its copies, and the trips that it runs on as."""

from collections import Counter
from collections.abc import Hashable, Sequence
from itertools import pairwise

from ..notes import Notes
from .stops import lies_between
from .trains import FeedTrain

_LONGEST_STOP_S = 45 * 60
_LONGEST_STOP_IN_A_BLOCK_S = 15 * 60


def without_copies(trains: Sequence[FeedTrain], notes: Notes) -> list[FeedTrain]:
    """The trains, in the same order. Each copy is moved into the `copies` of the one that is kept."""
    alike: dict[Hashable, list[FeedTrain]] = {}
    dropped: set[FeedTrain] = set()
    for train in sorted(trains, key=lambda train: (not train.route.is_ours, not train.number)):
        stops = [call for call in train.calls if not call.is_passing]
        times = tuple((a.station.code, a.departure, b.station.code, b.arrival) for a, b in pairwise(stops))
        kept = alike.setdefault(times, [])
        if original := next((other for other in kept if not _run_side_by_side(train, other)), None):
            notes.add("Copies of a trip, with the same stops and times, were dropped", train.trip_id)
            original.copies.append(train)
            dropped.add(train)
        else:
            kept.append(train)
    return [train for train in trains if train not in dropped]


def are_other_platforms(one: str, other: str) -> bool:
    """Whether both are known and differ. 5a and 5b are parts of one platform."""
    if not one or not other:
        return False
    return (one.casefold().rstrip("abcdefg -") or one) != (other.casefold().rstrip("abcdefg -") or other)


def _run_side_by_side(one: FeedTrain, other: FeedTrain) -> bool:
    if one.number and one.number == other.number:
        return False
    if one.route_id != other.route_id and not (one.is_exact and other.is_exact):
        return True
    return are_other_platforms(one.calls[0].platform, other.calls[0].platform)


def name_trains(trains: Sequence[FeedTrain], notes: Notes) -> None:
    """Give the trips of one train one name, and all other trains names of their own. They come in order."""
    _join_trips(trains, notes)
    taken = {train.name for train in trains}
    seen: set[str] = set()
    for train in trains:
        if train.continues:
            train.name = train.continues.name
        elif train.name in seen:
            notes.add("Trains that share a number were told apart as 12, 12.2, 12.3 and so on", train.name)
            train.name = another_name(train.name, taken)
        else:
            seen.add(train.name)


def another_name(name: str, taken: set[str]) -> str:
    """The first of 12.2, 12.3 and so on that is free. It is added to `taken`."""
    count = 2
    while f"{name}.{count}" in taken:
        count += 1
    taken.add(f"{name}.{count}")
    return f"{name}.{count}"


def _join_trips(trains: Sequence[FeedTrain], notes: Notes) -> None:
    ending: dict[tuple[str, ...], list[FeedTrain]] = {}
    pairs: list[tuple[FeedTrain, FeedTrain]] = []
    for train in trains:
        if (train.number or train.block) and train.start_time is None:
            identity = train.number, "" if train.number else train.block
            arrivals = ending.get((*identity, train.calls[0].station.code), ())
            pairs += [(before, train) for before in arrivals if _may_run_on(before, train)]
            ending.setdefault((*identity, train.calls[-1].station.code), []).append(train)
    # Some feeds put the line's name where the number belongs, and then several trips would fit.
    onward, back = Counter(before for before, _ in pairs), Counter(after for _, after in pairs)
    visited: dict[FeedTrain, set[str]] = {}
    for before, after in pairs:
        so_far = visited.get(before, set(before.stations))
        if onward[before] == back[after] == 1 and so_far & set(after.stations) == {after.stations[0]}:
            if after.number:
                notes.add("Trips that run on under one number were joined into one train", after.number)
            else:
                notes.add(
                    "Trips of a block that run straight on were joined to the one before", after.trip_id
                )
            after.continues, visited[after] = before, so_far.union(after.stations)


def _may_run_on(before: FeedTrain, after: FeedTrain) -> bool:
    stop_s = after.calls[0].departure - before.calls[-1].arrival
    # A block has a vehicle's turns too, so with no number it takes a short stop and the way ahead.
    if not after.number and not (
        stop_s <= _LONGEST_STOP_IN_A_BLOCK_S
        and lies_between(before.calls[-2].station, after.calls[0].station, after.calls[1].station)
    ):
        return False
    return (
        0 <= stop_s <= _LONGEST_STOP_S
        and before.route.is_ours == after.route.is_ours
        and (before.block == after.block or not before.block or not after.block)
        and before.calls[0].station.code != after.calls[-1].station.code
    )

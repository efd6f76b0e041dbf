"""Connections: along each train, by transfers of type 4 and 5, by block, then first in first out."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from ....domain import Connection, Settings, Trip
from ....domain.connections import pair_turns
from ....domain.railway import Side
from ....domain.sections import SectionMap
from ..notes import Notes
from .feed import Feed
from .trains import FeedTrain

_SAME_VEHICLE = {"4", "5"}


class _Feeders:
    """Which trips feed which. A trip may split in two, or two may combine, but not both at once."""

    def __init__(self) -> None:
        self.onward: dict[str, list[Trip]] = {}
        self.back: dict[str, list[Trip]] = {}

    def add(self, arrival: Trip, departure: Trip) -> bool:
        onward, back = self.onward.get(arrival.id, []), self.back.get(departure.id, [])
        if departure in onward:
            return True
        if (
            len(onward) + len(back) > 1
            or any(len(self.back[sibling.id]) > 1 for sibling in onward)
            or any(len(self.onward[sibling.id]) > 1 for sibling in back)
        ):
            return False
        self.onward[arrival.id], self.back[departure.id] = [*onward, departure], [*back, arrival]
        return True

    def are_free(self, arrival: Trip, departure: Trip) -> bool:
        return arrival.id not in self.onward and departure.id not in self.back

    def position(self, arrival: Trip, departure: Trip) -> Side | None:
        """The part that leaves first, or arrives first, is at the front."""
        if len(parts := self.onward[arrival.id]) > 1:
            return "front" if departure is min(parts, key=lambda leg: (leg.departure, leg.id)) else "rear"
        if len(parts := self.back[departure.id]) > 1:
            return "front" if arrival is min(parts, key=lambda leg: (leg.arrival, leg.id)) else "rear"
        return None


def derive_turns(
    feed: Feed,
    trains: Sequence[FeedTrain],
    legs: Mapping[str, list[Trip]],
    sections: SectionMap,
    notes: Notes,
) -> list[Connection]:
    """`trains` are ours, by departure, and `legs` has each one's trips by its name."""
    links = _Feeders()
    runs = [legs[train.name] for train in trains]
    for run in runs:
        for leg, following in pairwise(run):
            links.add(leg, following)

    by_transfer = 0
    for before, after in _transfers(feed, trains, legs, notes):
        case = f"{before[0].train} to {after[0].train}"
        if not (meeting := _meeting(before, after)):
            notes.add("Transfers of type 4 or 5 between trains that do not meet that day were left out", case)
        elif links.add(*meeting):
            by_transfer += 1
        else:
            notes.add("Transfers were left out where more than two parts would split or combine", case)

    blocks: dict[str, list[list[Trip]]] = {}
    for train, run in zip(trains, runs, strict=True):
        if train.block:
            blocks.setdefault(train.block, []).append(run)
    by_block = 0
    for block, duty in blocks.items():
        for before, after in pairwise(duty):
            if not links.are_free(before[-1], after[0]):
                continue
            if _can_feed(before[-1], after[0]):
                by_block += links.add(before[-1], after[0])
            else:
                notes.add("Blocks were cut where a train does not start from the last one's end", block)

    ends = [run[-1] for run in runs if run[-1].id not in links.onward]
    starts = [run[0] for run in runs if run[0].id not in links.back]
    turns = dict(pair_turns(ends, starts, Settings().turning, lambda arrival, departure: True))
    for turn in turns.items():
        links.add(*turn)
    notes.add(
        f"Turns: {by_transfer:,} from transfers, {by_block:,} from blocks, and {len(turns):,} assumed, "
        "first in first out within a line"
    )

    connections: list[Connection] = []
    for run in runs:
        is_ring = run[0].origin == run[-1].destination
        for arrival in run:
            for departure in links.onward.get(arrival.id, ()):
                came_from = sections.path(arrival.origin, arrival.destination)[-2]
                goes_back = came_from == sections.path(departure.origin, departure.destination)[1]
                if position := links.position(arrival, departure):
                    notes.add("At a split or combine, the first part to leave or arrive is the front one")
                connections.append(
                    Connection(
                        from_trip=arrival.id,
                        to_trip=departure.id,
                        reverses=goes_back or (arrival in turns and not is_ring),
                        position=position,
                    )
                )
    return connections


def _transfers(
    feed: Feed, trains: Sequence[FeedTrain], legs: Mapping[str, list[Trip]], notes: Notes
) -> Iterator[tuple[list[Trip], list[Trip]]]:
    runs: dict[str, list[list[Trip]]] = {}
    for train in trains:
        runs.setdefault(train.trip_id, []).append(legs[train.name])
    pairs: list[tuple[list[Trip], list[Trip]]] = []
    for row in feed.rows("transfers.txt", ("transfer_type",), _SAME_VEHICLE):
        before, after = runs.get(row["from_trip_id"], []), runs.get(row["to_trip_id"], [])
        if len(before) == len(after) == 1:
            pairs.append((before[0], after[0]))
        elif before and after:
            notes.add("Transfers of trips in frequencies.txt were left out", row["from_trip_id"])
    # Of more links than can be kept, the tightest are the likeliest.
    yield from sorted(pairs, key=lambda p: (p[1][0].departure - p[0][-1].arrival, p[0][0].id, p[1][0].id))


def _meeting(before: list[Trip], after: list[Trip]) -> tuple[Trip, Trip] | None:
    """End to start, or else a part that leaves or joins the other train on its way."""
    candidates = [(leg, after[0]) for leg in reversed(before)] + [(before[-1], leg) for leg in after[1:]]
    return next((pair for pair in candidates if _can_feed(*pair)), None)


def _can_feed(arrival: Trip, departure: Trip) -> bool:
    return (
        arrival.destination == departure.origin
        and arrival.arrival <= departure.departure
        # Legs of zero minutes could otherwise feed each other in a circle.
        and arrival.departure < departure.arrival
    )

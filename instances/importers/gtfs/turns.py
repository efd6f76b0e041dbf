"""Connections: along each train, by transfers of type 4 and 5, by block, then first in first out."""

from collections.abc import Iterable
from itertools import pairwise

from attrs import evolve

from ....domain import Connection, Settings, Trip
from ....domain.connections import pair_turns
from ....domain.railway import Side
from ....domain.sections import SectionMap
from ..notes import Notes
from .feed import Feed
from .legs import Runs
from .stops import lies_between

_SAME_VEHICLE = {"4", "5"}
_FEW_TURNS_SHARE = 0.25
_FEWEST_TELLING_TRAINS = 4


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


def derive_turns(feed: Feed, runs: Runs, sections: SectionMap, notes: Notes) -> list[Connection]:
    """The connections of our trains, which come by departure."""
    links = _Feeders()
    for train, run in runs.items():
        whole = [runs[train.continues][-1], *run] if train.continues else run
        for leg, following in pairwise(whole):
            links.add(leg, following)
    by_transfer = _link_transfers(links, _transfers(feed, runs, notes), notes)
    by_block = _link_blocks(links, runs, notes)

    stations = {call.station.code: call.station for train in runs for call in train.calls}

    def goes_back(arrival: Trip, departure: Trip) -> bool:
        came_from = sections.path(arrival.origin, arrival.destination)[-2]
        return came_from == sections.path(departure.origin, departure.destination)[1]

    def goes_straight_on(arrival: Trip, departure: Trip) -> bool:
        places = [stations[c] for c in (arrival.origin, departure.origin, departure.destination)]
        return not goes_back(arrival, departure) and lies_between(*places)

    assumed: dict[Trip, Trip] = {}
    turning = Settings().turning
    # A train that runs on needs no time to turn.
    running_on = evolve(turning, shortest_min=0, longest_min=turning.shortest_min)
    for limits, suits in (running_on, goes_straight_on), (turning, lambda arrival, departure: True):
        ends = {run[-1] for run in runs.values() if run[-1].id not in links.onward}
        starts = {run[0] for run in runs.values() if run[0].id not in links.back}
        for arrival, departure in pair_turns(ends, starts, limits, suits):
            links.add(arrival, departure)
            assumed[arrival] = departure
    notes.add(
        f"Turns: {by_transfer:,} from transfers, {by_block:,} from blocks, and {len(assumed):,} assumed, "
        "first in first out within a line"
    )
    _warn_of_few_turns(runs, by_transfer + by_block + len(assumed), notes)

    rings = {run[-1].id for run in runs.values() if run[0].origin == run[-1].destination}
    connections: list[Connection] = []
    for arrival in {leg.id: leg for run in runs.values() for leg in run}.values():
        for departure in links.onward.get(arrival.id, ()):
            turns_round = (
                arrival in assumed and arrival.id not in rings and not goes_straight_on(arrival, departure)
            )
            if position := links.position(arrival, departure):
                notes.add("At a split or combine, the first part to leave or arrive is the front one")
            connections.append(
                Connection(
                    from_trip=arrival.id,
                    to_trip=departure.id,
                    reverses=turns_round or goes_back(arrival, departure),
                    position=position,
                )
            )
    return connections


def _warn_of_few_turns(runs: Runs, turns: int, notes: Notes) -> None:
    trains = len({leg.train for run in runs.values() for leg in run})
    if trains >= _FEWEST_TELLING_TRAINS and turns < _FEW_TURNS_SHARE * trains:
        notes.add(
            f"Warning: few trains turn, only {turns:,} of {trains:,}, so plans will park and fetch too many "
            "units. Give trains that turn into each other one line in trips.csv and delete connections.csv, "
            "or add the turns to it",
            first=True,
        )


def _link_transfers(links: _Feeders, pairs: Iterable[tuple[list[Trip], list[Trip]]], notes: Notes) -> int:
    count = 0
    for before, after in pairs:
        case = f"{before[-1].train} to {after[0].train}"
        if not (meeting := _meeting(before, after)):
            notes.add("Transfers of type 4 or 5 between trains that do not meet that day were left out", case)
        elif links.add(*meeting):
            count += 1
        else:
            notes.add("Transfers were left out where more than two parts would split or combine", case)
    return count


def _link_blocks(links: _Feeders, runs: Runs, notes: Notes) -> int:
    blocks: dict[str, list[list[Trip]]] = {}
    for train, run in runs.items():
        for block in dict.fromkeys(trip.block for trip in (train, *train.copies) if trip.block):
            blocks.setdefault(block, []).append(run)
    count = 0
    for block, duty in blocks.items():
        for before, after in pairwise(duty):
            if not links.are_free(before[-1], after[0]):
                continue
            if _can_feed(before[-1], after[0]):
                links.add(before[-1], after[0])
                count += 1
            else:
                notes.add("Blocks were cut where a train does not start from the last one's end", block)
    return count


def _transfers(feed: Feed, runs: Runs, notes: Notes) -> list[tuple[list[Trip], list[Trip]]]:
    by_trip: dict[str, list[list[Trip]]] = {}
    for train, run in runs.items():
        for trip in train, *train.copies:
            by_trip.setdefault(trip.trip_id, []).append(run)
    pairs: dict[tuple[str, str], tuple[list[Trip], list[Trip]]] = {}
    for row in feed.rows("transfers.txt", ("transfer_type",), _SAME_VEHICLE):
        before, after = by_trip.get(row["from_trip_id"], []), by_trip.get(row["to_trip_id"], [])
        if len(before) == len(after) == 1:
            pairs[before[0][-1].id, after[0][0].id] = before[0], after[0]
        elif before and after:
            notes.add("Transfers of trips in frequencies.txt were left out", row["from_trip_id"])
    # Of more links than can be kept, the tightest are the likeliest.
    return sorted(
        pairs.values(), key=lambda p: (p[1][0].departure - p[0][-1].arrival, p[0][0].id, p[1][0].id)
    )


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

"""What an instance's timetable says about one station."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import takewhile
from typing import NamedTuple

from ....domain import Blockage, Disruption, Instance, Trip
from ....domain.instance import section_map, trains_of

_HOUR_S = 3600


class TrainVisit(NamedTuple):
    """A train's arrival or departure."""

    time: int
    platform: str
    way: tuple[str, ...]
    """The stations on its run, stopping or not, read away from here and until it comes back."""
    runs_through: bool
    """Whether it is one of our own trains, and has a leg on the station's other side too."""


def visits(instance: Instance, station: str) -> list[TrainVisit]:
    """Of every train, other operators' too."""
    sections, found = section_map(instance), []

    def way(legs: Sequence[tuple[str, str]]) -> tuple[str, ...]:
        passed = (s for leg in legs for s in (sections.path(*leg) or leg)[1:])
        return tuple(dict.fromkeys(takewhile(lambda s: s != station, passed)))

    def of(run: Sequence[Trip]) -> Iterator[TrainVisit]:
        for at, leg in enumerate(run):
            is_ours = leg.id in instance.trip_by_id
            if leg.origin == station:
                onward = way([(later.origin, later.destination) for later in run[at:]])
                yield TrainVisit(leg.departure, leg.from_platform, onward, is_ours and at > 0)
            if leg.destination == station:
                back = way([(earlier.destination, earlier.origin) for earlier in run[at::-1]])
                yield TrainVisit(leg.arrival, leg.to_platform, back, is_ours and at < len(run) - 1)

    for run in trains_of(instance).values():
        found += [visit for visit in of(run) if visit.way]
    return found


def example_blockage(instance: Instance, station: str, visits: Sequence[TrainVisit]) -> Disruption | None:
    """An hour on the section beside the station that most trains run through, so that they must turn here."""
    sections = section_map(instance)
    trains = Counter(
        (visit.way[0], visit.time // _HOUR_S)
        for visit in visits
        if visit.runs_through and sections.path(station, visit.way[0])
    )
    if not trains:
        return None
    neighbour, hour = max(sorted(trains), key=trains.__getitem__)
    blockage = Blockage(between=(station, neighbour), start=hour * _HOUR_S, end=(hour + 1) * _HOUR_S)
    return Disruption(blockages=[blockage])

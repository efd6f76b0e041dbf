"""What the stays of the plan in force say about an area's visits."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence

from ...domain import TrackStay
from .hints import WHOLE_TRAIN
from .periods import begins, in_turn
from .problem import Placing, YardEffort, YardEvent
from .tracks import AreaTracks
from .visits import Visit

StaysByVisit = Mapping[Visit, Sequence[TrackStay]]


def stays_by_visit(visits: Sequence[Visit], stays: Sequence[TrackStay]) -> StaysByVisit:
    """A visit is known by its unit, its area and what brought it: a trip, a transfer's start, or nothing."""
    chains: dict[tuple[str, str, str | int | None], list[TrackStay]] = {}
    current: dict[str, list[TrackStay]] = {}
    for stay in in_turn(stays):
        chain = current.get(stay.unit)
        if not chain or stay.arrival_trip or (chain[-1].area, chain[-1].end) != (stay.area, stay.start):
            chain = current[stay.unit] = chains[stay.unit, stay.area, stay.arrival_trip or stay.start] = []
        chain.append(stay)
    keys = {v: (v.unit, v.area, v.entry and (v.entry.trip or v.entry.time)) for v in visits}
    return {visit: chains[key] for visit, key in keys.items() if key in chains}


def is_whole_story(earlier: StaysByVisit, visits: Sequence[Visit], stays: Sequence[TrackStay]) -> bool:
    """Whether the same units come to the area and leave it, at the same times."""
    return sum(map(len, earlier.values())) == sum(stay.area == visits[0].area for stay in stays) and all(
        visit in earlier
        and earlier[visit][0].start == (visit.entry and visit.entry.time)
        and earlier[visit][-1].end == (visit.exit and visit.exit.time)
        for visit in visits
    )


def effort_ahead(earlier: StaysByVisit, now: int) -> YardEffort:
    """What the plan in force takes from now on."""
    last = [own[-1] for own in earlier.values()]
    return YardEffort(
        stuck=sum(bool(s.track) and s.end is not None and s.end >= now and not s.left_by for s in last),
        trackless=sum(not stay.track and begins(stay) >= now for stay in last),
        relocations=sum(begins(s) >= now and not s.reported for own in earlier.values() for s in own[1:]),
    )


def usual_tracks(
    tracks: AreaTracks, earlier: StaysByVisit, visits: Sequence[Visit], events: Sequence[YardEvent], now: int
) -> Iterator[tuple[Placing, int]]:
    """The tracks that it gives from now on. `visits` has one for each unit of the events."""
    times = [event.time for event in events]
    for at, event in enumerate(events):
        for unit in event.units:
            own = earlier.get(visits[unit])
            if own and (track := own[-1 if event.leaves else 0].track) in tracks.names:
                yield Placing(WHOLE_TRAIN if event.leaves else unit, at), tracks.names.index(track)
    for unit, visit in enumerate(visits):
        for stay in earlier.get(visit, ())[1:]:
            if begins(stay) >= now and stay.track in tracks.names:
                yield Placing(unit, bisect_right(times, begins(stay))), tracks.names.index(stay.track)

"""The instance's legs: from stop to stop, and only once where two portions run coupled."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import pairwise

from attrs import evolve

from ....domain import Section, Trip
from ....domain.sections import SectionMap, section_key
from ..notes import Notes
from .identities import another_name, are_other_platforms
from .stops import name_of
from .trains import FeedTrain

# Two trains may well keep the same times over one short leg, on tracks side by side.
_LEAST_LONE_LEG_S = 30 * 60
_LEAST_LONE_LEG_OF_ONE_LINE_S = 10 * 60

Runs = Mapping[FeedTrain, list[Trip]]
"""Each trip's legs. Coupled portions have those of their common stretch in common."""
_Span = tuple[int, int]
"""The calls at which a leg starts and ends."""


def derive_legs(trains: Sequence[FeedTrain], sections: Sequence[Section], notes: Notes) -> Runs:
    """The legs of the trains, which come by departure. Each call is told the id of its own."""
    network = SectionMap(sections)
    section_km = {section_key(s.origin, s.destination): s.km for s in sections}

    @cache
    def km_between(origin: str, destination: str) -> float:
        return sum(section_km[key] for key in sorted(network.sections((origin, destination))))

    spans: dict[FeedTrain, list[_Span]] = {}
    drafts: dict[FeedTrain, list[Trip]] = {}
    for train in trains:
        spans[train] = list(_spans(train, network, notes))
        # An express follows the bends that the stopping trains show.
        stretches = zip(train.distances, pairwise(train.stations), strict=True)
        km = [distance.km if distance.is_measured else km_between(*ends) for distance, ends in stretches]
        drafts[train] = [_leg(train, first, last, sum(km[first:last])) for first, last in spans[train]]
    runs = _numbered(drafts, _coupled(drafts, notes))
    for train, run in runs.items():
        for (first, last), leg in zip(spans[train], run, strict=True):
            for call in train.calls[first:last]:
                call.leg = leg.id
    return runs


def _spans(train: FeedTrain, network: SectionMap, notes: Notes) -> Iterator[_Span]:
    """A leg takes the shortest path, so it must end at a passing point where the train leaves that."""
    stations = train.stations

    def is_shortest(first: int, last: int) -> bool:
        path = iter(network.path(stations[first], stations[last]))
        return all(code in path for code in dict.fromkeys(stations[first : last + 1]))

    for first, stop in pairwise(at for at, call in enumerate(train.calls) if not call.is_passing):
        while first < stop:
            last = next((at for at in range(stop, first + 1, -1) if is_shortest(first, at)), first + 1)
            if stations[first] != stations[last]:
                yield first, last
            if last < stop:
                notes.add(
                    "Passing points were taken as stops where a train leaves the shortest path",
                    name_of(train.calls[last].station),
                )
            elif any(call.stop_id for call in train.calls[first + 1 : last]):
                notes.add("Calls with no boarding and no alighting are passing points, and no leg ends there")
            first = last


def _leg(train: FeedTrain, first: int, last: int, km: float) -> Trip:
    here, there = train.calls[first], train.calls[last]
    return Trip(
        id=f"{train.trip_id} {train.start_time} {first}",
        train=train.name,
        line=train.line,
        origin=here.station.code,
        departure=here.departure,
        destination=there.station.code,
        arrival=there.arrival,
        km=round(km, 3),
        from_platform=here.platform,
        to_platform=there.platform,
    )


def _coupled(drafts: Runs, notes: Notes) -> dict[str, Trip]:
    """By the id of a leg that runs coupled to another train's, that other leg. The longer train leads."""
    leading: dict[tuple[str, int, str, int], Trip] = {}
    forks: set[tuple[str, str]] = set()
    carried: dict[str, Trip] = {}
    ours = [run for train, run in drafts.items() if train.route.is_ours and train.is_exact]
    for run in sorted(ours, key=lambda run: (run[0].departure - run[-1].arrival, run[0].departure)):
        keys = [(leg.origin, leg.departure, leg.destination, leg.arrival) for leg in run]
        common = {at: leading[key] for at, key in enumerate(keys) if key in leading}
        if common:
            first, last = min(common), max(common)
            pair = f"{common[first].train} and {run[0].train}"
            # A train has two parts at most, and cannot split and combine at once.
            meetings = {(common[first].train, run[first].origin)} if first else set()
            if last < len(run) - 1:
                meetings.add((common[last].train, run[last].destination))
            if _are_portions(run, common) and forks.isdisjoint(meetings):
                notes.add("Trains with the same times over a stretch run coupled there, as one trip", pair)
                carried.update((run[at].id, leg) for at, leg in common.items())
                forks |= meetings
            else:
                notes.add(
                    "Trains with the same times over a stretch were kept apart, but may be coupled", pair
                )
                continue
        for key, leg in zip(keys, run, strict=True):
            leading.setdefault(key, leg)
    return carried


def _are_portions(run: Sequence[Trip], common: Mapping[int, Trip]) -> bool:
    first, last = min(common), max(common)
    if last - first + 1 != len(common) or any(leg.arrival == leg.departure for leg in common.values()):
        return False
    for at, leg in common.items():
        if are_other_platforms(leg.from_platform, run[at].from_platform):
            return False
    least_s = _LEAST_LONE_LEG_OF_ONE_LINE_S if run[first].line == common[first].line else _LEAST_LONE_LEG_S
    is_long = run[first].arrival - run[first].departure >= least_s
    return last > first or (is_long and first in (0, len(run) - 1))


def _numbered(drafts: Runs, carried: Mapping[str, Trip]) -> Runs:
    taken = {train.name for train in drafts}
    counts: Counter[str] = Counter()
    renamed: dict[str, str] = {}
    latest: dict[str, Trip] = {}
    final: dict[str, Trip] = {}
    for train, run in drafts.items():
        for leg in run:
            if leg.id in carried:
                continue
            # A train's legs follow on from each other, so a portion that was carried goes on as a new one.
            if train.name in latest and latest[train.name].destination != leg.origin:
                renamed[train.name] = another_name(train.name, taken)
            name = renamed.get(train.name, train.name)
            counts[name] += 1
            final[leg.id] = latest[train.name] = evolve(leg, id=f"{name}-{counts[name]:02}", train=name)
    return {train: [final[carried.get(leg.id, leg).id] for leg in run] for train, run in drafts.items()}

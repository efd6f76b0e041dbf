"""Sections from stopping patterns: a leg is a section unless it runs over other trains' sections."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from statistics import median_low

from attrs import Factory, define

from ....domain import Section
from ....domain.sections import SectionKey, section_key
from .trains import FeedTrain

# How many times a leg's own length the way over other sections may be. An estimate is mostly a
# straight line, which cuts the bends that the stopping train follows.
_MEASURED_STRETCH = 1.08
_ESTIMATED_STRETCH = 1.25
# The same, where one train calls at both ends of the leg and at stations in between.
_MEASURED_STRETCH_ALONG_A_TRAIN = 1.15
_ESTIMATED_STRETCH_ALONG_A_TRAIN = 2.0
_SLACK_KM = 0.1
# An express has a line of its own if it is this many times faster than the stopping train less its stops.
_MOST_SPEEDUP = 1.75
_STOP_LOSS_S = 240


@define
class _DirectRun:
    """Two stations between which some train runs without a stop."""

    measured: list[float] = Factory(list)
    estimated: list[float] = Factory(list)
    run_s: list[int] = Factory(list)
    patterns: set[frozenset[str]] = Factory(set)
    """The stations of each train that does so."""
    skips_stops: bool = False
    km: float = 0
    usual_s: int = 0

    def reach_km(self) -> float:
        if self.skips_stops:
            stretch = _MEASURED_STRETCH_ALONG_A_TRAIN if self.measured else _ESTIMATED_STRETCH_ALONG_A_TRAIN
        else:
            stretch = _MEASURED_STRETCH if self.measured else _ESTIMATED_STRETCH
        return self.km * stretch + _SLACK_KM


def derive_sections(trains: Sequence[FeedTrain]) -> list[Section]:
    import networkx as nx

    links, patterns = _links(trains)
    for stations in patterns:
        _mark_expresses(stations, links)
    graph = nx.Graph()
    graph.add_nodes_from(station for key in links for station in key)
    sections: list[Section] = []
    for key, link in sorted(links.items(), key=lambda item: (item[1].skips_stops, item[1].km, item[0])):
        try:
            km, path = nx.single_source_dijkstra(graph, *key, cutoff=link.reach_km(), weight="km")
        except nx.NetworkXNoPath:
            km, path = 0, []
        assert not isinstance(km, dict)
        # A train that calls at every station of the longer way as well goes round a loop.
        is_loop = km > 1.05 * link.km and any(stations.issuperset(path) for stations in link.patterns)
        if not path or is_loop:
            graph.add_edge(*key, km=link.km)
            run_min = round(link.usual_s / 60, 2)
            sections.append(Section(origin=key[0], destination=key[1], km=link.km, run_min=run_min or None))
    return sorted(sections, key=lambda section: (section.origin, section.destination))


def _links(trains: Sequence[FeedTrain]) -> tuple[dict[SectionKey, _DirectRun], set[tuple[str, ...]]]:
    """The links, and the stopping patterns."""
    links: dict[SectionKey, _DirectRun] = {}
    patterns: set[tuple[str, ...]] = set()
    for train in trains:
        starts = [at for _, at in train.legs()]
        calls = [train.calls[starts[0]], *(train.calls[at + 1] for at in starts)]
        stations = tuple(call.station.code for call in calls)
        patterns.add(stations)
        called_at = frozenset(stations)
        for at, ends in zip(starts, pairwise(stations), strict=True):
            link = links.setdefault(section_key(*ends), _DirectRun())
            distance = train.distances[at]
            (link.measured if distance.is_measured else link.estimated).append(distance.km)
            link.run_s.append(train.calls[at + 1].arrival - train.calls[at].departure)
            link.patterns.add(called_at)
    for link in links.values():
        link.km = round(median_low(link.measured or link.estimated), 3)
        link.usual_s = median_low(link.run_s)
    return links, patterns


def _mark_expresses(stations: tuple[str, ...], links: dict[SectionKey, _DirectRun]) -> None:
    own = [links[section_key(*ends)] for ends in pairwise(stations)]
    km = [0, *accumulate(link.km for link in own)]
    run_s = [0, *accumulate(link.usual_s for link in own)]
    for first, origin in enumerate(stations):
        for last in range(first + 2, len(stations)):
            link = links.get(section_key(origin, stations[last]))
            if link and not link.skips_stops:
                is_near = km[last] - km[first] <= _ESTIMATED_STRETCH_ALONG_A_TRAIN * link.km
                without_stops_s = run_s[last] - run_s[first] - _STOP_LOSS_S * (last - first - 1)
                is_as_fast = without_stops_s <= _MOST_SPEEDUP * (link.usual_s + 60)
                is_express = not any(known.issuperset(stations[first:last]) for known in link.patterns)
                link.skips_stops = is_near and is_as_fast and is_express

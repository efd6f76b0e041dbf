"""Sections from stopping patterns: a direct run is a section unless it goes over other trains' sections."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

from ....domain import Section, Station
from ....domain.sections import SectionKey, section_key
from ...tables.table import sheet_of_rows
from ..geometry import Position, crow_km
from ..notes import Notes, some
from .direct_runs import MOST_SPEEDUP, DirectRun, direct_runs
from .distances import LEAST_KM
from .partial_ways import partial_way
from .stops import name_of, position_of
from .trains import FeedTrain

if TYPE_CHECKING:
    import networkx as nx

DOUBTS_FILE = "gtfs/doubtful-legs.csv"

# Each of these is a number of times a run's own length. The other way is...
_SAME_WAY = 1.03  # as good as this one, so that a shape which misses it may only be coarse;
_LOOP = 1.05  # the far side of a loop, if the train calls along it too;
_SURE_STRETCH = 1.1  # surely this one, even where no train calls along it;
_POSSIBLE_STRETCH = 1.4  # worth a look.
_SURE_DETOUR, _POSSIBLE_DETOUR = 1.02, 1.1
_LEAST_TELLING_SHARE = 0.3
_SURE_SPEEDUP = 1.25
# Below this, a train that outruns the others tells of their slack, and not of a line of its own.
_HIGH_SPEED_KMH = 130


class Doubt(NamedTuple):
    """A direct run whose way the feed leaves open."""

    ends: SectionKey
    way: Sequence[str]
    """The stations of the other trains' way that is in question."""
    is_laid_on_it: bool
    reason: str
    trains: Sequence[str]


class _Choice(NamedTuple):
    """Whether a direct run takes this way, or gets a section of its own beside it."""

    way: Sequence[str] = ()
    takes_it: bool = False
    doubt: str = ""


def derive_sections(trains: Sequence[FeedTrain]) -> tuple[list[Section], list[Doubt]]:
    """The network, built from the shortest runs up, and the runs that may lie elsewhere in it."""
    import networkx as nx

    stations = {call.station.code: call.station for train in trains for call in train.calls}
    positions = {code: place for code, station in sorted(stations.items()) if (place := position_of(station))}
    network = nx.Graph()
    network.add_nodes_from(stations)
    doubts: list[Doubt] = []
    runs = direct_runs(trains)
    for key, run in sorted(runs.items(), key=lambda item: (item[1].skips_stops, item[1].km, item[0])):
        way = _shortest(network, key, max(run.reach_km(), _POSSIBLE_STRETCH * run.km))
        if way and _total(network, way, "km") <= run.reach_km():
            choice = _beside_a_whole_way(network, run, way)
        else:
            choice = _with_no_whole_way(network, positions, key, run, way)
        if choice.takes_it:
            _fill_gaps(network, positions, run, choice.way)
        else:
            # Trips take the shortest path, so a line of its own must be shorter than the one beside it.
            other_km = _total(network, way, "km") if way else math.inf
            km = max(0.001, min(run.km, round(other_km - 0.002, 3)))
            network.add_edge(*key, km=km, run_s=run.usual_s, is_beside_another=other_km <= run.reach_km())
        if choice.doubt:
            doubts.append(Doubt(key, choice.way, choice.takes_it, choice.doubt, run.trains))
    edges = sorted((section_key(one, other), edge) for one, other, edge in network.edges(data=True))
    sections = [
        Section(origin=one, destination=other, km=edge["km"], run_min=round(edge["run_s"] / 60, 2) or None)
        for (one, other), edge in edges
    ]
    return sections, doubts


def _shortest(network: "nx.Graph[str]", ends: SectionKey, most_km: float) -> list[str]:
    import networkx as nx

    try:
        _, way = nx.single_source_dijkstra(network, *ends, cutoff=most_km, weight="km")
    except nx.NetworkXNoPath:
        return []
    return list(way)


def _total(network: "nx.Graph[str]", way: Sequence[str], what: str) -> float:
    """The sum of an attribute over those of a way's steps that are sections."""
    return sum(network.edges[step][what] for step in pairwise(way) if network.has_edge(*step))


def _beside_a_whole_way(network: "nx.Graph[str]", run: DirectRun, way: Sequence[str]) -> _Choice:
    stretch = _total(network, way, "km") / run.km
    if len(way) == 2:
        return _Choice(way, takes_it=True)
    if stretch > _LOOP and any(stations.issuperset(way) for stations in run.patterns):
        return _Choice()
    if run.has_shape:
        is_as_long = 1 / _SAME_WAY <= stretch <= _SAME_WAY
        return _Choice(way, doubt="its shape misses that way, which is about as long" if is_as_long else "")
    speedup = run.speedup(_total(network, way, "run_s"), len(way) - 2)
    if speedup > _SURE_SPEEDUP:
        is_high_speed = run.km * 3600 >= _HIGH_SPEED_KMH * run.usual_s > 0
        has_own_line = is_high_speed and speedup > MOST_SPEEDUP
        return _Choice(way, not has_own_line, f"it is {speedup:.1f} times as fast as the trains on that way")
    if any(network.edges[step]["is_beside_another"] for step in pairwise(way)):
        return _Choice(way, True, "a part of that way has another line beside it")
    if stretch > (_POSSIBLE_STRETCH if run.skips_stops else _SURE_STRETCH):
        return _Choice(way, True, f"that way is {stretch - 1:.0%} longer")
    return _Choice(way, takes_it=True)


def _with_no_whole_way(
    network: "nx.Graph[str]",
    positions: Mapping[str, Position],
    ends: SectionKey,
    run: DirectRun,
    longer: Sequence[str],
) -> _Choice:
    def is_passed(way: Sequence[str]) -> bool:
        return len(way) > 2 and all(stations.isdisjoint(way[1:-1]) for stations in run.patterns)

    if run.has_shape:
        return _Choice()
    if is_passed(longer):
        if run.measured_km:
            return _Choice()
        return _Choice(longer, doubt=f"that way is {_total(network, longer, 'km') / run.km - 1:.0%} longer")
    for most_detour in _SURE_DETOUR, _POSSIBLE_DETOUR:
        way = partial_way(network, positions, *ends, most_detour)
        if not is_passed(way):
            continue
        share = _total(network, way, "km") / run.km
        stops = sum(network.has_edge(*step) for step in pairwise(way))
        fits = share < 1 and run.speedup(_total(network, way, "run_s"), stops, share) <= MOST_SPEEDUP
        if fits and most_detour == _SURE_DETOUR:
            return _Choice(way, True, "other trains cover only a part of that way")
        if share >= _LEAST_TELLING_SHARE:
            return _Choice(way, doubt="other trains cover a part of a way close by")
    return _Choice()


def _fill_gaps(
    network: "nx.Graph[str]", positions: Mapping[str, Position], run: DirectRun, way: Sequence[str]
) -> None:
    gaps_km = {
        (one, other): max(LEAST_KM, crow_km(positions[one], positions[other]))
        for one, other in pairwise(way)
        if not network.has_edge(one, other)
    }
    if gaps_km:
        scale = max(1, (run.km - _total(network, way, "km")) / sum(gaps_km.values()))
        for gap, straight_km in gaps_km.items():
            km = round(scale * straight_km, 3)
            network.add_edge(*gap, km=km, run_s=run.usual_s * km / run.km, is_beside_another=False)


def note_doubts(doubts: Sequence[Doubt], stations: Mapping[str, Station], notes: Notes) -> None:
    """Name the first few, those with the most trains."""
    for doubt in _busiest_first(doubts):
        taken = "were laid on other trains' sections" if doubt.is_laid_on_it else "got a section of their own"
        notes.add(
            f"Doubtful legs {taken}; before you block there, check {DOUBTS_FILE}",
            " - ".join(name_of(stations[code]) for code in doubt.ends),
        )


def doubt_files(doubts: Sequence[Doubt], stations: Mapping[str, Station]) -> dict[str, Any]:
    """The table of all of them, if there are any."""
    rows = [
        (
            *doubt.ends,
            *(name_of(stations[code]) for code in doubt.ends),
            " - ".join(name_of(stations[code]) for code in doubt.way),
            "yes" if doubt.is_laid_on_it else "no",
            doubt.reason,
            some(doubt.trains),
        )
        for doubt in _busiest_first(doubts)
    ]
    header = ["from", "to", "from_name", "to_name", "other_way", "laid_on_it", "doubt", "trains"]
    return {DOUBTS_FILE: sheet_of_rows(header, rows)} if rows else {}


def _busiest_first(doubts: Sequence[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda doubt: -len(doubt.trains))

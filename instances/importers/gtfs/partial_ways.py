"""The way of an express where other trains' sections cover only a part of it."""

from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING

from ..geometry import Position, crow_km

if TYPE_CHECKING:
    import networkx as nx

# A section must bring the train nearer to its end by this share of its own straight length.
_LEAST_PROGRESS = 0.8
# A km on a known section counts as this much, so that a way bends a little to take it in.
_KNOWN_WEIGHT = 0.7
# Sections that touch neither end must lie this near the straight line: the detour to them is at most this.
_LOOSE_DETOUR = 1.002


def partial_way(
    network: "nx.Graph[str]", positions: Mapping[str, Position], origin: str, end: str, most_detour: float
) -> list[str]:
    """The stations of a way that uses sections and jumps the gaps between them; empty if none would help.

    In straight lines, it is at most `most_detour` times as long as the one from `origin` to `end`.
    """
    import networkx as nx

    if origin not in positions or end not in positions or positions[origin] == positions[end]:
        return []

    def straight_km(stations: Iterable[str]) -> float:
        return sum(crow_km(positions[one], positions[other]) for one, other in pairwise(stations))

    whole_km = straight_km([origin, end])
    # A degree of latitude is 111 km, and comparing those first saves most of the trigonometry.
    reach_degrees = most_detour * whole_km / 111
    detours = {
        code: detour
        for code, (lat, _) in positions.items()
        if abs(lat - positions[origin][0]) <= reach_degrees
        and (detour := straight_km([origin, code, end]) / whole_km) <= most_detour
    }
    to_go_km = {code: straight_km([code, end]) for code in detours}
    ways = nx.DiGraph()
    ways.add_nodes_from([origin, end])
    for here in detours:
        for there in network[here]:
            if there in detours and to_go_km[here] - to_go_km[there] > _LEAST_PROGRESS * straight_km(
                [here, there]
            ):
                ways.add_edge(here, there, weight=_KNOWN_WEIGHT * straight_km([here, there]))
    attached = {origin, end, *nx.descendants(ways, origin), *nx.ancestors(ways, end)}
    ways.remove_nodes_from([code for code in ways if code not in attached and detours[code] > _LOOSE_DETOUR])
    gaps = [
        (here, there, straight_km([here, there]))
        for here in ways
        for there in ways
        if to_go_km[there] < to_go_km[here] and not network.has_edge(here, there)
    ]
    ways.add_weighted_edges_from(gaps)
    try:
        way = nx.dijkstra_path(ways, origin, end)
    except nx.NetworkXNoPath:
        return []
    is_covered = any(network.has_edge(*step) for step in pairwise(way))
    return way if is_covered and straight_km(way) <= most_detour * whole_km else []

"""Places an instance's stations on a plane, for the desk's map."""

import math
from collections import Counter
from typing import Any

import networkx as nx

from ...domain import Instance
from ..report.names import station_name

MapSpot = tuple[float, float]
_KM_PER_DEGREE = 111.2
_MOST_FOR_KAMADA_KAWAI = 500


def network_map(instance: Instance) -> dict[str, Any]:
    """The fields of a `NetworkMap`."""
    graph = nx.Graph()
    graph.add_nodes_from(station.code for station in instance.stations)
    graph.add_edges_from((section.origin, section.destination) for section in instance.sections)
    spots = _geographic(instance, graph) or _schematic(graph)
    calls = Counter(code for trip in instance.trips for code in (trip.origin, trip.destination))
    return {
        "stations": [
            {
                "code": code,
                "name": station_name(instance, code),
                "x": round(x, 3),
                "y": round(y, 3),
                "importance": (calls[code] + 1) * (4 if graph.degree[code] == 1 else graph.degree[code] ** 2),
            }
            for code, (x, y) in spots.items()
        ],
        "sections": [
            {"origin": section.origin, "destination": section.destination, "km": section.km}
            for section in instance.sections
        ],
        "trains": sorted({trip.train for trip in instance.trips}),
    }


def _geographic(instance: Instance, graph: nx.Graph) -> dict[str, MapSpot] | None:
    """In km, with y to the south. None unless most stations have coordinates."""
    known = {s.code: (s.lon, s.lat) for s in instance.stations if s.lon is not None and s.lat is not None}
    if len(set(known.values())) <= len(instance.stations) / 2:
        return None
    narrowing = math.cos(math.radians(sum(lat for _, lat in known.values()) / len(known)))
    spots = {
        code: (lon * narrowing * _KM_PER_DEGREE, -lat * _KM_PER_DEGREE) for code, (lon, lat) in known.items()
    }
    for code in [code for code in graph if code not in known]:
        nearest = [other for other in nx.single_source_shortest_path_length(graph, code) if other in known]
        around = [spots[other] for other in nearest[:2] or known]
        # A little aside, or a line's last station would hide under its only neighbour.
        spots[code] = sum(x for x, _ in around) / len(around) + 1, sum(y for _, y in around) / len(around)
    return spots


def _schematic(graph: nx.Graph) -> dict[str, MapSpot]:
    """Each connected part by itself, side by side."""
    spots: dict[str, MapSpot] = {}
    left = 0.0
    for codes in sorted(nx.connected_components(graph), key=lambda codes: (-len(codes), min(codes))):
        part, radius = nx.Graph(sorted(graph.subgraph(codes).edges)), 10 * math.sqrt(len(codes))
        part.add_nodes_from(sorted(codes))
        if len(codes) > _MOST_FOR_KAMADA_KAWAI:
            placed = nx.spectral_layout(part)
        else:
            placed = nx.kamada_kawai_layout(part)
        spots |= {
            code: (left + radius * (1 + float(x)), radius * float(y)) for code, (x, y) in placed.items()
        }
        left += 2 * radius + 10
    return spots

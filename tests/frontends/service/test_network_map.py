"""Where the desk's map puts stations."""

import math

import pytest

from recouple.domain import Instance, Section, Station
from recouple.frontends.service.network_map import network_map


def spots(coordinates, sections):
    stations = [Station(code=code, lat=lat, lon=lon) for code, (lat, lon) in coordinates.items()]
    sections = [Section(origin=a, destination=b, km=1) for a, b in sections.split()]
    placed = network_map(Instance(unit_types=[], stations=stations, trips=[], sections=sections))
    return {station["code"]: (station["x"], station["y"]) for station in placed["stations"]}


def test_north_is_up_distances_are_km_and_a_station_without_coordinates_is_between_its_neighbours():
    at = spots({"A": (60.1, 10), "B": (None, None), "C": (59.9, 10), "D": (59.9, 10.4)}, "AB BC CD")
    assert at["A"][1] < at["B"][1] < at["C"][1]
    assert math.dist(at["A"], at["C"]) == pytest.approx(22.2, rel=0.01)
    assert math.dist(at["C"], at["D"]) == pytest.approx(22.3, rel=0.01)


@pytest.mark.parametrize("nowhere", [(None, None), (0, 0)])
def test_a_schematic_keeps_separate_lines_and_lone_stations_apart(nowhere):
    at = spots(dict.fromkeys("ABCDEF", nowhere), "AB BC DE")
    assert min(math.dist(at[a], at[b]) for a in at for b in at if a < b) > 5

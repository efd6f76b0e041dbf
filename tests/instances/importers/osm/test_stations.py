"""Which platforms are a station's own, and what each is called."""

import pytest

from recouple.instances.importers import import_osm
from recouple.instances.importers.osm.names import name_words, split_label

from support.osm_maps import NODES, SWITCH, WAYS, extract, stop, uses
from support.shared_data import DATA, needs_data

BUFFER = {"railway": "buffer_stop"}


def platforms(imported):
    return [name for use, name in uses(imported.layout) if use == "platform"]


def outline(prefix, left, right, bottom, top, **tags):
    corners = [(left, bottom), (right, bottom), (right, top), (left, top)]
    nodes = {f"{prefix}{at}": corner for at, corner in enumerate(corners)}
    return nodes, (" ".join([*nodes, f"{prefix}0"]), {"railway": "platform", **tags})


@pytest.mark.parametrize(
    ("name", "station", "numbers"),
    [
        ("Town Gleis 04", "Town", ["4"]),
        ("Town (platforms 1 & 2)", "Town", ["1", "2"]),
        ("Voie 1;Voie 3", "", ["1", "3"]),
        ("Bahnsteig 4/5", "", ["4", "5"]),
        ("A;C", "", ["A", "C"]),
        ("Northbound Platform", "", []),
        ("Torino Via Roma", "Torino Via Roma", []),
        ("Terminal 5", "Terminal 5", []),
    ],
)
def test_a_name_is_split_into_station_and_platforms(name, station, numbers):
    assert split_label(name) == (station, numbers)


def test_spellings_of_a_station():
    assert name_words("Muenchen Hbf") == name_words("München, Hauptbahnhof") != name_words("München Ost")


def test_a_track_that_is_numbered_in_two_ways_is_one_platform_with_a_line(tmp_path):
    corners, way = outline("o", 0, 400, 2, 9, ref="7")
    nodes = {
        "a": (0, 0, BUFFER),
        "s": (9, 0, {"railway": "stop"}),
        "b": (140, 0),
        "c": (400, 0),
        "d": (900, 0),
    }
    imported = import_osm(
        extract(tmp_path, nodes | corners, [("a s b c d", {"railway:track_ref": "007"}), way])
    )
    assert [(e.use, e.track, e.length_m) for e in imported.layout.edges] == [
        ("line", "", 500),
        ("platform", "7", 400),
    ]


@pytest.mark.parametrize(
    ("west", "east", "expected"),
    [("3", "03", ["3", "3"]), ("3", "", ["3", "3"]), ("3", None, ["3", "3"]), ("3a", "3b", ["3a", "3b"])],
)
def test_halves_on_both_sides_of_a_switch(tmp_path, west, east, expected):
    corners, way = outline("o", -200, 200, 2, 9)
    nodes = {"w": (-900, 0), "a": (-220, 0), "p": (-100, 0, stop(west)), "M": (0, 0, SWITCH)}
    nodes |= {
        "q": (100, 0, {} if east is None else stop(east) | {"ref": ""}),
        "E": (220, 0, SWITCH),
        "e": (900, 0),
    }
    nodes |= {"x": (200, -40, BUFFER), "y": (400, -30, BUFFER)}
    ways = [("w a p M q E e", {}), ("M x", {}), ("E y", {}), way]
    assert platforms(import_osm(extract(tmp_path, nodes | corners, ways))) == expected


def test_a_station_is_not_named_after_a_platform_and_has_all_of_its_own(tmp_path):
    nodes = {"sign": (0, 60, {"railway": "station", "name": "Town", "railway:ref": "TN"})}
    ways = []
    for at, name in enumerate(["Gleis 1", "Hall B", "3", "Northbound"]):
        corners, way = outline(f"o{at}", -99, 99, 20 * at + 2, 20 * at + 9, name=name)
        nodes |= corners | {
            f"w{at}": (-99, 20 * at, BUFFER),
            f"m{at}": (99, 20 * at),
            f"e{at}": (900, 20 * at),
        }
        ways += [way, (f"w{at} m{at} e{at}", {"name": f"Town track {at + 1}"})]
    for wanted in "", "TN":
        imported = import_osm(extract(tmp_path, nodes, ways), station=wanted)
        assert (imported.station, platforms(imported)) == ("Town", ["1", "2", "3", "4"])


@pytest.mark.parametrize(
    ("other", "expected"),
    [
        (stop("2", "Middle Hbf"), ["1", "2"]),
        (stop("2", "Gleis 2"), ["1", "2"]),
        (stop("2", "Mitte") | {"uic_ref": "80"}, ["1", "2"]),
        (stop("2", "Middle (low level)") | {"uic_ref": "81"}, ["1"]),
    ],
)
def test_stop_positions_that_spell_the_station_differently(tmp_path, other, expected):
    nodes = NODES | {"p1": (0, 0, stop("1") | {"uic_ref": "80"}), "p2": (0, 12, other)}
    assert platforms(import_osm(extract(tmp_path, nodes, WAYS), station="Middle")) == expected


def test_the_station_below_keeps_its_own_platforms(tmp_path):
    corners, way = outline("o", -99, 99, 32, 39, level="-2", ref="9")
    nodes = NODES | corners | {"p1": (0, 0, stop("1") | {"level": "0"}), "u": (-900, 30), "v": (900, 30)}
    nodes |= {"sign": (200, 30, {"railway": "station", "name": "Deep"}), "v1": (-99, 30), "v2": (99, 30)}
    path = extract(tmp_path, nodes, [*WAYS, way, ("u v1 v2 v", {"level": "-2"})])
    assert platforms(import_osm(path)) == ["1", "2"]
    assert platforms(import_osm(path, station="Deep")) == ["9"]


@needs_data
def test_paris_has_its_surface_platforms_and_none_of_those_underground():
    imported = import_osm(DATA / "osm" / "paris-gare-de-lyon.osm")
    assert imported.station == "Paris-Gare de Lyon"
    assert platforms(imported) == sorted([*"ACDEGHIJKLMN", *map(str, range(5, 24, 2))])

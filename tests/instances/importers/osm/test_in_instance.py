"""A map that is imported into an instance."""

from itertools import pairwise

import pytest
from attrs import evolve

from recouple.domain import InputError, Instance, Section, Station, Trip, UnitType
from recouple.frontends.cli import run
from recouple.infrastructure import check_layouts
from recouple.instances import load_disruption, load_instance, save_instance
from recouple.instances.importers import import_osm

from support.osm_maps import NODES, SWITCH, WAYS, extract, position, uses

# A branch leaves the main line to the northeast, past a stop that is on the map.
MAP = NODES | {"B": (900, 0, SWITCH), "b": (1200, 100), "stop": (2000, 900), "up": (2900, 1800)}
TRACKS = [("w halt W p1 E Y B e", {"usage": "main"}), *WAYS[1:], ("B b stop up", {"usage": "branch"})]
PLACES = {"M": (20, 40), "W": (-9000, 900), "E1": (9000, -900), "E2": (20_000, -4000), "NE": (7000, 9000)}


def railway(runs, places=PLACES, platform="1", names=None, sections=()):
    """Each run is the stations of one train."""
    trips = [
        Trip(
            id=f"{train}-{at}",
            train=str(train),
            line=str(train),
            origin=origin,
            departure=3600 * train + 600 * at,
            destination=to,
            arrival=3600 * train + 600 * at + 500,
            km=10,
            from_platform=platform if origin == "M" else "",
            to_platform=platform if to == "M" else "",
        )
        for train, stations in enumerate(runs, 8)
        for at, (origin, to) in enumerate(pairwise(stations.split()))
    ]
    stations = [
        Station(code=code, name=(names or {}).get(code, ""), **(position(*point) if point else {}))
        for code, point in places.items()
    ]
    units = [UnitType(name="U", carriages=4, seats=300, count=9)]
    instance = Instance(unit_types=units, stations=stations, trips=trips)
    return evolve(instance, sections=sections) if sections else instance


def towards(tmp_path, instance, nodes=MAP, **options):
    """Each line's `toward` by its outer node, once every train is known to have a route."""
    imported = import_osm(extract(tmp_path, nodes, TRACKS), instance=instance, **options)
    check_layouts(evolve(instance, layouts={imported.code: imported.layout}))
    lines = [edge for edge in imported.layout.edges if edge.use == "line"]
    return {max(edge.from_node, edge.to_node, key=str.islower): edge.toward for edge in lines}


def test_each_line_leads_to_the_stations_that_lie_its_way(tmp_path):
    instance = railway(["W M E1", "E2 M W", "M NE"])
    assert towards(tmp_path, instance) == {"w": "W", "e": "E1|E2", "up": "NE"}
    assert towards(tmp_path, railway(["W M E1"])) == {"w": "W", "e": "E1"}


def test_the_user_settles_some_stations_and_the_rest_are_worked_out(tmp_path):
    instance = railway(["W M E1", "E2 M W", "M NE"], names={"E2": "Far East"})
    assert towards(tmp_path, instance, toward={"northeast": "far east"}) == {
        "w": "W",
        "e": "E1",
        "up": "E2|NE",
    }
    assert towards(tmp_path, instance, toward={"east": ""}) == {"w": "W", "up": "E1|E2|NE"}
    with pytest.raises(InputError, match=r"'Far Est', which the instance does not have.*'Far East'"):
        towards(tmp_path, instance, toward={"east": "Far Est"})


def test_a_station_on_the_map_tells_the_line_better_than_the_compass(tmp_path):
    places = PLACES | {"S": (2000, 930)}
    assert towards(tmp_path, railway(["M S E1"], places)) == {"up": "E1"}
    passing = [Section(origin="M", destination="S", km=2), Section(origin="S", destination="E1", km=8)]
    assert towards(tmp_path, railway(["M E1"], places, sections=passing)) == {"up": "E1"}
    assert towards(tmp_path, railway(["M S", "M E1"], places)) == {"up": "S", "e": "E1"}


def test_trains_that_take_two_ways_to_one_station_are_told_apart(tmp_path):
    places = PLACES | {"S": (2000, 930)}
    assert towards(tmp_path, railway(["M S E1", "M E1"], places)) == {"up": "S", "e": "E1"}
    assert towards(tmp_path, railway(["M S M W"], places)) == {"up": "S", "w": "W"}


def test_a_branch_that_ends_on_the_map_becomes_a_line(tmp_path):
    nodes = MAP | {"up": (2900, 1800, {"railway": "buffer_stop"})}
    assert towards(tmp_path, railway(["M T", "M E1"], PLACES | {"T": (2900, 1800)}), nodes) == {
        "up": "T",
        "e": "E1",
    }


def test_a_station_with_no_position_takes_the_line_of_the_next_one_or_is_listed(tmp_path):
    assert towards(tmp_path, railway(["M X W"], PLACES | {"X": None})) == {"w": "X"}
    imported = import_osm(extract(tmp_path, MAP, TRACKS), instance=railway(["M X"], PLACES | {"X": None}))
    assert "No line was found for X" in imported.to_do[0]
    assert ("line", "FILL-west") in uses(imported.layout)


def test_a_close_call_is_listed(tmp_path):
    instance = railway(["M X"], PLACES | {"X": (9000, 4000)})
    to_do = import_osm(extract(tmp_path, MAP, TRACKS), instance=instance).to_do
    assert "take line northeast. If they take east, import with --toward east=X" in to_do[0]


@pytest.mark.parametrize(
    ("own", "name", "wanted", "expected"),
    [
        ((20, 40), "Something else", "", ("M", "Middle")),
        (None, "MIDDLE station", "", ("M", "Middle")),
        ((20, 40), "", "H", ("H", "Halt")),
        ((20, 40), "", "halt", ("H", "Halt")),
        (None, "", "", ("H", "Halt")),
        ((50_000, 0), "Middle", "", ("H", "Halt")),
    ],
)
def test_the_station_is_found_by_name_or_position(tmp_path, own, name, wanted, expected):
    instance = railway(["W H M E1"], PLACES | {"M": own, "H": (-1520, 0)}, names={"M": name})
    imported = import_osm(extract(tmp_path, MAP, TRACKS), instance=instance, station=wanted)
    assert (imported.code, imported.station) == expected


def test_a_map_of_another_place_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"no station is both in the instance and in .* has Middle, Halt"):
        import_osm(extract(tmp_path, MAP, TRACKS), instance=railway(["W M"], PLACES | {"M": (7000, 0)}))


def test_platforms_are_spelled_as_in_the_timetable_or_listed(tmp_path):
    assert towards(tmp_path, railway(["W M"], platform="Track 02")) == {"w": "W"}
    to_do = import_osm(extract(tmp_path, MAP, TRACKS), instance=railway(["W M"], platform="8")).to_do
    assert "uses platforms 8, but the map has 1, 2" in to_do[-1]


def test_importing_again_replaces_only_its_own_output(tmp_path, capsys):
    day, path = save_instance(railway(["W M E1", "M NE"]), tmp_path / "day"), extract(tmp_path, MAP, TRACKS)
    folder, command = day / "layouts" / "M", ["import", "osm", path, "--instance", day]
    assert run(command) == 0
    check_layouts(load_instance(day))
    (blockage,) = load_disruption(folder / "disruption.toml").blockages
    assert (blockage.between, blockage.start) == (("M", "E1"), 8 * 3600)

    (folder / "mine.txt").write_text("mine")
    assert run([*command, "--toward", "east=NE", "--toward", "east=E1"]) == 0
    assert ("line", "E1|NE") in uses(load_instance(day).layouts["M"])
    assert not list(folder.glob("*.bak"))

    (folder / "edges.csv").write_text("spoilt")
    assert run(command) == 0
    assert "kept as edges.csv.1.bak" in capsys.readouterr().out
    assert [(folder / name).read_text() for name in ("edges.csv.1.bak", "mine.txt")] == ["spoilt", "mine"]
    assert ("line", "NE") in uses(load_instance(day).layouts["M"])


def test_a_layout_made_by_hand_is_not_replaced(tmp_path):
    path = extract(tmp_path, MAP, TRACKS)
    instance = railway(["W M"])
    day = save_instance(
        evolve(instance, layouts={"M": import_osm(path, instance=instance).layout}), tmp_path / "d"
    )
    with pytest.raises(InputError, match="not made by this import"):
        import_osm(path, instance=day)
    with pytest.raises(InputError, match="give --out"):
        import_osm(path, instance=save_instance(instance, tmp_path / "day.zip"))

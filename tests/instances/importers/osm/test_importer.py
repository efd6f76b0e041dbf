"""Layouts from OpenStreetMap."""

import gzip
import json
import math
from xml.etree import ElementTree

import pytest
from attrs import evolve

from recouple.domain import Blockage, Disruption, InputError, Instance, Plan, Station, Trip, UnitType
from recouple.engine import reschedule
from recouple.frontends.cli import run
from recouple.infrastructure.routes import RouteMap
from recouple.instances import load_instance, save_instance
from recouple.instances.importers import import_osm

from support.osm_maps import NODES, SWITCH, TOWARD, WAYS, elements, extract, stop, uses
from support.shared_data import DATA, needs_data


def passes(layout, name):
    """The pairs of neighbours between which a train can pass this node."""
    beyond = {e.from_port: e.to_node for e in layout.edges if e.from_node == name}
    beyond |= {e.to_port: e.from_node for e in layout.edges if e.to_node == name}
    (node,) = (node for node in layout.nodes if node.name == name)
    return " ".join(sorted("".join(sorted(beyond[port] for port in move)) for move in node.moves))


CROSS = {"a": (-90, 10), "b": (-90, -10), "c": (90, 10), "d": (90, -10)}


@pytest.mark.parametrize("turned", [0, 1, math.pi / 2, math.pi, 4])
@pytest.mark.parametrize(
    ("tags", "ends", "ways", "expected"),
    [
        (SWITCH, {"a": (-90, 0), "c": (90, 10), "d": (90, 0)}, ["a x d", "c x"], "ac ad"),
        ({}, {"a": (-90, 0), "c": (90, 20), "d": (90, 9)}, ["c x d", "x a"], "ac ad"),
        (SWITCH, {"a": (-90, 0), "c": (0, 90), "d": (90, 0)}, ["a x d", "c x"], "ad"),
        (
            SWITCH,
            {"a": (-90, 0), "b": (90, 0), "c": (90, 10), "d": (90, -10)},
            ["a x b", "c x", "d x"],
            "ab ac ad",
        ),
        ({"railway": "railway_crossing"}, CROSS, ["a x c", "b x d"], "ad bc"),
        ({}, {"a": (-90, 0), "b": (0, 90), "c": (0, -90), "d": (90, 0)}, ["a x d", "b x c"], "ad bc"),
        (SWITCH | {"railway:switch": "double_slip"}, CROSS, ["a x d", "b x c"], "ac ad bc bd"),
        (SWITCH | {"railway:switch": "single_slip"}, CROSS, ["a x d", "b x c"], "ad bc"),
        (SWITCH | {"railway:switch": "single_slip"}, CROSS, ["a x c", "b x", "x d"], "ac ad bc"),
        ({"railway": "buffer_stop"}, {"a": (-90, 0), "d": (90, 0)}, ["a x d"], ""),
        (SWITCH, {"c": (90, 10), "d": (90, 0)}, ["c x", "x d"], ""),
    ],
)
def test_moves_from_geometry(tmp_path, tags, ends, ways, expected, turned):
    path = extract(tmp_path, {"x": (0, 0, tags), **ends}, [(way, {}) for way in ways], turned)
    assert passes(import_osm(path).layout, "x") == expected


def test_platforms_yards_and_lines_from_tags(tmp_path):
    result = import_osm(extract(tmp_path, NODES, WAYS), toward={"west": "A"})
    assert result.station == "Middle"
    assert uses(result.layout) == [
        ("line", "A"), ("line", "FILL-east"), ("platform", "1"), ("platform", "2"),
        ("yard", "11"), ("yard", "Y1"),
    ]  # fmt: skip
    assert "t1" not in {node.name for node in result.layout.nodes}
    assert [item for item in result.to_do if "FILL-" in item] == [result.to_do[0]]
    assert "FILL-east" in result.to_do[0]
    routes = RouteMap(result.layout)
    assert [(route.nodes, route.yard) for route in routes.to_yards("2")] == [
        (("E", "Y", "Z"), y) for y in ("11", "Y1")
    ]
    assert list(routes.to_line("2", "A", "in")) == [("W",)]


def test_a_halt_on_plain_track_has_lines_both_ways(tmp_path):
    nodes = {"w": (-900, 0), "a": (-100, 0), "p": (0, 0, stop("1")), "b": (100, 0), "e": (900, 0)}
    routes = RouteMap(import_osm(extract(tmp_path, nodes, [("w a p b e", {})]), toward=TOWARD).layout)
    assert [list(routes.to_line("1", toward, "out")) for toward in "AB"] == [[("a",)], [("b",)]]


def test_another_station_and_a_radius(tmp_path):
    layout = import_osm(extract(tmp_path, NODES, WAYS), station="halt", radius_m=1300).layout
    assert [edge.track for edge in layout.edges if edge.use == "platform"] == ["1"]
    assert "E" not in {node.name for node in layout.nodes}


@pytest.mark.parametrize(
    ("outline", "numbers"), [({"ref": "1;2"}, ["7", "FILL-1"]), ({"ref": "3", "subway": "yes"}, [])]
)
def test_platforms_from_an_outline(tmp_path, outline, numbers):
    nodes = NODES | {"halt": (-1500, 0), "p1": (0, 0), "p2": (0, 12)}
    nodes |= {"o1": (-99, 2), "o2": (99, 2), "o3": (99, 10), "o4": (-99, 10)}
    ways = [
        WAYS[0],
        ("W l p2 r E", {"railway:track_ref": "7"}),
        ("o1 o2 o3 o4 o1", {"railway": "platform", **outline}),
    ]
    result = import_osm(extract(tmp_path, nodes, ways))
    assert [name for use, name in uses(result.layout) if use == "platform"] == numbers
    assert ("replace FILL-1" if numbers else "No platform is mapped") in result.to_do[0]


def test_running_directions(tmp_path):
    nodes = NODES | {"w2": (-2000, 4), "V": (-900, 0, SWITCH)}
    ways = [("w halt V", {"railway:preferred_direction": "forward"}), ("w2 V", {"oneway": "-1"})]
    ways += [("V W p1 E Y e", {"railway:preferred_direction": "forward"}), *WAYS[1:]]
    edges = import_osm(extract(tmp_path, nodes, ways)).layout.edges
    assert {e.to_node: e.direction for e in edges if e.use == "line"} == {"w": "in", "w2": "out", "e": "both"}


def test_other_formats_give_the_same_layout(tmp_path):
    path = extract(tmp_path, NODES, WAYS)
    text, expected = path.read_text(), import_osm(path).layout
    deleted = text.replace(
        "</osm>",
        '<way id="9" action="delete"><nd ref="w"/><nd ref="e"/><tag k="railway" v="rail"/></way></osm>',
    )
    for data in (
        gzip.compress(text.encode()),
        f'<?xml version="1.0" encoding="UTF-8"?>{text}'.encode("utf-16"),
        deleted.encode("utf-8-sig"),
        json.dumps({"elements": list(elements(NODES, WAYS))}).encode(),
    ):
        path.write_bytes(data)
        assert import_osm(path).layout == expected


def test_names_stay_text_in_the_picture(tmp_path):
    name = '</text><script>alert("x")</script>'
    nodes = NODES | {"p1": (0, 0, stop("<b>", name)), "p2": (0, 12, stop("2", name))}
    picture = ElementTree.fromstring(import_osm(extract(tmp_path, nodes, WAYS)).svg)
    texts = [element.text for element in picture.iter() if element.tag.endswith("}text")]
    assert {name, "<b>", "west", "east", "11"} <= set(texts)
    assert not any(element.tag.endswith("script") for element in picture.iter())


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (b'<!DOCTYPE osm [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><osm>&b;</osm>', {}, "XML entities"),
        (b'<!DOCTYPE osm [<!ENTITY a SYSTEM "absent.txt">]><osm>&a;</osm>', {}, "XML entities"),
        (b"<osm><node", {}, "not valid OpenStreetMap XML"),
        (b"<osm/>", {}, "no ways tagged railway=rail"),
        (b'<osm><node id="1" lat="x" lon="2"/></osm>', {}, "node 1: 'x'"),
        (b'<osm><way id="1"><nd ref="2"/><tag k="railway" v="rail"/></way></osm>', {}, "not their nodes"),
        (b"\0\0\0\r\n\tOSMHeader", {}, "cannot be read as PBF"),
        (b"<!DOCTYPE html><html><body>Too many requests", {}, "a web page"),
        (b"<osm><remark> runtime error: Query timed out </remark></osm>", {}, "incomplete.*Query timed out"),
        (b'{"elements": [], "remark": "runtime error: out of memory"}', {}, "incomplete.*out of memory"),
        (b'{"elements": [{"type": "way", "id": 1, "nodes": [1, 2]}]}', {}, "`out body`"),
        (b'{"type": "FeatureCollection"}', {}, "not GeoJSON"),
        (b'{"elements": [3]}', {}, "malformed"),
        (b"\x1f\x8b\x08cut", {}, "damaged"),
        (None, {"station": "Midle"}, "did you mean 'Middle'"),
        (None, {"toward": {"north": "A"}}, "no line 'north'"),
        (None, {"radius_m": 0}, "more than 0"),
    ],
)
def test_bad_input(tmp_path, data, options, message):
    path = extract(tmp_path, NODES, WAYS)
    if data:
        path.write_bytes(data)
    with pytest.raises(InputError, match=message):
        import_osm(path, out=tmp_path / "layout", **options)
    assert list(tmp_path.iterdir()) == [path]


def short_turn_at_m(folder, platform):
    """With M - B blocked, a train of one unit turns at M into one that is planned with two."""
    legs = [("1", "A", "8:00", "M", "8:20"), ("1", "M", "8:22", "B", "8:40")]
    legs += [("2", "B", "8:22", "M", "8:40"), ("2", "M", "8:42", "A", "9:00")]
    trips = [
        Trip(
            id=train + origin,
            train=train,
            line="L",
            origin=origin,
            departure=departure,
            destination=to,
            arrival=arrival,
            km=20,
        )
        for train, origin, departure, to, arrival in legs
    ]
    instance = Instance(
        unit_types=[UnitType(name="U", carriages=4, seats=300, count=4)],
        stations=[Station(code=code, couple_side="both") for code in "AMB"],
        trips=[evolve(trip, from_platform=platform, to_platform=platform) for trip in trips],
        plan=Plan(
            compositions={trip.id: ("U",) * int(trip.train) for trip in trips},
            opening_stock={("A", "U"): 1, ("M", "U"): 1, ("B", "U"): 2},
        ),
    )
    save_instance(instance, folder)
    return Disruption(blockages=[Blockage(between=["M", "B"], start="8:00", end="9:00")])


def checked_move(folder, disruption):
    (move,) = (move for move in reschedule(load_instance(folder), disruption).plan.moves if move.checked)
    return move


def test_the_station_check_uses_the_layout_once_it_is_filled_in(tmp_path, capsys):
    disruption, layout = short_turn_at_m(tmp_path / "day", "2"), tmp_path / "day" / "layouts" / "M"
    assert run(["import", "osm", extract(tmp_path, NODES, WAYS), "--out", layout, "--toward", "west=A"]) == 0
    assert "replace FILL-east" in capsys.readouterr().out
    with pytest.raises(InputError, match="FILL-east"):
        load_instance(tmp_path / "day")
    (layout / "edges.csv").write_text((layout / "edges.csv").read_text().replace("FILL-east", "B"))
    move = checked_move(tmp_path / "day", disruption)
    assert (move.kind, move.status, move.route) == ("couple", "scheduled", ("E", "Y", "Z"))
    assert move.side == "rear"  # It leaves to the west, and the yard is in the east.


@needs_data
def test_cologne():
    toward = {"west": "A", "northwest1": "A", "northwest2": "A", "east1": "B", "east2": "B"}
    routes = RouteMap(import_osm(DATA / "osm" / "koeln-hbf.osm", toward=toward).layout)
    assert sorted(map(int, routes.platforms)) == list(range(1, 12))
    for platform in routes.platforms:
        for direction in "in", "out":
            west, east = (next(routes.to_line(platform, end, direction)) for end in "AB")
            assert set(west).isdisjoint(east)

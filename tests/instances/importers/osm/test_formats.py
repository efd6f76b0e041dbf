"""PBF, and the forms in which Overpass answers."""

import json

import osmium
import pytest

from recouple.domain import InputError
from recouple.instances.importers import import_osm

from support.osm_maps import NODES, WAYS, elements, extract, uses

# The loop's two tracks have no stop positions, but a multipolygon of two open ways between them.
CORNERS = {"o1": (-99, 2), "o2": (99, 2), "o3": (99, 10), "o4": (-99, 10)}
ISLAND_NODES = NODES | CORNERS | {"halt": (-1500, 0), "p1": (0, 0), "p2": (0, 12)}
ISLAND_WAYS = [
    ("w halt W p1 E Y e", {"usage": "main", "railway:track_ref": "1"}),
    ("W l p2 r E", {"railway:track_ref": "2"}),
]
SIDES = {71: ["o1", "o2", "o3"], 72: ["o3", "o4", "o1"]}
ISLAND_TAGS = {"type": "multipolygon", "railway": "platform", "ref": "1;2"}


def platforms(path):
    return [name for use, name in uses(import_osm(path).layout) if use == "platform"]


def write_pbf(path, found, sign=1):
    ids = {e["id"]: sign * number for number, e in enumerate(found, 1) if e["type"] == "node"}
    with osmium.SimpleWriter(str(path)) as writer:
        for e in found:
            if e["type"] == "node":
                location = e["lon"], e["lat"]
                writer.add_node(osmium.osm.mutable.Node(id=ids[e["id"]], location=location, tags=e["tags"]))
            elif e["type"] == "way":
                nodes = [ids.get(node, 9999) for node in e["nodes"]]
                writer.add_way(osmium.osm.mutable.Way(id=e["id"] + 1, nodes=nodes, tags=e.get("tags", {})))
            else:
                members = [("w", way + 1, "outer") for way in SIDES]
                writer.add_relation(osmium.osm.mutable.Relation(id=1, members=members, tags=e["tags"]))
    return path


@pytest.mark.parametrize(("order", "sign"), [(1, 1), (-1, 1), (1, -1)])
def test_pbf_gives_the_layout_that_xml_does(tmp_path, order, sign):
    def shape(layout):
        edges = [(*sorted([e.from_node, e.to_node]), e.use, e.track, e.length_m) for e in layout.edges]
        return sorted(edges), sorted((node.name, node.kind, len(node.moves)) for node in layout.nodes)

    path = write_pbf(tmp_path / "map.osm.pbf", list(elements(NODES, WAYS))[::order], sign)
    assert shape(import_osm(path).layout) == shape(import_osm(extract(tmp_path, NODES, WAYS)).layout)


def test_pbf_keeps_multipolygons_and_refuses_a_cut_file(tmp_path):
    found = [*elements(ISLAND_NODES, ISLAND_WAYS)]
    for node in found:
        if node["id"] in CORNERS:
            node["tags"] = {}
    found += [{"type": "way", "id": way, "nodes": nodes} for way, nodes in SIDES.items()]
    path = write_pbf(tmp_path / "map.pbf", [*found, {"type": "relation", "tags": ISLAND_TAGS}])
    assert platforms(path) == ["1", "2"]
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match=r"map\.pbf is damaged"):
        import_osm(path)


@pytest.mark.parametrize("form", ["json", "xml"])
@pytest.mark.parametrize("with_ids", [True, False])
def test_out_geom_keeps_a_multipolygon(tmp_path, form, with_ids):
    found = list(elements(ISLAND_NODES, ISLAND_WAYS))
    at = {e["id"]: {"lat": e["lat"], "lon": e["lon"]} for e in found if e["type"] == "node"}
    ways = [{**e, "geometry": [at[n] for n in e["nodes"]]} for e in found if e["type"] == "way"]
    ways = [way if with_ids else {**way, "nodes": []} for way in ways]
    members = [{"type": "way", "ref": way, "geometry": [at[n] for n in side]} for way, side in SIDES.items()]

    def points(element):
        refs = [f'ref="{node}"' for node in element.get("nodes", ())] or [""] * len(element["geometry"])
        pairs = zip(refs, element["geometry"], strict=True)
        return "".join(f'<nd {ref} lat="{p["lat"]}" lon="{p["lon"]}"/>' for ref, p in pairs)

    def tags(values):
        return "".join(f'<tag k="{key}" v="{value}"/>' for key, value in values.items())

    if form == "json":
        relation = {"type": "relation", "id": 1, "members": members, "tags": ISLAND_TAGS}
        text = json.dumps({"elements": [*ways, relation]})
    else:
        text = "<osm>" + "".join(f'<way id="{w["id"]}">{points(w)}{tags(w["tags"])}</way>' for w in ways)
        text += '<relation id="1">'
        text += "".join(f'<member type="way" ref="{m["ref"]}">{points(m)}</member>' for m in members)
        text += f"{tags(ISLAND_TAGS)}</relation></osm>"
    (tmp_path / "map").write_text(text)
    assert platforms(tmp_path / "map") == ["1", "2"]


def test_nodes_without_tags_are_warned_of_unless_they_come_with_tags_too(tmp_path):
    body = list(elements(NODES, WAYS))
    skeleton = [{key: value for key, value in e.items() if key != "tags"} for e in body]
    path = tmp_path / "map.json"
    ways = [e for e in body if e["type"] == "way"]
    path.write_text(json.dumps({"elements": ways + skeleton}))
    assert "`out skel`" in import_osm(path).to_do[0]
    path.write_text(json.dumps({"elements": body + skeleton, "remark": "runtime remark: all is well"}))
    whole = import_osm(path)
    assert whole.layout == import_osm(extract(tmp_path, NODES, WAYS)).layout
    assert not any("skel" in item for item in whole.to_do)
    assert "all is well" in whole.notes[0]

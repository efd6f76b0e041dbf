"""Small OpenStreetMap extracts, drawn in metres."""

import cmath
from xml.sax.saxutils import quoteattr


def position(x, y):
    return {"lat": 60 + y / 111_195, "lon": 10 + 2 * x / 111_195}


def elements(nodes, ways, turned=0):
    """Nodes are (x, y[, tags]) in metres, and ways (names, tags), rail unless they say otherwise."""
    for name, (x, y, *tags) in nodes.items():
        point = complex(x, y) * cmath.rect(1, turned)
        yield {
            "type": "node",
            "id": name,
            **position(point.real, point.imag),
            "tags": {"railway": "milestone", "ref": name, **dict(*tags)},
        }
    for number, (names, tags) in enumerate(ways):
        yield {"type": "way", "id": number, "nodes": names.split(), "tags": {"railway": "rail", **tags}}


def extract(folder, nodes, ways, turned=0):
    lines = ["<osm>"]
    for e in elements(nodes, ways, turned):
        lines.append(
            f"<{e['type']} " + " ".join(f'{key}="{e[key]}"' for key in ("id", "lat", "lon") if key in e) + ">"
        )
        lines += [f'<nd ref="{node}"/>' for node in e.get("nodes", ())]
        lines += [f'<tag k="{key}" v={quoteattr(value)}/>' for key, value in e["tags"].items()]
        lines.append(f"</{e['type']}>")
    (folder / "map.osm").write_text("\n".join([*lines, "</osm>"]), encoding="utf-8")
    return folder / "map.osm"


SWITCH = {"railway": "switch"}


def stop(number, name="Middle"):
    return {"railway": "stop", "name": name, "local_ref": number}


# A loop with two platforms, a yard behind a ladder to the east, and a halt further west.
NODES = {
    "w": (-2000, 0), "halt": (-1500, 0, stop("1", "Halt")), "W": (-300, 0, SWITCH), "p1": (0, 0, stop("1")),
    "l": (-250, 12), "p2": (0, 12, stop("2", "Middle Gleis 2")), "r": (250, 12), "E": (300, 0, SWITCH),
    "Y": (400, 0, SWITCH), "e": (1500, 0), "Z": (450, -6, SWITCH),
    "y1": (700, -20, {"railway": "buffer_stop"}), "y2": (700, -50), "t1": (0, 300), "t2": (90, 300),
}  # fmt: skip
WAYS = [
    ("w halt W p1 E Y e", {"usage": "main", "name": "Main <line>"}),
    ("W l p2 r E", {"service": "siding"}),
    ("Y Z", {"service": "yard"}),
    ("Z y1", {"service": "yard", "railway:track_ref": "11"}),
    ("Z y2 beyond", {"service": "yard"}),
    ("t1 t2", {}),
    ("p1 t1", {"railway": "tram"}),
]
TOWARD = {"west": "A", "east": "B"}


def uses(layout):
    return sorted((edge.use, edge.track or edge.toward) for edge in layout.edges if edge.use)

"""A track graph as a layout's nodes and edges."""

from collections.abc import Mapping

from ....domain import Edge, Layout, Node
from .extract import Extract
from .tracks import End, TrackGraph


def node_names(graph: TrackGraph, data: Extract) -> dict[str, str]:
    """The number on the ground where the map has it. Nearer nodes come first, as neighbours reuse numbers."""
    names: dict[str, str] = {}
    taken = {f"n{node}" for node in graph.ends}
    for node in sorted(graph.ends, key=lambda node: abs(graph.points[node])):
        name = number = data.node_tags.get(node, {}).get("ref", "").replace("|", "/")
        again = 1
        while name in taken:
            name = f"{number}_{(again := again + 1)}"
        names[node] = name or f"n{node}"
        taken.add(names[node])
    return names


def layout_of(graph: TrackGraph, names: Mapping[str, str]) -> Layout:
    """`names` has the name for each junction."""
    nodes: list[Node] = []
    attached: dict[End, str] = {}
    for node, name in names.items():
        here, point = graph.junctions[node], graph.points[node]
        x, y = round(point.real, 1), round(point.imag, 1)
        moves = tuple((here.ports[a], here.ports[b]) for a, b in here.moves)
        nodes.append(Node(name=name, kind=here.kind, moves=moves, x=x, y=y))
        for at, end in enumerate(graph.ends[node]):
            attached[end] = name
            if moves and not any(at in pair for pair in here.moves):
                # No train can turn onto this track, so it ends here.
                attached[end] = f"{name}.{here.ports[at]}"
                nodes.append(Node(name=attached[end], kind="buffer_stop", x=x, y=y))
    edges = [
        Edge(
            from_node=attached[track, 0],
            from_port=graph.port((track, 0)),
            to_node=attached[track, -1],
            to_port=graph.port((track, -1)),
            length_m=round(track.length_m),
            track=track.name,
            use=track.use,
            toward=track.toward,
            direction=track.direction if track.use == "line" else "both",
        )
        for track in graph.tracks
    ]
    edges.sort(key=lambda edge: (("line", "platform", "yard", "").index(edge.use), edge.toward, edge.track))
    return Layout(nodes=tuple(nodes), edges=tuple(edges))

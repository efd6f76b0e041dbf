"""What a station's layout must keep to. Whether its trains have routes is for the station check to say."""

from ...domain.errors import nearest
from ...domain.layout import destinations
from ..tables.table import Table
from .problems import shown


def check_layout(nodes: Table, edges: Table, routes: Table, stations: set[str] | None) -> None:
    """Adds what is wrong to the tables' problems. `stations` is None if they could not be read."""
    if not len(edges) and not len(routes) and (edges.is_read or routes.is_read):
        table = edges if edges.is_read else routes
        table.problems.add(table.place, "it has no rows; a layout needs edges or routes")
    nodes.check_unique("node")
    for column in "from_node", "to_node":
        edges.check_known(column, nodes.names("node"), "node")
    for table in edges, routes:
        _check_toward(table, stations)
    _check_ports(nodes, edges)
    edges.complain(
        [
            at
            for at, (use, track) in enumerate(edges.rows("use", "track"))
            if use == "platform" and track == ""
        ],
        lambda _: "track is empty; a platform edge needs the platform's name there",
    )
    routes.complain(
        [at for at, (yard, toward) in enumerate(routes.rows("yard", "toward")) if bool(yard) == bool(toward)],
        lambda _: "a route leads either to a yard or toward a station; fill in exactly one of the two",
    )


def _check_toward(table: Table, stations: set[str] | None) -> None:
    if stations is None:
        return

    def fault(toward: str) -> str:
        for name in destinations(toward) or [toward]:
            if name not in stations:
                return f"unknown station {shown(name)} in column toward{nearest(name, stations)}"
        return ""

    faults = {toward: fault(toward) for toward in set(table["toward"]) - stations if toward}
    table.complain_of({at: faults.get(toward, "") for at, toward in enumerate(table["toward"])})


def _check_ports(nodes: Table, edges: Table) -> None:
    ports = {
        node: {port for pair in moves or () for port in pair} for node, moves in nodes.rows("node", "moves")
    }
    taken: dict[tuple[str, str], int] = {}
    faults: dict[int, str] = {}
    for at in range(len(edges)):
        for end in "from", "to":
            node, port = edges[f"{end}_node"][at], edges[f"{end}_port"][at]
            if port is None or not ports.get(node):
                continue
            if port not in ports[node]:
                faults[at] = (
                    f"{end}_port is {shown(port)}, but the moves of node {shown(node)} have only "
                    f"{', '.join(sorted(ports[node]))}{nearest(port, ports[node])}"
                )
            elif (node, port) in taken:
                row = edges.row_numbers[taken[node, port]]
                faults[at] = f"port {shown(port)} of node {shown(node)} already has the edge in row {row}"
            taken.setdefault((node, port), at)
    edges.complain_of(faults)

"""A station's tracks."""

from typing import Literal

from attrs import frozen


@frozen(kw_only=True)
class Node:
    """A switch, crossing, boundary or buffer stop. `x` and `y` place it in the track plan, at any scale."""

    name: str
    kind: str
    moves: tuple[tuple[str, str], ...] = ()
    """The pairs of ports that a train can pass between, either way."""
    x: float | None = None
    y: float | None = None


@frozen(kw_only=True)
class Edge:
    """A piece of track between the ports of two nodes. A port is empty at a track's end.

    `use` marks it as a platform or a yard track, named by `track`, or as a line that leads `toward` a
    station. `direction` says whether trains come `in` over that line, go `out`, or do `both` (the default).
    """

    from_node: str
    from_port: str = ""
    to_node: str
    to_port: str = ""
    length_m: float | None = None
    track: str = ""
    use: Literal["platform", "yard", "line", ""] = ""
    toward: str = ""
    """For a line: the station that it leads to, or several joined by `|`."""
    direction: Literal["in", "out", "both"] = "both"
    area: str = ""
    """For a yard track: its area, if that is not the one that the routes imply."""


@frozen(kw_only=True)
class Route:
    """The way from a platform to a `yard` track, or onto the line `toward` a station.

    On a line, `direction` says whether trains come `in` by it, go `out`, or do `both` (the default).
    """

    platform: str
    nodes: tuple[str, ...]
    """Read from the platform."""
    yard: str = ""
    toward: str = ""
    direction: Literal["in", "out", "both"] = "both"
    end: str = ""
    """Any name for the end of the platform that it starts from. With none, ends are not checked."""


@frozen(kw_only=True)
class Layout:
    """A track graph, or the routes listed directly where there is no graph."""

    nodes: tuple[Node, ...] = ()
    edges: tuple[Edge, ...] = ()
    routes: tuple[Route, ...] = ()


def destinations(toward: str) -> list[str]:
    """The stations that a `toward` names."""
    return [name for name in map(str.strip, toward.split("|")) if name]

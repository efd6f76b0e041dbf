"""A yard track's ends, and the ways in which a move can use the tracks of its area."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from attrs import frozen

from ...domain import Instance, Move, Route
from ...domain.instance import remembered
from ..areas import yard_areas
from ..routes import route_map
from .problem import Access


@frozen(kw_only=True)
class AreaTracks:
    """The tracks of one area. The search knows each by its index here."""

    station: str
    area: str
    names: tuple[str, ...]
    lengths_m: tuple[float | None, ...]
    ends: tuple[tuple[str, ...], ...]
    """For each track, the one or two nodes by which routes reach it."""

    def end_at(self, track: int, node: str) -> int:
        return 1 if node in self.ends[track][1:] else 0

    def reached_by(self, route: Route) -> tuple[int, int]:
        """The track and the end."""
        track = self.names.index(route.yard)
        return track, self.end_at(track, "".join(route.nodes[-1:]))

    def every_access(self, *fronts_inside: bool) -> list[Access]:
        return [
            Access(track, end, front_inside)
            for track, ends in enumerate(self.ends)
            for end in range(len(ends))
            for front_inside in fronts_inside
        ]

    def accesses(self, routes: Iterable[Route], move: Move, line_end: str) -> Iterator[Access]:
        """`line_end` is the platform's end by which the move's trip comes or leaves.

        The unit nearest to the yard on the platform is furthest in on the track, whichever way it goes.
        """
        for route in routes:
            if route.yard in self.names:
                faces_yard = (route.end == line_end) == (move.kind == "couple")
                for front_inside in [faces_yard] if route.end and line_end else [True, False]:
                    yield Access(*self.reached_by(route), front_inside)


def area_tracks(instance: Instance, station: str) -> Mapping[str, AreaTracks]:
    """By area."""
    return remembered(instance, ("area tracks", station), lambda: _find_tracks(instance, station))


def _find_tracks(instance: Instance, station: str) -> dict[str, AreaTracks]:
    routes = route_map(instance, station)
    reached: dict[str, set[str]] = {}
    for platform in routes.platforms:
        for route in routes.to_yards(platform):
            reached.setdefault(route.yard, set()).update(route.nodes[-1:])
    edges = [edge for edge in instance.layouts[station].edges if edge.use == "yard"]
    meetings = Counter((edge.track, node) for edge in edges for node in (edge.from_node, edge.to_node))

    def ends(track: str) -> tuple[str, ...]:
        """A track with no edges, or one that is reached only part of the way along, is a dead end."""
        outer = sorted(node for node in reached[track] if meetings[track, node] == 1)
        return tuple(outer[:2]) or (min(reached[track], default=track),)

    return {
        name: AreaTracks(
            station=station,
            area=name,
            names=tuple(area.tracks),
            lengths_m=tuple(area.tracks.values()),
            ends=tuple(map(ends, area.tracks)),
        )
        for name, area in yard_areas(instance, station).items()
    }

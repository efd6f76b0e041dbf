"""A station's yard areas: the tracks that are reached from the same platform ends."""

from collections.abc import Mapping

from ..domain import Instance
from ..domain.instance import remembered
from ..domain.places import YardArea
from .routes import route_map


def yard_areas(instance: Instance, station: str) -> Mapping[str, YardArea]:
    """By name. There are none if no platform reaches a yard."""
    return remembered(instance, ("yard areas", station), lambda: _find_areas(instance, station))


def area_of_tracks(instance: Instance, station: str) -> dict[str, str]:
    """The area of each yard track that has one."""
    return {track: area.name for area in yard_areas(instance, station).values() for track in area.tracks}


def _find_areas(instance: Instance, station: str) -> dict[str, YardArea]:
    routes = route_map(instance, station)
    ends: dict[str, set[tuple[str, str]]] = {}
    for platform in routes.platforms:
        for route in routes.to_yards(platform):
            ends.setdefault(route.yard, set()).add((platform, route.end))
    given = {
        edge.track: edge.area for edge in instance.layouts[station].edges if edge.use == "yard" and edge.area
    }
    tracks: dict[str, list[str]] = {}
    for track in sorted(ends):
        alike = (other for other in ends if other not in given and ends[other] == ends[track])
        tracks.setdefault(given.get(track) or min(alike), []).append(track)
    platforms = {name: {p for track in own for p, _ in ends[track]} for name, own in tracks.items()}
    return {
        name: YardArea(
            name=name,
            tracks={track: routes.length_m("yard", track) for track in tracks[name]},
            neighbours=tuple(
                other for other in sorted(tracks) if other != name and platforms[other] & platforms[name]
            ),
        )
        for name in sorted(tracks)
    }

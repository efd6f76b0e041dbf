"""A station's yard areas: the tracks that are reached from the same platform ends."""

from collections.abc import Mapping

from attrs import evolve

from ..domain import InputError, Instance
from ..domain.instance import remembered
from ..domain.places import YardArea
from ..domain.plan import place_in
from ..domain.timetable import Timetable
from .routes import route_map


def yard_areas(instance: Instance, station: str) -> Mapping[str, YardArea]:
    """By name. There are none if no platform reaches a yard."""
    return remembered(instance, ("yard areas", station), lambda: _find_areas(instance, station))


def with_yard_areas(timetable: Timetable) -> Timetable:
    """Raises InputError if the plan in force opens the day in an area that the layout lacks."""
    instance, plan = timetable.instance, timetable.previous
    areas = {station: found for station in instance.layouts if (found := yard_areas(instance, station))}
    for station, area, _ in plan.area_stock if plan else ():
        if plan and station in areas and area not in areas[station]:
            raise InputError(
                f"{place_in(plan, (station, area))}: it has the area {area!r} at {station}, "
                f"whose layout has {', '.join(map(repr, areas[station]))}"
            )
    return evolve(timetable, areas=areas)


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

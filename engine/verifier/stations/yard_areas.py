"""A station's yard areas, from its layout alone."""

from collections.abc import Mapping, Set
from itertools import permutations

from attrs import frozen

from ....domain import Instance
from ....domain.instance import remembered
from .routes import track_length_m, tracks_of


@frozen(kw_only=True)
class ReplayedAreas:
    """A layout from which no yard is reached has one area, with an empty name and no limit."""

    of_track: Mapping[str, str]
    room_m: Mapping[str, float]
    """By area; infinite if a track's length is not known."""
    linked: Set[tuple[str, str]]
    """The pairs of areas that one platform reaches."""


def areas_of(instance: Instance, station: str) -> ReplayedAreas:
    """Made once for each instance and station."""
    return remembered(instance, ("verifier: areas", station), lambda: _areas(instance, station))


def _areas(instance: Instance, station: str) -> ReplayedAreas:
    layout, access = instance.layouts[station], tracks_of(instance, station).yard_access
    given = {edge.track: edge.area for edge in layout.edges if edge.use == "yard" and edge.area}
    of_track = {
        track: given.get(track) or min(t for t in access if access[t] == ends and t not in given)
        for track, ends in access.items()
    }
    room_m: dict[str, float] = {}
    by_platform: dict[str, set[str]] = {}
    for track, area in of_track.items():
        room_m[area] = room_m.get(area, 0) + track_length_m(layout, "yard", track)
        for platform, _ in access[track]:
            by_platform.setdefault(platform, set()).add(area)
    return ReplayedAreas(
        of_track=of_track,
        room_m=room_m or {"": float("inf")},
        linked={pair for areas in by_platform.values() for pair in permutations(areas, 2)},
    )

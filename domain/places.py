"""Where trains and units stand at a station with a layout."""

from collections.abc import Mapping
from typing import Literal

from attrs import frozen

AreaStock = Mapping[tuple[str, str, str], int]
"""Units by (station, yard area, type)."""


@frozen(kw_only=True)
class YardArea:
    name: str
    tracks: Mapping[str, float | None]
    """The length of each in metres, if it is known."""
    neighbours: tuple[str, ...] = ()
    """The areas that units can be transferred to, since one platform reaches both."""

    @property
    def length_m(self) -> float | None:
        lengths = [length for length in self.tracks.values() if length is not None]
        return sum(lengths) if len(lengths) == len(self.tracks) else None


@frozen(kw_only=True)
class Placement:
    """The platform and route of one event of a new turn, or of a newly parked or fetched train.

    `route` lists the nodes from the platform to the line.
    """

    station: str
    trip: str
    event: Literal["arrival", "departure"]
    platform: str
    route: tuple[str, ...] = ()


@frozen(kw_only=True)
class Transfer:
    """`units` units of one type go from one yard area to another, at `start` seconds into the day.

    It is assumed to fit, and takes no driver. They are in stock again `station.transfer_min` later.
    """

    station: str
    from_area: str
    to_area: str
    type: str
    units: int
    start: int
    unit_names: tuple[str, ...] = ()

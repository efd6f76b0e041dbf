"""The rows of an instance's tables."""

from typing import Literal

from attrs import Factory, field, frozen

from .clock import as_optional_time, as_time

Side = Literal["front", "rear"]


@frozen(kw_only=True)
class UnitType:
    name: str
    carriages: int
    seats: int
    count: int
    family: str = Factory(lambda self: self.name, takes_self=True)
    length_m: float | None = None
    seats_first: int = 0
    cost: float = 0


@frozen(kw_only=True)
class Station:
    code: str
    name: str = ""
    lat: float | None = None
    lon: float | None = None
    shunting: Literal["stops", "turns", "never"] = "turns"
    couple_side: Literal["front", "rear", "both"] = "front"
    uncouple_side: Literal["front", "rear", "both"] = "rear"
    reallocation_min: float = 30
    storage_carriages: int | None = None
    tracks: int | None = None
    """How many trains can stand here at once; only empty trains are held to it."""
    turning: bool = True
    """Whether a train can turn, end or start here unplanned."""


@frozen(kw_only=True)
class Trip:
    """One leg of a train. Other operators' traffic has no km and no demand."""

    id: str
    train: str
    line: str
    origin: str
    departure: int = field(converter=as_time)
    destination: str
    arrival: int = field(converter=as_time)
    km: float = 0
    demand: float = 0
    demand_first: float = 0
    families: tuple[str, ...] = ()
    """Empty means any."""
    max_carriages: int | None = None
    max_length_m: float | None = None
    from_platform: str = ""
    to_platform: str = ""

    @property
    def hours(self) -> float:
        return (self.arrival - self.departure) / 3600


@frozen(kw_only=True)
class Connection:
    """The units of `from_trip` go on to run `to_trip`."""

    from_trip: str
    to_trip: str
    reverses: bool = False
    position: Side | None = None
    """This part's place in the whole train: the arriving one at a split, the departing one at a combine."""
    short_turn: bool = False


@frozen(kw_only=True)
class Section:
    """Open track between two stations, used both ways."""

    origin: str
    destination: str
    km: float
    run_min: float | None = None
    tracks: int = 2


@frozen(kw_only=True)
class Driver:
    """A shunting driver's shift at one station."""

    id: str
    station: str
    start: int = field(converter=as_time)
    end: int = field(converter=as_time)
    break_min: float = 0
    break_earliest: int | None = field(default=None, converter=as_optional_time)
    break_latest: int | None = field(default=None, converter=as_optional_time)


@frozen(kw_only=True)
class StockTarget:
    """Opening or closing stock that a day plan must have."""

    station: str
    type: str
    opening: int | None = None
    closing: int | None = None

"""The rows of an instance's tables."""

from typing import Literal

from attrs import Factory, field, frozen

from .clock import as_optional_time, as_time

Side = Literal["front", "rear"]


@frozen(kw_only=True)
class UnitType:
    """A kind of train unit, of which the fleet has `count`.

    `carriages`, `seats` (second class), `seats_first` (default 0) and `length_m` are those of one unit. Only
    units of one `family` couple; by default a type is its own family. `cost` (default 0) is that of using or
    buying one unit, and `km_cost` (default 0) that of running it for one kilometre.
    """

    name: str
    carriages: int
    seats: int
    count: int
    family: str = Factory(lambda self: self.name, takes_self=True)
    length_m: float | None = None
    seats_first: int = 0
    cost: float = 0
    km_cost: float = 0


@frozen(kw_only=True)
class Station:
    """A place where trips begin or end, known to other values by its `code`.

    `shunting` says where a composition may change: at all `stops`, only at `turns` (the default), or `never`.
    By default units are coupled at the front of the departing train and uncoupled at its rear, and are in
    stock `reallocation_min` (30) minutes after they arrive. `storage_carriages` limits the stock; None means
    no limit. `lat` and `lon` are in degrees, and only for pictures.
    """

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
    """One leg of a train, between two stations. Other operators' traffic has no km and no demand.

    Times go in as `HH:MM` or as seconds into the service day, and are kept as seconds. `demand` and
    `demand_first` count second-class and first-class passengers (default 0). `max_carriages` and
    `max_length_m` limit its composition; None means no limit. The platforms are needed at a station with a
    layout. An `optional` trip is an empty run that a plan may use, or leave out at no cost.
    """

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
    types: tuple[str, ...] = ()
    """The unit types that may run it. Empty means any of its families."""
    optional: bool = False

    @property
    def hours(self) -> float:
        """The time from departure to arrival, in hours."""
        return (self.arrival - self.departure) / 3600

    def allows(self, unit_type: UnitType) -> bool:
        """Whether its `families` and its `types` both let such a unit run it."""
        is_of_family = not self.families or unit_type.family in self.families
        return is_of_family and (not self.types or unit_type.name in self.types)


@frozen(kw_only=True)
class Connection:
    """The units of `from_trip` go on to run `to_trip`.

    With `reverses` (default False), the front unit becomes the rear one. `short_turn` marks a turn that a
    reschedule has made.
    """

    from_trip: str
    to_trip: str
    reverses: bool = False
    position: Side | None = None
    """This part's place in the whole train: the arriving one at a split, the departing one at a combine."""
    short_turn: bool = False


@frozen(kw_only=True)
class Section:
    """Open track between two stations, used both ways. It has two `tracks` by default.

    `run_min` is an empty train's running time; without it, that follows from `km` and `rebalance.speed_kmh`.
    """

    origin: str
    destination: str
    km: float
    run_min: float | None = None
    tracks: int = 2


@frozen(kw_only=True)
class Driver:
    """A shunting driver's shift at one station.

    Times go in as `HH:MM` or as seconds into the service day, and are kept as seconds. A break of `break_min`
    minutes (default 0) must fit between `break_earliest` and `break_latest`, which default to the ends of the
    shift.
    """

    id: str
    station: str
    start: int = field(converter=as_time)
    end: int = field(converter=as_time)
    break_min: float = 0
    break_earliest: int | None = field(default=None, converter=as_optional_time)
    break_latest: int | None = field(default=None, converter=as_optional_time)


@frozen(kw_only=True)
class StockTarget:
    """The units of one type with which a day plan must open or close at a station; None leaves it free.

    `most_opening` is an upper limit on the opening stock, which `plan.extra_unit` can put a price on.
    """

    station: str
    type: str
    opening: int | None = None
    closing: int | None = None
    most_opening: int | None = None


@frozen(kw_only=True)
class Reallocation:
    """How many `minutes` units of one type take to be in stock at a station, whatever others take."""

    station: str
    type: str
    minutes: float

"""What a fleet study starts from: lines, unit types and demand, with no timetable."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Literal

from attrs import Factory, field, frozen

from ...domain import UnitType
from .settings import FleetSettings

Leg = tuple[str, str, str]
"""A line, and the two stations in running order."""

Shunting = Literal["auto", "couple", "uncouple", "never"]


@frozen(kw_only=True)
class Stop:
    """A station on a line, `run_min` minutes from the one before. With `reverses`, trains change
    direction.
    """

    station: str
    run_min: float = 0
    """From the stop before, either way. `max_carriages` is of that section too."""
    max_carriages: int | None = None
    shunting: Shunting = "auto"
    """What outbound trains may do here. Trains on the way back may do the opposite."""
    reverses: bool = False


@frozen(kw_only=True)
class Line:
    """Runs outbound through its stops and back again, `frequency` (by default 1) times in each period."""

    name: str
    stops: tuple[Stop, ...] = field(converter=tuple[Stop, ...])
    frequency: int = 1
    families: tuple[str, ...] = ()
    """Empty means any."""

    def legs(self) -> Iterator[Leg]:
        """Each section in each direction, as (line, from, to): the keys of a scenario's demand."""
        for one, other in pairwise(self.stops):
            yield self.name, one.station, other.station
            yield self.name, other.station, one.station


@frozen(kw_only=True)
class Scenario:
    """One level of demand: for each (line, from, to), the seats that each train needs."""

    name: str
    demand: Mapping[Leg, float]


@frozen(kw_only=True, repr=False)
class LinePlan:
    """The input of `size_fleet`: lines, unit types and demand, with no timetable.

    A unit type's `count` is the fleet already owned, and its `cost` the price of one more.
    """

    unit_types: tuple[UnitType, ...] = field(converter=tuple[UnitType, ...])
    lines: tuple[Line, ...] = field(converter=tuple[Line, ...])
    baselines: tuple[Scenario, ...] = field(converter=tuple[Scenario, ...])
    """Scenarios are drawn around these. With `scenarios.count = 0` they are the scenarios."""
    settings: FleetSettings = Factory(FleetSettings)
    name: str = field(default="", eq=False)
    notes: tuple[str, ...] = field(default=(), eq=False)
    """What reading assumed or left unread."""

    def __repr__(self) -> str:
        return f"<LinePlan {self.name!r} of {len(self.lines)} lines and {len(self.unit_types)} unit types>"


def shunting_at(plan: LinePlan, line: Line, at: int) -> Shunting:
    """Settles `auto`: the longer train runs on the busier side of a stop, and the ends have no shunting."""
    stops = line.stops
    if stops[at].shunting != "auto":
        return stops[at].shunting
    if at in (0, len(stops) - 1):
        return "never"

    def load(one: Stop, other: Stop) -> float:
        legs = (line.name, one.station, other.station), (line.name, other.station, one.station)
        return sum(max(baseline.demand[leg] for leg in legs) for baseline in plan.baselines)

    before, after = load(stops[at - 1], stops[at]), load(stops[at], stops[at + 1])
    return "couple" if after > before or (after == before and 2 * at < len(stops)) else "uncouple"

"""A plan: which units run which trips, and what that asks of the stations."""

from collections.abc import Mapping
from typing import Literal

from attrs import Factory, field, frozen

from .compositions import Composition
from .disruption import Disruption
from .empty_runs import EmptyRun
from .moves import DriverBreak, Move, Retiming
from .places import AreaStock, Placement, Transfer
from .railway import Connection
from .yard_tracks import Relocation, TrackStay

Stock = Mapping[tuple[str, str], int]
"""Units by (station, type)."""


@frozen(kw_only=True)
class Alert:
    """Something about one train that a dispatcher must know, at `time` seconds into the day.

    A train is `caught` on its way to a blockage and taken to get through, `held` in front of one, or
    `left` at a station where it cannot turn. A unit has `no_track` if none in its yard area can take it,
    and is `stuck` if it cannot get out for its trip. Someone must `take_back` units that were brought to
    the platform in vain. All but a caught train need a person.
    """

    kind: Literal["caught", "held", "left", "no_track", "stuck", "take_back"]
    station: str
    train: str
    trip: str
    time: int
    text: str
    unit: str = ""
    """The unit that has no track or is stuck. It has no train or trip if it only stands in the yard."""


@frozen(kw_only=True, repr=False)
class Plan:
    """Which units run which trips, with the moves, turns and delays that this takes.

    Only `compositions`, by trip, and `opening_stock`, in units by (station, type), are needed to start a
    reschedule from it; all else is empty by default. Times are seconds into the service day.
    """

    compositions: Mapping[str, Composition]
    """By trip. Blocked trips have no entry, and cancelled ones an empty composition."""
    opening_stock: Stock
    units: Mapping[str, tuple[str, ...]] = Factory(dict)
    """The unit duties: by trip, the names of its units, front first."""
    unit_homes: Mapping[str, tuple[str, str]] = Factory(dict)
    """By unit name, the (station, type) of the opening stock that it belongs to; spare units too."""
    units_in_order: bool = True
    """False where the duties do not say which unit is in front, which the compositions then decide."""
    optional: frozenset[str] = frozenset()
    """Those of its trips that are optional empty runs of the timetable. With no units, one is unused."""
    connections: tuple[Connection, ...] | None = None
    """The connections in force; None means the instance's own."""
    moves: tuple[Move, ...] = ()
    retimings: tuple[Retiming, ...] = ()
    breaks: tuple[DriverBreak, ...] = ()
    area_stock: AreaStock = Factory(dict)
    """Where the opening stock stands, at stations with a layout. A reschedule chooses what is not given."""
    track_stays: tuple[TrackStay, ...] = ()
    """Where each parked unit stands at those stations. A day plan may say where some units open the day."""

    # The rest is set in a reschedule only.
    disruption: Disruption | None = None
    now: int | None = None
    blocked: frozenset[str] = frozenset()
    """Trips and traffic legs that do not run."""
    late: Mapping[str, tuple[int, int]] = Factory(dict)
    """The (departure, arrival) of trips and traffic legs that the disruption makes late."""
    turns: tuple[Move, ...] = ()
    """The new turns of the physical rules: `scheduled` at a platform, `assumed` to fit, or conflicts."""
    placements: tuple[Placement, ...] = ()
    transfers: tuple[Transfer, ...] = ()
    relocations: tuple[Relocation, ...] = ()
    alerts: tuple[Alert, ...] = ()
    empty_runs: tuple[EmptyRun, ...] = ()
    day_plan: "Plan | None" = None
    source: str = field(default="the plan in force", eq=False)
    """The folder's name, for messages."""
    source_rows: Mapping[str, Mapping[str | tuple[str, str], int]] = field(factory=dict, eq=False)
    """For messages too: by file, the row of each trip, or of each (station, yard area)."""

    def __repr__(self) -> str:
        return f"<Plan of {len(self.compositions):,} trips and {sum(self.opening_stock.values()):,} units>"


def place_in(plan: Plan, key: str | tuple[str, str]) -> str:
    """The file and row of a trip or a (station, yard area), or failing that the plan's name."""
    places = (f"{file}, row {rows[key]}" for file, rows in plan.source_rows.items() if key in rows)
    return next(places, plan.source)

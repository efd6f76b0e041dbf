"""The tables of an instance. Their columns hold files and values made in memory to the same rules."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from attrs import frozen

from ..domain import (
    Connection,
    Driver,
    Edge,
    Node,
    Reallocation,
    Route,
    Section,
    Station,
    StockTarget,
    Trip,
    UnitType,
)
from ..domain.compositions import Composition
from .tables.cells import (
    COMPOSITION,
    NAMES,
    NUMBER,
    SIGNED_NUMBER,
    TIME,
    WHOLE,
    YES_NO,
    CellKind,
    choice,
    listed,
    number,
    text,
    whole,
)
from .tables.spellings import trimmed
from .tables.table import Column

LITERAL_TIMES = "literal_times"
"""A key at the top of `settings.toml`: never read 00:20 as 24:20."""


class Schema(NamedTuple):
    file: str
    row: type
    columns: list[Column]
    is_required: bool = False


@frozen
class AllowedComposition:
    """The row for what an instance holds as a bare composition."""

    composition: Composition


def rows_of(owner: Any, part: str) -> Sequence[Any]:
    """A part of an instance or a layout, with one value for each row of its table."""
    values = getattr(owner, part)
    return list(map(AllowedComposition, values)) if part == "allowed_compositions" else values


def _port_pair_fault(pair: Any) -> str:
    is_pair = isinstance(pair, tuple) and len(pair) == 2 and pair[0] != pair[1]
    if is_pair and all(isinstance(port, str) and port and not set(port) & set("-|") for port in pair):
        return ""
    return "it must be pairs of different ports, as in V-L|V-R"


_PORT_PAIR = CellKind(lambda cell, _: tuple(map(trimmed, cell.split("-"))), _port_pair_fault, "-".join)
_SIDE = choice("front", "rear", "both")
_DIRECTION = Column("direction", choice("in", "out", "both"), default="both")
_LENGTH = number(0.001)
_MINUTES = number(0, 100_000)

_LEG = [
    Column("trip", attribute="id"),
    Column("train"),
    Column("line", default="", required=True),
    Column("from", attribute="origin"),
    Column("departure", TIME),
    Column("to", attribute="destination"),
    Column("arrival", TIME),
]
_PLATFORMS = [Column("from_platform", default=""), Column("to_platform", default="")]

CONNECTION = [
    Column("from_trip"),
    Column("to_trip"),
    Column("reverses", YES_NO),
    Column("position", choice("front", "rear"), default=None),
]

INSTANCE = {
    "unit_types": Schema(
        "unit_types.csv",
        UnitType,
        [
            Column("type", text(without="+|"), attribute="name"),
            Column("family", text(without="|"), default=""),
            Column("carriages", whole(1, 1000)),
            Column("length_m", _LENGTH, default=None),
            Column("seats", whole(0, 100_000)),
            Column("seats_first", whole(0, 100_000), default=0),
            Column("count", whole(0, 100_000)),
            Column("cost", NUMBER, default=0),
            Column("km_cost", NUMBER, default=0),
        ],
        is_required=True,
    ),
    "stations": Schema(
        "stations.csv",
        Station,
        [
            Column("station", attribute="code"),
            Column("name", default=""),
            Column("lat", number(-90, 90), default=None),
            Column("lon", number(-180, 180), default=None),
            Column("shunting", choice("stops", "turns", "never"), default="turns"),
            Column("couple_side", _SIDE, default="front"),
            Column("uncouple_side", _SIDE, default="rear"),
            Column("reallocation_min", _MINUTES, default=30),
            Column("storage_carriages", WHOLE, default=None),
            Column("tracks", whole(1), default=None),
            Column("turning", YES_NO, default=True),
        ],
        is_required=True,
    ),
    "trips": Schema(
        "trips.csv",
        Trip,
        [
            *_LEG,
            Column("km", number(0, 100_000)),
            Column("demand", number(0, 1_000_000), waived_by="optional"),
            Column("demand_first", number(0, 1_000_000), default=0),
            Column("families", NAMES, default=()),
            Column("types", NAMES, default=()),
            Column("max_carriages", whole(1), default=None),
            Column("max_length_m", _LENGTH, default=None),
            *_PLATFORMS,
            Column("optional", YES_NO, default=False),
        ],
        is_required=True,
    ),
    "connections": Schema("connections.csv", Connection, CONNECTION),
    "sections": Schema(
        "sections.csv",
        Section,
        [
            Column("from", attribute="origin"),
            Column("to", attribute="destination"),
            Column("km", number(0, 100_000)),
            Column("run_min", _MINUTES, default=None),
            Column("tracks", whole(1), default=2),
        ],
    ),
    "traffic": Schema("traffic.csv", Trip, [*_LEG, *_PLATFORMS]),
    "drivers": Schema(
        "drivers.csv",
        Driver,
        [
            Column("driver", attribute="id"),
            Column("station"),
            Column("start", TIME),
            Column("end", TIME),
            Column("break_min", _MINUTES, default=0),
            Column("break_earliest", TIME, default=None),
            Column("break_latest", TIME, default=None),
        ],
    ),
    "stock_targets": Schema(
        "stock.csv",
        StockTarget,
        [
            Column("station"),
            Column("type"),
            Column("opening", WHOLE, default=None),
            Column("closing", WHOLE, default=None),
            Column("most_opening", WHOLE, default=None),
        ],
    ),
    "reallocations": Schema(
        "reallocations.csv", Reallocation, [Column("station"), Column("type"), Column("minutes", _MINUTES)]
    ),
    "allowed_compositions": Schema(
        "allowed_compositions.csv", AllowedComposition, [Column("composition", COMPOSITION)]
    ),
}
"""By the attribute of `Instance` that each fills."""

LAYOUT = {
    "nodes": Schema(
        "nodes.csv",
        Node,
        [
            Column("node", text(without="|"), attribute="name"),
            Column("kind", default="", required=True),
            Column("moves", listed(_PORT_PAIR), default=(), required=True),
            Column("x", SIGNED_NUMBER, default=None),
            Column("y", SIGNED_NUMBER, default=None),
        ],
    ),
    "edges": Schema(
        "edges.csv",
        Edge,
        [
            Column("from_node"),
            Column("from_port", default="", required=True),
            Column("to_node"),
            Column("to_port", default="", required=True),
            Column("length_m", NUMBER, default=None),
            Column("track", default=""),
            Column("use", choice("platform", "yard", "line"), default=""),
            Column("toward", default=""),
            _DIRECTION,
            Column("area", default=""),
        ],
    ),
    "routes": Schema(
        "routes.csv",
        Route,
        [
            Column("platform"),
            Column("nodes", NAMES, default=(), required=True),
            Column("yard", default=""),
            Column("toward", default=""),
            _DIRECTION,
            Column("end", default=""),
        ],
    ),
}
"""By the attribute of `Layout` that each fills."""

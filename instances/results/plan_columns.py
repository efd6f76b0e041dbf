"""The columns of a plan's tables."""

from ..schema import CONNECTION
from ..tables.cells import (
    COMPOSITION,
    NAMES,
    NUMBER,
    SIGNED_TIME,
    SIGNED_WHOLE,
    TIME,
    YES_NO,
    choice,
    text,
    whole,
)
from ..tables.table import Column

_STATUS = Column("status", choice("scheduled", "assumed", "conflict"))
_FLAGS = [Column(name, YES_NO, default=False) for name in ("checked", "compulsory", "settled")]
_UNIT = Column("unit", text(without="|"))
_UNITS = whole(0, 100_000)
_PERIOD = [Column("start", SIGNED_TIME), Column("end", SIGNED_TIME)]


def _texts(names: str) -> list[Column]:
    return [Column(name, default="") for name in names.split()]


COLUMNS = {
    "compositions": [
        Column("trip"),
        Column("composition", COMPOSITION, default=(), required=True),
        Column("planned", COMPOSITION, default=()),
        Column(
            "status",
            choice("unchanged", "changed", "cancelled", "blocked", "empty_run", "unused"),
            default="",
        ),
    ],
    "inventory": [
        Column("station"),
        Column("type"),
        Column("start", _UNITS),
        Column("end", SIGNED_WHOLE, default=0),
    ],
    "connections": [*CONNECTION, Column("short_turn", YES_NO, default=False)],
    "shunting": [
        Column("station"),
        Column("kind", choice("couple", "uncouple")),
        Column("train"),
        Column("trip"),
        Column("units", COMPOSITION, default=(), required=True),
        _STATUS,
        Column("route", NAMES, default=()),
        Column("time", SIGNED_TIME),
        *(Column(name, SIGNED_TIME, default=None) for name in ("platform_time", "start", "end")),
        *_FLAGS,
        *_texts("platform yard driver reason area other_trip"),
        Column("side", choice("front", "rear"), default=""),
        Column("blocked_by", default="", attribute="trains in the way"),
    ],
    "turns": [
        Column("kind", choice("turn"), default="turn"),
        *map(Column, ["station", "train", "trip", "other_trip"]),
        Column("time", SIGNED_TIME),
        _STATUS,
        *_FLAGS,
        *_texts("platform reason"),
    ],
    "platforms": [
        *map(Column, ["station", "trip", "platform"]),
        Column("event", choice("arrival", "departure")),
        Column("route", NAMES, default=()),
    ],
    "areas": [Column("station"), *_texts("area"), Column("type"), Column("start", _UNITS)],
    "transfers": [
        *map(Column, ["station", "from_area", "to_area", "type"]),
        Column("units", _UNITS),
        Column("start", SIGNED_TIME),
        Column("unit_names", NAMES, default=()),
    ],
    "yard_tracks": [
        Column("station"),
        Column("track", default="", required=True),
        Column("unit"),
        Column("position", _UNITS, default=0),
        Column("from", SIGNED_TIME, default=None, attribute="start"),
        Column("until", SIGNED_TIME, default=None, attribute="end"),
        *_texts("type area entered_by left_by arrival_trip departure_trip"),
        Column("reported", YES_NO, default=False),
    ],
    "relocations": [
        *map(Column, ["station", "unit", "from_track", "to_track"]),
        Column("time", SIGNED_TIME),
        *_texts("area type"),
    ],
    "alerts": [
        Column("kind", choice("caught", "held", "left", "no_track", "stuck", "take_back")),
        *_texts("station train trip text unit"),
        Column("time", SIGNED_TIME),
    ],
    "empty_runs": [
        Column("trip"),
        Column("from"),
        Column("departure", TIME),
        Column("to"),
        Column("arrival", TIME),
        Column("km", NUMBER),
        *_texts("from_platform to_platform"),
    ],
    "empty_calls": [Column("trip"), Column("station"), Column("arrival", TIME), Column("departure", TIME)],
    "obstacles": [
        Column("kind", choice("couple", "uncouple", "turn")),
        Column("trip"),
        *_texts("train point"),
        *_PERIOD,
    ],
    "retimings": [
        Column("station"),
        Column("train"),
        Column("arrival_delay_s", SIGNED_WHOLE),
        Column("departure_delay_s", SIGNED_WHOLE),
        *_texts("arrival_trip departure_trip"),
    ],
    "duties": [_UNIT, *_texts("type"), Column("trip"), Column("position", SIGNED_WHOLE, default=None)],
    "units": [_UNIT, *_texts("station"), Column("type")],
    "breaks": [Column("driver"), Column("station"), *_PERIOD],
    "late": [Column("trip"), Column("departure", TIME), Column("arrival", TIME)],
    "blocked_traffic": [Column("trip")],
}
"""By the name of each file, less `.csv`."""

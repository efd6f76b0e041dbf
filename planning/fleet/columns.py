"""The columns of a line plan's tables."""

from ...instances.tables.cells import NAMES, NUMBER, WHOLE, YES_NO, choice, number, text, whole
from ...instances.tables.table import Column

UNIT_TYPES = [
    Column("type", text(without="+|"), attribute="name"),
    Column("carriages", whole(1)),
    Column("seats", WHOLE),
    Column("cost", NUMBER),
    Column("count", WHOLE, default=0),
    Column("family", text(without="|"), default=""),
    Column("seats_first", WHOLE, default=0),
]
STOPS = [
    Column("station"),
    Column("run_min", number(0, 10_000), default=0, required=True),
    Column("max_carriages", whole(1), default=None),
    Column("shunting", choice("auto", "couple", "uncouple", "never"), default="auto"),
    Column("reverses", YES_NO, default=False),
]
LINES = [
    Column("line", attribute="name"),
    Column("frequency", whole(1, 60), default=None),
    Column("families", NAMES, default=()),
]
DEMAND = [
    Column("baseline", default="base"),
    Column("line"),
    Column("from"),
    Column("to"),
    Column("demand", number(0, 1e6)),
]

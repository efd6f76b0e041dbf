"""The values that recouple works with. All are immutable, and times are seconds into the service day."""

from .clock import format_time, parse_time
from .disruption import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    DemandChange,
    Disruption,
    Failure,
    ForbiddenMove,
    PinnedMove,
    Turn,
    YardPlace,
)
from .empty_runs import Call, EmptyRun
from .errors import InputError, SolverError, VerificationError
from .instance import Instance
from .layout import Edge, Layout, Node, Route
from .moves import Check, DriverBreak, Feedback, Move, MoveScope, Obstacle, Retiming, Verdict
from .places import Placement, Transfer
from .plan import Alert, Plan
from .railway import Connection, Driver, Reallocation, Section, Station, StockTarget, Trip, UnitType
from .result import Progress, Result, Round, Term
from .settings import Settings
from .yard_tracks import Relocation, TrackStay

__all__ = [
    "Alert",
    "Blockage",
    "Call",
    "Cancellation",
    "Check",
    "Closure",
    "Connection",
    "Delay",
    "DemandChange",
    "Disruption",
    "Driver",
    "DriverBreak",
    "Edge",
    "EmptyRun",
    "Failure",
    "Feedback",
    "ForbiddenMove",
    "InputError",
    "Instance",
    "Layout",
    "Move",
    "MoveScope",
    "Node",
    "Obstacle",
    "PinnedMove",
    "Placement",
    "Plan",
    "Progress",
    "Reallocation",
    "Relocation",
    "Result",
    "Retiming",
    "Round",
    "Route",
    "Section",
    "Settings",
    "SolverError",
    "Station",
    "StockTarget",
    "Term",
    "TrackStay",
    "Transfer",
    "Trip",
    "Turn",
    "UnitType",
    "Verdict",
    "VerificationError",
    "YardPlace",
    "format_time",
    "parse_time",
]

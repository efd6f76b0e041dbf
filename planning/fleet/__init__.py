"""How many units to buy for a line plan, under uncertain demand and with no timetable."""

from .check import verify_fleet
from .line_plan import Line, LinePlan, Scenario, Stop
from .reading import load_line_plan
from .result import FleetResult
from .sizing import size_fleet
from .storing import load_fleet, save_fleet

__all__ = [
    "FleetResult",
    "Line",
    "LinePlan",
    "Scenario",
    "Stop",
    "load_fleet",
    "load_line_plan",
    "save_fleet",
    "size_fleet",
    "verify_fleet",
]

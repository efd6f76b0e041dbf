"""Which units run which trip: the day plan, the reschedule and unit duties."""

from .diagnosis import check_forbidden_moves, explain
from .duties import Duties, name_units
from .in_force import with_duties
from .model import CompositionModel, Method
from .proposal import Proposal
from .timetable import day_timetable, disrupted_timetable

__all__ = [
    "CompositionModel",
    "Duties",
    "Method",
    "Proposal",
    "check_forbidden_moves",
    "day_timetable",
    "disrupted_timetable",
    "explain",
    "name_units",
    "with_duties",
]

"""Which units run which trip: the day plan, the reschedule and unit duties."""

from ..domain.unit_names import name_units
from .diagnosis import check_forbidden_and_pinned_moves, explain, nearest_plan_notes
from .draft import Draft, checked_walk
from .model import CompositionModel, Effort, Method
from .proposal import Proposal
from .timetable.as_meant import as_meant
from .timetable.build import day_timetable, disrupted_timetable
from .units.assignment import assign_units
from .units.own_numbers import own_numbers
from .units.plan_in_force import with_duties

__all__ = [
    "CompositionModel",
    "Draft",
    "Effort",
    "Method",
    "Proposal",
    "as_meant",
    "assign_units",
    "check_forbidden_and_pinned_moves",
    "checked_walk",
    "day_timetable",
    "disrupted_timetable",
    "explain",
    "name_units",
    "nearest_plan_notes",
    "own_numbers",
    "with_duties",
]

"""Station routes, occupations and headways, and fitting moves between the trains."""

from .traffic.events import check_layouts
from .traffic.occupation import Occupation, occupations

__all__ = ["Occupation", "check_layouts", "occupations"]

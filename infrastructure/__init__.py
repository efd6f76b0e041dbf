"""Station routes, occupations and headways, and fitting moves between the trains."""

from .events import check_layouts
from .occupation import Occupation, occupations

__all__ = ["Occupation", "check_layouts", "occupations"]

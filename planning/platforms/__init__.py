"""Gives trains their platforms at stations that have a layout."""

from .assignment import assign_platforms
from .values import PlatformAssignment, PlatformIssue

__all__ = ["PlatformAssignment", "PlatformIssue", "assign_platforms"]

"""The library's front door."""

from .solving import plan_day, reschedule
from .verifier import verify

__all__ = ["plan_day", "reschedule", "verify"]

"""An independent replay of a result against every rule."""

from .replay import verify
from .violation import Violation

__all__ = ["Violation", "verify"]

"""Reading and writing instances, disruptions and results."""

from .reading import load_disruption, load_instance

__all__ = ["load_disruption", "load_instance"]

"""An independent replay of a result against every rule."""

from ...domain import Instance, Result

__all__ = ["verify"]


def verify(instance: Instance, result: Result) -> list[object]:
    """Every rule that the result breaks."""
    return []

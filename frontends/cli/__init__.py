"""The command line. No module here imports anything heavy outside a command's body."""

from .process import main, run

__all__ = ["main", "run"]

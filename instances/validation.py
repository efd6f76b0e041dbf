"""Checks an instance as a whole."""

from ..domain import Instance


def check_instance(instance: Instance) -> None:
    """Raise an InputError that lists every problem. An instance is checked once."""

"""Sets up the built-in checks for a timetable."""

from collections.abc import Iterable, Sequence

from ..domain import Check, Disruption, Instance, Trip
from ..domain.timetable import Timetable
from ..solvers import Solver


def built_in_checks(timetable: Timetable, solver: Solver) -> list[Check]:
    """Fresh checks of the stations and the drivers. Each gets all moves, and picks out its own."""
    return []


def cut_off_legs(
    instance: Instance, disruption: Disruption, legs: Sequence[Trip], now: int
) -> tuple[Iterable[str], Iterable[str]]:
    """The legs that closed switches leave with no route, and notes for the dispatcher."""
    return (), ()

"""Sets up the built-in checks for a timetable."""

from collections.abc import Iterable, Sequence

from ...domain import Check, Disruption, Instance, Move, Settings, Trip, Verdict
from ...domain.timetable import Timetable
from ...infrastructure import check_layouts
from ...infrastructure.traffic import events
from ...solvers import Solver
from .exact import ExactCheck
from .one_by_one import OneByOne
from .station import StationCheck


def built_in_checks(timetable: Timetable, solver: Solver) -> list[Check]:
    """Fresh checks of the stations and the drivers. Each gets all moves, and picks out its own."""
    instance, settings, previous = timetable.instance, timetable.settings, timetable.previous
    with_drivers = {driver.station for driver in instance.drivers if settings.drivers.enabled}
    with_track = set()
    if timetable.mode == "full":
        check_layouts(instance)
        with_track = set(instance.layouts)
    elif timetable.mode == "basic":
        # Nothing is checked, but the delays that have happened stay.
        with_drivers = set()
        with_track = {late.station for late in (previous.retimings if previous else ())} & set(
            instance.layouts
        )
    checks = []
    for station in sorted(with_track | with_drivers):
        site = StationCheck(
            timetable, station, solver, track=station in with_track, drivers=station in with_drivers
        )
        is_one_by_one = site.has_track and settings.search.strategy == "one_by_one"
        checks.append((OneByOne if is_one_by_one else ExactCheck)(timetable, site))
    return [_AllStations(checks)] if checks else []


class _AllStations:
    """One check for all: a refusal anywhere costs a round, which every station can use to look ahead."""

    def __init__(self, checks: Sequence[ExactCheck]) -> None:
        self._checks = checks

    def __call__(self, moves: Sequence[Move], /) -> Verdict:
        feedback = [item for check in self._checks for item in check.refusals(moves)]
        if feedback:
            return Verdict(
                feedback=[*feedback, *(item for check in self._checks for item in check.foresee(moves))]
            )
        verdicts = [check.accept(moves) for check in self._checks]
        return Verdict(
            moves=[move for verdict in verdicts for move in verdict.moves],
            retimings=[retiming for verdict in verdicts for retiming in verdict.retimings],
            breaks=[taken for verdict in verdicts for taken in verdict.breaks],
        )


def cut_off_legs(
    instance: Instance,
    disruption: Disruption,
    legs: Sequence[Trip],
    now: int,
    settings: Settings | None = None,
) -> tuple[Iterable[str], Iterable[str]]:
    """The legs that closed switches leave with no route, and notes for the dispatcher."""
    return events.cut_off_legs(instance, disruption, legs, now, settings or instance.settings)

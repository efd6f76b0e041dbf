"""Sets up the built-in checks for a timetable."""

from collections.abc import Collection, Iterable, Sequence

from ...domain import Disruption, Feedback, Instance, Move, Settings, Trip, Verdict
from ...domain.timetable import Timetable, trips_of
from ...infrastructure import check_layouts
from ...infrastructure.station_check import StationCheck
from ...infrastructure.traffic import events
from ...solvers import Solver
from .empty_runs import EmptyRunCheck
from .exact import ExactCheck
from .one_by_one import OneByOne

_MANY_CALLS = 150


class BuiltInChecks:
    """The checks of the stations and the drivers. Each gets all moves, and picks out its own."""

    def __init__(self, timetable: Timetable, solver: Solver) -> None:
        with_track, with_drivers = _stations_with_track(timetable), timetable.driver_stations
        is_one_by_one = timetable.settings.search.strategy == "one_by_one"

        def check(code: str) -> ExactCheck:
            station = StationCheck(
                timetable, code, solver, track=code in with_track, drivers=code in with_drivers
            )
            return (OneByOne if is_one_by_one and station.has_track else ExactCheck)(timetable, station)

        self._at_layouts = [check(code) for code in sorted(with_track)]
        self._elsewhere = [check(code) for code in sorted(with_drivers - with_track)]
        self._runs = EmptyRunCheck(timetable) if timetable.offered_runs else None
        self.solver, self._cut_points = solver, timetable.cut_points
        self._all = [*self._at_layouts, *self._elsewhere]

    def check_stations(self, moves: Sequence[Move]) -> list[Feedback]:
        """At each station with a layout, the track and with the same timing its drivers; then empty runs."""
        checks = [*self._at_layouts, *([self._runs] if self._runs else [])]
        return [item for check in checks for item in check.refusals(moves)]

    def check_drivers(self, moves: Sequence[Move]) -> list[Feedback]:
        """At the other stations."""
        return [item for check in self._elsewhere for item in check.refusals(moves)]

    def foresee(self, moves: Sequence[Move], promising: Sequence[Move] | None) -> list[Feedback]:
        """Rule out some of the moves that the next plan could add, the `promising` ones or else all."""
        return [item for check in self._all for item in check.look_ahead.foresee(moves, promising)]

    @property
    def crowded(self) -> list[str]:
        """The stations where so many trains could turn that most plans have dozens of refusals."""
        ends = {end for pair in self._cut_points for end in enumerate(pair)}  # Few trains are cut short.
        return [
            check.station
            for check in self._at_layouts
            if sum(ends.isdisjoint(enumerate(trips_of(move))) for move in check.new_calls) > _MANY_CALLS
        ]

    def screen_platforms(self) -> list[Feedback]:
        return [item for check in self._at_layouts for item in check.look_ahead.screen_platforms()]

    def has_room_for(self, move: Move, others: Sequence[Move]) -> bool:
        return all(check.has_room_for(move, others) for check in self._all if check.station == move.station)

    def screen_areas(self, moves: Sequence[Move]) -> list[Feedback]:
        return [item for check in self._at_layouts for item in check.look_ahead.screen_areas(moves)]

    def screen_every_area(self, stations: Collection[str]) -> list[Feedback]:
        checks = [check for check in self._at_layouts if check.station in stations]
        return [item for check in checks for item in check.look_ahead.screen_every_area()]

    def timing(self, moves: Sequence[Move]) -> Verdict:
        """For moves with nothing to refuse."""
        verdicts = [check.accept(moves) for check in self._all]
        return Verdict(
            moves=[move for verdict in verdicts for move in verdict.moves],
            retimings=[retiming for verdict in verdicts for retiming in verdict.retimings],
            breaks=[taken for verdict in verdicts for taken in verdict.breaks],
            placements=[placement for verdict in verdicts for placement in verdict.placements],
        )


def _stations_with_track(timetable: Timetable) -> set[str]:
    layouts = set(timetable.instance.layouts)
    if timetable.mode == "full":
        check_layouts(timetable.instance)
        return layouts
    # A basic reschedule checks nothing, but the delays that have happened stay.
    return layouts & {late.station for late in (timetable.previous.retimings if timetable.previous else ())}


def cut_off_legs(
    instance: Instance,
    disruption: Disruption,
    legs: Sequence[Trip],
    now: int,
    settings: Settings | None = None,
) -> tuple[Iterable[str], Iterable[str]]:
    """The legs that closed switches leave with no route, and notes for the dispatcher."""
    return events.cut_off_legs(instance, disruption, legs, now, settings or instance.settings)

"""One station as the checks see it: its track, its drivers, or both with one timing."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

from attrs import evolve, frozen

from ...benders.cuts import BendersCut, crowding_cuts
from ...benders.subproblem import DriverSubproblem
from ...benders.tasks import DriverDuties, Task
from ...domain import Feedback, Move, Obstacle, Verdict, format_time
from ...domain.clock import seconds
from ...domain.timetable import Timetable
from ...infrastructure.explain import explain, wanted_platform
from ...infrastructure.model import StationModel
from ...infrastructure.timing.network import Values
from ...solvers import Solver
from .driver_timing import DriverRules

_DRIVERS = "drivers"


@frozen
class _Timing:
    values: Values
    duties: DriverDuties


class StationCheck:
    """It is asked only about moves that are not settled, and that need track or a driver."""

    def __init__(
        self, timetable: Timetable, station: str, solver: Solver, *, track: bool, drivers: bool
    ) -> None:
        self.station, self.has_track, self.has_drivers = station, track, drivers
        self._timetable, self._solver = timetable, solver
        settings = timetable.settings
        self._window_s = (
            seconds(settings.station.shunt_earliest_min),
            seconds(settings.station.shunt_latest_min),
        )
        self._tasks: dict[tuple[str, str], Task] = {}

    @cached_property
    def track(self) -> StationModel:
        return StationModel(self._timetable, self.station, self._solver)

    @cached_property
    def _roster(self) -> DriverSubproblem:
        return DriverSubproblem(self._timetable, self.station, self._solver)

    @cached_property
    def _driver_rules(self) -> DriverRules:
        return DriverRules(self.track, self._roster)

    def concerns(self, move: Move) -> bool:
        needs_us = self.has_drivers or (self.has_track and move.checked)
        return move.station == self.station and not move.settled and needs_us

    def near(self, move: Move, others: Sequence[Move]) -> list[Move]:
        """Those that are close enough in time to meet it directly."""
        settings = self._timetable.settings
        busy_min = (settings.drivers.before_min + settings.drivers.after_min) * self.has_drivers
        reach_s = self._window_s[1] + seconds(max(busy_min, settings.station.headway_min))
        middle = self._middle(move)
        return [other for other in others if abs(self._middle(other) - middle) <= reach_s]

    def _middle(self, move: Move) -> int:
        return move.time + sum(self._window_s) // 2 * (-1 if move.kind == "couple" else 1)

    def clash(self, moves: Sequence[Move]) -> list[Move]:
        """Some of these moves that cannot all be made; none if all can."""
        found = self._solve(moves, least=False)
        return [] if isinstance(found, _Timing) else [move for move in moves if move.key in found]

    def fits_track(self, moves: Sequence[Move]) -> bool:
        return isinstance(self.track.fit([move for move in moves if move.checked]), dict)

    def _solve(self, moves: Sequence[Move], *, least: bool) -> _Timing | Collection[tuple[str, str]]:
        if self._solver.deadline.passed:
            raise TimeoutError(f"the check of {self.station} ran out of time")
        checked = [move for move in moves if move.checked]
        values = self.track.fit(checked, least=least) if checked else {}
        if not isinstance(values, dict):
            return values
        if not self.has_drivers:
            return _Timing(values, {})
        duties = self._roster.assign(map(self._loose_task, moves))
        if not isinstance(duties, dict):
            return duties
        if not checked:
            return _Timing(values, duties)
        # Moves that the track's timing leaves undriven bring their drivers' rules into the next timing.
        tied: set[tuple[str, str]] = set()
        while True:
            duties = self._roster.assign(self._task(move, values) for move in moves)
            if isinstance(duties, dict):
                return _Timing(values, duties)
            assert not duties <= tied
            tied |= duties
            rules = self._driver_rules.of([move for move in moves if move.key in tied])
            values = self.track.fit([m for m in moves if m.checked or m.key in tied], rules, least=least)
            if not isinstance(values, dict):
                return values

    def _loose_task(self, move: Move) -> Task:
        """The least that a move asks of a driver, whatever the track's timing."""
        if move.key not in self._tasks:
            if move.checked:
                self._tasks[move.key] = self._roster.task(move, *self.track.shunt(move).loosest_run())
            else:
                self._tasks[move.key] = self._task(move, {})
        return self._tasks[move.key]

    def _task(self, move: Move, values: Values) -> Task:
        if move.checked:
            start, end = self.track.shunt(move).period(values)
            return self._roster.task(move, start, start, end - start)
        if self.has_track:
            return self._roster.task(move, *self.track.day.assumed_window(move, values))
        earliest_s, latest_s = self._window_s
        if move.kind == "couple":
            return self._roster.task(move, move.time - latest_s, move.time - earliest_s)
        return self._roster.task(move, move.time + earliest_s, move.time + latest_s)

    def timed(self, moves: Sequence[Move]) -> Verdict:
        """The least-delay timing of moves that have one."""
        timing = self._solve(moves, least=True)
        assert isinstance(timing, _Timing)
        timed: dict[tuple[str, str], Move] = {
            move.key: self.track.shunt(move).timed(move, timing.values) if move.checked else move
            for move in moves
        }
        for task, (driver, busy_from) in timing.duties.items():
            if move := timed.get(task.key):
                if not move.checked:
                    time = busy_from + self._roster.before_s
                    move = evolve(move, platform_time=time, start=time, end=time)
                timed[move.key] = evolve(move, driver=self._roster.drivers[driver].id)
        previous = self._timetable.previous
        may_be_late = self.has_track and (
            timing.values or (previous and previous.retimings) or self._has_settled
        )
        return Verdict(
            moves=list(timed.values()),
            retimings=self.track.day.retimings(timing.values) if may_be_late else (),
            breaks=self._roster.breaks(timing.duties) if self.has_drivers else (),
        )

    @property
    def _has_settled(self) -> bool:
        return any(move.settled and move.route for move in self._timetable.possible_moves.values())

    def explain(self, move: Move, others: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
        """Why a move cannot be made beside the others, given that it can without any one of them."""
        moves = [move, *others]
        if all(m.checked for m in moves) and not self.fits_track(moves):
            return explain(self.track, move, others)
        tasks = [self._loose_task(m) for m in moves]
        reason = (
            f"no driver free at {self.station} between {format_time(min(task.earliest for task in tasks))} "
            f"and {format_time(max(task.latest_end for task in tasks))}"
        )
        if isinstance(self._roster.assign(tasks), dict):
            reason += ", at a time when the track is free"
        return reason, tuple(map(self._driver_obstacle, others))

    def as_obstacles(self, moves: Sequence[Move], named: Sequence[Obstacle]) -> tuple[Obstacle, ...]:
        """Those of a refused set that its explanation has not named, as what they ask for."""
        trains = {obstacle.train for obstacle in named}
        for_drivers = any(obstacle.point == _DRIVERS for obstacle in named)
        return tuple(
            self._driver_obstacle(move) if for_drivers else wanted_platform(self.track, move)
            for move in moves
            if move.train not in trains
        )

    def _driver_obstacle(self, move: Move) -> Obstacle:
        task = self._loose_task(move)
        return Obstacle(train=move.train, point=_DRIVERS, start=task.earliest, end=task.latest_end)

    def benders_cut(
        self, clash: Sequence[Move], given: Sequence[Move], optional: Sequence[Move]
    ) -> Feedback | None:
        """A cut on any of the optional moves, from the duals of the drivers' LP for moves that clash."""
        if not self.has_drivers:
            return None
        tasks = [self._loose_task(move) for move in clash]
        if isinstance(self._roster.assign(tasks), dict):
            return None
        by_task = {self._loose_task(move): move for move in optional}
        cut = self._roster.dual_cut(tasks, [self._loose_task(move) for move in given], list(by_task))
        return self._feedback(cut, by_task) if cut else None

    def crowding_cuts(self, given: Sequence[Move], optional: Sequence[Move]) -> list[Feedback]:
        """Cuts for the times at which the moves could need more drivers than are on duty."""
        if not self.has_drivers:
            return []
        by_task = {self._loose_task(move): move for move in optional}
        tasks = [*map(self._loose_task, given), *self._roster.own_tasks]
        return [
            self._feedback(cut, by_task) for cut in crowding_cuts(tasks, list(by_task), self._roster.shifts)
        ]

    def _feedback(self, cut: BendersCut, moves: Mapping[Task, Move]) -> Feedback:
        weights, limit = cut
        return Feedback(
            moves=[moves[task] for task in weights],
            weights=tuple(weights.values()),
            limit=limit,
            reason=f"too few drivers at {self.station}",
            foreseen=True,
        )

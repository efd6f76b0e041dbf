"""One station as the checks see it: its track, its drivers, or both with one timing."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

from attrs import Factory, evolve, frozen

from ..benders.cuts import BendersCut, crowding_cuts
from ..benders.subproblem import DriverSubproblem
from ..benders.tasks import DriverDuties, Task
from ..domain import Feedback, Move, MoveScope, Obstacle, Verdict, format_time
from ..domain.clock import seconds
from ..domain.timetable import MoveWay, Timetable, shunting_window_s, trips_of, way_of
from ..solvers import Solver
from .crowding import platform_limits
from .explain import explain, wanted_platform
from .model import StationModel
from .timing.driver_rules import DriverRules
from .timing.network import Values

_DRIVERS = "drivers"


def scope_of(move: Move) -> MoveScope:
    """The ways to make a move that ask at least as much of the station as this one."""
    side = move.side if move.checked and move.kind != "turn" else None
    return MoveScope(
        other_trip=move.other_trip, side=side, area=move.area or None, least_length_m=move.length_m
    )


def refusal(
    moves: Sequence[Move], reason: str, blocked_by: Sequence[Obstacle] = (), *, foreseen: bool = False
) -> Feedback:
    """A no-good cut: not all of these."""
    scopes = tuple(map(scope_of, moves))
    return Feedback(
        moves=moves, reason=reason, blocked_by=tuple(blocked_by), foreseen=foreseen, scopes=scopes
    )


@frozen
class _Timing:
    """Times and duties; or else a `clash`, which is moves that have none together."""

    values: Values = Factory(dict)
    duties: DriverDuties = Factory(dict)
    clash: frozenset[object] = frozenset()


class StationCheck:
    """It is asked only about moves that are not settled, and that need track or a driver."""

    def __init__(
        self, timetable: Timetable, station: str, solver: Solver, *, track: bool, drivers: bool
    ) -> None:
        self.station, self.has_track, self.has_drivers = station, track, drivers
        self._timetable, self._solver = timetable, solver
        self._tasks: dict[MoveWay, Task] = {}

    @cached_property
    def model(self) -> StationModel:
        return StationModel(self._timetable, self.station, self._solver)

    @cached_property
    def _subproblem(self) -> DriverSubproblem:
        return DriverSubproblem(self._timetable, self.station, self._solver)

    @cached_property
    def _driver_rules(self) -> DriverRules:
        return DriverRules(self.model, self._subproblem)

    def concerns(self, move: Move) -> bool:
        needs_us = (self.has_drivers and move.kind != "turn") or (self.has_track and move.checked)
        return move.station == self.station and not move.settled and needs_us

    def plain(self, move: Move) -> Move:
        """The move without what makes no difference here."""
        if not move.checked:
            return evolve(move, area="") if move.area else move
        return evolve(move, length_m=self.model.least_length_m(move)) if move.length_m else move

    def easier(self, move: Move) -> Iterator[Move]:
        """Moves that ask less of the station, and that this one includes."""
        if move.checked and self._timetable.is_physical:
            if turn := self.turn_of(move):
                yield self.plain(evolve(turn, length_m=move.length_m))
            if move.area:
                yield evolve(move, area="")
            if move.length_m:
                yield evolve(move, length_m=0)

    def turn_of(self, move: Move) -> Move | None:
        """The new turn that a coupling or uncoupling is part of."""
        turn = self._timetable.possible_moves.get(MoveWay("turn", *trips_of(move)))
        return turn if turn and move.kind != "turn" and not turn.settled else None

    def areas(self) -> list[str]:
        return list(self._timetable.areas.get(self.station, ()))

    def near(self, move: Move, others: Sequence[Move]) -> list[Move]:
        """Those that are close enough in time to meet it directly."""
        settings = self._timetable.settings
        busy_min = settings.drivers.before_min + settings.drivers.after_min if self.has_drivers else 0
        reach_s = seconds(settings.station.shunt_latest_min + max(busy_min, settings.station.headway_min))
        first, last = self._period(move)
        return [
            m
            for m in others
            if self._period(m)[0] - reach_s <= last and first <= self._period(m)[1] + reach_s
        ]

    def _period(self, move: Move) -> tuple[int, int]:
        """The middle of its window, with the whole of a new turn."""
        middle = move.time + sum(shunting_window_s(self._timetable.settings, move.kind)) // 2
        if not (turn := move if move.kind == "turn" else self.turn_of(move)):
            return middle, middle
        return turn.time, self._timetable.trips[turn.other_trip].departure

    def clash(self, moves: Sequence[Move]) -> list[Move]:
        """Some of these moves that cannot all be made; none if all can."""
        found = self._solve(moves, least=False).clash
        return [move for move in moves if way_of(move) in found]

    def fits_track(self, moves: Sequence[Move]) -> bool:
        return not self.model.fit([move for move in moves if move.checked]).clash

    def _solve(self, moves: Sequence[Move], *, least: bool) -> _Timing:
        """The track is timed first, and the drivers' duties are built around it."""
        if self._solver.deadline.passed:
            raise TimeoutError(f"the check of {self.station} ran out of time")
        checked = [move for move in moves if move.checked]
        values, clash = self.model.fit(checked, least=least) if checked else ({}, frozenset())
        if clash or not self.has_drivers:
            return _Timing(values, clash=clash)
        driven = [move for move in moves if move.kind != "turn"]
        duties, undriven = self._subproblem.assign(map(self._loose_task, driven))
        if undriven or not checked:
            return _Timing(values, duties, frozenset(task.key for task in undriven))
        # Moves that the track's timing leaves undriven bring their drivers' rules into the next timing.
        tied: set[object] = set()
        while True:
            duties, undriven = self._subproblem.assign(self._task(move, values) for move in driven)
            if not undriven:
                return _Timing(values, duties)
            assert not {task.key for task in undriven} <= tied
            tied.update(task.key for task in undriven)
            rules = self._driver_rules.of([move for move in driven if way_of(move) in tied])
            values, clash = self.model.fit(
                [m for m in moves if m.checked or way_of(m) in tied], rules, least=least
            )
            if clash:
                return _Timing(clash=clash)

    def _loose_task(self, move: Move) -> Task:
        """The least that a move asks of a driver, whatever the track's timing."""
        way = way_of(move)
        if way not in self._tasks:
            if move.checked:
                self._tasks[way] = self._subproblem.task(move, *self.model.manoeuvre(move).loosest_run())
            else:
                self._tasks[way] = self._task(move, {})
        return self._tasks[way]

    def _task(self, move: Move, values: Values) -> Task:
        if move.checked:
            start, end = self.model.manoeuvre(move).period(values)
            return self._subproblem.task(move, start, start, end - start)
        if self.has_track:
            return self._subproblem.task(move, *self.model.day.assumed_window(move, values))
        first_s, last_s = shunting_window_s(self._timetable.settings, move.kind)
        if move.kind == "couple":
            return self._subproblem.task(move, move.time + first_s, move.time + last_s)
        arrival = self._timetable.trips[move.trip].arrival
        return self._subproblem.task(move, max(arrival + first_s, move.time), move.time + last_s)

    def timed(self, moves: Sequence[Move]) -> Verdict:
        """The least-delay timing of moves that have one, and of the turns that they are part of."""
        timing = self._solve(moves, least=True)
        assert not timing.clash
        timed: dict[object, Move] = {way_of(move): move for move in moves}
        placements = []
        for move in (move for move in moves if move.checked):
            manoeuvre = self.model.manoeuvre(move)
            placements += manoeuvre.placements(timing.values)
            for part in filter(None, [move, self.turn_of(move)]):
                timed[way_of(part)] = manoeuvre.timed(part, timing.values)
        for task, (driver, busy_from) in timing.duties.items():
            if move := timed.get(task.key):
                if not move.checked:
                    time = busy_from + self._subproblem.before_s
                    move = evolve(move, platform_time=time, start=time, end=time)
                timed[task.key] = evolve(move, driver=self._subproblem.drivers[driver].id)
        previous = self._timetable.previous
        may_be_late = self.has_track and (
            timing.values or (previous and previous.retimings) or self._has_settled
        )
        return Verdict(
            moves=list(timed.values()),
            retimings=self.model.day.retimings(timing.values) if may_be_late else (),
            breaks=self._subproblem.breaks(timing.duties) if self.has_drivers else (),
            placements=placements,
        )

    @property
    def _has_settled(self) -> bool:
        return any(move.settled and move.route for move in self._timetable.possible_moves.values())

    def explain(self, move: Move, others: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
        """Why a move cannot be made beside the others, given that it can without any one of them."""
        moves = [move, *others]
        if all(m.checked for m in moves) and not self.fits_track(moves):
            return explain(self.model, move, others)
        tasks = [self._loose_task(m) for m in moves if m.kind != "turn"]
        reason = (
            f"no driver free at {self.station} between {format_time(min(task.earliest for task in tasks))} "
            f"and {format_time(max(task.latest_end for task in tasks))}"
        )
        if not self._subproblem.assign(tasks).undriven:
            reason += ", at a time when the track is free"
        return reason, tuple(map(self._driver_obstacle, others))

    def as_obstacles(self, moves: Sequence[Move], named: Sequence[Obstacle]) -> tuple[Obstacle, ...]:
        """Those of a refused set that its explanation has not named, as what they ask for."""
        trains = {obstacle.train for obstacle in named}
        for_drivers = any(obstacle.point == _DRIVERS for obstacle in named)
        return tuple(
            self._driver_obstacle(move) if for_drivers else wanted_platform(self.model, move)
            for move in moves
            if move.train not in trains
        )

    def _driver_obstacle(self, move: Move) -> Obstacle:
        if move.kind == "turn":
            return wanted_platform(self.model, move)
        task = self._loose_task(move)
        return Obstacle(train=move.train, point=_DRIVERS, start=task.earliest, end=task.latest_end)

    def _by_task(self, moves: Sequence[Move]) -> dict[Task, Move]:
        return {self._loose_task(move): move for move in moves if move.kind != "turn"}

    def benders_cut(
        self, clash: Sequence[Move], given: Sequence[Move], optional: Sequence[Move]
    ) -> Feedback | None:
        """A cut on any of the optional moves, from the duals of the drivers' LP for moves that clash."""
        if not self.has_drivers:
            return None
        tasks = list(self._by_task(clash))
        if not self._subproblem.assign(tasks).undriven:
            return None
        by_task = self._by_task(optional)
        cut = self._subproblem.dual_cut(tasks, list(self._by_task(given)), list(by_task))
        return self._feedback(cut, by_task) if cut else None

    def crowding_cuts(self, given: Sequence[Move], optional: Sequence[Move]) -> list[Feedback]:
        """Cuts for the times at which the moves could need more drivers than are on duty."""
        if not self.has_drivers:
            return []
        by_task, tasks = self._by_task(optional), [*self._by_task(given), *self._subproblem.own_tasks]
        return [
            self._feedback(cut, by_task)
            for cut in crowding_cuts(tasks, list(by_task), self._subproblem.shifts)
        ]

    def platform_cuts(self, calls: Sequence[Move]) -> Iterator[Feedback]:
        """For new turns, parkings and fetches: those with no platform, and those that compete for a few."""
        for move in calls:
            if not self.model.holds(move):
                yield refusal([move], f"no room at {self.station}", foreseen=True)
        for moves, platforms in platform_limits(self.model, calls):
            feedback = refusal(moves, f"too few platforms at {self.station}", foreseen=True)
            yield evolve(feedback, limit=len(platforms))

    def _feedback(self, cut: BendersCut, moves: Mapping[Task, Move]) -> Feedback:
        weights, limit = cut
        feedback = refusal(
            [moves[task] for task in weights], f"too few drivers at {self.station}", foreseen=True
        )
        return evolve(feedback, weights=tuple(weights.values()), limit=limit)

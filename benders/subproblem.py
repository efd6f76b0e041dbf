"""The Benders subproblem of one station: the drivers' duties for a set of moves, or moves that have none."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..domain import Driver, DriverBreak, InputError, Move, format_time
from ..domain.clock import seconds
from ..domain.timetable import Timetable, way_of
from ..solvers import Solver
from .cuts import BendersCut, PricedTime, whole_prices
from .duty_lp import DutyProgram
from .duty_search import DutySearch
from .tasks import DriverDuties, Task, spells

MAX_SEARCH_STEPS = 3000
"""About as long as the solver takes on a small MILP."""


class Roster(NamedTuple):
    """Duties for every task; or else `undriven`, some tasks that have none together."""

    duties: DriverDuties
    undriven: frozenset[Task] = frozenset()


class DriverSubproblem:
    """Remembers the duties of each spell of work, since most of them come back in the next round."""

    def __init__(self, timetable: Timetable, station: str, solver: Solver) -> None:
        self._timetable, self._solver = timetable, solver
        self.drivers = [driver for driver in timetable.instance.drivers if driver.station == station]
        self.shifts = [(driver.start, driver.end) for driver in self.drivers]
        settings = timetable.settings.drivers
        self.before_s, self.after_s = seconds(settings.before_min), seconds(settings.after_min)
        self._solved: dict[tuple[Task, ...], Roster] = {}
        self._past_breaks: list[DriverBreak] = []
        self.own_tasks: list[Task] = []
        """Breaks, and time that has been spent."""
        settled = [
            move for move in timetable.possible_moves.values() if move.station == station and move.settled
        ]
        for at, driver in enumerate(self.drivers):
            own = list(self._own_tasks(at, driver, settled))
            if self._duties(own).undriven:
                raise InputError(
                    f"drivers.csv, driver {driver.id!r}: the break of {driver.break_min:g} minutes "
                    f"no longer fits beside the moves made before {format_time(timetable.now or 0)}"
                )
            self.own_tasks += own

    def _own_tasks(self, at: int, driver: Driver, settled: Sequence[Move]) -> Iterator[Task]:
        spent = [
            (move.start - self.before_s, move.end + self.after_s)
            for move in settled
            if move.driver == driver.id and move.start is not None and move.end is not None
        ]
        if length_s := seconds(driver.break_min):
            first = max(driver.start, driver.break_earliest or 0)
            last = (
                min(driver.end, driver.end if driver.break_latest is None else driver.break_latest) - length_s
            )
            previous, now = self._timetable.previous, self._timetable.now or 0
            earlier = [
                taken
                for taken in (previous.breaks if previous else ())
                if (taken.driver, taken.station, taken.end - taken.start)
                == (driver.id, driver.station, length_s)
                and first <= taken.start <= last
            ]
            if earlier and earlier[0].start < now:
                self._past_breaks.append(earlier[0])
                spent.append((earlier[0].start, earlier[0].end))
            else:
                yield Task(last, max(first, now) if earlier else first, length_s, ("break", str(at)), at)
        for start, end in _joined(spent):
            start, end = max(start, driver.start), min(end, driver.end)
            if start <= end:
                yield Task(start, start, end - start, ("spent", str(at)), at)

    def task(self, move: Move, first_start: int, last_start: int, run_s: int = 0) -> Task:
        """For a move that starts within this window, and takes so long."""
        length_s = self.before_s + run_s + self.after_s
        return Task(last_start - self.before_s, first_start - self.before_s, length_s, way_of(move))

    def assign(self, tasks: Iterable[Task]) -> Roster:
        """Duties for these moves and all breaks; or else a minimal set of the moves that has none."""
        found = self._duties([*tasks, *self.own_tasks])
        if not found.undriven:
            return found
        moves = sorted(task for task in found.undriven if task.driver is None)
        for task in list(moves):
            if task in moves:
                fewer = self._duties([*(other for other in moves if other != task), *self.own_tasks])
                moves = [other for other in moves if other in fewer.undriven] if fewer.undriven else moves
        return Roster({}, frozenset(moves))

    def _duties(self, tasks: Sequence[Task]) -> Roster:
        duties: DriverDuties = {}
        if impossible := [task for task in tasks if task.latest < task.earliest]:
            return Roster({}, frozenset(impossible[:1]))
        for spell in spells(tasks):
            if spell not in self._solved:
                self._solved[spell] = self._solve(spell)
            found = self._solved[spell]
            if found.undriven:
                return found
            duties |= found.duties
        return Roster(duties)

    def _solve(self, spell: tuple[Task, ...]) -> Roster:
        search = DutySearch(spell, self.shifts)
        if (duties := search.run(3 * len(spell) + 30)) is not None:
            return Roster(duties)
        # The cause is nearly always close to where the search was stuck, and it is quickest to prove there.
        stuck, reach_s, tried = search.stuck_at, 0, 0
        while True:
            start, end = stuck.earliest - reach_s, stuck.latest_end + reach_s
            near = [task for task in spell if task.earliest <= end and task.latest_end >= start]
            if len(near) > tried:
                duties = None if search.is_complete and len(near) == len(spell) else self._exactly(near)
                if duties is None:
                    return Roster({}, frozenset(near))
                if len(near) == len(spell):
                    return Roster(duties)
            reach_s, tried = 4 * reach_s or 900, len(near)

    def _exactly(self, tasks: Sequence[Task]) -> DriverDuties | None:
        search = DutySearch(tasks, self.shifts)
        duties = search.run(MAX_SEARCH_STEPS)
        if duties is not None or search.is_complete:
            return duties
        return DutyProgram(tasks, self.shifts, integer=True).duties(self._solver)

    def breaks(self, duties: DriverDuties) -> list[DriverBreak]:
        found = [
            DriverBreak(
                driver=self.drivers[at].id,
                station=self.drivers[at].station,
                start=start,
                end=start + task.length_s,
            )
            for task, (at, start) in duties.items()
            if task.key[0] == "break"
        ]
        return sorted([*self._past_breaks, *found], key=lambda taken: (taken.start, taken.driver))

    def dual_cut(
        self, undriven: Sequence[Task], given: Sequence[Task], optional: Sequence[Task]
    ) -> BendersCut | None:
        """Weights and a limit for the optional moves, if not even the LP has duties for the undriven ones."""
        related = [
            task
            for spell in spells([*undriven, *self.own_tasks])
            if set(undriven) & set(spell)
            for task in spell
        ]
        prices = DutyProgram(related, self.shifts, integer=False).prices(self._solver)
        if not prices:
            return None
        weights, limit = PricedTime(whole_prices(prices), self.shifts).cut(
            [*given, *self.own_tasks], optional
        )
        return (weights, limit) if sum(weights.get(task, 0) for task in undriven) > limit else None


def _joined(periods: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    joined: list[tuple[int, int]] = []
    for start, end in sorted(periods):
        if joined and start < joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined

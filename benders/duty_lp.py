"""The duty problem as a time-indexed program: a column for each task, driver and start."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from ..solvers import Outcome, ProgramBuilder, Solution, Solver
from .tasks import DriverDuties, Shift, Task

Prices = dict[tuple[int, int], float]
"""By driver and second."""


class DutyProgram:
    """Each task is done once, and a driver does one at a time. The LP may leave out a move, at a cost."""

    def __init__(self, tasks: Sequence[Task], shifts: Sequence[Shift], *, integer: bool) -> None:
        builder = self._builder = ProgramBuilder()
        self._columns: dict[int, tuple[Task, int, int]] = {}
        self._busy_rows: dict[tuple[int, int], int] = {}
        done = {task: builder.row(lower=1, upper=1) for task in tasks}
        for task, row in done.items():
            if not integer and task.driver is None:
                builder.add(row, builder.variable(cost=1), 1)
        windows = [(task, *window) for task in tasks for window in task.windows(shifts)]
        for driver in sorted({window[1] for window in windows}):
            starts = _starts([(task, first, last) for task, d, first, last in windows if d == driver])
            columns = {builder.variable(integer=integer): start for start in starts}
            for column, (task, start) in columns.items():
                self._columns[column] = task, driver, start
                builder.add(done[task], column, 1)
            self._one_at_a_time(driver, columns, integer)

    def _one_at_a_time(self, driver: int, columns: dict[int, tuple[Task, int]], integer: bool) -> None:
        """Two tasks that overlap share the last second of one of them."""
        builder = self._builder
        seconds = sorted({start + task.length_s - 1 for task, start in columns.values() if task.length_s})
        for second in seconds:
            self._busy_rows[driver, second] = builder.row(upper=1)
        for column, (task, start) in columns.items():
            for second in seconds[
                bisect_left(seconds, start) : bisect_right(seconds, start + task.length_s - 1)
            ]:
                builder.add(self._busy_rows[driver, second], column, 1)
            if integer and not task.length_s:
                around = [
                    c for c, (other, begins) in columns.items() if begins < start < begins + other.length_s
                ]
                builder.row([(c, 1) for c in (column, *around)], upper=1)

    def duties(self, solver: Solver) -> DriverDuties | None:
        solution = self._solve(solver)
        if not solution.found:
            return None
        chosen = (option for column, option in self._columns.items() if solution.values[column] > 0.5)
        return {task: (driver, start) for task, driver, start in chosen}

    def prices(self, solver: Solver) -> Prices:
        """The duals of the drivers' time; none if the LP leaves no move out."""
        solution = self._solve(solver)
        if not solution.found or solution.objective < 1e-6:
            return {}
        return {
            key: -solution.duals[row] for key, row in self._busy_rows.items() if solution.duals[row] < -1e-7
        }

    def _solve(self, solver: Solver) -> Solution:
        solution = solver.solve(self._builder.build())
        if solution.outcome not in (Outcome.OPTIMAL, Outcome.INFEASIBLE):
            raise TimeoutError("the driver check ran out of time")
        return solution


def _starts(windows: Sequence[tuple[Task, int, int]]) -> list[tuple[Task, int]]:
    """A task may as well start when its window opens, or when another task ends."""
    found = {(task, first): None for task, first, _ in windows}
    waiting, ends = list(found), set()
    while waiting:
        before, start = waiting.pop()
        if (end := start + before.length_s) not in ends:
            ends.add(end)
            new = [(task, end) for task, first, last in windows if first < end <= last]
            found |= dict.fromkeys(new)
            waiting += new
    return list(found)

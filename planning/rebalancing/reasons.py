"""What stays off balance, and why."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from ...domain import format_time
from ...solvers import Deadline
from .off_balances import uneven
from .paths import Errand, PathSearchTimeout, quickest
from .problem import LoadedPath, RebalancingProblem
from .values import Unbalanced


def unbalanced(
    problem: RebalancingProblem,
    runs: Iterable[LoadedPath],
    refusals: Mapping[int, str],
    proven: bool,
    deadline: Deadline,
) -> Iterator[Unbalanced]:
    """`refusals` says, by place in the off-balances, why a station refused a train."""
    left = problem.units_left(runs)
    found: Counter[tuple[str, str, str]] = Counter()
    for at, row in enumerate(problem.rows):
        if left[at]:
            try:
                reason = _reason(problem, at, left, refusals.get(at, ""), proven, deadline)
            except PathSearchTimeout:
                reason = "the time limit ended the search"
            found[row.station, row.type, reason] += left[at] if row.units > 0 else -left[at]
    for (station, name, reason), units in found.items():
        yield Unbalanced(station=station, type=name, units=units, reason=reason)


def _reason(
    problem: RebalancingProblem, at: int, left: list[int], refusal: str, proven: bool, deadline: Deadline
) -> str:
    rows, row = problem.rows, problem.rows[at]
    others = [i for i, other in enumerate(rows) if other.type == row.type and other.units * row.units < 0]
    joined = problem.slots.steps_to(row.station)
    if others and not any(rows[i].station in joined for i in others):
        return f"{row.station} cannot be reached: no sections join it to {_stations(problem, others)}"
    if not (others := [i for i in others if left[i]]):
        return uneven(rows)[row.type]
    if refusal:
        return f"no train was found that also fits its stations; for the quickest, {refusal}"
    if problem.make_ups is not None and not problem.fitting(problem.types[at]):
        return f"no allowed composition with {row.type} is short enough for an empty train"
    if not problem.fitting(problem.types[at]):
        return f"one unit of {row.type} is longer than an empty train may be"
    if row.earliest > row.latest:
        return (
            f"it has to wait until {format_time(row.earliest)}, after the finish at {format_time(row.latest)}"
        )
    names = _stations(problem, others)
    if not any(rows[i].station in joined for i in others):
        return f"no sections join {row.station} to {names}, where the rest of the off-balance is"
    way = f"{'to' if row.units > 0 else 'from'} {names}"
    for other in others:
        surplus, deficit = (at, other) if row.units > 0 else (other, at)
        errand = Errand(
            rows[surplus].station, rows[deficit].station, problem.windows[surplus], problem.windows[deficit]
        )
        if quickest(problem.slots, errand, deadline).least < math.inf:
            if problem.make_ups is not None and (row.type,) not in problem.make_ups:
                return f"{row.type} may not run alone, and no allowed composition with it was found {way}"
            if proven:
                return f"the timetable and the other empty trains leave no free path {way}"
            return f"no free path {way} was found, though there may be one"
    return f"the timetable leaves no free path {way} within the time windows"


def _stations(problem: RebalancingProblem, places: Iterable[int]) -> str:
    return " or ".join(sorted({problem.rows[at].station for at in places}))

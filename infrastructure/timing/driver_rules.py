"""The drivers' rules in the terms of a station's timing problem, so that one timing can satisfy both."""

from collections.abc import Sequence
from itertools import combinations

from ...benders.subproblem import DriverSubproblem
from ...domain import Move
from ...domain.timetable import MoveWay, way_of
from ..model import StationModel
from .manoeuvres import Extent
from .network import ZERO, Gap, Moment, Rule, RuleSet, before, one_of

_Period = tuple[Moment, Moment]


class DriverRules:
    def __init__(self, station: StationModel, subproblem: DriverSubproblem) -> None:
        self._station, self._subproblem, self._network = station, subproblem, station.network
        self._own: list[list[_Period]] = [[] for _ in subproblem.drivers]
        for task in subproblem.own_tasks:
            start = Moment(self._network.variable(task.earliest, task.latest))
            self._own[task.driver or 0].append((start, start.shifted(task.length_s)))
        self._extents: dict[MoveWay, Extent] = {}
        self._drives: dict[MoveWay, dict[int, int]] = {}
        """For each driver who might make a move, the flag that says so."""
        self._rule_sets: dict[tuple[MoveWay, ...], RuleSet] = {}

    def of(self, moves: Sequence[Move]) -> list[RuleSet]:
        found = []
        for group in *combinations(moves, 1), *combinations(moves, 2):
            keys = tuple(way_of(move) for move in group)
            if keys not in self._rule_sets:
                rules = self._has_a_driver(group[0]) if len(group) == 1 else self._one_at_a_time(*group)
                self._rule_sets[keys] = RuleSet(frozenset(keys), rules)
            found.append(self._rule_sets[keys])
        return [rule_set for rule_set in found if rule_set.rules]

    def _busy(self, move: Move) -> _Period:
        start, end, _ = self._extents[way_of(move)]
        return start.shifted(-self._subproblem.before_s), end.shifted(self._subproblem.after_s)

    def _has_a_driver(self, move: Move) -> list[Rule]:
        extent = self._extents[way_of(move)] = self._station.model(move).new_extent()
        network, busy = self._network, self._busy(move)
        drives = self._drives[way_of(move)] = {}
        rules: list[Rule] = []
        for driver, (start, end) in enumerate(self._subproblem.shifts):
            if start <= network.latest(busy[0]) and network.earliest(busy[1]) <= end:
                drives[driver] = network.flag()
                when = (drives[driver],)
                rules += network.either([before(Moment(ZERO, start), busy[0])], when)
                rules += network.either([before(busy[1], Moment(ZERO, end))], when)
                for one, other in combinations([busy, *self._own[driver]], 2):
                    rules += network.either(_apart(one, other), when)
        return [one_of(drives.values()), *extent.rules, *rules]

    def _one_at_a_time(self, one: Move, other: Move) -> list[Rule]:
        sides, theirs = _apart(self._busy(one), self._busy(other)), self._drives[way_of(other)]
        return [
            rule
            for driver, flag in self._drives[way_of(one)].items()
            if driver in theirs
            for rule in self._network.either(sides, (flag, theirs[driver]))
        ]


def _apart(one: _Period, other: _Period) -> tuple[Gap, Gap]:
    return before(one[1], other[0]), before(other[1], one[0])

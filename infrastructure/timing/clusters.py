"""Solves a station's timing problem in clusters that are as small as exactness allows."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from ...domain.timetable import MoveWay
from ...solvers import Solver
from .headway_milp import least_delay_milp
from .network import RuleSet, TemporalNetwork, Values
from .search import TooHard, any_timing, least_delay

MAX_SEARCH_STEPS = 5000
"""About as long as the solver takes on the same cluster."""
_BRIEFLY = 125
"""Where any timing will do, the least delay still gets this share of the steps: it meets fewer clusters."""

Cluster = frozenset[MoveWay]


class Fit(NamedTuple):
    """A timing; or else a `clash`, which is moves that have none."""

    values: Values
    clash: Cluster = frozenset()


class Clusters:
    """Remembers each cluster's timing, since most of them come back in the next round."""

    def __init__(self, network: TemporalNetwork, solver: Solver) -> None:
        self._network, self._solver = network, solver
        self._timings: dict[tuple[tuple[RuleSet, ...], bool], Values | None] = {}

    def solve(self, rule_sets: Sequence[RuleSet], *, least: bool) -> Fit:
        """With the least delay, and then the fewest changes of platform, if that is asked for."""
        clusters = list(dict.fromkeys(own.moves for own in rule_sets if len(own.moves) == 1))
        solved: dict[Cluster, Values] = {}
        while True:
            for cluster in clusters:
                if cluster not in solved:
                    timing = self._timing(tuple(own for own in rule_sets if own.moves <= cluster), least)
                    if timing is None:
                        return Fit({}, cluster)
                    solved[cluster] = timing
            timings = {cluster: solved[cluster] for cluster in clusters}
            # The later of two timings keeps every fixed gap that both keep.
            values: Values = {}
            for timing in timings.values():
                values |= {
                    at: value for at, value in timing.items() if at not in values or value > values[at]
                }
            ties = list(self._clashes(rule_sets, timings, values))
            if least and not ties:
                ties = list(self._shared_delays(rule_sets, timings))
            if not ties:
                return Fit(values)
            for tie in ties:
                joined = frozenset().union(*(cluster for cluster in clusters if cluster & tie))
                clusters = [joined, *(cluster for cluster in clusters if not cluster & tie)]

    def _timing(self, rule_sets: tuple[RuleSet, ...], least: bool) -> Values | None:
        if (rule_sets, least) not in self._timings:
            try:
                timing, is_least = self._searched(rule_sets, least)
            except TooHard:
                rules = [rule for own in rule_sets for rule in own.rules]
                timing, is_least = least_delay_milp(self._network, rules, self._solver), True
            self._timings[rule_sets, False] = self._timings[rule_sets, is_least] = timing
        return self._timings[rule_sets, least]

    def _searched(self, rule_sets: tuple[RuleSet, ...], least: bool) -> tuple[Values | None, bool]:
        """A timing, and whether it has the least delay."""
        try:
            steps = MAX_SEARCH_STEPS if least else MAX_SEARCH_STEPS // _BRIEFLY
            return least_delay(self._network, rule_sets, steps), True
        except TooHard:
            if least:
                raise
        return any_timing(self._network, rule_sets, MAX_SEARCH_STEPS), False

    def _clashes(
        self, rule_sets: Sequence[RuleSet], timings: dict[Cluster, Values], values: Values
    ) -> Iterator[Cluster]:
        """For each broken rule: its own moves, and those whose timings pushed it too far."""
        on = frozenset(values)
        for own in rule_sets:
            if rule := next(self._network.broken(own.in_force(on), values), None):
                pushed = {gap.earlier for gap in rule.either}
                yield own.moves.union(*(c for c, timing in timings.items() if not pushed.isdisjoint(timing)))

    def _shared_delays(
        self, rule_sets: Sequence[RuleSet], timings: dict[Cluster, Values]
    ) -> Iterator[Cluster]:
        """Two clusters that each have a cost may do better with one delay that serves both."""
        network, delays = self._network, {}
        late = {cluster for cluster, timing in timings.items() if network.added_delay_s(timing)}
        for cluster, timing in timings.items() if late else ():
            if any(network.added_cost(timing)):
                rules = [rule for own in rule_sets if own.moves <= cluster for rule in own.rules]
                delays[cluster] = set(filter(network.is_delay, network.reach(rules)))
        return (
            a | b for a, b in combinations(delays, 2) if delays[a] & delays[b] and (a in late or b in late)
        )

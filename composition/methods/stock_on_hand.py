"""The units at each station while a walk goes through the day, and which of them are spoken for."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import accumulate

from ..graph.arcs import CompositionGraph
from ..rules.stock import Pool, stock_time

_Change = tuple[int, int]
"""A time, and 1 for a unit that comes into stock or -1 for one that leaves."""


class StockOnHand:
    def __init__(self, graph: CompositionGraph, expected: Iterable[int]) -> None:
        """The `expected` arcs count as to come, each until an arc of its stage is booked."""
        self._graph = graph
        self._count: dict[Pool, int] = defaultdict(int, graph.history.plan.opening_stock)
        self._due: dict[Pool, list[_Change]] = defaultdict(list)
        for gone in graph.timetable.withdrawals:
            heapq.heappush(self._due[gone.station, gone.type], (gone.time, -1))
        self._expected: dict[Pool, list[tuple[int, _Change]]] = defaultdict(list)
        for arc in expected:
            for pool, change in self._changes(arc):
                self._expected[pool].append((int(graph.arcs.stage[arc]), change))
        self._booked: set[int] = set()

    def _changes(self, arc: int) -> Iterator[tuple[Pool, _Change]]:
        graph, arcs = self._graph, self._graph.arcs
        if move := graph.actions[int(arcs.action[arc])].move:
            sign = -1 if move.kind == "couple" else 1
            for name in graph.catalogue.compositions[int(arcs.coupled[arc] + arcs.uncoupled[arc])]:
                yield (move.station, name), (stock_time(graph.timetable.instance, move, name), sign)

    def book(self, arc: int) -> None:
        self._booked.add(int(self._graph.arcs.stage[arc]))
        for pool, change in self._changes(arc):
            heapq.heappush(self._due[pool], change)

    def has(self, arc: int, time: int, *, only_spare: bool) -> bool:
        """Whether the units that the arc couples are there; spare ones are not expected to leave later."""
        pools, stage = [pool for pool, _ in self._changes(arc)], int(self._graph.arcs.stage[arc])
        return all(
            self._level(pool, time) - (self._spoken_for(pool, stage) if only_spare else 0)
            >= pools.count(pool)
            for pool in pools
        )

    def _level(self, pool: Pool, time: int) -> int:
        due = self._due[pool]
        while due and due[0][0] <= time:
            self._count[pool] += heapq.heappop(due)[1]
        return self._count[pool]

    def _spoken_for(self, pool: Pool, stage: int) -> int:
        to_come = [change for at, change in self._expected[pool] if at != stage and at not in self._booked]
        if not to_come:
            return 0
        changes = sorted([*to_come, *self._due[pool]], key=lambda change: (change[0], -change[1]))
        return -min(accumulate((sign for _, sign in changes), initial=0))

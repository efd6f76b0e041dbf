"""The plans that a greedy walk makes for a reschedule, each steered by costs of its own."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ...domain import Move
from ...domain.moves import MoveKey
from ...solvers import Floats, Ints
from ..graph.arcs import CompositionGraph
from ..graph.arrays import Mask
from ..graph.subproblems import ArcCut, WholeProblem
from .greedy import Greedy
from .placing import Fits, Placing

_ONLY_IF_NEEDED = 1e15


class Walks:
    def __init__(self, graph: CompositionGraph, whole: WholeProblem) -> None:
        self._graph, self._whole = graph, whole
        self.are_possible = not (graph.is_day_plan or graph.by_area)

    @cached_property
    def _greedy(self) -> Greedy:
        return Greedy(self._graph, self._whole.chains)

    @cached_property
    def cautious(self) -> Ints | None:
        """With no change in mid-journey that a station could refuse."""
        if not self.are_possible:
            return None
        is_risky = _optional_changes(self._graph, checked_only=True)
        return self._greedy.solve(np.where(is_risky, np.inf, self._graph.cost), ())

    def along(self, free_arcs: Sequence[Ints], cost: Floats, cuts: Sequence[ArcCut]) -> Ints | None:
        """Along a path through each chain that has a choice. The paths need not agree with each other."""
        guide = np.concatenate([np.flatnonzero(self._whole.chains.is_constant), *free_arcs])
        return self._greedy.solve(cost, cuts, np.sort(guide))

    def checking(
        self, cuts: Sequence[ArcCut], guide: Ints | None, fits: Fits, wished: Mapping[MoveKey, str]
    ) -> tuple[Ints, dict[MoveKey, str]] | None:
        """With the areas of its checked moves. With no guide, it makes only the changes that it must."""
        graph, placings = self._graph, list[Placing]()
        if guide is None:
            cost = graph.cost + _ONLY_IF_NEEDED * _optional_changes(graph, checked_only=False)
        else:
            cost = graph.cost.copy()
            cost[guide] -= max(1, graph.weights["cancelled_trip"])

        def new_placing() -> Placing:
            placings.append(Placing(graph, fits, wished))
            return placings[-1]

        arcs = self._greedy.solve(cost, cuts, guide, new_placing)
        return None if arcs is None else (arcs, placings[-1].areas)


def _optional_changes(graph: CompositionGraph, *, checked_only: bool) -> Mask:
    """The arcs that couple or uncouple in mid-journey, where they need not."""

    def is_optional(move: Move) -> bool:
        return bool(move.other_trip) and not move.compulsory and (move.checked or not checked_only)

    return graph.per_arc(lambda action: action.move is not None and is_optional(action.move))

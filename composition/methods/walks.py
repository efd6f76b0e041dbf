"""The plans that a greedy walk makes for a reschedule, each steered by costs of its own."""

from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from ...domain import Move
from ...domain.timetable import trips_of
from ...solvers import Floats, Ints, Solver
from ..graph.arcs import CompositionGraph
from ..graph.arrays import Mask
from ..graph.cuts import taking_more
from ..graph.subproblems import ArcCut, WholeProblem
from ..proposal import Proposal
from ..rules.stock import Pool
from .greedy import Greedy
from .priced.mending import mended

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

    def plainest(self, cuts: Sequence[ArcCut]) -> Ints | None:
        """With only the changes that it must make."""
        is_optional = _optional_changes(self._graph, checked_only=False)
        return self._greedy.solve(self._graph.cost + _ONLY_IF_NEEDED * is_optional, cuts)

    def along(self, free_arcs: Sequence[Ints], cost: Floats, cuts: Sequence[ArcCut]) -> Ints | None:
        """Along a path through each chain that has a choice. The paths need not agree with each other."""
        guide = np.concatenate([np.flatnonzero(self._whole.chains.is_constant), *free_arcs])
        return self._greedy.solve(cost, cuts, np.sort(guide))

    def close_to(
        self,
        guide: Proposal,
        cuts: Sequence[ArcCut],
        solver: Solver | None,
        *,
        other_moves: bool,
        scarce: Collection[Pool],
    ) -> Ints | None:
        """`other_moves` are checked turns and couplings that the guide lacks.

        No coupling takes more units than the guide's from a stock that is `scarce`. With a solver, the
        chains that leave the guide are solved again.
        """
        graph, cost = self._graph, self._graph.cost.copy()
        cost[taking_more(graph, guide.arcs, scarce)] = np.inf
        if not other_moves:
            cost[_with_other_checked_moves(graph, guide)] = np.inf
        cost[guide.arcs] -= max(1, graph.weights["cancelled_trip"])
        arcs = self._greedy.solve(cost, cuts, guide.arcs)
        if arcs is None or solver is None:
            return arcs
        return mended(self._whole, cuts, arcs, guide.arcs, np.isfinite(cost), solver)


def _optional_changes(graph: CompositionGraph, *, checked_only: bool) -> Mask:
    """The arcs that couple or uncouple in mid-journey, where they need not."""

    def is_optional(move: Move) -> bool:
        return bool(move.other_trip) and not move.compulsory and (move.checked or not checked_only)

    return graph.per_arc(lambda action: action.move is not None and is_optional(action.move))


def _with_other_checked_moves(graph: CompositionGraph, guide: Proposal) -> Mask:
    made = {(move.kind, *trips_of(move)) for move in guide.moves}

    def is_other(move: Move) -> bool:
        is_spared = move.compulsory or move.kind == "uncouple"
        return move.checked and not is_spared and (move.kind, *trips_of(move)) not in made

    return graph.per_arc(lambda action: any(map(is_other, action.moves)))

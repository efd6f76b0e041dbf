"""The arc costs that steer the greedy walk, for each kind of plan that is made with no solver."""

import numpy as np

from ...domain import Move
from ...domain.timetable import trips_of
from ...solvers import Floats
from ..graph.arcs import CompositionGraph
from ..graph.arrays import Mask
from ..proposal import Proposal

_ONLY_IF_NEEDED = 1e15


def cautious_costs(graph: CompositionGraph) -> Floats:
    """For a plan with no change in mid-journey that a station could refuse."""
    return np.where(_optional_changes(graph, checked_only=True), np.inf, graph.cost)


def plainest_costs(graph: CompositionGraph) -> Floats:
    """For a plan that makes only the changes that it must."""
    return graph.cost + _ONLY_IF_NEEDED * _optional_changes(graph, checked_only=False)


def guided_costs(graph: CompositionGraph, guide: Proposal, *, other_moves: bool) -> Floats:
    """For a plan close to the guide. `other_moves` are checked turns and couplings that the guide lacks."""
    cost = graph.cost.copy()
    if not other_moves:
        cost[_with_other_checked_moves(graph, guide)] = np.inf
    cost[guide.arcs] -= max(1, graph.weights["cancelled_trip"])
    return cost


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

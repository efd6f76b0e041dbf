"""Feedback as a row over the arcs."""

from collections.abc import Iterable, Mapping

import numpy as np
from attrs import evolve

from ...domain import Feedback, Move, MoveScope
from ...domain.moves import MoveKey
from ...solvers import Floats, Ints
from .arcs import CompositionGraph
from .subproblems import ArcCut


class MoveArcs:
    """Finds the arcs that make a move. A conflict is not made."""

    def __init__(self, graph: CompositionGraph) -> None:
        self._graph = graph
        self._moves_units = graph.arcs.coupled + graph.arcs.uncoupled > 0
        found: dict[MoveKey, list[tuple[int, Move]]] = {}
        for at, action in enumerate(graph.actions):
            for move in action.moves:
                if move.status != "conflict":
                    found.setdefault(move.key, []).append((at, move))
        self._actions: Mapping[MoveKey, list[tuple[int, Move]]] = found

    def cut(self, feedback: Feedback) -> ArcCut:
        return ArcCut(*self.weighted(feedback), feedback.limit)

    def weighted(self, feedback: Feedback) -> tuple[Ints, Floats]:
        """A cut's left-hand side: the arcs that make its moves, and their weights."""
        arcs, weights = [np.zeros(0, np.int64)], [np.zeros(0)]
        scopes = feedback.scopes or [None] * len(feedback.moves)
        for move, weight, scope in zip(feedback.moves, feedback.weights, scopes, strict=True):
            for own in self._making(move, scope):
                arcs.append(own)
                weights.append(np.full(len(own), float(weight)))
        unique, where = np.unique(np.concatenate(arcs), return_inverse=True)
        return unique, np.bincount(where, np.concatenate(weights), len(unique)).astype(float)

    def _making(self, named: Move, scope: MoveScope | None) -> list[Ints]:
        graph, found = self._graph, []
        any_length = scope and evolve(scope, least_length_m=0)
        for action, move in self._actions.get(named.key, ()):
            if any_length.covers(move) if any_length else self._is_meant_by_a_host(named, move):
                arcs = graph.arcs_of(action)
                arcs = arcs if move.kind == "turn" else arcs[self._moves_units[arcs]]
                if scope and scope.least_length_m:
                    arcs = arcs[graph.length_m[arcs] >= scope.least_length_m - 1e-6]
                found.append(arcs)
        return found

    def _is_meant_by_a_host(self, named: Move, move: Move) -> bool:
        """Feedback with no scopes is about any way to make the move, but never about parking or fetching."""
        if move.kind == "turn":
            return move.other_trip == named.other_trip
        return bool(move.other_trip) or not self._graph.timetable.is_physical


def without_refused(graph: CompositionGraph, feedback: Iterable[Feedback]) -> CompositionGraph:
    """Without the arcs that break a cut on their own."""
    if graph.dead_end:
        return graph
    move_arcs, is_allowed = MoveArcs(graph), np.ones(len(graph.cost), dtype=bool)
    for item in feedback:
        arcs, weights = move_arcs.weighted(item)
        is_allowed[arcs[weights > item.limit + 1e-9]] = False
    return evolve(graph, arcs=graph.arcs.take(is_allowed)).pruned()

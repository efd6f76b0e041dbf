"""The moves that a plan cannot do without, and the conflicts that stand in where they do not fit."""

from collections import Counter

import numpy as np
from attrs import evolve

from .arcs import Action, CompositionGraph


def with_pins(graph: CompositionGraph) -> CompositionGraph:
    """Without the arcs that leave out a pinned move."""
    pinned = {(pin.kind, pin.trip) for pin in graph.timetable.disruption.pinned_moves}
    if not pinned:
        return graph

    def variants(action: Action) -> list[Action]:
        move = action.move
        possible = {("uncouple", trip) for junction in action.junctions for trip in junction.arrivals}
        possible |= {("couple", trip) for junction in action.junctions for trip in junction.departures}
        if not possible & pinned:
            return [action]
        if move is None or possible & pinned != {move.key}:
            return []
        return [action._replace(move=evolve(move, compulsory=True))]

    return graph.varied(variants)


def with_compulsory_moves(graph: CompositionGraph) -> CompositionGraph:
    """Mark as compulsory the moves that every plan makes, since the limits leave no other way."""
    arcs = graph.arcs
    moved = np.bincount(arcs.action, (arcs.coupled > 0) | (arcs.uncoupled > 0), len(graph.actions))
    stage_arcs, making = np.diff(graph.first_arc), Counter()
    stage_of = np.zeros(len(graph.actions), np.int64)
    stage_of[arcs.action] = arcs.stage
    for action, count in zip(graph.actions, moved.tolist(), strict=True):
        if action.move and count:
            making[action.move.key] += count
    actions = [
        action._replace(move=evolve(action.move, compulsory=True))
        if action.move
        and not action.move.compulsory
        and making[action.move.key] == arcs_there
        and not (action.junction and action.junction.is_optional)
        else action
        for action, arcs_there in zip(graph.actions, stage_arcs[stage_of].tolist(), strict=True)
    ]
    return evolve(graph, actions=actions)


def with_conflicts(graph: CompositionGraph) -> CompositionGraph:
    """Let a parking, a compulsory move or a prescribed turn be a conflict, which no check refuses."""
    drivers, offered = graph.timetable.driver_stations, graph.timetable.offered_runs

    def variants(action: Action) -> list[Action]:
        move, turn = action.move, action.turn
        found = [action]
        is_refusable = move and not move.settled and (move.checked or move.station in drivers)
        is_parking = move and move.kind == "uncouple" and not move.other_trip and move.trip not in offered
        if move and is_refusable and (move.compulsory or is_parking):
            found.append(action._replace(move=evolve(move, status="conflict")))
        if turn and turn.compulsory and not turn.settled:
            move = move and (move if move.settled else evolve(move, status="conflict", compulsory=True))
            found.append(action._replace(move=move, turn=evolve(turn, status="conflict")))
        return found

    graph = graph.varied(variants)
    # A prescribed turn that has no units is a conflict too.
    must_run = graph.per_arc(
        lambda a: a.turn is not None and not a.turn.settled and a.turn.status != "conflict"
    )
    arcs, has_units = graph.arcs, np.append(graph.nodes.composition > 0, True)
    return graph.with_arcs(
        arcs.take(~must_run.astype(bool) | (has_units[graph.arriving] & has_units[arcs.head]))
    )

"""Builds the composition graph of a timetable."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve

from ...domain import InputError
from ...domain.instance import remembered
from ...domain.railway import Side
from ...domain.timetable import Junction, MoveWay, Timetable
from ...solvers import Ints
from ..timetable.history import History
from .arcs import Action, Arcs, CompositionGraph
from .conflicts import with_compulsory_moves, with_conflicts, with_pins
from .nodes import Nodes, make_nodes
from .open_transitions import open_transition_table
from .segments import merge_trips
from .stages import Stage, chain_order, continued_parts
from .transitions import COUPLED, HEAD, MOVE_SIDE, MOVE_SIDES, REAR, TAIL, UNCOUPLED, Shape, transition_table

_MAX_ARCS = 30_000_000
_NEW_TURN_PENALTY = 1e-3
"""Of two plans that cost the same, the one with fewer new turns is less work."""


def composition_graph(timetable: Timetable, *, every_order: bool = False) -> CompositionGraph:
    """With small units it leaves the order of a train open, unless it is asked for `every_order`."""
    previous, now = timetable.previous, timetable.now
    history = History(timetable.instance, previous, now) if previous and now is not None else None
    segments, junctions = merge_trips(timetable)
    nodes = make_nodes(timetable, segments, junctions, history.planned if history else {}, every_order)
    stages = chain_order(segments, junctions, timetable.cut_points)
    arcs, actions = _make_arcs(timetable, nodes, stages)
    graph = CompositionGraph(
        timetable=timetable, nodes=nodes, stages=stages, arcs=arcs, actions=actions, in_force=history
    )
    graph = with_pins(graph).pruned()
    if graph.dead_end:
        return graph
    graph = with_compulsory_moves(graph)
    return with_conflicts(graph) if timetable.is_physical else graph


def _make_arcs(timetable: Timetable, nodes: Nodes, stages: Sequence[Stage]) -> tuple[Arcs, list[Action]]:
    by_stage = [list(_blocks(timetable, nodes, stage)) for stage in stages]
    blocks = [block for own in by_stage for block in own]
    sizes = [len(block.table) for block in blocks]
    if sum(sizes) > _MAX_ARCS:
        raise InputError(
            f"the trips allow {sum(sizes):,} composition changes, and the limit is {_MAX_ARCS:,}; lower "
            "composition.max_carriages, or give the trips their families"
        )
    table = np.concatenate([np.zeros((0, 6), np.int64), *(block.table for block in blocks)])
    block = np.repeat(np.arange(len(blocks)), sizes)
    segments = np.array([meeting[1:4] for meeting, _, _ in blocks], dtype=np.int64).reshape(-1, 3)[block]
    tail, head, rear = np.where(table[:, :3] < 0, -1, nodes.first[segments] + table[:, :3]).T
    splits = [len(m.junction.departures) == 2 if m.junction else m.tail < 0 for m, _, _ in blocks]

    kind = np.where(table[:, COUPLED] > 0, 1, np.where(table[:, UNCOUPLED] > 0, 2, 0))
    code = 9 * block + 3 * kind + table[:, MOVE_SIDE]
    is_used = np.bincount(code, minlength=1) > 0
    actions = [
        _action(timetable, blocks[at // 9], at % 9 // 3, at % 3) for at in np.flatnonzero(is_used).tolist()
    ]
    arcs = Arcs(
        stage=np.repeat(np.arange(len(stages)), [len(own) for own in by_stage])[block],
        tail=tail,
        head=head,
        link=np.where(rear < 0, -1, 2 * rear + np.array(splits, dtype=bool)[block]),
        coupled=table[:, COUPLED],
        uncoupled=table[:, UNCOUPLED],
        action=(np.cumsum(is_used) - 1)[code],
    )
    # A new turn that the plan chooses has units on both trips.
    must_run = np.array([a.turn is not None and not a.turn.compulsory for a in actions], dtype=bool)[
        arcs.action
    ]
    has_units = np.append(nodes.composition > 0, False)
    return arcs.take(~must_run | (has_units[head] & has_units[rear])), actions


class _Block(NamedTuple):
    """A transition table, with the junction and segments that it is about."""

    meeting: Stage
    table: Ints
    cut_off: Junction | None = None


def _blocks(timetable: Timetable, nodes: Nodes, stage: Stage) -> Iterator[_Block]:
    if stage.junction:
        yield _Block(stage, _transitions(timetable, nodes, stage))
    if stage.hands_over:
        segment = max(stage.tail, stage.head)
        table = np.tile([-1, -1, -1, 0, 0, 0], (nodes.first[segment + 1] - nodes.first[segment], 1))
        table[:, TAIL if stage.head < 0 else HEAD] = table[:, REAR] = np.arange(len(table))
        yield _Block(Stage(None, stage.tail, stage.head, segment), table)
    for junction, feeder in stage.feeders:
        table = _transitions(timetable, nodes, Stage(junction, feeder, stage.head)).copy()
        table[:, [TAIL, REAR]] = table[:, [REAR, TAIL]]
        yield _Block(Stage(junction, -1, stage.head, feeder), table)
    if cut := stage.cut_point:
        ends, starts = (
            Stage(cut.parking, stage.tail, -1),
            Stage(cut.fetching, -1, stage.head, -1, cut.feeders),
        )
        for half, own, other, cut_off in (ends, TAIL, HEAD, cut.fetching), (starts, HEAD, TAIL, cut.parking):
            yield from _one_without_units(nodes, stage, _blocks(timetable, nodes, half), own, other, cut_off)


def _one_without_units(
    nodes: Nodes, stage: Stage, blocks: Iterable[_Block], own: int, other: int, cut_off: Junction
) -> Iterator[_Block]:
    """The blocks of one side of a cut point, where that has units and the other side has none."""
    segments = stage.tail, stage.head
    # The empty state comes first, if a segment has it.
    if nodes.composition[nodes.first[segments[other]]] == 0:
        for meeting, table, _ in blocks:
            table = table[nodes.composition[nodes.first[segments[own]] + table[:, own]] > 0]
            table[:, other] = 0
            yield _Block(meeting._replace(tail=stage.tail, head=stage.head), table, cut_off)


def _transitions(timetable: Timetable, nodes: Nodes, stage: Stage) -> Ints:
    junction, now = stage.junction, timetable.now or 0
    assert junction is not None
    arriving = [stage.tail, stage.rear][: len(junction.arrivals)]
    departing = [stage.head, stage.rear][: len(junction.departures)]
    is_past = any(nodes.segments[segment].trips[0].departure < now for segment in departing)
    if is_past and timetable.settings.composition.continuity:
        junction = _on_the_side_that_it_was(timetable, junction)
    shape = Shape(
        Junction("", (), (), *junction[3:9]),
        tuple(nodes.spaces[segment] for segment in arriving),
        tuple(nodes.segments[segment].turned[-1] for segment in arriving),
        tuple(nodes.spaces[segment] for segment in departing),
        continued_parts(timetable, junction),
        is_past=is_past,
        tells_sides=timetable.is_physical and junction.station in timetable.instance.layouts,
    )
    if not nodes.catalogue.keeps_order:
        return open_transition_table(shape, nodes.catalogue)
    return remembered(
        timetable.instance,
        ("transitions", nodes.catalogue, shape),
        lambda: transition_table(shape, nodes.catalogue),
    )


def _on_the_side_that_it_was(timetable: Timetable, junction: Junction) -> Junction:
    """Among units of one type, only their names tell which of them has run the whole train so far."""
    units = timetable.previous.units if timetable.previous else {}
    before, after = (units.get(trip, ()) for trip in junction.trips)
    if not (before and after and len(junction.couple_sides + junction.uncouple_sides) > 1):
        return junction
    side: Side = "rear" if before[-1 if junction.reverses[0] else 0] == after[0] else "front"
    return junction._replace(
        couple_sides=junction.couple_sides and (side,), uncouple_sides=junction.uncouple_sides and (side,)
    )


def _action(timetable: Timetable, block: _Block, kind: int, side: int) -> Action:
    """`kind` is 0 where no unit is moved, 1 for a coupling and 2 for an uncoupling."""
    if (junction := block.meeting.junction) is None:
        return Action(None, cut_off=block.cut_off)
    possible, (arrival, departure) = timetable.possible_moves, junction.trips
    turn = possible[MoveWay("turn", arrival, departure)] if junction.is_new_turn else None
    couple = possible.get(MoveWay("couple", departure, arrival)) if junction.couple_sides else None
    uncouple = possible.get(MoveWay("uncouple", arrival, departure)) if junction.uncouple_sides else None
    move = (None, couple, uncouple)[kind]
    if move is None:
        # By the thesis's rules, a checked compulsory move keeps its place if its trip is cancelled.
        for own in couple, uncouple:
            if own and (own.settled or (own.checked and own.compulsory and not timetable.is_physical)):
                move = own
    elif (name := MOVE_SIDES[side]) and move.checked and not move.settled:
        move = evolve(move, side=name)
    penalty = _NEW_TURN_PENALTY if turn and not turn.compulsory else 0
    return Action(junction, move, turn, penalty, cut_off=block.cut_off)

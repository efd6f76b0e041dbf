"""Puts the units of a plan's trains in order, where the graph has left that open.

Each run of such trains is a small integer program. If it has no solution, the plan uncouples units that
cannot be at the end of their train, and a cut forbids the few arcs that lead there.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ...domain.compositions import Composition
from ...domain.timetable import Junction
from ...solvers import Ints, ProgramBuilder, Solver
from ..rules.changes import Change, changes, sources
from .arcs import Action, CompositionGraph
from .subproblems import ArcCut

_Place = dict[str, int]
"""By type, the variable that says whether such a unit stands there."""


class Orders(NamedTuple):
    by_segment: Mapping[int, Composition]
    cuts: Sequence[ArcCut]
    """One for each run that has no order. With any, the plan cannot be run."""


def held_to_its_side(action: Action) -> Junction:
    """The action's junction, with only the side that a check sees."""
    assert action.junction is not None
    if action.move and action.move.side:
        return action.junction._replace(couple_sides=(action.move.side,), uncouple_sides=(action.move.side,))
    return action.junction


def find_orders(graph: CompositionGraph, arcs: Ints) -> Orders:
    """For one arc of each stage."""
    if graph.catalogue.keeps_order:
        return Orders({}, ())
    plan, found, cuts = _Plan(graph, arcs), {}, []
    for run in plan.runs():
        if (orders := plan.orders(run)) is None:
            cuts.append(_cut(graph, plan.clash(run)))
        found |= orders or {}
    return Orders(found, cuts)


def _cut(graph: CompositionGraph, clash: Sequence[int]) -> ArcCut:
    """It also names the arcs that differ from these in nothing that bears on the order."""
    arcs, alike = graph.arcs, []

    def side(arc: int) -> str | None:
        move = graph.actions[int(arcs.action[arc])].move
        return move and move.side

    for arc in clash:
        own = np.arange(*graph.first_arc[arcs.stage[arc] :][:2])
        for column in arcs.tail, arcs.head, arcs.link:
            own = own[column[own] == column[arc]]
        alike += [other for other in own.tolist() if side(other) == side(arc)]
    return ArcCut(np.array(sorted(alike)), np.ones(len(alike)), len(clash) - 1)


class _Plan:
    def __init__(self, graph: CompositionGraph, arcs: Ints) -> None:
        nodes, heads = graph.nodes, graph.arcs.head[arcs]
        self._graph, self._catalogue = graph, graph.catalogue
        self._node: list[int] = np.sort(heads[heads >= 0]).tolist()
        self._state: list[int] = nodes.composition[self._node].tolist()
        places = zip(nodes.trip_segment.tolist(), nodes.trip_turned.tolist(), strict=True)
        self._on_segment = {trip.id: place for trip, place in zip(nodes.trips, places, strict=True)}
        actions = {arc: graph.actions[int(graph.arcs.action[arc])] for arc in arcs.tolist()}
        self._junctions = {arc: held_to_its_side(a) for arc, a in actions.items() if a.junction}

    def _segments(self, arc: int) -> list[int]:
        junction = self._junctions[arc]
        return [self._on_segment[trip][0] for trip in (*junction.arrivals, *junction.departures)]

    def runs(self) -> list[list[int]]:
        """The arcs, in groups that segments with an open order hold together."""
        import networkx as nx  # It is slow to load, and most plans have no open order.

        links = nx.Graph(
            (arc, ("segment", segment))
            for arc in self._junctions
            for segment in self._segments(arc)
            if self._catalogue.is_open[self._state[segment]]
        )
        return [sorted(run & self._junctions.keys()) for run in nx.connected_components(links)]

    def clash(self, run: list[int]) -> list[int]:
        """As few of a run's arcs as still have no order."""
        size = len(run)
        while size > 1:
            size, whole = (size + 1) // 2, run
            for at in range(0, len(whole), size):
                fewer = [arc for arc in run if arc not in whole[at : at + size]]
                if fewer and self.orders(fewer) is None:
                    run = fewer
        return run

    def orders(self, run: Sequence[int]) -> dict[int, Composition] | None:
        builder = ProgramBuilder()
        segments = dict.fromkeys(segment for arc in run for segment in self._segments(arc))
        trains = {segment: self._train(builder, segment) for segment in segments}
        for arc in run:
            junction = self._junctions[arc]
            before, after = (
                [
                    trains[at][:: -1 if turned else 1]
                    for at, turned in map(self._on_segment.__getitem__, trips)
                ]
                for trips in (junction.arrivals, junction.departures)
            )
            _keep_order_through(builder, junction, before, after)
        solution = Solver().solve(builder.build(), lean=True)
        if not solution.found:
            return None
        return {
            segment: tuple(name for place in train for name, at in place.items() if solution.values[at] > 0.5)
            for segment, train in trains.items()
        }

    def _train(self, builder: ProgramBuilder, segment: int) -> list[_Place]:
        catalogue, nodes, state = self._catalogue, self._graph.nodes, self._state[segment]
        units = catalogue.compositions[state]
        types = [sorted(set(units)) if catalogue.is_open[state] else [name] for name in units]
        train = [{name: builder.variable(upper=1, integer=True) for name in own} for own in types]
        for place in train:
            builder.row([(at, 1) for at in place.values()], lower=1, upper=1)
        for name in types[0] if catalogue.is_open[state] else ():
            count = units.count(name)
            builder.row([(place[name], 1) for place in train], lower=count, upper=count)
        for other in nodes.composition[nodes.first[segment] : nodes.first[segment + 1]].tolist():
            if other != state == catalogue.bag_of[other]:  # That order is a state of its own.
                same = [
                    (place[name], 1) for place, name in zip(train, catalogue.compositions[other], strict=True)
                ]
                builder.row(same, upper=len(train) - 1)
        return train


def _keep_order_through(
    builder: ProgramBuilder, junction: Junction, before: Sequence[list[_Place]], after: Sequence[list[_Place]]
) -> None:
    """Choose one way through the junction, in which each unit that stays keeps its type."""
    sizes = ([[("unit",) * len(train)] for train in trains] for trains in (before, after))
    ways = []
    for change in changes(junction._replace(coupled=None, uncoupled=None), *sizes):
        ways.append(way := builder.variable(upper=1, integer=True))
        origins = sources(junction, change) if before and after else [[None] * len(t) for t in after]
        for train, own in zip(after, origins, strict=True):
            for place, origin in zip(train, own, strict=True):
                for name, at in place.items() if origin else ():
                    was = before[origin[0]][origin[1]] if origin else {}
                    builder.row([(at, 1), (way, 1), *([(was[name], -1)] if name in was else [])], upper=1)
        for place, name in _begun(junction, change, before, after, origins):
            builder.row([(way, 1), *([(place[name], -1)] if name in place else [])], upper=0)
    builder.row([(way, 1) for way in ways], lower=1, upper=1)


def _begun(
    junction: Junction,
    change: Change,
    before: Sequence[list[_Place]],
    after: Sequence[list[_Place]],
    origins: Sequence[Sequence[tuple[int, int] | None]],
) -> list[tuple[_Place, str]]:
    """The places of the units of a move that has begun, each with its type."""
    if junction.coupled and change.coupled:
        places = [place for place, origin in zip(after[0], origins[0], strict=True) if not origin]
        return list(zip(places, junction.coupled, strict=True))
    if junction.uncoupled and change.uncoupled:
        kept = {origin[1] for own in origins for origin in own if origin}
        places = [place for at, place in enumerate(before[0]) if at not in kept]
        return list(zip(places[:: -1 if junction.reverses[0] else 1], junction.uncoupled, strict=True))
    return []

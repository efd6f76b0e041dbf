"""A small relaxation with the real types: units are pooled at each station, and their order is ignored.

It has few connections, which are nearly all the hyperarcs, and yet its optimum is close to the real one.
So it can be solved in whole numbers, which tells which trains to run, and with which mix of units.
"""

import math

import numpy as np
from attrs import evolve

from ...domain.clock import seconds
from ...solvers import Floats, Ints, Outcome, Program, Solution, Solver
from .doubles import is_double, with_double_rows
from .hypergraph import Arcs, Hypergraph
from .model import SelectionModel
from .netgraph import Depot, Netgraph

_MOST_NODES = 200


class PooledRelaxation:
    """Runs come first in a hypergraph, so they have the same `mixes` in the pooled one and the real one."""

    def __init__(self, netgraph: Netgraph, solver: Solver) -> None:
        self._real, self._solver = netgraph, solver
        self._graph = Hypergraph(_pooled(netgraph), solver.deadline)
        self._model = SelectionModel(self._graph, self._graph.unordered(), tightened=True)
        self._arcs = _needed_arcs(self._graph)
        self._least = np.zeros(len(self._arcs.option))

    def solve_linear(self) -> Solution:
        program = self._program(self._arcs, integer=False)
        solution = self._solver.solve(program, algorithm="interior")
        if solution.found:
            paid = solution.duals[program.entry_row] * program.entry_value
            reduced = program.cost - np.bincount(program.entry_column, paid, len(program.cost))
            self._least = solution.bound + self._with_ends(np.maximum(reduced[self._model.first_arc :], 0))
        return solution

    def solve_whole(self, solver: Solver, most_cost: float, gap: float) -> tuple[float, Ints]:
        """After `solve_linear`: a bound on all plans, and the `mixes` of the runs that it chose, if any.

        It looks only at the hyperarcs that may be in a plan of at most this cost.
        """
        arcs = self._model.connected(self._arcs.where(self._least <= most_cost * (1 + 1e-7) + 1e-4))
        program, first = self._program(arcs, integer=True), self._model.first_arc
        is_run = arcs.operation < self._graph.running
        # With whole runs the rest is nearly a network flow, and the solver is faster with fewer integers.
        program = evolve(program, integer=np.append(program.integer[:first], is_run))
        solution = solver.solve(program, gap=gap, max_nodes=_MOST_NODES)
        bound = math.inf if solution.outcome is Outcome.INFEASIBLE else solution.bound
        is_used = solution.values[first:] > 0.5 if solution.found else False
        return min(bound, most_cost), self._graph.mixes(arcs.where(is_run & is_used))

    def least_costs(self, graph: Hypergraph, arcs: Arcs) -> Floats:
        """For hyperarcs of the real hypergraph, the least that a plan with each costs. It knows only runs."""
        is_run, least = arcs.operation < graph.running, np.zeros(len(arcs.option))
        places = np.searchsorted(self._graph.mixes(self._arcs), graph.mixes(arcs.where(is_run)))
        least[is_run] = self._least[places]
        return least

    def _program(self, arcs: Arcs, *, integer: bool) -> Program:
        return with_double_rows(self._model.program(arcs, integer=integer), self._model, arcs, self._real)

    def _with_ends(self, reduced: Floats) -> Floats:
        """A run needs another hyperarc at each of its nodes, whose least reduced cost adds to its own."""
        graph, arcs = self._graph, self._arcs
        nodes, has_end = self._model.nodes(arcs), graph.sign[arcs.operation] != 0
        is_run = (arcs.operation < graph.running)[:, None]
        at_node = np.full(nodes.max(initial=0) + 1, math.inf)
        np.minimum.at(at_node, nodes, np.where(has_end & ~is_run, reduced[:, None], math.inf))
        return reduced + np.where(has_end & is_run, at_node[nodes], 0).sum(axis=1)


def _pooled(netgraph: Netgraph) -> Netgraph:
    """Every plan of the netgraph is one of this too, with the same runs and at no higher cost.

    Each station has a free depot, its pool, where units are ready as soon as they could change trains.
    """
    settings, stations, platforms = netgraph.settings, [], []
    for station in netgraph.stations:
        platform, ready_min = netgraph.platform_at[station.code], station.reallocation_min
        turn_min = settings.turn_min if platform.turn_min is None else platform.turn_min
        stay_min = (
            settings.platform_stay_min if platform.platform_stay_min is None else platform.platform_stay_min
        )
        if station.shunting != "never":
            ready_min = min(ready_min, turn_min + settings.coupling_min)
        stations.append(evolve(station, reallocation_min=ready_min, shunting="never"))
        platforms.append(evolve(platform, platform_stay_min=min(stay_min, station.reallocation_min)))
    with_depot = {depot.station for depot in netgraph.depots}
    empty_at_night = [Depot(station=s.code, maximum=0) for s in stations if s.code not in with_depot]
    return evolve(
        netgraph,
        stations=stations,
        platforms=platforms,
        depots=[*netgraph.depots, *empty_at_night],
        settings=evolve(settings, depot_move=0),
    )


def _needed_arcs(graph: Hypergraph) -> Arcs:
    """One for each mix, in the order of `mixes`. Only a double needs a connection where the pool would do."""
    ready_s = {station.code: seconds(station.reallocation_min) for station in graph.netgraph.stations}
    could_pool = np.zeros(len(graph.operations), bool)
    for at, operation in enumerate(graph.operations):
        if operation.connections:
            last, first = operation.takes[0].calls[-1], operation.gives[0].calls[0]
            could_pool[at] = first.departure - last.arrival >= ready_s[last.station]
    arcs = graph.expand(graph.merged_arcs)
    arcs = arcs.where(np.unique(graph.mixes(arcs), return_index=True)[1])
    return arcs.where(~could_pool[arcs.operation] | is_double(graph, arcs))

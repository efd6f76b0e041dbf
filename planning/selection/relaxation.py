"""The linear relaxation, which holds only the hyperarcs that have been worth their price."""

import heapq
import math
from typing import NamedTuple

import numpy as np
from attrs import evolve

from ...solvers import Floats, Ints, Outcome, Program, Solution, Solver
from ...solvers.solver import Request
from .hypergraph import Arcs, OutOfTime
from .model import SelectionModel

WHOLE = 1e-6
_NEW_ARCS = 3000
_FEW_ARCS = 30


class Fleet(NamedTuple):
    """Bounds on the numbers of units, and the least that a plan within them costs."""

    cost: float
    lower: tuple[float, ...]
    upper: tuple[float, ...]
    number: int


class Relaxation:
    def __init__(
        self, model: SelectionModel, arcs: Arcs, solver: Solver, likely: np.ndarray | bool = True
    ) -> None:
        """It starts with the plain hyperarcs among the `likely` ones."""
        self.model, self.arcs, self._deadline = model, arcs, solver.deadline
        program = self._program = model.program(arcs, integer=False)
        first = model.first_arc
        self.lower, self.upper = program.lower[:first], program.upper[:first]
        self.held: Ints = np.zeros(0, np.int64)
        """For each column after the model's own, its place in `arcs`."""
        self._row = np.full(len(program.row_lower), -1)
        """Each row's place in the solver. Most nodes are never touched, and their rows would slow it."""
        own, rows = program.entry_column < first, np.arange(model.first_node)
        self._row[rows] = rows
        self.live = solver.load(
            Program(
                cost=program.cost[:first],
                lower=self.lower,
                upper=self.upper,
                integer=program.integer[:first],
                row_lower=program.row_lower[rows],
                row_upper=program.row_upper[rows],
                entry_row=program.entry_row[own],
                entry_column=program.entry_column[own],
                entry_value=program.entry_value[own],
            )
        )
        self._unsolved = 0
        self._reduced = np.zeros(len(arcs.option))
        # Node 0 stands for an end that a hyperarc does not have.
        self._nodes = np.where(model.graph.sign[arcs.operation] != 0, model.nodes(arcs) + 1, 0)
        self._running = int(np.searchsorted(arcs.operation, model.graph.running))
        self._hold(np.flatnonzero(model.graph.is_plain[arcs.operation] & likely))

    def _hold(self, places: Ints) -> None:
        program, first = self._program, self.model.first_arc
        number = np.full(len(program.cost), -1)
        number[first + places] = np.arange(len(places))
        new = number[program.entry_column] >= 0
        rows = np.unique(program.entry_row[new])
        rows = rows[self._row[rows] < 0]
        self._row[rows] = self._row.max() + 1 + np.arange(len(rows))
        self.live.add_rows(program.row_lower[rows], program.row_upper[rows])
        self._unsolved += len(places)
        entries = (
            self._row[program.entry_row[new]],
            number[program.entry_column[new]],
            program.entry_value[new],
        )
        self.live.add_columns(
            program.cost[first + places], np.zeros(len(places)), np.full(len(places), math.inf), entries
        )
        self.held = np.concatenate([self.held, places])

    def solve_held(self, *, vertex: bool = True) -> Solution:
        # These programs are so degenerate that a warm simplex is the slower way after many new columns.
        algorithm = "simplex" if self._unsolved <= _FEW_ARCS else "crossover" if vertex else "interior"
        solution = self.live.solve(self._deadline, Request(algorithm=algorithm))
        if algorithm != "interior":
            self._unsolved = 0
        if solution.outcome in (Outcome.STOPPED, Outcome.FEASIBLE):
            raise OutOfTime
        return solution

    def solve(self) -> Solution:
        """Over all hyperarcs. The bound is within a tenth of the wanted gap of the objective."""
        priced = self._price()
        return evolve(self.solve_held(), bound=priced.bound) if priced.found and self._unsolved else priced

    def _price(self) -> Solution:
        program = self._program
        while True:
            # The prices at a vertex are extreme, and call for thousands of hyperarcs that gain nothing.
            solution = self.solve_held(vertex=False)
            waiting = np.ones(len(self._reduced), bool)
            waiting[self.held] = False
            if solution.found:
                paid = np.append(solution.duals, 0)[self._row][program.entry_row] * program.entry_value
                paid = np.bincount(program.entry_column, paid, len(program.cost))
                self._reduced = self._charged_to_runs((program.cost - paid)[self.model.first_arc :])
                new = np.flatnonzero(waiting & (self._reduced < -1e-6))
                solution = evolve(solution, bound=solution.objective - self._most_gain(new))
                if solution.bound >= solution.objective * (1 - self.model.graph.netgraph.settings.gap / 10):
                    return solution
                new = new[np.argsort(self._reduced[new], kind="stable")]
                # The best of each node, since the many hyperarcs at one node are mostly alike.
                best = [np.unique(end, return_index=True)[1] for end in self._nodes[new].T]
                new = new[np.unique(np.concatenate(best))]
            else:
                new = np.flatnonzero(waiting)
            if not len(new):
                return solution
            self._hold(new[:_NEW_ARCS] if solution.found else new)

    def _most_gain(self, gaining: Ints) -> float:
        """A plan has at most one run and one connection at each end of a train; each gets a share."""
        graph, operations = self.model.graph, self.arcs.operation[gaining]
        has_end = graph.sign[operations] != 0
        shares = np.where(has_end, (-self._reduced[gaining] / has_end.sum(axis=1))[:, None], 0)
        kind = np.where(operations < graph.running, 1, 0)
        best = np.zeros(4 * len(graph.netgraph.trains))
        np.maximum.at(best, 2 * graph.end[operations] + kind[:, None], shares)
        return float(best.sum())

    def _charged_to_runs(self, reduced: Floats) -> Floats:
        """A node that no held hyperarc touches may have any price: take one at which no connection gains.

        The gain goes to the node's runs. Most stay too dear, and then their connections are not needed.
        """
        unused = np.ones(self._nodes.max(initial=0) + 1, bool)
        unused[0] = unused[self._nodes[self.held]] = False
        gaining = self._running + np.flatnonzero(reduced[self._running :] < 0)
        nodes = self._nodes[gaining]
        gain = np.zeros(len(unused))
        np.maximum.at(gain, nodes[np.arange(len(nodes)), unused[nodes].argmax(axis=1)], -reduced[gaining])
        shift = np.where(unused, gain, 0)[self._nodes].sum(axis=1)
        shift[: self._running] *= -1
        return reduced + shift

    def least_costs(self, solution: Solution) -> Floats:
        """After `solve`: for each hyperarc, the least that a plan which uses it costs."""
        return solution.bound + np.maximum(self._reduced, 0)

    def limit_fleet(self, fleet: Fleet) -> None:
        self.live.set_bounds(np.array(self.model.fleets), np.array(fleet.lower), np.array(fleet.upper))


class FleetTree:
    """Branches on the numbers of units. Most of the relaxation's error comes from buying parts of units."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, fleets = relaxation, relaxation.model.fleets
        self._open = [Fleet(0, tuple(relaxation.lower[fleets]), tuple(relaxation.upper[fleets]), 0)]
        self._count = 0
        self._closed = math.inf
        self._at_root = np.zeros(len(relaxation.arcs.option))
        self._least = np.full(len(relaxation.arcs.option), math.inf)

    @property
    def bound(self) -> float:
        return min(self._closed, self.open_bound)

    @property
    def open_bound(self) -> float:
        return self._open[0].cost if self._open else math.inf

    @property
    def least_costs(self) -> Floats:
        return np.maximum(self._at_root, np.minimum(self._least, self.open_bound))

    def step(self) -> tuple[Solution, bool]:
        """Solve the most promising fleet. Also returns whether its numbers of units are whole."""
        relaxation, fleet = self._relaxation, self._open[0]
        relaxation.limit_fleet(fleet)
        solution = relaxation.solve()
        heapq.heappop(self._open)
        if not solution.found:
            return solution, False
        if not fleet.number:
            self._at_root = relaxation.least_costs(solution)
        for at, units in enumerate(solution.values[relaxation.model.fleets].tolist()):
            if abs(units - round(units)) > WHOLE:
                fewer = fleet.lower, (*fleet.upper[:at], math.floor(units), *fleet.upper[at + 1 :])
                more = (*fleet.lower[:at], math.ceil(units), *fleet.lower[at + 1 :]), fleet.upper
                for limits in more, fewer:
                    self._count += 1
                    heapq.heappush(self._open, Fleet(max(fleet.cost, solution.bound), *limits, self._count))
                return solution, False
        self._closed = min(self._closed, solution.bound)
        self._least = np.minimum(self._least, relaxation.least_costs(solution))
        return solution, True

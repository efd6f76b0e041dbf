"""Splits the model into parts that share no row, such as families, and writes a part's programs."""

import copy
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from attrs import evolve, frozen

from ...solvers import Floats, Ints, Program, Solution, Solver
from .arrays import Entries, Mask, distinct, joined
from .shortest_paths import Chains, Layers

_SMALL_PART_ARCS = 300


@frozen(eq=False)
class ArcCut:
    arcs: Ints
    weights: Floats
    limit: float
    number: int = 0
    """Among the model's cuts."""


def keeps_all(cuts: Sequence[ArcCut], taken: Mask) -> bool:
    return all(cut.weights[taken[cut.arcs]].sum() <= cut.limit + 1e-6 for cut in cuts)


class Incumbent(NamedTuple):
    """The best solution of a part so far."""

    objective: float
    arcs: Ints
    """Numbered as in the graph."""
    side_values: Floats | None = None


def side_solution(side: Program, entries: Entries, arcs: Ints) -> Solution:
    """The best values of the rows' own variables, once these arcs are taken."""
    row, arc, value = entries
    own = np.isin(arc, arcs, kind="table")
    used = np.bincount(row[own], value[own], len(side.row_lower))
    return Solver().solve(evolve(side, row_lower=side.row_lower - used, row_upper=side.row_upper - used))


def _components(size: int, ones: Ints, others: Ints) -> Ints:
    """For each vertex, the lowest one that the edges connect it to."""
    label = np.arange(size)
    while (label[ones] != label[others]).any():
        low, high = np.minimum(label[ones], label[others]), np.maximum(label[ones], label[others])
        np.minimum.at(label, high, low)
        while (label[label] != label).any():
            label = label[label]
    return label


class WholeProblem:
    """The whole model, with the arcs that every plan takes moved into `offset` and the rows' limits."""

    def __init__(
        self, chains: Chains, cost: Floats, side: Program, entries: Entries, spares: Mapping[int, int]
    ) -> None:
        self.chains, self.cost, self.side = chains, cost, side
        self.fleet = np.zeros(len(side.cost))
        """By side variable: if it counts spare units, the size of their fleet."""
        self.fleet[list(spares)] = list(spares.values())
        row, arc, value = entries
        fixed, rows = chains.is_constant[arc], len(side.row_lower)
        used = np.bincount(row[fixed], value[fixed], rows)
        self.row_lower, self.row_upper = side.row_lower - used, side.row_upper - used
        self.entries: Entries = row[~fixed], arc[~fixed], value[~fixed]
        self.offset = float(cost[chains.is_constant].sum())

        row, arc, _ = self.entries
        ones = np.concatenate([chains.chain[arc], chains.count + rows + side.entry_column])
        label = _components(
            chains.count + rows + len(side.cost), ones, chains.count + np.concatenate([row, side.entry_row])
        )
        free = ~chains.is_constant
        # Tiny groups are solved as one, since each part has a fixed cost.
        size = np.bincount(label[chains.chain[free]], minlength=len(label))
        group = np.unique(np.where(size[label] < _SMALL_PART_ARCS, -1, label), return_inverse=True)[1]
        self.groups = int(group.max(initial=-1)) + 1
        self.arc_group: Ints = np.where(free, group[chains.chain], -1)
        self.row_group: Ints = group[chains.count :][:rows]
        self.variable_group: Ints = group[chains.count + rows :]

    def on_free_arcs(self, cut: ArcCut) -> ArcCut:
        fixed = self.chains.is_constant[cut.arcs]
        return ArcCut(cut.arcs[~fixed], cut.weights[~fixed], cut.limit - float(cut.weights[fixed].sum()))

    def shares(self, cuts: Sequence[ArcCut], groups: frozenset[int]) -> list[ArcCut]:
        """Every cut holds for any share of its moves, so a part gets its share of each."""
        is_member = np.zeros(self.groups + 1, dtype=bool)
        is_member[list(groups)] = True
        shares = [(cut, is_member[self.arc_group[cut.arcs]]) for cut in cuts]
        return [
            ArcCut(cut.arcs[own], cut.weights[own], cut.limit, number)
            for number, (cut, own) in enumerate(shares)
            if own.any()
        ]


class Subproblem:
    """Some groups of the whole, and the cuts on them. Arcs are numbered as in `layers`."""

    def __init__(self, whole: WholeProblem, groups: frozenset[int], cuts: Sequence[ArcCut] = ()) -> None:
        self.groups, self.cuts = groups, tuple(cuts)
        member = np.zeros(whole.groups + 1, dtype=bool)
        member[list(groups)] = True
        self.layers = Layers(whole.chains, np.flatnonzero(member[whole.arc_group]))
        self.arcs = self.layers.arcs
        self.cost = whole.cost[self.arcs]
        self._order = np.argsort(self.arcs)
        rows, variables = member[whole.row_group], member[whole.variable_group]
        self.rows, self.variables = np.flatnonzero(rows), np.flatnonzero(variables)
        """Their numbers in the whole. The cuts' rows and slacks come after these."""
        row_number, variable_number = np.cumsum(rows) - 1, np.cumsum(variables) - 1

        self._fleet = whole.fleet[variables]
        self.allowed: Mask = np.ones(len(self.arcs), dtype=bool)
        own = rows[whole.entries[0]]
        entries = [
            (row_number[whole.entries[0][own]], self.local(whole.entries[1][own]), whole.entries[2][own])
        ]
        in_rows: list[ArcCut] = []
        for cut in cuts:
            barred = cut.weights > cut.limit + 1e-9
            self.allowed[self.local(cut.arcs[barred])] = False
            if not barred.all():
                row = np.full((~barred).sum(), len(self.rows) + len(in_rows))
                entries.append((row, self.local(cut.arcs[~barred]), cut.weights[~barred]))
                in_rows.append(cut)
        self.entry_row, self.entry_arc, self.entry_value = joined(entries)

        numbers = np.array([cut.number for cut in in_rows], dtype=np.int64)
        self.row_keys = np.concatenate([self.rows, len(rows) + numbers])
        self.variable_keys = np.concatenate([self.variables, len(variables) + numbers])
        """For the rows and variables of `side`, numbers that stay the same from one round to the next."""

        # A cut in whole numbers becomes an equality with a slack, which lets parity cuts use it.
        side, own, count = whole.side, rows[whole.side.entry_row], len(in_rows)
        is_whole = np.array([(cut.weights % 1 == 0).all() for cut in in_rows], dtype=bool)
        limits = np.array([cut.limit for cut in in_rows])
        limits = np.where(is_whole, np.floor(limits + 1e-9), limits)
        self.side = Program(
            cost=np.concatenate([side.cost[variables], np.zeros(count)]),
            lower=np.concatenate([side.lower[variables], np.zeros(count)]),
            upper=np.concatenate([side.upper[variables], np.full(count, np.inf)]),
            integer=np.concatenate([side.integer[variables], np.zeros(count, dtype=bool)]),
            row_lower=np.concatenate([whole.row_lower[rows], np.where(is_whole, limits, -np.inf)]),
            row_upper=np.concatenate([whole.row_upper[rows], limits]),
            entry_row=np.concatenate([row_number[side.entry_row[own]], len(self.rows) + np.arange(count)]),
            entry_column=np.concatenate(
                [variable_number[side.entry_column[own]], variables.sum() + np.arange(count)]
            ),
            entry_value=np.concatenate([side.entry_value[own], np.ones(count)]),
        )

    @property
    def has_priced_fleet(self) -> bool:
        """Whether it is of a day plan that pays for each unit that runs."""
        return bool(self._fleet.any() and self.side.integer.any())

    def holding_back(self, share: float) -> "Subproblem":
        """The part with this share of each fleet kept spare."""
        piece = copy.copy(self)
        spare = np.pad(np.ceil(share * self._fleet), (0, len(self.side.cost) - len(self._fleet)))
        piece.side = evolve(self.side, lower=np.maximum(self.side.lower, spare))
        return piece

    def restricted(self, allowed: Mask) -> "Subproblem":
        piece = copy.copy(self)
        piece.allowed = self.allowed & allowed
        return piece

    def local(self, arcs: Ints) -> Ints:
        """The numbers here of some of this part's arcs, from those in the graph."""
        return self._order[np.searchsorted(self.arcs, arcs, sorter=self._order)]

    @property
    def breakable(self) -> tuple[Ints, Ints]:
        """The rows that a choice of arcs could leave too low, and too high."""
        side = self.side
        is_unbounded = np.isinf(side.upper[side.entry_column])
        # A variable that is in one row only takes up any error in its direction.
        alone = is_unbounded & (np.bincount(side.entry_column)[side.entry_column] == 1)
        low, high = side.row_lower > -np.inf, side.row_upper < np.inf
        low[side.entry_row[alone & (side.entry_value > 0)]] = False
        high[side.entry_row[alone & (side.entry_value < 0)]] = False
        return np.flatnonzero(low), np.flatnonzero(high)

    def reduced_cost(self, prices: Floats) -> Floats:
        paid = np.bincount(self.entry_arc, self.entry_value * prices[self.entry_row], len(self.cost))
        return np.where(self.allowed, self.cost - paid, np.inf)

    def columns(self, arcs: Ints, node_row: Ints) -> Entries:
        """The entries of these arcs as columns 0, 1, ... `node_row` is -1 for nodes with no row."""
        column = np.full(len(self.cost), -1)
        column[arcs] = np.arange(len(arcs))
        own = column[self.entry_arc] >= 0
        row = np.concatenate(
            [self.entry_row[own], node_row[self.layers.tail[arcs]], node_row[self.layers.head[arcs]]]
        )
        columns = np.concatenate([column[self.entry_arc[own]], column[arcs], column[arcs]])
        value = np.concatenate([self.entry_value[own], np.ones(len(arcs)), -np.ones(len(arcs))])
        return row[row >= 0], columns[row >= 0], value[row >= 0]

    def incumbent(self, arcs: Ints, solution: Solution) -> Incumbent:
        """From a solution of the program over these arcs."""
        taken, side_values = solution.values[: len(arcs)] > 0.5, solution.values[len(arcs) :]
        return Incumbent(solution.objective, self.arcs[arcs[taken]], side_values)

    def incumbent_of(self, arcs: Ints) -> Incumbent:
        """This part's share of a plan that keeps the rows, whose arcs are numbered as in the graph."""
        arcs = np.flatnonzero(np.isin(self.arcs, arcs, kind="table"))
        side = side_solution(self.side, (self.entry_row, self.entry_arc, self.entry_value), arcs)
        return Incumbent(float(self.cost[arcs].sum()) + side.objective, self.arcs[arcs], side.values)

    def supply(self, nodes: Ints) -> Floats:
        return self.layers.is_source[nodes] * 1.0

    def program(self, arcs: Ints) -> Program:
        """The integer program over these arcs, which are its first columns."""
        side, nodes = self.side, distinct(np.concatenate([self.layers.tail[arcs], self.layers.head[arcs]]))
        nodes = nodes[~self.layers.is_sink[nodes]]
        node_row = np.full(self.layers.nodes, -1)
        node_row[nodes] = len(side.row_lower) + np.arange(len(nodes))
        row, column, value = self.columns(arcs, node_row)
        return Program(
            cost=np.concatenate([self.cost[arcs], side.cost]),
            lower=np.concatenate([np.zeros(len(arcs)), side.lower]),
            upper=np.concatenate([np.ones(len(arcs)), side.upper]),
            integer=np.concatenate([np.ones(len(arcs), dtype=bool), side.integer]),
            row_lower=np.concatenate([side.row_lower, self.supply(nodes)]),
            row_upper=np.concatenate([side.row_upper, self.supply(nodes)]),
            entry_row=np.concatenate([row, side.entry_row]),
            entry_column=np.concatenate([column, side.entry_column + len(arcs)]),
            entry_value=np.concatenate([value, side.entry_value]),
        )

"""The MILP over some of the hyperarcs, at either level. The numbers are those of the paper's rows."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise

import numpy as np

from ...solvers import Ints, Program, ProgramBuilder
from .hypergraph import Arcs, Hypergraph, Level
from .netgraph import covers, penalty

_MOST_MIXES = 300


class SelectionModel:
    """Stocks and penalties are the first columns, and hyperarcs the rest."""

    def __init__(self, graph: Hypergraph, level: Level, *, tightened: bool = False) -> None:
        self.graph, self.level, self._tightened = graph, level, tightened
        self._sizes = sorted(set(level.seats[level.seats >= 0].tolist())) or [0]
        self._sized_in: dict[str, list[tuple[int, Ints]]] = defaultdict(list)
        self._builder = ProgramBuilder()
        self.opening: dict[tuple[str, int], int] = {}
        self.stock_after: dict[tuple[int, int], int] = {}
        """The column of what a depot holds after each of its nodes, by node and type."""
        self.fleets: list[int] = []
        """The columns that count all units, and then those of each type."""
        self._counted_in: dict[str, list[int]] = defaultdict(list)
        self._seats_in: dict[str, list[int]] = defaultdict(list)
        self._at_most_one: dict[str, list[int]] = defaultdict(list)
        self._keep_stock()
        self._choose_trains()
        self._serve_missions()
        self._base = self._builder.build()
        self.first_arc, self.first_node = len(self._base.cost), len(self._base.row_lower)
        self._compositions = int(level.composition.max(initial=0)) + 1

    def _keep_stock(self) -> None:
        """(2) at depot nodes, (10) and (11). The opening stock is also the closing one."""
        builder, netgraph = self._builder, self.graph.netgraph
        for _ in range(len(self.level.members) * self.graph.stock_node_count):
            builder.row(lower=0, upper=0)
        self.fleets.append(builder.variable(integer=True))
        all_types = builder.row([(self.fleets[0], -1)], lower=0, upper=0)
        bounds = {(depot.station, depot.type): depot for depot in netgraph.depots}
        for kind, members in enumerate(self.level.members):
            units = [netgraph.unit_types[at] for at in members]
            self.fleets.append(builder.variable(upper=sum(unit.count for unit in units), integer=True))
            fleet = builder.row([(self.fleets[-1], -1)], lower=0, upper=0)
            for station, nodes in self.graph.stock_nodes.items():
                depots = [
                    (u, d) for u in units if (d := bounds.get((station, u.name), bounds.get((station, ""))))
                ]
                opening = self.opening[station, kind] = builder.variable(
                    cost=netgraph.settings.unit_cost * min(unit.cost for unit in units),
                    lower=sum(depot.minimum for _, depot in depots),
                    upper=sum(max(d.minimum, u.count) if d.maximum is None else d.maximum for u, d in depots),
                    integer=True,
                )
                builder.add(fleet, opening, 1)
                builder.add(all_types, opening, 1)
                stock = [opening, *(builder.variable() for _ in nodes[1:]), opening]
                for at, node in enumerate(nodes):
                    self.stock_after[node, kind] = stock[at + 1]
                    builder.add(kind * self.graph.stock_node_count + node, stock[at], 1)
                    builder.add(kind * self.graph.stock_node_count + node, stock[at + 1], -1)

    def _choose_trains(self) -> None:
        """(6), (8) and (9)."""
        netgraph = self.graph.netgraph
        for name in netgraph.trains:
            least = 1 if name in netgraph.mandatory else 0
            self._at_most_one[name].append(self._builder.row(lower=least, upper=1))
        exclusive = [(exclusion.train, exclusion.other) for exclusion in netgraph.exclusions]
        for names in exclusive + [
            (pair.front.name, pair.rear.name) for pair in netgraph.pairs if pair.exclusive
        ]:
            row = self._builder.row(upper=1)
            for name in names:
                self._at_most_one[name].append(row)

    def _serve_missions(self) -> None:
        """(3), (4), (5) and (7)."""
        builder, netgraph = self._builder, self.graph.netgraph
        for mission in netgraph.missions:
            slopes = (
                ("under", 1, mission.ideal - mission.minimum),
                ("critical_under", 1, mission.minimum),
                ("over", -1, math.inf if mission.maximum is None else mission.maximum - mission.ideal),
                ("critical_over", -1, 0 if mission.maximum is None else math.inf),
            )
            frequency = builder.row(lower=mission.ideal, upper=mission.ideal)
            for name, sign, width in slopes:
                off = builder.variable(cost=penalty(mission, netgraph.settings, name), upper=width)
                builder.add(frequency, off, sign)
            seats = builder.row(lower=mission.seats)
            trains = [train.name for train in netgraph.trains.values() if covers(mission, train)]
            for name in trains:
                self._counted_in[name].append(frequency)
                if mission.seats:
                    self._seats_in[name].append(seats)
            if self._tightened and mission.seats:
                self._seat_whole_trains(trains, mission.seats)

    def _seat_whole_trains(self, trains: list[str], seats: int) -> None:
        """A tighter (7): the trains are at least as large as some mix of whole trains that has the seats."""
        builder, sizes = self._builder, self._sizes
        every = (mix for count in range(len(trains) + 1) for mix in _mixes(sizes, count, seats))
        if len(mixes := list(islice(every, _MOST_MIXES + 1))) > _MOST_MIXES:
            return
        mixes = [mix for mix in mixes if _is_least(sizes, mix, seats)]
        used = sorted({0, *(size for mix in mixes for size in mix)})
        rows = {size: builder.row(lower=0, upper=0) for size in used}
        for smaller, larger in pairwise(used):
            standing_in = builder.variable()
            builder.add(rows[larger], standing_in, -1)
            builder.add(rows[smaller], standing_in, 1)
        shares = [builder.variable() for _ in mixes]
        builder.row([(share, 1) for share in shares], lower=1, upper=1)
        for share, mix in zip(shares, mixes, strict=True):
            for size in mix:
                builder.add(rows[size], share, -1)
        for name in trains:
            self._sized_in[name].append((rows[0], np.array([sizes[size] for size in used])))

    def program(self, arcs: Arcs, *, integer: bool = True) -> Program:
        graph, level, base = self.graph, self.level, self._base
        columns = self.first_arc + np.arange(len(arcs.option))
        entries = [(base.entry_row, base.entry_column, base.entry_value)]

        def add(rows: object, among: object, values: object) -> None:
            rows, among, values = np.broadcast_arrays(*map(np.asarray, (rows, among, values)))
            entries.append((rows[values != 0], among[values != 0], values[values != 0].astype(float)))

        # (2) at the nodes of trains: one row for each end and composition.
        add(self.first_node + self.nodes(arcs), columns[:, None], graph.sign[arcs.operation])
        stock_rows = (
            graph.stock_node[arcs.operation, None] + np.arange(len(level.members)) * graph.stock_node_count
        )
        add(stock_rows, columns[:, None], level.stock[arcs.option])
        limits = np.searchsorted(arcs.operation, np.arange(graph.running + 1))
        for operation, first, end in zip(graph.operations, limits[:-1], limits[1:], strict=False):
            among, names = columns[first:end, None], [train.name for train in operation.runs]
            # A coupled pair takes one path, so it counts once where its trains exclude each other.
            once = sorted({row for name in names for row in self._at_most_one[name]})
            add(once + [row for name in names for row in self._counted_in[name]], among, 1)
            for at, name in enumerate(names):
                seats = level.seats[arcs.option[first:end], at, None]
                add(np.array(self._seats_in[name], np.int64), among, seats)
                for smallest_row, sizes in self._sized_in[name]:
                    add(smallest_row + np.searchsorted(sizes, seats, "right") - 1, among, 1)
        balanced = np.zeros(2 * len(graph.netgraph.trains) * self._compositions)
        rows, among, values = map(np.concatenate, zip(*entries, strict=True))
        return Program(
            cost=np.concatenate([base.cost, level.cost[arcs.option]]),
            lower=np.concatenate([base.lower, np.zeros(len(columns))]),
            upper=np.concatenate([base.upper, np.ones(len(columns))]),
            integer=np.concatenate([base.integer, np.ones(len(columns), bool)]) & integer,
            row_lower=np.concatenate([base.row_lower, balanced]),
            row_upper=np.concatenate([base.row_upper, balanced]),
            entry_row=rows,
            entry_column=among,
            entry_value=values,
        )

    def nodes(self, arcs: Arcs) -> Ints:
        return self.graph.end[arcs.operation] * self._compositions + self.level.composition[arcs.option]

    def connected(self, arcs: Arcs) -> Arcs:
        """Without the hyperarcs that touch a node which none of the others enters, or none leaves."""
        while True:
            nodes, signs = self.nodes(arcs), self.graph.sign[arcs.operation]
            entered, left = np.zeros((2, nodes.max(initial=0) + 1), bool)
            entered[nodes[signs > 0]] = left[nodes[signs < 0]] = True
            keep = ((entered & left)[nodes] | (signs == 0)).all(axis=1)
            if keep.all():
                return arcs
            arcs = arcs.where(keep)


def _mixes(sizes: Sequence[int], count: int, seats: int) -> Iterator[tuple[int, ...]]:
    """Ways to give `count` trains the seats, as places in `sizes`. Any other way exceeds one of these."""
    if count * sizes[0] >= seats:
        yield (0,) * count
        return
    for at, largest in enumerate(sizes):
        if count * largest >= seats:
            yield from ((at, *rest) for rest in _mixes(sizes[: at + 1], count - 1, seats - largest))
            if largest + (count - 1) * sizes[0] >= seats:
                return


def _is_least(sizes: Sequence[int], mix: Sequence[int], seats: int) -> bool:
    spare = sum(sizes[at] for at in mix) - seats
    return all(sizes[at] - sizes[at - 1] > spare for at in mix if at)

"""The hypergraph as arrays, at two levels: with the real unit types, and with all of them merged into one."""

from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ...domain import InputError
from ...domain.compositions import Composition
from ...solvers import Deadline, Floats, Ints
from .netgraph import Netgraph
from .operations import Operations, Option, TrainOperation, stock_change

MAX_OPERATIONS = 1_000_000
_MOST_OPTIONS = 1 << 32


class OutOfTime(Exception):
    """The deadline passed in the middle of a step."""


class Level(NamedTuple):
    """The options of all operations, one in each row, and the unit types that they count in."""

    composition: Ints
    """For each of up to three ends."""
    stock: Ints
    """For each type."""
    seats: Ints
    """For each of up to two trains, or else -1."""
    cost: Floats
    members: list[list[int]]
    """For each type, the real types that it stands for."""


class Arcs(NamedTuple):
    """Some hyperarcs, in the order of their operations."""

    operation: Ints
    option: Ints

    def where(self, keep: np.ndarray) -> "Arcs":
        return Arcs(self.operation[keep], self.option[keep])


class Hypergraph:
    def __init__(self, netgraph: Netgraph, deadline: Deadline) -> None:
        self.netgraph = netgraph
        listing = Operations(netgraph)
        self.operations: list[TrainOperation] = []
        for operation in listing:
            if deadline.passed:
                raise OutOfTime
            if len(self.operations) > MAX_OPERATIONS:
                raise InputError(
                    f"the trains can connect in more than {MAX_OPERATIONS:,} ways; "
                    "lower select.platform_stay_min, or offer fewer trains"
                )
            if listing.options[operation.options]:
                self.operations.append(operation)
        self.running = sum(1 for operation in self.operations if operation.runs)
        """The operations that run trains come first."""
        self.is_plain = np.array([len(o.connections) <= (0 if o.depot else 1) for o in self.operations], bool)
        """Runs, depot moves, and connections that change nothing."""
        self.is_depot_move = np.array([not o.connections and not o.runs for o in self.operations], bool)
        self._number_ends()
        self._number_stock_nodes()

        self.options: list[Option] = []
        takes: list[int] = []
        starts: list[int] = []
        ranges = {}
        for key, taken in {operation.options: len(operation.takes) for operation in self.operations}.items():
            first = len(starts)
            for _, alike in groupby(sorted(listing.options[key], key=_sizes), key=_sizes):
                starts.append(len(self.options))
                self.options += alike
            takes += [taken] * (len(self.options) - len(takes))
            ranges[key] = first, len(starts)
        self._starts = np.array([*starts, len(self.options)])
        self.typed = self._typed_level(listing.compositions, takes)
        self.merged = self._merged_level(starts)
        first, end = _matrix([ranges[operation.options] for operation in self.operations], 2).T
        self.merged_arcs = Arcs(*_spread(first, end))
        self.size = self.count(self.merged_arcs)
        firsts: dict[tuple[Composition, ...], int] = {}
        self._mix = np.array([firsts.setdefault(_mix(o), at) for at, o in enumerate(self.options)], np.int64)

    def mixes(self, arcs: Arcs) -> Ints:
        """A number that is the same for one operation's hyperarcs that differ only in the order of units."""
        return arcs.operation * _MOST_OPTIONS + self._mix[arcs.option]

    def unordered(self) -> Level:
        """The real types, with one node for all the orders of a mix of units."""
        number: dict[Composition, int] = {}
        ends = [[number.setdefault(units, len(number)) for units in _mix(o)] for o in self.options]
        return self.typed._replace(composition=_matrix(ends, 3))

    def count(self, merged: Arcs) -> int:
        """How many hyperarcs these merged ones stand for."""
        return int(np.diff(self._starts)[merged.option].sum())

    def expand(self, merged: Arcs) -> Arcs:
        parents, options = _spread(self._starts[merged.option], self._starts[merged.option + 1])
        return Arcs(merged.operation[parents], options)

    def _number_ends(self) -> None:
        """A train's departure is end 2n, and its arrival 2n + 1."""
        number = {train: 2 * at for at, train in enumerate(self.netgraph.trains.values())}
        ends, signs = [], []
        for operation in self.operations:
            # A run leads from a departure to an arrival, and any other operation the other way.
            taken, given = (0, 1) if operation.runs else (1, 0)
            ends.append(
                [number[t] + taken for t in operation.takes] + [number[t] + given for t in operation.gives]
            )
            signs.append([-1] * len(operation.takes) + [1] * len(operation.gives))
        self.end, self.sign = _matrix(ends, 3), _matrix(signs, 3)

    def _number_stock_nodes(self) -> None:
        """A depot's stock is lowest after a run of departures, so it needs one node for each such run."""
        events = sorted(
            {o.depot for o in self.operations if o.depot}, key=lambda event: (*event[:2], -event[2])
        )
        node, count = {}, 0
        self.stock_nodes: dict[str, range] = {}
        for station in sorted({depot.station for depot in self.netgraph.depots}):
            first, before = count, 1
            for event in (event for event in events if event[0] == station):
                if event[2] > before:
                    count += 1
                node[event], before = count, event[2]
            count += 2  # The last node closes the day.
            self.stock_nodes[station] = range(first, count)
        self.stock_node_count = count
        self.stock_node = np.array([node.get(operation.depot, 0) for operation in self.operations], np.int64)

    def _typed_level(self, compositions: Sequence[tuple[str, ...]], takes: Sequence[int]) -> Level:
        types, settings = self.netgraph.unit_types, self.netgraph.settings
        number = {composition: at for at, composition in enumerate(compositions)}
        seats = {unit.name: unit.seats + unit.seats_first for unit in types}
        changes = map(stock_change, self.options, takes)
        return Level(
            composition=_matrix([[number[units] for units in o.compositions] for o in self.options], 3),
            stock=_matrix([[change[unit.name] for unit in types] for change in changes], len(types)),
            seats=_matrix(
                [[sum(map(seats.__getitem__, own)) for own in o.own_units] for o in self.options], 2, -1
            ),
            cost=np.array(
                [sum(getattr(settings, key) * n for key, n in o.amounts) for o in self.options], float
            ),
            members=[[at] for at in range(len(types))],
        )

    def _merged_level(self, starts: Sequence[int]) -> Level:
        """Options with the same numbers of units become one, with their least cost and most seats."""
        at = np.array(starts, np.int64)
        return Level(
            composition=_matrix([_sizes(self.options[start]) for start in starts], 3),
            stock=self.typed.stock[at].sum(axis=1, keepdims=True),
            seats=np.maximum.reduceat(self.typed.seats, at),
            cost=np.minimum.reduceat(self.typed.cost, at),
            members=[list(range(len(self.netgraph.unit_types)))],
        )


def _mix(option: Option) -> tuple[Composition, ...]:
    return tuple(tuple(sorted(units)) for units in option.compositions)


def _sizes(option: Option) -> list[int]:
    return [len(units) for units in option.compositions]


def _matrix(rows: Sequence[Sequence[int]], width: int, filler: int = 0) -> Ints:
    return np.array([[*row, *[filler] * (width - len(row))] for row in rows], np.int64).reshape(-1, width)


def _spread(first: Ints, end: Ints) -> tuple[Ints, Ints]:
    """Every number in each range, and which range it is from."""
    counts = end - first
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (first - np.cumsum(counts) + counts)[owner]

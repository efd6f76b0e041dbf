"""The rows that tie chains together: stock, storage, the fleet, splits and combines, and upper bounds."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from ...domain import Feedback
from ...domain.moves import MoveKey
from ...solvers import Floats, Ints, ProgramBuilder
from ..rules.stock import Pool, stock_time
from .arcs import CompositionGraph, distinct
from .subproblems import joined


def move_arcs(
    network: CompositionGraph, stage_of: Mapping[MoveKey, int], feedback: Feedback
) -> tuple[Ints, Floats]:
    """A cut's left-hand side: the arcs that make its moves, and their weights."""
    arcs, weights = [np.zeros(0, np.int64)], [np.zeros(0)]
    for move, weight in zip(feedback.moves, feedback.weights, strict=True):
        if move.key in stage_of:
            own = np.arange(*network.first_arc[stage_of[move.key] :][:2])
            arcs.append(own[(network.coupled if move.kind == "couple" else network.uncoupled)[own] > 0])
            weights.append(np.full(len(arcs[-1]), float(weight)))
    unique, where = np.unique(np.concatenate(arcs), return_inverse=True)
    return unique, np.bincount(where, np.concatenate(weights), len(unique)).astype(float)


class LinkingRows:
    """`side` is a program of the rows and of their own variables; `entries` adds the arcs to its rows."""

    def __init__(self, network: CompositionGraph) -> None:
        self._network, self._timetable = network, network.timetable
        self._instance, self._weights = self._timetable.instance, network.objective.weights
        self._builder = ProgramBuilder()
        self._entries: list[tuple[Ints, Ints, Floats]] = [
            (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        ]
        self._moves = network.moves
        self._times = [
            [stock_time(self._instance, move) if move else 0 for move in pair] for pair in self._moves
        ]
        self._openings: dict[Pool, int] = {}
        self.homes: dict[Pool | str, int] = {}
        """The first row of each stock, and of each station's storage."""
        self.fleet_rows: dict[str, int] = {}
        self.spares: dict[int, int] = {}
        """The variable for each type's units that are not needed, with the size of its fleet."""
        self.rules: dict[int, str] = {}
        """For rows that a planner can loosen, the rule that each stands for."""
        self._stock()
        self._storage()
        self._links()
        if network.history is None:
            self._fleet()
            self._upper_bounds()
        self.side = self._builder.build()
        self.entries = joined(self._entries)
        """(row, arc, value)."""

    def _events(self, sizes: Ints) -> dict[str, list[tuple[int, bool, int]]]:
        """By station, the (time, is a coupling, stage) of each move that can involve something of size."""
        network, events = self._network, {}
        for kind, moved in enumerate((network.coupled, network.uncoupled)):
            for stage in distinct(network.stage[sizes[moved] > 0]).tolist():
                move = self._moves[stage][kind]
                assert move is not None
                events.setdefault(move.station, []).append((self._times[stage][kind], kind == 0, stage))
        return events

    def _ledger(
        self, events: Iterable[tuple[int, bool, int]], rows: Ints, start: float, end: float
    ) -> tuple[int, int]:
        """A quantity that flows through time and is never negative: one row for each run of withdrawals.

        Events are (time, is a withdrawal, stage); stage -1 is one unit gone for good. Fills in the row
        of each stage in `rows[is a withdrawal]`. Returns the first row, which has `start` on hand,
        and the last, which sums to what is left minus `end`.
        """
        runs: list[list[tuple[int, bool, int]]] = [[]]
        for event in sorted(events):
            if not event[1] and runs[-1] and runs[-1][-1][1]:
                runs.append([])
            runs[-1].append(event)
        if runs[-1] and runs[-1][-1][1]:
            runs.append([])
        numbers: list[int] = []
        for at, run in enumerate(runs):
            fixed = sum(stage < 0 for _, _, stage in run) - start * (at == 0) + end * (at == len(runs) - 1)
            numbers.append(self._builder.row(lower=fixed, upper=fixed))
            for _, withdraws, stage in run:
                rows[int(withdraws), stage] = numbers[-1]
            if at:
                carried = self._builder.variable()
                self._builder.add(numbers[-2], carried, -1)
                self._builder.add(numbers[-1], carried, 1)
        return numbers[0], numbers[-1]

    def _book(self, rows: Ints, added: Ints, withdrawn: Ints) -> None:
        """Enter each arc's amounts in the ledger rows of its stage."""
        for row, amount in (rows[0, self._network.stage], added), (rows[1, self._network.stage], -withdrawn):
            arcs = np.flatnonzero((row >= 0) & (amount != 0))
            self._entries.append((row[arcs], arcs, amount[arcs].astype(float)))

    def _no_rows(self) -> Ints:
        return np.full((2, len(self._moves) + 1), -1)

    def _stock(self) -> None:
        network, history = self._network, self._network.history
        target = history.planned_closing if history else {}
        opening = history.plan.opening_stock if history else {}
        prescribed = [(stock.station, stock.type) for stock in self._instance.stock_targets if not history]
        for column, name in enumerate(network.catalogue.type_names):
            counts, rows = network.catalogue.counts[:, column], self._no_rows()
            events = self._events(counts)
            for station, unit_type in (*target, *opening, *prescribed):
                if unit_type == name:
                    events.setdefault(station, [])
            for gone in self._timetable.withdrawals:
                if gone.type == name:
                    events.setdefault(gone.station, []).append((gone.time, True, -1))
            for station, own in sorted(events.items()):
                pool = station, name
                first, last = self._ledger(own, rows, opening.get(pool, 0), target.get(pool, 0))
                self.homes[pool] = first
                if history:
                    self._difference(last, self._weights["off_balance_unit"])
                else:
                    self._open_and_close(pool, first, last)
            self._book(rows, counts[network.uncoupled], counts[network.coupled])

    def _difference(self, row: int, weight: float) -> list[tuple[int, float]]:
        """Take up what a row sums to, at a price either way. Returns that sum as terms."""
        terms = [(self._builder.variable(cost=weight), sign) for sign in (1.0, -1.0)]
        for variable, sign in terms:
            self._builder.add(row, variable, -sign)
        return terms

    def _open_and_close(self, pool: Pool, first: int, last: int) -> None:
        builder = self._builder
        cost = self._weights["unit_cost"] * self._instance.type_by_name[pool[1]].cost
        # It comes out whole anyway, but where units have a price it is the best thing to branch on.
        running = builder.variable(cost=cost, integer=cost > 0)
        builder.add(first, running, 1)
        builder.add(last, running, -1)
        net: list[tuple[int, float]] = []
        if self._timetable.settings.plan.cyclic:
            self.rules[last] = f"plan.cyclic for {pool[1]} at {pool[0]}"
        else:
            net = self._difference(last, self._weights["imbalance_unit"])
        self._openings[pool] = running
        for stock in self._instance.stock_targets:
            if (stock.station, stock.type) == pool:
                opening = self._openings[pool] = builder.variable()
                builder.row([(opening, 1), (running, -1)], lower=0)
                for name, count, terms in ("opening", stock.opening, []), ("closing", stock.closing, net):
                    if count is not None:
                        row = builder.row([(opening, 1), *terms], lower=count, upper=count)
                        self.rules[row] = f"the {name} stock of {count} {pool[1]} at {pool[0]}"

    def _storage(self) -> None:
        """Free room is a stock too: couplings add to it, and uncouplings draw on it."""
        network, history, types = self._network, self._network.history, self._instance.type_by_name
        limited = [station for station in self._instance.stations if station.storage_carriages is not None]
        carriages, rows = network.catalogue.carriages, self._no_rows()
        events = self._events(carriages) if limited else {}
        for station in limited:
            opening = history.plan.opening_stock.items() if history else ()
            stored = sum(
                count * types[name].carriages for (code, name), count in opening if code == station.code
            )
            own = [(time, not couples, stage) for time, couples, stage in events.get(station.code, [])]
            # A withdrawal of nothing before the day holds the opening stock to the limit as well.
            first, last = self._ledger(
                [(-1, True, len(self._moves)), *own], rows, (station.storage_carriages or 0) - stored, 0
            )
            self._builder.add(last, self._builder.variable(), -1)
            if history:
                self._builder.add(first, self._builder.variable(cost=self._weights["overflow_carriage"]), 1)
            self.homes[station.code] = first
            self.rules[first] = (
                f"the storage limit of {station.storage_carriages} carriages at {station.code}"
            )
            for (code, name), variable in self._openings.items():
                if code == station.code:
                    self._builder.add(first, variable, -types[name].carriages)
        self._book(rows, carriages[network.coupled], carriages[network.uncoupled])

    def _links(self) -> None:
        network = self._network
        arcs = np.flatnonzero(network.link >= 0)
        links, where = np.unique(network.link[arcs], return_inverse=True)
        rows = np.array([self._builder.row(lower=0, upper=0) for _ in links], dtype=np.int64)
        self._entries.append(
            (rows[where], arcs, np.where(network.is_rear_stage[network.stage[arcs]], -1.0, 1.0))
        )

    def _fleet(self) -> None:
        for unit_type in self._instance.unit_types:
            terms = [
                (variable, 1.0) for (_, name), variable in self._openings.items() if name == unit_type.name
            ]
            spare = self._builder.variable()
            self.spares[spare] = unit_type.count
            terms.append((spare, 1.0))
            self.fleet_rows[unit_type.name] = self._builder.row(
                terms, lower=unit_type.count, upper=unit_type.count
            )

    def _upper_bounds(self) -> None:
        for setting, term in UPPER_BOUNDS.items():
            limit = getattr(self._timetable.settings.plan, setting)
            if limit is not None:
                amount = self._network.amounts[term]
                row, arcs = self._builder.row(lower=-math.inf, upper=limit), np.flatnonzero(amount)
                self._entries.append((np.full(len(arcs), row), arcs, amount[arcs]))
                self.rules[row] = f"plan.{setting} = {limit:g}"


UPPER_BOUNDS = {
    "max_carriage_km": "carriage_km",
    "max_shortage_hours": "shortage_hour",
    "max_shortage_km": "shortage_km",
    "max_shunting_moves": "shunting_move",
}

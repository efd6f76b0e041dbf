"""Ledgers: rows for a quantity, such as a stock, that flows through time and is never negative."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from ...solvers import Floats, Ints, ProgramBuilder
from .arcs import CompositionGraph
from .arrays import Entries, joined


class Booking(NamedTuple):
    """Within a second, what comes in is booked before what goes out."""

    time: int
    withdraws: bool


class Ledger(NamedTuple):
    first: int
    """The row that has the opening amount on hand."""
    last: int
    """The row that sums to what is left."""
    row_of: Mapping[Booking, int]


class RowWriter:
    """Collects rows over the graph's arcs and over variables of their own, which `side` holds."""

    def __init__(self, graph: CompositionGraph) -> None:
        self.graph, self.side = graph, ProgramBuilder()
        self._entries: list[Entries] = []

    @property
    def entries(self) -> Entries:
        """(row, arc, value)."""
        return joined(self._entries)

    def add_arcs(self, rows: Ints | int, arcs: Ints, values: Floats | Ints | float) -> None:
        self._entries.append(
            (np.broadcast_to(rows, len(arcs)), arcs, np.broadcast_to(values, len(arcs)) * 1.0)
        )

    def book(self, rows: Mapping[int, int], amounts: Floats | Ints) -> None:
        """Enter each arc's amount in the row of its action, if that has one."""
        self.add_arcs(*self._booked(rows, amounts))

    def book_together(self, bookings: Iterable[tuple[Mapping[int, int], Floats | Ints]]) -> None:
        """As `book` for each, where several may meet in one row."""
        row, arc, value = joined([self._booked(*booking) for booking in bookings])
        places, where = np.unique(row * len(self.graph.arcs.stage) + arc, return_inverse=True)
        self.add_arcs(*np.divmod(places, len(self.graph.arcs.stage)), np.bincount(where, value, len(places)))

    def _booked(self, rows: Mapping[int, int], amounts: Floats | Ints) -> Entries:
        by_action = np.full(len(self.graph.actions), -1)
        by_action[list(rows)] = list(rows.values())
        row = by_action[self.graph.arcs.action]
        arcs = np.flatnonzero((row >= 0) & (amounts != 0))
        return row[arcs], arcs, amounts[arcs] * 1.0

    def ledger(
        self,
        bookings: Iterable[Booking],
        given: Iterable[tuple[Booking, float]] = (),
        *,
        start: float = 0,
        end: float = 0,
        is_exact: bool = True,
    ) -> Ledger:
        """One row for each run of withdrawals. `given` are bookings whose amounts are known.

        An exact ledger's rows are equalities in whole numbers, and its last sums to what is left less `end`.
        """
        given = list(given)
        runs: dict[Booking, int] = {}
        run, was_withdrawal = 0, False
        for booking in sorted({*bookings, *(booking for booking, _ in given)}):
            run += was_withdrawal and not booking.withdraws
            runs[booking], was_withdrawal = run, booking.withdraws
        limits = [0.0] * (run + was_withdrawal + 1)
        limits[0] -= start
        limits[-1] += end
        for booking, amount in given:
            limits[runs[booking]] += amount if booking.withdraws else -amount
        rows: list[int] = []
        for limit in limits:
            rows.append(self.side.row(lower=limit, upper=limit if is_exact else math.inf))
            if len(rows) > 1:
                carried = self.side.variable()
                self.side.add(rows[-2], carried, -1)
                self.side.add(rows[-1], carried, 1)
        return Ledger(rows[0], rows[-1], {booking: rows[run] for booking, run in runs.items()})

    def actions_moving(self, sizes: Ints | Floats) -> list[int]:
        """Those that can couple or uncouple something of size, which is given by composition."""
        arcs = self.graph.arcs
        return np.flatnonzero(np.bincount(arcs.action[sizes[arcs.coupled + arcs.uncoupled] > 0])).tolist()

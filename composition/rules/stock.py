"""Station stock: when moves draw on it or add to it, and what a finished plan does to it."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from ...domain import Instance, Move, Plan
from ...domain.instance import reallocation_s
from ...domain.plan import Stock
from ...domain.timetable import Timetable

Pool = tuple[str, str]
"""A station and a unit type."""


def stock_time(instance: Instance, move: Move, unit_type: str) -> int:
    """When a move's units of one type leave the stock, or enter it."""
    return move.time if move.kind == "couple" else in_stock_from(instance, move.station, unit_type, move.time)


def in_stock_from(instance: Instance, station: str, unit_type: str, uncoupled_at: int) -> int:
    return uncoupled_at + reallocation_s(instance, station, unit_type)


def closing_stock(instance: Instance, plan: Plan) -> Counter[Pool]:
    """Where a plan leaves the units, failed ones included."""
    stock, trips = Counter(plan.opening_stock), instance.trip_by_id
    runs = Counter(
        (trips[trip].origin, trips[trip].destination, units) for trip, units in plan.compositions.items()
    )
    for (origin, destination, composition), count in runs.items():
        for unit_type in composition:
            stock[origin, unit_type] -= count
            stock[destination, unit_type] += count
    return stock


def _running_totals(events: Iterable[tuple[int, int]]) -> list[tuple[int, int]]:
    """The total after each second that has events, starting from nothing."""
    totals = [(0, 0)]
    for time, changes in groupby(sorted(events), key=lambda event: event[0]):
        totals.append((time, totals[-1][1] + sum(change for _, change in changes)))
    return totals


class StockFlow:
    """The running change in each stock, and in each station's stored carriages, under a plan's moves."""

    def __init__(self, timetable: Timetable, moves: Sequence[Move]) -> None:
        instance = self._instance = timetable.instance
        units: dict[Pool, list[tuple[int, int]]] = {}
        carriages: dict[str, list[tuple[int, int]]] = {}
        for move in moves:
            for name in move.units:
                time, sign = stock_time(instance, move, name), -1 if move.kind == "couple" else 1
                units.setdefault((move.station, name), []).append((time, sign))
                carriages.setdefault(move.station, []).append(
                    (time, sign * instance.type_by_name[name].carriages)
                )
        for gone in timetable.withdrawals:  # A failed unit is of no use, but still takes up room.
            units.setdefault((gone.station, gone.type), []).append((gone.time, -1))
        self.totals: Mapping[Pool, list[tuple[int, int]]] = {
            p: _running_totals(e) for p, e in sorted(units.items())
        }
        self._peak = {
            s: max(total for _, total in _running_totals(events)) for s, events in carriages.items()
        }
        self.needed = {pool: -min(total for _, total in totals) for pool, totals in self.totals.items()}
        """The least opening stock that keeps each stock from going negative."""
        self.net = {pool: totals[-1][1] for pool, totals in self.totals.items()}

    def closing(self, opening: Stock) -> dict[Pool, int]:
        return {pool: opening.get(pool, 0) + self.net.get(pool, 0) for pool in sorted({*opening, *self.net})}

    def room(self, opening: Stock) -> dict[str, int]:
        """By station with a storage limit, its free carriages at the fullest moment; negative if over."""
        room = {
            station.code: station.storage_carriages - self._peak.get(station.code, 0)
            for station in self._instance.stations
            if station.storage_carriages is not None
        }
        for (station, name), count in opening.items():
            if station in room:
                room[station] -= count * self._instance.type_by_name[name].carriages
        return room

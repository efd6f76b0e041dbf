"""The rows that tie chains together: stock, storage, the fleet, hand-overs and totals."""

import math
from collections.abc import Mapping

import numpy as np
from attrs import Factory, frozen

from ...solvers import Program
from ..rules.stock import Pool, stock_time
from .arcs import CompositionGraph
from .area_rows import AreaVariables, write_area_rows
from .arrays import Entries
from .ledgers import Booking, RowWriter

UPPER_BOUNDS = {
    "max_carriage_km": "carriage_km",
    "max_shortage_hours": "shortage_hour",
    "max_shortage_km": "shortage_km",
    "max_shunting_moves": "shunting_move",
}


@frozen
class RowIndex:
    """What some of the rows and variables stand for."""

    homes: dict[Pool | str, int] = Factory(dict)
    """The first row of each stock, and of each station's storage."""
    spans: dict[Pool | str, range] = Factory(dict)
    """All the rows of each, in the order of time."""
    hand_overs: list[int] = Factory(list)
    openings: dict[Pool, int] = Factory(dict)
    """The variable for each opening stock of a day plan."""
    fleet_rows: dict[str, int] = Factory(dict)
    spares: dict[int, int] = Factory(dict)
    """The variable for each type's units that are not needed, with the size of its fleet."""
    rules: dict[int, str] = Factory(dict)
    """For rows that a planner can loosen, the rule that each stands for."""


@frozen(eq=False)
class LinkingRows:
    side: Program
    """The rows, and their own variables."""
    entries: Entries
    """The arcs in those rows: (row, arc, value)."""
    index: RowIndex
    areas: Mapping[str, AreaVariables]


def linking_rows(graph: CompositionGraph) -> LinkingRows:
    rows, index = RowWriter(graph), RowIndex()
    if not graph.keeps_a_plan:
        for name in graph.catalogue.type_names:
            _stock_is_never_negative(rows, index, name)
        _storage_is_limited(rows, index)
        _chains_agree_on_what_they_hand_over(rows, index)
    if graph.is_day_plan:
        _fleet_is_limited(rows, index)
        _totals_are_bounded(rows, index)
    areas = {station: write_area_rows(rows, station) for station in sorted(graph.by_area)}
    return LinkingRows(rows.side.build(), rows.entries, index, areas)


def _bookings(rows: RowWriter, name: str) -> dict[str, dict[int, Booking]]:
    """By station and action, when its move draws on the stock of a type or adds to it."""
    graph, found = rows.graph, {}
    for at in rows.actions_moving(graph.catalogue.counts_of(name)):
        if move := graph.actions[at].move:
            time = stock_time(graph.timetable.instance, move, name)
            found.setdefault(move.station, {})[at] = Booking(time, move.kind == "couple")
    return found


def _stock_is_never_negative(rows: RowWriter, index: RowIndex, name: str) -> None:
    graph, timetable = rows.graph, rows.graph.timetable
    counts, at_station = graph.catalogue.counts_of(name), _bookings(rows, name)
    failures = [gone for gone in timetable.withdrawals if gone.type == name]
    if graph.is_day_plan:
        opening, closing = {}, {}
        pools = [(stock.station, stock.type) for stock in timetable.instance.stock_targets]
    else:
        opening, closing = graph.history.plan.opening_stock, graph.history.planned_closing
        pools = [*opening, *closing, *((gone.station, name) for gone in failures)]
    row_of: dict[int, int] = {}
    for station in sorted({*at_station, *(station for station, unit_type in pools if unit_type == name)}):
        pool, own = (station, name), at_station.get(station, {})
        withdrawn = [(Booking(gone.time, True), 1) for gone in failures if gone.station == station]
        ledger = rows.ledger(own.values(), withdrawn, start=opening.get(pool, 0), end=closing.get(pool, 0))
        row_of |= {action: ledger.row_of[booking] for action, booking in own.items()}
        index.homes[pool], index.spans[pool] = ledger.first, range(ledger.first, ledger.last + 1)
        if graph.is_day_plan:
            _open_and_close(rows, index, pool, ledger.first, ledger.last)
        else:
            _price_difference(rows, ledger.last, graph.weights["off_balance_unit"])
    rows.book(row_of, counts[graph.arcs.uncoupled] - counts[graph.arcs.coupled])


def _price_difference(rows: RowWriter, row: int, weight: float) -> list[tuple[int, float]]:
    """Take up what a row sums to, at a price either way. Returns that sum as terms."""
    terms = [(rows.side.variable(cost=weight), sign) for sign in (1.0, -1.0)]
    for variable, sign in terms:
        rows.side.add(row, variable, -sign)
    return terms


def _open_and_close(rows: RowWriter, index: RowIndex, pool: Pool, first: int, last: int) -> None:
    side, timetable, weights = rows.side, rows.graph.timetable, rows.graph.weights
    cost = weights["unit_cost"] * timetable.instance.type_by_name[pool[1]].cost
    # It comes out whole anyway, but where units have a price it is the best thing to branch on.
    running = side.variable(cost=cost, integer=cost > 0)
    side.add(first, running, 1)
    side.add(last, running, -1)
    net: list[tuple[int, float]] = []
    if timetable.settings.plan.cyclic:
        index.rules[last] = f"plan.cyclic for {pool[1]} at {pool[0]}"
    else:
        net = _price_difference(rows, last, weights["imbalance_unit"])
    index.openings[pool] = running
    for stock in timetable.instance.stock_targets:
        if (stock.station, stock.type) == pool:
            opening = index.openings[pool] = side.variable()
            side.row([(opening, 1), (running, -1)], lower=0)
            for name, count, terms in ("opening", stock.opening, []), ("closing", stock.closing, net):
                if count is not None:
                    row = side.row([(opening, 1), *terms], lower=count, upper=count)
                    index.rules[row] = f"the {name} stock of {count} {pool[1]} at {pool[0]}"
            if stock.most_opening is not None:
                over = [(side.variable(cost=weights["extra_unit"]), -1)] if "extra_unit" in weights else []
                terms = [(opening, 1), (side.variable(), 1), *over]
                row = side.row(terms, lower=stock.most_opening, upper=stock.most_opening)
                index.rules[row] = f"the opening stock of at most {stock.most_opening} {pool[1]} at {pool[0]}"


def _storage_is_limited(rows: RowWriter, index: RowIndex) -> None:
    """Free room is a stock too: couplings add to it, and uncouplings draw on it."""
    graph, side, instance = rows.graph, rows.side, rows.graph.timetable.instance
    limits = {s.code: s.storage_carriages for s in instance.stations if s.storage_carriages is not None}
    if not limits:
        return
    types = instance.type_by_name
    bookings, row_of = {name: _bookings(rows, name) for name in types}, {name: {} for name in types}
    opening = {} if graph.is_day_plan else graph.history.plan.opening_stock
    for station, limit in limits.items():
        stored = sum(
            count * types[name].carriages for (code, name), count in opening.items() if code == station
        )
        own = {
            (name, at): Booking(time, not couples)
            for name in types
            for at, (time, couples) in bookings[name].get(station, {}).items()
        }
        # A withdrawal of nothing before the day holds the opening stock to the limit as well.
        ledger = rows.ledger([Booking(-1, True), *own.values()], start=limit - stored)
        for (name, action), booking in own.items():
            row_of[name][action] = ledger.row_of[booking]
        side.add(ledger.last, side.variable(), -1)
        if not graph.is_day_plan:
            side.add(ledger.first, side.variable(cost=graph.weights["overflow_carriage"]), 1)
        index.homes[station], index.spans[station] = ledger.first, range(ledger.first, ledger.last + 1)
        index.rules[ledger.first] = f"the storage limit of {limit} carriages at {station}"
        for (code, name), variable in index.openings.items():
            if code == station:
                side.add(ledger.first, variable, -types[name].carriages)
    sizes = {name: graph.catalogue.counts_of(name) * unit.carriages for name, unit in types.items()}
    rows.book_together(
        (row_of[name], size[graph.arcs.coupled] - size[graph.arcs.uncoupled]) for name, size in sizes.items()
    )


def _chains_agree_on_what_they_hand_over(rows: RowWriter, index: RowIndex) -> None:
    graph = rows.graph
    arcs = np.flatnonzero(graph.arcs.link >= 0)
    links, where = np.unique(graph.arcs.link[arcs], return_inverse=True)
    numbers = np.array([rows.side.row(lower=0, upper=0) for _ in links], dtype=np.int64)
    index.hand_overs.extend(numbers.tolist())
    rows.add_arcs(numbers[where], arcs, np.where(graph.hands_over[arcs], -1.0, 1.0))


def _fleet_is_limited(rows: RowWriter, index: RowIndex) -> None:
    for unit in rows.graph.timetable.instance.unit_types:
        spare = rows.side.variable()
        index.spares[spare] = unit.count
        variables = [
            *(variable for (_, name), variable in index.openings.items() if name == unit.name),
            spare,
        ]
        index.fleet_rows[unit.name] = rows.side.row(
            [(v, 1) for v in variables], lower=unit.count, upper=unit.count
        )


def _totals_are_bounded(rows: RowWriter, index: RowIndex) -> None:
    for setting, term in UPPER_BOUNDS.items():
        limit = getattr(rows.graph.timetable.settings.plan, setting)
        if limit is not None:
            amount = rows.graph.amounts[term]
            row, arcs = rows.side.row(lower=-math.inf, upper=limit), np.flatnonzero(amount)
            rows.add_arcs(row, arcs, amount[arcs])
            index.rules[row] = f"plan.{setting} = {limit:g}"

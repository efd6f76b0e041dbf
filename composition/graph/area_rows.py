"""The rows that keep a station's stock by yard area, and within each area's length."""

from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

import numpy as np
from attrs import Factory, evolve, frozen

from ...domain import Move, Transfer
from ...domain.moves import MoveKey
from ...solvers import Floats
from ..rules import yards
from ..rules.stock import stock_time
from .arcs import CompositionGraph
from .area_graphs import CHANGE_PENALTY
from .ledgers import Booking, RowWriter


@frozen
class AreaVariables:
    """One station's side variables."""

    opening: dict[tuple[str, str], int] = Factory(dict)
    """By area and type."""
    transfers: dict[Transfer, int] = Factory(dict)
    """How many units go, by a transfer of one."""
    failed: dict[tuple[str, str], int] = Factory(dict)
    """By failed unit and area: whether it stands there."""
    shares: dict[tuple[str, str, Booking], int] = Factory(dict)
    """By area, type and time: how many units it gives to, or takes from, the moves that have no area."""


def read_yard_stock(
    graph: CompositionGraph, variables: Mapping[str, AreaVariables], values: Floats
) -> yards.YardStock:
    counts, opening, failed_in = np.round(values).astype(int).tolist(), {}, {}
    transfers = list(graph.timetable.past_transfers)
    for station, own in variables.items():
        opening |= {(station, *pool): counts[at] for pool, at in own.opening.items() if counts[at]}
        transfers += [
            evolve(transfer, units=counts[at]) for transfer, at in own.transfers.items() if counts[at]
        ]
        failed_in |= {unit: area for (unit, area), at in own.failed.items() if counts[at]}
    return yards.YardStock(opening, tuple(sorted(transfers, key=lambda transfer: transfer.start)), failed_in)


def write_area_rows(rows: RowWriter, station: str) -> AreaVariables:
    graph, variables = rows.graph, AreaVariables()
    moves = {
        at: action.move
        for at, action in enumerate(graph.actions)
        if action.move and action.move.station == station
    }
    couplings = {
        move.key: move for move in moves.values() if move.kind == "couple" and station in graph.by_length
    }
    stays = list(yards.named_stays(graph.timetable, graph.history, couplings.values()))
    for name in graph.catalogue.type_names:
        own = {at: moves[at] for at in rows.actions_moving(graph.catalogue.counts_of(name)) if at in moves}
        if own or (station, name) in graph.history.plan.opening_stock:
            _units_open_in_some_area(rows, variables, station, name, moves, stays)
            _add_transfers(rows, variables, station, name, own.values(), moves.values())
            _stock_is_never_negative(rows, variables, station, name, own)
    _named_units_stay_in_their_area(rows, station, moves, stays)
    if station in graph.by_length:
        _areas_hold_their_length(rows, variables, station, moves)
    return variables


def _count(rows: RowWriter, *, upper: int, cost: float = 0) -> int:
    """Where no length is limited, units flow through a network and come out whole by themselves."""
    return rows.side.variable(cost=cost, upper=upper, integer=bool(rows.graph.by_length))


def _add_move(
    rows: RowWriter, row: int, moves: Mapping[int, Move], key: MoveKey, area: str, value: float
) -> None:
    for at, move in moves.items():
        if move.area == area and move.trip == key[1] and move.kind == key[0]:
            rows.add_arcs(row, rows.graph.arcs_of(at), value)


def _units_open_in_some_area(
    rows: RowWriter,
    variables: AreaVariables,
    station: str,
    name: str,
    moves: Mapping[int, Move],
    stays: Collection[yards.NamedStay],
) -> None:
    plan, side = rows.graph.history.plan, rows.side
    total = plan.opening_stock.get((station, name), 0)
    reported = yards.reported_areas(rows.graph.timetable)
    placed = Counter(area for unit, area in reported.items() if plan.unit_homes[unit] == (station, name))
    taken = Counter(
        stay.coupling
        for stay in stays
        if stay.uncoupling is None and stay.type == name and stay.unit not in reported
    )
    every_unit = side.row(lower=total, upper=total)
    for area in rows.graph.timetable.areas[station]:
        opening = variables.opening[area, name] = _count(rows, upper=total)
        side.add(every_unit, opening, 1)
        if given := plan.area_stock.get((station, area, name)):
            side.row([(opening, 1)], lower=given)
        if taken or placed[area]:
            row = side.row([(opening, 1)], lower=placed[area])
            for key, count in taken.items():
                _add_move(rows, row, moves, key, area, -count)


def _add_transfers(
    rows: RowWriter,
    variables: AreaVariables,
    station: str,
    name: str,
    own: Collection[Move],
    moves: Collection[Move],
) -> None:
    scope = rows.graph.fewer_transfers.get(station)
    couplings = [move for move in own if move.kind == "couple" and move.area and scope != "none"]
    makes_room = scope is None and station in rows.graph.by_length
    needing_room = moves if makes_room else ()
    fleet = sum(n for (_, kind), n in rows.graph.history.plan.opening_stock.items() if kind == name)
    in_force = {evolve(each, units=1, unit_names=()) for each in rows.graph.history.plan.transfers}
    for source, to, start in yards.transfer_starts(rows.graph.timetable, station, couplings, needing_room):
        transfer = Transfer(station=station, from_area=source, to_area=to, type=name, units=1, start=start)
        is_change = rows.graph.keeps_a_plan and in_force and transfer not in in_force
        cost = rows.graph.weights["transferred_unit"] + (CHANGE_PENALTY if is_change else 0)
        variables.transfers[transfer] = _count(rows, upper=fleet, cost=cost)


def _stock_is_never_negative(
    rows: RowWriter, variables: AreaVariables, station: str, name: str, moves: Mapping[int, Move]
) -> None:
    graph, side, timetable = rows.graph, rows.side, rows.graph.timetable
    given: dict[str, list[tuple[Booking, float]]] = defaultdict(list)
    chosen: dict[str, list[tuple[Booking, int]]] = defaultdict(list)
    for transfer in timetable.past_transfers:
        if (transfer.station, transfer.type) == (station, name):
            given[transfer.from_area].append((Booking(transfer.start, True), transfer.units))
            given[transfer.to_area].append(
                (Booking(yards.transferred_by(timetable, transfer.start), False), transfer.units)
            )
    for transfer, variable in variables.transfers.items():
        if transfer.type == name:
            chosen[transfer.from_area].append((Booking(transfer.start, True), variable))
            chosen[transfer.to_area].append(
                (Booking(yards.transferred_by(timetable, transfer.start), False), variable)
            )
    for gone in timetable.withdrawals:
        if (gone.station, gone.type) == (station, name):
            known_area, time = yards.last_seen(timetable, gone) or (None, gone.time)
            somewhere = side.row(lower=1, upper=1)
            for area in timetable.areas[station] if known_area is None else [known_area]:
                is_there = variables.failed[gone.unit, area] = side.variable(integer=True)
                side.add(somewhere, is_there, 1)
                chosen[area].append((Booking(time, True), is_there))
                if known_area is None and gone.trip and station in graph.by_length:
                    row = side.row([(is_there, -1)], lower=0, upper=0)
                    _add_move(rows, row, moves, ("uncouple", gone.trip), area, 1)

    booked = {
        at: Booking(stock_time(timetable.instance, move, name), move.kind == "couple")
        for at, move in moves.items()
    }
    unplaced = sorted({booked[at] for at, move in moves.items() if not move.area})
    shared_out = {booking: side.row(lower=0, upper=0) for booking in unplaced}
    row_of = {at: shared_out[booked[at]] for at, move in moves.items() if not move.area}
    for area in timetable.areas[station]:
        for booking, row in shared_out.items():
            share = variables.shares[area, name, booking] = side.variable()
            chosen[area].append((booking, share))
            side.add(row, share, 1 if booking.withdraws else -1)
        own = {at: booking for at, booking in booked.items() if moves[at].area == area}
        ledger = rows.ledger([*own.values(), *(booking for booking, _ in chosen[area])], given[area])
        row_of |= {at: ledger.row_of[booking] for at, booking in own.items()}
        side.add(ledger.first, variables.opening[area, name], 1)
        side.add(ledger.last, side.variable(), -1)
        for booking, variable in chosen[area]:
            side.add(ledger.row_of[booking], variable, -1 if booking.withdraws else 1)
    counts = graph.catalogue.counts_of(name)
    rows.book(row_of, counts[graph.arcs.uncoupled] - counts[graph.arcs.coupled])


def _named_units_stay_in_their_area(
    rows: RowWriter, station: str, moves: Mapping[int, Move], stays: Collection[yards.NamedStay]
) -> None:
    for uncoupling, coupling in sorted(
        {(stay.uncoupling, stay.coupling) for stay in stays if stay.uncoupling}
    ):
        for area in rows.graph.timetable.areas[station]:
            row = rows.side.row(lower=0, upper=0)
            _add_move(rows, row, moves, uncoupling, area, 1)
            _add_move(rows, row, moves, coupling, area, -1)
    for key, reported in yards.reported_moves(rows.graph.timetable, rows.graph.history, stays).items():
        row = rows.side.row(lower=0, upper=0)
        for area in rows.graph.timetable.areas[station].keys() - {reported}:
            _add_move(rows, row, moves, key, area, 1)


def _areas_hold_their_length(
    rows: RowWriter, variables: AreaVariables, station: str, moves: Mapping[int, Move]
) -> None:
    """Free room is a stock too, which is bought at the price of overflow."""
    graph, side, timetable = rows.graph, rows.side, rows.graph.timetable
    length_m = {unit.name: unit.length_m or 0 for unit in timetable.instance.unit_types}
    past = [transfer for transfer in timetable.past_transfers if transfer.station == station]
    row_of: dict[int, int] = {}
    for area in timetable.areas[station].values():
        if area.length_m is None:
            continue

        def bookings(
            transfers: Collection[Transfer], name: str = area.name
        ) -> list[tuple[Booking, Transfer]]:
            return [
                (Booking(t.start, t.to_area == name), t)
                for t in transfers
                if name in (t.from_area, t.to_area)
            ]

        own = {
            at: Booking(yards.room_time(timetable, move), move.kind == "uncouple")
            for at, move in moves.items()
            if move.area == area.name
        }
        chosen = bookings(variables.transfers)
        leaving = [
            (Booking(booking.time, False), length_m[unit_type], share)
            for (name, unit_type, booking), share in variables.shares.items()
            if name == area.name
        ]
        ledger = rows.ledger(
            [Booking(-1, True), *own.values(), *(booking for booking, *_ in (*chosen, *leaving))],
            [(booking, t.units * length_m[t.type]) for booking, t in bookings(past)],
            start=area.length_m,
            is_exact=False,
        )
        row_of |= {at: ledger.row_of[booking] for at, booking in own.items()}
        side.add(
            ledger.first, side.variable(cost=graph.weights["overflow_carriage"] / yards.CARRIAGE_LENGTH_M), 1
        )
        for (name, unit_type), opening in variables.opening.items():
            if name == area.name:
                side.add(ledger.first, opening, -length_m[unit_type])
        for booking, size, share in leaving:
            side.add(ledger.row_of[booking], share, size)
        for booking, transfer in chosen:
            size = length_m[transfer.type]
            side.add(
                ledger.row_of[booking], variables.transfers[transfer], -size if booking.withdraws else size
            )
    rows.book(
        row_of, graph.catalogue.length_m[graph.arcs.coupled] - graph.catalogue.length_m[graph.arcs.uncoupled]
    )

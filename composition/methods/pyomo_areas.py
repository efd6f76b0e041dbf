"""The direct model's own statement of the yard areas at one station."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ...domain import Move
from ...domain.moves import MoveKey
from ..graph.arcs import CompositionGraph
from ..rules import yards
from ..rules.stock import stock_time

_Changes = dict[int, list[Any]]
"""By time, the terms by which something grows."""


def state_yard_areas(
    graph: CompositionGraph,
    model: Any,
    takes: Mapping[int, Any],
    require: Callable[[Any], None],
    station: str,
    type_names: Sequence[str],
) -> list[Any]:
    """Add the rules for these unit types to a model whose `takes` are its arcs. Returns the costs."""
    areas = _Areas(graph, model, takes, require, station)
    for name in type_names:
        areas.units_open_in_some_area(name)
        areas.moves_use_their_area(name)
        areas.transfers_link_areas(name)
        areas.failed_units_leave_the_stock(name)
    areas.named_units_stay_in_their_area(type_names)
    areas.stock_is_never_negative()
    areas.length_is_limited()
    return areas.costs


class _Areas:
    def __init__(
        self,
        graph: CompositionGraph,
        model: Any,
        takes: Mapping[int, Any],
        require: Callable[[Any], None],
        station: str,
    ) -> None:
        self._graph, self._model, self._require, self._station = graph, model, require, station
        self._timetable, self._areas = graph.timetable, graph.timetable.areas[station]
        self._moves: list[tuple[Move, tuple[str, ...], Any]] = []
        self._made: dict[tuple[MoveKey, str], list[Any]] = defaultdict(list)
        for arc, taken in takes.items():
            move = graph.actions[graph.arcs.action[arc]].move
            if move and move.station == station and move.area:
                units = graph.catalogue.compositions[graph.arcs.coupled[arc] + graph.arcs.uncoupled[arc]]
                self._moves.append((move, units, taken))
                self._made[move.key, move.area].append(taken)
        couplings = {move.key: move for move, _, _ in self._moves if move.kind == "couple"}
        self._stays = list(yards.named_stays(graph.timetable, graph.history, couplings.values()))
        self._stock: dict[tuple[str, str], _Changes] = defaultdict(lambda: defaultdict(list))
        self._metres: dict[str, _Changes] = defaultdict(lambda: defaultdict(list))
        self.costs: list[Any] = []

    def _add(self, area: str, name: str, units: Any, *, in_stock: int, takes_room: int) -> None:
        self._stock[area, name][in_stock].append(units)
        self._metres[area][takes_room].append(
            (self._timetable.instance.type_by_name[name].length_m or 0) * units
        )

    def units_open_in_some_area(self, name: str) -> None:
        plan = self._graph.history.plan
        opening = {area: self._model.counts.add() for area in self._areas}
        self._require(sum(opening.values()) == plan.opening_stock.get((self._station, name), 0))
        reported = yards.reported_areas(self._timetable)
        placed = [area for unit, area in reported.items() if plan.unit_homes[unit] == (self._station, name)]
        first_used = [
            stay.coupling
            for stay in self._stays
            if stay.uncoupling is None and stay.type == name and stay.unit not in reported
        ]
        for area, units in opening.items():
            self._require(units >= plan.area_stock.get((self._station, area, name), 0))
            self._require(units >= placed.count(area) + sum(sum(self._made[key, area]) for key in first_used))
            self._add(area, name, units, in_stock=-1, takes_room=-1)

    def moves_use_their_area(self, name: str) -> None:
        for move, units, taken in self._moves:
            if count := units.count(name) * (-1 if move.kind == "couple" else 1):
                in_stock, takes_room = (
                    stock_time(self._timetable.instance, move, name),
                    yards.room_time(self._timetable, move),
                )
                self._add(move.area, name, count * taken, in_stock=in_stock, takes_room=takes_room)

    def transfers_link_areas(self, name: str) -> None:
        couplings = [move for move, units, _ in self._moves if move.kind == "couple" and name in units]
        needing_room = [move for move, _, _ in self._moves]
        chosen = {
            way: self._model.counts.add()
            for way in yards.transfer_starts(self._timetable, self._station, couplings, needing_room)
        }
        self.costs += [self._graph.weights["transferred_unit"] * units for units in chosen.values()]
        past = [
            ((t.from_area, t.to_area, t.start), t.units)
            for t in self._timetable.past_transfers
            if (t.station, t.type) == (self._station, name)
        ]
        for (source, to, start), units in (*past, *chosen.items()):
            self._add(source, name, -units, in_stock=start, takes_room=start)
            self._add(
                to, name, units, in_stock=yards.transferred_by(self._timetable, start), takes_room=start
            )

    def failed_units_leave_the_stock(self, name: str) -> None:
        for gone in self._timetable.withdrawals:
            if (gone.station, gone.type) != (self._station, name):
                continue
            if known := yards.last_seen(self._timetable, gone):
                self._stock[known[0], name][known[1]].append(-1)
                continue
            is_there = {
                area: sum(self._made[("uncouple", gone.trip), area])
                if gone.trip
                else self._model.chosen.add()
                for area in self._areas
            }
            self._require(sum(is_there.values()) == 1)
            for area, taken in is_there.items():
                self._stock[area, name][gone.time].append(-taken)

    def named_units_stay_in_their_area(self, type_names: Sequence[str]) -> None:
        for stay in self._stays:
            for area in self._areas if stay.uncoupling and stay.type in type_names else ():
                self._require(
                    sum(self._made[stay.uncoupling or stay.coupling, area])
                    == sum(self._made[stay.coupling, area])
                )
        for key, reported in yards.reported_moves(self._timetable, self._graph.history, self._stays).items():
            for area in self._areas.keys() - {reported}:
                self._require(sum(self._made[key, area]) == 0)

    def _levels(self, changes: _Changes) -> list[Any]:
        """After each moment, and never negative."""
        levels: list[Any] = [0]
        for time in sorted(changes):
            levels.append(self._model.amounts.add())
            self._require(levels[-1] == levels[-2] + sum(changes[time]))
        return levels[1:]

    def stock_is_never_negative(self) -> None:
        for changes in self._stock.values():
            self._levels(changes)

    def length_is_limited(self) -> None:
        for name, changes in self._metres.items():
            if (length_m := self._areas[name].length_m) is not None:
                overflow_m = self._model.amounts.add()
                self.costs.append(
                    self._graph.weights["overflow_carriage"] / yards.CARRIAGE_LENGTH_M * overflow_m
                )
                for level in self._levels(changes):
                    self._require(level <= length_m + overflow_m)

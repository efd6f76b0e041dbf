"""Finds each move of a walk room at its station, and a yard area that has its units."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from ...domain import Move, Transfer
from ...domain.moves import MoveKey
from ...domain.timetable import TripPair, trips_of
from ..graph.arcs import CompositionGraph
from ..rules.stock import Pool, stock_time
from ..rules.yards import reported_areas, transferred_by, transfers_between

Fits = Callable[[Move, Sequence[Move]], bool]
"""Whether a station has room for a move beside these others."""

_RECENT = 16
"""How many of a station's latest moves a new one is fitted beside."""


class _Unit(NamedTuple):
    since: float
    area: str
    """Empty if it may have been left in any."""


def _opening_units(graph: CompositionGraph) -> dict[Pool, list[_Unit]]:
    """Without those that have failed before their first trip."""
    plan, found = graph.history.plan, defaultdict[Pool, list[_Unit]](list)
    for (station, area, name), count in plan.area_stock.items():
        found[station, name] += [_Unit(-math.inf, area)] * count
    for pool, count in plan.opening_stock.items():
        found[pool] += [_Unit(-math.inf, "")] * (count - len(found[pool]))
    for gone in graph.timetable.withdrawals:
        if not gone.trip and (units := found[gone.station, gone.type]):
            area = reported_areas(graph.timetable).get(gone.unit, "")
            units.remove(min(units, key=lambda unit: (unit.area != area, unit.area)))
    return found


class Placing:
    """It is a good guess only: the whole plan must still pass the checks, and be given its transfers."""

    def __init__(self, graph: CompositionGraph, fits: Fits, wished: Mapping[MoveKey, str]) -> None:
        self._graph, self._fits, self._wished = graph, fits, wished
        timetable = graph.timetable
        self._steps = {code: transfers_between(areas) for code, areas in timetable.areas.items()}
        self._made: dict[str, dict[TripPair, Move]] = defaultdict(dict)
        """By station. A move in a new turn stands for that turn too."""
        self._units = _opening_units(graph)
        self._tried: dict[Move, Move | None] = {}
        """Since the last booking."""
        self._transfers: list[Transfer] = sorted(timetable.past_transfers, key=lambda each: -each.start)

    @property
    def areas(self) -> dict[MoveKey, str]:
        """Of the checked moves."""
        moves = (move for made in self._made.values() for move in made.values())
        return {move.key: move.area for move in moves if move.checked and move.area}

    def admits(self, arc: int, *, only_its_turn: bool) -> bool:
        moves = self._moves(arc, only_its_turn)
        return not moves or self._placed(moves[-1]) is not None

    def book(self, arc: int, *, only_its_turn: bool) -> None:
        for move in self._moves(arc, only_its_turn)[-1:]:
            move = self._placed(move) or move
            self._tried.clear()
            if not move.settled and move.status != "conflict":
                self._made[move.station][trips_of(move)] = move
            for name in self._sound_units(move) if move.station in self._steps else ():
                units = self._units[move.station, name]
                if move.kind == "uncouple":
                    units.append(_Unit(stock_time(self._graph.timetable.instance, move, name), move.area))
                elif found := self._within_reach(move, name) or units:
                    units.remove(found[0])

    def _sound_units(self, move: Move) -> Iterator[str]:
        """A failed unit that is uncoupled does not come into stock."""
        withdrawals = self._graph.timetable.withdrawals
        failed = Counter(gone.type for gone in withdrawals if ("uncouple", gone.trip) == move.key)
        return (Counter(move.units) - failed).elements()

    def _moves(self, arc: int, only_its_turn: bool) -> list[Move]:
        return [move for move in self._graph.moves_of(arc) if move.kind == "turn" or not only_its_turn]

    def _placed(self, move: Move) -> Move | None:
        if move.settled or move.status == "conflict":
            return move
        if move not in self._tried:
            self._tried[move] = self._first_that_fits(move)
        return self._tried[move]

    def _first_that_fits(self, move: Move) -> Move | None:
        made = self._made[move.station]
        others = [other for call, other in list(made.items())[-_RECENT:] if call != trips_of(move)]
        placed = next((own for own in self._in_each_area(move) if self._fits(own, others)), None)
        return placed or (move if move.compulsory and self._fits(move, others) else None)

    def _in_each_area(self, move: Move) -> Iterator[Move]:
        """Those that have its units, the likeliest first."""
        steps = self._steps.get(move.station)
        if (
            not steps
            or move.kind == "turn"
            or move.area in steps
            or (move.kind == "uncouple" and not move.checked)
        ):
            yield move
            return
        self._transfer_until(move.time)
        for area in sorted(
            steps, key=lambda area: (self._overfills(move, area), area != self._wished.get(move.key))
        ):
            own, needed = evolve(move, area=area), move.units if move.kind == "couple" else ()
            if all(len(self._within_reach(own, name)) >= needed.count(name) for name in needed):
                yield own

    def _overfills(self, move: Move, area: str) -> bool:
        types, length_m = (
            self._graph.catalogue.types,
            self._graph.timetable.areas[move.station][area].length_m,
        )
        if move.kind == "couple" or length_m is None:
            return False
        there = [name for name in types for unit in self._units[move.station, name] if unit.area == area]
        return sum(types[name].length_m or 0 for name in (*there, *move.units)) > length_m

    def _within_reach(self, move: Move, name: str) -> list[_Unit]:
        """The units that can be in a coupling's area in time, those that are least use to others first."""
        steps, each_s = self._steps[move.station].get(move.area, {}), transferred_by(self._graph.timetable, 0)

        def is_in_time(unit: _Unit) -> bool:
            if unit.area in ("", move.area):
                return unit.since <= move.time
            return (
                max(unit.since, self._graph.history.now) + steps.get(unit.area, math.inf) * each_s
                <= move.time
            )

        units = filter(is_in_time, self._units[move.station, name])
        return sorted(units, key=lambda unit: (not unit.area, unit.area != move.area, -unit.since))

    def _transfer_until(self, time: int) -> None:
        """Those that have begun."""
        failed = {gone.unit for gone in self._graph.timetable.withdrawals}
        while self._transfers and self._transfers[-1].start <= time:
            begun = self._transfers.pop()
            units = self._units[begun.station, begun.type]
            count = begun.units - len(failed.intersection(begun.unit_names))
            for unit in [unit for unit in units if unit.area == begun.from_area][:count]:
                units[units.index(unit)] = _Unit(
                    transferred_by(self._graph.timetable, begun.start), begun.to_area
                )

"""Cuts on moves that no plan has asked for yet. They save rounds, and lose no plan that fits."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import product

from attrs import evolve

from ...domain import Feedback, Move
from ...domain.timetable import MoveWay, trips_of, way_of
from ...infrastructure.station_check import StationCheck, refusal
from .station_moves import StationMoves

_LOOK_AHEAD = 40
"""How many moves a station screens in one round. Most of a day's would never be asked for."""


class LookAhead:
    """For one station. It screens each move, and each pair, once."""

    def __init__(self, station: StationCheck, moves: StationMoves) -> None:
        self._station, self._moves = station, moves
        self._has_counted_drivers = self._has_counted_platforms = False
        self._screened: dict[MoveWay, Move] = {}
        self._paired: set[tuple[MoveWay, MoveWay]] = set()
        self._tried_pairs: set[frozenset[MoveWay]] = set()
        self._in_last_plan: set[Move] = set()

    def foresee(self, moves: Sequence[Move], promising: Sequence[Move] | None) -> Iterator[Feedback]:
        """Cuts on moves that the next plan could add: alone, for want of drivers, or beside this plan's."""
        station, mine = self._station, self._moves.mine(moves)
        yield from self.screen_platforms()
        yield from self._screen(self._next_to_screen(promising))
        if not self._has_counted_drivers:
            self._has_counted_drivers = True
            yield from station.crowding_cuts(
                self._moves.kept, self._moves.hopeful if station.has_drivers else ()
            )
        planned = [
            evolve(m, area="", length_m=0)
            for move in mine
            for m in (station.turn_of(move), move)
            if m and m.checked
        ]
        others, clashing = self._looked_at(), set[tuple[MoveWay, MoveWay]]()
        for move in sorted(self._moves.optional(planned), key=lambda move: move.kind != "turn"):
            for other in () if self._moves.is_hopeless(move) else station.near(move, others):
                pair = way_of(move), way_of(other)
                if self._paired.isdisjoint((pair, pair[::-1])):
                    self._paired.add(pair)
                    if self._is_new_clash(move, other, clashing):
                        clashing.add(pair)
                        yield refusal([move, other], f"no room at {station.station}", foreseen=True)

    def screen_platforms(self) -> Iterator[Feedback]:
        """Once: the limits that the platforms set on all new calls."""
        if self._moves.new_calls and not self._has_counted_platforms:
            self._has_counted_platforms = True
            for item in self._station.platform_cuts(self._moves.new_calls):
                if len(item.moves) == 1:
                    self._moves.give_up(item.moves[0])
                yield item

    def _screen(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Rule out the moves that do not fit even alone. For speed, each meets its given neighbours only."""
        station = self._station
        for move in sorted(moves, key=lambda move: move.kind != "turn"):
            if not move.checked or way_of(move) in self._screened or self._moves.is_hopeless(move):
                continue
            self._screened[way_of(move)] = move
            if station.clash([*station.near(move, self._moves.kept), move]):
                self._moves.give_up(move)
                yield refusal([move], f"no room at {station.station}", foreseen=True)

    def _next_to_screen(self, promising: Sequence[Move] | None) -> list[Move]:
        if promising is None:
            return self._moves.optional(self._moves.possible)
        found: dict[MoveWay, Move] = {}
        for move in promising:
            if len(found) >= _LOOK_AHEAD:
                break
            if self._station.concerns(move) and move.key not in self._moves.given:
                for own in evolve(move, area=""), move:
                    if way_of(own) not in self._screened and not self._moves.is_hopeless(own):
                        found[way_of(own)] = own
        return list(found.values())

    def _looked_at(self) -> list[Move]:
        hopeful = (
            move for move in self._screened.values() if not (move.area or self._moves.is_hopeless(move))
        )
        return sorted(hopeful, key=lambda move: move.kind != "turn")

    def _is_new_clash(self, move: Move, other: Move, known: set[tuple[MoveWay, MoveWay]]) -> bool:
        """Whether two moves that one plan could make do not fit, though their bare turns do."""
        station = self._station
        if any(a and a == b for a, b in zip(trips_of(move), trips_of(other), strict=True)):
            return False
        ones, others = ([way_of(m) for m in (own, station.turn_of(own)) if m] for own in (move, other))
        if any((one, second) in known for one in ones for second in others):
            return False
        return not station.fits_track([move, other])

    def screen_areas(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Rule out the yard areas that a plan's moves cannot reach, alone or beside a neighbour."""
        station = self._station
        mine = [evolve(move, area="") for move in self._moves.mine(moves) if move.checked]
        new, self._in_last_plan = [move for move in mine if move not in self._in_last_plan], set(mine)
        yield from self._screen_each_area(new)
        for one in new:
            for other in station.near(one, mine):
                pair = frozenset((way_of(one), way_of(other)))
                if len(pair) == 2 and pair not in self._tried_pairs and station.model.may_meet(one, other):
                    self._tried_pairs.add(pair)
                    for both in product(self._in_each_area(one), self._in_each_area(other)):
                        if not station.fits_track(both):
                            yield refusal(both, f"no room at {station.station}", foreseen=True)

    def screen_every_area(self) -> Iterator[Feedback]:
        """Of the moves that have been looked at."""
        return self._screen_each_area(self._looked_at())

    def _screen_each_area(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        for move in moves:
            if move.checked and move.kind != "turn":
                yield from self._screen(self._in_each_area(move))

    def _in_each_area(self, move: Move) -> list[Move]:
        if move.kind == "turn":
            return [move]
        found = (evolve(move, area=area) for area in self._station.areas())
        return [own for own in found if not self._moves.is_hopeless(own)]

    @cached_property
    def _turns_by_trip(self) -> dict[tuple[int, str], list[Move]]:
        """By 0 and its arrival, and by 1 and its departure."""
        found: dict[tuple[int, str], list[Move]] = {}
        for turn in (move for move in self._moves.new_calls if move.kind == "turn"):
            for end in enumerate(trips_of(turn)):
                found.setdefault(end, []).append(turn)
        return found

    def with_other_turns(self, refused: Sequence[Move]) -> Iterator[Feedback]:
        """Stronger cuts: a turn stands for the others of its arrival, or departure, that fit no better."""
        for turn in (move for move in refused if move.kind == "turn" and len(refused) > 1):
            rest = [move for move in refused if move is not turn]
            if not all(move.checked for move in rest):
                continue
            taken = {end for move in rest for end in enumerate(trips_of(move))}
            for end in enumerate(trips_of(turn)):
                others = [
                    other
                    for other in self._turns_by_trip.get(end, ())
                    if way_of(other) != way_of(turn)
                    and taken.isdisjoint(enumerate(trips_of(other)))
                    and not (self._moves.is_hopeless(other) or self._station.fits_track([*rest, other]))
                ]
                if others:
                    cut = refusal([*refused, *others], f"no room at {self._station.station}", foreseen=True)
                    yield evolve(cut, limit=len(rest))

"""The moves that a station could be asked for: which are given, which optional, and which can never fit."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from ...domain import Move
from ...domain.moves import MoveKey
from ...domain.timetable import MoveWay, Timetable, trips_of, way_of
from ...infrastructure.station_check import StationCheck


def in_order(moves: Sequence[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: (move.time, move.trip, move.kind))


class StationMoves:
    """A move in a new turn stands for that turn too."""

    def __init__(self, timetable: Timetable, station: StationCheck) -> None:
        self._timetable, self._station = timetable, station
        self._hopeless: set[MoveWay] = set()

    @cached_property
    def possible(self) -> list[Move]:
        moves = self._timetable.possible_moves.values()
        return in_order([self._station.plain(move) for move in moves if self._station.concerns(move)])

    @cached_property
    def given(self) -> set[MoveKey]:
        """The compulsory moves, which are fitted first and in the order of time.

        Under the physical rules the plan chooses the conflicts on the track, since it also chooses how the
        moves are made there.
        """
        ways = Counter(move.key for move in self.possible)
        return {
            move.key
            for move in self.possible
            if move.compulsory and not (self._timetable.is_physical and (move.checked or ways[move.key] > 1))
        }

    @cached_property
    def kept(self) -> list[Move]:
        """The given moves that are not conflicts. Those that plans omit count, so cuts stay valid."""
        return self.keep([], [move for move in self.possible if move.key in self.given])

    def keep(self, kept: list[Move], candidates: Sequence[Move]) -> list[Move]:
        """Add each candidate in turn if it fits. Halving finds the few that do not in few solves."""
        if not candidates or not self._station.clash([*kept, *candidates]):
            return [*kept, *candidates]
        half = len(candidates) // 2
        return self.keep(self.keep(kept, candidates[:half]), candidates[half:]) if half else kept

    def mine(self, moves: Sequence[Move]) -> list[Move]:
        station = self._station
        mine = [station.plain(move) for move in moves if station.concerns(move) and move.status != "conflict"]
        with_move = {turn.key for move in mine if (turn := station.turn_of(move))}
        return in_order([move for move in mine if move.key not in with_move])

    def optional(self, moves: Sequence[Move]) -> list[Move]:
        return [move for move in moves if move.key not in self.given]

    @cached_property
    def new_calls(self) -> list[Move]:
        """The new turns, parkings and fetches that a plan could ask for."""
        calls = (move for move in self.optional(self.possible) if move.checked)
        bare = (move for move in calls if move.kind == "turn" or not move.other_trip)
        return [move for move in bare if trips_of(move) in self._timetable.new_calls]

    def is_hopeless(self, move: Move) -> bool:
        way, turn = way_of(move), self._station.turn_of(move)
        return not self._hopeless.isdisjoint((way, way._replace(area=""), turn and way_of(turn)))

    @property
    def hopeful(self) -> list[Move]:
        return [move for move in self.optional(self.possible) if not self.is_hopeless(move)]

    def give_up(self, move: Move) -> None:
        """It does not fit even alone."""
        self._hopeless.add(way_of(move))

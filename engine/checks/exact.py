"""The exact check of one station: which compulsory moves are conflicts, and which others to refuse."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from ...domain import Feedback, Move, Obstacle, Verdict
from ...domain.timetable import Timetable
from ...infrastructure.station_check import StationCheck, refusal
from .look_ahead import LookAhead
from .station_moves import StationMoves, in_order

_GROUP = 8


class ExactCheck:
    def __init__(self, timetable: Timetable, station: StationCheck) -> None:
        self._timetable, self._station = timetable, station
        self.station = station.station
        self._moves = StationMoves(timetable, station)
        self.look_ahead = LookAhead(station, self._moves)
        self._passed: set[Move] = set()

    @property
    def new_calls(self) -> list[Move]:
        return self._moves.new_calls

    def refusals(self, moves: Sequence[Move]) -> list[Feedback]:
        """Minimal sets of the plan's optional moves, enough of them to account for all that does not fit."""
        found, optional = self._unpaid_conflicts(moves), self._moves.optional(self._moves.mine(moves))
        is_long, known = len(optional) > 2 * _GROUP, len(found)
        # A clash among few is far quicker to pare down, and most are among neighbours in time.
        for group in self._groups(optional) if is_long else ():
            found += self._refusals_in(group, optional)
        if len(found) == known:
            found += self._refusals_in(list(optional), optional)
        self._passed = set(optional)
        return found

    def has_room_for(self, move: Move, others: Sequence[Move]) -> bool:
        """Beside the given moves, and others that fit."""
        station = self._station
        if not station.concerns(move) or move.key in self._moves.given:
            return True
        move = station.plain(move)
        if self._moves.is_hopeless(move) or station.clash(
            [*(given := station.near(move, self._moves.kept)), move]
        ):
            return False
        others = [station.plain(m) for m in self._moves.optional(others) if station.concerns(m)]
        return not station.clash([*given, *others, move])

    def _groups(self, moves: Sequence[Move]) -> list[Sequence[Move]]:
        """A few at a time, where any is new since the last plan."""
        ends = range(_GROUP, len(moves) + _GROUP // 2, _GROUP // 2)
        groups = (moves[end - _GROUP : end] for end in ends)
        return [group for group in groups if not self._passed.issuperset(group)]

    def _refusals_in(self, group: Sequence[Move], left: list[Move]) -> Iterator[Feedback]:
        """One move of each refused set is taken out of those that are `left`."""
        while group and (clash := self._station.clash([*self._moves.kept, *(m for m in group if m in left)])):
            refused = self._minimal(self._moves.optional(clash), self._moves.kept)
            easiest = self._easiest(refused, self._moves.kept)
            yield from self._refuse(easiest)
            yield from self.look_ahead.with_other_turns(easiest)
            left.remove(refused[-1])

    def _unpaid_conflicts(self, moves: Sequence[Move]) -> list[Feedback]:
        """The given moves that do not fit, where a plan must count that in its objective."""
        if not self._timetable.is_physical:
            return []
        left_out = self._moves.given - {move.key for move in self._moves.kept}
        return [
            refusal([move], *self._cause(move, self._moves.kept))
            for move in self._moves.mine(moves)
            if move.key in left_out
        ]

    def _minimal(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """Of moves that do not fit beside the given ones, as few as still do not."""
        needed = in_order(moves)
        for move in list(needed):
            if move in needed and (
                clash := self._station.clash([*given, *(m for m in needed if m is not move)])
            ):
                needed = [m for m in needed if m in clash]
        return needed

    def _easiest(self, refused: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """Strip each move of its yard area, its length or all but its turn, while the set does not fit."""
        refused = list(refused)
        for at in range(len(refused)):
            others = [*given, *refused[:at], *refused[at + 1 :]]
            while easier := next(
                (m for m in self._station.easier(refused[at]) if self._station.clash([*others, m])), None
            ):
                refused[at] = easier
        return refused

    def _in_the_way(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """As few of the given moves as leave no room for these."""
        return self._minimal(
            [move for move in self._station.clash([*given, *moves]) if move not in moves], moves
        )

    def _refuse(self, refused: Sequence[Move]) -> Iterator[Feedback]:
        if len(refused) == 1:
            self._moves.give_up(refused[0])
        others = self._in_the_way(refused, self._moves.kept)
        reason, obstacles = self._station.explain(refused[-1], [*refused[:-1], *others])
        if len(refused) > 1:
            # The next plan may give up any move of the set, so each must find the others named here.
            obstacles += self._station.as_obstacles(refused, obstacles)
        yield refusal(refused, reason, obstacles)
        if len(refused) == 1 and refused[0].side and not obstacles:
            # That this side has no route does not tell a dispatcher why the other will not do.
            other = evolve(refused[0], side="rear" if refused[0].side == "front" else "front")
            if (
                self._station.clash([*self._moves.kept, other])
                and (cause := self._cause(other, self._moves.kept))[1]
            ):
                yield refusal([other], *cause)
        # The lifted cut names moves that no plan has asked for, so the minimal set stays as the refusal.
        has_drivers = self._station.has_drivers
        cut = has_drivers and self._station.benders_cut(
            [*refused, *others], self._moves.kept, self._moves.hopeful
        )
        if cut and (len(cut.moves), cut.limit) != (len(refused), len(refused) - 1):
            yield cut

    def accept(self, moves: Sequence[Move]) -> Verdict:
        """The timing of a plan with nothing to refuse."""
        station, kept, mine = self._station, {move.key for move in self._moves.kept}, self._moves.mine(moves)
        made = [move for move in mine if move.key in kept or move.key not in self._moves.given]
        left_out = [move for move in mine if move not in made]
        if not kept <= {move.key for move in mine}:
            made = self._moves.keep(made, [move for move in left_out if not move.checked])
        verdict = station.timed(in_order(made))
        conflicts = [self._conflict(move, self._moves.kept) for move in left_out if move not in made]
        conflicts += [
            self._conflict(m, made) for m in moves if m.status == "conflict" and station.concerns(m)
        ]
        platforms = {(p.trip, p.event == "departure"): p.platform for p in verdict.placements}
        conflicts = [
            evolve(m, platform=platforms.get((m.trip, m.kind == "couple"), m.platform)) for m in conflicts
        ]
        proposed = {move.key: move for move in moves}
        return evolve(
            verdict, moves=[evolve(m, area=proposed[m.key].area) for m in (*verdict.moves, *conflicts)]
        )

    def _conflict(self, move: Move, made: Sequence[Move]) -> Move:
        reason, obstacles = self._cause(self._station.plain(evolve(move, status="assumed", area="")), made)
        return evolve(move, status="conflict", reason=reason, blocked_by=obstacles)

    def _cause(self, move: Move, made: Sequence[Move]) -> tuple[str, tuple[Obstacle, ...]]:
        if move.key in self._moves.given:
            made = [other for other in self._moves.kept if in_order([other, move])[0] is other]
        if not self._station.clash([*made, move]):
            return f"no plan was found in which it fits at {move.station}", ()
        return self._station.explain(move, self._in_the_way([move], made))

"""The exact check of one station: which compulsory moves are conflicts, and which others to refuse."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from attrs import evolve

from ...domain import Feedback, Move, Verdict
from ...domain.moves import MoveKey
from ...domain.timetable import Timetable
from .station import StationCheck


def in_order(moves: Sequence[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: (move.time, move.trip, move.kind))


class ExactCheck:
    def __init__(self, timetable: Timetable, site: StationCheck) -> None:
        self._timetable, self._site = timetable, site
        self._hopeless: set[MoveKey] = set()
        self._has_foreseen = False
        self._paired: set[MoveKey] = set()
        """The moves that have been tried with each of their neighbours."""

    @cached_property
    def _possible(self) -> list[Move]:
        return in_order(
            [move for move in self._timetable.possible_moves.values() if self._site.concerns(move)]
        )

    @cached_property
    def _kept(self) -> list[Move]:
        """The compulsory moves that are not conflicts. Those that plans omit count, so cuts stay valid."""
        return self._keep([], [move for move in self._possible if move.compulsory])

    def _keep(self, kept: list[Move], candidates: Sequence[Move]) -> list[Move]:
        """Add each candidate in turn if it fits. Halving finds the few that do not in few solves."""
        if not candidates or not self._site.clash([*kept, *candidates]):
            return [*kept, *candidates]
        half = len(candidates) // 2
        return self._keep(self._keep(kept, candidates[:half]), candidates[half:]) if half else kept

    def _optional(self, moves: Sequence[Move]) -> list[Move]:
        return in_order([move for move in moves if self._site.concerns(move) and not move.compulsory])

    def refusals(self, moves: Sequence[Move]) -> list[Feedback]:
        """Minimal sets of the plan's optional moves, enough of them to account for all that does not fit."""
        found, optional = [], self._optional(moves)
        while optional and (clash := self._site.clash([*self._kept, *optional])):
            refused = self._minimal([move for move in clash if not move.compulsory], self._kept)
            found += self._refuse(refused)
            optional.remove(refused[-1])
        return found

    def _minimal(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """Of moves that do not fit beside the given ones, as few as still do not."""
        needed = in_order(moves)
        for move in list(needed):
            if move in needed and (
                clash := self._site.clash([*given, *(m for m in needed if m is not move)])
            ):
                needed = [m for m in needed if m in clash]
        return needed

    def _in_the_way(self, moves: Sequence[Move], given: Sequence[Move]) -> list[Move]:
        """As few of the given moves as leave no room for these."""
        return self._minimal(
            [move for move in self._site.clash([*given, *moves]) if move not in moves], moves
        )

    def _refuse(self, refused: Sequence[Move]) -> Iterator[Feedback]:
        if len(refused) == 1:
            self._hopeless.add(refused[0].key)
        others = self._in_the_way(refused, self._kept)
        reason, obstacles = self._site.explain(refused[-1], [*refused[:-1], *others])
        if len(refused) > 1:
            # The next plan may give up any move of the set, so each must find the others named here.
            obstacles += self._site.as_obstacles(refused, obstacles)
        yield Feedback(moves=refused, reason=reason, blocked_by=obstacles)
        # The lifted cut names moves that no plan has asked for, so the minimal set stays as the refusal.
        cut = self._site.benders_cut([*refused, *others], self._kept, self._optional(self._possible))
        if cut and (len(cut.moves), cut.limit) != (len(refused), len(refused) - 1):
            yield cut

    def foresee(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Cuts on moves that the next plan could add. For speed, each is judged among its neighbours only."""
        site, optional = self._site, self._optional(self._possible)
        reason = f"no room at {site.station}"
        if not self._has_foreseen:
            self._has_foreseen = True
            for move in optional:
                if (
                    move.checked
                    and move.key not in self._hopeless
                    and site.clash([*site.near(move, self._kept), move])
                ):
                    self._hopeless.add(move.key)
                    yield Feedback(moves=[move], reason=reason, foreseen=True)
            yield from site.crowding_cuts(self._kept, [m for m in optional if m.key not in self._hopeless])
        planned = {move.key for move in moves}
        checked = [move for move in optional if move.checked and move.key not in self._hopeless]
        for move in checked:
            if move.key in planned and move.key not in self._paired:
                self._paired.add(move.key)
                for other in site.near(move, checked):
                    if other.key not in self._paired and not site.fits_track([move, other]):
                        yield Feedback(moves=[move, other], reason=reason, foreseen=True)

    def accept(self, moves: Sequence[Move]) -> Verdict:
        """The timing of a plan with nothing to refuse."""
        site, kept = self._site, {move.key for move in self._kept}
        mine = in_order([move for move in moves if site.concerns(move)])
        made = [move for move in mine if move.key in kept or not move.compulsory]
        left_out = [move for move in mine if move.compulsory and move.key not in kept]
        if not kept <= {move.key for move in mine}:
            made = self._keep(made, [move for move in left_out if not move.checked])
        verdict = site.timed(in_order(made))
        conflicts = []
        for move in left_out:
            if move not in made:
                earlier = [other for other in self._kept if in_order([other, move])[0] is other]
                reason, obstacles = site.explain(move, self._in_the_way([move], earlier))
                conflicts.append(evolve(move, status="conflict", reason=reason, blocked_by=obstacles))
        return evolve(verdict, moves=[*verdict.moves, *conflicts])

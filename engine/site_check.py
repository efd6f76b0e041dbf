"""The exact check of one station: which compulsory moves are conflicts, and which others to refuse."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from attrs import evolve

from ..domain import Feedback, Move, Verdict
from ..domain.moves import MoveKey
from ..domain.timetable import Timetable
from .site import Site


def in_order(moves: Sequence[Move]) -> list[Move]:
    return sorted(moves, key=lambda move: (move.time, move.trip, move.kind))


class SiteCheck:
    def __init__(self, timetable: Timetable, site: Site) -> None:
        self._timetable, self._site = timetable, site
        self._hopeless: set[MoveKey] = set()
        self._told: set[object] = set()
        """The cuts that were given, so that none is foreseen twice."""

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
            found += self._refuse(refused, self._kept)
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

    def _refuse(
        self, refused: Sequence[Move], given: Sequence[Move], *, foreseen: bool = False
    ) -> Iterator[Feedback]:
        keys = frozenset(move.key for move in refused)
        if foreseen and keys in self._told:
            return
        self._told.add(keys)
        if len(refused) == 1:
            self._hopeless |= keys
        if foreseen:
            yield Feedback(moves=refused, reason=f"no room at {self._site.station}", foreseen=True)
            if len(refused) == 1 or not self._site.has_drivers:
                return
        others = self._in_the_way(refused, given)
        if not foreseen:
            reason, obstacles = self._site.explain(refused[-1], [*refused[:-1], *others])
            yield Feedback(moves=refused, reason=reason, blocked_by=obstacles)
        cut = self._site.benders_cut([*refused, *others], self._kept, self._open_moves())
        if cut and len(cut.moves) > len(refused):
            terms = tuple(move.key for move in cut.moves), cut.weights, cut.limit
            if terms not in self._told:
                self._told.add(terms)
                yield cut

    def _open_moves(self) -> list[Move]:
        return [move for move in self._possible if not move.compulsory]

    def foresee(self, moves: Sequence[Move]) -> Iterator[Feedback]:
        """Cuts on moves that the next plan could add. For speed, each is judged among its neighbours only."""
        site, made = self._site, self._optional(moves)
        planned = {move.key for move in made}
        for move in self._open_moves():
            if move.key in planned or move.key in self._hopeless:
                continue
            given = site.near(move, self._kept)
            if site.clash([*given, move]):
                yield from self._refuse([move], given, foreseen=True)
                continue
            others = [other for other in site.near(move, made) if other.key not in self._hopeless]
            while others and (clash := site.clash([*given, *others, move])):
                refused = self._minimal([m for m in clash if not m.compulsory], given)
                yield from self._refuse(refused, given, foreseen=True)
                others.remove(next(m for m in reversed(refused) if m is not move))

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

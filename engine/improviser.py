"""What proposes plans with no proof: a draft that is repaired and improved, or a walk through the day."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice, takewhile

from ..composition import CompositionModel, Draft, Proposal, checked_walk
from ..domain import Move
from ..domain.moves import MoveKey
from ..solvers import Solver
from .checks.all_stations import BuiltInChecks
from .proposers import AreaChooser, Learner

_NEW_MOVE_PRICE = 0.02
_HIGHEST_PRICE = 2
"""Both in cancelled trips. A move that no check has seen may cost another round."""
_HURRIED_ROUNDS, _PROHIBITIVE_PRICE = 12, 200
"""After so many in a hurry, it would sooner have a conflict than another new move."""
_DEARER = 1.5
_MOST_ROUNDS = 60
_SETBACK = 1.1
"""A repair that makes the plan so much dearer is followed by a few steps to improve it."""
_TOLERANCE = 0.003
_MOST_STEPS = 24
"""After so many, what has been gained goes to the checks."""
_PIECE_SIZES = 1, 2
"""It goes on to the next when the pieces of one size gain no more."""


class Walker(Learner):
    """Asks the stations about each move as it comes to it, so its first plan mostly passes."""

    def __init__(
        self, model: CompositionModel, source: Learner, guide: Proposal | None, checks: BuiltInChecks
    ) -> None:
        """It stays close to the `guide`. With none, it makes only the changes that it must."""
        super().__init__(model, checks.solver, source.feedback)
        self.last, self._checks = guide, checks
        self.transferring = frozenset(model.timetable.areas)
        self._areas: Mapping[MoveKey, str] = {}
        self._is_last_resort = guide is None

    def propose(self) -> Proposal | None:
        self.rounds += 1
        if self.rounds > _MOST_ROUNDS and not self._is_last_resort:
            return None
        guide = None if self._is_last_resort else self.last
        walked = checked_walk(self.model, self.feedback, guide, self._checks.has_room_for)
        # A walk cannot leave out a move that every plan makes, so it would propose the same for ever.
        if not walked or (self.rounds > 1 and self.last and walked[0].is_same_as(self.last)):
            return None
        self.last, self._areas = walked
        return self.last

    def area_chooser(self, plan: Proposal, checks: BuiltInChecks) -> AreaChooser:
        return AreaChooser(self, plan, self._areas)


class Improviser(Learner):
    """Repairs its draft. New moves get dearer with each round, so that it comes to an end."""

    def __init__(
        self, draft: Draft, source: Learner, checks: BuiltInChecks, hurries: Callable[[], bool]
    ) -> None:
        """It goes on from what the `source` has learnt."""
        super().__init__(draft.without_areas, checks.solver, source.feedback)
        self._draft, self._checks, self._hurries, self.last = draft, checks, hurries, draft.proposal()
        self._cancellation = max(1, self.model.graph.weights["cancelled_trip"])
        self._hurried_rounds = 0
        self.rounds, self._price, self._sizes = 0, _NEW_MOVE_PRICE, list(_PIECE_SIZES)

    def propose(self) -> Proposal | None:
        before, self.rounds = self.last, self.rounds + 1
        if self.rounds > _MOST_ROUNDS or not before:
            return None
        if self.rounds > 1 and before.graph.by_area:
            self.forbid(self._checks.screen_areas(before.moves))
        self._price = min(_HIGHEST_PRICE, self._price * _DEARER ** (3 if self._hurries() else 1))
        self._hurried_rounds = self._hurried_rounds + 1 if self._hurries() else 0
        if self._hurried_rounds > _HURRIED_ROUNDS:
            self._price = _PROHIBITIVE_PRICE
            return self._repaired()
        proposal = self._repaired()
        if not proposal or proposal.objective <= _SETBACK * before.objective:
            return proposal
        gains = islice(self._steps(0), _MOST_STEPS // 6)
        return self._repaired() if any(gain > _TOLERANCE * before.objective for gain in gains) else proposal

    def _steps(self, tolerance: float) -> Iterator[float]:
        size = self._sizes[0] if self._sizes else 1
        return self._draft.improve(self.solver, tolerance, size, self._price * self._cancellation)

    def _repaired(self) -> Proposal | None:
        proposal = self._draft.repaired(self.feedback, self.solver, self._price * self._cancellation)
        self.last = proposal or self.last
        return proposal

    def area_chooser(self, plan: Proposal, checks: BuiltInChecks) -> AreaChooser:
        self.forbid(checks.screen_areas(plan.moves))
        return AreaChooser(self, plan, {move.key: move.area for move in plan.moves if move.checked})

    def do_without(self, moves: Sequence[Move]) -> None:
        """But first it takes in the areas of their stations."""
        known = self._draft.by_area
        super().do_without([move for move in moves if move.station in known])
        if self.last and (stations := {move.station for move in moves} - known):
            self._draft.go_to(self.last, stations)

    def improve(self, start: Proposal | None = None) -> bool:
        """Look for a cheaper plan near this one, or the last. Returns whether there is one to propose."""
        if start:
            self._draft.go_to(start)
        self.rounds, self._price = 0, _NEW_MOVE_PRICE
        if not (start := self._repaired()):
            return False
        tolerance = _TOLERANCE * start.objective
        while self._sizes and not (self.solver.deadline.passed or self._hurries()):
            gains = islice(self._steps(tolerance), _MOST_STEPS)
            if sum(takewhile(lambda _: not self._hurries(), gains)) > tolerance:
                self.last = self._draft.proposal()
                return True
            del self._sizes[0]
        return False


class AsItIs(Learner):
    """Proposes one plan, for a model that has no walk."""

    def __init__(self, model: CompositionModel, solver: Solver, source: Learner, plan: Proposal) -> None:
        super().__init__(model, solver, source.feedback)
        self.last = plan

    def propose(self) -> Proposal | None:
        plan, self.last = self.last, None
        return plan if plan and not plan.orders.cuts else None

"""What proposes plans with no proof: each is the one before, changed only where a check refused it."""

from collections.abc import Callable, Sequence

from ..composition import CompositionModel, Effort, Proposal
from ..domain import Feedback
from ..infrastructure.station_check import refusal
from ..solvers import Solver
from .proposers import Learner, Master

_MOST_REPAIRS = 30
_TRIES_WITH_EVERY_MOVE = 4


class Improviser(Learner):
    """Proposes first the guide, then plans close to it; with no guide, the plainest.

    After a few tries it makes no more new moves that a check could refuse, so that it soon comes to an end.
    """

    def __init__(
        self,
        model: CompositionModel,
        solver: Solver,
        source: Learner,
        guide: Proposal | None,
        is_worth_checking: Callable[[Proposal], bool],
        hurries: Callable[[], bool],
    ) -> None:
        """It goes on from what the `source` has learnt."""
        super().__init__(model, solver, source.feedback)
        self.last, self._is_worth_checking, self.tries = guide, is_worth_checking, 0
        self.scarce = source.scarce
        self._hurries, self._is_last_resort = hurries, guide is None

    @property
    def is_in_a_hurry(self) -> bool:
        return self._hurries()

    def propose(self) -> Proposal | None:
        self.tries += 1
        proposal = self.last
        if not proposal or self.tries > 1 or proposal.orders.cuts:
            proposal = self.model.improvise(
                self.feedback,
                guide=self.last,
                other_moves=self.tries <= _TRIES_WITH_EVERY_MOVE,
                scarce=self.scarce,
                solver=self.solver,
            )
        if not proposal and self._is_last_resort:
            proposal = self.model.improvise(self.feedback)
        # A walk cannot leave out a move that every plan makes, so it would propose the same for ever.
        if not proposal or (self.tries > 1 and self.last and proposal.is_same_as(self.last)):
            return None
        self.last = proposal
        return proposal if self._is_worth_checking(proposal) else None

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        """Moves that compete can be chosen in countless ways, so it soon gives up one of each set."""
        super().forbid(feedback)
        for item in feedback if self.tries >= _TRIES_WITH_EVERY_MOVE else ():
            if item.scopes and len(item.moves) > 1 and not (item.foreseen or any(m.area for m in item.moves)):
                spared = max(
                    item.moves,
                    key=lambda m: (not m.compulsory, bool(m.other_trip), m.kind != "uncouple", m.time),
                )
                if not spared.compulsory and (spared.other_trip or spared.kind == "couple"):
                    self.feedback.append(refusal([spared], item.reason))


class Repairer(Learner):
    """Solves the master's first model again and again, without the couplings that no yard area serves.

    It is slower than an improviser, and its plans are better. The master must have left that model.
    """

    def __init__(self, master: Master, solver: Solver, is_worth_checking: Callable[[Proposal], bool]) -> None:
        super().__init__(master.first_model.fork(master.first_model.timetable), solver, master.feedback)
        self.last, self._is_worth_checking = master.last, is_worth_checking
        self._known, self._tries = 0, 0

    def propose(self) -> Proposal | None:
        self._tries += 1
        if self._tries > _MOST_REPAIRS or not self.last:
            return None
        self.model.forbid(self.feedback[self._known :])
        self.model.take_no_more(self.last, self.scarce)
        self._known, proposal = len(self.feedback), self.model.solve(self.solver, Effort.ANY_PLAN)
        self.last = proposal or self.last
        return proposal if proposal and self._is_worth_checking(proposal) else None

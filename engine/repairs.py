"""What proposes plans with no proof: each is the one before, changed only where a check refused it."""

from collections.abc import Callable, Sequence

from ..composition import CompositionModel, Proposal
from ..composition.rules.stock import Pool
from ..domain import Feedback, Move
from ..infrastructure.station_check import refusal
from ..solvers import Solver
from .proposers import Learner, Master

_MOST_REPAIRS = 30


class Improviser(Learner):
    """Proposes first the guide, then plans close to it; with no guide, the plainest.

    After a few tries it makes no more new moves that a check could refuse, so that it soon comes to an end.
    """

    tries_with_every_move = 4

    def __init__(
        self,
        model: CompositionModel,
        solver: Solver,
        source: Learner,
        guide: Proposal | None,
        is_worth_checking: Callable[[Proposal], bool],
        hurries: Callable[[], bool] = lambda: False,
    ) -> None:
        """It goes on from what the `source` has learnt."""
        super().__init__(model, solver, source.feedback)
        self.last, self._is_worth_checking, self.tries = guide, is_worth_checking, 0
        self._scarce: frozenset[Pool] = source._scarce if isinstance(source, Improviser) else frozenset()
        self._hurries = hurries

    @property
    def is_in_a_hurry(self) -> bool:
        return self._hurries()

    def propose(self) -> Proposal | None:
        self.tries += 1
        proposal = self.last
        if not proposal or self.tries > 1 or self._scarce or proposal.orders.cuts:
            proposal = self.model.improvise(
                self.feedback,
                guide=self.last,
                other_moves=self.tries <= self.tries_with_every_move,
                scarce=self._scarce,
                solver=self.solver,
            )
        # A walk cannot leave out a move that every plan makes, so it would propose the same for ever.
        if not proposal or (self.tries > 1 and self.last and proposal.is_same_as(self.last)):
            return None
        self.last = proposal
        return proposal if self._is_worth_checking(proposal) else None

    def do_without(self, moves: Sequence[Move]) -> None:
        """The units that this frees must stay where they are, or another coupling would lack them."""
        self._scarce |= {(move.station, name) for move in moves for name in move.units}
        super().do_without(moves)

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        """Moves that compete can be chosen in countless ways, so it soon gives up one of each set."""
        super().forbid(feedback)
        for item in feedback if self.tries >= self.tries_with_every_move else ():
            if item.scopes and len(item.moves) > 1 and not (item.foreseen or any(m.area for m in item.moves)):
                spared = max(
                    item.moves,
                    key=lambda m: (not m.compulsory, bool(m.other_trip), m.kind != "uncouple", m.time),
                )
                if not spared.compulsory and (spared.other_trip or spared.kind == "couple"):
                    self.feedback.append(refusal([spared], item.reason))


class Repairer(Improviser):
    """Repairs an accepted plan of the master's, at more leisure. The master learns from its refusals too."""

    tries_with_every_move = 12

    def __init__(self, master: Master, accepted: Proposal) -> None:
        def has_patience(_: Proposal) -> bool:
            return self.tries <= _MOST_REPAIRS and not master.solver.deadline.passed

        super().__init__(master.model, master.solver, master, accepted, has_patience)
        self._master = master

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        super().forbid(feedback)
        self._master.forbid(feedback)

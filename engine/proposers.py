"""What proposes plans to the loop: the master problem, or a choice of yard areas."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Protocol

import numpy as np
from attrs import evolve

from ..composition import CompositionModel, Effort, Proposal
from ..composition.graph.arcs import TransferScope
from ..domain import Feedback, Move
from ..domain.moves import MoveKey
from ..infrastructure.station_check import scope_of
from ..solvers import Solver
from .checks.all_stations import BuiltInChecks
from .shared_rounds import SharedRounds


class Guess(Feedback):
    """Feedback that may lose the best plan, so that the master never takes it."""


def guess(moves: Sequence[Move]) -> Guess:
    """Not all of these, in whichever yard areas."""
    moves = [evolve(move, area="") for move in moves]
    return Guess(
        moves=moves, reason="they are hard to fit", foreseen=True, scopes=tuple(map(scope_of, moves))
    )


class Proposer(Protocol):
    def propose(self) -> Proposal | None:
        """A plan that keeps all the feedback so far."""

    def forbid(self, feedback: Sequence[Feedback]) -> None: ...


class Learner:
    """A model, and all the feedback that it has had."""

    last: Proposal | None = None
    rounds = 0
    """Of its search for the present plan, if it counts them."""
    transferring: frozenset[str] = frozenset()
    """The stations at which a plan has needed transfers."""

    def __init__(self, model: CompositionModel, solver: Solver, feedback: Sequence[Feedback] = ()) -> None:
        self.model, self.solver, self.feedback = model, solver, list(feedback)

    def propose(self) -> Proposal | None:
        raise NotImplementedError

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        self.feedback += feedback

    def area_chooser(self, plan: Proposal, checks: BuiltInChecks) -> "AreaChooser":
        self.forbid(checks.screen_areas(plan.moves))
        return AreaChooser(self, plan, {})

    def do_without(self, moves: Sequence[Move]) -> None:
        """Give up moves that no yard area serves in one plan, though it might in another."""
        self.feedback += [guess([move]) for move in moves]


class Master(Learner):
    """Proposes the best plan. Another thread may read its attributes meanwhile.

    Under the physical rules it leaves out two things until an accepted plan calls for them. It proves
    nothing while plans are still being refused, and it keeps a station's stock as a whole while its yard
    areas cost nothing.
    """

    def __init__(
        self,
        model: CompositionModel,
        solver: Solver,
        checks: BuiltInChecks,
        shared: SharedRounds | None = None,
    ) -> None:
        """The `checks` screen the moves that it might ask for, whenever it takes in more."""
        super().__init__(model, solver)
        self._checks = checks
        timetable, self._shared = model.timetable, shared
        self._is_exact = timetable.settings.search.strategy == "exact"
        expects_refusals = self._is_exact and timetable.is_physical and timetable.instance.layouts
        self._effort = Effort.ANY_PLAN if expects_refusals else Effort.PROOF
        self._proven = 0.0
        self._last_accepted: tuple[Proposal, Proposal | None] | None = None
        self._runnable: Proposal | None = None
        """The best plan that is known to pass every check."""
        self.improviser: Learner | None = None
        """While one works in its place."""
        self.has_improvised = self.is_crowded = False
        self.first_model = model
        """The last that has no yard areas. `last` is its latest proposal."""

    @property
    def bound(self) -> float:
        """Forbidding moves one by one can cut off the best plan, so then only the first bound is sure."""
        bound = self.model.bound
        is_sure = bound < math.inf and (self._is_exact or not self.feedback)
        return max(self._proven, bound if is_sure else 0)

    @property
    def is_infeasible(self) -> bool:
        return self.model.bound == math.inf

    def propose(self) -> Proposal | None:
        if self.solver.deadline.passed:
            return None
        is_slow = self.model.graph.by_area or self.has_improvised
        if self._shared and not is_slow:
            self.model = self._shared.solved(self.model, self.feedback, self.solver, self._effort)
        start = self.model.arcs_like(self._runnable) if self._runnable and is_slow else None
        proposal = self.model.solve(self.solver, self._effort, start)
        self._proven = self.bound
        if proposal and not self.model.graph.by_area:
            self.first_model, self.last = self.model, proposal
        if proposal and self._runnable and start is not None and np.array_equal(proposal.arcs, start):
            # With all its areas it may have better transfers than the known plan, and is then a new one.
            is_new = not proposal.lacks_areas and proposal.objective < self._runnable.objective - 1e-6
            self._last_accepted = None if is_new else (proposal, self._runnable)
        if proposal and self._last_accepted and proposal.is_same_as(self._last_accepted[0]):
            return self.propose() if self.tighten(*self._last_accepted) else None
        return proposal

    def know(self, runnable: Proposal) -> None:
        if not self._runnable or runnable.objective < self._runnable.objective:
            self._runnable = runnable

    @contextmanager
    def learning_from(self, improviser: Learner) -> Iterator[None]:
        """It finds its first bound meanwhile. Afterwards it takes over the feedback, but for the guesses."""
        known, self.improviser, self.has_improvised = len(self.feedback), improviser, True
        with ThreadPoolExecutor(1) as pool:
            bounding = pool.submit(self.model.relax, self.solver)
            yield
            self.improviser = None
            bounding.result()
        self.forbid([item for item in improviser.feedback[known:] if not isinstance(item, Guess)])

    @property
    def may_be_hard(self) -> bool:
        """It expects refusals, and its method has a relaxation for an improviser to start from."""
        return self._effort is Effort.ANY_PLAN and self.model.method == "priced" and self.model.can_walk

    def hard_proposal(self) -> Proposal | None:
        """The first one, if the checks will refuse many like it, and each is slow to come."""
        proposal = self.propose()
        return proposal if self.model.is_hard else None

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        super().forbid(feedback)
        self.model.forbid(feedback)

    def tighten(self, accepted: Proposal, placed: Proposal | None) -> bool:
        """Take in what was left out, unless it cannot matter. `placed` is the plan with its yard areas."""
        self._last_accepted = accepted, placed
        cost = placed.objective if placed and not placed.unserved else math.inf
        if cost - self.bound <= max(self.model.gap * self.bound, 1e-5):
            return False
        graph = self.model.graph
        stations = (
            placed.stations_where_areas_cost if placed else set(graph.timetable.areas)
        ) - graph.by_length
        if stations and cost - accepted.objective > max(self.model.gap * self.bound, 1e-5) / 2:
            # Lengths tie the families together, so they come last.
            stations = stations - graph.by_area or stations
            self.feedback += self._checks.screen_every_area(stations)
            self.model = self.model.refined(stations, self.feedback)
            self._effort = min(self._effort, Effort.GOOD_PLAN) if self._is_exact else self._effort
            return True
        if self._effort is Effort.PROOF:
            return False
        self._effort = Effort(self._effort + 1)
        return True


class AreaChooser:
    """Proposes yard areas and transfers for a plan. What it learns goes to the plan's own proposer too.

    Transfers slow the solver down, so a station is offered them only once it is seen to need them.
    """

    def __init__(self, proposer: Learner, plan: Proposal, held: Mapping[MoveKey, str]) -> None:
        """The moves with an area that is `held` keep it, unless a check refuses them."""
        self._proposer, self._plan, self._held = proposer, plan, dict(held)
        self.last_try: Proposal | None = None
        transferring = proposer.transferring | {transfer.station for transfer in plan.yard_stock.transfers}
        self._scopes: dict[str, TransferScope] = {
            station: "for couplings" if station in transferring else "none"
            for station in plan.graph.timetable.areas
        }
        self._model = self._new_model()

    def _new_model(self) -> CompositionModel:
        proposer, scopes = self._proposer, dict(self._scopes)
        return proposer.model.for_areas_of(self._plan, proposer.feedback, scopes, dict(self._held))

    def propose(self) -> Proposal | None:
        proposer = self._proposer
        while True:
            proposal = self.last_try = self._model.solve(proposer.solver)
            if proposer.solver.deadline.passed or not self._offer_more_transfers(proposal):
                return None if proposal and proposal.unserved else proposal
            self._model = self._new_model()

    def _offer_more_transfers(self, proposal: Proposal | None) -> bool:
        before = dict(self._scopes)
        lacking = {move.station for move in proposal.unserved} if proposal else set(before)
        self._proposer.transferring |= lacking
        self._scopes |= {station: "for couplings" for station in lacking if station in before}
        if proposal and self._scopes == before:
            for station, _ in proposal.area_overflow_m:
                self._scopes.pop(station, None)
        return self._scopes != before

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        self._proposer.forbid(feedback)
        released = [
            self._held.pop(move.key, None) for item in feedback for move in item.moves if not item.foreseen
        ]
        if any(released):
            self._model = self._new_model()
        else:
            self._model.forbid(feedback)

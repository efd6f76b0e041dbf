"""What proposes plans to the loop: the master problem, a choice of yard areas, or a quick repair."""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np
from attrs import evolve

from ..composition import CompositionModel, Effort, Proposal
from ..composition.graph.arcs import TransferScope
from ..domain import Feedback, Move
from ..infrastructure.station_check import refusal
from ..solvers import Solver
from .checks.all_stations import BuiltInChecks
from .shared_rounds import SharedRounds

_MOST_REPAIRS = 8
_TRIES_WITH_EVERY_MOVE = 2


class Proposer(Protocol):
    def propose(self) -> Proposal | None:
        """A plan that keeps all the feedback so far."""

    def forbid(self, feedback: Sequence[Feedback]) -> None: ...


class Learner:
    """A model, and all the feedback that it has had."""

    is_in_a_hurry = False
    """It would rather have a yard area too full than look for another plan."""

    def __init__(self, model: CompositionModel, solver: Solver, feedback: Sequence[Feedback] = ()) -> None:
        self.model, self.solver, self.feedback = model, solver, list(feedback)

    def propose(self) -> Proposal | None:
        raise NotImplementedError

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        self.feedback += feedback

    def do_without(self, moves: Sequence[Move]) -> None:
        """Give up moves that no yard area serves in one plan, though it might in another."""
        self.feedback += [refusal([evolve(move, area="")], "no yard area serves it") for move in moves]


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
        self.first_model = model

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
        if self._shared and not self.model.graph.by_area:
            self.model = self._shared.solved(self.model, self.feedback, self.solver, self._effort)
        proposal = self.model.solve(self.solver, self._effort)
        self._proven = self.bound
        if proposal and self._last_accepted and _is_same(proposal, self._last_accepted[0]):
            return self.propose() if self.tighten(*self._last_accepted) else None
        return proposal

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


def _is_same(one: Proposal, other: Proposal) -> bool:
    return one.graph is other.graph and np.array_equal(one.arcs, other.arcs)


class AreaChooser:
    """Proposes yard areas and transfers for a plan. What it learns goes to the plan's own proposer too.

    Transfers slow the solver down, so a station is offered them only once it is seen to need them.
    """

    def __init__(self, proposer: Learner, plan: Proposal, out_of_reach: Sequence[Feedback]) -> None:
        proposer.forbid(out_of_reach)
        self._proposer, self._plan = proposer, plan
        self.last_try: Proposal | None = None
        transferring = {transfer.station for transfer in plan.yard_stock.transfers}
        self._scopes: dict[str, TransferScope] = {
            station: "for couplings" if station in transferring or proposer.is_in_a_hurry else "none"
            for station in plan.graph.timetable.areas
        }
        self._model = self._new_model()

    def _new_model(self) -> CompositionModel:
        proposer, scopes = self._proposer, dict(self._scopes)
        return proposer.model.for_areas_of(
            self._plan, proposer.feedback, scopes, in_a_hurry=proposer.is_in_a_hurry
        )

    def propose(self) -> Proposal | None:
        proposer = self._proposer
        while True:
            proposal = self.last_try = self._model.solve(proposer.solver)
            if (
                proposer.solver.deadline.passed
                or proposer.is_in_a_hurry
                or not self._offer_more_transfers(proposal)
            ):
                return None if proposal and proposal.unserved else proposal
            self._model = self._new_model()

    def _offer_more_transfers(self, proposal: Proposal | None) -> bool:
        before = dict(self._scopes)
        lacking = {move.station for move in proposal.unserved} if proposal else set(before)
        self._scopes |= {station: "for couplings" for station in lacking if station in before}
        if proposal and not lacking:
            for station, _ in proposal.area_overflow_m:
                self._scopes.pop(station, None)
        return self._scopes != before

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        self._proposer.forbid(feedback)
        self._model.forbid(feedback)


class Repairer(Learner):
    """Proposes from a copy of the master's model, and may give up moves that the master must keep open."""

    def __init__(self, master: Master) -> None:
        super().__init__(master.model.fork(master.model.timetable), master.solver, master.feedback)
        self._master, self._known, self._tries = master, len(self.feedback), 0

    def propose(self) -> Proposal | None:
        self._tries += 1
        if self._tries > _MOST_REPAIRS or self.solver.deadline.passed:
            return None
        self.model.forbid(self.feedback[self._known :])
        self._known = len(self.feedback)
        return self.model.solve(self.solver, Effort.ANY_PLAN)

    def forbid(self, feedback: Sequence[Feedback]) -> None:
        super().forbid(feedback)
        self._master.forbid(feedback)


class Improviser(Learner):
    """Proposes with no solver: first the guide, then plans close to it; with no guide, the plainest."""

    is_in_a_hurry = True

    def __init__(
        self,
        model: CompositionModel,
        solver: Solver,
        feedback: Sequence[Feedback],
        guide: Proposal | None,
        is_worth_checking: Callable[[Proposal], bool],
    ) -> None:
        super().__init__(model, solver, feedback)
        self._guide, self._is_worth_checking, self.tries = guide, is_worth_checking, 0
        self._last, self._setbacks = guide, 0

    def propose(self) -> Proposal | None:
        self.tries += 1
        if self._guide and self.tries == 1 and not self._guide.orders.cuts:
            proposal = self._guide
        else:
            is_early = self.tries <= _TRIES_WITH_EVERY_MOVE
            proposal = self.model.improvise(self.feedback, guide=self._guide, other_moves=is_early)
        self._last = proposal
        if self.tries >= _TRIES_WITH_EVERY_MOVE:
            self._guide = proposal
        return proposal if proposal and self._is_worth_checking(proposal) else None

    def do_without(self, moves: Sequence[Move]) -> None:
        """If that goes on, it also gives up the station's other checked couplings, the longest first."""
        self._setbacks += 1
        stations, least = {move.station for move in moves}, {1: math.inf, 2: 2}.get(self._setbacks, 1)
        others = (m for m in (self._last.moves if self._last else ()) if m.station in stations and m.checked)
        more = [m for m in others if m.kind == "couple" and not m.compulsory and len(m.units) >= least]
        super().do_without([*moves, *more])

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

"""The loop: propose a plan, check its moves, forbid what cannot happen, and go again."""

import math
import sys
import time
from collections.abc import Callable, Sequence

from ..composition import CompositionModel, explain
from ..domain import Check, Feedback, Round
from ..solvers import Solver
from .checks.feedback import Judgement, judge
from .shared_rounds import SharedRounds


class Loop:
    """Another thread may read its attributes while it runs."""

    def __init__(
        self,
        model: CompositionModel,
        checks: Sequence[Check],
        solver: Solver,
        started: float,
        shared: SharedRounds | None = None,
    ) -> None:
        self.model = model
        self._checks, self._solver, self._started, self._shared = checks, solver, started, shared
        self.feedback: list[Feedback] = []
        self.rounds: list[Round] = []
        self.accepted: Judgement | None = None
        self.is_infeasible = False
        self.reasons: list[str] = []

    @property
    def bound(self) -> float:
        # Forbidding moves one by one can cut off the best plan, so only its first bound is sure.
        if self.rounds and self.model.timetable.settings.search.strategy == "one_by_one":
            return self.rounds[0].bound
        bound = self.model.bound
        return max([bound if bound < math.inf else 0, *(done.bound for done in self.rounds[:1])])

    def run(self, on_round: Callable[[Round], None]) -> None:
        composition_s = check_s = 0.0
        while not self._solver.deadline.passed:
            began = time.monotonic()
            if self._shared:
                self.model = self._shared.solved(self.model, self.feedback, self._solver)
            proposal = self.model.solve(self._solver)
            composition_s += time.monotonic() - began
            if proposal is None:
                if self.model.bound == math.inf:
                    self.is_infeasible = True
                    self.reasons = explain(
                        self.model, self._solver, [f for f in self.feedback if not f.foreseen]
                    )
                return
            began = time.monotonic()
            try:
                judgement = judge(proposal, self._checks)
            except TimeoutError:
                if not self._solver.deadline.passed:
                    raise
                return
            check_s += time.monotonic() - began
            done = Round(
                number=len(self.rounds) + 1,
                objective=proposal.objective,
                bound=min(self.bound, proposal.objective),
                moves=sum(move.checked and not move.settled for move in proposal.moves),
                cuts=sum(not item.foreseen for item in judgement.feedback),
                seconds=time.monotonic() - self._started,
                composition_seconds=composition_s,
                check_seconds=check_s,
            )
            self.rounds.append(done)
            # Left to itself structlog would print, and a host that has configured it has imported it.
            structlog = sys.modules.get("structlog")
            if structlog and structlog.is_configured():
                structlog.get_logger(__name__).info(
                    "round", number=done.number, objective=done.objective, cuts=done.cuts
                )
            on_round(done)
            if judgement.is_accepted:
                self.accepted = judgement
                return
            self.feedback += judgement.feedback
            self.model.forbid(judgement.feedback)

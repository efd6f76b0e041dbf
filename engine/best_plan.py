"""The best plan that has passed every check, as a verified result."""

from collections.abc import Sequence

from attrs import evolve

from ..composition import Proposal
from ..domain import Result, Round
from ..domain.result import OPTIMAL_GAP
from .checks.feedback import Judgement
from .controls import Controls
from .journal import log
from .proposers import Master
from .results import verified_result


class BestPlan:
    """The loop's thread calls `accept`, and the calling thread all else."""

    def __init__(self, master: Master, blank: Result, controls: Controls, rounds: Sequence[Round]) -> None:
        self._master, self._blank, self._controls, self._rounds = master, blank, controls, rounds
        self.accepted: Judgement | None = None
        """The loop's own best plan. It is verified only once it is wanted."""
        self.result: Result | None = None
        self._verified: Judgement | None = None

    def accept(self, judgement: Judgement) -> None:
        log("accepted", objective=judgement.proposal.objective)
        if not self.accepted or judgement.proposal.objective < self.accepted.proposal.objective:
            self.accepted = judgement

    def is_beaten_by(self, proposal: Proposal) -> bool:
        accepted = self.accepted
        return self._is_better(proposal) and not (
            accepted and accepted.proposal.objective <= proposal.objective
        )

    def _is_better(self, proposal: Proposal) -> bool:
        return self.result is None or proposal.objective < (self.result.objective or 0) - 1e-6

    def keep_accepted(self, *, is_final: bool = False) -> None:
        if self.accepted:
            self.keep(self.accepted, is_final=is_final)

    def keep(self, judgement: Judgement, *, is_final: bool = False) -> None:
        is_better, controls = self._is_better(judgement.proposal), self._controls
        # A finished loop's own plan stands, so that the answer does not depend on what was seen on the way.
        if (is_better or is_final) and judgement is not self._verified:
            result = verified_result(
                self._master.model, judgement, self._blank, has_host_checks=bool(controls.checks)
            )
            self.result, self._verified = result, judgement
            if is_better and controls.on_plan:
                controls.on_plan(self.dressed(result))

    def dressed(self, result: Result) -> Result:
        """With what the search knows by now."""
        refusals = tuple(item for item in self._master.feedback if not item.foreseen)
        result = evolve(
            result, rounds=tuple(self._rounds), refusals=refusals, seconds=self._controls.elapsed_s
        )
        if result.objective is None:
            return result
        bound = min(self._master.bound, result.objective)
        is_proven = result.objective - bound <= max(OPTIMAL_GAP * result.objective, 1e-4)
        return evolve(result, bound=bound, status="optimal" if is_proven else "feasible")

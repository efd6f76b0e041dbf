"""Keeps the time of each round, and logs the steps of a solve."""

import sys
import time
from collections.abc import Callable
from typing import Any

from ..composition import Proposal
from ..domain import Round
from .checks.feedback import Judgement


def log(event: str, **facts: Any) -> None:
    """Left to itself structlog would print, and a host that has configured it has imported it."""
    structlog = sys.modules.get("structlog")
    if structlog and structlog.is_configured():
        structlog.get_logger("recouple.engine").info(event, **facts)


class Journal:
    """This one records nothing, which suits the plans that are tried on the side."""

    def proposed(self, proposal: Proposal) -> None:
        pass

    def judged(self, judgement: Judgement) -> None:
        pass


class RoundJournal(Journal):
    def __init__(self, started: float, bound: Callable[[], float], on_round: Callable[[Round], None]) -> None:
        self._started, self._bound, self._on_round = started, bound, on_round
        self._last_step = time.monotonic()
        self._composition_s = self._check_s = 0.0
        self._rounds = 0

    def _lap_s(self) -> float:
        before, self._last_step = self._last_step, time.monotonic()
        return self._last_step - before

    def proposed(self, proposal: Proposal) -> None:
        self._composition_s += self._lap_s()
        log("proposed", objective=proposal.objective, bound=min(self._bound(), proposal.objective))

    def judged(self, judgement: Judgement) -> None:
        self._check_s += self._lap_s()
        proposal, refusals = judgement.proposal, [item for item in judgement.feedback if not item.foreseen]
        for item in refusals:
            log(
                "refused",
                station=item.moves[0].station,
                trips=[m.trip for m in item.moves],
                reason=item.reason,
            )
        if proposal.graph.keeps_a_plan and not refusals:
            return
        self._rounds += 1
        done = Round(
            number=self._rounds,
            objective=proposal.objective,
            bound=min(self._bound(), proposal.objective),
            moves=sum(move.checked and not move.settled for move in proposal.moves),
            cuts=len(refusals),
            seconds=self._last_step - self._started,
            composition_seconds=self._composition_s,
            check_seconds=self._check_s,
        )
        log("round", number=done.number, objective=done.objective, cuts=done.cuts)
        self._on_round(done)

"""The loop, a logic-based Benders decomposition: propose a plan, check it, and forbid what cannot happen."""

from collections.abc import Callable

from ..composition import Proposal
from .checks.feedback import Checks, Judgement
from .journal import Journal
from .proposers import Learner, Master, Proposer


def go_round(proposer: Proposer, checks: Checks, journal: Journal) -> Judgement | None:
    """Until a plan passes every check, or there is none left to propose."""
    while proposal := proposer.propose():  # 1. Propose.
        journal.proposed(proposal)
        refusals = checks.check_stations(proposal.moves)  # 2. Check the stations.
        refusals += checks.check_drivers(proposal.moves)  # 3. Check the drivers.
        judgement = checks.judge(proposal, refusals)
        journal.judged(judgement)
        if judgement.feedback:
            proposer.forbid(judgement.feedback)  # 4. Feed back.
        else:
            return judgement  # 5. Accept.
    return None


def in_yard_areas(
    accepted: Judgement, proposer: Learner, checks: Checks, journal: Journal
) -> tuple[Judgement | None, Proposal | None]:
    """Go round again with the accepted compositions and turns, to give each move its yard area.

    Returns the plan if that succeeds, and in any case the last try, which shows where areas are in the way.
    """
    proposal = accepted.proposal
    if not proposal.lacks_areas:
        return accepted, proposal
    chooser = proposer.area_chooser(proposal, checks)
    return go_round(chooser, checks, journal), chooser.last_try


def find_best_plan(
    master: Master, checks: Checks, journal: Journal, keep: Callable[[Judgement], None]
) -> None:
    """Hand each plan that can be run to `keep`. The master tightens until the best is proven."""
    while accepted := go_round(master, checks, journal):
        placed, last_try = in_yard_areas(accepted, master, checks, journal)
        if placed:
            keep(placed)
            master.know(placed.proposal)
        if not master.tighten(accepted.proposal, last_try):
            return

"""The loop, a logic-based Benders decomposition: propose a plan, check it, and forbid what cannot happen."""

from collections.abc import Callable

from .checks.feedback import Checks, Judgement
from .journal import Journal
from .proposers import AreaChooser, Learner, Master, Proposer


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
) -> Judgement | None:
    """Go round again with the accepted compositions and turns, to give each move its yard area."""
    proposal = accepted.proposal
    if not proposal.lacks_areas:
        return accepted
    chooser = AreaChooser(proposer, proposal, checks.screen_areas(proposal.moves))
    return go_round(chooser, checks, journal)


def find_best_plan(
    master: Master, checks: Checks, journal: Journal, keep: Callable[[Judgement], None]
) -> None:
    """Hand each plan that can be run to `keep`. The master tightens until the best is proven."""
    while accepted := go_round(master, checks, journal):
        placed = in_yard_areas(accepted, master, checks, journal)
        if placed and not placed.proposal.unserved:
            keep(placed)
        if not master.tighten(accepted.proposal, placed.proposal if placed else None):
            return

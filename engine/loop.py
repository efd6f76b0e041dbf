"""The loop, a logic-based Benders decomposition: propose a plan, check it, and forbid what cannot happen."""

from collections.abc import Callable

from ..composition import Proposal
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
) -> tuple[Judgement | None, Proposal | None]:
    """Go round again with the accepted compositions and turns, to give each move its yard area.

    Returns the plan if that succeeds, and in any case the last try, which shows where areas are in the way.
    """
    proposal = accepted.proposal
    if not proposal.lacks_areas:
        return accepted, proposal
    chooser = AreaChooser(proposer, proposal, checks.screen_areas(proposal.moves))
    return go_round(chooser, checks, journal), chooser.last_try


def find_any_plan(proposer: Learner, checks: Checks) -> Judgement | None:
    """A plan that can be run, with no proof: it does without the couplings that no yard area serves."""
    while accepted := go_round(proposer, checks, Journal()):
        known = len(proposer.feedback)
        placed, last_try = in_yard_areas(accepted, proposer, checks, Journal())
        lacking = last_try.unserved if last_try else [item.moves[-1] for item in proposer.feedback[known:]]
        if placed or not lacking:
            return placed
        proposer.do_without(lacking)
    return None


def find_best_plan(
    master: Master, checks: Checks, journal: Journal, keep: Callable[[Judgement], None]
) -> None:
    """Hand each plan that can be run to `keep`. The master tightens until the best is proven."""
    while accepted := go_round(master, checks, journal):
        placed, last_try = in_yard_areas(accepted, master, checks, journal)
        if placed:
            keep(placed)
        if not master.tighten(accepted.proposal, last_try):
            return

"""The loop with no proof, for when a plan is wanted sooner than the best can be had."""

from collections.abc import Callable, Iterator

from attrs import evolve

from ..composition import Draft
from .checks.feedback import Checks, Judgement
from .improviser import Improviser, Walker
from .journal import Journal
from .loop import go_round, in_yard_areas
from .proposers import Learner, Master

_MOST_FAILURES = 2
"""How often an improvement may be lost to the checks."""
_NEAR = 1.05
"""A plan that costs no more than so many times the bound is left to the master."""


def find_any_plan(proposer: Learner, checks: Checks, journal: Journal) -> Judgement | None:
    """A plan that can be run. It does without the couplings that no yard area serves."""
    while accepted := go_round(proposer, checks, journal):
        known = len(proposer.feedback)
        placed, last_try = in_yard_areas(accepted, proposer, checks, journal)
        lacking = last_try.unserved if last_try else [item.moves[-1] for item in proposer.feedback[known:]]
        if placed or not lacking:
            return placed
        proposer.do_without(lacking)
    return None


def find_better_plans(improviser: Improviser, checks: Checks, journal: Journal) -> Iterator[Judgement]:
    """Plans that can be run, each cheaper than the one before, until the improviser has no more ideas."""
    best, failures = find_any_plan(improviser, checks, journal), 0
    if not best and not improviser.solver.deadline.passed:
        best = find_any_plan(Walker(improviser.model, improviser, improviser.last, checks), checks, journal)
    if best:
        yield best
    while best and failures < _MOST_FAILURES and improviser.improve(best.proposal):
        found = find_any_plan(improviser, checks, journal)
        if found and found.proposal.objective < best.proposal.objective:
            yield (best := found)
        else:
            failures += 1


def improvise_if_hard(
    master: Master,
    checks: Checks,
    journal: Journal,
    keep: Callable[[Judgement], None],
    hurries: Callable[[], bool],
) -> None:
    """Where the master's rounds would take minutes to come to any plan, it is given a good one first."""
    if not master.may_be_hard:
        return
    guide, start, crowded = None, None, checks.crowded
    if crowded:
        master.is_crowded = True
        master.forbid(checks.screen_platforms())
    if crowded or master.model.graph.is_remedy.any():
        alone = [item for item in master.feedback if len(item.moves) == 1]
        guide = master.model.guide(alone, for_areas=bool(crowded))
        start = guide.rough_plan(master.solver)
        master.last = start and evolve(start, graph=master.model.graph)
    if not (guide and (crowded or guide.is_hard)):
        guide, start = None, master.hard_proposal()
    if not start:
        return
    draft = Draft(master.model, start, guide)
    improviser = Improviser(draft, master, checks, hurries)
    with master.learning_from(improviser):
        improviser.forbid(checks.screen_platforms())
        if guide or start.objective > _NEAR * master.bound:
            improviser.improve()
        draft.go_to(draft.proposal(), master.model.timetable.areas.keys() & crowded)
        for found in find_better_plans(improviser, checks, journal):
            keep(found)
            master.know(found.proposal)
            if found.proposal.objective <= _NEAR * master.bound:
                break

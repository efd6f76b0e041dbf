"""First plans for the parts of a reschedule in which the solver would be slow to find any."""

from collections.abc import Sequence

import numpy as np

from ...solvers import Floats, Ints, Solver
from ..graph.arcs import CompositionGraph
from ..graph.subproblems import ArcCut, WholeProblem
from .local.search import LocalSearch
from .priced.search import PricedSearch
from .search import Search
from .walks import Walks

ROUGH_GAP = 0.05
"""Near enough for a plan that the checks have yet to see."""
_MANY_SPLIT_CHAINS = 40
_LEAST_GAIN = 0.01


def has_very_hard_part(searches: Sequence[Search]) -> bool:
    return any(isinstance(s, PricedSearch) and s.split_chains > _MANY_SPLIT_CHAINS for s in searches)


def walk_hard_parts(
    searches: Sequence[Search], walks: Walks, extra: Floats, cuts: Sequence[ArcCut]
) -> list[PricedSearch]:
    """Give those that have no plan one along their relaxation, and return them."""
    priced = [search for search in searches if isinstance(search, PricedSearch)]
    hard = [search for search in priced if search.is_hard and not search.best]
    if not hard or (walk := walks.along([search.guide for search in priced], extra, cuts)) is None:
        return []
    for search in hard:
        search.start_from(walk)
    return hard


def improve_hard_parts(
    hard: Sequence[PricedSearch],
    graph: CompositionGraph,
    whole: WholeProblem,
    plan: Ints,
    extra: Floats,
    cuts: Sequence[ArcCut],
    solver: Solver,
) -> None:
    """Search locally, until each is roughly at its bound or no more is gained. `plan` is of all parts."""

    def is_good_enough() -> bool:
        return all(s.best and s.best.objective <= (1 + ROUGH_GAP) * s.bound for s in hard)

    if is_good_enough():
        return
    local = LocalSearch(graph, whole, plan, graph.least_into_nodes(extra), np.random.default_rng(0))
    local.cuts.add(cuts)
    groups = frozenset[int]().union(*(search.part.groups for search in hard))
    for gain in local.improve(solver, _LEAST_GAIN * sum(search.bound for search in hard), groups=groups):
        for search in hard if gain > 0 else ():
            search.start_from(local.arcs)
        if is_good_enough():
            return

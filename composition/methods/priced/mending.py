"""Improves a plan that was made in a hurry, by solving again the few chains where it left its guide."""

from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ....solvers import Ints, Solver
from ...graph.arrays import Mask, distinct
from ...graph.subproblems import ArcCut, Subproblem, WholeProblem
from .search import PricedSearch


def mended(
    whole: WholeProblem, cuts: Sequence[ArcCut], arcs: Ints, guide: Ints, allowed: Mask, solver: Solver
) -> Ints:
    """The `arcs` keep the cuts, and so does the answer, which costs no more. It needs no relaxation."""
    taken = np.zeros(len(allowed), dtype=bool)
    taken[arcs] = True
    for group in distinct(whole.arc_group[np.setdiff1d(arcs, guide)]).tolist():
        is_own = whole.arc_group == group
        shares = [_share(cut, is_own, taken) for cut in cuts if is_own[cut.arcs].any()]
        part = Subproblem(whole, frozenset([group]), shares)
        search = PricedSearch(part.restricted(allowed[part.arcs]))
        best = search.mend(arcs, guide, solver)
        taken[part.arcs] = False
        taken[best.arcs] = True
    return np.flatnonzero(taken)


def _share(cut: ArcCut, is_own: Mask, taken: Mask) -> ArcCut:
    """What the other parts leave of a cut."""
    own = is_own[cut.arcs]
    used = float(cut.weights[~own & taken[cut.arcs]].sum())
    return evolve(cut, arcs=cut.arcs[own], weights=cut.weights[own], limit=cut.limit - used)

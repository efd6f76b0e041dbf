"""Reschedules with no proof: a draft that changes little from one proposal to the next, or a walk."""

from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from ..domain import Feedback
from ..domain.moves import MoveKey
from ..solvers import Floats, Ints, Solver
from .graph.area_graphs import same_arcs, short_area_cuts, with_areas_to_find
from .graph.subproblems import ArcCut
from .methods.local.search import LocalSearch
from .methods.placing import Fits
from .model import CompositionModel
from .proposal import Proposal


class Draft:
    """The model must have no yard areas. Its own search is left as it is."""

    def __init__(
        self, model: CompositionModel, start: Proposal, guide: CompositionModel | None = None
    ) -> None:
        """It keeps the rows, and goes by the costs, of the `guide`: the model made more cautious."""
        self.without_areas, self._regret = model, _by_node(start)
        self._random = np.random.default_rng(0)
        self._begin(model, guide or model, start.arcs)

    def _begin(self, model: CompositionModel, guide: CompositionModel, arcs: Ints) -> None:
        self._model = model
        self._search = LocalSearch(guide.graph, guide.whole, arcs, self._regret, self._random)
        self._is_impossible = False
        self._known = 0

    @property
    def by_area(self) -> frozenset[str]:
        """The stations at which it gives the checked moves their yard areas."""
        return self._model.graph.by_area

    def proposal(self) -> Proposal:
        return self._model.proposal_of(self._search.arcs)

    def go_to(self, plan: Proposal, more_by_area: Collection[str] = ()) -> None:
        """Go on from this plan, and without the guide."""
        model = self.without_areas
        if stations := self.by_area.union(more_by_area):
            model = model.on(with_areas_to_find(model.graph, stations, plan.moves), ())
        arcs = same_arcs(model.graph, plan.graph, plan.arcs)
        assert arcs is not None
        self._begin(model, model, arcs)
        lacking = np.flatnonzero(model.graph.per_arc(lambda action: action.lacks_area))
        self._add_cuts([ArcCut(lacking, np.ones(len(lacking)), 0), *short_area_cuts(model.graph)])

    def _add_cuts(self, cuts: Sequence[ArcCut]) -> None:
        self._is_impossible |= any(cut.limit < -1e-9 for cut in cuts)
        self._search.cuts.add(cuts)

    def repaired(
        self, feedback: Sequence[Feedback], solver: Solver, new_move_price: float
    ) -> Proposal | None:
        """It keeps the feedback, which may only grow."""
        search, model = self._search, self._model
        self._add_cuts([model.cut(item) for item in feedback[self._known :]])
        self._known = len(feedback)
        if self._is_impossible:
            return None
        search.shun_new_moves(new_move_price)
        while search.repair(solver):
            if not (proposal := self.proposal()).orders.cuts:
                return proposal
            self._add_cuts([model.whole.on_free_arcs(cut) for cut in proposal.orders.cuts])
        return None

    def improve(
        self, solver: Solver, tolerance: float, size: float, new_move_price: float
    ) -> Iterator[float]:
        """Yields the gain of each step. `size` is that of its pieces, where 1 is usual."""
        self._search.shun_new_moves(new_move_price)
        return self._search.improve(solver, tolerance, size=size)


def _by_node(start: Proposal) -> Floats | None:
    """What there is to gain. With remedies that includes any cancellation, whatever the guide made of it."""
    graph = start.graph
    if start.extra is None:
        return None
    cancelled = graph.amounts["cancelled_trip"] * graph.weights["cancelled_trip"]
    return graph.least_into_nodes(start.extra + cancelled * graph.is_remedy.any())


def checked_walk(
    model: CompositionModel, feedback: Iterable[Feedback], guide: Proposal | None, fits: Fits
) -> tuple[Proposal, dict[MoveKey, str]] | None:
    """A reschedule whose moves each fit beside the last few, with their areas. See `Walks.checking`."""
    if not model.can_walk:
        return None
    cuts, arcs = (
        [model.cut(item) for item in feedback],
        guide and same_arcs(model.graph, guide.graph, guide.arcs),
    )
    wished = {move.key: move.area for move in guide.moves} if guide and guide.graph.by_area else {}
    while walked := model.walks.checking(cuts, arcs, fits, wished):
        if not (proposal := model.proposal_of(walked[0])).orders.cuts:
            return proposal, walked[1]
        cuts += proposal.orders.cuts
    return None

"""The composition model as the loop sees it: propose a plan, take feedback, propose again."""

import copy
import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from enum import IntEnum
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np
from attrs import evolve

from ..domain import Feedback, SolverError, Term
from ..domain.moves import MoveKey
from ..domain.timetable import Timetable, way_of
from ..solvers import Floats, Ints, Solver
from .graph.arcs import CompositionGraph, TransferScope
from .graph.area_graphs import same_arcs, with_areas, with_time_for_transfers
from .graph.area_rows import read_yard_stock
from .graph.build import composition_graph
from .graph.cuts import MoveArcs, without_refused
from .graph.linking_rows import linking_rows
from .graph.shortest_paths import Chains
from .graph.subproblems import ArcCut, Incumbent, Subproblem, WholeProblem, keeps_all, side_solution
from .methods.first_plan.start import DayStart
from .methods.hard_parts import ROUGH_GAP, has_very_hard_part, improve_hard_parts, walk_hard_parts
from .methods.one_mip import OneMip
from .methods.priced.search import PricedSearch, WarmStart
from .methods.search import Search
from .methods.walks import Walks
from .proposal import Proposal, terms_in_force
from .rules.yards import YardStock

Method = Literal["priced", "direct"]

_EXACT_BELOW_ARCS = 2000
"""A model this small is solved with no gap at all, since that costs next to nothing."""


class Effort(IntEnum):
    """How far a solve goes. A proof is wasted on a plan that the checks then refuse."""

    ANY_PLAN = 0
    GOOD_PLAN = 1
    PROOF = 2


_S = TypeVar("_S", bound=Search)


class CompositionModel:
    """`bound` and `best` may be read from another thread while `solve` runs."""

    def __init__(
        self, day: Timetable | CompositionGraph, *, method: Method = "priced", threads: int = 1
    ) -> None:
        graph = self.graph = (
            composition_graph(day, every_order=method == "direct") if isinstance(day, Timetable) else day
        )
        self.method: Method = method
        self._threads = threads
        self._searches: list[Search] = []
        self._cuts: list[ArcCut] = []
        self.day_start: DayStart | None = None
        self._is_impossible = graph.dead_end is not None
        if self._is_impossible:
            return
        self.chains, self.rows = Chains(graph), linking_rows(graph)
        self.whole = WholeProblem(
            self.chains, graph.cost, self.rows.side, self.rows.entries, self.rows.index.spares
        )
        self._move_arcs = MoveArcs(graph)
        if graph.is_day_plan:
            self.day_start = DayStart(graph, self.chains, self.rows, searches=method == "priced")
        is_small = (~self.chains.is_constant).sum() < _EXACT_BELOW_ARCS
        self.gap = 0 if is_small else graph.timetable.settings.search.gap
        self.walks = Walks(graph, self.whole)
        cautious = self.walks.cautious if method == "priced" else None
        seed = [] if cautious is None else [WarmStart(cautious)]
        self._searches = [
            self._search(Subproblem(self.whole, frozenset([g])), seed) for g in range(self.whole.groups)
        ]

    @cached_property
    def timetable(self) -> Timetable:
        """With each way in which the graph can make a move, and those that it must make marked compulsory."""
        moves = (move for action in self.graph.actions for move in action.moves)
        possible = {way_of(move): move for move in moves if move.status != "conflict" or move.settled}
        return evolve(self.graph.timetable, possible_moves=possible)

    def _search(self, part: Subproblem, warm_starts: Sequence[WarmStart], bound: float = 0) -> Search:
        search = self._new_search(part, warm_starts, bound)
        search.best = self.day_start.in_force(part) if self.day_start else None
        return search

    def _new_search(self, part: Subproblem, warm_starts: Sequence[WarmStart], bound: float) -> Search:
        if self.graph.keeps_a_plan:
            return OneMip(part, self.graph)
        if self.method == "priced":
            return PricedSearch(part, warm_starts, bound)
        from .methods.pyomo_milp import DirectSearch

        return DirectSearch(self.graph, self.whole, part, self.rows, self.gap / (1 + self.gap))

    def fork(self, timetable: Timetable) -> "CompositionModel":
        """A solved model's copy, for a timetable that differs only in the settings of the checks."""
        twin = copy.copy(self)
        twin._searches = [copy.copy(search) for search in self._searches]
        twin.timetable = evolve(timetable, possible_moves=self.timetable.possible_moves)
        return twin

    def for_areas_of(
        self,
        proposal: Proposal,
        feedback: Sequence[Feedback],
        fewer_transfers: Mapping[str, TransferScope],
        held_areas: Mapping[MoveKey, str],
    ) -> "CompositionModel":
        """The model that keeps a proposal's compositions and turns, and chooses its yard areas."""
        graph, stations = proposal.graph, frozenset(proposal.graph.timetable.areas)
        fixed = evolve(
            graph.with_arcs(graph.arcs.take(proposal.arcs)),
            keeps_a_plan=True,
            expects_overflow=bool(proposal.area_overflow_m),
            had_areas=bool(graph.by_length),
            fewer_transfers=fewer_transfers,
            held_areas=held_areas,
        )
        return self.on(with_areas(fixed, stations - graph.by_length, by_length=True), feedback)

    def refined(self, stations: Collection[str], feedback: Sequence[Feedback]) -> "CompositionModel":
        """The whole model again: these stations keep stock by area, or if they do, within its length."""
        by_length = self.method == "direct" or self.graph.by_area.issuperset(stations)
        graph = with_areas(without_refused(self.graph, feedback), stations, by_length=by_length)
        return self.on(without_refused(graph, feedback), feedback)

    def guide(self, feedback: Sequence[Feedback], *, for_areas: bool) -> "CompositionModel":
        """An easier model with the same arcs, whose bound means nothing.

        It uses no remedy against cancellations, and `for_areas` it leaves time to transfer units.
        """
        remedies = np.flatnonzero(self.graph.is_remedy)
        graph = with_time_for_transfers(self.graph) if for_areas else self.graph
        return self.on(graph, feedback, [ArcCut(remedies, np.ones(len(remedies)), 0)])

    def relax(self, solver: Solver) -> None:
        """Find a first bound."""
        self._each(self._searches, lambda search: search.prepare(solver))

    def on(
        self, graph: CompositionGraph, feedback: Iterable[Feedback], more: Iterable[ArcCut] = ()
    ) -> "CompositionModel":
        model = CompositionModel(graph, method=self.method, threads=self._threads)
        model.timetable = self.timetable
        if not model._is_impossible:
            model._cuts = [*map(model.cut, feedback), *map(model.whole.on_free_arcs, more)]
            model._is_impossible = any(cut.limit < -1e-9 for cut in model._cuts)
            model._searches = [model._merged(search.part.groups) for search in model._searches]
        return model

    @property
    def bound(self) -> float:
        """No plan that keeps the feedback so far costs less. Infinite if there is none."""
        if self._is_impossible:
            return math.inf
        return self.whole.offset + sum(search.bound for search in self._searches) + self._spent_on_transfers

    @cached_property
    def _spent_on_transfers(self) -> float:
        units = sum(transfer.units for transfer in self.graph.timetable.past_transfers)
        return units * self.graph.weights.get("transferred_unit", 0)

    def solve(
        self, solver: Solver, effort: Effort = Effort.PROOF, start: Ints | None = None
    ) -> Proposal | None:
        """The best plan that this effort finds, or the best found by the deadline. `start` is one to beat."""
        while not self._is_impossible:
            self._solve_parts(solver, effort, start)
            if not solver.deadline.passed and self.bound < math.inf and self._take_in_broken_cuts():
                continue
            best = self.best(fallback=False)
            if not (best and best.orders.cuts):
                return best
            if solver.deadline.passed:
                break
            self._add_cuts(best.orders.cuts)
        return None

    def _solve_parts(self, solver: Solver, effort: Effort, start: Ints | None) -> None:
        if effort > Effort.ANY_PLAN:
            self._searches = [self._with_all_cuts(s, self.gap * self.bound) for s in self._searches]
        self.relax(solver)
        if self.bound == math.inf:
            return
        for search in self._searches:
            if start is not None and isinstance(search, PricedSearch):
                search.start_from(start)
        allowed = max(self.gap * self.bound * 0.999, 1e-5)
        share = allowed / max(1, len(self._searches))
        if self.day_start:  # A day plan has no safe plan to fall back on.
            self._each(self._searches, lambda search: search.find_plan(solver, share))
            self.day_start.give_plans(self._searches, solver.deadline)
        elif walked := self._walk_hard_parts(solver):
            is_left_to_a_draft = self.is_hard and effort is Effort.ANY_PLAN and not self._cuts
            if not is_left_to_a_draft and (plan := self.best()):
                improve_hard_parts(
                    walked, self.graph, self.whole, plan.arcs, self._extra(0.0), self._cuts, solver
                )
        if effort is Effort.ANY_PLAN and not self.day_start:
            self._each(self._searches, lambda search: self._find_any_plan(search, solver, share))
            return
        gaps = {s: s.best.objective - s.bound if s.best else math.inf for s in self._searches}
        if sum(gaps.values()) > allowed:
            open_ = [s for s in gaps if gaps[s] > share]
            share = (allowed - sum(gap for gap in gaps.values() if gap <= share)) / len(open_)
            if effort is Effort.PROOF:
                self._each(open_, lambda search: search.close(solver, share))
            else:
                self._each(open_, lambda search: search.find_good_plan(solver, share))

    @property
    def can_walk(self) -> bool:
        return self.graph.dead_end is None and self.walks.are_possible

    @property
    def is_hard(self) -> bool:
        """Whether each round would take seconds."""
        return has_very_hard_part(self._searches)

    def _walk_hard_parts(self, solver: Solver) -> list[PricedSearch]:
        if not self.can_walk or solver.deadline.passed:
            return []
        hard = walk_hard_parts(self._searches, self.walks, self._extra(0.0), self._cuts)
        self._each(hard, lambda search: search.improve_once(solver, ROUGH_GAP * search.bound))
        return hard

    def _find_any_plan(self, search: Search, solver: Solver, tolerance: float) -> None:
        tolerance = max(tolerance, ROUGH_GAP * search.bound if self.gap else 0)
        search.find_plan(solver, tolerance)
        if not search.best:
            search.find_good_plan(solver, tolerance)

    def _each(self, searches: Sequence[_S], work: Callable[[_S], None]) -> None:
        largest_first = sorted(searches, key=lambda search: -len(search.part.arcs))
        if self._threads == 1 or len(searches) == 1:
            for search in largest_first:
                work(search)
        else:
            with ThreadPoolExecutor(self._threads) as pool:
                list(pool.map(work, largest_first))

    def best(self, *, fallback: bool = True) -> Proposal | None:
        """The best so far. With `fallback`, parts that have no solution yet take the cautious plan's."""
        if self._is_impossible:
            return None
        chosen, solved = [np.flatnonzero(self.chains.is_constant)], []
        for search in self._searches:
            if best := search.best:
                chosen.append(best.arcs)
                solved.append((search.part, best))
            elif fallback and (cautious := self._fallback_arcs) is not None:
                chosen.append(np.intersect1d(cautious, search.part.arcs))
            else:
                return None
        return self._propose(np.concatenate(chosen), solved)

    @property
    def incumbents(self) -> tuple[float | None, ...]:
        """Changes whenever `best` does, and is cheap to read."""
        return tuple(search.best.objective if search.best else None for search in self._searches)

    def _propose(self, arcs: Ints, solved: Sequence[tuple[Subproblem, Incumbent]] = ()) -> Proposal:
        graph, arcs = self.graph, np.sort(arcs)
        assert np.array_equal(graph.arcs.stage[arcs], np.arange(len(graph.stages)))
        if graph.by_area:
            yard_stock = read_yard_stock(graph, self.rows.areas, self._side_values(arcs, solved))
        else:
            yard_stock = YardStock(transfers=graph.timetable.past_transfers)
        has_extra = self.method == "priced" or graph.keeps_a_plan
        return Proposal(graph, arcs, yard_stock, self._extra(np.inf) if has_extra else None)

    def proposal_of(self, arcs: Ints) -> Proposal:
        """For a plan from elsewhere. No other move counts as promising."""
        return evolve(self._propose(arcs), extra=np.full(len(self.graph.cost), np.inf))

    def _extra(self, otherwise: float) -> Floats:
        extra = np.full(len(self.graph.cost), otherwise)
        for search in self._searches:
            if search.extra is not None:
                extra[search.part.arcs] = search.extra
        return extra

    def _side_values(self, arcs: Ints, solved: Sequence[tuple[Subproblem, Incumbent]]) -> Floats:
        """Those that the searches found, if they had to be whole; else they are quickly found again."""
        if self.graph.by_length and all(best.side_values is not None for _, best in solved):
            values = np.zeros(len(self.rows.side.cost))
            for part, best in solved:
                values[part.variables] = np.asarray(best.side_values)[: len(part.variables)]
            return values
        solution = side_solution(self.rows.side, self.rows.entries, arcs)
        if not solution.found:
            raise SolverError("the solver's plan does not keep the stock of the yard areas")
        return solution.values

    def cut(self, feedback: Feedback) -> ArcCut:
        return self.whole.on_free_arcs(self._move_arcs.cut(feedback))

    def forbid(self, feedback: Iterable[Feedback]) -> None:
        self._add_cuts(map(self._move_arcs.cut, feedback))

    def _add_cuts(self, cuts: Iterable[ArcCut]) -> None:
        self._cuts = [*self._cuts, *map(self.whole.on_free_arcs, cuts)]
        self._is_impossible |= any(cut.limit < -1e-9 for cut in self._cuts)
        self._take_in_broken_cuts()

    def _take_in_broken_cuts(self) -> bool:
        """Start afresh on the parts whose solutions break a cut, as one part where they share it.

        The others keep their solutions, so a cut costs nothing until it bites.
        """
        taken = np.zeros(len(self.graph.cost), dtype=bool)
        for search in self._searches:
            if search.best:
                taken[search.best.arcs] = True
        bundles: list[set[int]] = []
        for cut in self._cuts:
            made = taken[cut.arcs]
            if made.any() and cut.weights[made].sum() > cut.limit + 1e-6:
                groups = set(self.whole.arc_group[cut.arcs[made]].tolist())
                groups.update(
                    *(s.part.groups for s in self._searches if not groups.isdisjoint(s.part.groups))
                )
                tied = [bundle for bundle in bundles if not groups.isdisjoint(bundle)]
                bundles = [*(bundle for bundle in bundles if bundle not in tied), groups.union(*tied)]
        kept = [s for s in self._searches if not any(s.part.groups <= bundle for bundle in bundles)]
        self._searches = kept + [self._merged(frozenset(bundle)) for bundle in bundles]
        return bool(bundles)

    def _with_all_cuts(self, search: Search, allowed: float) -> Search:
        """A part that is still to be proven takes in the later cuts, though its solution keeps them."""
        if not (
            isinstance(search, PricedSearch)
            and search.best
            and search.best.objective - search.bound > allowed
        ):
            return search
        if len(self.whole.shares(self._cuts, search.part.groups)) == len(search.part.cuts):
            return search
        renewed = self._merged(search.part.groups)
        renewed.best = search.best
        return renewed

    def _merged(self, groups: frozenset[int]) -> Search:
        searches, cuts = (
            [search for search in self._searches if search.part.groups <= groups],
            self.whole.shares(self._cuts, groups),
        )
        warm_starts = [start for search in searches for start in search.warm_starts]
        return self._search(Subproblem(self.whole, groups, cuts), warm_starts, sum(s.bound for s in searches))

    @property
    def _fallback_arcs(self) -> Ints | None:
        return self.day_start.valid_arcs if self.day_start else self.walks.cautious

    def arcs_like(self, plan: Proposal) -> Ints | None:
        """A plan of another graph of the same day, if this one has its arcs and it keeps the cuts."""
        arcs = None if self._is_impossible else same_arcs(self.graph, plan.graph, plan.arcs)
        if arcs is None:
            return None
        taken = np.zeros(len(self.graph.cost), dtype=bool)
        taken[arcs] = True
        return arcs if keeps_all(self._cuts, taken) else None

    def rough_plan(self, solver: Solver) -> Proposal | None:
        """Of each part on its own, so that it may break the cuts that they share."""
        self.relax(solver)
        if self.bound < math.inf:
            self._walk_hard_parts(solver)
            self._each(self._searches, lambda search: self._find_any_plan(search, solver, 0))
        return self.best(fallback=False)

    @cached_property
    def terms_in_force(self) -> dict[str, Term]:
        return terms_in_force(self.graph)

"""The composition model as the loop sees it: propose a plan, take feedback, propose again."""

import copy
import math
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import Literal, Protocol

import numpy as np
from attrs import evolve

from ..domain import Feedback, Term
from ..domain.timetable import Timetable
from ..solvers import Ints, Solver
from .graph.arcs import CompositionGraph
from .graph.linking_rows import LinkingRows, move_arcs
from .graph.shortest_paths import Chains
from .graph.subproblems import ArcCut, Subproblem, WholeProblem
from .methods.greedy import Greedy
from .methods.priced.search import PricedSearch, WarmStart
from .proposal import Proposal, terms_in_force

Method = Literal["priced", "direct"]

_EXACT_BELOW_ARCS = 2000
"""A model this small is solved with no gap at all, since that costs next to nothing."""


class Search(Protocol):
    part: Subproblem
    best: tuple[float, Ints] | None

    @property
    def bound(self) -> float: ...

    @property
    def lessons(self) -> Sequence[WarmStart]: ...

    def prepare(self, solver: Solver) -> None: ...

    def find_plan(self, solver: Solver, tolerance: float) -> None: ...

    def close(self, solver: Solver, tolerance: float) -> None: ...


class CompositionModel:
    """`bound` and `best` may be read from another thread while `solve` runs."""

    def __init__(self, timetable: Timetable, *, method: Method = "priced", threads: int = 1) -> None:
        self.timetable, self._method, self._threads = timetable, method, threads
        network = self.network = CompositionGraph(timetable)
        self._searches: list[Search] = []
        self._cuts: list[ArcCut] = []
        self._is_impossible = network.dead_end is not None
        if self._is_impossible:
            return
        self.chains, self.coupling = Chains(network), LinkingRows(network)
        self._whole = WholeProblem(
            self.chains, network.cost, self.coupling.side, self.coupling.entries, self.coupling.spares
        )
        self._stage_of = {move.key: at for at, pair in enumerate(network.moves) for move in pair if move}
        self.timetable = self._with_unavoidable_moves(timetable)
        is_small = (~self.chains.is_constant).sum() < _EXACT_BELOW_ARCS
        self._gap = 0 if is_small else timetable.settings.search.gap
        seed = (
            [WarmStart(self._cautious_arcs)] if method == "priced" and self._cautious_arcs is not None else []
        )
        self._searches = [
            self._search(Subproblem(self._whole, frozenset([g])), seed) for g in range(self._whole.groups)
        ]

    def _search(self, part: Subproblem, lessons: Sequence[WarmStart], bound: float = 0) -> Search:
        if self._method == "priced":
            return PricedSearch(part, lessons, bound)
        from .methods.pyomo_milp import DirectSearch

        return DirectSearch(self.network, self._whole, part, self.coupling.homes, self._gap / (1 + self._gap))

    def fork(self, timetable: Timetable) -> "CompositionModel":
        """A solved model's copy, for a timetable that differs only in what the checks make of it."""
        twin = copy.copy(self)
        twin._searches = [copy.copy(search) for search in self._searches]
        twin.timetable = timetable if self.network.dead_end else self._with_unavoidable_moves(timetable)
        return twin

    @property
    def bound(self) -> float:
        """No plan that keeps the feedback so far costs less. Infinite if there is none."""
        if self._is_impossible:
            return math.inf
        return self._whole.offset + sum(search.bound for search in self._searches)

    def solve(self, solver: Solver) -> Proposal | None:
        """The best plan within the gap, or the best found by the deadline."""
        if self._is_impossible:
            return None
        self._solve_parts(solver)
        while not solver.deadline.passed and self.bound < math.inf and self._take_in_broken_cuts():
            self._solve_parts(solver)
        return self.best(fallback=False)

    def _solve_parts(self, solver: Solver) -> None:
        self._each(self._searches, lambda search: search.prepare(solver))
        if self.bound < math.inf:
            allowed = max(self._gap * self.bound * 0.999, 1e-5)
            if self.network.history is None:  # A day plan has no safe plan to fall back on.
                self._each(self._searches, lambda s: s.find_plan(solver, allowed / len(self._searches)))
            gaps = {s: s.best[0] - s.bound if s.best else math.inf for s in self._searches}
            if sum(gaps.values()) > allowed:
                settled = [s for s in gaps if gaps[s] <= allowed / len(gaps)]
                open_ = [s for s in gaps if s not in settled]
                share = (allowed - sum(gaps[s] for s in settled)) / len(open_)
                self._each(open_, lambda search: search.close(solver, share))

    def _each(self, searches: Sequence[Search], work: Callable[[Search], None]) -> None:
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
        chosen = [np.flatnonzero(self.chains.is_constant)]
        for search in self._searches:
            if search.best:
                chosen.append(search.best[1])
            elif fallback and self._cautious_arcs is not None:
                chosen.append(np.intersect1d(self._cautious_arcs, search.part.arcs))
            else:
                return None
        return self._propose(np.concatenate(chosen))

    @property
    def incumbents(self) -> tuple[float | None, ...]:
        """Changes whenever `best` does, and is cheap to read."""
        return tuple(search.best[0] if search.best else None for search in self._searches)

    def _propose(self, arcs: Ints) -> Proposal:
        return Proposal(self.network, arcs, self.timetable.possible_moves)

    def _cut(self, feedback: Feedback) -> ArcCut:
        arcs, weights = move_arcs(self.network, self._stage_of, feedback)
        fixed = self.chains.is_constant[arcs]
        return ArcCut(arcs[~fixed], weights[~fixed], feedback.limit - float(weights[fixed].sum()))

    def forbid(self, feedback: Iterable[Feedback]) -> None:
        self._cuts = [*self._cuts, *map(self._cut, feedback)]
        self._is_impossible |= any(cut.limit < -1e-9 for cut in self._cuts)
        self._take_in_broken_cuts()

    def _take_in_broken_cuts(self) -> bool:
        """Start afresh on the parts whose solutions break a cut, as one part where they share it.

        The others keep their solutions, so a cut costs nothing until it bites.
        """
        taken = np.zeros(len(self.network.cost), dtype=bool)
        for search in self._searches:
            if search.best:
                taken[search.best[1]] = True
        bundles: list[set[int]] = []
        for cut in self._cuts:
            made = taken[cut.arcs]
            if made.any() and cut.weights[made].sum() > cut.limit + 1e-6:
                groups = set(self._whole.arc_group[cut.arcs[made]].tolist())
                groups.update(
                    *(s.part.groups for s in self._searches if not groups.isdisjoint(s.part.groups))
                )
                tied = [bundle for bundle in bundles if not groups.isdisjoint(bundle)]
                bundles = [*(bundle for bundle in bundles if bundle not in tied), groups.union(*tied)]
        kept = [s for s in self._searches if not any(s.part.groups <= bundle for bundle in bundles)]
        self._searches = kept + [self._merged(frozenset(bundle)) for bundle in bundles]
        return bool(bundles)

    def _merged(self, groups: frozenset[int]) -> Search:
        """Every cut holds for any share of its moves, so the part gets its share of each."""
        searches = [search for search in self._searches if search.part.groups <= groups]
        shares = [
            (cut, np.isin(self._whole.arc_group[cut.arcs], list(groups), kind="table")) for cut in self._cuts
        ]
        cuts = [ArcCut(cut.arcs[own], cut.weights[own], cut.limit) for cut, own in shares if own.any()]
        lessons = [lessons for search in searches for lessons in search.lessons]
        return self._search(
            Subproblem(self._whole, groups, cuts), lessons, sum(search.bound for search in searches)
        )

    @cached_property
    def _greedy(self) -> Greedy:
        return Greedy(self.network, self.chains)

    def _optional_move_arcs(self, *, checked_only: bool) -> Ints:
        moves = self.timetable.possible_moves.values()
        optional = [move for move in moves if not move.compulsory and (move.checked or not checked_only)]
        return move_arcs(self.network, self._stage_of, Feedback(moves=optional, reason=""))[0]

    @cached_property
    def _cautious_arcs(self) -> Ints | None:
        if self.network.history is None:
            return None
        cost = self.network.cost.copy()
        cost[self._optional_move_arcs(checked_only=True)] = np.inf
        return self._greedy.solve(cost, ())

    def improvise(self, feedback: Iterable[Feedback], *, guide: Proposal | None = None) -> Proposal | None:
        """A reschedule made with no solver, which keeps the feedback and stays close to `guide`.

        With no guide it makes only the moves that it must.
        """
        if self.network.history is None or self.network.dead_end:
            return None
        cost = self.network.cost.copy()
        if guide:
            nudge = max(1, self.network.objective.weights["cancelled_trip"])
            cost[guide.arcs] -= nudge
        else:
            cost[self._optional_move_arcs(checked_only=False)] += 1e15
        arcs = self._greedy.solve(cost, [self._cut(item) for item in feedback])
        return None if arcs is None else self._propose(arcs)

    @cached_property
    def terms_in_force(self) -> dict[str, Term]:
        return terms_in_force(self.network)

    def _with_unavoidable_moves(self, timetable: Timetable) -> Timetable:
        """Mark as compulsory the moves that every plan makes, since the limits leave no other way."""
        network, moves = self.network, dict(timetable.possible_moves)
        for kind, moved in ("couple", network.coupled), ("uncouple", network.uncoupled):
            can_do_without = np.bincount(network.stage[moved == 0], minlength=len(network.stages)) > 0
            for key, at in self._stage_of.items():
                if key[0] == kind and not can_do_without[at] and not moves[key].compulsory:
                    moves[key] = evolve(moves[key], compulsory=True)
        return evolve(timetable, possible_moves=moves)

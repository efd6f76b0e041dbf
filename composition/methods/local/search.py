"""Repairs and improves a plan, one piece at a time.

A piece's relaxation tells which of its arcs suit the rest of the plan, and the solver chooses among those.
"""

from collections.abc import Collection, Iterator

import numpy as np
from attrs import evolve

from ....solvers import Floats, Ints, Program, Solver
from ...graph.arcs import Action, CompositionGraph
from ...graph.arrays import Mask, distinct
from ...graph.subproblems import Subproblem, WholeProblem
from .elastic_cuts import ElasticCuts
from .pieces import HOUR, Pieces, stage_places

_PIECE_ARCS = 14_000
_MIP_ARCS = 1200
_MAX_NODES = 50
_GAP = 0.002
_PATIENCE = 10
"""How many pieces in a row may gain next to nothing."""
_FADING = 0.4
"""With each piece that was grown around it, an arc is so much less likely to be taken again."""
_SAME_CALL_SHARE = 0.25
"""Of a new move's price, for one that only has another side or area."""
_CHEAP_BREACH = 0.3
_REPAIRS = (2, 4), (4, 16), (6, None), (3, None), (24, None)
"""How many hours back a piece reaches, and how many cancelled trips its repair may cost; None for any."""


class LocalSearch:
    """It holds one plan, which keeps every row of the model, but may break `cuts` until it is repaired."""

    def __init__(
        self,
        graph: CompositionGraph,
        whole: WholeProblem,
        arcs: Ints,
        extra: Floats | None,
        random: np.random.Generator,
    ) -> None:
        """`extra` tells, by node, where the plan is worse than the relaxation."""
        self._graph, self._whole = graph, whole
        self.cuts = ElasticCuts(len(graph.cost))
        self._surcharge = np.zeros(len(graph.cost))
        self._dearest = max(1, float(graph.cost.max(initial=0)), float(whole.side.cost.max(initial=0)))
        self._time, self._station = stage_places(graph)
        self._pieces: dict[int, Pieces] = {}
        self._regret = graph.cost.copy()
        if extra is not None:
            np.copyto(self._regret, extra[graph.arcs.head], where=np.isfinite(extra[graph.arcs.head]))
        self._tried = np.zeros(len(graph.stages))
        self._random = random
        self._plan = np.zeros(len(graph.cost), dtype=bool)
        self._plan[arcs] = True

    @property
    def arcs(self) -> Ints:
        return np.flatnonzero(self._plan)

    def shun_new_moves(self, price: float) -> None:
        """Charge for each move that a check or the yard areas might refuse, unless the plan makes it now."""
        graph, arcs = self._graph, self._graph.arcs

        def is_refusable(action: Action) -> bool:
            moves = (move for move in action.moves if move.status != "conflict")
            return any(move.checked or move.station in graph.timetable.areas for move in moves)

        present = self.arcs[arcs.stage]
        is_new = arcs.action != arcs.action[present]
        for counts in graph.catalogue.counts.T:
            is_new |= counts[arcs.coupled] > counts[arcs.coupled[present]]
        is_same_call = (arcs.link == arcs.link[present]) & (arcs.head == arcs.head[present])
        is_same_call &= arcs.tail == arcs.tail[present]
        self._surcharge = (
            price * (is_new & graph.per_arc(is_refusable)) * np.where(is_same_call, _SAME_CALL_SHARE, 1)
        )

    def repair(self, solver: Solver) -> bool:
        """Try cheap and narrow ways first. Returns whether the plan now keeps every cut."""
        more, cancellation = 3 * float(self._surcharge.max(initial=0)), self._graph.weights["cancelled_trip"]
        for pieces in self._at_fault():
            part, hour = pieces.part, pieces.time // HOUR
            is_near = np.isin(hour, hour[self.cuts.at_fault(self._plan)[part.arcs], None] + np.arange(-2, 3))
            self._solve(part, self._keeps_trains(part) & is_near, more + _CHEAP_BREACH * cancellation, solver)
        for hours_back, cancellations in _REPAIRS:
            price = cancellations * cancellation if cancellations else 10 * self._dearest
            for pieces in self._at_fault():
                part = pieces.part
                for seeds, is_free in self._around_faults(pieces, hours_back * HOUR):
                    chosen = self._promising(part, is_free, more + price, solver) | self._keeps_trains(part)
                    if price > self._dearest:  # The relaxation may see no need to give up the whole train.
                        chosen |= np.isin(part.layers.chain, part.layers.chain[seeds])
                    self._solve(part, chosen & is_free, more + price, solver)
        return not self.cuts.at_fault(self._plan).any()

    def _keeps_trains(self, part: Subproblem) -> Mask:
        """The arcs that leave each trip its composition, and only connect them in another way."""
        graph, is_used = self._graph, np.zeros(len(self._graph.nodes.segment) + 1, dtype=bool)
        is_used[np.append(graph.arcs.head[self._plan], -1)] = True
        return is_used[graph.arcs.head[part.arcs]] & is_used[graph.arriving[part.arcs]]

    def _at_fault(self) -> Iterator[Pieces]:
        """Each part in turn, unless the repair of another has made room for it."""
        for group in range(self._whole.groups):
            if (self._whole.arc_group[self.cuts.at_fault(self._plan)] == group).any():
                yield self._pieces_of(group)

    def _around_faults(self, pieces: Pieces, back_s: int) -> Iterator[tuple[Ints, Mask]]:
        arcs, time, until = pieces.part.arcs, pieces.time, -np.inf
        while (is_faulty := self.cuts.at_fault(self._plan)[arcs] & (time > until)).any():
            first = time[is_faulty].min()
            until = first + 3 * HOUR
            seeds = np.flatnonzero(is_faulty & (time <= until))
            end = time[seeds].max() + 2 * HOUR + back_s
            yield seeds, pieces.around(seeds, self._plan[arcs], first - back_s, end, _PIECE_ARCS)

    def improve(
        self, solver: Solver, tolerance: float, *, size: float = 1, groups: Collection[int] | None = None
    ) -> Iterator[float]:
        """Yields the gain of each piece, until the last few have gained less than `tolerance` together."""
        gains, group_of = [np.inf] * _PATIENCE, self._whole.arc_group
        is_open = group_of >= 0 if groups is None else np.isin(group_of, list(groups))
        while sum(gains[-_PATIENCE:]) > tolerance and not solver.deadline.passed:
            arcs = np.flatnonzero(self._plan & is_open)
            stages = self._graph.arcs.stage[arcs]
            chance = (np.maximum(self._regret[arcs], 0) + 1) * _FADING ** self._tried[stages]
            if not chance.any():
                return
            worst = self._random.choice(len(arcs), p=chance / chance.sum())
            pieces = self._pieces_of(int(group_of[arcs[worst]]))
            part, before = pieces.part, self.arcs
            start, end = self._time[stages[worst]] + HOUR * self._random.uniform((-5, 2), (-1, 9)) * size
            seeds = part.local(arcs[worst : worst + 1])
            is_free = pieces.around(seeds, self._plan[part.arcs], start, end, size * _PIECE_ARCS)
            self._tried[stages[worst]] += 1
            self._tried[distinct(self._graph.arcs.stage[part.arcs[is_free]])] += _FADING
            self._solve(part, self._promising(part, is_free, self._dearest, solver), self._dearest, solver)
            gains.append(0 if self._plan[before].all() else _cost(part, before) - _cost(part, self.arcs))
            yield gains[-1]

    def _pieces_of(self, group: int) -> Pieces:
        if group not in self._pieces:
            part = Subproblem(self._whole, frozenset([group]))
            stage = self._graph.arcs.stage[part.arcs]
            self._pieces[group] = Pieces(part, stage, self._time[stage], self._station[stage], self._random)
        return self._pieces[group]

    def _program(self, part: Subproblem, is_free: Mask, breach_price: float) -> tuple[Program, Ints]:
        """Over the plan's arcs, and the free ones that lead from the plan back to it."""
        chosen = (is_free & ~self.cuts.is_barred[part.arcs]) | self._plan[part.arcs]
        arcs = np.flatnonzero(np.isfinite(part.layers.through(np.where(chosen, 0.0, np.inf))[0]))
        program = self.cuts.added_to(part.program(arcs), part.arcs[arcs], self._plan, breach_price)
        program.cost[: len(arcs)] += self._surcharge[part.arcs[arcs]]
        return program, arcs

    def _promising(self, part: Subproblem, is_free: Mask, breach_price: float, solver: Solver) -> Mask:
        program, arcs = self._program(part, is_free, breach_price)
        relaxed = solver.solve(evolve(program, integer=np.zeros_like(program.integer)))
        is_new, is_promising = ~self._plan[part.arcs[arcs]], np.zeros(len(part.arcs), dtype=bool)
        if not relaxed.found or not (is_new & (is_used := relaxed.values[: len(arcs)] > 1e-6)).any():
            return is_promising
        paid = program.entry_value * relaxed.duals[program.entry_row]
        cost = np.full(len(part.arcs), np.inf)
        cost[arcs] = (program.cost - np.bincount(program.entry_column, paid, len(program.cost)))[: len(arcs)]
        through, cheapest = part.layers.through(cost)
        extra = (through - cheapest[part.layers.chain])[arcs]
        count = min(_MIP_ARCS, int(is_new.sum()) - 1)
        is_promising[arcs] = is_used | (extra <= np.partition(extra[is_new], count)[count] + 1e-6)
        return is_promising

    def _solve(self, part: Subproblem, is_free: Mask, breach_price: float, solver: Solver) -> None:
        if not (is_free & ~self._plan[part.arcs]).any():
            return
        program, arcs = self._program(part, is_free, breach_price)
        start = self._plan[part.arcs[arcs]]
        tolerance = _GAP * part.cost[arcs[start]].sum()
        solution = solver.solve(
            program, gap=0, absolute_gap=tolerance, max_nodes=_MAX_NODES, lean=True, start=start * 1.0
        )
        if solution.found:
            self._plan[part.arcs[arcs]] = solution.values[: len(arcs)] > 0.5


def _cost(part: Subproblem, arcs: Ints) -> float:
    return part.incumbent_of(arcs).objective

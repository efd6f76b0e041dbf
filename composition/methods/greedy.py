"""A reschedule with no solver: walk through the day, and give each train the best units on hand."""

import heapq
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from ...solvers import Floats, Ints
from ..graph.arcs import CompositionGraph
from ..graph.shortest_paths import Chains, Layers
from ..graph.subproblems import ArcCut
from .placing import Placing
from .stock_on_hand import StockOnHand

_MAX_RESTARTS = 100
_NO_LINK = -1


class Greedy:
    def __init__(self, graph: CompositionGraph, chains: Chains) -> None:
        self._graph = graph
        self._layers = Layers(chains, np.arange(len(graph.cost)))

    def solve(
        self,
        cost: Floats,
        cuts: Sequence[ArcCut],
        guide: Ints | None = None,
        new_placing: Callable[[], Placing] | None = None,
    ) -> Ints | None:
        """One arc for each stage, keeping the cuts. Infinite cost bars an arc.

        It takes the `guide`'s arcs where it can, and elsewhere only units that those do not need.
        With no guide, trains turn as planned, or else first in first out.
        """
        cost, turns = cost.copy(), self._turns(guide)
        for cut in cuts:
            cost[cut.arcs[cut.weights > cut.limit + 1e-9]] = np.inf
        for _ in range(_MAX_RESTARTS):
            walk = _Walk(self._graph, self._scores(cost), cuts, turns, guide, new_placing and new_placing())
            if (arcs := walk.run()) is not None or not walk.led_astray_by:
                return arcs
            cost[walk.led_astray_by] = np.inf
        return None

    def _turns(self, guide: Ints | None) -> dict[int, list[tuple[int, bool]]]:
        """By the segment of each loose arrival, the stages of the departures to offer it to, in order.

        Each comes with whether it is meant for another arrival.
        """
        graph = self._graph
        meant: dict[int, int] = {}
        for at, stage in enumerate(graph.stages):
            planned = [feeder for junction, feeder in stage.feeders if not junction.is_new_turn]
            if stage.feeders and guide is not None:
                link = int(graph.arcs.link[guide[at]])
                planned = [int(graph.nodes.segment[link // 2])] if link >= 0 else []
            if planned:
                meant[at] = planned[0]
        offers = sorted(
            (meant.get(at) != feeder, graph.nodes.segments[stage.head].trips[0].departure, at, feeder)
            for at, stage in enumerate(graph.stages)
            for _, feeder in stage.feeders
        )
        turns: dict[int, list[tuple[int, bool]]] = {}
        for *_, at, feeder in offers:
            turns.setdefault(feeder, []).append((at, meant.get(at, feeder) != feeder))
        return turns

    def _scores(self, cost: Floats) -> Floats:
        """Each arc's cost with the least that its train can cost from there on, if stock were no object."""
        layers, link = self._layers, self._graph.arcs.link
        scores = cost.copy()
        splits = np.flatnonzero((link >= 0) & (link % 2 == 1))
        is_rear = self._graph.hands_over[splits]
        rear_cost = np.zeros(2 * len(self._graph.nodes.segment))
        for _ in range(2 if len(splits) else 1):
            own = cost.copy()
            own[splits[~is_rear]] += rear_cost[link[splits[~is_rear]]]
            scores[layers.arcs] = own[layers.arcs] + layers.to_sinks(own[layers.arcs])[layers.head]
            rear_cost[link[splits[is_rear]]] = scores[splits[is_rear]]
        return scores


class _Walk:
    """A stage is first tried on arrival, to uncouple. One that would couple waits for its departure."""

    def __init__(
        self,
        graph: CompositionGraph,
        scores: Floats,
        cuts: Sequence[ArcCut],
        turns: dict[int, list[tuple[int, bool]]],
        guide: Ints | None,
        placing: Placing | None,
    ) -> None:
        self._placing = placing
        self._graph, self._arcs, self._turns = graph, graph.arcs, turns
        self._stock = StockOnHand(graph, () if guide is None else guide.tolist())
        self._is_guide = np.zeros(len(scores), dtype=bool)
        self._is_guide[[] if guide is None else guide] = True
        self._room = [cut.limit for cut in cuts]
        self._in_cuts: dict[int, list[tuple[int, float]]] = {}
        for at, cut in enumerate(cuts):
            shared = cut.weights <= cut.limit + 1e-9
            for arc, weight in zip(cut.arcs[shared].tolist(), cut.weights[shared].tolist(), strict=True):
                self._in_cuts.setdefault(arc, []).append((at, weight))
        order = np.lexsort((scores, ~self._is_guide, graph.arcs.stage))
        self._order = order[np.isfinite(scores[order])]
        self._first = np.searchsorted(
            graph.arcs.stage[self._order], np.arange(len(graph.stages) + 1)
        ).tolist()
        self._rear_stage = {s.rear: at for at, s in enumerate(graph.stages) if s.head == s.rear >= 0}
        self._entered: dict[int, int] = {}
        """By segment, the arc that entered it."""
        self._fed: set[int] = set()
        """The stages of loose departures that have an arrival, or have had to do without."""
        self._promised: dict[int, int] = {}
        """By the stage of a departure that has been given its arrival, an arc that it can fall back on."""
        self._waiting: dict[int, int] = {}
        self._queue = [
            (self._departure(at), True, at, _NO_LINK)
            for at, s in enumerate(graph.stages)
            if s.junction and s.tail < 0
        ]
        self.led_astray_by: list[int] = []
        """After a dead end, the arcs that led to it."""

    def run(self) -> Ints | None:
        graph, queue, entered = self._graph, self._queue, self._entered
        chosen = np.full(len(graph.stages), -1)
        heapq.heapify(queue)
        while queue:
            time, is_due, at, link = heapq.heappop(queue)
            stage = graph.stages[at]
            if stage.feeders and link == _NO_LINK:
                if at in self._fed:
                    continue
                self._fed.add(at)
            if stage.junction and len(stage.junction.arrivals) == 2:
                if stage.rear not in entered:
                    self._waiting[stage.rear] = at
                    continue
                link = 2 * int(self._arcs.head[entered[stage.rear]])
            if stage.tail in self._turns and stage.head < 0:
                link = self._turn_for(at, time)
            if (promised := self._promised.get(at)) is not None:
                self._use_room(promised, -1)
            arc = self._best(at, link, time if is_due else None)
            if arc is None:
                self.led_astray_by = self._to_blame(at, link)
                return None
            if self._arcs.coupled[arc] and not is_due:
                heapq.heappush(queue, (self._departure(at), True, at, link))
                if promised is not None:
                    self._use_room(promised, 1)
            else:
                chosen[at] = arc
                self._take(at, arc, time)
        return chosen

    def _to_blame(self, at: int, link: int) -> list[int]:
        """The turn that was offered and could not be made after all, or the arc that brought the train."""
        graph, stage = self._graph, self._graph.stages[at]
        if stage.feeders and link >= 0:
            options = self._order[self._first[at] : self._first[at + 1]]
            return options[self._arcs.link[options] == link].tolist()
        segments = [s for s in (stage.rear, stage.tail) if s in self._entered and not graph.is_fixed[s]]
        return [self._entered[s] for s in segments[:1]]

    def _departure(self, at: int) -> int:
        head = self._graph.stages[at].head
        return self._graph.nodes.segments[head].trips[0].departure if head >= 0 else 10**9

    def _turn_for(self, at: int, time: int) -> int:
        """The link by which a loose arrival turns, if it does. Sooner than be a conflict, it takes any."""
        options, segment = slice(*self._graph.first_arc[at : at + 2]), self._graph.stages[at].tail
        if (self._is_guide[options] & (self._arcs.link[options] == _NO_LINK)).any() and self._can_park(at):
            return _NO_LINK
        link = self._offer(segment, time, (to for to, is_taken in self._turns[segment] if not is_taken))
        if link == _NO_LINK and not self._can_park(at):
            return self._offer(segment, time, (to for to, is_taken in self._turns[segment] if is_taken))
        return link

    def _can_park(self, at: int) -> bool:
        if (arc := self._best(at, _NO_LINK, None)) is None:
            return False
        move = self._graph.actions[int(self._arcs.action[arc])].move
        return self._is_guide[arc] or not (move and move.status == "conflict")

    def _offer(self, segment: int, time: int, departures: Iterable[int]) -> int:
        """Hand a loose arrival to the first departure that can take it as it is. Returns their link."""
        link = 2 * int(self._arcs.head[self._entered[segment]])
        for at in departures:
            if at not in self._fed and (arc := self._best(at, link, None, may_couple=False)) is not None:
                self._fed.add(at)
                self._promised[at] = arc
                self._use_room(arc, 1)
                if self._placing:
                    self._placing.book(arc, only_its_turn=True)
                heapq.heappush(self._queue, (time, False, at, link))
                return link
        return _NO_LINK

    def _use_room(self, arc: int, sign: int) -> None:
        for cut, weight in self._in_cuts.get(arc, ()):
            self._room[cut] -= sign * weight

    def _best(self, at: int, link: int, due: int | None, *, may_couple: bool = True) -> int | None:
        """The stage's best arc that keeps the cuts and, once the departure is `due`, has its units."""
        arcs, stage = self._arcs, self._graph.stages[at]
        options = self._order[self._first[at] : self._first[at + 1]]
        if stage.tail >= 0:
            options = options[arcs.tail[options] == arcs.head[self._entered[stage.tail]]]
        if link != _NO_LINK or (stage.junction and stage.junction.is_optional):
            options = options[arcs.link[options] == link]
        for arc in options.tolist():
            if any(weight > self._room[cut] + 1e-9 for cut, weight in self._in_cuts.get(arc, ())):
                continue
            couples, is_guide = bool(arcs.coupled[arc]), self._is_guide[arc]
            if couples and not (may_couple or is_guide):
                continue
            if couples and due is not None and not self._stock.has(arc, due, only_spare=not is_guide):
                continue
            if not self._placing or self._placing.admits(arc, only_its_turn=couples and due is None):
                return arc
        return None

    def _take(self, at: int, arc: int, time: int) -> None:
        graph, arcs, stage = self._graph, self._arcs, self._graph.stages[at]
        self._use_room(arc, 1)
        self._stock.book(arc)
        if self._placing:
            self._placing.book(arc, only_its_turn=False)
        if stage.junction and len(stage.junction.departures) == 2:
            heapq.heappush(self._queue, (time, False, self._rear_stage[stage.rear], int(arcs.link[arc])))
        if stage.head >= 0:
            self._entered[stage.head] = arc
            heapq.heappush(
                self._queue, (graph.nodes.segments[stage.head].trips[-1].arrival, False, at + 1, _NO_LINK)
            )
            if stage.head in self._waiting:
                heapq.heappush(self._queue, (time, False, self._waiting.pop(stage.head), _NO_LINK))

"""A reschedule with no solver: walk through the day, and give each train the best units on hand."""

import heapq
from collections.abc import Sequence

import numpy as np

from ...solvers import Floats, Ints
from ..graph.arcs import CompositionGraph
from ..graph.shortest_paths import Chains, Layers
from ..graph.subproblems import ArcCut
from ..rules.stock import Pool, stock_time

_MAX_RESTARTS = 100


class Greedy:
    def __init__(self, network: CompositionGraph, chains: Chains) -> None:
        self._network = network
        self._layers = Layers(chains, np.arange(len(network.cost)))
        self._moves = network.moves
        self._rear_stage = {
            stage.side: at for at, stage in enumerate(network.stages) if stage.head == stage.side >= 0
        }

    def solve(self, cost: Floats, cuts: Sequence[ArcCut]) -> Ints | None:
        """One arc for each stage, keeping the cuts. Infinite cost bars an arc."""
        cost = cost.copy()
        for cut in cuts:
            cost[cut.arcs[cut.weights > cut.limit + 1e-9]] = np.inf
        for _ in range(_MAX_RESTARTS):
            arcs, stuck_after = self._walk(self._scores(cost), cuts)
            if arcs is not None or stuck_after is None:
                return arcs
            cost[stuck_after] = np.inf
        return None

    def _scores(self, cost: Floats) -> Floats:
        """Each arc's cost with the least that its train can cost from there on, if stock were no object."""
        layers, network = self._layers, self._network
        scores = cost.copy()
        splits = np.flatnonzero((network.link >= 0) & (network.link % 2 == 1))
        is_rear = network.is_rear_stage[network.stage[splits]]
        rear_cost = np.zeros(2 * len(network.node_segment))
        for _ in range(2 if len(splits) else 1):
            own = cost.copy()
            own[splits[~is_rear]] += rear_cost[network.link[splits[~is_rear]]]
            scores[layers.arcs] = own[layers.arcs] + layers.to_sinks(own[layers.arcs])[layers.head]
            rear_cost[network.link[splits[is_rear]]] = scores[splits[is_rear]]
        return scores

    def _walk(self, scores: Floats, cuts: Sequence[ArcCut]) -> tuple[Ints | None, int | None]:
        """The arcs, or else an earlier arc that led to a dead end."""
        network, catalogue = self._network, self._network.catalogue
        assert network.history is not None
        stock = _StockOnHand(network)
        room = [cut.limit for cut in cuts]
        in_cuts: dict[int, list[tuple[int, float]]] = {}
        for at, cut in enumerate(cuts):
            for arc, weight in zip(cut.arcs.tolist(), cut.weights.tolist(), strict=True):
                in_cuts.setdefault(arc, []).append((at, weight))
        order = np.lexsort((scores, network.stage))
        order = order[np.isfinite(scores[order])]
        first = np.searchsorted(network.stage[order], np.arange(len(network.stages) + 1))
        chosen = np.full(len(network.stages), -1)
        entered: dict[int, int] = {}
        """By segment, the arc that entered it."""

        def departure(at: int) -> int:
            stage = network.stages[at]
            return network.segments[stage.head].trips[0].departure if stage.head >= 0 else 10**9

        # A stage is first tried on arrival, to uncouple. One that would couple waits for its departure.
        queue = [
            (departure(at), True, at, -1) for at, s in enumerate(network.stages) if s.junction and s.tail < 0
        ]
        heapq.heapify(queue)
        waiting: dict[int, int] = {}
        while queue:
            time, is_due, at, link = heapq.heappop(queue)
            stage = network.stages[at]
            options = order[first[at] : first[at + 1]]
            if stage.tail >= 0:
                options = options[network.tail[options] == network.head[entered[stage.tail]]]
            if stage.junction and len(stage.junction.arrivals) == 2:
                if stage.side not in entered:
                    waiting[stage.side] = at
                    continue
                link = 2 * int(network.head[entered[stage.side]])
            if link >= 0:
                options = options[network.link[options] == link]
            couple, uncouple = self._moves[at]
            for arc in options.tolist():
                if all(weight <= room[cut] + 1e-9 for cut, weight in in_cuts.get(arc, ())):
                    units = catalogue.compositions[network.coupled[arc]]
                    if not units or not is_due or (couple and stock.has(couple.station, units, time)):
                        break
            else:
                earlier = [
                    entered[s] for s in (stage.side, stage.tail) if s in entered and not network.is_fixed[s]
                ]
                return None, earlier[0] if earlier else None
            if units and not is_due:
                heapq.heappush(queue, (departure(at), True, at, link))
                continue
            chosen[at] = arc
            for cut, weight in in_cuts.get(arc, ()):
                room[cut] -= weight
            if couple:
                stock.change(couple.station, units, time, -1)
            if uncouple:
                ready = stock_time(network.timetable.instance, uncouple)
                stock.change(uncouple.station, catalogue.compositions[network.uncoupled[arc]], ready, 1)
            if stage.junction and len(stage.junction.departures) == 2:
                heapq.heappush(queue, (time, False, self._rear_stage[stage.side], int(network.link[arc])))
            if stage.head >= 0:
                entered[stage.head] = arc
                heapq.heappush(queue, (network.segments[stage.head].trips[-1].arrival, False, at + 1, -1))
                if stage.head in waiting:
                    heapq.heappush(queue, (time, False, waiting.pop(stage.head), -1))
        return chosen, None


class _StockOnHand:
    def __init__(self, network: CompositionGraph) -> None:
        assert network.history is not None
        self._count: dict[Pool, int] = dict(network.history.plan.opening_stock)
        self._due: list[tuple[int, Pool, int]] = sorted(
            (gone.time, (gone.station, gone.type), -1) for gone in network.timetable.withdrawals
        )

    def change(self, station: str, units: Sequence[str], time: int, sign: int) -> None:
        for name in units:
            heapq.heappush(self._due, (time, (station, name), sign))

    def has(self, station: str, units: Sequence[str], time: int) -> bool:
        while self._due and self._due[0][0] <= time:
            _, pool, sign = heapq.heappop(self._due)
            self._count[pool] = self._count.get(pool, 0) + sign
        return all(self._count.get((station, name), 0) >= units.count(name) for name in units)

"""Finds a day plan with no solver, by passing messages between the trains and the limits.

This is belief propagation with reinforcement. Each chain gives its arcs chances, by summing over its paths.
Each stock answers with how well each coupling and uncoupling suits it, given the chances of all the others.
A limit may be broken at a price. Step by step the price rises and the chains grow surer of their choices,
until each has one path.
"""

from collections.abc import Iterator
from itertools import cycle
from threading import Lock
from typing import NamedTuple

import numpy as np

from ....solvers import Deadline, Floats, Ints
from ...graph.arcs import CompositionGraph
from ...graph.arrays import Mask
from ...graph.linking_rows import LinkingRows
from ...graph.shortest_paths import Chains, Layers
from .limits import PricedLimits, Shortfall
from .tallies import TINY

_STEPS = 300
_FIRST_PRICE, _LAST_PRICE = 10.0, 20.0
_HARDENING = 1e-4
"""Times the number of the step: the power of its chance that an arc adds to its weight for good."""
_THRIFTS = 3, 1, 2, 0.3
"""How much cost counts, in one fresh attempt after another."""
_PATIENCE, _YIELDING = 60, 0.93
"""While the limits are strained, for so many steps at most, nothing hardens and cost counts ever less."""
_LOYALTY = 4.0
"""The liking for an arc of the plan that an attempt starts from."""
_AVERSION = 0.5
"""What a failed attempt adds to the price of each unit that is moved the wrong way for a missed limit."""
_MENDS, _MENDING_SPEED = 2, 3
_FREED = 0.8, 0.3
"""The shares of the chains that a mend plans afresh: of those that could help, and of the others."""
_NOISE = 0.3
_SURE = 0.9995
_LOOK_EVERY = 5
_WAIT_S = 0.05


class NearestPlan(NamedTuple):
    arcs: Ints
    shortfalls: list[Shortfall]

    @property
    def distance(self) -> float:
        return sum(shortfall.size for shortfall in self.shortfalls)


class FirstPlanSearch:
    """It goes the same way whoever runs it, and however often it is paused. Any thread may read `nearest`."""

    def __init__(
        self, graph: CompositionGraph, chains: Chains, rows: LinkingRows, unlike: Floats | None
    ) -> None:
        """`unlike` is by arc: how far it is from the plan in force."""
        self._graph, self._chains, self._limits = graph, chains, PricedLimits(graph, rows)
        self._layers, self._unlike = Layers(chains, np.arange(len(graph.cost))), unlike
        self._random = np.random.default_rng(0)
        self._dearness = self._dearness_of_arcs()
        self.nearest = self._cheapest(graph.cost if unlike is None else unlike + 1e-3 * self._dearness)
        self._attempts, self._lock, self._steps = 0, Lock(), self._search()

    def _dearness_of_arcs(self) -> Floats:
        """What each arc adds to its chain's cost, on a logarithmic scale that tames the largest costs."""
        layers, cost = self._layers, self._graph.cost[self._layers.arcs]
        onward, extra = layers.to_sinks(cost), np.zeros(len(cost))
        extra[layers.arcs] = np.maximum(0, cost + onward[layers.head] - onward[layers.tail])
        usual = onward[layers.sources].sum() / len(self._graph.stages)
        return np.log1p(extra / (usual or extra.mean() or 1))

    def _cheapest(self, cost: Floats) -> NearestPlan:
        layers, taken = self._layers, np.zeros(len(cost), dtype=bool)
        taken[layers.arcs] = layers.cheapest_paths(cost[layers.arcs])
        return NearestPlan(np.flatnonzero(taken), self._limits.shortfalls(taken))

    def run(self, deadline: Deadline, attempts: int) -> bool:
        """Until there is a valid plan, or so many attempts have failed. Returns whether it has ended so."""
        while self.nearest.shortfalls and self._attempts < attempts:
            if deadline.passed:
                return False
            # Another thread may hold the lock for step after step, and the deadline must still be kept.
            if self._lock.acquire(timeout=_WAIT_S):
                try:
                    if self.nearest.shortfalls:
                        next(self._steps)
                finally:
                    self._lock.release()
        return True

    def _search(self) -> Iterator[None]:
        """An attempt that starts afresh is followed by some that mend what it found."""
        aversion = np.zeros(len(self._graph.cost))
        for thrift in cycle(_THRIFTS):
            liking, last = np.zeros(len(aversion)), None
            if self._unlike is not None and self._attempts == 0:
                liking = -_LOYALTY * self._unlike
            for _ in range(1 + _MENDS):
                if last:
                    blame = self._limits.blame(last.shortfalls)
                    aversion += _AVERSION * blame
                    liking, thrift = _LOYALTY * self._unblamed(last, blame), min(thrift, 1)
                for found in self._attempt(liking - aversion, thrift, _MENDING_SPEED if last else 1):
                    if found and (last is None or found.distance <= last.distance):
                        last = found
                    if found and found.distance < self.nearest.distance:
                        self.nearest = found
                    yield
                self._attempts += 1
            aversion /= 2

    def _unblamed(self, plan: NearestPlan, blame: Floats) -> Mask:
        """The plan's arcs, but for those of most chains that could help, and of a few others."""
        chains, kept = self._chains, np.zeros(len(blame), dtype=bool)
        could_help = np.bincount(chains.chain, blame != 0, chains.count) > 0
        is_kept = self._random.random(chains.count) > np.where(could_help, *_FREED)
        kept[plan.arcs] = is_kept[chains.chain[plan.arcs]]
        return kept

    def _attempt(self, liking: Floats, thrift: float, speed: float) -> Iterator[NearestPlan | None]:
        """Pauses after each step, now and then with the likeliest plan."""
        limits, steps = self._limits, round(_STEPS / speed**0.5)
        limits.forget()
        liking, age = liking + _NOISE * self._random.random(len(liking)), 0
        for step in range(1, steps + _PATIENCE + 1):
            flow = self._chances(liking - thrift * self._dearness + limits.advice)
            limits.listen(flow, _FIRST_PRICE + (_LAST_PRICE - _FIRST_PRICE) * age / steps)
            doubt = -np.log(flow + 1e-9)
            if limits.are_strained and step - age <= _PATIENCE:
                thrift *= _YIELDING
            else:
                age += 1
                liking -= speed * _HARDENING * age * doubt
            found = self._cheapest(doubt) if step % _LOOK_EVERY == 0 else None
            yield found
            if found and (age >= steps or flow[found.arcs].mean() > _SURE):
                return

    def _chances(self, liking: Floats) -> Floats:
        """By arc, the chance that its chain takes it, if a path's weight is `exp` of its arcs' liking."""
        graph, layers = self._graph, self._layers
        stage, firsts = graph.arcs.stage, graph.first_arc[:-1]
        weight = np.exp(np.maximum(liking - np.maximum.reduceat(liking, firsts)[stage], -35))[layers.arcs]
        before = self._sum_of_paths(weight, layers.sources, layers.tail, layers.head, layers.slices)
        after = self._sum_of_paths(weight, layers.sinks, layers.head, layers.tail, layers.slices[::-1])
        flow = np.zeros(len(liking))
        flow[layers.arcs] = before[layers.tail] * weight * after[layers.head]
        return flow / np.add.reduceat(flow, firsts)[stage]

    def _sum_of_paths(
        self, weight: Floats, starts: Ints, near: Ints, far: Ints, order: list[slice]
    ) -> Floats:
        """By node, scaled to 1 in each stage."""
        sums = np.zeros(self._layers.nodes)
        sums[starts] = 1
        for layer in order:
            flow, chain = sums[near[layer]] * weight[layer] + TINY, self._layers.chain[layer]
            np.add.at(sums, far[layer], flow / np.bincount(chain, flow)[chain])
        return sums

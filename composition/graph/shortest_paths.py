"""Cheapest paths through all chains at once, one layer of arcs at a time."""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...solvers import Floats, Ints
from .arcs import CompositionGraph


def best_arcs(node: Ints, rank: Floats) -> Ints:
    """For each node, its arc of least rank; -1 if it has none."""
    least = np.full(node.max() + 2, np.inf)
    np.minimum.at(least, node, rank)
    arcs, best = np.flatnonzero(rank == least[node]), np.full(len(least), -1)
    best[node[arcs]] = arcs
    return best


class Chains:
    """The graph's chains, cut wherever a segment has one state, each with its own source and sink."""

    def __init__(self, graph: CompositionGraph) -> None:
        arcs, is_end = graph.arcs, np.append(graph.is_fixed, True)
        starts = is_end[[stage.tail for stage in graph.stages]]
        ends = is_end[[stage.head for stage in graph.stages]]
        stage_chain = np.cumsum(starts) - 1
        stage_depth = np.arange(len(starts)) - np.flatnonzero(starts)[stage_chain]
        self.count = int(starts.sum())
        self.chain: Ints = stage_chain[arcs.stage]
        self.depth: Ints = stage_depth[arcs.stage]
        source = len(graph.nodes.segment) + 2 * self.chain
        self.tail: Ints = np.where(starts[arcs.stage], source, arcs.tail)
        self.head: Ints = np.where(ends[arcs.stage], source + 1, arcs.head)
        self.is_constant = np.bincount(self.chain, minlength=self.count)[self.chain] == 1
        """By arc: every plan takes it."""


class Layers:
    """Some whole chains. Arcs are renumbered by depth, and `arcs` holds their numbers in the graph."""

    def __init__(self, chains: Chains, arcs: Ints) -> None:
        self.arcs = arcs[np.argsort(chains.depth[arcs], kind="stable")]
        nodes, ends = np.unique(
            np.concatenate([chains.tail[self.arcs], chains.head[self.arcs]]), return_inverse=True
        )
        self.tail, self.head = ends[: len(arcs)], ends[len(arcs) :]
        self.nodes, self.chain_nodes = len(nodes), nodes
        self.chain = np.unique(chains.chain[self.arcs], return_inverse=True)[1]
        self.is_source = np.bincount(self.head, minlength=self.nodes) == 0
        self.is_sink = np.bincount(self.tail, minlength=self.nodes) == 0
        self.sources, self.sinks = np.flatnonzero(self.is_source), np.flatnonzero(self.is_sink)
        depth = self.depth = chains.depth[self.arcs]
        bounds = np.searchsorted(depth, np.arange(depth.max(initial=-1) + 2)).tolist()
        self.slices = [slice(start, end) for start, end in pairwise(bounds)]

    def from_sources(self, cost: Floats) -> Floats:
        return self._sweep(cost, self.sources, self.tail, self.head, self.slices)

    def to_sinks(self, cost: Floats) -> Floats:
        return self._sweep(cost, self.sinks, self.head, self.tail, self.slices[::-1])

    def _sweep(self, cost: Floats, starts: Ints, near: Ints, far: Ints, layers: list[slice]) -> Floats:
        distance = np.full(self.nodes, np.inf)
        distance[starts] = 0
        for layer in layers:
            np.minimum.at(distance, far[layer], distance[near[layer]] + cost[layer])
        return distance

    def cheapest_paths(self, cost: Floats) -> NDArray[np.bool_]:
        """The arcs of one cheapest path of each chain."""
        onward, taken = (
            best_arcs(self.tail, cost + self.to_sinks(cost)[self.head]),
            np.zeros(len(cost), dtype=bool),
        )
        nodes = self.sources
        while len(nodes):
            taken[onward[nodes]] = True
            nodes = self.head[onward[nodes]]
            nodes = nodes[~self.is_sink[nodes]]
        return taken

    def through(self, cost: Floats) -> tuple[Floats, Floats]:
        """The cost of the cheapest path through each arc, and of the cheapest path of each chain."""
        reached = self.from_sources(cost)
        return reached[self.tail] + cost + self.to_sinks(cost)[self.head], reached[self.sinks]

"""The pieces of a part that a local search frees: some hours of the day, of chains that meet at stations."""

import numpy as np

from ....solvers import Ints
from ...graph.arcs import CompositionGraph
from ...graph.arrays import Mask
from ...graph.subproblems import Subproblem

HOUR = 3600


def stage_places(graph: CompositionGraph) -> tuple[Ints, Ints]:
    """By stage, its time and a number for its station."""
    segments, times, stations = graph.nodes.segments, [], []
    for stage in graph.stages:
        departs = stage.head >= 0
        trip = segments[stage.head].trips[0] if departs else segments[stage.tail].trips[-1]
        times.append(trip.departure if departs else trip.arrival)
        stations.append(trip.origin if departs else trip.destination)
    return np.array(times), np.unique(stations, return_inverse=True)[1]


class Pieces:
    """Arcs are numbered as in the part."""

    def __init__(
        self, part: Subproblem, stage: Ints, time: Ints, station: Ints, random: np.random.Generator
    ) -> None:
        """The three arrays are by arc."""
        self.part, self.time = part, time
        hour = (time - time.min()) // HOUR + 1
        self._place = station * (hour.max() + 2) + hour
        """A station in one hour. The hours before and after are the numbers next to it."""
        self._can_trade = np.isin(stage, stage[part.entry_arc], kind="table")
        self._random = random

    def around(self, seeds: Ints, plan: Mask, start: float, end: float, size: float) -> Mask:
        """In this period, the chains of the `seeds` and those that they meet most, up to `size` arcs."""
        chain, is_within = self.part.layers.chain, (self.time >= start) & (self.time < end)
        sizes = np.bincount(chain[is_within], minlength=len(self.part.layers.sinks))
        trading = plan & is_within & self._can_trade
        owner, place = chain[trading], self._place[trading]
        weight = self._random.random(len(sizes)) ** 2
        spread = np.sqrt(1 + np.bincount(owner, minlength=len(sizes)))
        is_free, is_near = sizes == 0, np.zeros(self._place.max() + 2)
        is_free[chain[seeds]] = True
        while not is_free.all() and sizes[is_free].sum() < size:
            is_near[place[is_free[owner], None] + (-1, 0, 1)] = 1
            contact = np.bincount(owner, is_near[place], len(sizes)) / spread + 0.01
            is_free[np.argmax(np.where(is_free, -1, contact * weight))] = True
        return is_within & is_free[chain]

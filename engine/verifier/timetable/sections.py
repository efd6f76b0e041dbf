"""The instance as the verifier looks it up: trains, and their ways over the sections."""

import heapq
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise

from ....domain import Instance, Trip
from ....domain.instance import remembered


class SectionPaths:
    """Trips and traffic legs by train, station and time, and the shortest paths between stations."""

    def __init__(self, instance: Instance) -> None:
        self.all_legs = (*instance.trips, *instance.traffic)
        self.legs = {leg.id: leg for leg in self.all_legs}
        self._trains: dict[str, list[Trip]] = defaultdict(list)
        for leg in self.all_legs:
            self._trains[leg.train].append(leg)
        self._neighbours: dict[str, list[tuple[str, int]]] = {}
        for section in instance.sections:
            metres = round(section.km * 1000)
            self._neighbours.setdefault(section.origin, []).append((section.destination, metres))
            self._neighbours.setdefault(section.destination, []).append((section.origin, metres))
        self._by_departure = sorted(self.all_legs, key=lambda leg: leg.departure)
        self._longest_s = max((leg.arrival - leg.departure for leg in self.all_legs), default=0)
        self._paths: dict[tuple[str, str], tuple[str, ...]] = {}
        self._steps: dict[tuple[str, str], tuple[tuple[str, ...], ...]] = {}
        self._legs_at: dict[str, list[Trip]] = {}
        self._runs: dict[str, list[Trip]] = {}

    def run(self, train: str) -> list[Trip]:
        """A train's legs as timetabled, in running order."""
        if train not in self._runs:
            self._runs[train] = _in_running_order(self._trains.get(train, ()))
        return self._runs[train]

    def under_way(self, start: float, end: float) -> list[Trip]:
        """The legs that are timetabled to leave before `end` and to arrive at `start` or later."""
        first, last = (
            bisect_left(self._by_departure, time, key=lambda leg: leg.departure)
            for time in (start - self._longest_s, end)
        )
        return [leg for leg in self._by_departure[first:last] if leg.arrival >= start]

    def legs_at(self, station: str) -> list[Trip]:
        """The legs that start or end at a station, as timetabled."""
        if station not in self._legs_at:
            self._legs_at[station] = [
                leg for leg in self.all_legs if leg.origin == station or leg.destination == station
            ]
        return self._legs_at[station]

    def path(self, origin: str, destination: str) -> tuple[str, ...]:
        """The stations passed, both ends included; empty if there is no way."""
        if destination < origin:
            return self.path(destination, origin)[::-1]
        if (origin, destination) not in self._paths:
            self._paths[origin, destination] = self._shortest(origin, destination)
        return self._paths[origin, destination]

    def next_station(self, origin: str, destination: str) -> str:
        """The far end of the first section on the way."""
        path = self.path(origin, destination)
        return path[1] if len(path) > 1 else destination

    def _shortest(self, origin: str, destination: str) -> tuple[str, ...]:
        best = {origin: (0, 1, (origin,))}
        queue: list[tuple[int, int, tuple[str, ...]]] = [best[origin]]
        while queue:
            metres, size, path = heapq.heappop(queue)
            if path[-1] == destination:
                return path
            for station, more in self._neighbours.get(path[-1], ()):
                label = metres + more, size + 1, (*path, station)
                if station not in best or label < best[station]:
                    best[station] = label  # pyright: ignore[reportArgumentType]
                    heapq.heappush(queue, label)
        return ()

    def stretch(self, between: Sequence[str]) -> set[tuple[str, str]]:
        """The sections between these stations, both ways."""
        steps = {step for ends in pairwise(between) for step in pairwise(self.path(*ends))}
        return steps | {(there, here) for here, there in steps}

    def uses(self, leg: Trip, stretch: set[tuple[str, str]]) -> bool:
        """Whether a leg runs over any of these sections."""
        ends = leg.origin, leg.destination
        if ends not in self._steps:
            self._steps[ends] = tuple(pairwise(self.path(*ends)))
        return not stretch.isdisjoint(self._steps[ends])

    def metres(self, path: Sequence[str]) -> list[int]:
        """The length of each section of a path."""
        return [
            min(m for station, m in self._neighbours[here] if station == there)
            for here, there in pairwise(path)
        ]

    def reaches(self, leg: Trip, stretch: set[tuple[str, str]], start: int, end: int) -> float | None:
        """The first time in the period at which a leg enters one of these sections, at an even speed."""
        if not self.uses(leg, stretch):
            return None
        path = self.path(leg.origin, leg.destination)
        metres = self.metres(path)
        for at, step in enumerate(pairwise(path)):
            enters = leg.departure + (leg.arrival - leg.departure) * sum(metres[:at]) / (sum(metres) or 1)
            if step in stretch and start <= round(enters, 6) < end:
                return round(enters, 6)
        return None


def network_of(instance: Instance) -> SectionPaths:
    """Made once for each instance."""
    return remembered(instance, "verifier: network", lambda: SectionPaths(instance))


def _in_running_order(legs: Iterable[Trip]) -> list[Trip]:
    waiting = sorted(legs, key=lambda leg: (leg.departure, leg.arrival))
    if all(one.departure < other.arrival for one, other in pairwise(waiting)):
        return waiting
    run: list[Trip] = []
    while waiting:
        leg = waiting[0]
        if len(waiting) > 1 and waiting[1].arrival == leg.departure:
            # Legs that take no time can only be put in order by their stations.
            tied = [other for other in waiting if other.arrival == leg.departure]
            onward = [other for other in tied if run and other.origin == run[-1].destination]
            unreached = [other for other in tied if all(other.origin != each.destination for each in tied)]
            leg = (onward or unreached or tied)[0]
        waiting.remove(leg)
        run.append(leg)
    return run

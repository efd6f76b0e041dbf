"""The quickest timed path for one empty train."""

import heapq
import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from ...solvers import Deadline
from .slots import Path, Slots, TimedStop, duration, span

EFFORT = 200

Window = tuple[int, int]
_ArrivalLabels = dict[tuple[str, int], int]
"""For a station and the steps since leaving, the times at which a train can be there."""


class Errand(NamedTuple):
    origin: str
    destination: str
    leave: Window
    arrive: Window


class PathSearchTimeout(Exception):
    """The deadline passed in the middle of a search."""


class Quickest(NamedTuple):
    path: Path | None
    least: float
    """No path takes fewer steps. Infinite if there is none."""

    @property
    def is_proven(self) -> bool:
        return self.least == (duration(self.path) if self.path else math.inf)


def quickest(slots: Slots, errand: Errand, deadline: Deadline, effort: int = EFFORT) -> Quickest:
    """The path with the least running and dwelling time that visits no station twice.

    A train that must pass hours on its way needs a longest path, which is hard to find.
    So that search ends after `effort` partial routes, with what it knows by then.
    """
    if deadline.passed:
        raise PathSearchTimeout
    joined = errand.origin in slots.steps_to(errand.destination)
    if (path := _search(slots, errand, slots.neighbours) if joined else None) is None:
        return Quickest(None, math.inf)
    if len({stop.station for stop in path}) == len(path):
        return Quickest(path, duration(path))
    return _route_by_route(slots, errand, duration(path), deadline, effort)


def quickest_along(slots: Slots, errand: Errand, route: Sequence[str]) -> Path | None:
    """By way of exactly these stations."""
    return _search(slots, errand, {a: [(b, slots.running[a, b])] for a, b in pairwise(route)})


def _search(slots: Slots, errand: Errand, onward: Mapping[str, Sequence[tuple[str, int]]]) -> Path | None:
    """A* over (station, steps since leaving), for all departures at once. It may visit a station twice."""
    origin, destination = errand.origin, errand.destination
    to_go = slots.steps_to(destination)
    in_window = span(*errand.arrive)
    arrived: _ArrivalLabels = {(origin, 0): span(*errand.leave) & slots.room[origin]}
    left: _ArrivalLabels = {}
    waiting: dict[tuple[str, int], list[tuple[int, int]]] = {}
    # A time that a train has reached before, in fewer steps, need not be followed again.
    seen_arriving: dict[str, int] = {}
    seen_leaving: dict[str, int] = {}
    queue = [(to_go[origin], 0, origin)]
    while queue:
        estimate, steps, station = heapq.heappop(queue)
        label = station, steps
        times = arrived[label] = arrived[label] & ~seen_arriving.get(station, 0)
        if station == destination:
            if times := times & in_window:
                return _trace(slots, errand, arrived, left, steps, (times & -times).bit_length() - 1)
            continue
        seen_arriving[station] = seen_arriving.get(station, 0) | times
        in_time = slots.room[station] & span(0, errand.arrive[1] - to_go[station])
        present, staying = 0, []
        for dwelt, when in (0, times), *waiting.pop(label, ()):
            when &= ~present
            present |= when
            if dwelt < slots.max_dwell and station != origin and (later := when << 1 & in_time):
                staying.append((dwelt + 1, later))
        if staying:
            waiting[station, steps + 1] = staying
            if (station, steps + 1) not in arrived:
                arrived[station, steps + 1] = 0
                heapq.heappush(queue, (estimate + 1, steps + 1, station))
        leaving = left[label] = present & in_time & ~seen_leaving.get(station, 0)
        if not leaving:
            continue
        seen_leaving[station] = seen_leaving.get(station, 0) | leaving
        for there, running in onward[station]:
            reached = (leaving & slots.entry[station, there]) << running & slots.room[there]
            if there != origin and (reached := reached & ~seen_arriving.get(there, 0)):
                following = there, steps + running
                if following not in arrived:
                    heapq.heappush(queue, (steps + running + to_go[there], steps + running, there))
                arrived[following] = arrived.get(following, 0) | reached
    return None


def _trace(
    slots: Slots, errand: Errand, arrived: _ArrivalLabels, left: _ArrivalLabels, steps: int, time: int
) -> Path:
    """Walk back from the destination, dwelling where it can, since the alternative is often a loop."""
    stops = [TimedStop(errand.destination, time, time)]
    while steps:
        there, visited = stops[-1].station, {stop.station for stop in stops}
        _, running, here = min(
            (here in visited, running, here)
            for here, running in slots.neighbours[there]
            if running <= steps
            and (left.get((here, steps - running), 0) & slots.entry[here, there]) >> (time - running) & 1
        )
        steps, time = steps - running, time - running
        dwelt = max(
            dwelt
            for dwelt in range(min(slots.max_dwell, steps) + 1)
            if arrived.get((here, steps - dwelt), 0) >> (time - dwelt) & 1
            and not span(time - dwelt, time) & ~slots.room[here]
        )
        stops.append(TimedStop(here, time - dwelt, time))
        steps, time = steps - dwelt, time - dwelt
    return tuple(reversed(stops))


def _route_by_route(slots: Slots, errand: Errand, least: int, deadline: Deadline, effort: int) -> Quickest:
    """Best-first over routes, for when the quickest way loops to pass the time. None beats `least`."""
    best, to_beat = None, math.inf
    leaving = span(*errand.leave) & slots.room[errand.origin]
    queue: list[tuple[int, int, int, tuple[str, ...], int, int, dict[str, int]]] = [
        (least, 0, 0, (errand.origin,), 0, leaving, slots.steps_to(errand.destination))
    ]
    for _ in range(effort):
        if not queue or queue[0][0] >= to_beat:
            break
        if deadline.passed:
            raise PathSearchTimeout
        *_, route, steps, times, to_go = heapq.heappop(queue)
        here = route[-1]
        if here == errand.destination:
            if (path := quickest_along(slots, errand, route)) and duration(path) < to_beat:
                best, to_beat = path, duration(path)
            continue
        ways = [(there, running) for there, running in slots.neighbours[here] if there not in route]
        if len(ways) > 1:
            to_go = slots.steps_avoiding(errand.destination, set(route))
        for _ in range(slots.max_dwell if steps else 0):
            times |= times << 1 & slots.room[here]
        for there, running in (way for way in ways if way[0] in to_go):
            reached = (times & slots.entry[here, there]) << running & slots.room[there]
            first = errand.arrive[0] if there == errand.destination else 0
            if reached := reached & span(first, errand.arrive[1] - to_go[there]):
                # Among routes that may be as quick, try first those that will not arrive too early.
                early = max(0, errand.arrive[0] - reached.bit_length() + 1 - to_go[there])
                order = max(least, steps + running + to_go[there]), early, to_go[there]
                heapq.heappush(queue, (*order, (*route, there), steps + running, reached, to_go))
    return Quickest(best, min(to_beat, queue[0][0] if queue else math.inf))

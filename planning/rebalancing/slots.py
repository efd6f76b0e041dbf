"""When an empty train may enter each section and be at each station.

Time is counted in steps from the first moment at which a unit is free. A set of steps is an
integer with one bit for each, so one shift moves a train along at all its possible times at once.
"""

import heapq
from collections.abc import Iterator
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...domain import Instance, Settings
from ...domain.clock import seconds
from ...solvers import Ints
from .in_force import TimetableInForce

DirectedSection = tuple[str, str]
"""A section, in one direction."""


class TimedStop(NamedTuple):
    station: str
    arrival: int
    departure: int


Path = tuple[TimedStop, ...]


def duration(path: Path) -> int:
    return path[-1].arrival - path[0].departure


def span(first: int, last: int) -> int:
    """The steps from `first` to `last`, both included."""
    first = max(first, 0)
    return ((1 << (last - first + 1)) - 1) << first if last >= first else 0


def runs(steps: int) -> Iterator[tuple[int, int]]:
    """The first and last step of each unbroken run."""
    while steps:
        lowest = steps & -steps
        carried = steps + lowest
        yield lowest.bit_length() - 1, (carried & -carried).bit_length() - 2
        steps &= carried


class Slots:
    def __init__(
        self, instance: Instance, timetable: TimetableInForce, settings: Settings, start: int, end: int
    ) -> None:
        rules = settings.rebalance
        self.step_s = rules.step_s
        self.start = start // self.step_s * self.step_s
        self.last = max(0, self.step_before(end))
        self.headway = -(-seconds(rules.headway_min) // self.step_s)
        self.max_dwell = min(seconds(rules.max_dwell_min) // self.step_s, self.last)
        self.running: dict[DirectedSection, int] = {}
        self.single_track: set[DirectedSection] = set()
        self.neighbours: dict[str, list[tuple[str, int]]] = {s.code: [] for s in instance.stations}
        for key, section in sorted(timetable.sections.items()):
            for arc in key, (key[1], key[0]):
                self.running[arc] = -(-timetable.running_s[key] // self.step_s)
                self.neighbours.setdefault(arc[0], []).append((arc[1], self.running[arc]))
                if section.tracks == 1:
                    self.single_track.add(arc)
        self.entry = dict.fromkeys(self.running, span(0, self.last))
        """When a train may enter each section."""
        self.room = dict.fromkeys(self.neighbours, span(0, self.last))
        """When each station has a free track."""
        self.free_tracks: dict[str, Ints] = {
            station.code: np.full(self.last + 1, tracks)
            for station in instance.stations
            if (tracks := rules.station_tracks if station.tracks is None else station.tracks) is not None
        }
        self._steps_to: dict[str, dict[str, int]] = {}
        self._keep_clear(timetable, seconds(rules.headway_min), end)

    def step_before(self, time: int) -> int:
        return (time - self.start) // self.step_s

    def step_after(self, time: int) -> int:
        return -((self.start - time) // self.step_s)

    def time(self, step: int) -> int:
        return self.start + step * self.step_s

    def flags(self, steps: int) -> NDArray[np.bool_]:
        packed = np.frombuffer(steps.to_bytes(self.last // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, bitorder="little")[: self.last + 1].astype(bool)

    def _keep_clear(self, timetable: TimetableInForce, headway_s: int, end: int) -> None:
        def close(arc: DirectedSection, after: int, before: int) -> None:
            self.entry[arc] &= ~span(self.step_before(after) + 1, min(self.step_after(before) - 1, self.last))

        stands = list(timetable.stands()) if self.free_tracks else []
        margin_s = headway_s + self.step_s
        for leg, here, left, there, reached in timetable.passages(self.start - margin_s, end + margin_s):
            run_s = self.running[here, there] * self.step_s
            # Entering in between would come too close at one end, or overtake.
            level = reached - run_s
            close((here, there), min(left, level) - headway_s, max(left, level) + headway_s)
            if (here, there) in self.single_track:
                close((there, here), left - run_s - headway_s, reached + headway_s)
            if there != leg.destination:
                stands.append((there, reached, reached))
        for key, since, until in timetable.blockages():
            for arc in key, (key[1], key[0]):
                close(arc, since - self.running[arc] * self.step_s, until)
        for station, since, until in stands:
            if station in self.free_tracks and self.step_after(until) >= 0:
                self.free_tracks[station][max(0, self.step_before(since)) : self.step_after(until) + 1] -= 1
        for station in self.free_tracks:
            self._count_room(station)

    def _count_room(self, station: str) -> None:
        packed = np.packbits(self.free_tracks[station] > 0, bitorder="little")
        self.room[station] = int.from_bytes(packed.tobytes(), "little")

    def allows(self, path: Path) -> bool:
        return all(
            self.entry[here.station, there.station] >> here.departure & 1 for here, there in pairwise(path)
        ) and not any(span(stop.arrival, stop.departure) & ~self.room[stop.station] for stop in path)

    def beside(self, path: Path) -> "Slots":
        """What is left once an empty train takes this path."""
        left = copy(self)
        left.entry, left.room, left.free_tracks = dict(self.entry), dict(self.room), dict(self.free_tracks)
        for (here, _, entered), (there, _, _) in pairwise(path):
            left.entry[here, there] &= ~span(entered - self.headway + 1, entered + self.headway - 1)
            if (here, there) in self.single_track:
                apart = self.running[here, there] + self.headway
                left.entry[there, here] &= ~span(entered - apart + 1, entered + apart - 1)
        for station, arrival, departure in path:
            if station in left.free_tracks:
                left.free_tracks[station] = left.free_tracks[station].copy()
                left.free_tracks[station][arrival : departure + 1] -= 1
                left._count_room(station)
        return left

    def without(self, section: DirectedSection, steps: int) -> "Slots":
        """What is left if a train may not enter a section at these steps."""
        left = copy(self)
        left.entry = self.entry | {section: self.entry[section] & ~steps}
        return left

    def steps_to(self, destination: str) -> dict[str, int]:
        """The running time on an empty railway, from each station that has a way there."""
        if destination not in self._steps_to:
            self._steps_to[destination] = self.steps_avoiding(destination, set())
        return self._steps_to[destination]

    def steps_avoiding(self, destination: str, avoided: set[str]) -> dict[str, int]:
        found: dict[str, int] = {}
        queue = [(0, destination)]
        while queue:
            steps, station = heapq.heappop(queue)
            if station not in found:
                found[station] = steps
                for neighbour, running in self.neighbours[station]:
                    if neighbour not in found and neighbour not in avoided:
                        heapq.heappush(queue, (steps + running, neighbour))
        return found

"""The paths of an empty train that clashed with another, written out step by step in the assignment."""

from collections import defaultdict, deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...solvers import Floats, Ints, ProgramBuilder
from .paths import Errand
from .slots import DirectedSection, Path, Slots, TimedStop, span

_NEVER = 10**9


class Hop(NamedTuple):
    """Over a section, or one step of dwelling if both stations are the same."""

    origin: str
    departure: int
    destination: str
    arrival: int


class TimedNetwork:
    """Every hop that may lie on a path of at most `longest` steps."""

    def __init__(self, slots: Slots, errand: Errand, longest: int) -> None:
        self.errand, self.longest = errand, longest
        self.hops: list[Hop] = []
        self.first_hops: list[Hop] = []
        """All of them, however long the path, like the last ones."""
        self.last_hops: list[Hop] = []
        self.complete = True
        """No path is left out."""
        room = {station: slots.room[station] for station in slots.steps_to(errand.destination)}
        room[errand.origin] &= span(*errand.leave)
        room[errand.destination] &= span(*errand.arrive)
        ways = {
            (here, there): (steps, slots.flags(slots.entry[here, there] & room[here] & room[there] >> steps))
            for (here, there), steps in slots.running.items()
            if here in room and here != errand.destination and there != errand.origin
        }
        since, until = (_reach(slots, ways, errand, forward) for forward in (True, False))
        for station in sorted(room.keys() - {errand.origin, errand.destination}):
            if slots.max_dwell:
                ways[station, station] = 1, slots.flags(room[station] & room[station] >> 1)
        for (here, there), (steps, is_open) in ways.items():
            if here in since and there in until:
                times = np.flatnonzero(is_open)
                least = until[there][times + steps] + since[here][times]
                possible = least < _NEVER // 2
                self.complete &= not np.any(least[possible] > longest)
                self.hops += [Hop(here, t, there, t + steps) for t in times[least <= longest].tolist()]
                if here == errand.origin or there == errand.destination:
                    hops = [Hop(here, t, there, t + steps) for t in times[possible].tolist()]
                    (self.first_hops if here == errand.origin else self.last_hops).extend(hops)


def _reach(slots: Slots, ways: dict, errand: Errand, forward: bool) -> dict[str, Ints]:
    """By station and time: minus the latest departure that gets there, or the earliest arrival from there.

    Dwelling is not limited here, which can only keep more hops.
    """
    clock = np.arange(slots.last + 1)
    start = errand.origin if forward else errand.destination
    best = {start: -clock if forward else clock}
    queue = deque([start])
    while queue:
        station = queue.popleft()
        for other, _ in slots.neighbours[station]:
            if (way := ways.get((station, other) if forward else (other, station))) is None:
                continue
            steps, times = way[0], np.flatnonzero(way[1])
            offer = np.full(len(clock), _NEVER)
            if forward:
                offer[times + steps] = best[station][times]
                offer = np.minimum.accumulate(offer)
            else:
                offer[times] = best[station][times + steps]
                offer = np.minimum.accumulate(offer[::-1])[::-1]
            if other not in best or np.any(offer < best[other]):
                best[other] = np.minimum(offer, best.get(other, offer))
                if other not in queue:
                    queue.append(other)
    return best


class TrackUse:
    """The trains that are written out, and the rows that keep them apart."""

    def __init__(self, builder: ProgramBuilder, slots: Slots) -> None:
        self._builder, self._slots = builder, slots
        self._trains = 0
        # Each holds (train, variable) pairs.
        self._entering: dict[DirectedSection, dict[int, list[tuple[int, int]]]] = defaultdict(
            lambda: defaultdict(list)
        )
        self._present: dict[tuple[str, int], list[tuple[int, int]]] = defaultdict(list)

    def add_train(self, network: TimedNetwork, runs: int) -> dict[Hop, int]:
        """If it runs, it takes a path in the network, or pays for a longer one and fixes only its ends."""
        builder, errand = self._builder, network.errand
        self._trains += 1
        hops = {hop: self._variable(hop, errand, hop.arrival - hop.departure) for hop in network.hops}
        balance: dict[tuple[str, int], list[tuple[int, float]]] = defaultdict(list)
        visits: dict[str, list[int]] = defaultdict(list)
        dwells: dict[str, list[int]] = defaultdict(list)
        for hop, variable in hops.items():
            balance[hop.origin, hop.departure].append((variable, -1))
            balance[hop.destination, hop.arrival].append((variable, 1))
            (dwells if hop.origin == hop.destination else visits)[hop.destination].append(variable)
        for (station, _), terms in balance.items():
            if station not in (errand.origin, errand.destination):
                builder.row(terms, lower=0, upper=0)
        arrives = [(variable, 1) for variable in visits.pop(errand.destination, ())]
        for station, variables in visits.items():
            builder.row([*((variable, 1) for variable in variables), (runs, -1)], upper=0)
            if len(dwells[station]) > self._slots.max_dwell:
                allowed = [(variable, -self._slots.max_dwell) for variable in variables]
                builder.row([*((variable, 1) for variable in dwells[station]), *allowed], upper=0)
        if not network.complete:
            longer = builder.variable(cost=network.longest + 1, upper=1, integer=True)
            arrives.append((longer, 1))
            first, last = (
                {hop: self._variable(hop, errand, 0, False) for hop in end}
                for end in (network.first_hops, network.last_hops)
            )
            nonstop = [variable for hop, variable in first.items() if hop.destination == errand.destination]
            for variables in first.values(), [*last.values(), *nonstop]:
                builder.row([*((variable, 1) for variable in variables), (longer, -1)], lower=0, upper=0)
        builder.row([*arrives, (runs, -1)], lower=0, upper=0)
        return hops

    def _variable(self, hop: Hop, errand: Errand, cost: int, whole_path: bool = True) -> int:
        variable = self._builder.variable(cost=cost, upper=1, integer=True)
        use = self._trains, variable
        if hop.origin != hop.destination:
            self._entering[hop.origin, hop.destination][hop.departure].append(use)
        if hop.origin == errand.origin:
            self._present[hop.origin, hop.departure].append(use)
        if whole_path or hop.destination == errand.destination:
            self._present[hop.destination, hop.arrival].append(use)
        return variable

    def keep_apart(self) -> None:
        slots = self._slots
        for (station, time), uses in self._present.items():
            if station in slots.free_tracks:
                self._at_most(int(slots.free_tracks[station][time]), uses)
        for arc, entering in self._entering.items():
            for time in entering:
                self._at_most(1, _within(entering, time, slots.headway))
            opposite = self._entering.get((arc[1], arc[0]), {}) if arc in slots.single_track else {}
            apart, together = slots.running[arc] + slots.headway, max(1, slots.headway)
            # Trains that follow each other may share a single track, so only those a headway apart form one
            # row.
            for time in entering if opposite else ():
                for other in opposite.keys() & range(time, time + apart):
                    ours = _within(entering, time, together)
                    theirs = _within(opposite, other, min(together, time + apart - other))
                    if slots.headway:
                        self._at_most(1, [*ours, *theirs])
                    else:
                        for pair in ((one, two) for one in ours for two in theirs):
                            self._at_most(1, pair)

    def _at_most(self, limit: int, uses: Sequence[tuple[int, int]]) -> None:
        if len({train for train, _ in uses}) > limit:
            self._builder.row([(variable, 1) for _, variable in uses], upper=limit)


def _within(entering: dict[int, list[tuple[int, int]]], first: int, steps: int) -> list[tuple[int, int]]:
    return [use for time in range(first, first + steps) for use in entering.get(time, ())]


def path_taken(hops: dict[Hop, int], values: Floats) -> Path | None:
    taken = sorted(
        (hop for hop, variable in hops.items() if values[variable] > 0.5), key=lambda hop: hop.departure
    )
    if not taken:
        return None
    stops = [TimedStop(taken[0].origin, taken[0].departure, taken[0].departure)]
    for hop in taken:
        arrival = stops.pop().arrival if hop.origin == hop.destination else hop.arrival
        stops.append(TimedStop(hop.destination, arrival, hop.arrival))
    return tuple(stops)

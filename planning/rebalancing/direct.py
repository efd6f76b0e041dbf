"""Farina et al.'s MILP in Pyomo. The numbers are those of their rows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import Any

import networkx as nx
import numpy as np
import pyomo.environ as pyo

from ...solvers import Deadline, Solver
from .paths import PathSearchTimeout
from .problem import Answer, LoadedPath, RebalancingProblem
from .slots import DirectedSection, TimedStop, runs

_Clash = tuple[DirectedSection | str, tuple[int, ...]]
"""A section or a station, and the trains that must be kept apart there."""


def solve_direct(problem: RebalancingProblem, solver: Solver, *, lazy: bool) -> Answer:
    bound = 0.0
    try:
        model = _RebalancingMilp(problem, solver.deadline)
        if not model.trains:
            return Answer([], problem.cost([]))
        for clash in () if lazy else model.every_pair():
            model.keep_apart(clash)
        while not solver.deadline.passed:
            solution = solver.solve_model(model.pyomo, gap=0, absolute_gap=0.5)
            bound = max(bound, solution.bound)
            if not solution.found:
                break
            found = {at: run for at, train in enumerate(model.trains) if (run := train.run())}
            if not (clashes := sorted(set(_clashes(problem, found)), key=str)):
                return Answer(list(found.values()), bound)
            for clash in clashes:
                model.keep_apart(clash)
    except PathSearchTimeout:
        pass
    return Answer(None, bound)


class _RebalancingMilp:
    def __init__(self, problem: RebalancingProblem, deadline: Deadline) -> None:
        self.problem, self.deadline = problem, deadline
        model: Any = pyo.ConcreteModel()
        self.pyomo = model
        model.binaries = pyo.VarList(domain=pyo.Binary)
        model.counts = pyo.VarList(domain=pyo.NonNegativeIntegers)
        model.rows = pyo.ConstraintList()
        self.big = (
            2 * problem.slots.last
            + max(problem.slots.running.values(), default=0)
            + problem.slots.headway
            + 1
        )
        self.trains: list[_CandidateTrain] = []
        for surpluses, deficits in product(problem.groups(1).values(), problem.groups(-1).values()):
            if transfers := problem.transfers(surpluses, deficits):
                alike = len({(problem.windows[s], problem.windows[d]) for s, d in transfers}) == 1
                count = problem.trains_needed(transfers) if alike else problem.movable(transfers)
                arcs = self._arcs(transfers)
                self.trains += [_CandidateTrain(self, transfers, arcs) for _ in range(count if arcs else 0)]
        left = []
        for at, units in enumerate(problem.units):  # (2), (3)
            left.append(self.count(units))
            carried = [z for train in self.trains for pair, z in train.load.items() if at in pair]
            self.require(sum(carried) + left[-1] == units)
        # The deficits that are left follow from the surpluses that are left, so (1) counts only these.
        stranded = sum(units for units, row in zip(left, problem.rows, strict=True) if row.units > 0)
        model.cost = pyo.Objective(expr=problem.unit_weight * stranded + sum(t.time for t in self.trains))

    def binary(self) -> Any:
        return self.pyomo.binaries.add()

    def count(self, most: int) -> Any:
        variable = self.pyomo.counts.add()
        variable.setub(most)
        return variable

    def require(self, row: Any) -> None:
        if self.deadline.passed:
            raise PathSearchTimeout
        self.pyomo.rows.add(row)

    def _arcs(self, transfers: Sequence[tuple[int, int]]) -> list[DirectedSection]:
        """The sections on some route between the two stations; (7) and (8) hold by leaving the rest out."""
        origin, destination = (self.problem.rows[at].station for at in transfers[0])
        running = self.problem.slots.running
        blocks = nx.biconnected_components(nx.Graph([*running, (origin, destination)]))
        block = next(block for block in blocks if origin in block and destination in block)
        return [(a, b) for a, b in running if a in block and b in block and a != destination and b != origin]

    def every_pair(self) -> Iterator[_Clash]:
        slots = self.problem.slots
        one_track = [station for station, free in slots.free_tracks.items() if free.max() == 1]
        for pair in combinations(range(len(self.trains)), 2):
            one, other = (self.trains[at] for at in pair)
            for arc in one.uses:
                if arc in other.uses or (arc in slots.single_track and arc[::-1] in other.uses):
                    yield arc, pair
            yield from ((s, pair) for s in one_track if s in one.visits and s in other.visits)

    def keep_apart(self, clash: _Clash) -> None:
        place, trains = clash[0], [self.trains[at] for at in clash[1]]
        slots = self.problem.slots
        if isinstance(place, tuple):
            (here, there), (one, other) = place, trains
            if place in other.uses and slots.headway:  # (14), (15). Equal running times rule out overtaking.
                both = one.uses[place] + other.uses[place]
                self._in_turn(both, [(one.departure[here],) * 2, (other.departure[here],) * 2], slots.headway)
            if place in slots.single_track and (there, here) in other.uses:
                both = one.uses[place] + other.uses[there, here]
                held = [
                    (one.departure[here], one.arrival[there]),
                    (other.departure[there], other.arrival[here]),
                ]
                self._in_turn(both, held, slots.headway)
        elif slots.free_tracks[place].max() == 1:  # (12), (13)
            both = sum(train.visits[place] for train in trains)
            self._in_turn(both, [(train.arrival[place], train.departure[place]) for train in trains], 1)
        else:
            # The paper lets one empty train into a station at a time. Here they may fill its free tracks.
            free = slots.free_tracks[place]
            for step in np.flatnonzero(free == len(trains) - 1).tolist():
                self.require(sum(train.absent(place, step) for train in trains) >= 1)

    def _in_turn(self, both: Any, held: Sequence[tuple[Any, Any]], gap: int) -> None:
        first = self.binary()
        self.require(held[0][0] >= held[1][1] + gap - self.big * (2 - both + first))
        self.require(held[1][0] >= held[0][1] + gap - self.big * (3 - both - first))


class _CandidateTrain:
    """A train that may run from a surplus to a deficit. Its times are whole steps."""

    def __init__(
        self, model: _RebalancingMilp, transfers: Sequence[tuple[int, int]], arcs: Sequence[DirectedSection]
    ) -> None:
        self._model, slots = model, model.problem.slots
        self.origin, self.destination = (model.problem.rows[at].station for at in transfers[0])
        self.uses = {arc: model.binary() for arc in arcs}
        leaving, entering = defaultdict(list), defaultdict(list)
        for (here, there), used in self.uses.items():
            leaving[here].append(used)
            entering[there].append(used)
        self.visits = {s: sum(used) for s, used in (entering | leaving).items()}
        self.arrival = {station: model.count(slots.last) for station in self.visits}
        self.departure = dict(self.arrival)
        self.time = pyo.quicksum(slots.running[arc] * used for arc, used in self.uses.items())
        for station, visits in self.visits.items():
            model.require(visits <= 1)  # (5)
            if station not in (self.origin, self.destination):
                model.require(sum(entering[station]) == sum(leaving[station]))  # (6)
                dwell = model.count(slots.max_dwell)  # (24)
                self.departure[station] = model.count(slots.last)
                model.require(self.departure[station] - self.arrival[station] == dwell)  # (11)
                self.time += dwell
            if station in slots.free_tracks:  # (18) to (20)
                self._in_a_slot(slots.room[station], self.arrival[station], self.departure[station], visits)
        for (here, there), used in self.uses.items():
            late = self.arrival[there] - self.departure[here] - slots.running[here, there]
            model.require(late >= -model.big * (1 - used))  # (9)
            model.require(late <= model.big * (1 - used))  # (10)
            entered = self.departure[here]
            self._in_a_slot(slots.entry[here, there], entered, entered, used)  # (21) to (23)
        self.load = self._add_load(transfers)

    def _in_a_slot(self, steps: int, since: Any, until: Any, used: Any) -> None:
        model, last = self._model, self._model.problem.slots.last
        slots = [(first, final, model.binary()) for first, final in runs(steps)]
        model.require(pyo.quicksum(taken for _, _, taken in slots) == used)
        model.require(since >= pyo.quicksum(first * taken for first, _, taken in slots))
        model.require(until <= last - pyo.quicksum((last - final) * taken for _, final, taken in slots))

    def _add_load(self, transfers: Sequence[tuple[int, int]]) -> dict[tuple[int, int], Any]:
        model, problem = self._model, self._model.problem
        load = {}
        for surplus, deficit in transfers:
            most = min(problem.units[surplus], problem.units[deficit])
            load[surplus, deficit] = model.count(most)
            carries = self.visits[self.origin]
            if len(transfers) > 1:
                carries = model.binary()
                model.require(carries <= self.visits[self.origin])
            model.require(load[surplus, deficit] <= most * carries)  # (4)
            for at, time in (surplus, self.departure[self.origin]), (deficit, self.arrival[self.destination]):
                first, last = problem.windows[at]  # (16), (17)
                model.require(time >= first * carries)
                model.require(time <= last + problem.slots.last * (1 - carries))
        units = [(problem.types[surplus], count) for (surplus, _), count in load.items()]
        model.require(sum(unit.carriages * count for unit, count in units) <= problem.max_carriages)
        if problem.max_length_m is not None and any(unit.length_m for unit, _ in units):
            model.require(sum((unit.length_m or 0) * count for unit, count in units) <= problem.max_length_m)
        if problem.max_units is not None:
            model.require(sum(count for _, count in units) <= problem.max_units)
        if problem.make_ups is not None:
            chosen = [(make_up, model.binary()) for make_up in problem.make_ups.values()]
            model.require(sum(is_chosen for _, is_chosen in chosen) <= 1)
            for name in sorted({name for make_up, _ in chosen for name in make_up}):
                carried = sum(count for unit, count in units if unit.name == name)
                model.require(carried == sum(make_up[name] * is_chosen for make_up, is_chosen in chosen))
        return load

    def absent(self, station: str, step: int) -> Any:
        """At least 1 only if the train is not at the station at that step."""
        model = self._model
        not_yet, gone = model.binary(), model.binary()
        model.require(self.arrival[station] >= (step + 1) * not_yet)
        model.require(self.departure[station] <= step - 1 + model.big * (1 - gone))
        return not_yet + gone + 1 - self.visits[station]

    def run(self) -> LoadedPath | None:
        if not (load := {pair: round(units.value) for pair, units in self.load.items() if units.value}):
            return None
        following = {here: there for (here, there), used in self.uses.items() if used.value}
        route = [self.origin]
        while route[-1] != self.destination:
            route.append(following[route[-1]])
        return LoadedPath(
            tuple(TimedStop(s, round(self.arrival[s].value), round(self.departure[s].value)) for s in route),
            load,
        )


def _clashes(problem: RebalancingProblem, found: dict[int, LoadedPath]) -> Iterator[_Clash]:
    slots = problem.slots
    entries = {
        at: {(a.station, b.station): a.departure for a, b in pairwise(run.path)} for at, run in found.items()
    }
    for one, other in combinations(found, 2):
        for arc, time in entries[one].items():
            gaps = {arc: slots.headway}
            if arc in slots.single_track:
                gaps[arc[1], arc[0]] = slots.headway + slots.running[arc]
            if any(
                way in entries[other] and abs(entries[other][way] - time) < gap for way, gap in gaps.items()
            ):
                yield arc, (one, other)
    present = defaultdict(list)
    for at, run in found.items():
        for station, arrival, departure in run.path:
            for step in range(arrival, departure + 1) if station in slots.free_tracks else ():
                present[station, step].append(at)
    for (station, step), trains in present.items():
        if len(trains) > (free := slots.free_tracks[station][step]):
            yield station, tuple(trains[: free + 1])

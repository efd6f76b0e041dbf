"""One scenario's operation as arrays. Scenarios differ only in their costs, so it is built once.

The paper's composition variables are substituted out: a column is a change at a node together with the
stretch of ring that follows it. A change names the part that is moved, but not its shunting arc.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from attrs import evolve

from ...domain.compositions import Composition
from ...solvers import Floats, Ints, Program, ProgramBuilder
from .answer import Circulation, Movement, Operation
from .line_plan import Scenario
from .network import FlowNode, ServiceNetwork


class Loading(NamedTuple):
    """A composition on an arc, which choosing a column implies."""

    column: int
    arc: int
    composition: Composition


def _changes(node: FlowNode, arriving: set[Composition], departing: set[Composition]) -> Iterator[tuple]:
    """(arriving, departing, part moved): units join the front of an arrival, or leave a departure's rear."""
    step = -1 if node.reverses else 1
    for train in sorted(arriving):
        facing = train[::step]
        if facing in departing:
            yield train, facing, ()
        if node.shunting == "uncouple":
            yield from (
                (train, facing[:at], facing[at:]) for at in range(len(train)) if facing[:at] in departing
            )
    if node.shunting == "couple":
        for train in sorted(departing):
            whole = train[::step]
            yield from (
                (whole[at:], train, whole[:at]) for at in range(1, len(train) + 1) if whole[at:] in arriving
            )


class ScenarioProgram:
    """`usage[type] @ values` is how many units a solution needs; in the flow model it has fractions."""

    def __init__(self, network: ServiceNetwork) -> None:
        self.network, self._names = network, list(network.types)
        self._builder = ProgramBuilder()
        self._rows: dict[tuple, int] = defaultdict(lambda: self._builder.row(lower=0, upper=0))
        self._loadings: list[Loading] = []
        self._moves: list[int] = []
        self._circulations: dict[int, tuple[str, tuple[int, ...]]] = {}
        self._allowed = [set(network.allowed(arc)) for arc in network.arcs]
        self._parts: dict[tuple, None] = {}
        for ring in network.rings:
            self._add_ring(ring)
        self._add_transfers()
        rules = network.plan.settings.fleet
        if rules.model == "circulation":
            self._add_circulations()
        self.program: Program = self._builder.build()
        del self._builder, self._rows

        self._column = np.array([loading.column for loading in self._loadings], dtype=np.int64)
        self._arc = np.array([loading.arc for loading in self._loadings], dtype=np.int64)
        counts = np.array([[each.composition.count(name) for each in self._loadings] for name in self._names])
        self._seats = np.array([unit.seats + unit.seats_first for unit in network.types.values()]) @ counts
        self._minutes = np.array([arc.minutes for arc in network.arcs], dtype=float)[self._arc]
        self.usage = np.zeros((len(self._names), len(self.program.cost)))
        if rules.model == "flow":
            self.usage[:] = [self._by_column(count * self._minutes / rules.period_min) for count in counts]
        for column, (name, arcs) in self._circulations.items():
            self.usage[self._names.index(name), column] = network.trains_needed(arcs)

    def _add_ring(self, ring: list[int]) -> None:
        network, builder = self.network, self._builder
        shunting = [
            at for at, arc in enumerate(ring) if network.nodes[network.arcs[arc].origin].shunting != "never"
        ]
        starts = shunting or [0]
        ends = [*starts[1:], starts[0] + len(ring)]
        stretches = [self._stretch((ring * 2)[start:end]) for start, end in zip(starts, ends, strict=True)]
        one_change = builder.row(lower=1, upper=1)
        for at, start in enumerate(starts):
            call, before = network.arcs[ring[start]].origin, stretches[at - 1]
            left_as = {arriving: first for first, (_, arriving) in before.items()}
            for arriving, departing, part in _changes(network.nodes[call], set(left_as), set(stretches[at])):
                column = builder.variable(upper=1, integer=True)
                if at == 0:
                    builder.add(one_change, column, 1)
                builder.add(self._rows["stretch", ring[start], departing], column, 1)
                builder.add(self._rows["stretch", ring[starts[at - 1]], left_as[arriving]], column, -1)
                self._loadings += [Loading(column, *each) for each in stretches[at][departing][0]]
                if part:
                    self._moves.append(column)
                    self._parts[call, part] = None
                    builder.add(self._rows["part", call, part], column, 1)

    def _stretch(
        self, arcs: list[int]
    ) -> dict[Composition, tuple[list[tuple[int, Composition]], Composition]]:
        """For each composition that can start these arcs: how it takes each, and how it arrives."""
        network, found = self.network, {}
        for first in self._allowed[arcs[0]]:
            train, taken = first, []
            for arc in arcs:
                if taken and network.nodes[network.arcs[arc].origin].reverses:
                    train = train[::-1]
                taken.append((arc, train))
                if network.arcs[arc].kind == "turn":
                    train = train[::-1]
            if all(composition in self._allowed[arc] for arc, composition in taken):
                found[first] = taken, train
        return found

    def _add_transfers(self) -> None:
        for at, arc in enumerate(self.network.arcs):
            for part in sorted(self._allowed[at]) if arc.kind == "shunt" else ():
                ends = (arc.origin, part), (arc.destination, part[::-1])
                if all(end in self._parts for end in ends):
                    column = self._builder.variable(upper=1, integer=True)
                    self._loadings.append(Loading(column, at, part))
                    for end in ends:
                        self._builder.add(self._rows["part", *end], column, -1)

    def _add_circulations(self) -> None:
        """Units are conserved at every node, so matching the shunting arcs and one arc a ring matches all."""
        network, builder = self.network, self._builder
        watched = {ring[0] for ring in network.rings}
        watched |= {at for at, arc in enumerate(network.arcs) if arc.kind == "shunt"}
        carried: list[set[str]] = [set() for _ in network.arcs]
        for column, arc, composition in self._loadings:
            carried[arc].update(composition)
            for name in composition if arc in watched else ():
                builder.add(self._rows["units", arc, name], column, -1)
        for arcs in network.circulations():
            for name in sorted(set.intersection(*(carried[arc] for arc in arcs))):
                column = builder.variable(upper=network.plan.settings.fleet.max_units, integer=True)
                self._circulations[column] = name, arcs
                for arc in watched.intersection(arcs):
                    builder.add(self._rows["units", arc, name], column, 1)

    def _by_column(self, amounts: Floats) -> Floats:
        return np.bincount(self._column, amounts, len(self.program.cost)).astype(float)

    def _seats_short(self, scenario: Scenario) -> Floats:
        demand = np.array([scenario.demand[arc.leg] if arc.leg else 0 for arc in self.network.arcs])
        return np.maximum(0.0, demand[self._arc] - self._seats)

    def _costs(self, scenario: Scenario) -> tuple[Floats, Floats, Floats]:
        weights = self.network.plan.settings.cost
        shunting = np.zeros(len(self.program.cost))
        shunting[self._moves] = weights.shunting_move
        running = weights.seat_min * self._by_column(self._seats * self._minutes)
        shortage = weights.shortage_min * self._by_column(self._seats_short(scenario) * self._minutes)
        return shunting, running, shortage

    def for_scenario(self, scenario: Scenario) -> Program:
        return evolve(self.program, cost=np.sum(self._costs(scenario), axis=0))

    def without_shunting(self, cost: Floats) -> Ints:
        """A solution that needs no solver: each ring keeps the one composition that costs least."""
        network, moving = self.network, set(self._moves)
        ring_of = {arc: ring[0] for ring in network.rings for arc in ring}
        facing = {
            arc: step for ring in network.rings for arc, step in zip(ring, self._facing(ring), strict=True)
        }
        options: dict[int, dict[Composition, set[int]]] = {ring[0]: {} for ring in network.rings}
        for column, arc, composition in self._loadings:
            if arc in ring_of and column not in moving:
                options[ring_of[arc]].setdefault(composition[:: facing[arc]], set()).add(column)
        whole = {
            (name, arcs[0]): c
            for c, (name, arcs) in self._circulations.items()
            if set(arcs) <= ring_of.keys()
        }
        chosen: list[int] = []
        for first, by_composition in options.items():
            most = max(map(len, by_composition.values()))
            candidates = [
                [*sorted(columns), *(whole[name, first] for name in composition if whole)]
                for composition, columns in by_composition.items()
                if len(columns) == most
            ]
            chosen += min(candidates, key=lambda columns: cost[columns].sum())
        return np.array(chosen, dtype=np.int64)

    def _facing(self, ring: list[int]) -> Iterator[int]:
        step = 1
        for arc in (self.network.arcs[at] for at in ring):
            step = -step if self.network.nodes[arc.origin].reverses else step
            yield step
            step = -step if arc.kind == "turn" else step

    def operation(self, scenario: Scenario, columns: Ints) -> Operation:
        """Read a solution, which lists each column as many times as its value."""
        values = np.bincount(columns, minlength=len(self.program.cost))
        taken = np.flatnonzero(values[self._column])
        loadings = sorted((self._loadings[at] for at in taken.tolist()), key=lambda loading: loading.arc)
        place = {loading.arc: at for at, loading in enumerate(loadings)}
        shunting, running, shortage = (float(cost @ values) for cost in self._costs(scenario))
        return Operation(
            scenario=scenario.name,
            movements=tuple(Movement(*self.network.arcs[arc][:3], train) for _, arc, train in loadings),
            circulations=tuple(
                Circulation(name, int(values[column]), tuple(place[arc] for arc in arcs))
                for column, (name, arcs) in self._circulations.items()
                if values[column]
            ),
            units_needed=self.by_type(whole_units(self.usage @ values)),
            shunting_moves=int(values[self._moves].sum()),
            seats_short=float(self._seats_short(scenario)[taken].sum()),
            shunting_cost=shunting,
            running_cost=running,
            shortage_cost=shortage,
        )

    def by_type(self, units: Floats) -> Mapping[str, int]:
        return {name: round(count) for name, count in zip(self._names, units.tolist(), strict=True)}


def whole_units(usage: Floats) -> Floats:
    return np.ceil(usage - 1e-6) + 0.0

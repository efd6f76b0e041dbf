"""A choice of arcs, read as a plan."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
from attrs import evolve

from ..domain import Move, Term
from ..domain.compositions import Composition
from ..domain.moves import MoveKey
from ..solvers import Ints
from .graph.arcs import CompositionGraph
from .objective import Objective
from .rules.stock import Pool, StockFlow, closing_stock


class Proposal:
    """Compositions that keep every rule of the composition model. No check has seen their moves yet."""

    def __init__(self, network: CompositionGraph, arcs: Ints, possible_moves: Mapping[MoveKey, Move]) -> None:
        self._network, self._instance = network, network.timetable.instance
        self.arcs = np.sort(arcs)
        assert np.array_equal(network.stage[self.arcs], np.arange(len(network.stages)))
        compositions, moves = network.catalogue.compositions, []
        for arc, pair in zip(self.arcs.tolist(), network.moves, strict=True):
            for move, moved in zip(pair, (network.coupled[arc], network.uncoupled[arc]), strict=True):
                move = move and possible_moves[move.key]
                # A checked move that cannot be refused keeps its place even if its trip is cancelled.
                if move and (moved or move.settled or (move.checked and move.compulsory)):
                    moves.append(move if move.settled else evolve(move, units=compositions[moved]))
        self.moves: tuple[Move, ...] = tuple(
            sorted(moves, key=lambda move: (move.time, move.trip, move.kind))
        )
        self.flow = StockFlow(network.timetable, self.moves)
        self.opening_stock = network.history.plan.opening_stock if network.history else self._choose_opening()
        self.closing_stock = self.flow.closing(self.opening_stock)
        self.terms = self._terms()
        self.objective = sum(term.cost for term in self.terms.values())

    def _choose_opening(self) -> dict[Pool, int]:
        """The units that the day needs. If units cost nothing, spare ones stand where most are needed."""
        opening = dict(self.flow.needed)
        for target in self._instance.stock_targets:
            pool = target.station, target.type
            if target.opening is not None:
                opening[pool] = target.opening
            elif target.closing is not None:
                opening[pool] = target.closing - self.flow.net.get(pool, 0)
        prescribed = {(target.station, target.type) for target in self._instance.stock_targets}
        room = self.flow.room(opening)
        for unit in self._instance.unit_types if not self._network.objective.weights["unit_cost"] else ():
            pools = [pool for pool in self.flow.needed if pool[1] == unit.name and pool not in prescribed]
            for _ in range(
                unit.count - sum(count for pool, count in opening.items() if pool[1] == unit.name)
            ):
                pools = [pool for pool in pools if room.get(pool[0], unit.carriages) >= unit.carriages]
                if not pools:
                    break
                pool = max(
                    pools, key=lambda p: (self.flow.needed[p] + 1) / (opening[p] - self.flow.needed[p] + 1)
                )
                opening[pool] += 1
                if pool[0] in room:
                    room[pool[0]] -= unit.carriages
        return {pool: count for pool, count in sorted(opening.items()) if count}

    def _terms(self) -> dict[str, Term]:
        network, history = self._network, self._network.history
        amounts = {name: float(amount[self.arcs].sum()) for name, amount in network.amounts.items()}
        if history:
            amounts["off_balance_unit"] = _distance(self.closing_stock, history.planned_closing)
            amounts["overflow_carriage"] = sum(self.overflow.values())
        else:
            types = self._instance.type_by_name
            amounts["imbalance_unit"] = sum(map(abs, self.flow.net.values()))
            amounts["unit_cost"] = sum(
                types[name].cost * count for (_, name), count in self.flow.needed.items()
            )
        return network.objective.terms(amounts)

    @cached_property
    def overflow(self) -> dict[str, int]:
        """By station, the most carriages that it holds beyond its storage limit."""
        return {station: -room for station, room in self.flow.room(self.opening_stock).items() if room < 0}

    @cached_property
    def compositions(self) -> dict[str, Composition]:
        network = self._network
        nodes = np.sort(network.head[self.arcs])[-len(network.segments) :] if network.segments else self.arcs
        on_trips = network.on_trips(
            np.arange(len(network.trips)), network.node_composition[nodes][network.trip_segment]
        )
        found = {
            trip.id: network.catalogue.compositions[c]
            for trip, c in zip(network.trips, on_trips.tolist(), strict=True)
        }
        return {trip: found[trip] for trip in network.timetable.trips}


def _distance(one: Mapping[Pool, int], other: Mapping[Pool, int]) -> int:
    return sum(abs(one.get(pool, 0) - other.get(pool, 0)) for pool in {*one, *other})


def terms_in_force(network: CompositionGraph) -> dict[str, Term]:
    """The reschedule's objective for the plan in force, had nothing new happened."""
    history, instance = network.history, network.timetable.instance
    if history is None:
        return {}
    trips = [instance.trip_by_id[trip] for trip in history.plan.compositions]
    objective = Objective(network.timetable, trips, network.catalogue, history)
    numbers = np.array(
        [network.catalogue.number[c] for c in history.plan.compositions.values()], dtype=np.int64
    )
    amounts = {name: float(a.sum()) for name, a in objective.of_trips(np.arange(len(trips)), numbers).items()}
    if history.plan.day_plan:
        amounts["off_balance_unit"] = _distance(
            closing_stock(instance, history.plan), history.planned_closing
        )
    return objective.terms(amounts)

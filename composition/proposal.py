"""A choice of arcs, read as a plan."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from operator import attrgetter

import numpy as np
from attrs import evolve, frozen

from ..domain import Connection, Move, Term
from ..domain.compositions import Composition
from ..domain.instance import remembered_with
from ..domain.plan import Stock
from ..domain.timetable import Junction
from ..solvers import Floats, Ints
from .graph.arcs import Action, CompositionGraph
from .graph.orders import Orders, find_orders, held_to_its_side
from .objective import Objective
from .rules.changes import changes
from .rules.stock import Pool, StockFlow, closing_stock
from .rules.yards import CARRIAGE_LENGTH_M, YardStock, overflow_m
from .timetable.junctions import new_turn


@frozen(eq=False, slots=False)
class Proposal:
    """One arc of each stage, which keep every rule of the composition model. No check has seen them yet."""

    graph: CompositionGraph
    arcs: Ints
    yard_stock: YardStock
    extra: Floats | None = None
    """By arc, the least by which a plan with it is above the bound, where the method can tell."""

    def is_same_as(self, other: "Proposal") -> bool:
        return self.graph is other.graph and np.array_equal(self.arcs, other.arcs)

    @cached_property
    def _actions(self) -> list[Action]:
        return [self.graph.actions[at] for at in self.graph.arcs.action[self.arcs].tolist()]

    @cached_property
    def moves(self) -> tuple[Move, ...]:
        """The couplings, uncouplings and new turns, in the order of time."""
        return tuple(sorted(self._moves(), key=lambda move: (move.time, move.trip, move.kind)))

    def _moves(self) -> Iterator[Move]:
        graph = self.graph
        is_open = graph.catalogue.is_open[(graph.arcs.coupled + graph.arcs.uncoupled)[self.arcs]].tolist()
        for arc, action, has_open_order in zip(self.arcs.tolist(), self._actions, is_open, strict=True):
            for move in graph.moves_of(arc) if action.move or action.turn else ():
                yield (
                    self._in_order(action, move)
                    if has_open_order and move.units and not move.settled
                    else move
                )

    @cached_property
    def orders(self) -> Orders:
        return find_orders(self.graph, self.arcs)

    def _in_order(self, action: Action, move: Move) -> Move:
        junction = held_to_its_side(action)
        trains = ([[self.compositions[trip]] for trip in trips] for trips in junction[1:3])
        for change in changes(junction, *trains):
            return evolve(move, units=change.coupled + change.uncoupled)
        return move

    @cached_property
    def promising(self) -> list[Move] | None:
        """The checked moves that other plans could make, those of the cheapest first; None if not known."""
        if self.extra is None:
            return None
        graph, least = self.graph, np.full(len(self.graph.actions), np.inf)
        np.minimum.at(least, graph.arcs.action, self.extra)
        ranked = np.argsort(least, kind="stable")[: np.isfinite(least).sum()].tolist()
        return [m for at in ranked for m in graph.actions[at].moves if m.checked and m.status != "conflict"]

    @property
    def lacks_areas(self) -> bool:
        """Whether the yard areas are still to be chosen at some station."""
        return self.graph.by_length != self.graph.timetable.areas.keys()

    @property
    def unserved(self) -> list[Move]:
        """The couplings for which no yard area has the units, each with the length of its train."""
        types = self.graph.catalogue.types
        return [
            evolve(move, length_m=sum(types[name].length_m or 0 for name in self.compositions[move.trip]))
            for move in self.moves
            if move.station in self.graph.by_length and move.units and not move.area
        ]

    @property
    def stations_where_areas_cost(self) -> set[str]:
        """Those with a new transfer, an area that is too full, or a coupling that none serves."""
        new_transfers = set(self.yard_stock.transfers) - set(self.graph.timetable.past_transfers)
        return {item.station for item in (*new_transfers, *self.unserved)} | {
            code for code, _ in self.area_overflow_m
        }

    @cached_property
    def flow(self) -> StockFlow:
        return StockFlow(self.graph.timetable, self.moves)

    @cached_property
    def opening_stock(self) -> Stock:
        return (
            _chosen_opening(self.graph, self.flow)
            if self.graph.is_day_plan
            else self.graph.history.plan.opening_stock
        )

    @cached_property
    def closing_stock(self) -> dict[Pool, int]:
        return self.flow.closing(self.opening_stock)

    @cached_property
    def overflow(self) -> dict[str, int]:
        """By station, the most carriages that it holds beyond its storage limit."""
        return {station: -room for station, room in self.flow.room(self.opening_stock).items() if room < 0}

    @cached_property
    def area_overflow_m(self) -> dict[tuple[str, str], float]:
        moves = [move for move in self.moves if move.station in self.graph.by_length]
        found = overflow_m(self.graph.timetable, moves, self.yard_stock)
        return {place: metres for place, metres in found.items() if place[0] in self.graph.by_length}

    @cached_property
    def terms(self) -> dict[str, Term]:
        graph = self.graph
        amounts = {name: float(amount[self.arcs].sum()) for name, amount in graph.amounts.items()}
        if graph.is_day_plan:
            types = graph.timetable.instance.type_by_name
            amounts["imbalance_unit"] = sum(map(abs, self.flow.net.values()))
            amounts["extra_unit"] = sum(
                max(0, self.opening_stock.get((target.station, target.type), 0) - target.most_opening)
                for target in graph.timetable.instance.stock_targets
                if target.most_opening is not None
            )
            amounts["unit_cost"] = sum(
                types[name].cost * count for (_, name), count in self.flow.needed.items()
            )
        else:
            over_areas = sum(self.area_overflow_m.values()) / CARRIAGE_LENGTH_M
            amounts["off_balance_unit"] = _distance(self.closing_stock, graph.history.planned_closing)
            amounts["overflow_carriage"] = sum(self.overflow.values()) + over_areas
            amounts["transferred_unit"] = sum(transfer.units for transfer in self.yard_stock.transfers)
        return graph.nodes.objective.terms(amounts)

    @property
    def objective(self) -> float:
        return sum(term.cost for term in self.terms.values())

    @cached_property
    def compositions(self) -> dict[str, Composition]:
        nodes, heads = self.graph.nodes, self.graph.arcs.head[self.arcs]
        numbers = nodes.on_trips(np.sort(heads[heads >= 0])).tolist()
        listed = nodes.catalogue.compositions
        found: dict[str, Composition] = dict.fromkeys(self.graph.timetable.trips, ())
        found.update(zip([trip.id for trip in nodes.trips], [listed[at] for at in numbers], strict=True))
        for at, units in self.orders.by_segment.items():
            segment = nodes.segments[at]
            found |= {trip.id: segment.on_trip(place, units) for place, trip in enumerate(segment.trips)}
        return found

    @cached_property
    def junctions(self) -> list[Junction]:
        """Those that it takes, each held to the side of its move where a check has seen that."""
        sides = {
            a.junction.trips: (a.move.side,) for a in self._actions if a.junction and a.move and a.move.side
        }
        chosen = [j for action in self._actions for j in action.junctions if j.is_optional]
        junctions = [j for j in self.graph.timetable.junctions if not j.is_optional] + chosen
        for at, junction in enumerate(junctions if sides else ()):
            if (junction.couple_sides or junction.uncouple_sides) and (side := sides.get(junction.trips)):
                junctions[at] = junction._replace(couple_sides=side, uncouple_sides=side)
        return junctions

    @cached_property
    def connections(self) -> tuple[Connection, ...]:
        timetable = self.graph.timetable
        optional = {junction.trips for junction in timetable.junctions if junction.is_optional}
        if not optional:
            return timetable.connections
        chosen = {a.junction.trips for a in self._actions if a.junction and a.junction.is_optional}
        loose, given_up = {arrival for arrival, _ in optional}, optional - chosen
        held = {(c.from_trip, c.to_trip) for c in timetable.connections if c.from_trip in loose}
        kept = [
            c
            for c in timetable.connections
            if not (c.from_trip in loose and (c.from_trip, c.to_trip) in given_up)
        ]
        new = [new_turn(*pair) for pair in chosen - held if all(pair)]
        return tuple(sorted(kept + new, key=attrgetter("from_trip", "to_trip")))


def _chosen_opening(graph: CompositionGraph, flow: StockFlow) -> dict[Pool, int]:
    """The units that the day needs. If units cost nothing, spare ones stand where most are needed."""
    instance, opening = graph.timetable.instance, dict(flow.needed)
    for target in instance.stock_targets:
        pool = target.station, target.type
        if target.opening is not None:
            opening[pool] = target.opening
        elif target.closing is not None:
            opening[pool] = target.closing - flow.net.get(pool, 0)
    prescribed = {(target.station, target.type) for target in instance.stock_targets}
    room = flow.room(opening)
    for unit in instance.unit_types if not graph.weights["unit_cost"] else ():
        pools = [pool for pool in flow.needed if pool[1] == unit.name and pool not in prescribed]
        for _ in range(unit.count - sum(count for pool, count in opening.items() if pool[1] == unit.name)):
            pools = [pool for pool in pools if room.get(pool[0], unit.carriages) >= unit.carriages]
            if not pools:
                break
            pool = max(pools, key=lambda p: (flow.needed[p] + 1) / (opening[p] - flow.needed[p] + 1))
            opening[pool] += 1
            if pool[0] in room:
                room[pool[0]] -= unit.carriages
    return {pool: count for pool, count in sorted(opening.items()) if count}


def _distance(one: Mapping[Pool, int], other: Mapping[Pool, int]) -> int:
    return sum(abs(one.get(pool, 0) - other.get(pool, 0)) for pool in {*one, *other})


def terms_in_force(graph: CompositionGraph) -> dict[str, Term]:
    """The reschedule's objective for the plan in force, had nothing new happened."""
    if graph.is_day_plan:
        return {}
    timetable = graph.timetable
    key = "amounts", timetable.settings.composition.first_class_factor, tuple(graph.weights)
    amounts = remembered_with(timetable.instance, graph.history.plan, key, lambda: _amounts_in_force(graph))
    return graph.nodes.objective.terms(amounts)


def _amounts_in_force(graph: CompositionGraph) -> dict[str, float]:
    history, instance = graph.history, graph.timetable.instance
    plan = history.plan
    trips = [instance.trip_by_id[trip] for trip in plan.compositions]
    objective = Objective(graph.timetable, trips, graph.catalogue, history.planned)
    numbers = np.array([graph.catalogue.number[c] for c in plan.compositions.values()], dtype=np.int64)
    amounts = {name: float(a.sum()) for name, a in objective.of_trips(np.arange(len(trips)), numbers).items()}
    if plan.day_plan:
        amounts["off_balance_unit"] = _distance(closing_stock(instance, plan), history.planned_closing)
        amounts["conflict"] = sum(move.status == "conflict" for move in (*plan.moves, *plan.turns))
        amounts["transferred_unit"] = sum(transfer.units for transfer in plan.transfers)
    return amounts

"""The composition graph: an arc for each way from one state of a segment to one of the next."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np
from attrs import Factory, evolve, frozen

from ...domain import Move
from ...domain.moves import MoveKey
from ...domain.timetable import Junction, Timetable, trips_of
from ...solvers import Floats, Ints
from ..rules.catalogue import Catalogue
from ..timetable.history import History
from .arrays import Mask, ranges
from .nodes import Nodes
from .stages import Stage

TransferScope = Literal["none", "for couplings"]
"""Transfers slow the solver down, and most of all those that only make room."""


class Action(NamedTuple):
    """What a station has to do for an arc. Its moves have no units yet, unless they are settled."""

    junction: Junction | None
    move: Move | None = None
    turn: Move | None = None
    penalty: float = 0
    """A cost that is no part of the objective."""
    has_chosen_area: bool = False
    cut_off: Junction | None = None
    """Where a train is cut short, the start or the end of the trip that is left with no units."""

    @property
    def lacks_area(self) -> bool:
        return self.has_chosen_area and not (self.move and self.move.area)

    @property
    def junctions(self) -> list[Junction]:
        return [junction for junction in (self.junction, self.cut_off) if junction]

    @property
    def moves(self) -> list[Move]:
        return [move for move in (self.turn, self.move) if move]


class Arcs(NamedTuple):
    """An array each, in the order of the stages."""

    stage: Ints
    tail: Ints
    head: Ints
    """Nodes, or -1."""
    link: Ints
    """Arcs with the same link agree on the units that pass from one chain to another; -1 for other arcs."""
    coupled: Ints
    uncoupled: Ints
    """Compositions."""
    action: Ints

    def take(self, chosen: Ints | Mask) -> "Arcs":
        return Arcs(*(column[chosen] for column in self))


@frozen(kw_only=True, eq=False, slots=False)
class CompositionGraph:
    timetable: Timetable
    nodes: Nodes
    stages: Sequence[Stage]
    arcs: Arcs
    actions: Sequence[Action]
    in_force: History | None
    by_area: frozenset[str] = frozenset()
    """The stations whose moves have their yard areas. The others keep stock as a whole."""
    by_length: frozenset[str] = frozenset()
    """Of those, the ones whose areas are held to their length."""
    fewer_transfers: Mapping[str, TransferScope] = Factory(dict)
    """The stations that are not offered every transfer that could help."""
    held_areas: Mapping[MoveKey, str] = Factory(dict)
    """The moves that are offered one area only."""
    keeps_a_plan: bool = False
    """Its compositions and turns are given, so that only the yard areas are left to choose."""
    expects_overflow: bool = False
    """That plan is known to do best with an area that is too full."""
    had_areas: bool = False
    """That plan came with areas at some stations, and the new choice must be no dearer."""
    dead_end: Stage | None = None
    """Where no composition can get through, if there is such a place."""

    @property
    def catalogue(self) -> Catalogue:
        return self.nodes.catalogue

    @property
    def weights(self) -> Mapping[str, float]:
        return self.nodes.objective.weights

    @property
    def is_day_plan(self) -> bool:
        return self.timetable.mode == "plan"

    @property
    def history(self) -> History:
        """For a reschedule."""
        assert self.in_force is not None
        return self.in_force

    @cached_property
    def first_arc(self) -> Ints:
        return np.searchsorted(self.arcs.stage, np.arange(len(self.stages) + 1))

    @cached_property
    def hands_over(self) -> Mask:
        """By arc: it gives its units to, or takes them from, a junction in another chain."""
        return self.per_arc(lambda action: action.junction is None).astype(bool)

    @cached_property
    def arriving(self) -> Ints:
        """By arc, the node that its units come from, in whichever chain."""
        return np.where(self.arcs.link >= 0, self.arcs.link // 2, self.arcs.tail)

    @cached_property
    def is_remedy(self) -> Mask:
        """By arc: it cuts a train short, or gives units to an empty run that is only on offer."""
        nodes, offered = self.nodes, self.timetable.offered_runs
        is_offered = np.array([segment.trips[0].id in offered for segment in nodes.segments], dtype=bool)
        has_run = np.append(is_offered[nodes.segment] & (nodes.composition > 0), False)
        return has_run[self.arcs.head] | self.per_arc(lambda action: action.cut_off is not None)

    @cached_property
    def is_fixed(self) -> Mask:
        """By segment: it has only one state."""
        used = np.bincount(self.arcs.head[self.arcs.head >= 0], minlength=len(self.nodes.segment)) > 0
        return np.bincount(self.nodes.segment[used], minlength=len(self.nodes.segments)) == 1

    @cached_property
    def length_m(self) -> Floats:
        """By arc, the length of the longer of the two trains that it joins."""
        lengths = np.append(self.catalogue.length_m[self.nodes.composition], 0)
        return np.maximum(lengths[self.arcs.head], lengths[self.arriving])

    @cached_property
    def _by_action(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.arcs.action, kind="stable")
        return order, np.searchsorted(self.arcs.action[order], np.arange(len(self.actions) + 1))

    def arcs_of(self, action: int) -> Ints:
        order, first = self._by_action
        return order[first[action] : first[action + 1]]

    def moves_of(self, arc: int) -> list[Move]:
        """With their units, in any order if that is open, and the length of a train that needs a platform."""
        arcs, found = self.arcs, []
        moved = self.catalogue.compositions[int(arcs.coupled[arc] + arcs.uncoupled[arc])]
        for move in self.actions[int(arcs.action[arc])].moves:
            if not move.settled:
                needs_platform = move.checked and trips_of(move) in self.timetable.new_calls
                length_m = float(self.length_m[arc]) if needs_platform else 0
                move = evolve(move, units=() if move.kind == "turn" else moved, length_m=length_m)
            found.append(move)
        return found

    def least_into_nodes(self, by_arc: Floats) -> Floats:
        """The last place stands for "no node"."""
        least = np.full(len(self.nodes.segment) + 1, np.inf)
        np.minimum.at(least, self.arcs.head, by_arc)
        return least

    def per_arc(self, value: Callable[[Action], float]) -> np.ndarray:
        return np.array([value(action) for action in self.actions])[self.arcs.action]

    @cached_property
    def amounts(self) -> Mapping[str, Floats]:
        """By term, each arc's share of the objective, with that of the segment that it enters."""
        arcs, units = self.arcs, self.catalogue.units

        def planned_units(action: Action) -> int:
            return self.history.units_moved(action.move.key) if action.move and not self.is_day_plan else 0

        amounts = self.nodes.objective.of_moves(
            units[arcs.coupled], units[arcs.uncoupled], self.per_arc(planned_units)
        )
        if self.timetable.is_physical:
            amounts["changed_turn"] = self.per_arc(lambda a: sum(j.changed_turns for j in a.junctions))
            amounts["conflict"] = self.per_arc(lambda a: sum(m.status == "conflict" for m in a.moves))
        return amounts | {name: np.append(own, 0)[arcs.head] for name, own in self.nodes.amounts.items()}

    @cached_property
    def cost(self) -> Floats:
        cost = np.sum([self.weights[name] * amount for name, amount in self.amounts.items()], axis=0)
        if self.timetable.is_physical:
            cost = cost + self.per_arc(lambda action: action.penalty)
        return cost

    def pruned(self) -> "CompositionGraph":
        """Without the arcs that lead nowhere: all that are left have a way on and a way back."""
        arcs, hands_over = self.arcs, self.hands_over
        allowed = np.append(self.nodes.is_allowed, True)  # The last place stands for "no node".
        while True:
            usable = allowed[arcs.tail] & allowed[arcs.head]
            for own in hands_over, ~hands_over:
                usable &= ~own | (arcs.link < 0) | np.isin(arcs.link, arcs.link[usable & ~own], kind="table")
            empty = np.flatnonzero(np.bincount(arcs.stage[usable], minlength=len(self.stages)) == 0)
            if len(empty):
                return evolve(self, dead_end=self.stages[empty[0]])
            arcs, hands_over, allowed = arcs.take(usable), hands_over[usable], np.ones_like(allowed)
            for ends in arcs.tail, arcs.head:
                allowed[:-1] &= np.bincount(ends[ends >= 0], minlength=len(allowed) - 1) > 0
            if usable.all() and allowed[arcs.tail].all() and allowed[arcs.head].all():
                return self.with_arcs(arcs)

    def with_arcs(self, arcs: Arcs) -> "CompositionGraph":
        """With only these arcs, and the actions that they have."""
        used = np.bincount(arcs.action, minlength=len(self.actions)) > 0
        actions = [self.actions[at] for at in np.flatnonzero(used).tolist()]
        return evolve(self, arcs=arcs._replace(action=(np.cumsum(used) - 1)[arcs.action]), actions=actions)

    def varied(self, variants: Callable[[Action], Sequence[Action]]) -> "CompositionGraph":
        """With a copy of each arc for each variant of its action."""
        lists = [variants(action) for action in self.actions]
        sizes = np.array([len(own) for own in lists], dtype=np.int64)
        copies, first = sizes[self.arcs.action], (np.cumsum(sizes) - sizes)[self.arcs.action]
        arcs = self.arcs.take(np.repeat(np.arange(len(copies)), copies))._replace(
            action=ranges(first, copies)
        )
        return evolve(self, arcs=arcs, actions=[action for own in lists for action in own])

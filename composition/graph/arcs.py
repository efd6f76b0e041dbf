"""The day as chains of layers: a node for each state of a segment, and an arc for each transition.

A plan takes one arc from each stage. The front part of a split or combine stays in its chain, and
the rear part is a chain of its own, which starts or ends with a stage that has no junction.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...domain import InputError, Move
from ...domain.instance import remembered
from ...domain.timetable import Junction, Timetable
from ...solvers import Floats, Ints
from ..objective import Objective
from ..rules.catalogue import catalogue_of
from ..timetable.history import History
from .segments import Segment, StateSpace, choice_for, merge_trips
from .transitions import COUPLED, HEAD, SIDE, TAIL, UNCOUPLED, Shape, transition_table

_MAX_ARCS = 30_000_000


class Stage(NamedTuple):
    """A junction and the segments that meet there; -1 for none."""

    junction: Junction | None
    tail: int
    head: int
    side: int = -1


def distinct(numbers: Ints) -> Ints:
    """As `np.unique`, which is slower on these and imports all of `numpy.ma`."""
    return np.flatnonzero(np.bincount(numbers))


def ranges(starts: Ints, lengths: Ints) -> Ints:
    """The ranges from each start with each length, one after another."""
    return np.repeat(starts - np.cumsum(lengths) + lengths, lengths) + np.arange(lengths.sum())


class CompositionGraph:
    """Arcs are in the order of `stages`, which is chain by chain. Those that no plan can use are gone."""

    stage: Ints
    tail: Ints
    head: Ints
    link: Ints
    """Arcs with the same link agree on the rear part of a split or combine; -1 for other arcs."""
    coupled: Ints
    uncoupled: Ints
    cost: Floats

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        previous, now = timetable.previous, timetable.now
        self.history = History(timetable.instance, previous, now) if previous and now is not None else None
        planned = self.history.planned.values() if self.history else ()
        self.catalogue = catalogue_of(timetable.instance, timetable.settings, planned)
        self.segments, junctions = merge_trips(timetable)
        self.trips = [trip for segment in self.segments for trip in segment.trips]
        self.objective = Objective(timetable, self.trips, self.catalogue, self.history)
        self.stages = _chain_order(self.segments, junctions)
        self._choices = self._choose()
        self._add_nodes()
        self._add_arcs()
        self.dead_end: Stage | None = None
        """Where no composition can get through, if there is such a place."""
        self._prune()
        self.first_arc = np.searchsorted(self.stage, np.arange(len(self.stages) + 1))
        self.amounts = self._arc_amounts()
        """By term, each arc's share of the objective, with that of the segment that it enters."""
        weights = self.objective.weights
        self.cost = np.sum([weights[name] * amount for name, amount in self.amounts.items()], axis=0)

    @cached_property
    def moves(self) -> list[tuple[Move | None, Move | None]]:
        """For each stage, its possible coupling and uncoupling."""
        possible = self.timetable.possible_moves
        return [
            (
                possible.get(("couple", junction.departures[0]))
                if junction and junction.couple_sides
                else None,
                possible.get(("uncouple", junction.arrivals[0]))
                if junction and junction.uncouple_sides
                else None,
            )
            for junction in (stage.junction for stage in self.stages)
        ]

    def _continues(self, junction: Junction | None) -> tuple[int | None, ...]:
        return continued_parts(self.timetable, junction) if junction else ()

    def _choose(self) -> list[StateSpace]:
        entered: set[str] = set()
        left: set[str] = set()
        for junction in (stage.junction for stage in self.stages if stage.junction):
            for trip, source in zip(junction.departures, self._continues(junction), strict=True):
                if source is not None:
                    entered.add(trip)
                    left.add(junction.arrivals[source])
        return [
            choice_for(
                s,
                self.timetable,
                s.trips[0].id in entered and s.trips[-1].id in left and len({t.train for t in s.trips}) == 1,
            )
            for s in self.segments
        ]

    def _add_nodes(self) -> None:
        number = self.catalogue.number
        tables = {c: [number[s.composition] for s in c.states(self.catalogue)] for c in set(self._choices)}
        sizes = np.array([len(tables[choice]) for choice in self._choices], dtype=np.int64)
        self.first_node = np.concatenate([[0], np.cumsum(sizes)])
        self.node_segment = np.repeat(np.arange(len(sizes)), sizes)
        self.node_composition = np.array(
            [n for choice in self._choices for n in tables[choice]], dtype=np.int64
        )

        lengths = np.array([len(segment.trips) for segment in self.segments], dtype=np.int64)
        self.trip_segment = np.repeat(np.arange(len(lengths)), lengths)
        self.trip_turned = np.array(
            [turned for segment in self.segments for turned in segment.turned], dtype=bool
        )
        trips = np.repeat(np.arange(len(self.trips)), sizes[self.trip_segment])
        nodes = ranges(self.first_node[self.trip_segment], sizes[self.trip_segment])
        compositions = self.on_trips(trips, self.node_composition[nodes])
        size = len(self.node_segment)
        self._node_amounts = {
            name: np.bincount(nodes, amount, size)
            for name, amount in self.objective.of_trips(trips, compositions).items()
        }
        self._node_allowed = np.bincount(nodes, self.objective.is_too_crowded(trips, compositions), size) == 0

    def on_trips(self, trips: Ints, compositions: Ints) -> Ints:
        """The compositions of segments, as they stand on these trips."""
        return np.where(self.trip_turned[trips], self.catalogue.reversed[compositions], compositions)

    def _table(self, stage: Stage) -> Ints:
        junction = stage.junction
        if junction is None:
            segment = max(stage.tail, stage.head)
            table = np.tile([-1, -1, -1, 0, 0], (self.first_node[segment + 1] - self.first_node[segment], 1))
            table[:, TAIL if stage.head < 0 else HEAD] = table[:, SIDE] = np.arange(len(table))
            return table
        arriving = [stage.tail, stage.side][: len(junction.arrivals)]
        departing = [stage.head, stage.side][: len(junction.departures)]
        now = self.timetable.now or 0
        shape = Shape(
            junction._replace(station="", arrivals=(), departures=()),
            tuple(self._choices[segment] for segment in arriving),
            tuple(self.segments[segment].turned[-1] for segment in arriving),
            tuple(self._choices[segment] for segment in departing),
            self._continues(junction),
            any(self.segments[segment].trips[0].departure < now for segment in departing),
        )
        return remembered(
            self.timetable.instance, (self.catalogue, shape), lambda: transition_table(shape, self.catalogue)
        )

    def _add_arcs(self) -> None:
        tables = [self._table(stage) for stage in self.stages]
        sizes = [len(table) for table in tables]
        if sum(sizes) > _MAX_ARCS:
            raise InputError(
                f"the trips allow {sum(sizes):,} composition changes, and the limit is {_MAX_ARCS:,}; lower "
                "composition.max_carriages, or give the trips their families"
            )
        table = np.concatenate([np.zeros((0, 5), np.int64), *tables])
        self.stage = np.repeat(np.arange(len(tables)), sizes)
        meeting = np.array([stage[1:] for stage in self.stages], dtype=np.int64).reshape(-1, 3)[self.stage]
        self.tail, self.head, side = np.where(table[:, :3] < 0, -1, self.first_node[meeting] + table[:, :3]).T
        splits = [len(s.junction.departures) == 2 if s.junction else s.tail < 0 for s in self.stages]
        self.link = np.where(side < 0, -1, 2 * side + np.array(splits, dtype=bool)[self.stage])
        self.coupled, self.uncoupled = table[:, COUPLED], table[:, UNCOUPLED]
        self.is_rear_stage = np.array([stage.junction is None for stage in self.stages], dtype=bool)

    def _prune(self) -> None:
        """Drop arcs that lead nowhere, until all that are left have a way on and a way back."""
        allowed = np.append(self._node_allowed, True)  # The last place stands for "no node".
        while True:
            usable = allowed[self.tail] & allowed[self.head]
            rear = self.is_rear_stage[self.stage]
            for own in rear, ~rear:
                usable &= ~own | (self.link < 0) | np.isin(self.link, self.link[usable & ~own], kind="table")
            empty = np.flatnonzero(np.bincount(self.stage[usable], minlength=len(self.stages)) == 0)
            if len(empty):
                self.dead_end = self.stages[empty[0]]
                return
            for name in "stage", "tail", "head", "link", "coupled", "uncoupled":
                setattr(self, name, getattr(self, name)[usable])
            allowed = np.ones_like(allowed)
            for ends in self.tail, self.head:
                allowed[:-1] &= np.bincount(ends[ends >= 0], minlength=len(allowed) - 1) > 0
            if usable.all() and allowed[self.tail].all() and allowed[self.head].all():
                self.is_fixed = (
                    np.bincount(self.node_segment[allowed[:-1]], minlength=len(self.segments)) == 1
                )
                return

    def _arc_amounts(self) -> dict[str, Floats]:
        planned = np.zeros((len(self.stages), 2), dtype=np.int64)
        for at, stage in enumerate(self.stages):
            if self.history and stage.junction:
                for column, (kind, trips) in enumerate(
                    [("couple", stage.junction.departures), ("uncouple", stage.junction.arrivals)]
                ):
                    if len(trips) == 1:
                        planned[at, column] = self.history.units_moved((kind, trips[0]))  # pyright: ignore[reportArgumentType]
        units = self.catalogue.units
        amounts = self.objective.of_moves(units[self.coupled], units[self.uncoupled], planned[self.stage])
        return amounts | {
            name: np.append(amount, 0)[self.head] for name, amount in self._node_amounts.items()
        }


def continued_parts(timetable: Timetable, junction: Junction) -> tuple[int | None, ...]:
    """For each departure, the arrival of the same train, if continuity asks it to keep a unit from there."""
    if not timetable.settings.composition.continuity:
        return (None,) * len(junction.departures)
    arriving = [timetable.trips[trip].train for trip in junction.arrivals]
    departing = [timetable.trips[trip].train for trip in junction.departures]
    return tuple(arriving.index(train) if train in arriving else None for train in departing)


def _chain_order(segments: Sequence[Segment], junctions: Sequence[Junction]) -> list[Stage]:
    starting = {segment.trips[0].id: at for at, segment in enumerate(segments)}
    ending = {segment.trips[-1].id: at for at, segment in enumerate(segments)}
    stages: list[Stage] = []
    for junction in junctions:
        tails, heads = [ending[t] for t in junction.arrivals], [starting[t] for t in junction.departures]
        side = (tails[1:] or heads[1:] or [-1])[0]
        stages.append(Stage(junction, (tails or [-1])[0], (heads or [-1])[0], side))
        stages += [Stage(None, side, -1, side) for _ in tails[1:]] + [
            Stage(None, -1, side, side) for _ in heads[1:]
        ]
    after = {stage.tail: stage for stage in stages}
    ordered: list[Stage] = []
    for stage in stages:
        if stage.tail < 0:
            ordered.append(stage)
            while ordered[-1].head >= 0:
                ordered.append(after[ordered[-1].head])
    return ordered

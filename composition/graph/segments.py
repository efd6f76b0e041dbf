"""Trips merged wherever their composition cannot change, and the states that each such run can be in."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from attrs import frozen

from ...domain import InputError, Trip
from ...domain.compositions import Composition
from ...domain.plan import place_in
from ...domain.timetable import Junction, Timetable
from ...solvers import Ints
from ..rules.catalogue import Catalogue, Limits


class State(NamedTuple):
    composition: Composition
    through: tuple[int, ...]
    """The places of the units that have been on this train since its start: all, unless continuity is on."""

    @classmethod
    def fresh(cls, composition: Composition) -> "State":
        return cls(composition, tuple(range(len(composition))))


@frozen(eq=False)
class Segment:
    trips: list[Trip]
    turned: list[bool]
    """For each trip, whether its units stand the other way round than on the first."""

    def on_trip(self, at: int, composition: Composition) -> Composition:
        return composition[::-1] if self.turned[at] else composition


class StateSpace(NamedTuple):
    """What decides a segment's states. Segments with the same choice share their tables."""

    limits: Limits | None
    may_cancel: bool = False
    fixed: Composition = ()
    remembers: bool = False
    """Its states tell which units have run the whole train so far."""
    planned: frozenset[Composition] = frozenset()
    """The orders that are states of their own where the catalogue leaves order open."""

    def numbers(self, catalogue: Catalogue) -> Ints:
        """The composition of each state."""
        return _numbers(self, catalogue)

    def states(self, catalogue: Catalogue) -> list[State]:
        if self.limits is None:
            compositions = [self.fixed]
        else:
            compositions = [*([()] if self.may_cancel else []), *catalogue.within(self.limits)]
        states = [State.fresh(composition) for composition in compositions]
        if self.remembers:
            states += [
                State(composition, tuple(range(start, end)))
                for composition in compositions
                for end in range(len(composition) + 1)
                for start in range(end)
                if end - start < len(composition)
            ]
        return states


@lru_cache(maxsize=1024)
def _numbers(space: StateSpace, catalogue: Catalogue) -> Ints:
    if catalogue.keeps_order or space.limits is None:
        return np.array([catalogue.number[state.composition] for state in space.states(catalogue)], np.int64)
    bags = [catalogue.bag_number(state.composition) for state in space.states(catalogue)]
    orders = [
        catalogue.number[units] for units in sorted(space.planned) if catalogue.bag_number(units) in bags
    ]
    return np.array([*bags, *(number for number in orders if number not in bags)], np.int64)


def is_rigid(junction: Junction) -> bool:
    """Whether a train passes it unchanged, with nothing to decide, check or pay."""
    return len(junction.arrivals) == 1 == len(junction.departures) and not (
        junction.couple_sides
        or junction.uncouple_sides
        or junction.is_optional
        or junction.is_new_turn
        or junction.changed_turns
    )


def merge_trips(timetable: Timetable) -> tuple[list[Segment], list[Junction]]:
    """The segments, and the junctions between them."""
    rigid: dict[str, Junction] = {}
    open_junctions: list[Junction] = []
    for junction in timetable.junctions:
        if is_rigid(junction):
            rigid[junction.arrivals[0]] = junction
        else:
            open_junctions.append(junction)
    segments: list[Segment] = []
    running = timetable.trips
    for first in dict.fromkeys(trip for junction in open_junctions for trip in junction.departures):
        trip, is_turned = first, False
        trips, turned = [running[trip]], [is_turned]
        while onward := rigid.get(trip):
            trip, is_turned = onward.departures[0], is_turned != onward.reverses[0]
            trips.append(running[trip])
            turned.append(is_turned)
        segments.append(Segment(trips, turned))
    return segments, open_junctions


def state_space(
    segment: Segment, timetable: Timetable, remembers: bool, orders: Mapping[str, Composition]
) -> StateSpace:
    """`orders` has, by trip, one that must be told from the other orders of its units."""
    previous, now = timetable.previous, timetable.now
    if previous is None or now is None or segment.trips[0].departure >= now:
        may_cancel = previous is not None or all(trip.optional for trip in segment.trips)
        trips = enumerate(segment.trips if orders else ())
        own = [segment.on_trip(at, orders[trip.id]) for at, trip in trips if trip.id in orders]
        limits = Limits.of_run(segment.trips, timetable.settings)
        return StateSpace(limits, may_cancel, remembers=remembers, planned=frozenset(own))
    fixed = previous.compositions[segment.trips[0].id]
    for at, trip in enumerate(segment.trips):
        if trip.departure < now and previous.compositions[trip.id] != segment.on_trip(at, fixed):
            raise InputError(
                f"{place_in(previous, trip.id)}: no coupling or uncoupling leads from trip "
                f"{segment.trips[at - 1].id!r} to the composition of trip {trip.id!r}"
            )
    return StateSpace(None, fixed=fixed, remembers=remembers)

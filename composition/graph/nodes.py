"""The graph's nodes: one for each state of each segment, with what it costs."""

from collections.abc import Mapping, Sequence

import numpy as np
from attrs import frozen

from ...domain import Trip
from ...domain.compositions import Composition
from ...domain.timetable import Junction, Timetable
from ...solvers import Floats, Ints
from ..objective import Objective
from ..rules.catalogue import Catalogue, catalogue_of
from .arrays import Mask, ranges
from .segments import Segment, StateSpace, state_space
from .stages import continued_parts


@frozen(kw_only=True, eq=False)
class Nodes:
    catalogue: Catalogue
    objective: Objective
    segments: Sequence[Segment]
    spaces: Sequence[StateSpace]
    first: Ints
    """By segment, its first node; and then the number of nodes."""
    segment: Ints
    composition: Ints
    amounts: Mapping[str, Floats]
    """By term, each node's share of the objective."""
    is_allowed: Mask
    trips: Sequence[Trip]
    """Segment by segment."""
    trip_segment: Ints
    trip_turned: Mask

    def on_trips(self, nodes: Ints) -> Ints:
        """The composition of each trip, from one node of each segment."""
        compositions = self.composition[nodes][self.trip_segment]
        return np.where(self.trip_turned, self.catalogue.reversed[compositions], compositions)


def make_nodes(
    timetable: Timetable,
    segments: Sequence[Segment],
    junctions: Sequence[Junction],
    planned: Mapping[str, Composition],
    every_order: bool,
) -> Nodes:
    catalogue = catalogue_of(
        timetable.instance, timetable.settings, planned.values(), every_order=every_order
    )
    trips = [trip for segment in segments for trip in segment.trips]
    objective = Objective(timetable, trips, catalogue, planned)
    spaces = _state_spaces(timetable, segments, junctions, {} if catalogue.keeps_order else planned)
    tables = {space: space.numbers(catalogue) for space in set(spaces)}
    sizes = np.array([len(tables[space]) for space in spaces], dtype=np.int64)
    first = np.concatenate([[0], np.cumsum(sizes)])
    composition = np.concatenate([np.zeros(0, np.int64), *(tables[space] for space in spaces)])

    trip_segment = np.repeat(np.arange(len(segments)), [len(segment.trips) for segment in segments])
    trip_turned = np.array([turned for segment in segments for turned in segment.turned], dtype=bool)
    # One entry for each trip in each state of its segment.
    trip = np.repeat(np.arange(len(trips)), sizes[trip_segment])
    node = ranges(first[trip_segment], sizes[trip_segment])
    on_trip = np.where(trip_turned[trip], catalogue.reversed[composition[node]], composition[node])
    count = len(composition)
    return Nodes(
        catalogue=catalogue,
        objective=objective,
        segments=segments,
        spaces=spaces,
        first=first,
        segment=np.repeat(np.arange(len(sizes)), sizes),
        composition=composition,
        amounts={
            name: np.bincount(node, own, count).astype(float)
            for name, own in objective.of_trips(trip, on_trip).items()
        },
        is_allowed=np.bincount(node, objective.is_too_crowded(trip, on_trip), count) == 0,
        trips=trips,
        trip_segment=trip_segment,
        trip_turned=trip_turned,
    )


def _state_spaces(
    timetable: Timetable,
    segments: Sequence[Segment],
    junctions: Sequence[Junction],
    orders: Mapping[str, Composition],
) -> list[StateSpace]:
    entered: set[str] = set()
    left: set[str] = set()
    for junction in junctions if timetable.settings.composition.continuity else ():
        for trip, source in zip(junction.departures, continued_parts(timetable, junction), strict=True):
            if source is not None:
                entered.add(trip)
                left.add(junction.arrivals[source])

    def is_mid_train(trips: Sequence[Trip]) -> bool:
        return trips[0].id in entered and trips[-1].id in left and len({trip.train for trip in trips}) == 1

    return [state_space(segment, timetable, is_mid_train(segment.trips), orders) for segment in segments]

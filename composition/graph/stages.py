"""The day as chains of stages. A plan takes one arc from each stage.

The front part of a split or combine stays in its chain. The rear part is a chain of its own, which starts
or ends with a stage that has no junction. A chain also ends at a loose arrival, which is parked or hands its
units over, and starts at a loose departure, which is fetched or takes over those of an arrival. It runs on
through a cut point, whose stage has those choices too.
"""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from ...domain.timetable import Junction, Timetable, TripPair
from .segments import Segment

Feeders = tuple[tuple[Junction, int], ...]
"""Each connection that a departure may take instead, with the segment that arrives."""


class CutPoint(NamedTuple):
    """The junctions that take a connection's place if its train ends or starts there."""

    parking: Junction
    fetching: Junction
    feeders: Feeders


class Stage(NamedTuple):
    """A junction and the segments that meet there; -1 for none."""

    junction: Junction | None
    tail: int
    head: int
    rear: int = -1
    feeders: Feeders = ()
    """Of a loose departure."""
    cut_point: CutPoint | None = None

    @property
    def hands_over(self) -> bool:
        """Its arcs with a link give the units to, or take them from, a junction in another chain."""
        return self.junction is None or (self.junction.is_optional and self.head < 0)


def chain_order(
    segments: Sequence[Segment], junctions: Sequence[Junction], cut_points: Collection[TripPair]
) -> list[Stage]:
    starting = {segment.trips[0].id: at for at, segment in enumerate(segments)}
    ending = {segment.trips[-1].id: at for at, segment in enumerate(segments)}
    feeders: dict[int, list[tuple[Junction, int]]] = {}
    stages: list[Stage] = []
    cut_ends: dict[TripPair, Junction | None] = {
        end: None for a, d in cut_points for end in ((a, ""), ("", d))
    }
    for junction in junctions:
        tails, heads = [ending[t] for t in junction.arrivals], [starting[t] for t in junction.departures]
        if junction.is_optional and junction.trips in cut_ends:
            cut_ends[junction.trips] = junction
            continue
        if junction.is_optional and tails and heads and junction.trips not in cut_points:
            feeders.setdefault(heads[0], []).append((junction, tails[0]))
            continue
        rear = (tails[1:] or heads[1:] or [-1])[0]
        stages.append(Stage(junction, (tails or [-1])[0], (heads or [-1])[0], rear))
        stages += [Stage(None, rear, -1, rear) for _ in tails[1:]]
        stages += [Stage(None, -1, rear, rear) for _ in heads[1:]]
    for at, stage in enumerate(stages if cut_points else ()):
        arrival, departure = stage.junction.trips if stage.junction else ("", "")
        if (parking := cut_ends.get((arrival, ""))) and (fetching := cut_ends.get(("", departure))):
            cut_point = CutPoint(parking, fetching, tuple(feeders.get(stage.head, ())))
            stages[at] = stage._replace(cut_point=cut_point)
    after = {stage.tail: stage for stage in stages}
    ordered: list[Stage] = []
    for stage in stages:
        if stage.tail < 0:
            ordered.append(stage._replace(feeders=tuple(feeders.get(stage.head, ()))))
            while ordered[-1].head >= 0:
                ordered.append(after[ordered[-1].head])
    return ordered


def continued_parts(timetable: Timetable, junction: Junction) -> tuple[int | None, ...]:
    """For each departure, the arrival of the same train, if continuity asks it to keep a unit from there."""
    if not timetable.settings.composition.continuity:
        return (None,) * len(junction.departures)
    arriving = [timetable.trips[trip].train for trip in junction.arrivals]
    departing = [timetable.trips[trip].train for trip in junction.departures]
    return tuple(arriving.index(train) if train in arriving else None for train in departing)

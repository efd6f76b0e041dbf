"""The pairs of stations between which some train runs with no call, and what the feed tells of each."""

from collections.abc import Mapping, Sequence
from itertools import accumulate, groupby, pairwise
from statistics import median_low

from attrs import Factory, define

from ....domain.sections import SectionKey, section_key
from .trains import FeedTrain

# How many times a run's own length the way over other sections may be. An estimate is mostly a
# straight line, which cuts the bends that the stopping train follows.
_MEASURED_STRETCH = 1.08
_ESTIMATED_STRETCH = 1.25
# The same, where one train calls at both ends of the run and at stations in between.
_MEASURED_STRETCH_ALONG_A_TRAIN = 1.15
_ESTIMATED_STRETCH_ALONG_A_TRAIN = 2.0
_SLACK_KM = 0.1
# An express has a line of its own if it is this many times faster than the stopping train less its stops.
MOST_SPEEDUP = 1.75
_STOP_LOSS_S = 240


@define
class DirectRun:
    """Two stations, and the trains that go from one straight to the other."""

    measured_km: list[float] = Factory(list)
    estimated_km: list[float] = Factory(list)
    timetabled_s: list[int] = Factory(list)
    interpolated_s: list[int] = Factory(list)
    trains: list[str] = Factory(list)
    patterns: set[frozenset[str]] = Factory(set)
    """The stations of each of those trains."""
    has_shape: bool = False
    skips_stops: bool = False
    """Another train calls at both, and in between."""
    km: float = 0
    usual_s: int = 0

    def reach_km(self) -> float:
        """The longest that a way over other sections can be, and still be this one."""
        if self.skips_stops:
            stretch = (
                _MEASURED_STRETCH_ALONG_A_TRAIN if self.measured_km else _ESTIMATED_STRETCH_ALONG_A_TRAIN
            )
        else:
            stretch = _MEASURED_STRETCH if self.measured_km else _ESTIMATED_STRETCH
        return self.km * stretch + _SLACK_KM

    def speedup(self, run_s: float, stops: int, share: float = 1) -> float:
        """How many times faster it is, over this share of its way, than a train less its stops."""
        return (run_s - _STOP_LOSS_S * stops) / (share * self.usual_s + 60)


def direct_runs(trains: Sequence[FeedTrain]) -> dict[SectionKey, DirectRun]:
    """Passing points count as calls."""
    runs: dict[SectionKey, DirectRun] = {}
    patterns: set[tuple[str, ...]] = set()
    for train in trains:
        patterns.add(tuple(code for code, _ in groupby(train.stations)))
        called_at = frozenset(train.stations)
        for (here, there), distance in zip(pairwise(train.calls), train.distances, strict=True):
            if here.station.code == there.station.code:
                continue
            key = section_key(here.station.code, there.station.code)
            run = runs.get(key) or runs.setdefault(key, DirectRun())
            (run.measured_km if distance.is_measured else run.estimated_km).append(distance.km)
            times_s = run.timetabled_s if here.stop_id and there.stop_id else run.interpolated_s
            times_s.append(there.arrival - here.departure)
            run.trains.append(train.name)
            run.patterns.add(called_at)
            run.has_shape |= distance.has_shape
    for run in runs.values():
        run.km = round(median_low(run.measured_km or run.estimated_km), 3)
        run.usual_s = median_low(run.timetabled_s or run.interpolated_s)
    for stations in patterns:
        _mark_expresses(stations, runs)
    return runs


def _mark_expresses(stations: tuple[str, ...], runs: Mapping[SectionKey, DirectRun]) -> None:
    own = [runs[section_key(*ends)] for ends in pairwise(stations)]
    km = [0, *accumulate(run.km for run in own)]
    run_s = [0, *accumulate(run.usual_s for run in own)]
    for first, origin in enumerate(stations):
        for last in range(first + 2, len(stations)):
            run = runs.get(section_key(origin, stations[last]))
            if run and not run.skips_stops:
                is_near = km[last] - km[first] <= _ESTIMATED_STRETCH_ALONG_A_TRAIN * run.km
                is_as_fast = run.speedup(run_s[last] - run_s[first], last - first - 1) <= MOST_SPEEDUP
                is_express = not any(known.issuperset(stations[first:last]) for known in run.patterns)
                run.skips_stops = is_near and is_as_fast and is_express

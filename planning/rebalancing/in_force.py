"""The timetable in force, as the use that it makes of sections and stations."""

from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from attrs import evolve

from ...domain import Instance, Plan, Section, Settings, Trip
from ...domain.clock import seconds
from ...domain.connections import along_trains
from ...domain.empty_runs import as_running
from ...domain.instance import section_map
from ...domain.sections import SectionKey, section_key
from .values import DAY_S


class Passage(NamedTuple):
    """A timetabled train on one section."""

    leg: Trip
    origin: str
    departure: int
    destination: str
    arrival: int


class TimetableInForce:
    """Today's legs and empty runs as `plan` has them, then the timetable undisturbed as tomorrow's."""

    def __init__(self, instance: Instance, plan: Plan | None, settings: Settings) -> None:
        self._instance, self._plan, self._settings = instance, plan, settings
        self._runs = [as_running(run, plan.late) for run in plan.empty_runs] if plan else []
        self.sections: dict[SectionKey, Section] = {
            section_key(section.origin, section.destination): section
            for section in sorted(instance.sections, key=lambda section: -section.km)
        }
        self.running_s = {key: self._running_s(section) for key, section in self.sections.items()}
        self._ways: dict[tuple[str, str], tuple[tuple[str, ...], list[int]]] = {}

    def _running_s(self, section: Section) -> int:
        by_speed = section.km * 60 / self._settings.rebalance.speed_kmh
        return max(1, seconds(by_speed if section.run_min is None else section.run_min))

    def passages(self, start: int, end: int) -> Iterator[Passage]:
        """Those of every leg that runs at some time in the period. A leg keeps one pace throughout."""
        for times, _ in self._days():
            for leg, departure, arrival in times.values():
                if arrival >= start and departure <= end:
                    stations, reached = self._way(leg.origin, leg.destination)
                    left = departure
                    for at, run_s in enumerate(reached):
                        passed = departure + (arrival - departure) * run_s // reached[-1]
                        yield Passage(leg, stations[at], left, stations[at + 1], passed)
                        left = passed
        for run in self._runs:
            for here, there in pairwise(run.calls):
                if there.arrival >= start and here.departure <= end:
                    leg = evolve(run.trip, origin=here.station, destination=there.station)
                    yield Passage(leg, here.station, here.departure, there.station, there.arrival)

    def stands(self) -> Iterator[tuple[str, int, int]]:
        """Each (station, start, end) in which a stopping train or a closure takes up a track."""
        stand_s = seconds(self._settings.station.stand_min)
        traffic = [(leg.id, following.id) for leg, following in along_trains(self._instance.traffic)]
        for times, plan in self._days():
            connections = (
                self._instance.connections if not plan or plan.connections is None else plan.connections
            )
            leaves: dict[str, int] = {}
            fed = set()
            for before, after in [*((c.from_trip, c.to_trip) for c in connections), *traffic]:
                if before in times and after in times:
                    leaves[before] = max(leaves.get(before, 0), times[after][1])
                    fed.add(after)
            for leg, departure, arrival in times.values():
                yield leg.destination, arrival, max(arrival, leaves.get(leg.id, arrival + stand_s))
                if leg.id not in fed:
                    yield leg.origin, departure - stand_s, departure
        yield from ((call.station, call.arrival, call.departure) for run in self._runs for call in run.calls)
        if self._plan and self._plan.disruption:
            yield from ((c.station, c.start, c.end) for c in self._plan.disruption.closures if c.platform)

    def blockages(self) -> Iterator[tuple[SectionKey, int, int]]:
        for blockage in self._plan.disruption.blockages if self._plan and self._plan.disruption else ():
            for key in sorted(section_map(self._instance).sections(blockage.between)):
                yield key, blockage.start, blockage.end

    def _days(self) -> Iterator[tuple[dict[str, tuple[Trip, int, int]], Plan | None]]:
        legs, plan = (*self._instance.trips, *self._instance.traffic), self._plan
        today = {leg.id: (leg, leg.departure, leg.arrival) for leg in legs}
        if plan:
            today |= {name: (today[name][0], *times) for name, times in plan.late.items() if name in today}
            for retiming in plan.retimings:
                for name, later_out, later_in in (
                    (retiming.departure_trip, retiming.departure_delay_s, 0),
                    (retiming.arrival_trip, 0, retiming.arrival_delay_s),
                ):
                    if name in today:
                        leg, departure, arrival = today[name]
                        today[name] = leg, departure + later_out, arrival + later_in
            for name in plan.blocked:
                today.pop(name, None)
        yield today, plan
        yield {leg.id: (leg, leg.departure + DAY_S, leg.arrival + DAY_S) for leg in legs}, None

    def _way(self, origin: str, destination: str) -> tuple[tuple[str, ...], list[int]]:
        if (origin, destination) not in self._ways:
            stations = section_map(self._instance).path(origin, destination)
            steps = map(section_key, stations, stations[1:])
            self._ways[origin, destination] = stations, list(accumulate(self.running_s[key] for key in steps))
        return self._ways[origin, destination]

"""The day as the disruption leaves it: now, the window, late and blocked legs, and demand."""

import math
from collections.abc import Iterator, Sequence

from attrs import evolve

from ....domain import Disruption, Instance, Plan, Settings, Trip
from ....domain.clock import seconds
from ....domain.timetable import Mode
from ..stations.routes import Closed, tracks_of
from .sections import network_of


class Day:
    """Worked out from the input alone, so nothing here depends on the plan under test."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        mode: Mode,
        previous: Plan | None = None,
        disruption: Disruption | None = None,
    ) -> None:
        self.instance, self.settings, self.mode, self.previous = instance, settings, mode, previous
        self.disruption = disruption or Disruption()
        self.network = network_of(instance)
        self.now = self.window_end = -math.inf
        self.late: dict[str, Trip] = {}
        self.blocked: set[str] = set()
        if previous:
            self._set_window(previous)
            self.late = {leg.id: leg for leg in self._late_legs(previous)}
            self.blocked = set(self._blocked_legs(previous))
        self.trips = {t.id: self.late.get(t.id, t) for t in instance.trips if t.id not in self.blocked}
        self._change_demand()

    def leg(self, name: str) -> Trip:
        """Any trip or traffic leg, with its times in force."""
        return self.late.get(name) or self.network.legs[name]

    def planned(self, trip: str) -> Plan:
        """The plan that a trip's changes count against."""
        assert self.previous is not None
        return (
            self.previous if trip in self.previous.compositions else self.previous.day_plan or self.previous
        )

    def failed_units(self) -> list[str]:
        units = self.previous.units if self.previous else {}
        return [entry.unit or units[entry.trip][entry.position - 1] for entry in self.disruption.failures]

    def _periods(self) -> Iterator[tuple[int, int]]:
        entries, legs, run = self.disruption, self.network.legs, self.network.run
        for entry in (*entries.blockages, *entries.demand_changes, *entries.closures):
            yield entry.start, entry.end
        for entry in entries.cancellations:
            for leg in (*(legs[t] for t in entry.trips), *(leg for t in entry.trains for leg in run(t))):
                yield leg.departure, leg.arrival
        for turn in entries.turns:
            yield legs[turn.arrival].arrival, legs[turn.departure].departure
        for delay in entries.delays:
            start = run(delay.train)[0].departure if delay.start is None else delay.start
            yield start, run(delay.train)[-1].arrival + seconds(delay.minutes)
        for failure in entries.failures:
            yield failure.time, failure.time
        for move in (*entries.forbidden_moves, *entries.pinned_moves):
            leg, ahead = legs[move.trip], seconds(self.settings.station.shunt_latest_min)
            time = leg.departure - ahead if move.kind == "couple" else leg.arrival
            yield time, time

    def _set_window(self, previous: Plan) -> None:
        periods = list(self._periods())
        now = self.disruption.now
        if now is None:
            now = min((start for start, _ in periods), default=previous.now or 0)
        self.now = now if previous.now is None else max(now, previous.now)
        self.window_end = max((end for _, end in periods), default=self.now)

    def _late_legs(self, previous: Plan) -> Iterator[Trip]:
        delays = sorted(self.disruption.delays, key=lambda delay: delay.start or 0)
        trains = {delay.train for delay in delays} | {self.network.legs[leg].train for leg in previous.late}
        for train in trains:
            own, ahead = [delay for delay in delays if delay.train == train], 0
            run = self.network.run(train)
            fixed = self._on_record(previous, run)
            for leg in run:
                timetabled, times = (leg.departure, leg.arrival), []
                for arrives, expected in enumerate(previous.late.get(leg.id, timetabled)):
                    due = timetabled[arrives]
                    minutes = [0, *(delay.minutes for delay in own if (delay.start or 0) <= due)][-1]
                    is_fixed = (leg.id, arrives) in fixed
                    ahead = (
                        expected if is_fixed else max(due + seconds(minutes), ahead, min(expected, self.now))
                    )
                    times.append(int(ahead))
                if tuple(times) != timetabled:
                    yield evolve(leg, departure=times[0], arrival=times[1])

    def _on_record(self, previous: Plan, run: Sequence[Trip]) -> set[tuple[str, int]]:
        """The departures (0) and arrivals (1) of a train that no delay can move any more."""
        units, names = previous.compositions, [leg.id for leg in run]
        onward: dict[str, list[str]] = {name: [] for name in names}
        for link in self.instance.connections if previous.connections is None else previous.connections:
            if link.from_trip in onward:
                onward[link.from_trip].append(link.to_trip)
        events = [(name, arrives) for name in names for arrives in (0, 1)]
        for at, (name, arrives) in reversed(list(enumerate(events))):
            leg, following = run[at // 2], names[at // 2 + 1 :][:1]
            time = previous.late.get(name, (leg.departure, leg.arrival))[arrives]
            if arrives and name in units:
                keeps_all = (
                    following and onward[name] == following and len(units[following[0]]) >= len(units[name])
                )
                is_overdue = any(d.overdue and d.train == leg.train for d in self.disruption.delays)
                is_milestone = not keeps_all and not is_overdue
            else:
                is_milestone = not arrives and name in previous.blocked
            if time < (previous.now or 0) or (is_milestone and time < self.now):
                return set(events[: at + 1])
        return set()

    def _departing(self, legs: Sequence[Trip], start: float, end: float) -> list[Trip]:
        on_time = [leg for leg in legs if start <= leg.departure < end and leg.id not in self.late]
        return on_time + [leg for leg in self.late.values() if start <= leg.departure < end]

    def _blocked_legs(self, previous: Plan) -> Iterator[str]:
        network, now = self.network, self.now
        yield from (name for name in previous.blocked if self.leg(name).departure < now)
        for blockage in self.disruption.blockages:
            stretch = network.stretch(blockage.between)
            legs = self._departing(network.all_legs, max(blockage.start, now), blockage.end)
            yield from (leg.id for leg in legs if network.uses(leg, stretch))
        for entry in self.disruption.cancellations:
            names = (*entry.trips, *(leg.id for train in entry.trains for leg in network.run(train)))
            ran = {
                name for name in names if self.leg(name).departure < (previous.now or 0)
            } - previous.blocked
            since = 0 if entry.overdue and not ran else now
            yield from (name for name in names if self.leg(name).departure >= since)
        for station in {closure.station for closure in self.disruption.closures if not closure.yard}:
            for leg in (self.leg(leg.id) for leg in network.legs_at(station)):
                events = [
                    arrives for arrives in (False, True) if (leg.origin, leg.destination)[arrives] == station
                ]
                if leg.departure >= now and any(self._is_shut_out(leg, arrives) for arrives in events):
                    yield leg.id

    def _is_shut_out(self, leg: Trip, arrives: bool) -> bool:
        call = (leg.destination, leg.to_platform) if arrives else (leg.origin, leg.from_platform)
        time = leg.arrival if arrives else leg.departure
        for closure in self.disruption.closures:
            if (
                closure.platform
                and (closure.station, closure.platform) == call
                and closure.start <= time < closure.end
            ):
                return True
        closed = self.closed(leg, arrives)
        return bool(closed) and tracks_of(self.instance, call[0]).route(leg, arrives, closed) is None

    def closed(self, leg: Trip, arrives: bool) -> Closed:
        """Each switch, with each place on a route at which this train would find it closed."""
        station, time = (leg.destination, leg.arrival) if arrives else (leg.origin, leg.departure)
        step = seconds(self.settings.station.point_time_min) * (-1 if arrives else 1)
        return frozenset(
            (closure.switch, place)
            for closure in self.disruption.closures
            if closure.switch and closure.station == station
            for place in range(1, tracks_of(self.instance, station).size + 1)
            if closure.start <= time + place * step < closure.end
        )

    def _change_demand(self) -> None:
        for change in self.disruption.demand_changes:
            stretch = self.network.stretch(change.between)
            for trip in self.trips.values():
                if change.start <= trip.departure < change.end and self.network.uses(trip, stretch):
                    self.trips[trip.id] = evolve(
                        trip,
                        demand=max(0, trip.demand * change.factor + change.extra),
                        demand_first=trip.demand_first * change.factor,
                    )

"""Where a message contradicts what the plan in force has as done.

A report is believed as long as no train has left since with the units in question. If one has, it ran with
other units, and nothing in a message says which.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from itertools import pairwise

from attrs import frozen

from ....domain import Instance, Plan, Trip
from ....domain.instance import legs_of, trains_of
from ..gtfs.reference import LegEvent
from ..notes import Notes


@frozen(slots=False)
class Past:
    """The plan in force up to `now`, in seconds into the day. `instance` has its empty runs as trips."""

    instance: Instance
    plan: Plan
    now: int

    def _expected(self, leg: Trip) -> tuple[int, int]:
        return self.plan.late.get(leg.id, (leg.departure, leg.arrival))

    def _is_on_record(self, time: int) -> bool:
        return time < (self.plan.now or 0)

    @cached_property
    def _takers(self) -> Mapping[str, set[str]]:
        """By trip, those that its units run next, straight away or out of stock."""
        connections = self.instance.connections if self.plan.connections is None else self.plan.connections
        pairs = [(connection.from_trip, connection.to_trip) for connection in connections]
        duties: dict[str, list[str]] = {}
        for trip in sorted(self.instance.trips, key=self._expected):
            for unit in self.plan.units.get(trip.id, ()):
                duties.setdefault(unit, []).append(trip.id)
        takers: dict[str, set[str]] = {}
        for before, after in (*pairs, *(pair for duty in duties.values() for pair in pairwise(duty))):
            if after in self.instance.trip_by_id and self.plan.compositions.get(after) != ():
                takers.setdefault(before, set()).add(after)
        return takers

    def _takers_of(self, legs: Iterable[Trip], cut: Collection[str]) -> list[Trip]:
        found = {taker for leg in legs for taker in self._takers.get(leg.id, ()) if taker not in cut}
        return [self.instance.trip_by_id[taker] for taker in sorted(found)]

    def has_left(self, leg: Trip, late_s: Mapping[LegEvent, int]) -> bool:
        """Whether it departed before now, by the record or else by these delays."""
        if leg.id in self.plan.blocked:
            return False
        departure = leg.departure + late_s.get((leg.id, "departure"), 0)
        return self._is_on_record(self._expected(leg)[0]) or departure < self.now

    def must_have_run(
        self, due: Sequence[Trip], cut: Collection[str], late_s: Mapping[LegEvent, int]
    ) -> bool:
        """Whether these cancelled legs of one train, which were due to leave before now, cannot be undone."""
        legs = [leg for leg in due if leg.id not in self.plan.blocked]
        return any(self._is_on_record(self._expected(leg)[0]) for leg in legs) or any(
            self.has_left(taker, late_s) for taker in self._takers_of(legs, cut)
        )

    def _releases(self, train: str) -> list[Trip]:
        """Its legs after which it was to have given up units by now: it ends, splits or uncouples."""
        run, units = trains_of(self.instance)[train], self.plan.compositions
        found: list[Trip] = []
        for leg, following in zip(run, [*run[1:], None], strict=True):
            is_running = leg.id in self.instance.trip_by_id and leg.id not in self.plan.blocked
            if is_running and self._expected(leg)[1] < self.now:
                goes_on = following is not None and self._takers.get(leg.id) == {following.id}
                if (
                    not following
                    or not goes_on
                    or len(units.get(following.id, ())) < len(units.get(leg.id, ()))
                ):
                    found.append(leg)
        return found

    def _waiting_for(
        self, train: str, late_s: Mapping[LegEvent, int], reported: Collection[str], cut: Collection[str]
    ) -> list[Trip] | None:
        """The departures before now that cannot have been made without it; None if one is known to be."""
        waiting: dict[str, Trip] = {}
        trains = [train]
        while trains:
            name = trains.pop()
            for taker in self._takers_of(self._releases(name), cut):
                if taker.train == name or taker.id in waiting or not self.has_left(taker, late_s):
                    continue
                # No feed has an empty run.
                if taker.optional or taker.train in reported or self._is_on_record(self._expected(taker)[0]):
                    return None
                waiting[taker.id] = taker
                trains.append(taker.train)
        return list(waiting.values())

    def overdue_trains(
        self, late_s: Mapping[LegEvent, int], reported: Collection[str], cut: Collection[str], notes: Notes
    ) -> tuple[set[str], dict[LegEvent, int]]:
        """The late trains that were to have given up units, and the delays of those that wait for them."""
        legs = legs_of(self.instance)
        overdue: set[str] = set()
        held_s: dict[LegEvent, int] = {}
        for train in dict.fromkeys(legs[leg].train for (leg, _), s in late_s.items() if s and leg in legs):
            arrivals = {
                leg: arrival
                for leg in self._releases(train)
                if (arrival := leg.arrival + late_s.get((leg.id, "arrival"), 0)) > self._expected(leg)[1]
            }
            if not arrivals:
                continue
            waiting = self._waiting_for(train, late_s, reported, cut)
            is_on_its_way = max(arrivals.values()) >= self.now
            if waiting is None or all(self._is_on_record(self._expected(leg)[1]) for leg in arrivals):
                if is_on_its_way:
                    notes.add(
                        "These trains are overdue, but count as arrived, since an earlier result has that "
                        "or a train has left with their units; a person must check where the units are",
                        train,
                    )
            elif is_on_its_way or not waiting:
                overdue.add(train)
                for leg in waiting:
                    notes.add("Trains with no update have not left, since their units are overdue", leg.train)
                    delay_s = max(self.now - leg.departure, held_s.get((leg.id, "departure"), 0))
                    held_s[leg.id, "departure"] = delay_s
                    overdue.add(leg.train)
        return overdue, held_s

"""Trains under way, whose units are fixed until their next chance to change.

They force two things: a failed unit comes off at that chance, and a connection is broken if it would
carry units onto a trip that cannot take them.
"""

from collections.abc import Iterator, Sequence

from attrs import Factory, evolve, frozen

from ...domain import Connection, Disruption, Failure, InputError, Plan
from ...domain.compositions import Composition
from ...domain.errors import nearest
from ...domain.timetable import Junction, TripPair, Withdrawal
from ..rules.catalogue import Limits
from ..rules.changes import remainders
from ..rules.stock import in_stock_from
from .disruption_entries import place
from .junctions import Situation


def with_failed_units(disruption: Disruption, plan: Plan) -> Disruption:
    """Name the unit of each failure. One given by trip keeps the name that it had in the plan in force."""
    named = (
        {(old.time, old.trip, old.position): old.unit for old in plan.disruption.failures}
        if plan.disruption
        else {}
    )
    failures: list[Failure] = []
    for at, failure in enumerate(disruption.failures):
        where = place(disruption, "failure", at)
        unit = failure.unit or named.get((failure.time, failure.trip, failure.position))
        if not unit:
            on_trip = plan.units.get(failure.trip, ())
            if not 1 <= failure.position <= len(on_trip):
                raise InputError(
                    f"{where}: position is {failure.position}, "
                    f"but trip {failure.trip!r} has {len(on_trip)} units"
                )
            unit = on_trip[failure.position - 1]
        if unit not in plan.unit_homes:
            raise InputError(f"{where}: unknown unit {unit!r}{nearest(unit, plan.unit_homes)}")
        failures.append(evolve(failure, unit=unit))
    return evolve(disruption, failures=failures)


@frozen
class Forced:
    """Once no connection is `broken`, the rest holds."""

    broken: set[TripPair] = Factory(set)
    withdrawals: list[Withdrawal] = Factory(list)
    drops: dict[str, tuple[int, ...]] = Factory(dict)
    """By trip, the places of the failed units that are uncoupled after it."""
    with_failed_unit: set[str] = Factory(set)
    """The trips that a failed unit is on, or has yet to run."""


def forced_by_trains_under_way(
    situation: Situation,
    junctions: Sequence[Junction],
    connections: Sequence[Connection],
    failed: Sequence[str],
) -> Forced:
    trains = _TrainsUnderWay(situation, junctions)
    trains.break_unsuited_connections({(c.from_trip, c.to_trip) for c in connections if c.short_turn})
    trains.withdraw(failed)
    return trains.forced


class _TrainsUnderWay:
    def __init__(self, situation: Situation, junctions: Sequence[Junction]) -> None:
        assert situation.history is not None
        self._instance, self._trips, self._history = situation.instance, situation.trips, situation.history
        self._settings, self._is_physical = situation.settings, situation.is_physical
        # A loose arrival can always be parked, so it forces nothing on the trips that it might feed.
        self._after = {
            trip: j for j in junctions if not (j.is_optional and j.departures) for trip in j.arrivals
        }
        self._past = [trip for trip in self._trips.values() if trip.departure < self._history.now]
        self._bound_for: dict[str, list[tuple[str, Composition]]] = {}
        self.forced = Forced()

    def break_unsuited_connections(self, short_turns: set[TripPair]) -> None:
        past = {trip.id for trip in self._past}
        for trip in self._past:
            if not past.issuperset(self._after[trip.id].departures):
                self._check_limits(trip.id, self._history.planned[trip.id], short_turns)
        for onward, parts in self._bound_for.items():
            self._check_combine(onward, parts)

    def withdraw(self, failed: Sequence[str]) -> None:
        plan, riding = self._history.plan, {}
        for unit in failed:
            if ridden := [trip for trip in self._past if unit in plan.units[trip.id]]:
                last = max(ridden, key=lambda trip: (trip.departure, trip.arrival))
                riding.setdefault(last.id, []).append(unit)
            else:
                station, unit_type = plan.unit_homes[unit]
                self.forced.withdrawals.append(Withdrawal(unit=unit, type=unit_type, station=station, time=0))
        for trip, units in riding.items():
            self._take_off(trip, units)

    def _is_open(self, junction: Junction) -> bool:
        return any(self._trips[trip].departure >= self._history.now for trip in junction.departures)

    def _run(self, trip: str) -> Iterator[tuple[str, bool]]:
        """This trip and the later ones with the same units, each with whether they have been reversed."""
        turned = False
        while True:
            yield trip, turned
            junction = self._after[trip]
            if junction.couple_sides or junction.uncouple_sides or not self._is_open(junction):
                return
            if len(junction.arrivals) + len(junction.departures) != 2:
                return
            trip, turned = junction.departures[0], turned != junction.reverses[0]

    def _fits(self, composition: Composition, first: str) -> bool:
        return self._limits(first).admit(composition, self._instance)

    def _limits(self, first: str) -> Limits:
        """Of a trip and all that follow it up to the next chance to change."""
        return Limits.of_run((self._trips[trip] for trip, _ in self._run(first)), self._settings)

    def _check_limits(self, first: str, composition: Composition, short_turns: set[TripPair]) -> None:
        before, last_turn, run = first, None, list(self._run(first))
        for trip, _ in run[1:]:
            last_turn = (before, trip) if (before, trip) in short_turns else last_turn
            if not Limits.of(self._trips[trip], self._settings).admit(composition, self._instance):
                self.forced.broken.add(last_turn or (before, trip))
                return
            before = trip
        junction, train = self._after[before], composition[::-1] if run[-1][1] else composition
        if not self._is_open(junction):
            return
        if len(junction.arrivals) == 2:
            part, parts = (
                junction.arrivals.index(before),
                self._bound_for.setdefault(junction.departures[0], []),
            )
            parts.insert(part, (before, train[::-1] if junction.reverses[part] else train))
        elif len(junction.departures) == 2 and all(
            self._trips[t].departure >= self._history.now for t in junction.departures
        ):
            front, rear = junction.departures
            if not any(
                self._fits(train[:cut], front) and self._fits(train[cut:], rear)
                for cut in range(len(train) + 1)
            ):
                self.forced.broken.add((before, rear))

    def _check_combine(self, onward: str, parts: list[tuple[str, Composition]]) -> None:
        """A part that is still to be made up may complete one that would not be allowed alone."""
        whole, limits = tuple(name for _, units in parts for name in units), self._limits(onward)
        types = [self._instance.type_by_name[name] for name in whole]
        if not (limits.admit(whole, self._instance) if len(parts) == 2 else limits.admit_units(types)):
            last = max((self._trips[trip] for trip, _ in parts), key=lambda trip: (trip.arrival, trip.id))
            self.forced.broken.add((last.id, onward))

    def _take_off(self, first: str, units: list[str]) -> None:
        plan = self._history.plan
        *_, (trip, turned) = self._run(first)
        train = plan.units[first][::-1] if turned else plan.units[first]
        junction, arrival = self._after[trip], self._trips[trip]
        time = self._history.uncoupling_time(arrival) if self._is_physical else arrival.arrival
        self.forced.with_failed_unit.update(ridden for ridden, _ in self._run(first))
        for unit in units:
            name = plan.unit_homes[unit][1]
            ready = in_stock_from(self._instance, junction.station, name, time)
            self.forced.withdrawals.append(
                Withdrawal(unit=unit, type=name, station=junction.station, time=ready, trip=trip)
            )
        places = tuple(sorted(train.index(unit) for unit in units))
        if junction.is_optional:
            self.forced.drops[trip] = places
        if not self._is_open(junction):
            return
        if len(junction.departures) == 2:
            in_rear = places[0] >= len(self._history.planned[junction.departures[0]])
            branches = junction.departures[::-1] if in_rear else junction.departures
            self.forced.broken.add(
                (trip, next(b for b in branches if self._trips[b].departure >= self._history.now))
            )
            return
        leaving = train[::-1] if junction.reverses[0] else train
        if junction.coupled is None and any(
            rest and set(rest).isdisjoint(units) and len(junction.uncoupled or moved) == len(moved)
            for rest, moved, _ in remainders(leaving, junction.uncouple_sides)
        ):
            self.forced.drops[trip] = places
        else:
            # Nothing of the train would be left, so it is parked whole and a fresh one takes over.
            self.forced.broken.add((trip, junction.departures[0]))

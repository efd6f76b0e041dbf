"""Trains that left before now, whose units cannot change until their next chance."""

from collections.abc import Iterator, Mapping, Sequence, Set

from attrs import frozen

from ....domain import Connection, Plan, Trip
from .day import Day
from .junctions import ExpectedJunction, UnitList, turned
from .shunting import ExpectedMoves


def breaches(day: Day, composition: UnitList, trip: Trip) -> Iterator[str]:
    """The ways in which a composition does not suit a trip."""
    types = [day.instance.type_by_name[name] for name in composition]
    families = sorted({unit.family for unit in types})
    if len(families) > 1:
        yield f"mixes the families {' and '.join(families)}"
    elif families and trip.families and families[0] not in trip.families:
        yield f"is not of family {' or '.join(trip.families)}"
    if trip.types and (barred := sorted(set(composition) - set(trip.types))):
        yield f"has {' and '.join(barred)}, where only {' or '.join(trip.types)} may run"
    if composition and day.allowed and composition not in day.allowed:
        yield "is not among the allowed compositions"
    if (most := day.settings.composition.max_units) is not None and len(composition) > most:
        yield f"has {len(composition)} units, where {most} are allowed"
    carriages = sum(unit.carriages for unit in types)
    for limit in day.settings.composition.max_carriages, trip.max_carriages:
        if limit is not None and carriages > limit:
            yield f"has {carriages} carriages, where {limit} are allowed"
    length_m = sum(unit.length_m or 0 for unit in types)
    if trip.max_length_m is not None and length_m > trip.max_length_m + 1e-6:
        yield f"is {length_m:g} m long, where {trip.max_length_m:g} m are allowed"


def forced_changes(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    junctions: Sequence[ExpectedJunction],
    loose_arrivals: Set[str] = frozenset(),
) -> tuple[set[Connection], dict[str, str | None]]:
    """The connections that such trains cannot make, and the last trip of each failed unit, if any."""
    trains = _trains_under_way(day, previous, shunting, junctions, loose_arrivals)
    broken, last_trips = set(trains.unsuited()), {}
    for unit in day.failed_units():
        last_trips[unit] = None
        if carrier := trains.carrying(unit):
            last_trips[unit] = carrier[0]
            if carrier[0] not in loose_arrivals:  # Such a train can always be parked.
                broken.update(trains.in_the_way(*carrier))
    return broken, last_trips


def trips_with_failed_units(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    junctions: Sequence[ExpectedJunction],
    loose_arrivals: Set[str],
) -> set[str]:
    """From the last that each has left with, up to its first chance to come off."""
    if not day.disruption.failures:
        return set()
    trains = _trains_under_way(day, previous, shunting, junctions, loose_arrivals)
    return {trip for unit in day.failed_units() for trip in trains.still_to_ride(unit)}


def _trains_under_way(
    day: Day,
    previous: Plan,
    shunting: ExpectedMoves,
    junctions: Sequence[ExpectedJunction],
    loose_arrivals: Set[str],
) -> "_TrainsUnderWay":
    return _TrainsUnderWay(
        day=day,
        previous=previous,
        shunting=shunting,
        onward={trip: junction for junction in junctions for trip in junction.arrivals},
        gone={name for name, trip in day.trips.items() if trip.departure < day.now},
        loose_arrivals=loose_arrivals,
        failed=set(day.failed_units()),
    )


@frozen(kw_only=True, eq=False)
class _TrainsUnderWay:
    day: Day
    previous: Plan
    shunting: ExpectedMoves
    onward: Mapping[str, ExpectedJunction]
    gone: set[str]
    loose_arrivals: Set[str]
    failed: Set[str]

    def _locked_run(self, trip: str) -> Iterator[Connection]:
        """The connections ahead of a train under way, up to its first chance to change."""
        while self.onward[trip].is_plain and trip not in self.loose_arrivals:
            [link] = self.onward[trip].connections
            has_left = self.day.trips[link.to_trip].departure < self.day.now
            if has_left or self.shunting.may("couple", link) or self.shunting.may("uncouple", link):
                return
            yield link
            trip = link.to_trip

    def _at_first_chance(self, trip: str, train: UnitList) -> tuple[str, UnitList]:
        for link in self._locked_run(trip):
            trip, train = link.to_trip, turned(train, link)
        return trip, train

    def _suits(self, composition: UnitList, first: str) -> bool:
        trips = first, *(link.to_trip for link in self._locked_run(first))
        return not any(any(breaches(self.day, composition, self.day.trips[trip])) for trip in trips)

    def unsuited(self) -> Iterator[Connection]:
        """The connections that would carry a train onto a trip that it does not suit."""
        trips, combining = self.day.trips, {}
        for first in [trip for trip in self.gone if not self.gone.issuperset(self.onward[trip].departures)]:
            composition, turn = self.previous.compositions[first], None
            for link in self._locked_run(first):
                turn = link if link.short_turn else turn
                if any(breaches(self.day, composition, trips[link.to_trip])):
                    yield turn or link
                    break
            else:
                trip, train = self._at_first_chance(first, composition)
                junction = self.onward[trip]
                if len(junction.arrivals) == 2:
                    combining.setdefault(junction, {})[trip] = train
                elif len(junction.departures) == 2 and self.gone.isdisjoint(junction.departures):
                    (front, rear), cuts = junction.departures, range(len(train) + 1)
                    if not any(
                        self._suits(train[:cut], front) and self._suits(train[cut:], rear) for cut in cuts
                    ):
                        yield junction.connections[1]
        for junction, parts in combining.items():
            links = zip(junction.arrivals, junction.connections, strict=True)
            whole = sum((turned(parts.get(trip, ()), link) for trip, link in links), ())
            if not self._suits(whole, junction.departures[0]):
                last = max(parts, key=lambda trip: (trips[trip].arrival, trip))
                yield junction.connections[junction.arrivals.index(last)]

    def _last_ridden(self, unit: str) -> str | None:
        units, trips = self.previous.units, self.day.trips
        ridden = [trip for name, trip in trips.items() if name in self.gone and unit in units[name]]
        return max(ridden, key=lambda trip: (trip.departure, trip.arrival)).id if ridden else None

    def still_to_ride(self, unit: str) -> list[str]:
        """Its last trip so far, and those up to its first chance to come off."""
        last = self._last_ridden(unit)
        return [last, *(link.to_trip for link in self._locked_run(last))] if last else []

    def carrying(self, unit: str) -> tuple[str, UnitList] | None:
        """The trip after which a unit can first come off, and its train then; None if it has not run."""
        last = self._last_ridden(unit)
        return self._at_first_chance(last, self.previous.units[last]) if last else None

    def in_the_way(self, trip: str, train: UnitList) -> list[Connection]:
        """The connection, if any, that must break for a failed unit to come off after this trip."""
        day, junction = self.day, self.onward[trip]
        ahead = [
            c
            for c in junction.connections
            if c.from_trip == trip and day.trips[c.to_trip].departure >= day.now
        ]
        if len(ahead) == 2:
            front, first = junction.departures[0], min(train.index(u) for u in self.failed if u in train)
            return ahead[:1] if first < len(day.planned(front).compositions[front]) else ahead[1:]
        if not (ahead and junction.is_plain and self.shunting.may("uncouple", ahead[0])):
            return ahead
        places = [at for at, name in enumerate(turned(train, ahead[0])) if name in self.failed]
        least = {"front": places[-1] + 1, "rear": len(train) - places[0]}
        begun = self.shunting.settled("uncouple", junction)
        most = len(begun.units) if begun else len(train)
        can_go_on = most < len(train) or not begun
        comes_off = any(
            least[side] <= min(most, len(train) - 1) for side in self.shunting.sides("uncouple", ahead[0])
        )
        return [] if comes_off and can_go_on and not self.shunting.settled("couple", junction) else ahead

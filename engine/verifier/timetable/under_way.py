"""Trains that left before now, whose units cannot change until their next chance."""

from collections.abc import Iterator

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
    carriages = sum(unit.carriages for unit in types)
    for limit in day.settings.composition.max_carriages, trip.max_carriages:
        if limit is not None and carriages > limit:
            yield f"has {carriages} carriages, where {limit} are allowed"
    length_m = sum(unit.length_m or 0 for unit in types)
    if trip.max_length_m is not None and length_m > trip.max_length_m + 1e-6:
        yield f"is {length_m:g} m long, where {trip.max_length_m:g} m are allowed"


class ForcedChanges:
    """Finds the connections that such trains cannot make, and where failed units come off."""

    def __init__(
        self, day: Day, previous: Plan, shunting: ExpectedMoves, junctions: list[ExpectedJunction]
    ) -> None:
        self._day, self._previous, self.shunting = day, previous, shunting
        self._onward = {trip: junction for junction in junctions for trip in junction.arrivals}
        self._gone = {name for name, trip in day.trips.items() if trip.departure < day.now}
        self.failed: dict[str, str | None] = dict.fromkeys(day.failed_units())
        self.broken = {*self._unsuited(), *self._parted_by_failures()}

    def _locked_run(self, trip: str) -> Iterator[Connection]:
        """The connections ahead of a train under way, up to its first chance to change."""
        while self._onward[trip].is_plain:
            [link] = self._onward[trip].connections
            has_left = self._day.trips[link.to_trip].departure < self._day.now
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
        return not any(any(breaches(self._day, composition, self._day.trips[trip])) for trip in trips)

    def _unsuited(self) -> Iterator[Connection]:
        trips, combining = self._day.trips, {}
        for first in [
            trip for trip in self._gone if not self._gone.issuperset(self._onward[trip].departures)
        ]:
            composition, turn = self._previous.compositions[first], None
            for link in self._locked_run(first):
                turn = link if link.short_turn else turn
                if any(breaches(self._day, composition, trips[link.to_trip])):
                    yield turn or link
                    break
            else:
                trip, train = self._at_first_chance(first, composition)
                junction = self._onward[trip]
                if len(junction.arrivals) == 2:
                    combining.setdefault(junction, {})[trip] = train
                elif len(junction.departures) == 2 and self._gone.isdisjoint(junction.departures):
                    (front, rear), cuts = junction.departures, range(len(train) + 1)
                    if not any(
                        self._suits(train[:cut], front) and self._suits(train[cut:], rear) for cut in cuts
                    ):
                        yield junction.connections[1]
        for junction, parts in combining.items():
            if not self._suits(sum(parts.values(), ()), junction.departures[0]):
                last = max(parts, key=lambda trip: (trips[trip].arrival, trip))
                yield junction.connections[junction.arrivals.index(last)]

    def _parted_by_failures(self) -> Iterator[Connection]:
        units, trips = self._previous.units, self._day.trips
        for unit in self.failed:
            if ridden := [trip for name, trip in trips.items() if name in self._gone and unit in units[name]]:
                last = max(ridden, key=lambda trip: (trip.departure, trip.arrival)).id
                trip, train = self._at_first_chance(last, units[last])
                self.failed[unit] = trip
                yield from self._in_the_way(trip, train)

    def _in_the_way(self, trip: str, train: UnitList) -> list[Connection]:
        """The connection, if any, that must break for a failed unit to come off after this trip."""
        day, junction = self._day, self._onward[trip]
        ahead = [
            c
            for c in junction.connections
            if c.from_trip == trip and day.trips[c.to_trip].departure >= day.now
        ]
        if len(ahead) == 2:
            front, first = junction.departures[0], min(train.index(u) for u in self.failed if u in train)
            return [ahead[first >= len(day.planned(front).compositions[front])]]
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

"""The connections that must be in force: those that hold, short turns, and what failures break."""

from collections.abc import Iterator

from ...domain import Connection, Plan, Trip
from ...domain.clock import seconds
from .day import Day
from .junctions import Junction, Units, junctions_of, turned
from .shunting import Shunting


def breaches(day: Day, composition: Units, trip: Trip) -> Iterator[str]:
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


class Circulation:
    """How trips must follow each other on this day."""

    def __init__(self, day: Day) -> None:
        self._day, self.shunting = day, Shunting(day)
        self.connections = list(day.instance.connections)
        self.failed: dict[str, str | None] = {}
        """Each failed unit, with the last trip that it runs; None if it runs none."""
        if previous := day.previous:
            self._parked, self._made_up = self._committed()
            self.connections = self._with_turn_entries(self._surviving(previous))
            self.connections += self._short_turns()
        self.junctions = junctions_of(day.trips, self.connections)
        while previous and (broken := self._undone_turns(previous) | self._parted_by_failures(previous)):
            self.connections = [link for link in self.connections if link not in broken]
            self.junctions = junctions_of(day.trips, self.connections)

    def _committed(self) -> tuple[set[str], set[str]]:
        """The arrivals that can turn no more, and the departures that can take no other train."""
        now, shunting, trips = self._day.now, self.shunting, self._day.trips
        ends = (("uncouple", name) for name, trip in trips.items() if trip.arrival < now)
        parked = {key[1] for key in ends if not shunting.in_force.at(key) or shunting.has_begun(key)}
        return parked, {
            n for n, trip in trips.items() if trip.departure < now or shunting.has_begun(("couple", n))
        }

    def _surviving(self, previous: Plan) -> list[Connection]:
        day, trips = self._day, self._day.trips
        arrived = {name for name, trip in trips.items() if trip.arrival < day.now}
        earlier = day.instance.connections if previous.connections is None else previous.connections
        kept = [
            c for c in earlier if (c.from_trip in arrived or c.to_trip in self._made_up) and self._holds(c)
        ]
        sent = arrived | {link.from_trip for link in kept if link.short_turn}
        fed = self._made_up | {link.to_trip for link in kept if link.short_turn}
        still_open = (c for c in day.instance.connections if c.from_trip not in sent and c.to_trip not in fed)
        return kept + [link for link in still_open if self._holds(link)]

    def _holds(self, link: Connection) -> bool:
        day = self._day
        arrival, departure = day.trips.get(link.from_trip), day.trips.get(link.to_trip)
        if arrival is None or departure is None or departure.departure < arrival.arrival:
            return False
        if arrival.train == departure.train or arrival.arrival < day.now:
            return True
        timetabled = day.network.legs[departure.id].departure - day.network.legs[arrival.id].arrival
        return departure.departure - arrival.arrival >= min(
            timetabled, seconds(day.settings.turning.shortest_min)
        )

    def _with_turn_entries(self, links: list[Connection]) -> list[Connection]:
        for turn in self._day.disruption.turns:
            is_over = turn.arrival in self._parked or turn.departure in self._made_up
            if not is_over and turn.arrival in self._day.trips and turn.departure in self._day.trips:
                link = Connection(
                    from_trip=turn.arrival, to_trip=turn.departure, reverses=turn.reverses, short_turn=True
                )
                links = [c for c in links if c.from_trip != turn.arrival and c.to_trip != turn.departure]
                links += (
                    [link]
                    if self._day.trips[turn.arrival].arrival <= self._day.trips[turn.departure].departure
                    else []
                )
        return links

    def _short_turns(self) -> list[Connection]:
        day, own = self._day, self._day.instance.connections
        loose_ends = {c.from_trip for c in own} - {c.from_trip for c in self.connections} - self._parked
        loose_starts = {c.to_trip for c in own} - {c.to_trip for c in self.connections} - self._made_up
        arrivals = sorted(map(day.leg, loose_ends - day.blocked), key=lambda t: (t.arrival, t.id))
        departures = sorted(map(day.leg, loose_starts - day.blocked), key=lambda t: (t.departure, t.id))
        shortest, longest = (
            seconds(day.settings.turning.shortest_min),
            seconds(day.settings.turning.longest_min),
        )
        turns = []
        for arrival in arrivals:
            composition = day.planned(arrival.id).compositions[arrival.id]
            for departure in departures:
                if (
                    departure.origin == arrival.destination
                    and departure.line == arrival.line
                    and shortest <= departure.departure - arrival.arrival <= longest
                    and departure.departure > arrival.departure
                    and not any(breaches(day, composition, departure))
                ):
                    departures.remove(departure)
                    turns.append(
                        Connection(from_trip=arrival.id, to_trip=departure.id, reverses=True, short_turn=True)
                    )
                    break
        return turns

    def _onward(self) -> dict[str, Junction]:
        return {trip: junction for junction in self.junctions for trip in junction.arrivals}

    def _locked_run(self, trip: str, onward: dict[str, Junction]) -> Iterator[Connection]:
        """The connections ahead of a train under way, up to its first chance to change."""
        while onward[trip].is_plain:
            [link] = onward[trip].connections
            has_left = self._day.trips[link.to_trip].departure < self._day.now
            if has_left or self.shunting.may("couple", link) or self.shunting.may("uncouple", link):
                return
            yield link
            trip = link.to_trip

    def _undone_turns(self, previous: Plan) -> set[Connection]:
        day, onward, undone = self._day, self._onward(), set()
        trips = day.trips
        for junction in self.junctions:
            if (
                junction.is_plain
                and trips[junction.arrivals[0]].departure < day.now <= trips[junction.departures[0]].departure
            ):
                [first], turn = junction.arrivals, None
                for link in self._locked_run(first, onward):
                    turn = link if link.short_turn else turn
                    if turn and any(breaches(day, previous.compositions[first], trips[link.to_trip])):
                        undone.add(turn)
                        break
        return undone

    def _parted_by_failures(self, previous: Plan) -> set[Connection]:
        day, parted = self._day, set()
        failures = day.disruption.failures
        self.failed = {f.unit or previous.units[f.trip][f.position - 1]: None for f in failures}
        if not failures:
            return parted
        onward = self._onward()
        gone = sorted(
            (t for t in day.trips.values() if t.departure < day.now), key=lambda t: (t.departure, t.arrival)
        )
        for unit in self.failed:
            if ridden := [trip.id for trip in gone if unit in previous.units[trip.id]]:
                trip, train = ridden[-1], previous.units[ridden[-1]]
                for link in self._locked_run(trip, onward):
                    trip, train = link.to_trip, turned(train, link)
                self.failed[unit] = trip
                parted.update(self._in_the_way(unit, trip, train, onward[trip]))
        return parted

    def _in_the_way(self, unit: str, trip: str, train: Units, junction: Junction) -> list[Connection]:
        """The connection, if any, that must break for a failed unit to come off after this trip."""
        day = self._day
        ahead = [
            c
            for c in junction.connections
            if c.from_trip == trip and day.trips[c.to_trip].departure >= day.now
        ]
        if len(ahead) == 2:
            front = junction.departures[0]
            return [ahead[train.index(unit) >= len(day.planned(front).compositions[front])]]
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

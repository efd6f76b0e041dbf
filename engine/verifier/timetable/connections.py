"""The connections that must be in force: those that hold, short turns, and what failures break."""

from ....domain import Connection, Plan
from ....domain.clock import seconds
from .day import Day
from .junctions import junctions_of
from .shunting import ExpectedMoves
from .under_way import ForcedChanges, breaches


class ExpectedConnections:
    """How trips must follow each other on this day."""

    def __init__(self, day: Day) -> None:
        self._day, self.shunting = day, ExpectedMoves(day)
        self.connections = list(day.instance.connections)
        self.failed: dict[str, str | None] = {}
        """Each failed unit, with the last trip that it runs; None if it runs none."""
        if previous := day.previous:
            self._parked, self._made_up = self._committed()
            self.connections = self._with_turn_entries(self._surviving(previous))
            self.connections += self._short_turns()
        self.junctions = junctions_of(day.trips, self.connections)
        while previous:
            under_way = ForcedChanges(day, previous, self.shunting, self.junctions)
            if not under_way.broken:
                self.failed = under_way.failed
                break
            self.connections = [link for link in self.connections if link not in under_way.broken]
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

"""Which changes are allowed at a junction, and which moves must pass the station check."""

from collections.abc import Iterator

from ....domain import Connection, Move, Plan, Trip
from ....domain.clock import seconds
from ....domain.instance import remembered
from .day import Day
from .junctions import ConnectionIndex, ExpectedJunction

Key = tuple[str, str]
"""A move's kind and trip."""

_OPPOSITE = {"front": "rear", "rear": "front"}


class ExpectedMoves:
    def __init__(self, day: Day) -> None:
        self._day = day
        self.forbidden = {(entry.kind, entry.trip) for entry in day.disruption.forbidden_moves}
        self.earlier: dict[Key, Move] = {
            move.key: move for move in (day.previous.moves if day.previous else ())
        }
        self._begun = {
            key
            for key, move in self.earlier.items()
            if move.status != "conflict" and (start := _start(move)) is not None and start < day.now
        }
        self.timetabled = remembered(
            day.instance, "verifier: links", lambda: ConnectionIndex(day.instance.connections)
        )
        self.in_force = self.timetabled
        """The connections of the plan in force."""
        if day.previous and day.previous.connections is not None:
            self.in_force = ConnectionIndex(day.previous.connections)
        self._released = set(self._released_units(day.previous)) if day.previous else set()
        self._begun |= self._released
        if day.previous and day.disruption.failures:
            self._begun -= set(self._couplings_of_failed_units(day.previous))

    def _couplings_of_failed_units(self, previous: Plan) -> Iterator[Key]:
        """These are planned again, if their train has yet to leave."""
        failed = set(self._day.failed_units())
        for key in self._begun:
            if key[0] == "couple" and self.earlier[key].time >= self._day.now:
                arriving = (unit for link in self.in_force.at(key) for unit in previous.units[link.from_trip])
                if failed.intersection(previous.units[key[1]]).difference(arriving):
                    yield key

    def _released_units(self, previous: Plan) -> Iterator[Key]:
        """Uncouplings from trains that still stand, of a unit that has left again on another trip."""
        day, units = self._day, previous.units
        for trip, link in self.in_force.first["uncouple"].items():
            if (
                len(units.get(trip, ())) > len(units.get(link.to_trip, ()))
                and trip not in self.in_force.second["uncouple"]
            ):
                arrival, taken = (
                    day.leg(trip).arrival,
                    set(units[trip]).difference(units.get(link.to_trip, ())),
                )
                if arrival < day.now <= day.leg(link.to_trip).departure and any(
                    other != trip
                    and not taken.isdisjoint(on_board)
                    and arrival <= day.leg(other).departure < day.now
                    for other, on_board in units.items()
                ):
                    yield "uncouple", trip

    def has_begun(self, key: Key) -> bool:
        return key in self._begun

    def _ends(self, link: Connection) -> tuple[Trip, Trip]:
        return self._day.trips[link.from_trip], self._day.trips[link.to_trip]

    def _own_sides(self, kind: str, link: Connection) -> set[str]:
        station = self._day.instance.station_by_code[self._ends(link)[0].destination]
        side = station.couple_side if kind == "couple" else station.uncouple_side
        return {"front", "rear"} if side == "both" else {side}

    def _basic_sides(self, kind: str, link: Connection) -> set[str]:
        arrival, departure = self._ends(link)
        instance, sides = self._day.instance, set()
        rule = instance.station_by_code[arrival.destination].shunting
        is_usual = rule == "stops" or (rule == "turns" and arrival.train != departure.train)
        if is_usual and not (link.short_turn and arrival.destination in instance.layouts):
            sides = self._own_sides(kind, link)
        if link.position and len(self.timetabled.at(key_at(kind, link))) == 2:
            # The other part is missing, and units may come or go in its place.
            flips = kind == "uncouple" and link.reverses
            sides.add(link.position if flips else _OPPOSITE[link.position])
        return sides

    def _has_check(self, station: str) -> bool:
        return self._day.mode == "full" and station in self._day.instance.layouts

    def _is_in_window(self, link: Connection) -> bool:
        arrival, departure = self._ends(link)
        return departure.departure > self._day.now and arrival.arrival < self._day.window_end

    def sides(self, kind: str, link: Connection) -> set[str]:
        """Where units may be coupled or uncoupled at a plain connection, if nobody forbids it."""
        arrival, departure = self._ends(link)
        if departure.departure < self._day.now:
            return {"front", "rear"}  # The past is not held to today's rules.
        if sides := self._basic_sides(kind, link):
            return sides
        is_extra = self._has_check(arrival.destination) and (link.short_turn or self._is_in_window(link))
        key = key_at(kind, link)
        has_begun = key in self._begun and link in self.in_force.at(key)
        return self._own_sides(kind, link) if is_extra or has_begun else set()

    def may(self, kind: str, link: Connection) -> bool:
        return key_at(kind, link) not in self.forbidden and bool(self.sides(kind, link))

    def _is_as_before(self, key: Key, junction: ExpectedJunction) -> bool:
        before = self.in_force.at(key)
        return junction.connections[0] in before if junction.connections else not before

    def is_past(self, kind: str, junction: ExpectedJunction) -> bool:
        """Whether the train or its uncoupled units have left, or it has arrived to be parked as planned."""
        if junction.is_plain and junction.key(kind) in self._released:
            return self._is_as_before(junction.key(kind), junction)
        if junction.departures:
            return self._day.trips[junction.departures[0]].departure < self._day.now
        [trip] = junction.arrivals
        return self._day.trips[trip].arrival < self._day.now and self._is_as_before((kind, trip), junction)

    def settled(self, kind: str, junction: ExpectedJunction) -> Move | None:
        """The earlier move here, if it must stay exactly as it is."""
        key = junction.key(kind)
        move = self.earlier.get(key)
        if move is None or not self._is_as_before(key, junction):
            return None
        latest = move.time + (kind == "uncouple") * seconds(self._day.settings.station.shunt_latest_min)
        has_lapsed = move.status == "conflict" and latest < self._day.now and self.is_past(kind, junction)
        return move if has_lapsed or key in self._begun else None

    def is_checked(self, kind: str, junction: ExpectedJunction) -> bool:
        day, key = self._day, junction.key(kind)
        trip = day.trips[key[1]]
        station, time = (
            (trip.origin, trip.departure) if kind == "couple" else (trip.destination, trip.arrival)
        )
        if not self._has_check(station):
            return False
        if self.is_past(kind, junction):
            earlier = self.earlier.get(key)
            return earlier is not None and (earlier.status == "scheduled" or earlier.checked)
        if junction.connections:
            is_new = not self._basic_sides(kind, junction.connections[0])
            in_window = self._is_in_window(junction.connections[0])
        else:
            is_new = bool(self.timetabled.at(key))
            in_window = day.now + (kind == "couple") <= time < day.window_end
        reach = seconds(day.settings.station.shunt_latest_min)
        near_closure = any(
            closure.station == station and closure.start - reach <= time < closure.end + reach
            for closure in day.disruption.closures
        )
        return is_new or near_closure or (in_window and day.settings.station.check_turns)


def key_at(kind: str, link: Connection) -> Key:
    return kind, link.to_trip if kind == "couple" else link.from_trip


def _start(move: Move) -> int | None:
    return move.platform_time if move.start is None else move.start

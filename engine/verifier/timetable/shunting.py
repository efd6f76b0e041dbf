"""Which changes are allowed at a junction, and which moves must pass the station check."""

from collections.abc import Mapping, Set

from attrs import frozen

from ....domain import Connection, Move, Trip
from ....domain.clock import seconds
from .begun_moves import begun_moves, released_units
from .day import Day, event_of
from .junctions import ExpectedJunction, Key

_OPPOSITE = {"front": "rear", "rear": "front"}


@frozen(kw_only=True, eq=False)
class ExpectedMoves:
    """What the stations' rules, the disruption and the past say of each move."""

    day: Day
    forbidden: Set[Key]
    pinned: Set[Key]
    earlier: Mapping[Key, Move]
    """The moves that the plan in force lists."""
    begun: Set[Key]
    released: Set[Key]
    """Uncouplings that have begun, since their unit has left on another trip."""

    def _ends(self, link: Connection) -> tuple[Trip, Trip]:
        return self.day.trips[link.from_trip], self.day.trips[link.to_trip]

    def _own_sides(self, kind: str, link: Connection) -> set[str]:
        station = self.day.instance.station_by_code[self._ends(link)[0].destination]
        side = station.couple_side if kind == "couple" else station.uncouple_side
        return {"front", "rear"} if side == "both" else {side}

    def _basic_sides(self, kind: str, link: Connection) -> set[str]:
        arrival, departure = self._ends(link)
        instance, sides = self.day.instance, set()
        rule = instance.station_by_code[arrival.destination].shunting
        is_usual = rule == "stops" or (rule == "turns" and arrival.train != departure.train)
        if is_usual and not (link.short_turn and arrival.destination in instance.layouts):
            sides = self._own_sides(kind, link)
        if link.position and len(self.day.timetabled.at(key_at(kind, link))) == 2:
            # The other part is missing, and units may come or go in its place.
            flips = kind == "uncouple" and link.reverses
            sides.add(link.position if flips else _OPPOSITE[link.position])
        return sides

    def _has_check(self, station: str) -> bool:
        return self.day.mode == "full" and station in self.day.instance.layouts

    def _is_in_window(self, link: Connection) -> bool:
        arrival, departure = self._ends(link)
        return departure.departure > self.day.now and arrival.arrival < self.day.window_end

    def sides(self, kind: str, link: Connection) -> set[str]:
        """Where units may be coupled or uncoupled at a plain connection, if nobody forbids it."""
        arrival, departure = self._ends(link)
        if departure.departure < self.day.now:
            return {"front", "rear"}  # The past is not held to today's rules.
        if sides := self._basic_sides(kind, link):
            return sides
        is_extra = self._has_check(arrival.destination) and (link.short_turn or self._is_in_window(link))
        key = key_at(kind, link)
        has_begun = key in self.begun and link in self.day.in_force.at(key)
        return self._own_sides(kind, link) if is_extra or has_begun else set()

    def may(self, kind: str, link: Connection) -> bool:
        """Whether a move of this kind is open to the plan at a plain connection."""
        return key_at(kind, link) not in self.forbidden and bool(self.sides(kind, link))

    def _is_as_before(self, key: Key, junction: ExpectedJunction) -> bool:
        before = self.day.in_force.at(key)
        return junction.connections[0] in before if junction.connections else not before

    def is_past(self, kind: str, junction: ExpectedJunction) -> bool:
        """Whether the train or its uncoupled units have left, or it has arrived to be parked as planned."""
        if junction.is_plain and junction.key(kind) in self.released:
            return self._is_as_before(junction.key(kind), junction)
        if junction.departures:
            return self.day.trips[junction.departures[0]].departure < self.day.now
        [trip] = junction.arrivals
        return self.day.trips[trip].arrival < self.day.now and self._is_as_before((kind, trip), junction)

    def settled(self, kind: str, junction: ExpectedJunction) -> Move | None:
        """The earlier move here, if it must stay exactly as it is."""
        key = junction.key(kind)
        move = self.earlier.get(key)
        if self.day.is_physical and kind == "couple" and key in self.begun and not junction.connections:
            return move  # Its train may not come any more, but the units are at the platform.
        if move is None or not self._is_as_before(key, junction):
            return None
        latest = move.time
        if kind == "uncouple":
            latest += seconds(self.day.settings.station.shunt_latest_min)
        has_lapsed = move.status == "conflict" and latest < self.day.now and self.is_past(kind, junction)
        return move if has_lapsed or key in self.begun else None

    def is_checked(self, kind: str, junction: ExpectedJunction) -> bool:
        """Whether a move must pass the station check, by the `zhu_2022` rules."""
        key = junction.key(kind)
        if not self._has_check(self.day.station(event_of(key))):
            return False
        if self.is_past(kind, junction):
            return self.was_checked(key)
        if junction.connections:
            is_new = not self._basic_sides(kind, junction.connections[0])
        else:
            is_new = bool(self.day.timetabled.at(key))
        return is_new or self.is_in_doubt(kind, junction)

    def was_checked(self, key: Key) -> bool:
        """Whether the plan in force has a move from the station check."""
        earlier = self.earlier.get(key)
        return earlier is not None and (earlier.status == "scheduled" or earlier.checked)

    def is_in_doubt(self, kind: str, junction: ExpectedJunction) -> bool:
        """Whether even a planned move is checked here: near a closure, or with `check_turns`."""
        day, event = self.day, event_of(junction.key(kind))
        station, time = day.station(event), day.time(event)
        if junction.connections:
            in_window = self._is_in_window(junction.connections[0])
        else:
            is_ahead = time > day.now if kind == "couple" else time >= day.now
            in_window = is_ahead and time < day.window_end
        reach = seconds(day.settings.station.shunt_latest_min)
        near_closure = any(
            closure.station == station and closure.start - reach <= time < closure.end + reach
            for closure in day.disruption.closures
        )
        return near_closure or (in_window and day.settings.station.check_turns)


def expected_moves(day: Day) -> ExpectedMoves:
    """The rules for the moves of this day."""
    previous = day.previous
    released = set(released_units(day, previous)) if previous else set()
    return ExpectedMoves(
        day=day,
        forbidden={(entry.kind, entry.trip) for entry in day.disruption.forbidden_moves},
        pinned={(entry.kind, entry.trip) for entry in day.disruption.pinned_moves},
        earlier={move.key: move for move in previous.moves} if previous else {},
        begun=released.union(begun_moves(day, previous)) if previous else set(),
        released=released,
    )


def key_at(kind: str, link: Connection) -> Key:
    """The move of this kind at a connection."""
    return kind, link.to_trip if kind == "couple" else link.from_trip

"""Where trips meet, and what may happen to a train there."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from ....domain import Connection

UnitList = tuple[str, ...]
"""Unit types or unit names, from the front."""
Key = tuple[str, str]
"""A move's kind and trip."""


class ExpectedJunction(NamedTuple):
    """A train starts, ends, goes on, splits or combines. Parts are listed front first."""

    arrivals: tuple[str, ...]
    departures: tuple[str, ...]
    connections: tuple[Connection, ...] = ()

    @classmethod
    def of(cls, link: Connection) -> "ExpectedJunction":
        """Where one trip goes on as another."""
        return cls((link.from_trip,), (link.to_trip,), (link,))

    @property
    def kinds(self) -> tuple[str, ...]:
        """The kinds of move that there could be here."""
        if self.connections:
            return ("couple", "uncouple") if self.is_plain else ()
        return ("couple",) if self.departures else ("uncouple",)

    def key(self, kind: str) -> Key:
        """The move of this kind here."""
        return kind, (self.departures if kind == "couple" else self.arrivals)[0]

    @property
    def is_plain(self) -> bool:
        """Whether one trip goes on as one other."""
        return len(self.connections) == 1

    def sides(self, units: Mapping[str, UnitList]) -> tuple[UnitList, UnitList]:
        """The train before and after, facing the same way. A split's parts are put back together."""
        if self.is_plain:
            [link] = self.connections
            return turned(units[link.from_trip], link), units[link.to_trip]
        if len(self.departures) == 2:
            parts = [turned(units[link.to_trip], link) for link in self.connections]
            return units[self.arrivals[0]], parts[0] + parts[1]
        if len(self.arrivals) == 2:
            parts = [turned(units[link.from_trip], link) for link in self.connections]
            return parts[0] + parts[1], units[self.departures[0]]
        return (units[self.arrivals[0]], ()) if self.arrivals else ((), units[self.departures[0]])


def turned(units: UnitList, link: Connection) -> UnitList:
    """The units in the order that they have on the other side of a connection."""
    return units[::-1] if link.reverses else units


class ConnectionIndex:
    """Connections by the move that would be made at them: "couple" looks back from a trip, "uncouple" ahead.

    Second branches are kept apart, since a list for each trip would cost more time than all the rules.
    """

    def __init__(self, connections: Sequence[Connection]) -> None:
        self.first = {
            "couple": {link.to_trip: link for link in reversed(connections)},
            "uncouple": {link.from_trip: link for link in reversed(connections)},
        }
        feeding, leaving = self.first["couple"], self.first["uncouple"]
        self.second = {
            "couple": {c.to_trip: c for c in connections if feeding[c.to_trip] is not c},
            "uncouple": {c.from_trip: c for c in connections if leaving[c.from_trip] is not c},
        }

    @cached_property
    def plain(self) -> Mapping[str, ExpectedJunction]:
        """By arrival, its first connection as a junction."""
        return {trip: ExpectedJunction.of(link) for trip, link in self.first["uncouple"].items()}

    def at(self, key: Key) -> tuple[Connection, ...]:
        """No connection, one, or those of the front and the rear part."""
        kind, trip = key
        one, other = self.first[kind].get(trip), self.second[kind].get(trip)
        if one and other:
            return (one, other) if one.position == "front" else (other, one)
        return (one,) if one else ()


def junctions_of(trips: Iterable[str], connections: Sequence[Connection]) -> list[ExpectedJunction]:
    """Every junction of these trips, each once."""
    return junctions_in(trips, ConnectionIndex(connections), {})


def junctions_in(
    trips: Iterable[str], links: ConnectionIndex, made: Mapping[str, ExpectedJunction]
) -> list[ExpectedJunction]:
    """The same from an index. `made` has plain junctions by arrival, which are used if they fit."""
    found = []
    (feeding, leaving), (combined, split) = links.first.values(), links.second.values()
    for trip in trips:
        if trip not in feeding:
            found.append(ExpectedJunction((), (trip,)))
        elif trip in combined:
            parts = links.at(("couple", trip))
            found.append(ExpectedJunction(tuple(link.from_trip for link in parts), (trip,), parts))
        if trip not in leaving:
            found.append(ExpectedJunction((trip,), ()))
        elif trip in split:
            parts = links.at(("uncouple", trip))
            found.append(ExpectedJunction((trip,), tuple(link.to_trip for link in parts), parts))
        elif (link := leaving[trip]).to_trip not in combined:
            known = made.get(trip)
            found.append(known if known and known.connections[0] is link else ExpectedJunction.of(link))
    return found


def changing(junctions: Iterable[ExpectedJunction], units: Mapping[str, UnitList]) -> list[ExpectedJunction]:
    """All but the plain connections that a train passes as it is, which no rule objects to."""
    found = []
    for junction in junctions:
        if len(junction.connections) == 1:
            [link] = junction.connections
            before = units[link.from_trip]
            if (before[::-1] if link.reverses else before) == units[link.to_trip]:
                continue
        found.append(junction)
    return found


def without(longer: UnitList, shorter: UnitList, sides: Iterable[str]) -> UnitList | None:
    """What `longer` has beyond `shorter` on one of these sides, if that is the whole difference."""
    more = len(longer) - len(shorter)
    for side in sides:
        if side == "front" and longer[more:] == shorter:
            return longer[:more]
        if side == "rear" and longer[: len(shorter)] == shorter:
            return longer[len(shorter) :]
    return None

"""The arrivals and departures whose connections a plan may choose, and the new turns open to them."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from attrs import frozen

from ...domain import Connection, Disruption, InputError, Instance, Placement, Settings, Trip
from ...domain.clock import seconds
from ...domain.instance import section_map
from ...domain.moves import MoveKind
from ...domain.timetable import EventKey, TripPair
from .cut_points import can_be_cut, was_cut
from .disruption_entries import place
from .history import History


@frozen(kw_only=True)
class LooseEnds:
    """The thesis's rules have none."""

    arrivals: frozenset[str] = frozenset()
    departures: frozenset[str] = frozenset()
    turns: tuple[TripPair, ...] = ()
    """The new turns that a plan may choose, besides the connections that hold."""
    new_calls: frozenset[TripPair] = frozenset()
    unreserved: frozenset[EventKey] = frozenset()
    placements: tuple[Placement, ...] = ()
    """These three are as in `Timetable`."""


def affected_lines(
    instance: Instance, hit: Collection[str], failed: Collection[str], history: History
) -> set[str]:
    """`hit` are the legs that are blocked or late."""
    with_failed_unit = (
        [trip for trip, units in history.plan.units.items() if any(unit in units for unit in failed)]
        if failed
        else []
    )
    trips = instance.trip_by_id
    return {trips[trip].line for trip in (*hit, *with_failed_unit) if trip in trips}


@frozen(kw_only=True)
class LooseEndRules:
    instance: Instance
    settings: Settings
    trips: Mapping[str, Trip]
    disruption: Disruption
    history: History
    lines: Collection[str]
    """Those that are affected."""
    horizon: int

    def forbidden_turns(self, connections: Sequence[Connection]) -> set[TripPair]:
        """A connection that holds may be forbidden too, as long as nothing of it has happened."""
        found = set()
        for at, entry in enumerate(self.disruption.forbidden_moves):
            if entry.kind == "turn":
                pair = entry.trip, entry.departure
                if any((c.from_trip, c.to_trip) == pair for c in connections) and not self._is_open(pair):
                    raise InputError(
                        f"{place(self.disruption, 'forbid', at)}: it is too late to forbid "
                        f"the turn of {entry.trip!r} into {entry.departure!r}"
                    )
                found.add(pair)
        return found

    def cut_points(
        self, connections: Sequence[Connection], with_failed_unit: Collection[str]
    ) -> set[TripPair]:
        """A train keeps its way to where its failed unit comes off."""
        instance, is_on, found = self.instance, self.settings.reschedule.cut_short, set()
        for c in connections if is_on or self.history.plan.connections is not None else ():
            arrival, pair = self.trips[c.from_trip], (c.from_trip, c.to_trip)
            is_offered = (
                is_on and self._is_near("uncouple", arrival, arrival.arrival) and can_be_cut(instance, c)
            )
            is_cut = is_offered or was_cut(instance, self.history, self.disruption, c)
            if is_cut and self._is_open(pair) and arrival.id not in with_failed_unit:
                found.add(pair)
        return found

    def loose_ends(
        self,
        connections: Sequence[Connection],
        ruled_out: Collection[TripPair],
        cut_points: Collection[TripPair] = (),
    ) -> LooseEnds:
        """`ruled_out` are the turns that are forbidden, or that the trains under way cannot make."""
        held = {(c.from_trip, c.to_trip): c for c in connections}
        prescribed = {(turn.arrival, turn.departure) for turn in self.disruption.turns}
        to_place = {
            pair for pair in (*prescribed, *self.history.turns) if pair in held and self._is_open(pair)
        }
        trips = self.trips
        turning = [(a, d) for a, d in held if trips[a].train != trips[d].train]
        loose = {*to_place, *cut_points, *(p for p in turning if self._may_be_given_up(held[p]))} - prescribed
        new_calls = to_place | {(a, "") for a, _ in loose} | {("", d) for _, d in loose}
        unreserved = {event for pair in to_place for event in _events(pair)}

        continued, fed = {a for a, _ in held}, {d for _, d in held}
        ends: list[tuple[MoveKind, TripPair]] = [
            ("uncouple", (t, "")) for t in self.trips if t not in continued
        ]
        ends.extend(("couple", ("", t)) for t in self.trips if t not in fed)
        for kind, pair in ends:
            trip = self.trips[pair[0] or pair[1]]
            time = trip.departure if kind == "couple" else trip.arrival
            is_broken, was_placed = self.history.had_connection(kind, trip.id), self._was_placed(kind, trip)
            if self.history.was_left_unconnected(kind, trip.id):
                unreserved.update(_events(pair))
                is_broken |= time >= self.history.now
            if not self._is_open(pair):
                continue
            if is_broken or (was_placed and (time >= self.history.now or self._is_still_to_park(trip))):
                new_calls.add(pair)
                unreserved.update(_events(pair))
            if is_broken or (time >= self.history.now and (was_placed or self._is_near(kind, trip, time))):
                loose.add(pair)

        arrivals, departures = {a for a, _ in loose if a}, {d for _, d in loose if d}
        barred = {*held, *ruled_out}
        runs = {run.id for run in self.history.plan.empty_runs}
        turns = tuple(p for p in self._turns(arrivals - runs, departures - runs) if p not in barred)
        return LooseEnds(
            arrivals=frozenset(arrivals),
            departures=frozenset(departures),
            turns=turns,
            new_calls=frozenset(new_calls.union(turns)),
            unreserved=frozenset(unreserved),
            placements=tuple(self._fixed_placements(unreserved)),
        )

    def _is_open(self, pair: TripPair) -> bool:
        """Whether nothing of this connection, parking or fetching has happened, but for the arrival."""
        (arrival, departure), history = pair, self.history
        has_left = bool(departure) and self.trips[departure].departure < history.now
        return not (
            has_left or history.has_begun(("couple", departure)) or history.has_begun(("uncouple", arrival))
        )

    def _may_be_given_up(self, connection: Connection) -> bool:
        """Of a connection between two trains."""
        arrival, departure = self.trips[connection.from_trip], self.trips[connection.to_trip]
        return (
            connection.position is None
            and departure.line in self.lines
            and self._is_near("uncouple", arrival, arrival.arrival)
            and self._is_open((arrival.id, departure.id))
        )

    def _is_near(self, kind: MoveKind, trip: Trip, time: int) -> bool:
        station = self.instance.station_by_code[trip.origin if kind == "couple" else trip.destination]
        return trip.line in self.lines and time < self.horizon and station.turning

    def _was_placed(self, kind: MoveKind, trip: Trip) -> bool:
        """Whether the plan in force newly parked or fetched it at a station with a layout."""
        move, event = self.history.moves.get((kind, trip.id)), "departure" if kind == "couple" else "arrival"
        if move is None or not move.checked:
            return False
        placements = self.history.plan.placements
        return move.status == "conflict" or any(p.trip == trip.id and p.event == event for p in placements)

    def _is_still_to_park(self, arrival: Trip) -> bool:
        move = self.history.moves.get(("uncouple", arrival.id))
        return move is not None and move.status == "scheduled"

    def _fixed_placements(self, unreserved: Collection[EventKey]) -> Iterator[Placement]:
        for placement in self.history.plan.placements:
            trip, arrives = self.trips.get(placement.trip), placement.event == "arrival"
            if trip is None:
                continue
            has_happened = (trip.arrival if arrives else trip.departure) < self.history.now
            has_begun = any(
                (trip.id, arrives) in _events(pair) and not self._is_open(pair)
                for pair in (*self.history.turns, (trip.id, "") if arrives else ("", trip.id))
                if all(name in self.trips for name in pair if name)
            )
            if has_happened or (has_begun and (trip.id, arrives) not in unreserved):
                yield placement

    def _turns(self, arrivals: Collection[str], departures: Collection[str]) -> Iterator[TripPair]:
        turning, sections = self.settings.turning, section_map(self.instance)
        shortest_s, longest_s = seconds(turning.shortest_min), seconds(turning.longest_min)

        def way_out(station: str, other: str) -> tuple[str, ...]:
            return sections.path(station, other)[:2] or (station, other)

        leaving: dict[tuple[str, ...], list[Trip]] = {}
        for trip in map(self.trips.__getitem__, sorted(departures)):
            if self.instance.station_by_code[trip.origin].turning:
                leaving.setdefault(way_out(trip.origin, trip.destination), []).append(trip)
        for arrival in map(self.trips.__getitem__, sorted(arrivals)):
            for departure in leaving.get(way_out(arrival.destination, arrival.origin), ()):
                in_time = shortest_s <= departure.departure - arrival.arrival <= longest_s
                if in_time and departure.departure > arrival.departure:
                    yield arrival.id, departure.id


def _events(pair: TripPair) -> list[EventKey]:
    return [(trip, arrives) for trip, arrives in zip(pair, (True, False), strict=True) if trip]

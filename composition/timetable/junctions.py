"""Where a composition may change, on which side, and which of those moves need the station check."""

from collections.abc import Iterable, Mapping, Sequence

from attrs import Factory, evolve, field, frozen

from ...domain import Connection, Disruption, InputError, Instance, Move, Settings, Station, Trip
from ...domain.clock import seconds
from ...domain.instance import remembered
from ...domain.moves import MoveKey, MoveKind
from ...domain.railway import Side
from ...domain.timetable import (
    Junction,
    Mode,
    MoveWay,
    has_physical_rules,
    shunting_window_s,
    trips_of,
    way_of,
)
from .disruption_entries import place
from .history import History, planned_links, relinked_by
from .loose_ends import LooseEnds

SIDES: Mapping[str, tuple[Side, ...]] = {"front": ("front",), "rear": ("rear",), "both": ("front", "rear")}


@frozen(kw_only=True)
class Situation:
    """What decides the junctions. A day plan has no history."""

    instance: Instance
    settings: Settings
    mode: Mode
    trips: Mapping[str, Trip]
    disruption: Disruption = Factory(Disruption)
    history: History | None = None
    window_end: int = -1
    loose: LooseEnds = Factory(LooseEnds)
    is_physical: bool = field(
        init=False,
        default=Factory(lambda self: has_physical_rules(self.settings, self.mode), takes_self=True),
    )


def find_junctions(
    situation: Situation, connections: Sequence[Connection]
) -> tuple[list[Junction], dict[MoveWay, Move]]:
    """The junctions, and the moves and new turns that they make possible."""
    instance, trips, loose = situation.instance, situation.trips, situation.loose
    onward, feeding, relinked = relinked_by(instance, connections)
    rules, junctions = _JunctionRules(situation), []
    stops = rules.quiet_stops(relinked)
    for trip in trips.values():
        if stop := stops.get(trip.id):
            junctions.append(stop)
            continue
        if trip.id not in feeding or trip.id in loose.departures:
            junctions.append(rules.terminus("couple", trip))
        elif len(feeding[trip.id]) == 2:
            parts = sorted(feeding[trip.id], key=lambda c: c.position != "front")
            arrivals, reverses = tuple(c.from_trip for c in parts), tuple(c.reverses for c in parts)
            junctions.append(Junction(trip.origin, arrivals, (trip.id,), reverses))
        leaving = onward.get(trip.id, ())
        if not leaving or trip.id in loose.arrivals:
            junctions.append(rules.terminus("uncouple", trip))
        if len(leaving) == 2:
            parts = sorted(leaving, key=lambda c: c.position != "front")
            departures, reverses = tuple(c.to_trip for c in parts), tuple(c.reverses for c in parts)
            junctions.append(Junction(trip.destination, (trip.id,), departures, reverses))
        elif leaving and len(feeding[leaving[0].to_trip]) == 1:
            junctions.append(rules.plain(leaving[0]))
    junctions += [rules.plain(new_turn(*pair)) for pair in loose.turns]
    if situation.is_physical:
        junctions = _with_changed_turns(situation, junctions, connections)
    return junctions, rules.moves


def new_turn(arrival: str, departure: str) -> Connection:
    return Connection(from_trip=arrival, to_trip=departure, reverses=True, short_turn=True)


def _unchanged(connection: Connection, station: str) -> Junction:
    return Junction(station, (connection.from_trip,), (connection.to_trip,), (connection.reverses,))


def _shunts(station: Station, arrival: Trip, departure: Trip) -> bool:
    return station.shunting == "stops" or (station.shunting == "turns" and arrival.train != departure.train)


def _stops_on_the_way(instance: Instance) -> dict[str, Junction]:
    """By a trip that has one feeder, its junction if it simply goes on, with no layout or shunting there."""
    (onward, feeding), trips, found = planned_links(instance), instance.trip_by_id, {}
    for link in instance.connections:
        arrival, departure = trips[link.from_trip], trips[link.to_trip]
        station = instance.station_by_code[arrival.destination]
        is_single = (
            len(feeding.get(arrival.id, ())) == len(onward[arrival.id]) == len(feeding[departure.id]) == 1
        )
        if is_single and not (
            link.position
            or link.short_turn
            or station.code in instance.layouts
            or _shunts(station, arrival, departure)
        ):
            found[arrival.id] = _unchanged(link, station.code)
    return found


def _with_changed_turns(
    situation: Situation, junctions: list[Junction], connections: Sequence[Connection]
) -> list[Junction]:
    assert situation.history is not None
    history, trips = situation.history, situation.trips
    held = set(map(id, connections))
    at_stake = situation.loose.departures.union([c.to_trip for c in history.connections if id(c) not in held])

    def counted(junction: Junction) -> Junction:
        planned = [c.from_trip for trip in junction.departures for c in history.feeding.get(trip, ())]
        return junction._replace(
            changed_turns=sum(trip in trips and trip not in junction.arrivals for trip in planned)
        )

    return [j if at_stake.isdisjoint(j.departures) else counted(j) for j in junctions]


class _JunctionRules:
    """Makes one junction at a time, and collects their `moves`."""

    def __init__(self, situation: Situation) -> None:
        self._situation, self._history, self._loose = situation, situation.history, situation.loose
        self._instance, self._settings = situation.instance, situation.settings
        self._now = situation.history.now if situation.history else -1
        forbidden = situation.disruption.forbidden_moves
        self._forbidden = {(move.kind, move.trip): at for at, move in enumerate(forbidden)}
        self._planned_onward, self._planned_feeding = planned_links(situation.instance)
        self._platforms = {(p.trip, p.event == "departure"): p.platform for p in situation.loose.placements}
        self.moves: dict[MoveWay, Move] = {}

    def quiet_stops(self, relinked: Iterable[str]) -> dict[str, Junction]:
        """Most of a day: the stops on the way at which neither the past nor the disruption matters."""
        instance, history = self._instance, self._history
        stops = remembered(instance, "stops on the way", lambda: _stops_on_the_way(instance))
        touched = {*relinked, *self._loose.arrivals, *self._loose.departures}
        if history:
            touched.update(history.shunted)
        touched.update([c.from_trip for trip in touched for c in self._planned_feeding.get(trip, ())])
        stops = dict(stops)
        for trip in touched:
            stops.pop(trip, None)
        return stops

    def terminus(self, kind: MoveKind, trip: Trip) -> Junction:
        """A train's first or last move, which takes all its units."""
        history, starts, move = self._history, kind == "couple", self._move(kind, trip)
        is_loose = trip.id in (self._loose.departures if starts else self._loose.arrivals)
        time, pinned = trip.departure if starts else trip.arrival, None
        as_before = history is not None and trip.id not in (history.feeding if starts else history.onward)
        if history and as_before and not is_loose and (time < self._now or history.has_begun(move.key)):
            units = history.planned[trip.id]
            allowed = (bool(units) or move.key in history.moves) and self._happened(move)
            pinned = units if starts else None
        elif history and starts and self._situation.is_physical and history.has_begun(move.key):
            # Its feeder is gone, but the units that were brought for it are at the platform.
            allowed, pinned = self._happened(move), history.units_begun(move.key)
        elif self._situation.is_physical:
            allowed = self._offer(move, is_extra=False, in_window=self._is_in_window(time, time, starts))
        else:
            cut_off = trip.id in (self._planned_feeding if starts else self._planned_onward)
            in_window = self._is_in_window(time, time, starts)
            allowed = self._offer(evolve(move, compulsory=True), is_extra=cut_off, in_window=in_window)
        sides = SIDES["front"] if allowed else ()
        if starts:
            return Junction(
                move.station, (), (trip.id,), couple_sides=sides, coupled=pinned, is_optional=is_loose
            )
        return Junction(move.station, (trip.id,), (), uncouple_sides=sides, is_optional=is_loose)

    def plain(self, connection: Connection) -> Junction:
        trips, history = self._situation.trips, self._history
        arrival, departure = trips[connection.from_trip], trips[connection.to_trip]
        junction = _unchanged(connection, arrival.destination)
        if arrival.id in self._loose.arrivals:
            junction = junction._replace(is_optional=True)
        if connection.short_turn and self._add_turn(arrival, departure):
            junction = junction._replace(is_new_turn=True)
        if history and departure.departure < self._now:
            return self._as_it_was(junction, arrival, departure, history)
        station = self._instance.station_by_code[arrival.destination]
        usual = _shunts(station, arrival, departure)
        if connection.short_turn and station.code in self._instance.layouts:
            usual = False
        in_window = self._is_in_window(arrival.arrival, departure.departure, True)
        extra = self._is_checkable(station.code) and (connection.short_turn or in_window)
        if not (usual or extra or connection.position or (history and history.moves)):
            return junction

        part_kind, part_side = self._missing_part(connection)
        allowed: list[tuple[Side, ...]] = []
        for move, side in (
            (self._move("couple", departure, arrival.id), station.couple_side),
            (self._move("uncouple", arrival, departure.id), station.uncouple_side),
        ):
            in_basic: set[Side] = set(SIDES[side] if usual else ())
            if move.kind == part_kind:
                in_basic.add(part_side)
            if history and history.has_begun(move.key) and connection in history.onward.get(arrival.id, []):
                is_possible, units = self._happened(move), history.units_begun(move.key)
                junction = (
                    junction._replace(coupled=units)
                    if move.kind == "couple"
                    else junction._replace(uncoupled=units)
                )
            else:
                is_possible = (in_basic or extra) and self._offer(
                    move, is_extra=not in_basic, in_window=in_window
                )
            allowed.append((tuple(sorted(in_basic)) or SIDES[side]) if is_possible else ())
        return junction._replace(couple_sides=allowed[0], uncouple_sides=allowed[1])

    def _is_checkable(self, station: str) -> bool:
        return self._situation.mode == "full" and station in self._instance.layouts

    def _is_in_window(self, arrival: int, departure: int, departs: bool) -> bool:
        is_ahead = departure > self._now if departs else arrival >= self._now
        return is_ahead and arrival < self._situation.window_end

    def _add_turn(self, arrival: Trip, departure: Trip) -> bool:
        """Record a new turn, or one of the plan in force that has begun. Returns whether it is either."""
        pair, history = (arrival.id, departure.id), self._history
        if pair in self._loose.new_calls:
            turn = self._move("turn", arrival, departure.id)
            is_prescribed = arrival.id not in self._loose.arrivals
            turn = evolve(turn, checked=self._is_checkable(turn.station), compulsory=is_prescribed)
        elif history and self._situation.is_physical and pair in history.turns:
            turn = evolve(history.turns[pair], settled=True, compulsory=True)
        else:
            return False
        self.moves[MoveWay("turn", *pair)] = turn
        return True

    def _missing_part(self, connection: Connection) -> tuple[MoveKind | None, Side]:
        """Where half of a split or combine is gone: the move that stands in for it, and on which side."""
        if connection.position is None:
            return None, "front"
        rear_is_missing = connection.position == "front"
        if len(self._planned_onward.get(connection.from_trip, ())) == 2:
            return "uncouple", "rear" if rear_is_missing != connection.reverses else "front"
        if len(self._planned_feeding.get(connection.to_trip, ())) == 2:
            return "couple", "rear" if rear_is_missing else "front"
        return None, "front"

    def _as_it_was(self, junction: Junction, arrival: Trip, departure: Trip, history: History) -> Junction:
        """A connection in the past, which is not held to today's rules."""
        more = len(history.planned[departure.id]) - len(history.planned[arrival.id])
        if more > 0:
            self._happened(self._move("couple", departure, arrival.id))
            return junction._replace(couple_sides=SIDES["both"])
        if more < 0:
            self._happened(self._move("uncouple", arrival, departure.id))
            return junction._replace(uncouple_sides=SIDES["both"])
        return junction

    def _offer(self, move: Move, *, is_extra: bool, in_window: bool) -> bool:
        """Record a move unless it is forbidden. A basic reschedule would not make an extra one."""
        if move.key in self._forbidden:
            return False
        if self._is_checkable(move.station) and self._needs_check(move, is_extra, in_window):
            move = evolve(move, checked=True)
        self.moves[way_of(move)] = move
        return True

    def _needs_check(self, move: Move, is_extra: bool, in_window: bool) -> bool:
        reach_s = seconds(self._settings.station.shunt_latest_min)
        is_in_doubt = (in_window and self._settings.station.check_turns) or any(
            closure.station == move.station and closure.start - reach_s <= move.time < closure.end + reach_s
            for closure in self._situation.disruption.closures
        )
        if not (self._history and self._situation.is_physical):
            return is_extra or is_in_doubt
        earlier = self._history.moves.get(move.key)
        if trips_of(move) in self._loose.new_calls or (earlier and earlier.checked):
            return True
        # A planned move whose window has opened may be over already.
        is_ahead = move.time + shunting_window_s(self._settings, move.kind)[0] >= self._now
        return not self._history.units_moved(move.key) or (is_in_doubt and is_ahead)

    def _happened(self, move: Move) -> bool:
        """Record a move that can no longer be refused."""
        assert self._history is not None
        if move.key in self._forbidden:
            where = place(self._situation.disruption, "forbid", self._forbidden[move.key])
            raise InputError(f"{where}: it is too late to forbid this move on trip {move.trip!r}")
        earlier = self._history.moves.get(move.key)
        if earlier and self._is_settled(move.key, earlier):
            move = evolve(earlier, settled=True, compulsory=True, other_trip=move.other_trip)
        elif earlier and earlier.checked and self._is_checkable(earlier.station):
            move = evolve(move, checked=True, compulsory=True)
        else:
            area = earlier.area if earlier and self._situation.is_physical else ""
            move = evolve(move, compulsory=True, area=area)
        self.moves[MoveWay(move.kind, move.trip, move.other_trip)] = move
        return True

    def _is_settled(self, key: MoveKey, earlier: Move) -> bool:
        assert self._history is not None
        last_chance = earlier.time + max(0, shunting_window_s(self._settings, earlier.kind)[1])
        return self._history.has_begun(key) or (earlier.status == "conflict" and last_chance < self._now)

    def _move(self, kind: MoveKind, trip: Trip, other_trip: str = "") -> Move:
        if kind == "couple":
            station, time, platform = trip.origin, trip.departure, trip.from_platform
        else:
            station, time, platform = trip.destination, trip.arrival, trip.to_platform
        if kind == "uncouple" and self._history and self._situation.is_physical:
            time = self._history.uncoupling_time(trip)
        return Move(
            station=station,
            kind=kind,
            trip=trip.id,
            train=trip.train,
            time=time,
            platform=self._platforms.get((trip.id, kind == "couple"), platform),
            other_trip=other_trip,
        )

"""Where a composition may change, on which side, and which of those moves need the station check."""

from collections.abc import Mapping, Sequence

from attrs import evolve

from ...domain import Connection, Disruption, InputError, Instance, Move, Settings, Trip
from ...domain.clock import seconds
from ...domain.moves import MoveKey, MoveKind
from ...domain.railway import Side
from ...domain.timetable import Junction, Mode
from .disruption_entries import place
from .history import History, links, planned_links

SIDES: Mapping[str, tuple[Side, ...]] = {"front": ("front",), "rear": ("rear",), "both": ("front", "rear")}


class Junctions:
    """Builds `junctions` and `moves`, the moves that they make possible. A day plan has no history."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        mode: Mode,
        trips: Mapping[str, Trip],
        connections: Sequence[Connection],
        disruption: Disruption,
        history: History | None = None,
        window_end: int = -1,
    ) -> None:
        self._instance, self._settings, self._mode, self._trips = instance, settings, mode, trips
        self._disruption, self._history = disruption, history
        self._now, self._window_end = history.now if history else -1, window_end
        self._forbidden = {(move.kind, move.trip): at for at, move in enumerate(disruption.forbidden_moves)}
        self._planned_onward, self._planned_feeding = planned_links(instance)
        self.junctions: list[Junction] = []
        self.moves: dict[MoveKey, Move] = {}

        onward, feeding = (
            planned_links(instance) if connections is instance.connections else links(connections)
        )
        for trip in trips.values():
            if trip.id not in feeding:
                self._terminus("couple", trip)
            elif len(feeding[trip.id]) == 2:
                parts = sorted(feeding[trip.id], key=lambda c: c.position != "front")
                arrivals, reverses = tuple(c.from_trip for c in parts), tuple(c.reverses for c in parts)
                self.junctions.append(Junction(trip.origin, arrivals, (trip.id,), reverses))
            leaving = onward.get(trip.id, ())
            if not leaving:
                self._terminus("uncouple", trip)
            elif len(leaving) == 2:
                parts = sorted(leaving, key=lambda c: c.position != "front")
                departures, reverses = tuple(c.to_trip for c in parts), tuple(c.reverses for c in parts)
                self.junctions.append(Junction(trip.destination, (trip.id,), departures, reverses))
            elif len(feeding[leaving[0].to_trip]) == 1:
                self._plain(leaving[0], trip, trips[leaving[0].to_trip])

    def _is_checkable(self, station: str) -> bool:
        return self._mode == "full" and station in self._instance.layouts

    def _terminus(self, kind: MoveKind, trip: Trip) -> None:
        """A train's first or last move, which takes all its units."""
        key: MoveKey = kind, trip.id
        history, starts = self._history, kind == "couple"
        station, time = (trip.origin, trip.departure) if starts else (trip.destination, trip.arrival)
        as_before = history is not None and trip.id not in (history.feeding if starts else history.onward)
        pinned = None
        if history and as_before and (time < self._now or history.has_begun(key)):
            units = history.planned[trip.id]
            allowed = (bool(units) or key in history.moves) and self._happened(kind, trip)
            pinned = units if starts else None
        else:
            cut_off = trip.id in (self._planned_feeding if starts else self._planned_onward)
            in_window = self._now + starts <= time < self._window_end
            checked = cut_off or (in_window and self._settings.station.check_turns)
            allowed = self._offer(kind, trip, checked=checked, compulsory=True)
        sides = SIDES["front"] if allowed else ()
        if starts:
            self.junctions.append(Junction(station, (), (trip.id,), couple_sides=sides, coupled=pinned))
        else:
            self.junctions.append(Junction(station, (trip.id,), (), uncouple_sides=sides))

    def _plain(self, connection: Connection, arrival: Trip, departure: Trip) -> None:
        junction = Junction(arrival.destination, (arrival.id,), (departure.id,), (connection.reverses,))
        history = self._history
        if history and departure.departure < self._now:
            self.junctions.append(self._as_it_was(junction, arrival, departure, history))
            return
        station = self._instance.station_by_code[arrival.destination]
        usual = station.shunting == "stops" or (
            station.shunting == "turns" and arrival.train != departure.train
        )
        if connection.short_turn and station.code in self._instance.layouts:
            usual = False
        in_window = departure.departure > self._now and arrival.arrival < self._window_end
        extra = self._is_checkable(station.code) and (connection.short_turn or in_window)
        if not (usual or extra or connection.position or (history and history.moves)):
            self.junctions.append(junction)
            return

        sides: dict[MoveKind, tuple[Side, ...]] = {"couple": (), "uncouple": ()}
        part_kind, part_side = self._missing_part(connection)
        options: list[tuple[MoveKind, Trip, str]] = [
            ("couple", departure, station.couple_side),
            ("uncouple", arrival, station.uncouple_side),
        ]
        for kind, trip, side in options:
            in_basic: set[Side] = set(SIDES[side] if usual else ())
            if kind == part_kind:
                in_basic.add(part_side)
            sides[kind] = tuple(sorted(in_basic)) or SIDES[side]
            begun = history and history.has_begun((kind, trip.id))
            if history and begun and connection in history.onward.get(arrival.id, []):
                self._happened(kind, trip)
                junction = junction._replace(**{f"{kind}d": history.units_begun((kind, trip.id))})
                continue
            checked = not in_basic or (in_window and self._settings.station.check_turns)
            if not ((in_basic or extra) and self._offer(kind, trip, checked=checked)):
                sides[kind] = ()
        self.junctions.append(
            junction._replace(couple_sides=sides["couple"], uncouple_sides=sides["uncouple"])
        )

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
            self._happened("couple", departure)
            return junction._replace(couple_sides=SIDES["both"])
        if more < 0:
            self._happened("uncouple", arrival)
            return junction._replace(uncouple_sides=SIDES["both"])
        return junction

    def _offer(self, kind: MoveKind, trip: Trip, *, checked: bool, compulsory: bool = False) -> bool:
        if (kind, trip.id) in self._forbidden:
            return False
        move = _move(kind, trip)
        reach_s = seconds(self._settings.station.shunt_latest_min)
        near_closure = any(
            closure.station == move.station and closure.start - reach_s <= move.time < closure.end + reach_s
            for closure in self._disruption.closures
        )
        checked = (checked or near_closure) and self._is_checkable(move.station)
        self.moves[move.key] = (
            evolve(move, checked=checked, compulsory=compulsory) if checked or compulsory else move
        )
        return True

    def _happened(self, kind: MoveKind, trip: Trip) -> bool:
        """Record a move that can no longer be refused."""
        assert self._history is not None
        key = kind, trip.id
        if key in self._forbidden:
            where = place(self._disruption, "forbid", self._forbidden[key])
            raise InputError(f"{where}: it is too late to forbid this move on trip {trip.id!r}")
        earlier = self._history.moves.get(key)
        latest_s = seconds(self._settings.station.shunt_latest_min) * (kind == "uncouple")
        if earlier and (
            self._history.has_begun(key)
            or (earlier.status == "conflict" and earlier.time + latest_s < self._now)
        ):
            self.moves[key] = evolve(earlier, settled=True, compulsory=True)
        else:
            checked = earlier is not None and earlier.checked and self._is_checkable(earlier.station)
            self.moves[key] = evolve(_move(kind, trip), checked=checked, compulsory=True)
        return True


def _move(kind: MoveKind, trip: Trip) -> Move:
    if kind == "couple":
        station, time, platform = trip.origin, trip.departure, trip.from_platform
    else:
        station, time, platform = trip.destination, trip.arrival, trip.to_platform
    return Move(station=station, kind=kind, trip=trip.id, train=trip.train, time=time, platform=platform)

"""Unit duties: which unit runs which trips, in which position."""

import heapq
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from attrs import evolve

from ...domain import InputError, Move, Plan, Transfer, format_time
from ...domain.compositions import Composition, format_composition
from ...domain.moves import MoveKind
from ...domain.timetable import Junction, Timetable
from ..graph.stages import continued_parts
from ..rules.changes import Change, changes, sources
from ..rules.stock import in_stock_from
from ..rules.yards import YardStock, transferred_by
from .units_in_stock import UnitsInStock, opening_areas

Units = tuple[str, ...]


class AssignedUnits(NamedTuple):
    by_trip: dict[str, Units]
    transfers: tuple[Transfer, ...]
    """With the names of their units."""


def assign_units(
    timetable: Timetable,
    compositions: Mapping[str, Composition],
    homes: Mapping[str, tuple[str, str]],
    planned: Plan | None = None,
    *,
    moves: Sequence[Move] = (),
    yard_stock: YardStock | None = None,
    place_of: Callable[[str], str] = lambda trip: "the plan",
) -> AssignedUnits:
    """Walk through the day and hand out units. `moves` and `yard_stock` tell their areas.

    A coupling takes the unit that `planned` has there if it is on hand. Otherwise it takes the one
    that is wanted last at this station for a planned duty of its own.
    """
    areas = (
        opening_areas(timetable, planned, moves, yard_stock)
        if planned and yard_stock and timetable.areas
        else {}
    )
    duties = {**(planned.day_plan.units if planned.day_plan else {}), **planned.units} if planned else {}
    walk = _DutyWalk(timetable, compositions, duties, UnitsInStock(timetable, homes, areas), moves, place_of)
    return walk.run(yard_stock.transfers if yard_stock else ())


class _DutyWalk:
    def __init__(
        self,
        timetable: Timetable,
        compositions: Mapping[str, Composition],
        planned: Mapping[str, Units],
        stock: UnitsInStock,
        moves: Sequence[Move],
        place_of: Callable[[str], str],
    ) -> None:
        self._timetable, self._compositions, self._planned = timetable, compositions, planned
        self._stock, self._place_of = stock, place_of
        self._moves = {move.key: move for move in moves if timetable.is_physical}
        self._after = {trip: junction for junction in timetable.junctions for trip in junction.arrivals}
        self._wanted: dict[tuple[str, str], list[int]] = {}
        for junction in timetable.junctions:
            if not junction.couple_sides:
                continue
            for trip in junction.departures:
                brought = {unit for arrival in junction.arrivals for unit in planned.get(arrival, ())}
                for unit in set(planned.get(trip, ())) - brought:
                    self._wanted.setdefault((unit, junction.station), []).append(
                        timetable.trips[trip].departure
                    )
        self._released: dict[str, int] = {}
        """By unit, when its last train left without it. Until then a reschedule may yet keep it coupled."""
        self._through: dict[str, set[int]] = {}
        self._staying: dict[str, list[str | None]] = {}
        self.units: dict[str, Units] = {}

    def run(self, transfers: Sequence[Transfer]) -> AssignedUnits:
        trips, named = self._timetable.trips, list(transfers)
        # Each entry is a time, how often it has been put off, a trip, and else the number of a transfer.
        queue = [(transfer.start, 0, "", at) for at, transfer in enumerate(transfers)]
        for trip in [
            junction.departures[0] for junction in self._timetable.junctions if not junction.arrivals
        ]:
            self._staying[trip] = [None] * len(self._compositions[trip])
            queue.append((trips[trip].departure, 0, trip, 0))
        heapq.heapify(queue)
        while queue:
            time, tries, trip, at = heapq.heappop(queue)
            if not trip and (transfer := self._transfer(transfers[at])):
                named[at] = transfer
            elif trip and self._make_up(trip):
                junction = self._after[self._carry(trip)]
                if all(arrival in self.units for arrival in junction.arrivals):
                    self._pass(junction)
                    for departure in junction.departures:
                        heapq.heappush(queue, (trips[departure].departure, 0, departure, 0))
            elif tries <= len(queue) and queue and queue[0][0] == time:
                # The units may yet come from a trip of no length that leaves in the same second.
                heapq.heappush(queue, (time, tries + 1, trip, at))
            else:
                station = trips[trip].origin if trip else transfers[at].station
                need = (
                    f"{format_composition(self._compositions[trip])} on trip {trip!r}"
                    if trip
                    else "a transfer"
                )
                raise InputError(
                    f"{self._place_of(trip)}: at {format_time(time)}, {station} does not have "
                    f"the units in stock for {need}"
                )
        return AssignedUnits(self.units, tuple(named))

    def _area(self, kind: MoveKind, trip: str) -> str:
        return self._moves[kind, trip].area if (kind, trip) in self._moves else ""

    def _transfer(self, transfer: Transfer) -> Transfer | None:
        station, start = transfer.station, transfer.start
        on_hand = self._stock.on_hand((station, transfer.from_area, transfer.type), start)
        names = (
            transfer.unit_names
            or sorted(on_hand, key=lambda unit: self._idleness(unit, station, start))[: transfer.units]
        )
        if len(names) < transfer.units:
            return None
        for unit in names:
            self._stock.take(unit, station, transfer.from_area)
            self._stock.put(unit, station, transfer.to_area, transferred_by(self._timetable, start))
        return evolve(transfer, unit_names=tuple(names))

    def _idleness(self, unit: str, station: str, time: int) -> tuple[int, int, str]:
        """Sorts first the unit that is wanted last."""
        wanted = [due for due in self._wanted.get((unit, station), ()) if due >= time]
        return -min(wanted, default=10**9), self._released.get(unit, 0), unit

    def _carry(self, trip: str) -> str:
        """The quick way through junctions where nothing changes. Returns the last trip that it reaches."""
        compositions, units, composition = self._compositions, self.units[trip], self._compositions[trip]
        after, has_continuity = self._after, self._timetable.settings.composition.continuity
        while not has_continuity and len((junction := after[trip]).arrivals) == 1 == len(junction.departures):
            if junction.failed or junction.coupled or junction.uncoupled:
                break
            if junction.reverses[0]:
                units, composition = units[::-1], composition[::-1]
            if compositions[junction.departures[0]] != composition:
                break
            trip = junction.departures[0]
            self.units[trip] = units
        return trip

    def _make_up(self, trip_id: str) -> bool:
        trip, train = self._timetable.trips[trip_id], list(self._staying[trip_id])
        planned, composition = self._planned.get(trip_id, ()), self._compositions[trip_id]

        area = self._area("couple", trip_id)

        def on_hand(place: int) -> list[str]:
            units = self._stock.on_hand((trip.origin, area, composition[place]), trip.departure)
            return [unit for unit in units if unit not in train]

        def preference(unit: str) -> tuple[bool, int, int, str]:
            return unit not in planned, *self._idleness(unit, trip.origin, trip.departure)

        for place, unit in enumerate(planned[: len(train)]):
            if train[place] is None and unit in on_hand(place):
                train[place] = unit
        for place in range(len(train)):
            train[place] = train[place] or min(on_hand(place), key=preference, default=None)
        if None in train:
            return False
        self.units[trip_id] = tuple(unit for unit in train if unit)
        for unit in self.units[trip_id]:
            self._stock.take(unit, trip.origin, area)
        return True

    def _options(self, junction: Junction) -> list[Change]:
        arriving, departing = ([[self._compositions[trip]] for trip in trips] for trips in junction[1:3])
        return list(changes(junction, arriving, departing))

    def _pass(self, junction: Junction) -> None:
        arriving = [self.units[trip] for trip in junction.arrivals]
        options = (
            [sources(junction, change) for change in self._options(junction)] if junction.departures else [[]]
        )
        if not options:
            before, after = (
                " and ".join(f"{t!r} ({format_composition(self._compositions[t])})" for t in trips)
                for trips in junction[1:3]
            )
            raise InputError(
                f"{self._place_of(junction.departures[0])}: no coupling or uncoupling at {junction.station} "
                f"leads from trip {before} to {after}"
            )

        def merit(origins: Sequence[Sequence[tuple[int, int] | None]]) -> tuple[bool, int]:
            staying = [[origin and arriving[origin[0]][origin[1]] for origin in part] for part in origins]
            planned = [self._planned.get(trip, ()) for trip in junction.departures]
            kept = sum(unit in units for part, units in zip(staying, planned, strict=True) for unit in part)
            kept += sum(
                a == b
                for part, units in zip(staying, planned, strict=True)
                for a, b in zip(part, units, strict=False)
            )
            is_past = all(
                self._timetable.trips[t].departure < (self._timetable.now or 0) for t in junction.departures
            )
            return is_past or self._keeps_continuity(junction, origins, self._through), kept

        origins = max(options, key=merit) if len(options) > 1 else options[0]
        if self._timetable.settings.composition.continuity:
            self._through |= self._carried_through(junction, origins, self._through)
        for trip, part in zip(junction.departures, origins, strict=True):
            self._staying[trip] = [origin and arriving[origin[0]][origin[1]] for origin in part]
        staying = {unit for trip in junction.departures for unit in self._staying[trip]}
        for trip in junction.arrivals:
            move = self._moves.get(("uncouple", trip))
            time = move.time if move else self._timetable.trips[trip].arrival
            for unit in self.units[trip]:
                if unit not in staying:
                    self._released[unit] = max(
                        (self._timetable.trips[t].departure for t in junction.departures), default=0
                    )
                    ready = in_stock_from(
                        self._timetable.instance, junction.station, self._stock.type_of(unit), time
                    )
                    self._stock.put(unit, junction.station, self._area("uncouple", trip), ready)

    def _carried_through(
        self,
        junction: Junction,
        origins: Sequence[Sequence[tuple[int, int] | None]],
        through: Mapping[str, set[int]],
    ) -> dict[str, set[int]]:
        """For each departure that continues a train, the places of the units that have run all of it."""
        found: dict[str, set[int]] = {}
        for trip, source, part in zip(
            junction.departures, continued_parts(self._timetable, junction), origins, strict=True
        ):
            if source is not None and part and self._compositions[junction.arrivals[source]]:
                places = through.get(junction.arrivals[source])
                found[trip] = {
                    at
                    for at, origin in enumerate(part)
                    if origin and origin[0] == source and (not places or origin[1] in places)
                }
        return found

    def _keeps_continuity(
        self,
        junction: Junction,
        origins: Sequence[Sequence[tuple[int, int] | None]],
        through: Mapping[str, set[int]],
    ) -> bool:
        """Where `both` sides leave a choice of units, whether this one lets a unit reach the train's end."""
        return all(
            places
            and (
                not self._after[trip].departures
                or any(
                    self._keeps_continuity(
                        self._after[trip], sources(self._after[trip], change), {trip: places}
                    )
                    for change in self._options(self._after[trip])
                )
            )
            for trip, places in self._carried_through(junction, origins, through).items()
        )

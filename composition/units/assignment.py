"""Unit duties: which unit runs which trips, in which position."""

import heapq
from collections import Counter
from collections.abc import Mapping, Sequence

from ...domain import InputError, Plan, format_time
from ...domain.clock import seconds
from ...domain.compositions import Composition, format_composition
from ...domain.plan import Stock
from ...domain.timetable import Junction, Timetable
from ..graph.arcs import continued_parts
from ..graph.segments import is_rigid
from ..rules.changes import Change, changes, sources

Units = tuple[str, ...]


def name_units(opening_stock: Stock) -> dict[str, tuple[str, str]]:
    """A name for each unit, with the station and type of its opening stock."""
    homes: dict[str, tuple[str, str]] = {}
    numbers: Counter[str] = Counter()
    for (station, unit_type), count in sorted(opening_stock.items()):
        for _ in range(count):
            numbers[unit_type] += 1
            homes[f"{unit_type}-{numbers[unit_type]:03}"] = station, unit_type
    return homes


class UnitAssignment:
    """Walks through the day and hands out units; `units` is the outcome, by trip.

    A coupling takes the unit that `planned` has there if it is on hand. Otherwise it takes the one
    that is wanted last at this station for a planned duty of its own.
    """

    def __init__(
        self,
        timetable: Timetable,
        compositions: Mapping[str, Composition],
        homes: Mapping[str, tuple[str, str]],
        planned: Plan | None = None,
        source: str = "the plan",
    ) -> None:
        self._timetable, self._compositions, self._homes, self._source = (
            timetable,
            compositions,
            homes,
            source,
        )
        self._planned: Mapping[str, Units] = {}
        if planned:
            self._planned = {**(planned.day_plan.units if planned.day_plan else {}), **planned.units}
        self._after = {trip: junction for junction in timetable.junctions for trip in junction.arrivals}
        self._before = {trip: junction for junction in timetable.junctions for trip in junction.departures}
        self._failed = {gone.unit: (gone.station, gone.time) for gone in timetable.withdrawals}
        self._stock: dict[tuple[str, str], dict[str, int]] = {}
        for unit, pool in homes.items():
            self._stock.setdefault(pool, {})[unit] = 0
        self._wanted: dict[tuple[str, str], list[int]] = {}
        for junction in timetable.junctions:
            for trip in junction.departures if junction.couple_sides else ():
                brought = {unit for arrival in junction.arrivals for unit in self._planned.get(arrival, ())}
                for unit in set(self._planned.get(trip, ())) - brought:
                    self._wanted.setdefault((unit, junction.station), []).append(
                        timetable.trips[trip].departure
                    )
        self._released: dict[str, int] = {}
        """By unit, when its last train left without it. Until then a reschedule may yet keep it coupled."""
        self._through: dict[str, set[int]] = {}
        self._staying: dict[str, list[str | None]] = {}
        self.units: dict[str, Units] = {}
        self._walk()

    def _walk(self) -> None:
        trips = self._timetable.trips
        queue: list[tuple[int, int, str]] = []
        for trip, junction in self._before.items():
            if not junction.arrivals:
                self._staying[trip] = [None] * len(self._compositions[trip])
                queue.append((trips[trip].departure, 0, trip))
        heapq.heapify(queue)
        while queue:
            time, tries, trip = heapq.heappop(queue)
            if not self._make_up(trip):
                # The units may yet come from a trip of no length that leaves in the same second.
                if tries > len(queue) or not queue or queue[0][0] > time:
                    raise InputError(
                        f"{self._source}: at {format_time(time)}, {trips[trip].origin} does not have the "
                        f"units in stock for {format_composition(self._compositions[trip])} on trip {trip!r}"
                    )
                heapq.heappush(queue, (time, tries + 1, trip))
                continue
            junction = self._after[self._carry(trip)]
            if all(arrival in self.units for arrival in junction.arrivals):
                self._pass(junction)
                for departure in junction.departures:
                    heapq.heappush(queue, (trips[departure].departure, 0, departure))

    def _carry(self, trip: str) -> str:
        """The quick way through junctions where nothing changes. Returns the last trip that it reaches."""
        compositions, units, composition = self._compositions, self.units[trip], self._compositions[trip]
        while not self._timetable.settings.composition.continuity and is_rigid(junction := self._after[trip]):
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

        def on_hand(place: int) -> list[str]:
            stock = self._stock.get((trip.origin, composition[place]), {})
            return [
                unit
                for unit, ready in stock.items()
                if ready <= trip.departure
                and unit not in train
                and not self._has_left(unit, trip.origin, ready)
            ]

        def preference(unit: str) -> tuple[bool, int, int, str]:
            wanted = [time for time in self._wanted.get((unit, trip.origin), ()) if time >= trip.departure]
            return unit not in planned, -min(wanted, default=10**9), self._released.get(unit, 0), unit

        for place, unit in enumerate(planned[: len(train)]):
            if train[place] is None and unit in on_hand(place):
                train[place] = unit
        for place in range(len(train)):
            train[place] = train[place] or min(on_hand(place), key=preference, default=None)
        if None in train:
            return False
        self.units[trip_id] = tuple(unit for unit in train if unit)
        for unit in self.units[trip_id]:
            self._stock.get((trip.origin, self._homes[unit][1]), {}).pop(unit, None)
        return True

    def _has_left(self, unit: str, station: str, ready: int) -> bool:
        return unit in self._failed and self._failed[unit][0] == station and self._failed[unit][1] <= ready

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
                f"{self._source}: no coupling or uncoupling at {junction.station} "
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
        self._through |= self._carried_through(junction, origins, self._through)
        for trip, part in zip(junction.departures, origins, strict=True):
            self._staying[trip] = [origin and arriving[origin[0]][origin[1]] for origin in part]
        staying = {unit for trip in junction.departures for unit in self._staying[trip]}
        wait_s = seconds(self._timetable.instance.station_by_code[junction.station].reallocation_min)
        for trip in junction.arrivals:
            for unit in self.units[trip]:
                if unit not in staying:
                    self._released[unit] = max(
                        (self._timetable.trips[t].departure for t in junction.departures), default=0
                    )
                    pool = junction.station, self._homes[unit][1]
                    self._stock.setdefault(pool, {})[unit] = self._timetable.trips[trip].arrival + wait_s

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

"""The named units that stand in stock, by station, yard area and type."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from ...domain import Move, Plan
from ...domain.timetable import Timetable
from ..rules.yards import YardStock, reported_areas

AreaPool = tuple[str, str, str]
"""A station, an area and a type. The area is empty where stock is kept as a whole."""


class UnitsInStock:
    def __init__(
        self, timetable: Timetable, homes: Mapping[str, tuple[str, str]], areas: Mapping[str, str]
    ) -> None:
        """`areas` has the opening area of the units that have one."""
        self._homes = homes
        self._failed = {gone.unit: (gone.station, gone.time) for gone in timetable.withdrawals}
        self._ready: dict[AreaPool, dict[str, int]] = {}
        for unit, (station, _) in homes.items():
            self.put(unit, station, areas.get(unit, ""), 0)

    def type_of(self, unit: str) -> str:
        return self._homes[unit][1]

    def put(self, unit: str, station: str, area: str, ready: int) -> None:
        self._ready.setdefault((station, area, self._homes[unit][1]), {})[unit] = ready

    def take(self, unit: str, station: str, area: str) -> None:
        self._ready.get((station, area, self._homes[unit][1]), {}).pop(unit, None)

    def on_hand(self, pool: AreaPool, time: int) -> list[str]:
        return [
            unit
            for unit, ready in self._ready.get(pool, {}).items()
            if ready <= time and not self._has_left_service(unit, pool[0], ready)
        ]

    def _has_left_service(self, unit: str, station: str, ready: int) -> bool:
        return unit in self._failed and self._failed[unit][0] == station and self._failed[unit][1] <= ready


def opening_areas(
    timetable: Timetable, previous: Plan, moves: Iterable[Move], stock: YardStock
) -> dict[str, str]:
    """Name the units that open in each area: as the facts have it, then as the planned duties would."""
    left, found = Counter(stock.opening), {}

    def place(unit: str, area: str) -> None:
        station, name = previous.unit_homes[unit]
        if unit not in found and left[station, area, name] > 0:
            left[station, area, name] -= 1
            found[unit] = area

    now, first_uses = timetable.now or 0, list(_first_uses(timetable, previous, moves))
    for unit, area, time in first_uses:
        if time < now:
            place(unit, area)
    for unit, area in reported_areas(timetable).items():
        place(unit, area)
    for gone in timetable.withdrawals:
        if not gone.trip and gone.unit in stock.failed_in:
            place(gone.unit, stock.failed_in[gone.unit])
    for unit, area, _ in first_uses:
        place(unit, area)
    for unit, (station, _) in previous.unit_homes.items():
        for area in timetable.areas.get(station, ()):
            place(unit, area)
    return found


def _first_uses(
    timetable: Timetable, previous: Plan, moves: Iterable[Move]
) -> Iterator[tuple[str, str, int]]:
    """Each unit that the plan in force takes from an area's opening stock, with the area and the time."""
    first_trip: dict[str, str] = {}
    for trip, units in previous.units.items():
        for unit in units:
            first_trip.setdefault(unit, trip)
    uses = [
        (-1 if move.settled else move.time, unit, move.station, move.area)
        for move in moves
        if move.kind == "couple" and move.area
        for unit in previous.units.get(move.trip, ())
        if first_trip[unit] == move.trip
    ]
    for transfer in timetable.past_transfers:
        uses += [
            (-2, unit, transfer.station, transfer.from_area)
            for unit in transfer.unit_names
            if unit not in first_trip or _departure(timetable, previous, first_trip[unit]) > transfer.start
        ]
    return (
        (unit, area, time)
        for time, unit, station, area in sorted(uses, key=lambda use: use[0])
        if previous.unit_homes[unit][0] == station
    )


def _departure(timetable: Timetable, plan: Plan, trip: str) -> int:
    return plan.late[trip][0] if trip in plan.late else timetable.instance.trip_by_id[trip].departure

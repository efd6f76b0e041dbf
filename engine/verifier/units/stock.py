"""The stations' stock, replayed from the compositions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from ....domain import Instance, Plan, format_time
from ....domain.clock import seconds
from ..timetable.day import Day
from ..timetable.junctions import ExpectedJunction, UnitList, changing
from ..violation import Violation

Place = tuple[str, str]
"""A station and a unit type."""


class StockChange(NamedTuple):
    """Units that go from the stock onto a train, or back."""

    kind: str
    trip: str
    units: UnitList
    junction: ExpectedJunction


def changes_of(
    junctions: Iterable[ExpectedJunction], units: Mapping[str, UnitList]
) -> dict[tuple[str, str], StockChange]:
    """By kind and trip. The units are counted whatever their order, which another rule checks."""
    found = {}
    for junction in changing(junctions, units):
        before, after = junction.sides(units)
        if len(before) != len(after):
            kind, longer, shorter = (
                ("couple", after, before) if len(after) > len(before) else ("uncouple", before, after)
            )
            moved = tuple((Counter(longer) - Counter(shorter)).elements()) if shorter else longer
            found[junction.key(kind)] = StockChange(*junction.key(kind), moved, junction)
    return found


def stock_event(day: Day, change: StockChange) -> tuple[int, str]:
    """When and where a change counts in the stock."""
    trip = day.trips[change.trip]
    if change.kind == "couple":
        return trip.departure, trip.origin
    wait = seconds(day.instance.station_by_code[trip.destination].reallocation_min)
    return trip.arrival + wait, trip.destination


def planned_closing(instance: Instance, plan: Plan) -> Counter[Place]:
    """Every unit that leaves a station and does not come back is missing there at night."""
    stock = Counter(plan.opening_stock)
    flows = Counter((t.origin, t.destination, plan.compositions.get(t.id, ())) for t in instance.trips)
    for (origin, destination, composition), trips in flows.items():
        for unit_type in composition:
            stock[origin, unit_type] -= trips
            stock[destination, unit_type] += trips
    return stock


class StockReplay:
    """`withdrawn` gives the time and place at which each failed unit leaves the stock."""

    def __init__(
        self,
        day: Day,
        opening: Mapping[Place, int],
        changes: Iterable[StockChange],
        withdrawn: Iterable[tuple[int, Place]] = (),
    ) -> None:
        self.opening = Counter(opening)
        self.closing = Counter(opening)
        self.lowest = Counter(opening)
        self.first_short: dict[Place, int] = {}
        self.fullest: dict[str, tuple[int, int]] = {}
        """By station, the most carriages stored, and when."""
        events = [(time, place, -1, 0) for time, place in withdrawn]
        types = day.instance.type_by_name
        for change in changes:
            (time, station), step = stock_event(day, change), -1 if change.kind == "couple" else 1
            events += [(time, (station, name), step, step * types[name].carriages) for name in change.units]
        stored: Counter[str] = Counter()
        for (station, name), count in opening.items():
            stored[station] += count * types[name].carriages
        self.fullest = {station: (carriages, 0) for station, carriages in stored.items()}
        for time, group in groupby(sorted(events), key=lambda event: event[0]):
            places = []
            for _, place, step, carriages in group:
                self.closing[place] += step
                stored[place[0]] += carriages
                places.append(place)
            for place in places:
                self.lowest[place] = min(self.lowest[place], self.closing[place])
                if self.closing[place] < 0:
                    self.first_short.setdefault(place, time)
                if stored[place[0]] > self.fullest.get(place[0], (0, 0))[0]:
                    self.fullest[place[0]] = stored[place[0]], time
        self.overflow = {
            code: carriages - limit
            for code, (carriages, _) in self.fullest.items()
            if (limit := day.instance.station_by_code[code].storage_carriages) is not None
            and carriages > limit
        }


def differences(one: Mapping[Place, int], other: Mapping[Place, int]) -> dict[Place, tuple[int, int]]:
    pairs = {place: (one.get(place, 0), other.get(place, 0)) for place in sorted({*one, *other})}
    return {place: pair for place, pair in pairs.items() if pair[0] != pair[1]}


def check_stock(day: Day, stock: StockReplay) -> Iterator[Violation]:
    for (station, name), time in stock.first_short.items():
        yield Violation("stock", f"{station} has no {name} left in stock to couple at {format_time(time)}")
    for (station, name), count in stock.opening.items():
        if count < 0 or count != int(count):
            yield Violation("opening-stock", f"{station} opens with {count} {name}")
    if day.previous:
        for (station, name), (has, had) in differences(stock.opening, day.previous.opening_stock).items():
            yield Violation(
                "opening-stock", f"{station} opens with {has} {name}, but with {had} in the plan in force"
            )
    else:
        yield from _check_day_plan(day, stock)


def _check_day_plan(day: Day, stock: StockReplay) -> Iterator[Violation]:
    for unit_type in day.instance.unit_types:
        total = sum(count for (_, name), count in stock.opening.items() if name == unit_type.name)
        if total > unit_type.count:
            yield Violation(
                "fleet", f"the day opens with {total} {unit_type.name}, of {unit_type.count} in all"
            )
    for target in day.instance.stock_targets:
        for verb, wanted, has in (
            ("opens", target.opening, stock.opening),
            ("closes", target.closing, stock.closing),
        ):
            count = has[target.station, target.type]
            if wanted is not None and count != wanted:
                yield Violation(
                    "stock-target", f"{target.station} {verb} with {count} {target.type}, not {wanted}"
                )
    if day.settings.plan.cyclic:
        for (station, name), (opens, closes) in differences(stock.opening, stock.closing).items():
            yield Violation("cyclic", f"{station} opens with {opens} {name} and closes with {closes}")
    for station, over in stock.overflow.items():
        when = format_time(stock.fullest[station][1])
        yield Violation("storage", f"{station} stores {over} carriages more than its limit at {when}")

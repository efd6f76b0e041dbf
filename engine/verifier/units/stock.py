"""The stations' stock, replayed from the compositions."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

from attrs import frozen

from ....domain import Instance, Plan, format_time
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
            moved = list(longer)
            for unit in shorter:
                if unit in moved:
                    moved.remove(unit)
            key = junction.key(kind)
            found[key] = StockChange(*key, tuple(moved), junction)
    return found


def stock_event(day: Day, change: StockChange, unit_type: str) -> tuple[int, str]:
    """When and where a change counts in the stock of one type."""
    trip = day.trips[change.trip]
    if change.kind == "couple":
        return trip.departure, trip.origin
    return day.in_stock_at(trip.id, unit_type), trip.destination


def planned_closing(instance: Instance, plan: Plan) -> Counter[Place]:
    """Every unit that leaves a station and does not come back is missing there at night."""
    stock = Counter(plan.opening_stock)
    flows = Counter([(t.origin, t.destination, plan.compositions.get(t.id, ())) for t in instance.trips])
    for (origin, destination, composition), trips in flows.items():
        for unit_type in composition:
            stock[origin, unit_type] -= trips
            stock[destination, unit_type] += trips
    return stock


@frozen(kw_only=True)
class StockReplay:
    """The stock over the day, in units by station and type."""

    opening: Counter[Place]
    closing: Counter[Place]
    lowest: Counter[Place]
    first_short: Mapping[Place, int]
    """When each stock first goes below zero."""
    overflow: Mapping[str, tuple[int, int]]
    """By station, the most carriages that it stores over its limit, and when."""


def replay_stock(
    day: Day,
    opening: Mapping[Place, int],
    changes: Iterable[StockChange],
    withdrawn: Iterable[tuple[int, Place]] = (),
) -> StockReplay:
    """`withdrawn` gives the time and place at which each failed unit leaves the stock."""
    types, stations = day.instance.type_by_name, day.instance.station_by_code
    events = [(time, place, -1, 0) for time, place in withdrawn]
    for change in changes:
        step = -1 if change.kind == "couple" else 1
        for name in change.units:
            time, station = stock_event(day, change, name)
            events.append((time, (station, name), step, step * types[name].carriages))
    stock, lowest, first_short, stored = Counter(opening), Counter(opening), {}, Counter[str]()
    for (station, name), count in opening.items():
        stored[station] += count * types[name].carriages
    fullest = {station: (carriages, 0) for station, carriages in stored.items()}
    for time, group in groupby(sorted(events), key=lambda event: event[0]):
        places = []
        for _, place, step, carriages in group:
            stock[place] += step
            stored[place[0]] += carriages
            places.append(place)
        for place in places:
            lowest[place] = min(lowest[place], stock[place])
            if stock[place] < 0:
                first_short.setdefault(place, time)
            if stored[place[0]] > fullest.get(place[0], (0, 0))[0]:
                fullest[place[0]] = stored[place[0]], time
    overflow = {
        code: (carriages - limit, time)
        for code, (carriages, time) in fullest.items()
        if (limit := stations[code].storage_carriages) is not None and carriages > limit
    }
    return StockReplay(
        opening=Counter(opening), closing=stock, lowest=lowest, first_short=first_short, overflow=overflow
    )


def differences(one: Mapping[Place, int], other: Mapping[Place, int]) -> dict[Place, tuple[int, int]]:
    """Both counts, wherever two stocks differ."""
    pairs = {place: (one.get(place, 0), other.get(place, 0)) for place in sorted({*one, *other})}
    return {place: pair for place, pair in pairs.items() if pair[0] != pair[1]}


def check_stock(day: Day, stock: StockReplay) -> Iterator[Violation]:
    """No stock runs short, and the day opens as it may."""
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


def extra_units(day: Day, stock: StockReplay) -> dict[Place, int]:
    """By how many units each opening stock is over its upper limit."""
    limits = {(t.station, t.type): t.most_opening for t in day.instance.stock_targets}
    return {
        place: stock.opening[place] - most
        for place, most in limits.items()
        if most is not None and stock.opening[place] > most
    }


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
    if day.settings.plan.extra_unit is None:
        for (station, name), extra in extra_units(day, stock).items():
            count = stock.opening[station, name]
            yield Violation(
                "stock-target", f"{station} opens with {count} {name}, where {count - extra} is the most"
            )
    if day.settings.plan.cyclic:
        for (station, name), (opens, closes) in differences(stock.opening, stock.closing).items():
            yield Violation("cyclic", f"{station} opens with {opens} {name} and closes with {closes}")
    for station, (over, time) in stock.overflow.items():
        when = format_time(time)
        yield Violation("storage", f"{station} stores {over} carriages more than its limit at {when}")

"""Unit duties: each named unit is in one place at a time, and gets there as the compositions say."""

from collections import Counter
from collections.abc import Iterator, Mapping

from ....domain import Plan, format_time
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day
from ..timetable.junctions import ExpectedJunction, UnitList, changing
from ..timetable.wording import where, written
from ..violation import Violation
from .compositions import broken_rule
from .stock import Place, changes_of, differences, stock_event


def withdrawals(day: Day, circulation: ExpectedConnections) -> Iterator[tuple[int, Place]]:
    """When and where each failed unit leaves the stock."""
    homes = day.previous.unit_homes if day.previous else {}
    for unit, last in circulation.failed.items():
        (station, unit_type), time = homes[unit], int(day.now)
        if last:
            station = day.trips[last].destination
            time = max(time, day.in_stock_at(last, unit_type))
        yield time, (station, unit_type)


def check_duties(day: Day, circulation: ExpectedConnections, plan: Plan) -> Iterator[Violation]:
    """Named units follow the compositions and the stock, and failed ones come off."""
    if problems := list(_check_names(day, plan)):
        yield from problems
        return
    units = {trip: plan.units.get(trip, ()) for trip in day.trips}
    junctions = changing(circulation.junctions, units)
    for junction in junctions:
        if broken_rule(day, circulation.shunting, junction, units):
            before, after = map(written, junction.sides(units))
            yield Violation("duty", f"{where(day, junction)}: the units {before} cannot become {after}")
    yield from _check_whereabouts(day, junctions, plan, units)
    yield from _check_failures(day, circulation, units)
    if day.settings.composition.continuity:
        yield from check_continuity(day, circulation.junctions, units)


def _check_names(day: Day, plan: Plan) -> Iterator[Violation]:
    homes, previous = plan.unit_homes, day.previous
    for (station, name), (named, count) in differences(Counter(homes.values()), plan.opening_stock).items():
        yield Violation("duty", f"{station} opens with {count} {name}, but {named} units start there")
    if previous and previous.unit_homes and homes != previous.unit_homes:
        unit = min(
            unit
            for unit in {*homes, *previous.unit_homes}
            if homes.get(unit) != previous.unit_homes.get(unit)
        )
        yield Violation("past", f"unit {unit} does not start the day where the plan in force has it")
    types = {unit: home[1] for unit, home in homes.items()}
    trains = {(), *plan.units.values()}
    runs_as = {units: tuple(map(types.get, units)) for units in trains if len(set(units)) == len(units)}
    for name, trip in day.trips.items():
        units, composition = plan.units.get(name, ()), plan.compositions[name]
        if runs_as.get(units) != composition:
            yield Violation(
                "duty", f"trip {name} runs as {written(composition)}, with the units {written(units)}"
            )
        elif previous and trip.departure < day.now and units != (had := previous.units.get(name, units)):
            yield Violation("past", f"trip {name} left at {format_time(trip.departure)} with {written(had)}")
    for name in sorted(plan.units.keys() - day.trips.keys()):
        if plan.units[name]:
            yield Violation("duty", f"trip {name} has units, but does not run")


def _check_whereabouts(
    day: Day, junctions: list[ExpectedJunction], plan: Plan, units: Mapping[str, UnitList]
) -> Iterator[Violation]:
    in_stock = Counter((unit, home[0]) for unit, home in plan.unit_homes.items())
    changes = changes_of(junctions, units).values()
    events = [(*stock_event(day, c, plan.unit_homes[unit][1]), c, unit) for c in changes for unit in c.units]
    # Within a second, units are put into stock first: a trip can take no time, and so can reallocation.
    for time, station, change, unit in sorted(events, key=lambda e: (e[0], e[2].kind == "couple")):
        if change.kind == "uncouple":
            in_stock[unit, station] += 1
        elif in_stock[unit, station] > 0:
            in_stock[unit, station] -= 1
        else:
            place = f"{change.trip} at {station}, {format_time(time)}"
            yield Violation("duty", f"unit {unit} is coupled to {place}, but is not in stock there")


def _check_failures(
    day: Day, circulation: ExpectedConnections, units: Mapping[str, UnitList]
) -> Iterator[Violation]:
    for unit, last in circulation.failed.items():
        until = day.trips[last].departure if last else -1
        for name, trip in day.trips.items():
            if trip.departure >= day.now and trip.departure > until and unit in units[name]:
                leaves = f"{name} from {trip.origin} at {format_time(trip.departure)}"
                yield Violation("failure", f"unit {unit} has failed, but still runs {leaves}")
                break


def check_continuity(
    day: Day, junctions: list[ExpectedJunction], units: Mapping[str, UnitList]
) -> Iterator[Violation]:
    """One unit runs all of each train."""
    trips, following = day.trips, {}
    for junction in junctions:
        for link in junction.connections:
            if trips[link.from_trip].train == trips[link.to_trip].train:
                following[link.from_trip] = link.to_trip
                break
    for name in sorted(trips.keys() - following.values()):
        through = set(units[name])
        while name in following:
            name = following[name]
            trip, stayed = trips[name], through.intersection(units[name])
            if through and units[name] and not stayed and trip.departure >= day.now:
                leaves = f"{name} leaves {trip.origin} at {format_time(trip.departure)}"
                yield Violation("continuity", f"no unit has run all of train {trip.train} when {leaves}")
            through = stayed or set(units[name])

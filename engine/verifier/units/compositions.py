"""The timetable that a result runs, and the compositions on it."""

from collections.abc import Iterator, Mapping

from ....domain import Plan, format_time
from ..timetable.day import Day
from ..timetable.junctions import ExpectedJunction, UnitList, without
from ..timetable.shunting import ExpectedMoves
from ..timetable.under_way import breaches
from ..timetable.wording import where, written
from ..violation import Violation


def check_timetable(day: Day, plan: Plan) -> Iterator[Violation]:
    """The result runs exactly the trips that are not blocked, at the right times."""
    if day.previous and plan.now != day.now:
        yield Violation("now", f"now must be {format_time(int(day.now))}, and is {plan.now} s into the day")
    for name in sorted(day.blocked ^ plan.blocked):
        leg = day.network.legs.get(name)
        place = f" from {leg.origin} at {format_time(leg.departure)}" if leg else ""
        yield Violation("blocked", f"{name}{place} must {'' if name in day.blocked else 'not '}be blocked")
    for name in sorted({*day.late, *plan.late} - day.blocked):
        leg = day.leg(name)
        if tuple(plan.late.get(name, ())) != ((leg.departure, leg.arrival) if name in day.late else ()):
            times = (
                f"leave {leg.origin} at {format_time(leg.departure)} and arrive at {format_time(leg.arrival)}"
            )
            yield Violation("delay", f"{name} must {times}")
    for name in sorted(day.trips.keys() ^ plan.compositions.keys()):
        problem = "has no composition" if name in day.trips else "has a composition, but does not run"
        yield Violation("trips", f"trip {name} {problem}")
    for name in sorted(plan.optional):
        if name in day.trips and not day.trips[name].optional:
            yield Violation("cancelled", f"trip {name} is given as an empty run, but is a passenger train")
    types = day.instance.type_by_name
    for composition in set(plan.compositions.values()):
        for name in sorted(set(composition) - types.keys()):
            trip = next(trip for trip, units in plan.compositions.items() if units == composition)
            yield Violation("trips", f"trip {trip} has the unknown unit type {name!r}")
    for station, name in plan.opening_stock:
        if station not in day.instance.station_by_code or name not in types:
            yield Violation("opening-stock", f"there is no such stock as {name!r} at {station!r}")


def check_compositions(day: Day, compositions: Mapping[str, UnitList]) -> Iterator[Violation]:
    """Each composition suits its trip, or is what the trip has left with."""
    suitable, in_force = set(), day.previous.compositions if day.previous else {}
    for trip in day.trips.values():
        composition = compositions[trip.id]
        if day.previous and trip.departure < day.now:
            if composition != in_force.get(trip.id) and composition != (
                had := day.planned(trip.id).compositions[trip.id]
            ):
                left = f"left {trip.origin} at {format_time(trip.departure)} with {written(had)}"
                yield Violation("past", f"trip {trip.id} {left}, not {written(composition)}")
        elif not (composition or day.previous or trip.optional):
            yield Violation("cancelled", f"trip {trip.id} has no units, in a day plan")
        elif (
            case := (composition, trip.families, trip.types, trip.max_carriages, trip.max_length_m)
        ) not in suitable:
            problems = list(breaches(day, composition, trip))
            yield from (
                Violation("composition", f"{written(composition)} on trip {trip.id} {p}") for p in problems
            )
            if not problems:
                suitable.add(case)


def broken_rule(
    day: Day, shunting: ExpectedMoves, junction: ExpectedJunction, units: Mapping[str, UnitList]
) -> str | None:
    """The rule, if any, that the trains on both sides of a junction break."""
    before, after = junction.sides(units)
    if before == after or not junction.connections:
        return None
    if not junction.is_plain:
        return "split" if len(junction.departures) == 2 else "combine"
    kind, longer, shorter = (
        ("couple", after, before) if len(after) > len(before) else ("uncouple", before, after)
    )
    sides = shunting.sides(kind, junction.connections[0])
    if not sides:
        return "shunting"
    return "side" if without(longer, shorter, sides) is None else None


_PROBLEMS = {
    "split": "the parts are not the whole",
    "combine": "the whole is not its parts",
    "shunting": "no such change is allowed there",
    "side": "units must be only coupled or only uncoupled, on a side that the station allows",
}


def check_junctions(
    day: Day, shunting: ExpectedMoves, junctions: list[ExpectedJunction], compositions: Mapping[str, UnitList]
) -> Iterator[Violation]:
    """Compositions change only where and how that is allowed."""
    for junction in junctions:
        if rule := broken_rule(day, shunting, junction, compositions):
            before, after = map(written, junction.sides(compositions))
            yield Violation(rule, f"{where(day, junction)}: {before} becomes {after}, but {_PROBLEMS[rule]}")

"""The moves of the plan in force that cannot be taken back."""

from collections.abc import Iterator

from ....domain import Move, Plan
from .blocked_legs import reported_late
from .day import Day
from .junctions import Key


def begun_moves(day: Day, previous: Plan) -> Iterator[Key]:
    """Those that were timed to start before now."""
    stranded = (unit for leg in reported_late(day, previous) for unit in previous.units.get(leg, ()))
    lost = {*stranded, *(day.failed_units() if day.disruption.failures else ())}
    for move in previous.moves:
        start = move.platform_time if move.start is None else move.start
        has_begun = move.status != "conflict" and start is not None and start < day.now
        if has_begun and not _brings_lost_unit(day, previous, move, lost):
            yield move.key


def _brings_lost_unit(day: Day, previous: Plan, move: Move, lost: set[str]) -> bool:
    """A coupling of a unit that has failed or never came is planned again, if its train has yet to leave."""
    if not lost or move.kind != "couple" or move.time < day.now:
        return False
    arriving = (unit for link in day.in_force.at(move.key) for unit in previous.units[link.from_trip])
    return bool(lost.intersection(previous.units[move.trip]).difference(arriving))


def released_units(day: Day, previous: Plan) -> Iterator[Key]:
    """Uncouplings from trains that still stand, of a unit that has left again on another trip."""
    units = previous.units
    for trip, link in day.in_force.first["uncouple"].items():
        onward = units.get(link.to_trip, ())
        if len(units.get(trip, ())) <= len(onward) or trip in day.in_force.second["uncouple"]:
            continue
        arrival, taken = day.leg(trip).arrival, set(units[trip]).difference(onward)
        if arrival < day.now <= day.leg(link.to_trip).departure and any(
            other != trip and not taken.isdisjoint(on_board) and arrival <= day.leg(other).departure < day.now
            for other, on_board in units.items()
        ):
            yield "uncouple", trip

"""The list of shunting moves: complete, with the right units, and true to what has already happened."""

from collections import Counter
from collections.abc import Iterator

from ....domain import Move, Plan, format_time
from ..costs import Changes
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day
from ..violation import Violation
from .compositions import written
from .stock import StockChange
from .unavoidable import is_unavoidable


def named(move: Move) -> str:
    action = "coupling before" if move.kind == "couple" else "uncoupling after"
    return f"the {action} {move.trip} at {move.station}, {format_time(move.time)},"


class DueMoves:
    """The moves that the compositions call for, and which of them are checked or compulsory."""

    def __init__(self, day: Day, circulation: ExpectedConnections, changes: Changes) -> None:
        self._day, self._circulation = day, circulation
        self.changes = dict(changes)
        self.settled: dict[tuple[str, str], Move] = {}
        shunting = circulation.shunting
        known = {trip for _, trip in shunting.earlier}
        for junction in circulation.junctions if day.previous else ():
            if junction.connections and known.isdisjoint(junction.arrivals + junction.departures):
                continue
            for kind in junction.kinds:
                key = junction.key(kind)
                if earlier := shunting.settled(kind, junction):
                    self.settled[key] = earlier
                    continue
                is_cancelled = not (junction.connections or key in changes or key in shunting.forbidden)
                # A checked first or last move keeps its place even if its trip is cancelled.
                if is_cancelled and shunting.is_checked(kind, junction):
                    self.changes[key] = StockChange(*key, (), junction)
        self.checked = {
            key
            for key, change in self.changes.items()
            if key not in self.settled and shunting.is_checked(change.kind, change.junction)
        }

    def is_compulsory(self, key: tuple[str, str]) -> bool:
        (kind, trip), junction, circulation = key, self.changes[key].junction, self._circulation
        if not junction.connections or circulation.shunting.is_past(kind, junction):
            return True
        if kind == "uncouple" and trip in circulation.failed.values():
            return True
        # In a day plan, continuity can close a way around that the search would still see.
        is_unknown = self._day.settings.composition.continuity and not self._day.previous
        return is_unknown or is_unavoidable(self._day, circulation, key, junction)


def check_moves(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    listed = Counter(move.key for move in plan.moves)
    for key, change in due.changes.items():
        if key not in listed:
            yield Violation("move", f"{named(as_due(day, change))} is not in the list of moves")
    for key, earlier in due.settled.items():
        if key not in listed and key not in due.changes:
            yield Violation("past", f"{named(earlier)} has happened, but is not in the list of moves")
    for move in plan.moves:
        if listed[move.key] > 1:
            yield Violation("move", f"{named(move)} is listed {listed[move.key]} times")
        elif move.key in due.settled:
            if _facts(move) != _facts(due.settled[move.key]):
                yield Violation("past", f"{named(move)} has begun, so it must stay as it was")
        elif move.key not in due.changes:
            yield Violation("move", f"{named(move)} is not called for by the compositions")
        else:
            yield from _check_move(day, due, move)
    for key, earlier in due.settled.items():
        units = due.changes[key].units if key in due.changes else ()
        if sorted(units) != sorted(earlier.units):
            yield Violation(
                "past", f"{named(earlier)} has begun with {written(earlier.units)}, not {written(units)}"
            )
    for entry in day.disruption.forbidden_moves:
        change = due.changes.get((entry.kind, entry.trip))
        if change and change.units and (entry.kind, entry.trip) not in due.settled:
            yield Violation("forbidden", f"{named(as_due(day, change))} is forbidden")


def _facts(move: Move) -> tuple[object, ...]:
    timing = move.platform_time, move.start, move.end, move.yard, move.route
    return move.station, sorted(move.units), move.status, move.driver, timing


def as_due(day: Day, change: StockChange) -> Move:
    trip = day.trips[change.trip]
    if change.kind == "couple":
        kind, station, time, platform = "couple", trip.origin, trip.departure, trip.from_platform
    else:
        kind, station, time, platform = "uncouple", trip.destination, trip.arrival, trip.to_platform
    return Move(
        station=station,
        kind=kind,
        trip=trip.id,
        train=trip.train,
        time=time,
        units=change.units,
        platform=platform,
    )


def _check_move(day: Day, due: DueMoves, move: Move) -> Iterator[Violation]:
    right = as_due(day, due.changes[move.key])
    if (move.station, move.train, move.time, move.platform) != (
        right.station,
        right.train,
        right.time,
        right.platform,
    ):
        platform = f" on platform {right.platform}" if right.platform else ""
        yield Violation("move", f"{named(move)} must be {named(right)} of train {right.train}{platform}")
    if sorted(move.units) != sorted(right.units):
        yield Violation("move", f"{named(move)} moves {written(right.units)}, not {written(move.units)}")
    is_checked = move.key in due.checked
    if move.status == "conflict":
        if move.platform_time is not None or move.route:
            yield Violation("conflict", f"{named(move)} is a conflict, yet has a time or a route")
        if not due.is_compulsory(move.key):
            yield Violation("conflict", f"{named(move)} can be left out, so it may not be a conflict")
    elif move.status != ("scheduled" if is_checked else "assumed"):
        duty = "must pass the station check" if is_checked else "is not one that the station check covers"
        yield Violation("checked", f"{named(move)} {duty}, but is marked {move.status}")

"""The list of shunting moves: complete, with the right units, and true to what has already happened."""

from collections import Counter
from collections.abc import Iterator, Mapping, Set
from operator import attrgetter

from attrs import evolve, frozen

from ....domain import Move, Plan
from ....domain.clock import seconds
from ..costs import Changes
from ..timetable.chosen_turns import PlanChoices
from ..timetable.connections import ExpectedConnections
from ..timetable.day import Day, event_of
from ..timetable.junctions import ExpectedJunction, Key, without
from ..timetable.wording import named, named_event, written
from ..violation import Violation
from .stock import StockChange
from .unavoidable import is_unavoidable

_WHERE_AND_WHEN = attrgetter("station", "train", "time", "platform")


@frozen(kw_only=True, eq=False)
class DueMoves:
    """The moves that the compositions call for, and which of them are checked or compulsory."""

    day: Day
    circulation: ExpectedConnections
    choices: PlanChoices | None
    """Only the physical rules have them."""
    changes: Changes
    settled: Mapping[Key, Move]
    checked: Set[Key]

    def is_compulsory(self, key: Key) -> bool:
        """Whether a move may be a conflict."""
        (kind, trip), junction, circulation = key, self.changes[key].junction, self.circulation
        if circulation.shunting.is_past(kind, junction) or key in circulation.shunting.pinned:
            return True
        is_new_fetch = self.choices is not None and kind == "couple" and key in self.checked
        if not junction.connections and not is_new_fetch:
            return True
        if self._is_in_failed_turn(key) or (kind == "uncouple" and trip in circulation.failed.values()):
            return True
        # In a day plan, continuity can close a way around that the search would still see.
        is_unknown = self.day.settings.composition.continuity and self.day.mode == "plan"
        return is_unknown or is_unavoidable(self.day, circulation, key, junction)

    def needs_place(self, key: Key) -> bool:
        """Whether a move can be a conflict for want of anything but a driver."""
        if self.choices and event_of(key) in self.choices.conflicts:
            return key in self.checked or key[0] == "uncouple" or self._is_in_failed_turn(key)
        return key in self.checked

    def _is_in_failed_turn(self, key: Key) -> bool:
        choices = self.choices
        return choices is not None and event_of(key) in choices.conflicts and bool(choices.index.at(key))


def due_moves(
    day: Day, circulation: ExpectedConnections, changes: Changes, choices: PlanChoices | None = None
) -> DueMoves:
    """`changes` are those of the plan's compositions."""
    shunting, changes, settled = circulation.shunting, dict(changes), {}
    known = {trip for _, trip in shunting.earlier}
    for junction in circulation.junctions if day.previous else ():
        if junction.connections and (not known or known.isdisjoint(junction.arrivals + junction.departures)):
            continue
        for kind in junction.kinds:
            key = junction.key(kind)
            if earlier := shunting.settled(kind, junction):
                settled[key] = earlier
                continue
            is_cancelled = not (junction.connections or key in changes or key in shunting.forbidden)
            # By the zhu_2022 rules, a checked first or last move keeps its place if its trip is cancelled.
            if is_cancelled and not choices and shunting.is_checked(kind, junction):
                changes[key] = StockChange(*key, (), junction)

    def is_checked(kind: str, junction: ExpectedJunction) -> bool:
        return _is_checked(day, choices, kind, junction) if choices else shunting.is_checked(kind, junction)

    checked = {key for key, c in changes.items() if key not in settled and is_checked(c.kind, c.junction)}
    return DueMoves(
        day=day, circulation=circulation, choices=choices, changes=changes, settled=settled, checked=checked
    )


def _is_checked(day: Day, choices: PlanChoices, kind: str, junction: ExpectedJunction) -> bool:
    """By the physical rules."""
    key, shunting, rules = junction.key(kind), choices.events.shunting, day.settings.station
    event = event_of(key)
    if day.station(event) not in day.instance.layouts:
        return False
    if shunting.is_past(kind, junction):
        # Its train has come or gone, but a scheduled move may still lie ahead.
        return shunting.was_checked(key)
    if event in choices.calls or not day.planned_units(key) or shunting.was_checked(key):
        return True
    opens_s = -seconds(rules.shunt_latest_min) if kind == "couple" else seconds(rules.shunt_earliest_min)
    return day.time(event) + opens_s >= day.now and shunting.is_in_doubt(kind, junction)


def check_moves(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """The plan lists each move that is due, once and rightly, and obeys the entries that name moves."""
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
            yield from _check_status(due, move)
            if due.choices:
                yield from _check_side(day, due, due.choices, move, plan)
    for key, earlier in due.settled.items():
        units = due.changes[key].units if key in due.changes else ()
        if sorted(units) != sorted(earlier.units):
            yield Violation(
                "past", f"{named(earlier)} has begun with {written(earlier.units)}, not {written(units)}"
            )
    yield from _check_entries(day, due)


def _check_entries(day: Day, due: DueMoves) -> Iterator[Violation]:
    shunting = due.circulation.shunting
    made = {key for key, change in due.changes.items() if change.units}
    for key in sorted(shunting.forbidden & made - due.settled.keys()):
        yield Violation("forbidden", f"{named(as_due(day, due.changes[key]))} is forbidden")
    for kind, trip in sorted(shunting.pinned - made):
        if trip in day.trips and _is_still_open(day, due.circulation, (kind, trip)):
            yield Violation(
                "pinned", f"{named_event(day, event_of((kind, trip)))} must have a move to {kind}"
            )


def _is_still_open(day: Day, circulation: ExpectedConnections, key: Key) -> bool:
    kind, trip = key
    [junction] = [
        each
        for each in circulation.junctions
        if trip in (each.departures if kind == "couple" else each.arrivals)
    ]
    return not circulation.shunting.is_past(kind, junction)


def _facts(move: Move) -> tuple[object, ...]:
    timing = move.platform_time, move.start, move.end, move.yard, move.route
    return move.station, sorted(move.units), move.status, move.driver, timing


def as_due(day: Day, change: StockChange) -> Move:
    """The move that a change calls for, at its timetabled platform and with no timing."""
    event, is_coupling = event_of((change.kind, change.trip)), change.kind == "couple"
    return Move(
        station=day.station(event),
        kind="couple" if is_coupling else "uncouple",
        trip=change.trip,
        train=day.trips[change.trip].train,
        time=day.time(event) if is_coupling else day.uncoupled_at(change.trip),
        units=change.units,
        platform=day.platform(event),
    )


def _check_move(day: Day, due: DueMoves, move: Move) -> Iterator[Violation]:
    right = as_due(day, due.changes[move.key])
    if choices := due.choices:
        if place := choices.places.get(event_of(move.key)):
            right = evolve(right, platform=place.platform)
        elif move.status == "conflict":
            right = evolve(right, platform=move.platform)  # It occupies none.
        if move.other_trip != (other := choices.other_trip(event_of(move.key))):
            yield Violation("move", f"{named(move)} joins {other or 'no trip'}, not {move.other_trip!r}")
    if _WHERE_AND_WHEN(move) != _WHERE_AND_WHEN(right):
        platform = f" on platform {right.platform}" if right.platform else ""
        yield Violation("move", f"{named(move)} must be {named(right)} of train {right.train}{platform}")
    if sorted(move.units) != sorted(right.units):
        yield Violation("move", f"{named(move)} moves {written(right.units)}, not {written(move.units)}")


def _check_status(due: DueMoves, move: Move) -> Iterator[Violation]:
    is_checked = move.key in due.checked
    if move.status == "conflict":
        if move.platform_time is not None or move.route:
            yield Violation("conflict", f"{named(move)} is a conflict, yet has a time or a route")
        if not due.is_compulsory(move.key):
            yield Violation("conflict", f"{named(move)} can be left out, so it may not be a conflict")
    elif due.choices and event_of(move.key) in due.choices.conflicts:
        if not due.circulation.shunting.is_past(move.kind, due.changes[move.key].junction):
            yield Violation("conflict", f"{named(move)} is in a turn that is a conflict, so it is one too")
    elif move.status != ("scheduled" if is_checked else "assumed"):
        duty = "must pass the station check" if is_checked else "is not one that the station check covers"
        yield Violation("checked", f"{named(move)} {duty}, but is marked {move.status}")


def _check_side(day: Day, due: DueMoves, choices: PlanChoices, move: Move, plan: Plan) -> Iterator[Violation]:
    """The named units come or go on the side that the move states, since its route depends on that."""
    junction, shunting = due.changes[move.key].junction, choices.events.shunting
    if move.station not in day.instance.layouts or shunting.is_past(move.kind, junction):
        return
    trips = *junction.arrivals, *junction.departures
    shorter, longer = sorted(junction.sides({trip: plan.units.get(trip, ()) for trip in trips}), key=len)
    if not shorter:
        if move.side:
            yield Violation("side", f"{named(move)} moves the whole train, not its {move.side}")
    elif without(longer, shorter, [move.side]) is None:
        change = f"{written(shorter)} and {written(longer)} do not differ"
        yield Violation("side", f"{named(move)} is at the {move.side or 'whole'}, where {change}")

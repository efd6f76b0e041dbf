"""When a move may reach or leave its platform, and how long it takes."""

from collections.abc import Iterator, Mapping

from ....domain import Move, Plan, format_time
from ....domain.clock import seconds
from ..timetable.day import Day, TripEvent, event_of
from ..timetable.wording import named
from ..units.moves import DueMoves
from ..violation import Violation
from .retimings import delays_of


def window(
    day: Day, move: Move, delays: Mapping[TripEvent, int], *, is_checked: bool = True
) -> tuple[int, int]:
    """A move's first and last platform time, with its train retimed."""
    rules, event = day.settings.station, event_of(move.key)
    time = day.time(event) + delays.get(event, 0)
    soonest, longest = seconds(rules.shunt_earliest_min), seconds(rules.shunt_latest_min)
    if move.kind == "couple":
        return time - longest, time - soonest
    if day.is_physical:
        decided = int(day.now) if is_checked else move.time
        return max(time + soonest, decided), max(time, decided) + longest
    return time + soonest, time + longest


def span(day: Day, move: Move) -> tuple[int, int]:
    """When a timed move starts and ends."""
    at, run_s = move.platform_time or 0, len(move.route) * seconds(day.settings.station.point_time_min)
    return (at, at + run_s) if move.kind == "uncouple" else (at - run_s, at)


def check_window(move: Move, earliest: int, latest: int) -> Iterator[Violation]:
    """A timed move is at its platform within these times."""
    if move.platform_time is not None and not earliest <= move.platform_time <= latest:
        times = f"{format_time(earliest)} to {format_time(latest)}"
        yield Violation("window", f"{named(move)} is at {format_time(move.platform_time)}, outside {times}")


def check_timing(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """Every timed move lies in its window, and lasts as long as its route takes."""
    delays = delays_of(plan.retimings)
    for move in plan.moves:
        if move.key in due.settled or move.status == "conflict":
            continue
        if move.platform_time is None:
            if move.status == "scheduled" or move.driver:
                yield Violation("window", f"{named(move)} has no time")
            continue
        earliest, latest = window(day, move, delays, is_checked=move.key in due.checked)
        if move.key not in due.checked:
            # It may not count on its train being made later.
            yield from check_window(move, earliest, window(day, move, {}, is_checked=False)[1])
            if move.route:
                yield Violation("route", f"{named(move)} is not checked, yet has a route")
        elif not day.is_physical:  # There the window depends on the train's ends, and is checked with them.
            yield from check_window(move, earliest, latest)
        start, end = span(day, move)
        if (move.start, move.end) != (start, end):
            yield Violation(
                "window", f"{named(move)} must last from {format_time(start)} to {format_time(end)}"
            )
        if move.key in due.checked and start < day.now:
            yield Violation("window", f"{named(move)} starts at {format_time(start)}, before now")

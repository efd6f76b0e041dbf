"""Drivers' duties: every move has a driver who is on shift and free, and every break is taken."""

from collections.abc import Iterator, Sequence
from itertools import combinations

from ....domain import Driver, DriverBreak, Move, Plan, format_time
from ....domain.clock import seconds
from ..timetable.day import Day
from ..timetable.wording import named
from ..units.moves import DueMoves
from ..violation import Violation


def on_duty(day: Day) -> tuple[Driver, ...]:
    """The drivers that the plan must give duties to."""
    return day.instance.drivers if day.settings.drivers.enabled and day.mode != "basic" else ()


def check_drivers(day: Day, due: DueMoves, plan: Plan) -> Iterator[Violation]:
    """Each move at a station with drivers has one, and each duty can be worked."""
    drivers = {(driver.station, driver.id): driver for driver in on_duty(day)}
    staffed = {station for station, _ in drivers}
    duties: dict[tuple[str, str], list[Move]] = {key: [] for key in drivers}
    for move in plan.moves:
        if (move.station, move.driver) in drivers:
            if move.status == "conflict":
                yield Violation("driver", f"{named(move)} is a conflict, yet has a driver")
            elif move.start is not None and move.end is not None:
                duties[move.station, move.driver].append(move)
        elif move.key in due.settled:
            continue
        elif move.driver:
            yield Violation("driver", f"{named(move)} has {move.driver!r}, who is no driver there")
        elif move.status != "conflict" and move.station in staffed:
            yield Violation("driver", f"{named(move)} has no driver")
        elif move.status == "conflict" and move.station not in staffed and not due.needs_place(move.key):
            yield Violation(
                "conflict", f"{named(move)} needs neither a route nor a driver, so it is no conflict"
            )
    for key, driver in drivers.items():
        breaks = [rest for rest in plan.breaks if (rest.station, rest.driver) == key]
        yield from _check_duty(day, due, driver, duties[key], breaks)


def _check_duty(
    day: Day, due: DueMoves, driver: Driver, moves: Sequence[Move], breaks: Sequence[DriverBreak]
) -> Iterator[Violation]:
    before, after = seconds(day.settings.drivers.before_min), seconds(day.settings.drivers.after_min)
    who = f"driver {driver.id}"
    busy = [((move.start or 0) - before, (move.end or 0) + after, move) for move in moves]
    for start, end, move in busy:
        if move.key not in due.settled and not driver.start <= start <= end <= driver.end:
            period = f"from {format_time(start)} to {format_time(end)}"
            yield Violation("shift", f"{named(move)} keeps {who} busy {period}, outside the shift")
    for (start, end, move), (other_start, other_end, other) in combinations(busy, 2):
        if (
            start < other_end
            and other_start < end
            and not (move.key in due.settled and other.key in due.settled)
        ):
            yield Violation("driver", f"{who} cannot do both {named(move)} and {named(other)} in time")
    if not driver.break_min:
        return
    if len(breaks) != 1:
        yield Violation("break", f"{who} at {driver.station} has {len(breaks)} breaks, not one")
        return
    [rest] = breaks
    earliest = max(driver.start, driver.break_earliest or 0)
    latest = driver.end if driver.break_latest is None else min(driver.end, driver.break_latest)
    what = f"the break of {who} at {driver.station}, {format_time(rest.start)} to {format_time(rest.end)},"
    if rest.end - rest.start < seconds(driver.break_min) or rest.start < earliest or rest.end > latest:
        window = f"{format_time(earliest)} and {format_time(latest)}"
        yield Violation("break", f"{what} is not {driver.break_min:g} minutes between {window}")
    for earlier in day.previous.breaks if day.previous else ():
        if (earlier.station, earlier.driver) == (rest.station, rest.driver):
            still_suits = earliest <= earlier.start <= earlier.end <= latest
            still_suits &= earlier.end - earlier.start == seconds(driver.break_min)
            if still_suits and rest != earlier and min(rest.start, earlier.start) < day.now:
                yield Violation(
                    "past", f"{what} was planned for {format_time(earlier.start)}, and the past cannot change"
                )
    for start, end, move in busy:
        if start < rest.end and rest.start < end:
            yield Violation("break", f"{what} clashes with {named(move).rstrip(',')}")

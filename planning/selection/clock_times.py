"""Puts patterns and missions that are written in clock times on one service day."""

from ...domain.clock import seconds
from ...domain.service_day import DAY_S, SMALL_HOURS_S, Span
from ...instances.tables.midnight import note_moved, place_periods, unwrap_ends
from ...instances.tables.table import Table


def unwrap_patterns(patterns: Table, stops: Table, missions: Table) -> None:
    """Add a day to the times that are after midnight. A mission goes with its own pattern's arrivals."""
    if patterns.unsound:
        return
    running_s = _running_times(stops)
    has_late_hours = any(max(first, last or 0) > DAY_S for first, last in patterns.rows("first", "last"))
    moved = unwrap_ends(patterns, "first", "last")
    by_day = [
        Span(first, (last or first) + running_s.get(name, 0))
        for name, first, last in patterns.rows("pattern", "first", "last")
        if first >= SMALL_HOURS_S
    ]
    if by_day and (patterns.hides_days or not has_late_hours):
        day = Span(min(span.first for span in by_day), max(span.last for span in by_day))
        days = [day if first < SMALL_HOURS_S else None for first in patterns["first"]]
        moved |= place_periods(
            patterns, "first", "last", days, "write the day's last times with hours past 24"
        )
    note_moved(patterns, len(moved))

    arrivals = {
        name: Span(first + running_s.get(name, 0), (last or first) + running_s.get(name, 0))
        for name, first, last in patterns.rows("pattern", "first", "last")
    }
    period = "earliest_arrival", "latest_arrival"
    moved = unwrap_ends(missions, *period)
    days = [arrivals.get(name) for name in missions["pattern"]]
    note_moved(missions, len(moved | place_periods(missions, *period, days, "the time of the first arrival")))


def _running_times(stops: Table) -> dict[str, int]:
    """By pattern, the seconds from its first stop to its last."""
    minutes: dict[str, list[float]] = {}
    for name, *times in stops.rows("pattern", "arrival_min", "departure_min"):
        minutes.setdefault(name, []).extend([time for time in times if time is not None] or [0])
    return {name: seconds(max(times) - min(times)) for name, times in minutes.items()}

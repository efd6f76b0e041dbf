"""Which services of a feed run on which dates."""

import datetime as dt
import re
import sys
from collections.abc import Collection, Iterator
from itertools import groupby

from ....domain import InputError
from ..notes import some
from .feed import Feed, FeedRow

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE = re.compile(r"(\d{4})-?(\d\d)-?(\d\d)")
# Feeds write "for ever" as the year 2099 or 9999.
_LONGEST_LISTED_DAYS = 800


def parse_date(text: str) -> dt.date | None:
    match = _DATE.fullmatch(text.strip())
    try:
        return dt.date(*map(int, match.groups())) if match else None
    except ValueError:
        return None


class Calendar:
    """The days of the given services, as ordinal numbers."""

    def __init__(self, feed: Feed, services: Collection[str]) -> None:
        self._periods = [
            (row["service_id"], _day(row, "start_date"), _day(row, "end_date"), _weekdays(row))
            for row in feed.rows(
                "calendar.txt", ("service_id", "start_date", "end_date", *_WEEKDAYS), services
            )
        ]
        self._added: dict[int, set[str]] = {}
        self._removed: dict[int, set[str]] = {}
        for row in feed.rows("calendar_dates.txt", ("service_id", "date", "exception_type"), services):
            if row["exception_type"] not in ("1", "2"):
                raise row.error("exception_type", "but it must be 1 (added) or 2 (removed)")
            exceptions = self._added if row["exception_type"] == "1" else self._removed
            exceptions.setdefault(_day(row, "date"), set()).add(sys.intern(row["service_id"]))

    def services_on(self, date: dt.date) -> set[str]:
        return set(self._running(date.toordinal()))

    def no_service(self, feed: Feed, date: dt.date, services: Collection[str]) -> InputError:
        """The error for a date on which none of these services runs."""
        days = set(self._added)
        for first, last in {period[1:3] for period in self._periods}:
            start = max(first, min(date.toordinal(), last) - _LONGEST_LISTED_DAYS)
            days.update(range(start, min(last, max(first, date.toordinal()) + _LONGEST_LISTED_DAYS) + 1))
        running = sorted(day for day in days if any(s in services for s in self._running(day)))
        if not running:
            return InputError(f"{feed.path}: its calendar has no date on which the chosen routes run")
        runs = [[day for _, day in run] for _, run in groupby(enumerate(running), lambda at: at[1] - at[0])]
        spans = [_text(run[0]) + (f" to {_text(run[-1])}" if len(run) > 1 else "") for run in runs]
        nearest = min(running, key=lambda day: abs(day - date.toordinal()))
        return InputError(
            f"{feed.path}: no train of the chosen routes runs on {date}. They run on {some(spans, 8)}; "
            f"the nearest date is {_text(nearest)}"
        )

    def _running(self, day: int) -> Iterator[str]:
        yield from self._added.get(day, ())
        removed, weekday = self._removed.get(day, ()), (day - 1) % 7
        for service, first, last, weekdays in self._periods:
            if first <= day <= last and weekdays[weekday] and service not in removed:
                yield service


def _day(row: FeedRow, column: str) -> int:
    if (date := parse_date(row[column])) is None:
        raise row.error(column, "which is not a date such as 20251104")
    return date.toordinal()


def _weekdays(row: FeedRow) -> list[bool]:
    for weekday in _WEEKDAYS:
        if row[weekday] not in ("0", "1", ""):
            raise row.error(weekday, "but it must be 0 or 1")
    return [row[weekday] == "1" for weekday in _WEEKDAYS]


def _text(day: int) -> str:
    return dt.date.fromordinal(day).isoformat()

"""The railway work that an incident asks of a worker, apart from its solves."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...domain import InputError, Trip, format_time
from ...engine.api import plan_in_force
from ...engine.incidents.checking import ChangeCheck
from ...engine.incidents.documents import log_document
from ...engine.incidents.entries import EntryValue, Period, disruption_of, kind_of
from ...engine.incidents.feed import with_message
from ...engine.incidents.log import IncidentLog
from ...instances.disruptions import disruption_from, parse_disruption
from ...instances.tables.cells import TIME
from ...instances.tables.spellings import Style, trimmed
from ..report.actions.differences import PlanView
from ..report.names import station_name
from ..report.wording import describe_disruption
from .incident_view import text_key


def read_entries(given: str | dict[str, Any]) -> Any:
    """A disruption as a request gives it: the text of its file, or the same as JSON."""
    return parse_disruption(given) if isinstance(given, str) else disruption_from(given)


def read_time(name: str, text: str) -> int:
    """A time in any spelling that a disruption file takes."""
    try:
        return TIME.read(trimmed(text), Style())
    except ValueError as error:
        raise InputError(f"{name} is {text!r}; {error}") from None


def changed(check: ChangeCheck, log: IncidentLog, change: dict[str, Any]) -> dict[str, Any]:
    """Apply a `ChangeRequest`."""

    def time(part: dict[str, Any], name: str) -> int | None:
        return None if part[name] is None else read_time(name, part[name])

    if len(parts := [part for part in ("add", "extend", "end") if change[part] is not None]) > 1:
        raise InputError(f"the change has both {parts[0]} and {parts[1]}; send them one after the other")
    after, by = log.at(time(change, "now")), change["by"]
    if change["add"] is not None:
        news = read_entries(change["add"])
        after = log.at(news.now) if change["now"] is None else after
        after = after.added(check.meant(news, after.now), by)
    elif extend := change["extend"]:
        after = after.extended(extend["entry"], time(extend, "until"), by)
    elif end := change["end"]:
        after = after.ended(end["entry"], time(end, "at"), by)
    else:
        after = after.replanned(by)
    return _reply(check, check.checked(log, after), ())


def fed(check: ChangeCheck, log: IncidentLog, instance: Path, message: bytes, by: str) -> dict[str, Any]:
    """Apply a GTFS-Realtime message. `instance` is where the instance is stored."""
    after, notes = with_message(log, instance, message, check.plan, by)
    return _reply(check, check.checked(log, after), notes)


def _reply(check: ChangeCheck, log: IncidentLog, notes: tuple[str, ...]) -> dict[str, Any]:
    def words(value: EntryValue) -> str:
        return " ".join(describe_disruption(check.instance, disruption_of([value])))

    def title(value: EntryValue) -> str:
        if isinstance(value, Period) and (between := getattr(value, "between", None)):
            return f"{' – '.join(station_name(check.instance, code) for code in between)}, {kind_of(value)}"
        return words(value).removesuffix(".")[:200]

    values = [entry.value for entry in log.entries]
    return {
        "log": log_document(log),
        "texts": {text_key(value): words(value) for value in (*values, *log.suggestions)},
        "name": title(values[0]) if values else "",
        "notes": list(notes),
    }


def unit_places(check: ChangeCheck, now: int) -> Iterator[dict[str, str]]:
    """Where the plan in force has each unit now, so that a dispatcher can find one by its train."""
    instance, plan = check.instance, plan_in_force(check.instance, check.plan, check.settings)
    trips = PlanView(instance, plan).trips
    next_trips: dict[str, tuple[Trip, int]] = {}
    for trip in sorted((trips[name] for name in plan.units), key=lambda trip: trip.departure):
        if trip.arrival > now:
            for position, unit in enumerate(plan.units[trip.id], start=1):
                next_trips.setdefault(unit, (trip, position))
    for unit in sorted(plan.unit_homes):
        if unit not in next_trips:
            yield {"unit": unit, "train": "", "text": "in stock, with no more trains today"}
            continue
        trip, position = next_trips[unit]
        origin, destination = (station_name(instance, code) for code in (trip.origin, trip.destination))
        place = f"train {trip.train}, unit {position} of {len(plan.units[trip.id])}"
        if trip.departure <= now:
            text = f"{place}, on its way to {destination}"
        else:
            text = f"{place}, leaves {origin} at {format_time(trip.departure)}"
        yield {"unit": unit, "train": trip.train, "text": text}

"""An incident's log as plain values, fit for JSON. Entries are spelled as in a disruption file."""

from collections.abc import Mapping
from typing import Any

from ...domain import InputError, format_time, parse_time
from ...domain.clock import as_optional_time
from ...domain.result_tables import FORMAT
from ...instances.tables.documents import of_known_format
from .entries import IncidentEntry, value_document, value_from
from .log import IncidentLog, IncidentStep


def log_document(log: IncidentLog) -> dict[str, Any]:
    """What `log_from` reads."""

    def entry(given: IncidentEntry) -> dict[str, Any]:
        return {"number": given.number, "value": value_document(given.value), "from_feed": given.from_feed}

    def step(given: IncidentStep) -> dict[str, Any]:
        return {
            "kind": given.kind,
            "now": format_time(given.now),
            "by": given.by,
            "entry": given.entry and entry(given.entry),
            "plan_number": given.plan_number,
            "aim": given.aim,
        }

    return {
        "format": FORMAT,
        "now": format_time(log.now),
        "entries": [entry(given) for given in log.entries],
        "suggestions": [value_document(value) for value in log.suggestions],
        "history": [step(given) for given in log.history],
        "last_number": log.last_number,
        "plan_number": log.plan_number,
        "aim": log.aim,
        "accepted_entries": [entry(given) for given in log.accepted_entries],
        "accepted_at": None if log.accepted_at is None else format_time(log.accepted_at),
    }


def log_from(document: Mapping[str, Any], source: str = "the incident") -> IncidentLog:
    """`source` is the document's name, for messages."""

    def entry(given: Mapping[str, Any]) -> IncidentEntry:
        return IncidentEntry(given["number"], value_from(given["value"], source), given["from_feed"])

    def step(given: Mapping[str, Any]) -> IncidentStep:
        return IncidentStep(
            kind=given["kind"],
            now=parse_time(given["now"]),
            by=given["by"],
            entry=given["entry"] and entry(given["entry"]),
            plan_number=given["plan_number"],
            aim=given["aim"],
        )

    of_known_format(dict(document), source)
    try:
        return IncidentLog(
            now=parse_time(document["now"]),
            entries=tuple(map(entry, document["entries"])),
            suggestions=tuple(value_from(value, source) for value in document["suggestions"]),
            history=tuple(map(step, document["history"])),
            last_number=document["last_number"],
            plan_number=document["plan_number"],
            aim=document["aim"],
            accepted_entries=tuple(map(entry, document["accepted_entries"])),
            accepted_at=as_optional_time(document["accepted_at"]),
        )
    except KeyError as missing:
        raise InputError(f"{source}: {missing.args[0]} is missing") from None
    except (TypeError, AttributeError):
        raise InputError(f"{source}: it does not have the form of a saved incident") from None

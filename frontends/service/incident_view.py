"""A stored incident as its clients see it."""

import json
from typing import Any

from ...domain import format_time
from ...engine.aims import AIMS
from ...engine.incidents.documents import log_from
from ...engine.incidents.entries import EntryValue, Period, kind_of, value_document
from ...engine.incidents.log import IncidentStep
from .incident_schemas import (
    HistoryLine,
    IncidentHead,
    IncidentState,
    ListedEntry,
    StoredIncident,
    SuggestedEntry,
)
from .schemas import Job

_STEPS = {
    "add": "{entry}",
    "extend": "New end: {entry}",
    "end": "Ended: {entry}",
    "lift": "Lifted: {entry}",
    "lapse": "Lifted, since it can no longer hold: {entry}",
    "feed": "A GTFS-Realtime message came in.",
    "replan": "Planned afresh.",
    "accept": "Plan {plan_number} was accepted: {aim}.",
    "discard": "The changes since the accepted plan were discarded.",
}


def text_key(value: EntryValue) -> str:
    """Where an entry's words are kept in `StoredIncident.texts`."""
    return json.dumps(value_document(value), sort_keys=True)


def head_of(stored: StoredIncident) -> IncidentHead:
    return IncidentHead(**_head(stored))


def _head(stored: StoredIncident) -> dict[str, Any]:
    own = {name: getattr(stored, name) for name in ("id", "instance", "name", "created", "changed")}
    return own | {name: stored.log[name] for name in ("now", "plan_number")}


def state_of(stored: StoredIncident, accepted: Job | None, proposals: list[Job]) -> IncidentState:
    log = log_from(stored.log)

    def words(value: EntryValue) -> str:
        return stored.texts.get(text_key(value), kind_of(value))

    def line(step: IncidentStep) -> HistoryLine:
        text = _STEPS[step.kind].format(
            entry=step.entry and words(step.entry.value),
            plan_number=step.plan_number,
            aim=step.aim and AIMS[step.aim].title.lower(),
        )
        job = stored.plans[step.plan_number - 1] if step.plan_number else None
        return HistoryLine(kind=step.kind, now=format_time(step.now), by=step.by, text=text, job=job)

    accepted_entries = set(log.accepted_entries)
    entries = [
        ListedEntry(
            number=entry.number,
            kind=kind_of(entry.value),
            text=words(entry.value),
            value=value_document(entry.value),
            is_accepted=entry in accepted_entries,
            is_over=isinstance(entry.value, Period) and entry.value.end <= log.now,
            can_extend=isinstance(entry.value, Period),
            from_feed=entry.from_feed,
        )
        for entry in log.entries
    ]
    return IncidentState(
        **_head(stored),
        revision=log.revision,
        is_pending=log.is_pending,
        entries=entries,
        suggestions=[SuggestedEntry(words(value), value_document(value)) for value in log.suggestions],
        notes=stored.notes,
        accepted=accepted,
        proposals=proposals,
        history=[line(step) for step in log.history],
    )

"""A GTFS-Realtime message as a change to an incident."""

from ...domain import Plan
from ...instances.results.folders import StrPath
from .entries import values_of
from .log import IncidentLog


def with_message(
    log: IncidentLog, instance: StrPath, message: StrPath | bytes, plan: Plan | None, by: str
) -> tuple[IncidentLog, tuple[str, ...]]:
    """The log with the message's entries, and the importer's notes. A later message moves the clock on."""
    from ...instances.importers import import_updates

    read = import_updates(instance, message, plan=plan)
    if read.disruption.now is None or read.disruption.now < log.now:
        read = import_updates(instance, message, now=log.now, plan=plan)
    log = log.at(read.disruption.now)
    return log.with_feed(values_of(read.disruption), read.proposed_blockages, by), read.notes

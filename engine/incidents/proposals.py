"""What sets a proposal apart from an update that restates the whole disruption."""

from attrs import evolve

from ...composition.timetable.lifted_entries import lifted_entries
from ...domain import Disruption, Instance, Result


def as_proposed(instance: Instance, disruption: Disruption, result: Result) -> Result:
    """Without the warnings of lifted entries: an incident forgets none, so each was lifted on purpose."""
    if result.previous is None or disruption.now is None:
        return result
    warnings = set(lifted_entries(instance, disruption, result.previous, disruption.now))
    return evolve(result, notes=tuple(note for note in result.notes if note not in warnings))

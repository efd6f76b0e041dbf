"""The entries of an incident: those of a disruption, each with a number that stays its own."""

from collections.abc import Iterable
from typing import Any, get_args, get_origin

from attrs import evolve, fields, frozen

from ...domain import (
    Blockage,
    Cancellation,
    Closure,
    Delay,
    DemandChange,
    Disruption,
    Failure,
    ForbiddenMove,
    PinnedMove,
    Turn,
    YardPlace,
)
from ...instances.disruptions import disruption_document, disruption_from

Period = Blockage | Closure | DemandChange
"""What lasts from a start to an end."""
Decision = ForbiddenMove | PinnedMove | Turn
"""What a dispatcher has decided, as against what has happened."""
EntryValue = Period | Decision | Cancellation | Delay | Failure | YardPlace

_PARTS: dict[type, str] = {
    get_args(part.type)[0]: part.name for part in fields(Disruption) if get_origin(part.type) is tuple
}


@frozen
class IncidentEntry:
    """One entry of an incident. A later GTFS-Realtime message replaces those that are `from_feed`."""

    number: int
    value: EntryValue
    from_feed: bool = False


def values_of(disruption: Disruption) -> list[EntryValue]:
    """Its entries of all kinds, in one list."""
    return [value for part in _PARTS.values() for value in getattr(disruption, part)]


def disruption_of(values: Iterable[EntryValue]) -> Disruption:
    """The disruption that has these entries."""
    parts: dict[str, Any] = {}
    for value in values:
        if type(value) not in _PARTS:
            raise TypeError(f"{value!r} is not an entry of a disruption, such as a Blockage or a Failure")
        parts.setdefault(_PARTS[type(value)], []).append(value)
    return Disruption(source="the incident", **parts)


def value_document(value: EntryValue) -> dict[str, list[dict[str, Any]]]:
    """An entry as a disruption file has it, such as `{"failure": [{"unit": "A-1", "time": "16:00"}]}`."""
    document = disruption_document(disruption_of([value]))
    return {kind: entries for kind, entries in document.items() if kind != "format"}


def value_from(document: dict[str, Any], source: str) -> EntryValue:
    """Read what `value_document` gave."""
    (value,) = values_of(disruption_from(document, source))
    return value


def with_end(period: Period, end: int | None) -> Period:
    """None leaves the end unknown."""
    return evolve(period, end=end, open_ended=end is None)


def kind_of(value: EntryValue) -> str:
    """The name of its table in a disruption file, such as `blockage`."""
    return next(iter(value_document(value)))


def contradict(one: EntryValue, other: EntryValue) -> bool:
    """Whether one pins what the other refuses, or both turn the same trip."""
    for first, second in (one, other), (other, one):
        if isinstance(first, PinnedMove) and second == ForbiddenMove(kind=first.kind, trip=first.trip):
            return True
        if isinstance(first, Turn):
            if second == ForbiddenMove(kind="turn", trip=first.arrival, departure=first.departure):
                return True
            if isinstance(second, Turn) and first != second:
                return first.arrival == second.arrival or first.departure == second.departure
    return False


def covers(value: EntryValue, blockage: Blockage) -> bool:
    """Whether the entry blocks the same stretch, for at least as long."""
    if not isinstance(value, Blockage) or value.between not in (blockage.between, blockage.between[::-1]):
        return False
    return value.start <= blockage.start and blockage.end <= value.end

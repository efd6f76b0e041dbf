"""What a message says of one trip of the feed: how late its legs are, and which do not run."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from attrs import Factory, frozen

from ..gtfs.reference import LegEvent, Reference, ReferencedTrain
from ..notes import Notes
from .matching import is_skipped, updates_by_call
from .message import relationship

_DAY_S = 24 * 3600
# An update with no date that is further from the timetable than this is about another day's run.
_OTHER_DAY_S = 12 * 3600


@frozen(kw_only=True)
class TripReport:
    """`late_s` lacks the events of which nothing is known, and `cut` has the legs that do not run."""

    late_s: Mapping[LegEvent, int] = Factory(dict)
    cut: frozenset[str] = frozenset()
    is_cancelled: bool = False


def cancelled(train: ReferencedTrain) -> TripReport:
    """The report that it does not run at all."""
    return TripReport(cut=frozenset(train.legs), is_cancelled=True)


def read_report(
    train: ReferencedTrain,
    update: Any,
    closed: Collection[int],
    reference: Reference,
    now: int | None,
    known_s: Mapping[LegEvent, int],
    notes: Notes,
) -> TripReport:
    """From its TripUpdate, and the places of the calls that alerts have `closed`.

    `known_s` has the delays of the plan in force.
    """
    if relationship(update.trip) in ("CANCELED", "DELETED"):
        return cancelled(train)
    by_call = updates_by_call(train, update, reference, notes)
    cut = frozenset(_cut_legs(train, by_call, closed, notes))
    if cut.issuperset(train.legs):
        return cancelled(train)
    measured = update.timestamp - reference.zero
    if not update.timestamp or not reference.is_of_the_day(measured):
        measured = now or 0
    late_s = _delays(train, update, by_call, reference.zero, measured, notes)
    if without := [event for event in _without_data(train, by_call) if event not in late_s]:
        notes.add(
            "Trains with NO_DATA and no delay before it keep the times of the plan in force", train.name
        )
        late_s |= {event: known_s[event] for event in without if event in known_s}
    return TripReport(late_s=late_s, cut=cut)


def _without_data(train: ReferencedTrain, by_call: Mapping[int, Any]) -> list[LegEvent]:
    """All its events, if its update begins with NO_DATA. Any later NO_DATA has a delay before it."""
    kinds = {at: relationship(stop) for at, stop in by_call.items() if not is_skipped(stop)}
    return [event for _, event in train.events()] if kinds and kinds[min(kinds)] == "NO_DATA" else []


def _delays(
    train: ReferencedTrain, update: Any, by_call: Mapping[int, Any], zero: int, measured: int, notes: Notes
) -> dict[LegEvent, int]:
    """As in GTFS-Realtime, a delay holds until the next. Early is on time."""
    own_from = _ahead_from(train, by_call, update.delay, measured) if update.HasField("delay") else None
    late_s: int | None = None
    by_side: dict[tuple[int, str], int] = {}
    for at, call in enumerate(train.calls):
        stop = by_call.get(at)
        kind = relationship(stop) if stop else ""
        for side, planned in ("arrival", call.arrival), ("departure", call.departure):
            if late_s is None and own_from is not None and planned >= own_from:
                late_s = update.delay
            if kind in ("SCHEDULED", "UNSCHEDULED"):
                event = getattr(stop, side)
                if event.time or event.HasField("delay"):
                    late_s = event.time - zero - planned if event.time else event.delay
            if late_s is None:
                continue
            if abs(late_s) > (_DAY_S if update.trip.start_date else _OTHER_DAY_S):
                notes.add("Times too far from the timetable to be of this day were left out", train.name)
                return {}
            if kind == "NO_DATA" and late_s > 0:
                notes.add("Where stops have NO_DATA, the last known delay was taken to hold", train.name)
            by_side[at, side] = max(0, late_s)
    return {event: by_side[at, event[1]] for at, event in train.events() if (at, event[1]) in by_side}


def _ahead_from(train: ReferencedTrain, by_call: Mapping[int, Any], late_s: int, measured: int) -> int:
    """The timetabled time of the place that a train with this delay had reached when it was measured."""
    first = min(by_call, default=0)
    # A feed leaves out the stops that are behind the train. If it lacks one that cannot be, it tells nothing.
    if first and train.calls[first - 1].departure < measured:
        return train.calls[first].arrival
    return measured - late_s


def _cut_legs(
    train: ReferencedTrain, by_call: Mapping[int, Any], closed: Collection[int], notes: Notes
) -> Iterator[str]:
    """The legs before the first stop that is served and after the last, and those of a gap.

    A train runs through other skipped stops, unless nobody boards before them and nobody alights after.
    """

    def is_barred(at: int, to: str) -> bool:
        return at in by_call and getattr(by_call[at].stop_time_properties, to) == 1

    calls = train.calls
    skipped = {*closed, *(at for at, stop in by_call.items() if is_skipped(stop))}
    stops = [at for at, call in enumerate(calls) if not at or not call.leg or call.leg != calls[at - 1].leg]
    served = [at for at in stops if at not in skipped and calls[at].stop_id]
    for first, last in zip([-1, *served], [*served, len(calls)], strict=True):
        is_end = first < 0 or last == len(calls)
        if is_end or (is_barred(first, "pickup_type") and is_barred(last, "drop_off_type")):
            yield from (call.leg for call in calls[max(0, first) : last] if call.leg)
        elif any(first < at < last for at in skipped):
            notes.add("Trains that skip stops on the way were taken to run through", train.name)

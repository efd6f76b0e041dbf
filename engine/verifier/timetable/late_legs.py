"""Legs that are late: by a delay entry, or because they are held in front of a blockage."""

from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve

from ....domain import Plan, Trip
from ....domain.clock import seconds
from .blocked_legs import reported_late
from .day import Day, TripEvent


def with_late_legs(day: Day, previous: Plan) -> Day:
    """The day with its `late` and `caught` legs."""
    day = evolve(day, late=_late_legs(day, previous, {}))
    if not day.is_physical:
        return day
    caught, held_s = set(), {}
    for leg, reaches, start, end in _on_their_way(day, previous):
        caught.add(leg.id)
        if reaches - start > seconds(day.settings.reschedule.clearing_min):
            late_s = leg.arrival + round(end - reaches) - day.network.legs[leg.id].arrival
            held_s[leg.id] = max(late_s, held_s.get(leg.id, 0))
    return evolve(
        day,
        late=_late_legs(day, previous, held_s),
        caught={name: "held" if name in held_s else "caught" for name in caught},
    )


def _on_their_way(day: Day, previous: Plan) -> Iterator[tuple[Trip, float, int, int]]:
    """Each leg that has left and runs into a blockage, when it reaches it, and the blockage's period.

    The leg arrives as if nothing held it, since an earlier result may have held it already.
    """
    if not day.disruption.blockages:
        return
    first = min(blockage.start for blockage in day.disruption.blockages)
    legs = [leg for leg in day.network.under_way(first, day.now) if leg.id not in day.late]
    for leg in day.late.values():
        due = day.network.legs[leg.id]
        unhindered = leg.departure + due.arrival - due.departure
        legs.append(evolve(leg, arrival=max(unhindered, due.arrival + _delay_s(day, leg.train, due.arrival))))
    untouched = previous.blocked | reported_late(day, previous)
    for blockage in day.disruption.blockages:
        stretch, start, end = day.network.stretch(blockage.between), blockage.start, blockage.end
        for leg in legs:
            if leg.departure < day.now and leg.id not in untouched:
                reaches = day.network.reaches(leg, stretch, start, end)
                if reaches is not None:
                    yield leg, reaches, start, end


def _delay_s(day: Day, train: str, due: int) -> int:
    """What the train's latest delay entry says of an event that is timetabled at `due`."""
    entries = [entry for entry in day.disruption.delays if entry.train == train and (entry.start or 0) <= due]
    return seconds(max(reversed(entries), key=lambda entry: entry.start or 0).minutes) if entries else 0


def _late_legs(day: Day, previous: Plan, held_s: Mapping[str, int]) -> dict[str, Trip]:
    trains = {delay.train for delay in day.disruption.delays}
    trains |= {day.network.legs[leg].train for leg in (*previous.late, *held_s)}
    return {leg.id: leg for train in trains for leg in _late_run(day, previous, train, held_s)}


def _late_run(day: Day, previous: Plan, train: str, held_s: Mapping[str, int]) -> Iterator[Trip]:
    run = day.network.run(train)
    on_record, time, held_by_s = _on_record(day, previous, run), 0, 0
    for leg in run:
        timetabled, times = (leg.departure, leg.arrival), []
        expected_times = previous.late.get(leg.id, timetabled)
        for arrives, due, expected in zip((False, True), timetabled, expected_times, strict=True):
            if arrives:
                held_by_s = max(held_by_s, held_s.get(leg.id, 0))
            if (leg.id, arrives) in on_record:
                time = expected
            else:
                time = max(due + max(_delay_s(day, train, due), held_by_s), time, min(expected, day.now))
            times.append(int(time))
        if tuple(times) != timetabled:
            yield evolve(leg, departure=times[0], arrival=times[1])


def _on_record(day: Day, previous: Plan, run: Sequence[Trip]) -> set[TripEvent]:
    """The events of a train that no delay can move any more."""
    units, events, on_record = previous.compositions, [], 0
    is_overdue = any(entry.overdue and entry.train == run[0].train for entry in day.disruption.delays)
    for leg, following in zip(run, (*run[1:], None), strict=True):
        departure, arrival = previous.late.get(leg.id, (leg.departure, leg.arrival))
        onward = [link.to_trip for link in day.in_force.at(("uncouple", leg.id))]
        leaves_units = leg.id in units and not (
            following and onward == [following.id] and len(units[following.id]) >= len(units[leg.id])
        )
        for arrives, time, is_milestone in (
            (False, departure, leg.id in previous.blocked),
            (True, arrival, leaves_units),
        ):
            events.append((leg.id, arrives))
            if time < (previous.now or 0) or (is_milestone and time < day.now and not is_overdue):
                on_record = len(events)
    return set(events[:on_record])

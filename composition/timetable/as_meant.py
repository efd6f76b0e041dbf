"""Reads a disruption as its writer meant it, so that the models and the verifier see only plain values."""

from typing import TypeVar

from attrs import evolve

from ...domain import Blockage, Closure, DemandChange, Disruption, InputError, Instance, Plan, YardPlace
from ...domain.clock import seconds
from ...domain.disruption import NO_END
from ...domain.instance import day_span, legs_of, station_names, trains_of, with_empty_runs
from ...domain.names import KnownNames
from ...domain.service_day import DAY_S, Span, could_be_either, end_after, side_of_midnight
from .disruption_entries import check_entries, closable, place, spans

_Period = TypeVar("_Period", Blockage, DemandChange, Closure)
_NEAR_S = 6 * 3600


def as_meant(instance: Instance, disruption: Disruption, previous: Plan | None = None) -> Disruption:
    """The disruption with the instance's own ids, times of the service day, and an end for each period.

    `previous` is the plan in force. An InputError lists the entries that are wrong, or could be read in two
    ways. Applying this to its own result changes nothing.
    """
    instance = with_empty_runs(instance, previous.empty_runs if previous else ())
    disruption = _with_ids(instance, disruption, previous)
    disruption = _with_times(instance, disruption, previous)
    check_entries(instance, disruption)
    return evolve(disruption, now=_now(instance, disruption, previous))


def _with_ids(instance: Instance, disruption: Disruption, previous: Plan | None) -> Disruption:
    station = station_names(instance).meant
    trip, train = KnownNames(legs_of(instance)).meant, KnownNames(trains_of(instance)).meant
    unit = KnownNames(previous.unit_homes if previous else ()).meant

    def closed(closure: Closure) -> Closure:
        code = station(closure.station)
        parts = {"platform": closure.platform, "switch": closure.switch, "yard": closure.yard}
        named = {
            part: KnownNames(closable(instance, code, part)).meant(name)
            for part, name in parts.items()
            if name
        }
        return evolve(closure, station=code, **named)

    def reported(entry: YardPlace) -> YardPlace:
        code = station(entry.station)
        track = KnownNames(closable(instance, code, "yard")).meant(entry.track)
        return YardPlace(station=code, track=track, units=map(unit, entry.units))

    return evolve(
        disruption,
        places=map(reported, disruption.places),
        blockages=[evolve(b, between=map(station, b.between)) for b in disruption.blockages],
        demand_changes=[evolve(d, between=map(station, d.between)) for d in disruption.demand_changes],
        closures=map(closed, disruption.closures),
        cancellations=[
            evolve(c, trips=map(trip, c.trips), trains=map(train, c.trains)) for c in disruption.cancellations
        ],
        turns=[evolve(t, arrival=trip(t.arrival), departure=trip(t.departure)) for t in disruption.turns],
        delays=[evolve(delay, train=train(delay.train)) for delay in disruption.delays],
        failures=[
            evolve(f, unit=f.unit and unit(f.unit), trip=f.trip and trip(f.trip)) for f in disruption.failures
        ],
        forbidden_moves=[
            evolve(move, trip=trip(move.trip), departure=move.departure and trip(move.departure))
            for move in disruption.forbidden_moves
        ],
        pinned_moves=[evolve(move, trip=trip(move.trip)) for move in disruption.pinned_moves],
    )


def _delayed_day(instance: Instance, disruption: Disruption) -> Span:
    trains, day = trains_of(instance), day_span(instance)
    ends = [
        trains[delay.train][-1].arrival + seconds(delay.minutes)
        for delay in disruption.delays
        if delay.train in trains and 0 <= delay.minutes <= 24 * 60
    ]
    return Span(day.first, max([day.last, *ends]))


def _with_times(instance: Instance, disruption: Disruption, previous: Plan | None) -> Disruption:
    day, problems = _delayed_day(instance, disruption), []
    # A time that could be either is told by the present, if the present itself is clear.
    present = previous.now if previous else None
    if (now := disruption.now) is not None and side_of_midnight(now, now, day) != "either":
        present = now + DAY_S if side_of_midnight(now, now, day) == "next day" else now

    def offset(table: str, at: int, start: int, end: int, span: Span) -> int:
        if disruption.literal_times or day.last <= DAY_S:
            return 0
        side = side_of_midnight(start, end, span)
        if side != "either":
            return DAY_S if side == "next day" else 0
        for days in 0, DAY_S:
            if present is not None and start + days - _NEAR_S <= present <= end + days + _NEAR_S:
                return days
        problems.append(f"{place(disruption, table, at)}: {_either(start, day)}")
        return 0

    def period(table: str, at: int, entry: _Period) -> _Period:
        if entry.end == NO_END or (entry.open_ended and entry.end > day_span(instance).last):
            start = entry.start + offset(table, at, entry.start, entry.start, day)
            return evolve(entry, start=start, end=max(day.last, start) // 60 * 60 + 60, open_ended=True)
        end = end_after(entry.start, entry.end)
        days = offset(table, at, entry.start, end, day) if end > entry.start else 0
        return evolve(entry, start=entry.start + days, end=end + days, open_ended=False)

    delays, failures = list(disruption.delays), list(disruption.failures)
    for at, delay in enumerate(delays):
        if delay.start is not None and (run := trains_of(instance).get(delay.train)):
            days = offset("delay", at, delay.start, delay.start, Span(run[0].departure, run[-1].arrival))
            delays[at] = evolve(delay, start=delay.start + days)
    for at, failure in enumerate(failures):
        trip = instance.trip_by_id.get(failure.trip)
        span = Span(trip.departure, trip.arrival) if trip else day
        days = offset("failure", at, failure.time, failure.time, span)
        failures[at] = evolve(failure, time=failure.time + days)
    timed = evolve(
        disruption,
        blockages=[period("blockage", at, entry) for at, entry in enumerate(disruption.blockages)],
        demand_changes=[period("demand", at, entry) for at, entry in enumerate(disruption.demand_changes)],
        closures=[period("closure", at, entry) for at, entry in enumerate(disruption.closures)],
        delays=delays,
        failures=failures,
    )
    if problems:
        raise InputError(*problems)
    return timed


def _now(instance: Instance, disruption: Disruption, previous: Plan | None) -> int | None:
    """Now goes with the entries, whose times are settled, and cannot be before the plan in force was made."""
    now, day = disruption.now, _delayed_day(instance, disruption)
    if now is None or disruption.literal_times:
        return now
    if previous and previous.now is not None:
        if now >= previous.now:
            return now
        last = max([day.last, *(arrival for _, arrival in previous.late.values())])
        span = Span(previous.now, last)
    elif day.last <= DAY_S:
        return now
    elif periods := list(spans(instance, disruption, instance.settings)):
        span = Span(min(start for start, _ in periods), min(day.last, max(end for _, end in periods)))
    else:
        span = day
    side = side_of_midnight(now, now, span)
    if side == "either":
        raise InputError(f"{disruption.source}, now: {_either(now, day)}")
    return now + DAY_S if side == "next day" else now


def _either(time: int, day: Span) -> str:
    return f"{could_be_either(time, day)}, or put literal_times = true at the top of the file for its start"

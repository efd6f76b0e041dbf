"""Trains made slightly later: by how much, and what they must keep to."""

from collections.abc import Iterable, Iterator, Mapping

from ....domain import Plan, Retiming, format_time
from ....domain.clock import seconds
from ..timetable.day import Day, TripEvent
from ..timetable.wording import named_event
from ..violation import Violation
from .occupations import TimedHold, TrafficReplay, closed_point


def delays_of(retimings: Iterable[Retiming]) -> dict[TripEvent, int]:
    """The seconds by which each retimed event is late."""
    delays = {}
    for retiming in retimings:
        delays[retiming.arrival_trip, True] = retiming.arrival_delay_s
        delays[retiming.departure_trip, False] = retiming.departure_delay_s
    return {event: delay for event, delay in delays.items() if delay}


def _retimings_at(station: str, plan: Plan | None) -> list[Retiming]:
    return [retiming for retiming in (plan.retimings if plan else ()) if retiming.station == station]


def delays_at(traffic: TrafficReplay, plan: Plan) -> dict[TripEvent, int]:
    """The plan's delays of the events that really take place at this station."""
    delays = delays_of(_retimings_at(traffic.station, plan))
    return {event: delay for event, delay in delays.items() if event in traffic.events}


def check_retimings(day: Day, traffic: TrafficReplay, plan: Plan) -> Iterator[Violation]:
    """The plan's delays at this station are within the limit, and pass on as they must."""
    station = traffic.station
    retimings, before = _retimings_at(station, plan), delays_of(_retimings_at(station, day.previous))
    delays, most = delays_of(retimings), seconds(day.settings.station.max_delay_min)
    # A delay that has happened passes on to later trains, whatever the limit is now.
    most = max([most, *(before[e] for e in before if e in traffic.events and day.time(e) < day.now)])
    listed: set[TripEvent] = set()
    for retiming in retimings:
        for event, delay in (
            ((retiming.arrival_trip, True), retiming.arrival_delay_s),
            ((retiming.departure_trip, False), retiming.departure_delay_s),
        ):
            if delay and (
                event in listed
                or event not in traffic.events
                or traffic.events[event].train != retiming.train
            ):
                yield Violation(
                    "retiming", f"train {retiming.train} has no leg {event[0]!r} to retime at {station}"
                )
            listed.add(event)
    for event in sorted({*delays, *before} & traffic.events.keys()):
        delay, time = delays.get(event, 0), day.time(event)
        what = named_event(day, event)
        if time < day.now:
            if delay != before.get(event, 0):
                yield Violation("past", f"{what} was {before.get(event, 0)} s late, not {delay} s")
        elif not 0 <= delay <= most:
            yield Violation("retiming", f"{what} is {delay} s late, where 0 to {most} s are allowed")
    for from_leg, to_leg in traffic.links:
        arrival, departure = (from_leg, True), (to_leg, False)
        train, time = traffic.events[departure].train, day.time(departure)
        slack = 0 if train == traffic.events[arrival].train else max(0, time - day.time(arrival))
        if time >= day.now and delays.get(departure, 0) + slack < delays.get(arrival, 0):
            leaves = f"leaves {station} at {format_time(time)}"
            yield Violation(
                "retiming", f"train {train} {leaves}, too soon after the late arrival of {from_leg}"
            )


def check_order(
    day: Day,
    traffic: TrafficReplay,
    occupations: Mapping[str, list[TimedHold]],
    delays: Mapping[TripEvent, int],
) -> Iterator[Violation]:
    """Retimed trains keep their order and gaps, and stay out of closures."""
    headway = seconds(day.settings.station.headway_min)
    for point, held in occupations.items():
        for one in (each for each in held if each.last in delays):
            late = one.retimed(delays)
            place = f"{point} of {traffic.station}, {format_time(late.end)}"
            for other in held:
                if other.start > one.end and other.train != one.train and day.time(other.first) >= day.now:
                    due = min(headway, other.start - one.end)
                    if other.retimed(delays).start - late.end < due:
                        behind = f"less than {due} s behind train {one.train}"
                        yield Violation("train-order", f"train {other.train} is {behind} at {place}")
            for closure in day.disruption.closures if day.time(one.last) >= day.now else ():
                passes = one.start if one.last[1] else one.end
                is_here = closure.station == traffic.station and closed_point(closure) == point
                if is_here and passes < closure.start <= passes + delays[one.last]:
                    yield Violation("closure", f"train {one.train} is retimed into the closure of {place}")

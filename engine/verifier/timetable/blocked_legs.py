"""Legs that do not run: for a blockage, a cancellation or a closure, or for want of a place to turn."""

from collections.abc import Iterator, Set

from ....domain import Plan
from ..stations.routes import tracks_of
from .day import Day, TripEvent


def blocked_legs(day: Day, previous: Plan) -> frozenset[str]:
    """The blocked trips and traffic legs, of a day that has its late legs."""
    blocked = {name for name in previous.blocked if day.leg(name).departure < day.now}
    blocked.update(
        reported_late(day, previous), _by_blockages(day), _by_cancellations(day, previous), _by_closures(day)
    )
    if day.is_physical:
        blocked.update(list(_short_of_turning(day, blocked)))
    return frozenset(blocked - day.runs)


def _by_blockages(day: Day) -> Iterator[str]:
    network = day.network
    for blockage in day.disruption.blockages:
        stretch, start, end = network.stretch(blockage.between), blockage.start, blockage.end
        on_time = (leg for leg in network.under_way(start, end) if leg.id not in day.late)
        for leg in (*on_time, *day.late.values()):
            if leg.departure < day.now:
                continue
            if day.is_physical:
                if network.reaches(leg, stretch, start, end) is not None:
                    yield leg.id
            elif start <= leg.departure < end and network.uses(leg, stretch):
                yield leg.id


def reported_late(day: Day, previous: Plan) -> set[str]:
    """The legs before now that a blockage kept from leaving, unknown to the plan in force.

    With them go the trips before now that any of their units were to run.
    """
    network, known = day.network, previous.disruption.blockages if previous.disruption else ()
    found: set[str] = set()
    for blockage in (blockage for blockage in day.disruption.blockages if blockage.start < day.now):
        stretch, start, end = network.stretch(blockage.between), blockage.start, blockage.end
        on_time = (leg for leg in network.under_way(start, day.now) if leg.id not in day.late)
        for leg in (*on_time, *day.late.values()):
            if not start <= leg.departure < min(day.now, end) or leg.id in previous.blocked:
                continue
            is_hit = network.uses(leg, stretch) and (
                not day.is_physical or network.reaches(leg, stretch, start, end) is not None
            )
            if is_hit and not any(
                old.start <= leg.departure < old.end and network.uses(leg, network.stretch(old.between))
                for old in known
            ):
                found.add(leg.id)
    stranded: set[str] = set()
    for name in sorted(previous.units if found else (), key=lambda name: day.leg(name).departure):
        if day.leg(name).departure < day.now and (
            name in found or stranded.intersection(previous.units[name])
        ):
            found.add(name)
            stranded.update(previous.units[name])
    return found


def _by_cancellations(day: Day, previous: Plan) -> Iterator[str]:
    for entry in day.disruption.cancellations:
        names = (*entry.trips, *(leg.id for train in entry.trains for leg in day.network.run(train)))
        has_run = any(day.leg(name).departure < (previous.now or 0) for name in set(names) - previous.blocked)
        since = 0 if entry.overdue and not has_run else day.now
        yield from (name for name in names if day.leg(name).departure >= since)


def _by_closures(day: Day) -> Iterator[str]:
    for station in {closure.station for closure in day.disruption.closures if not closure.yard}:
        for leg in day.network.legs_at(station):
            events = [event for event in ((leg.id, False), (leg.id, True)) if day.station(event) == station]
            if day.leg(leg.id).departure >= day.now and any(_is_shut_out(day, event) for event in events):
                yield leg.id


def _is_shut_out(day: Day, event: TripEvent) -> bool:
    station = day.station(event)
    for closure in day.disruption.closures:
        is_here = closure.platform and (closure.station, closure.platform) == (station, day.platform(event))
        if is_here and closure.start <= day.time(event) < closure.end:
            return True
    closed = day.closed(event)
    return (
        bool(closed) and tracks_of(day.instance, station).route(day.leg(event[0]), event[1], closed) is None
    )


def _short_of_turning(day: Day, blocked: Set[str]) -> Iterator[str]:
    """The legs between a blocked trip and the nearest stations at which its train can turn."""
    stations, trips = day.instance.station_by_code, day.instance.trip_by_id
    for trip in (trips[name] for name in blocked if name in trips):
        run = day.network.run(trip.train)
        at = [leg.id for leg in run].index(trip.id)
        later = [(leg.id, leg.origin) for leg in run[at + 1 :]]
        earlier = [(leg.id, leg.destination) for leg in reversed(run[:at])]
        for legs in later, earlier:
            for name, station in legs:
                if name not in trips or stations[station].turning or day.leg(name).departure < day.now:
                    break
                yield name

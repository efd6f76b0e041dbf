"""Which trip of the feed a message speaks of, and which of its calls."""

from collections.abc import Iterable
from typing import Any

from ....domain import InputError, parse_time
from ..gtfs.reference import Reference, ReferencedTrain
from ..notes import Notes
from .message import relationship


class TripIndex:
    """Finds the runs that a TripDescriptor names."""

    def __init__(self, reference: Reference) -> None:
        self._date = f"{reference.date:%Y%m%d}"
        self._by_trip: dict[str, list[ReferencedTrain]] = {}
        self._by_route: dict[str, list[ReferencedTrain]] = {}
        for train in reference.trains:
            self._by_trip.setdefault(train.trip_id, []).append(train)
            self._by_route.setdefault(train.route_id, []).append(train)

    def is_of_another_day(self, trip: Any) -> bool:
        """With no start_date, it is taken to be of this one."""
        return str(trip.start_date).replace("-", "") not in ("", self._date)

    def find(self, trip: Any) -> list[ReferencedTrain]:
        """By trip_id, or else by route and direction; and by start_time where that leaves a choice."""
        if trip.trip_id:
            found = self._by_trip.get(trip.trip_id, [])
            if len(found) == 1:
                return found
        else:
            found = [train for train in self._by_route.get(trip.route_id, []) if goes_its_way(train, trip)]
        if not trip.start_time:
            return found
        try:
            start = parse_time(str(trip.start_time))
        except InputError:
            return []
        leaving = [train for train in found if train.calls[0].departure == start]
        return leaving or [train for train in found if train.calls[0].arrival == start]


def goes_its_way(train: ReferencedTrain, described: Any) -> bool:
    """Whether the direction_id agrees, as far as both have one."""
    return not described.HasField("direction_id") or train.direction in ("", str(described.direction_id))


def updates_by_train(entities: Iterable[Any], index: TripIndex, notes: Notes) -> dict[ReferencedTrain, Any]:
    """The TripUpdate of each train that has one."""
    matched: dict[ReferencedTrain, Any] = {}
    for entity in entities:
        trip = entity.trip_update.trip
        name, found = str(trip.trip_id or entity.id), index.find(trip)
        if relationship(trip) in ("ADDED", "NEW", "DUPLICATED", "REPLACEMENT"):
            notes.add("Added and rerouted trips were left out", name)
        elif index.is_of_another_day(trip):
            notes.add("Updates for another service day were left out", name)
        elif len({train.legs for train in found}) != 1 or not (trip.trip_id or trip.start_time):
            notes.add("Updates that match no single train of the instance were left out", name)
        else:
            if found[0] in matched:
                notes.add("Of several updates for one train, the last was taken", found[0].name)
            matched[found[0]] = entity.trip_update
    return matched


def updates_by_call(
    train: ReferencedTrain, update: Any, reference: Reference, notes: Notes
) -> dict[int, Any]:
    """The StopTimeUpdate of each call that has one, by its place among the train's calls."""
    by_call: dict[int, Any] = {}
    last = -1
    for stop in update.stop_time_update:
        at = _call_of(stop, train, reference, last, by_call.get(last))
        if at is None:
            notes.add("Updates for stops that a train does not have were left out", train.name)
            continue
        last = at
        # A change of platform may come as two updates: the old one skipped, and the new one served.
        if at not in by_call or not is_skipped(stop):
            by_call[at] = stop
        stop_id = stop.stop_time_properties.assigned_stop_id or stop.stop_id
        if stop_id not in ("", train.calls[at].stop_id) and not is_skipped(stop):
            notes.add("Trains that call at another stop of a station keep their planned platform", train.name)
    return by_call


def is_skipped(stop: Any) -> bool:
    """Whether a StopTimeUpdate says that the train does not call."""
    return relationship(stop) == "SKIPPED"


def _call_of(stop: Any, train: ReferencedTrain, reference: Reference, last: int, before: Any) -> int | None:
    """`before` is the update ahead of this one, which was for the call `last`."""
    calls, station = train.calls, reference.station_of(stop.stop_id)
    # Updates come in order, which tells a loop's two calls at one stop apart.
    order = [*range(last + 1, len(calls)), *range(last + 1)]
    by_stop = [at for at in order if stop.stop_id and calls[at].stop_id == stop.stop_id]
    by_station = [at for at in order if station and reference.station_of(calls[at].stop_id) == station]
    if stop.HasField("stop_sequence"):
        by_sequence = [at for at in order if calls[at].sequence == stop.stop_sequence]
        agreed = [at for at in by_sequence if at in by_stop or at in by_station]
        return next(iter(agreed or by_stop or by_station or by_sequence), None)
    if last in by_station and before.stop_id != stop.stop_id and is_skipped(before) != is_skipped(stop):
        return last
    ahead = [at for at in order if at > last and (at in by_stop or at in by_station)]
    return next(iter([at for at in ahead if at in by_stop] or ahead or by_stop or by_station), None)

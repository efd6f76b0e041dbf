"""Writes one train's TripUpdate, in forms that keep the rules of MobilityData's validator."""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import Any

from ....domain import Instance, format_time
from ....domain.instance import legs_of
from ..gtfs.reference import Reference, ReferencedTrain
from ..gtfs.stops import name_of
from .changes import PlatformChange, ServiceChanges

_NOT_AVAILABLE = 1
# Times must rise from stop to stop, so one that is up to this much too early is moved on.
_MOST_NUDGE_S = 60

_Delays = Mapping[tuple[int, str], int]
"""The seconds that each arrival and departure is late, by call and side, if it still takes place."""


def name_trip(trip: Any, train: ReferencedTrain, reference: Reference) -> None:
    """Fill in a TripDescriptor."""
    trip.trip_id, trip.route_id, trip.start_date = train.trip_id, train.route_id, f"{reference.date:%Y%m%d}"
    if train.direction in ("0", "1"):
        trip.direction_id = int(train.direction)
    if train.start_time is not None:
        start = format_time(train.start_time)
        trip.start_time = start if train.start_time % 60 else f"{start}:00"


def describe(
    update: Any, train: ReferencedTrain, changes: ServiceChanges, instance: Instance, reference: Reference
) -> None:
    """Fill in a TripUpdate."""
    trip, delays = update.trip, _delays(train, changes)
    name_trip(trip, train, reference)
    # A run with only a headway can be neither SCHEDULED nor CANCELED, and no value suits one of either kind.
    if train.start_time is None or train.is_exact:
        trip.schedule_relationship = trip.SCHEDULED if delays else trip.CANCELED
        if not delays:
            return
    elif train.is_exact is not None:
        trip.schedule_relationship = trip.UNSCHEDULED
    parts = [list(legs) for is_gone, legs in groupby(train.legs, changes.gone.__contains__) if not is_gone]
    vehicles = {changes.vehicles.get(leg, "") for leg in train.legs} - {""}
    if len(parts) == len(vehicles) == 1:
        update.vehicle.id = vehicles.pop()

    headsigns = dict(_headsigns(train, parts, instance))
    platforms = {at: changes.platforms[event] for at, event in train.events() if event in changes.platforms}
    latest = 0
    for at in _listed_calls(train, changes):
        call = train.calls[at]
        stop = update.stop_time_update.add(stop_sequence=call.sequence)
        _name_stop(stop, train, at, platforms.get(at))
        if (at, "arrival") not in delays and (at, "departure") not in delays:
            stop.schedule_relationship = stop.SKIPPED
            continue
        stop.schedule_relationship = stop.UNSCHEDULED if train.is_exact is False else stop.SCHEDULED
        latest = _set_times(stop, train, at, delays, reference.zero, latest)
        # Skipped stops alone would say that the train runs through a gap.
        if (at, "arrival") not in delays and at > 0:
            stop.stop_time_properties.drop_off_type = _NOT_AVAILABLE
        if (at, "departure") not in delays and at < len(train.calls) - 1:
            stop.stop_time_properties.pickup_type = _NOT_AVAILABLE
        if call.leg in headsigns:
            stop.stop_time_properties.stop_headsign = headsigns[call.leg]


def _delays(train: ReferencedTrain, changes: ServiceChanges) -> _Delays:
    delays: dict[tuple[int, str], int] = {
        (at, side): changes.late_s.get((leg, side), 0)
        for at, (leg, side) in train.events()
        if leg not in changes.gone
    }
    # Two calls at one station are served together.
    staying = [at for at, call in enumerate(train.calls[:-1]) if not call.leg]
    for at in staying:
        if (at, "arrival") in delays:
            delays[at, "departure"] = delays[at + 1, "arrival"] = delays[at, "arrival"]
    for at in reversed(staying):
        if (at + 1, "departure") in delays and (at, "departure") not in delays:
            delays[at, "departure"] = delays[at + 1, "arrival"] = delays[at + 1, "departure"]
    return delays


def _listed_calls(train: ReferencedTrain, changes: ServiceChanges) -> Iterator[int]:
    """The feed's own, but a passing point only if it is not reached."""
    for at, call in enumerate(train.calls):
        is_passed = (
            at > 0 and call.leg and call.leg == train.calls[at - 1].leg and call.leg not in changes.gone
        )
        if call.stop_id and not is_passed:
            yield at


def _headsigns(
    train: ReferencedTrain, parts: list[list[str]], instance: Instance
) -> Iterator[tuple[str, str]]:
    """For each leg of a part that ends early, the name of its new destination."""
    for part in parts:
        if part[-1] != train.legs[-1] and (last := legs_of(instance).get(part[-1])):
            yield from ((leg, name_of(instance.station_by_code[last.destination])) for leg in part)


def _name_stop(stop: Any, train: ReferencedTrain, at: int, change: PlatformChange | None) -> None:
    """The stop_sequence is enough where a stop_id would contradict the new one, or repeat the last."""
    stop_id = train.calls[at].stop_id
    if change and change.stop_id not in ("", stop_id):
        stop.stop_time_properties.assigned_stop_id = change.stop_id
    elif not at or stop_id != train.calls[at - 1].stop_id:
        stop.stop_id = stop_id


def _set_times(stop: Any, train: ReferencedTrain, at: int, delays: _Delays, zero: int, latest: int) -> int:
    """`latest` is the last POSIX time that the train's update has so far. Returns the new one."""
    call, earliest = train.calls[at], latest + 1
    for side, planned in ("arrival", zero + call.arrival), ("departure", zero + call.departure):
        if (at, side) not in delays:
            continue
        event, time = getattr(stop, side), planned + delays[at, side]
        if time < earliest - _MOST_NUDGE_S:
            # Of a train that is cut in two, the second half may run first. Only a delay can say that.
            event.delay = time - planned
            continue
        event.time = earliest = latest = max(time, earliest)
        if train.is_exact is not False:
            event.delay = latest - planned
    return latest

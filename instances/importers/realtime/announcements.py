"""Alerts for what a trip update cannot say: a turn's two trains, how sure it is, and a platform's name."""

from collections.abc import Iterable
from typing import Any

from ....domain import Instance, Plan, format_time
from ....domain.empty_runs import as_running
from ....domain.instance import legs_of
from ..gtfs.reference import Reference, ReferencedTrain, station_name
from .changes import ServiceChanges, new_turns
from .trip_updates import name_trip

_SURENESS = {
    "scheduled": "The turn has been checked against the station's tracks.",
    "assumed": "The turn is only assumed to fit.",
    "conflict": "The turn does not fit as planned, and needs a person.",
}


def announce(
    message: Any, plan: Plan, changes: ServiceChanges, instance: Instance, reference: Reference
) -> None:
    """Add an alert, in English, for each new turn, change of platform, transfer and empty run."""
    legs = legs_of(instance)
    calls: dict[tuple[str, str], list[tuple[ReferencedTrain, str]]] = {}
    for train in reference.trains:
        for at, event in train.events():
            calls.setdefault(event, []).append((train, train.calls[at].stop_id))

    def add(name: str, title: str, text: str, about: Iterable[tuple[ReferencedTrain | None, str]]) -> Any:
        alert = message.entity.add(id=name).alert
        alert.effect = alert.MODIFIED_SERVICE
        alert.header_text.translation.add(text=title, language="en")
        alert.description_text.translation.add(text=text, language="en")
        for train, stop_id in about:
            selector = alert.informed_entity.add(stop_id=stop_id or None)
            if train:
                name_trip(selector.trip, train, reference)
        return alert

    for arrival, departure, status in new_turns(plan):
        before, after = legs[arrival], legs[departure]
        station = station_name(instance, after.origin)
        title = f"Train {before.train} turns into train {after.train} at {station}"
        add(
            f"turn/{arrival}",
            title,
            _SURENESS[status],
            calls[arrival, "arrival"] + calls[departure, "departure"],
        )
    for (leg, side), change in changes.platforms.items():
        verb = "arrives at" if side == "arrival" else "leaves from"
        station = station_name(instance, change.station)
        title = f"Train {legs[leg].train} {verb} platform {change.platform} at {station}"
        text = f"It was planned at platform {change.planned}." if change.planned else "It had no platform."
        add(f"platform/{leg}/{side}", title, text, calls[leg, side])

    def stop_at(station: str) -> str:
        used = (stop for found in calls.values() for _, stop in found)
        return next((stop for stop in used if reference.station_of(stop) == station), "")

    for number, transfer in enumerate(plan.transfers, start=1):
        if stop_id := stop_at(transfer.station):
            title = f"Units move between yard areas at {station_name(instance, transfer.station)}"
            text = (
                f"{transfer.units} of type {transfer.type}, from {transfer.from_area} to {transfer.to_area} "
                f"at {format_time(transfer.start)}. The transfer is only assumed to fit."
            )
            alert = add(f"transfer/{number}", title, text, [(None, stop_id)])
            alert.effect = alert.NO_EFFECT
    # As an added trip, an empty run would be offered to passengers.
    for trip in (as_running(run, plan.late).trip for run in plan.empty_runs):
        if stops := [(None, stop) for stop in map(stop_at, (trip.origin, trip.destination)) if stop]:
            origin, destination = (station_name(instance, code) for code in (trip.origin, trip.destination))
            text = (
                f"It leaves at {format_time(trip.departure)}, arrives at {format_time(trip.arrival)}, "
                "and takes no passengers."
            )
            alert = add(
                f"empty/{trip.id}", f"An empty train runs from {origin} to {destination}", text, stops
            )
            alert.effect = alert.NO_EFFECT

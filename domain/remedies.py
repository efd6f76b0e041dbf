"""The two remedies against cancellations: what a result shows of them, and how an empty run is named."""

import re
from typing import NamedTuple

from .clock import format_time
from .instance import Instance, without_empty_runs
from .plan import Plan
from .railway import Connection
from .result import Result
from .timetable import has_physical_rules

_REMEDIES = {"cut_short": "cutting trains short", "empty_runs": "empty runs"}


class RunName(NamedTuple):
    """What the id of an empty run says, so that an entry can name one that no plan in force has."""

    origin: str
    destination: str
    departure: int
    family: str

    def __str__(self) -> str:
        time = format_time(self.departure).replace(":", "")
        return f"empty-{self.origin}-{self.destination}-{time}-{self.family}"


def run_name(instance: Instance, name: str) -> RunName | None:
    """None if no empty run could have this id."""
    for family in {unit.family for unit in instance.unit_types}:
        if found := re.fullmatch(rf"empty-(.+)-(\d\d)(\d\d)(\d\d)?-{re.escape(family)}", name):
            way, hours, minutes, secs = found.groups("0")
            for origin in instance.station_by_code:
                destination = way.removeprefix(f"{origin}-")
                if destination != way and destination in instance.station_by_code:
                    return RunName(
                        origin, destination, (int(hours) * 60 + int(minutes)) * 60 + int(secs), family
                    )
    return None


def names_a_run(instance: Instance, name: str) -> bool:
    """Whether it is an empty run that was added to the instance's trips, or could be another one."""
    if name in instance.trip_by_id:
        return name not in without_empty_runs(instance).trip_by_id
    return run_name(instance, name) is not None


def cuts_of(instance: Instance, plan: Plan) -> list[Connection]:
    """The timetabled connections at which the plan ends a train early or starts it late.

    Where the other leg is blocked, that is the disruption's doing, and is not among them.
    """
    if plan.connections is None:
        return []
    units, trips = plan.compositions, instance.trip_by_id
    cancelled = {trip for trip, composition in units.items() if not composition}
    made = {(link.from_trip, link.to_trip) for link in plan.connections} if cancelled else ()
    return [
        link
        for link in instance.connections
        if (link.from_trip in cancelled) != (link.to_trip in cancelled)
        and link.from_trip in units
        and link.to_trip in units
        and trips[link.from_trip].train == trips[link.to_trip].train
        and (link.from_trip, link.to_trip) not in made
    ]


def untried_remedies(result: Result) -> tuple[str, ...]:
    """The note for a plan that cancels trips while a remedy is off; otherwise nothing."""
    cancelled = result.terms.get("cancelled_trip")
    if not (cancelled and cancelled.amount and has_physical_rules(result.settings, result.mode)):
        return ()
    off = [key for key in _REMEDIES if not getattr(result.settings.reschedule, key)]
    if not off:
        return ()
    remedies = " and ".join(f"{_REMEDIES[key]} (reschedule.{key})" for key in off)
    return (f"Not tried against the cancellations: {remedies}. The aim fewest_cancellations tries both.",)

"""What a result shows of the two remedies against cancellations: cutting trains short, and empty runs."""

from .instance import Instance
from .plan import Plan
from .railway import Connection
from .result import Result
from .timetable import has_physical_rules

_REMEDIES = {"cut_short": "cutting trains short", "empty_runs": "empty runs"}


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

"""The empty runs that differ between two plans."""

from collections.abc import Iterator

from ....domain import EmptyRun, format_time
from ....domain.compositions import format_composition
from ..names import station_name
from .differences import PlanView
from .instructions import Action, as_far_as, departure_name, leaving


def empty_runs(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The runs that are new or have other units or times, and those that are no longer wanted."""
    for name, run in new.runs.items():
        units, earlier = new.plan.compositions[name], old.runs.get(name)
        before = old.plan.compositions.get(name, ())
        if earlier and (earlier.calls, before) == (run.calls, units):
            continue
        text = f"Run empty {as_far_as(new.instance, [run.trip])} as {format_composition(units)}"
        if before not in ((), units):
            text += f", instead of {format_composition(before)}"
        yield leaving(new.trips[name], "empty run", f"{text}{_purpose(new, run)}.{_waits(new, run)}")
    for name in old.runs.keys() - new.runs.keys():
        trip = old.trips[name]
        yield leaving(trip, "drop run", f"Do not run empty {as_far_as(old.instance, [trip])}.")


def _purpose(view: PlanView, run: EmptyRun) -> str:
    """The first train that any of its units goes on to run."""
    later = [
        trip
        for unit in view.plan.units.get(run.id, ())
        for trip in view.duty(unit)
        if trip.departure >= run.trip.arrival and trip.id not in view.runs
    ]
    first = min(later, key=lambda trip: (trip.departure, trip.id), default=None)
    return f", for {departure_name(view, first.id)}" if first else ""


def _waits(view: PlanView, run: EmptyRun) -> str:
    waits = [
        f"at {station_name(view.instance, call.station)} from {format_time(call.arrival)} "
        f"to {format_time(call.departure)}"
        for call in run.calls
        if call.departure > call.arrival
    ]
    return f" It waits {' and '.join(waits)}." if waits else ""

"""The empty runs that differ between two plans."""

from collections.abc import Iterator

from ....domain import EmptyRun, Trip, format_time
from ....domain.compositions import Composition, format_composition
from ..names import station_name
from .differences import PlanView, stretches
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
        yield leaving(new.trips[name], "empty run", f"{text}{_purpose(new, run.trip)}.{_waits(new, run)}")
    for name in old.runs.keys() - new.runs.keys():
        trip = old.trips[name]
        yield leaving(trip, "drop run", f"Do not run empty {as_far_as(old.instance, [trip])}.")


def optional_runs(new: PlanView, old: PlanView) -> Iterator[Action]:
    """The timetable's own empty runs that are taken up, get other units, or are no longer used."""

    def change(trip: Trip) -> tuple[Composition, Composition]:
        return new.plan.compositions.get(trip.id, ()), old.plan.compositions.get(trip.id, ())

    offered = (new.trips[t.id] for t in new.instance.trips if t.optional and t.id not in new.runs)
    for legs in stretches((trip for trip in offered if len(set(change(trip))) > 1), change):
        (units, before), way = map(format_composition, change(legs[0])), as_far_as(new.instance, legs)
        if units:
            instead = f", instead of {before}" if before else ""
            text = f"Run empty {way} as {units}{instead}{_purpose(new, legs[-1])}."
            yield leaving(legs[0], "empty run", text)
        else:
            why = ": it is blocked" if legs[0].id in new.plan.blocked else ""
            yield leaving(legs[0], "drop run", f"Do not run empty {way}{why}.")


def _purpose(view: PlanView, run: Trip) -> str:
    """The first train that any of its units goes on to run."""
    later = [
        trip
        for unit in view.plan.units.get(run.id, ())
        for trip in view.duty(unit)
        if trip.departure >= run.arrival and not trip.optional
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

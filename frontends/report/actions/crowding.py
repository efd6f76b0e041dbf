"""Which trains have more passengers than seats."""

from attrs import frozen

from ....domain import Trip
from ....domain.compositions import Composition
from .differences import PlanView


@frozen(kw_only=True)
class CrowdedTrain:
    """A train on the trip where most people stand. The numbers are of both classes together."""

    trip: Trip
    composition: Composition
    passengers: int
    seats: int
    standing: int
    seats_before: int | None
    """On that trip in the plan in force; None if there is none, or the trip did not run in it."""


def crowded_trains(new: PlanView, old: PlanView | None) -> list[CrowdedTrain]:
    """Every train on which someone stands from now on, the fullest first."""
    now, trips = new.now, new.trips_with_demand
    fullest: dict[str, tuple[int, Trip]] = {}
    for trip in trips.values():
        composition = new.plan.compositions.get(trip.id)
        if composition and trip.arrival > now:
            standing = _standing(new, trip, composition)
            if standing > fullest.get(trip.train, (0,))[0]:
                fullest[trip.train] = standing, trip
    found = []
    for standing, trip in fullest.values():
        composition, before = new.plan.compositions[trip.id], old.planned.get(trip.id) if old else None
        found.append(
            CrowdedTrain(
                trip=trip,
                composition=composition,
                passengers=round(trip.demand + trip.demand_first),
                seats=sum(new.seats(composition)),
                standing=standing,
                seats_before=sum(new.seats(before)) if before else None,
            )
        )
    return sorted(found, key=lambda train: (-train.standing, train.trip.departure, train.trip.id))


def _standing(view: PlanView, trip: Trip, composition: Composition) -> int:
    second, first = view.seats(composition)
    return round(max(0, trip.demand - second) + max(0, trip.demand_first - first))

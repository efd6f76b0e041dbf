"""How legs follow each other where no table says so."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import pairwise

from .clock import seconds
from .railway import Connection, Trip, UnitType
from .settings import TurningSettings


def legs_by_train(legs: Iterable[Trip]) -> dict[str, list[Trip]]:
    """Each train's legs, in running order."""
    trains: dict[str, list[Trip]] = {}
    for leg in legs:
        trains.setdefault(leg.train, []).append(leg)
    for run in trains.values():
        run.sort(key=lambda leg: (leg.departure, leg.arrival))
        # Legs of zero minutes can share their times, and then only the stations tell their order.
        for at in range(len(run) - 1):
            if run[at].departure == run[at + 1].arrival:
                tied = [i for i in range(at, len(run)) if run[i].arrival == run[at].departure]
                reached = {run[i].destination for i in tied}
                follows = [i for i in tied if at and run[i].origin == run[at - 1].destination]
                first = (follows or [i for i in tied if run[i].origin not in reached] or [at])[0]
                run[at], run[first] = run[first], run[at]
    return trains


def along_trains(legs: Iterable[Trip]) -> Iterator[tuple[Trip, Trip]]:
    """Each leg with the next one of its train, where that leaves from the same station."""
    for run in legs_by_train(legs).values():
        for leg, following in pairwise(run):
            if leg.destination == following.origin and leg.arrival <= following.departure:
                yield leg, following


def pair_turns(
    arrivals: Iterable[Trip],
    departures: Iterable[Trip],
    turning: TurningSettings,
    suits: Callable[[Trip, Trip], bool],
) -> Iterator[tuple[Trip, Trip]]:
    """Turn each arrival, first in first out, into the first free departure of its line that suits it."""
    shortest, longest = seconds(turning.shortest_min), seconds(turning.longest_min)
    free: dict[tuple[str, str], list[Trip]] = {}
    for departure in sorted(departures, key=lambda trip: (trip.departure, trip.id)):
        free.setdefault((departure.origin, departure.line), []).append(departure)
    for arrival in sorted(arrivals, key=lambda trip: (trip.arrival, trip.id)):
        waiting = free.get((arrival.destination, arrival.line), [])
        for at, departure in enumerate(waiting):
            in_time = shortest <= departure.departure - arrival.arrival <= longest
            if in_time and departure.departure > arrival.departure and suits(arrival, departure):
                yield arrival, waiting.pop(at)
                break


def _share_units(unit_types: Sequence[UnitType], one: Trip, other: Trip) -> bool:
    """Whether some unit may run both."""
    if not (one.types or other.types):
        return not one.families or not other.families or not set(one.families).isdisjoint(other.families)
    return any(one.allows(unit) and other.allows(unit) for unit in unit_types)


def derive_connections(
    trips: Iterable[Trip], turning: TurningSettings, unit_types: Sequence[UnitType] = ()
) -> list[Connection]:
    """Connect along each train, then turn first in first out within each line.

    `unit_types` are needed if trips name their types.
    """
    trips = list(trips)
    found = [Connection(from_trip=a.id, to_trip=b.id) for a, b in along_trains(trips)]
    continued, fed = {c.from_trip for c in found}, {c.to_trip for c in found}
    ends = [trip for trip in trips if trip.id not in continued and not trip.optional]
    starts = [trip for trip in trips if trip.id not in fed and not trip.optional]
    for arrival, departure in pair_turns(ends, starts, turning, partial(_share_units, unit_types)):
        found.append(Connection(from_trip=arrival.id, to_trip=departure.id, reverses=True))
    return found

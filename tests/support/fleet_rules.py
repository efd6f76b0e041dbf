"""Days with the rules of a mixed fleet."""

from itertools import product
from random import Random

from attrs import evolve

from recouple.domain import Reallocation, StockTarget, Trip

from support.random_instances import KM, MINUTE, MORNING
from support.small_railway import small_railway

RULES = ("km_cost", "types", "max_units", "allowed", "reallocation", "most_opening", "extra_unit", "optional")


def with_fleet_rules(seed, day, rules):
    """A `random_day` with these of the `RULES` drawn for it. It may have no plan."""
    random, names = Random(f"fleet {seed}"), list(day.type_by_name)
    if "km_cost" in rules:
        unit_types = [evolve(unit, km_cost=random.choice([0, 0.4, 2.5])) for unit in day.unit_types]
        weights = {f"{job}.running_cost": random.choice([1, 3]) for job in ("plan", "reschedule")}
        day = evolve(day, unit_types=unit_types, settings=day.settings.updated(weights))
    if "types" in rules:
        trips = [
            evolve(trip, types=(random.choice([u.name for u in day.unit_types if trip.allows(u)]),))
            if random.random() < 0.15
            else trip
            for trip in day.trips
        ]
        day = evolve(day, trips=trips)
    if "max_units" in rules:
        day = evolve(day, settings=day.settings.updated({"composition.max_units": random.choice([1, 2])}))
    if "allowed" in rules:
        coupling = [name for name in names if name.startswith("S")]
        every = [*product(names, repeat=1), *product(coupling, repeat=2), ("S3", "S3", "S3")]
        day = evolve(day, allowed_compositions=random.sample(every, random.randint(3, len(every) - 1)))
    if "reallocation" in rules:
        rows = [
            Reallocation(station=code, type=name, minutes=random.choice([0, 5, 90]))
            for code, name in product("ABCM", names)
            if random.random() < 0.6
        ]
        day = evolve(day, reallocations=rows, connections=_without_turns(random, day))
    if "most_opening" in rules or "extra_unit" in rules:
        limits = [
            StockTarget(station=code, type=name, most_opening=random.choice([0, 1, 1]))
            for code, name in product("ABC", names)
            if random.random() < 0.6
        ]
        price = random.choice([20, 900]) if "extra_unit" in rules else None
        day = evolve(day, stock_targets=limits, settings=day.settings.updated({"plan.extra_unit": price}))
    if "optional" in rules:
        day = evolve(
            day,
            trips=[*day.trips, *(_empty_run(random, day, name) for name in ("e1", "e2"))],
            settings=day.settings.updated({"plan.imbalance_unit": 400}),
        )
    return day


def _without_turns(random, day):
    """Reallocation only matters where units go by way of the stock."""
    trips = day.trip_by_id
    return [
        link
        for link in day.connections
        if link.position or trips[link.from_trip].train == trips[link.to_trip].train or random.random() < 0.4
    ]


def _empty_run(random, day, name):
    """Early, to bring units to a first train, or late, to take them back."""
    origin, destination = random.sample(sorted({trip.origin for trip in day.trips} - {"D"}), 2)
    departure = random.choice([MORNING - 50 * MINUTE, max(trip.arrival for trip in day.trips) + 30 * MINUTE])
    return Trip(
        id=name,
        train=name,
        line="empty",
        origin=origin,
        departure=departure,
        destination=destination,
        arrival=departure + 20 * MINUTE,
        km=KM.get((origin, destination), 40),
        optional=True,
    )


def _offered(name, origin, departure, destination):
    ends = {"origin": origin, "destination": destination, "departure": departure * 60}
    return Trip(id=name, train=name, line="E", arrival=(departure + 30) * 60, km=20, optional=True, **ends)


def railway_with_empty_runs():
    """Both units that run must come from M, and the run to B at 06:00 is the only way there in time."""
    day = small_railway()
    runs = [
        _offered("to-A", "M", 360, "A"),
        _offered("to-B", "M", 360, "B"),
        _offered("late", "M", 490, "B"),
    ]
    targets = [StockTarget(station=at, type="U", opening=n) for at, n in {"A": 1, "B": 0, "M": 2}.items()]
    return evolve(day, trips=[*day.trips, *runs], stock_targets=targets, plan=None)

"""A railway small enough to work answers out by hand.

Two units shuttle on line 1 between A and B, by way of M, where they pass at 08:20 and at 09:20.
Each leg is 10 km and takes 20 minutes, and M has the layout of `hub_layout`.

    101  A 08:00  M 08:20/22  B 08:42   turns into   102  B 09:00  M 09:20/22  A 09:42     U-001, platform 1
    201  B 08:00  M 08:20/22  A 08:42   turns into   202  A 09:00  M 09:20/22  B 09:42     U-003, platform 2

Spare units stand at A (U-002), B (U-004) and M (U-005). A unit has 100 seats, and a trip 100 passengers.
The weights are round: on one trip, a unit costs 20, and 100 standing passengers cost 100.
"""

from attrs import evolve

from recouple.domain import Instance, Plan, Section, Settings, Station, Trip, UnitType

from support.random_instances import hub_layout

WEIGHTS = {
    "composition": {"max_carriages": 4},
    "plan": {"carriage_km": 1, "shortage_hour": 3},
    "reschedule": {
        "carriage_km": 1,
        "shortage_hour": 3,
        "cancelled_trip": 10_000,
        "changed_trip": 5,
        "off_balance_unit": 30,
        "new_coupled_unit": 2,
        "new_uncoupled_unit": 1,
    },
}


def train(number, stops, hour, platform):
    for (origin, destination), leaves, arrives in (stops[:2], "00", "20"), (stops[1:], "22", "42"):
        yield Trip(
            id=f"{number}-{origin}",
            train=number,
            line="1",
            origin=origin,
            departure=f"{hour}:{leaves}",
            destination=destination,
            arrival=f"{hour}:{arrives}",
            km=10,
            demand=100,
            from_platform=platform if origin == "M" else "",
            to_platform=platform if destination == "M" else "",
        )


def small_railway(*, layout=False, settings=None, **changes):
    trips = [
        *train("101", "AMB", "08", "1"),
        *train("102", "BMA", "09", "1"),
        *train("201", "BMA", "08", "2"),
        *train("202", "AMB", "09", "2"),
    ]
    stock = {("A", "U"): 2, ("B", "U"): 2, ("M", "U"): 1}
    instance = Instance(
        unit_types=[UnitType(name="U", carriages=2, seats=100, count=5, length_m=50)],
        stations=[Station(code=code, reallocation_min=10) for code in "ABCMN"],
        sections=[Section(origin="M", destination=code, km=10) for code in "ABCN"],
        trips=trips,
        settings=Settings().updated(WEIGHTS).updated(settings or {}),
        layouts={"M": hub_layout()} if layout else {},
        plan=Plan(compositions={trip.id: ("U",) for trip in trips}, opening_stock=stock),
    )
    return evolve(instance, **changes)


def with_trip(instance, name, **changes):
    return evolve(instance, trips=[evolve(t, **changes) if t.id == name else t for t in instance.trips])


def with_station(instance, code, **changes):
    return evolve(
        instance, stations=[evolve(s, **changes) if s.code == code else s for s in instance.stations]
    )


def short_turns(result):
    return {(link.from_trip, link.to_trip) for link in result.plan.connections if link.short_turn}


def move(result, kind, trip):
    return next((each for each in result.plan.moves if each.key == (kind, trip)), None)

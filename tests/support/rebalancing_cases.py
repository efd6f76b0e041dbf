"""Small railways for the rebalancing tests."""

import random

from recouple.domain import Blockage, Disruption, Instance, Plan, Section, Settings, Station, Trip, UnitType
from recouple.planning.rebalancing import OffBalance

TYPES = (
    UnitType(name="S", carriages=3, seats=200, count=20, family="F", length_m=80),
    UnitType(name="L", carriages=6, seats=400, count=20, family="F", length_m=160),
    UnitType(name="X", carriages=4, seats=300, count=20, length_m=100),
)


def leg(name, origin, departure, destination, arrival, train=None):
    return Trip(
        id=name,
        train=train or name,
        line=name,
        origin=origin,
        departure=departure,
        destination=destination,
        arrival=arrival,
    )


def railway(sections, traffic=(), tracks=None, blockages=(), **settings):
    """`sections` holds (from, to, minutes) or (from, to, minutes, tracks). Our own trip is out of the way."""
    codes = sorted({code for section in sections for code in section[:2]})
    own = leg("own", sections[0][0], "05:00", sections[0][1], "05:10")
    plan = Plan(
        compositions={"own": ("S",)},
        opening_stock={(own.origin, "S"): 1},
        disruption=Disruption(blockages=blockages),
    )
    return Instance(
        unit_types=TYPES,
        stations=[Station(code=code, tracks=(tracks or {}).get(code)) for code in codes],
        sections=[
            Section(origin=a, destination=b, km=minutes, run_min=minutes, tracks=rest[0] if rest else 2)
            for a, b, minutes, *rest in sections
        ],
        trips=[own],
        traffic=traffic,
        plan=plan if blockages else None,
        settings=Settings().updated({"rebalance": settings}),
    )


def off(station, units, earliest="10:00", latest="12:00", name="S"):
    return OffBalance(station=station, type=name, units=units, earliest=earliest, latest=latest)


def crowded(seed):
    """Narrow windows, single track and small stations, so that empty trains get in each other's way."""
    chance = random.Random(seed)
    codes = "ABCDEF"[: chance.randint(4, 6)]
    pairs = {(chance.choice(codes[max(0, at - 2) : at]), codes[at]) for at in range(1, len(codes))}
    pairs |= {tuple(sorted(chance.sample(codes, 2))) for _ in range(chance.randint(0, 2))}
    sections = [(a, b, chance.randint(2, 6), chance.choice([1, 2, 2])) for a, b in sorted(pairs)]
    traffic = []
    for number in range(chance.randint(2, 7)):
        origin, destination = chance.sample(codes, 2)
        departure = 36000 + chance.randrange(0, 2400, 30)
        traffic.append(
            leg(f"t{number}", origin, departure, destination, departure + chance.randint(3, 12) * 60)
        )
    start = 36000 + chance.randint(0, 25) * 60
    blockages = [Blockage(between=sections[0][:2], start=start, end=start + 480)] * (chance.random() < 0.3)
    instance = railway(
        sections,
        traffic,
        {code: chance.choice([None, 1, 2, 2]) for code in codes},
        blockages,
        headway_min=chance.choice([0, 2, 3, 3, 4]),
        max_dwell_min=chance.choice([0, 2, 5, 10]),
        max_carriages=chance.choice([6, 9, 12]),
        max_length_m=chance.choice([None, 200]),
    )
    rows = []
    for name in chance.sample("SLX", chance.randint(2, 3)):
        stations = chance.sample(codes, 3)
        if chance.random() < 0.5:
            stations.sort()
        for station, units in zip(
            stations, chance.choice([(1, 0, -1), (2, 0, -2), (2, -1, -1), (1, 1, -2)]), strict=True
        ):
            earliest = 36000 + (chance.randint(0, 6) + (units < 0) * chance.choice([0, 0, 12])) * 60
            latest = earliest + (chance.randint(3, 15) if units > 0 else chance.randint(12, 35)) * 60
            rows.append(off(station, units, earliest, latest, name))
    return instance, rows

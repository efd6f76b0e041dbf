"""Small netgraphs, and an exhaustive search that uses only the independent check."""

import math
import random
from collections import Counter
from itertools import combinations, product

from attrs import evolve

from recouple.domain import Connection, Station, UnitType
from recouple.planning.selection import (
    Coupling,
    Depot,
    Exclusion,
    Mission,
    Netgraph,
    Pattern,
    PatternStop,
    Platform,
    Selection,
    SelectSettings,
)
from recouple.planning.selection.check import _Replay

TYPES = (
    UnitType(name="S", family="F", carriages=2, seats=100, count=6, cost=300, length_m=50),
    UnitType(name="L", family="F", carriages=3, seats=170, count=6, cost=420, length_m=75),
)


def stops(pattern, way, minutes=20):
    return [
        PatternStop(pattern=pattern, station=station, km=10 * at, arrival_min=minutes * at)
        for at, station in enumerate(way)
    ]


def mission(pattern, ideal=1, **rest):
    return Mission(
        name=pattern, pattern=pattern, earliest_arrival=0, latest_arrival="30:00", ideal=ideal, **rest
    )


def shuttle(ways, missions, depots="A", platforms=(), stations=(), types=TYPES[:1], **rest):
    """`ways` gives each pattern's stations, and its first and last departure."""
    codes = sorted({code for way, *_ in ways.values() for code in way} - {s.code for s in stations})
    return Netgraph(
        unit_types=types,
        stations=[*stations, *(Station(code=code) for code in codes)],
        patterns=[Pattern(name=name, first=times[0], last=times[-1]) for name, (_, *times) in ways.items()],
        stops=[stop for name, (way, *_) in ways.items() for stop in stops(name, way)],
        missions=missions,
        depots=[Depot(station=code) for code in depots],
        platforms=platforms,
        **{"settings": SelectSettings(carriage_km=0)} | rest,
    )


def fork(seed, cycles=1, types=2, max_units=2):
    """From A over J to B or C and back, with a little of everything."""
    chance = random.Random(seed)
    back = 7 * 3600 + chance.choice([0, 10, 30]) * 60
    starts = {
        "ab": 6 * 3600,
        "ac": 6 * 3600 + chance.choice([0, 0, 900]),
        "ba": back,
        "ca": back + chance.choice([0, 0, 600]),
    }
    ends = chance.choice(["BC", "BC", "BB"])
    ways = {"ab": f"AJ{ends[0]}", "ac": f"AJ{ends[1]}", "ba": f"{ends[0]}JA", "ca": f"{ends[1]}JA"}
    sides = ["front", "rear", "both"]
    netgraph = shuttle(
        {name: (ways[name], start, start + (cycles - 1) * 3600) for name, start in starts.items()},
        [
            mission(
                name,
                ideal,
                minimum=chance.randint(0, ideal),
                maximum=ideal,
                seats=chance.choice([0, 0, 0, 90, 150, 190]) * ideal,
            )
            for name in starts
            for ideal in [chance.randint(1, cycles)]
        ],
        depots=chance.choice(["A", "AB", *["AB" + ends[1].strip("B")] * 3]),
        platforms=[
            Platform(station=code, stub_end=chance.random() < 0.5) for code in sorted({"A", "J", *ends})
        ],
        stations=[
            Station(
                code=code,
                couple_side=chance.choice(sides),
                uncouple_side=chance.choice(sides),
                reallocation_min=chance.choice([10, 45]),
            )
            for code in "AB"
        ],
        types=TYPES[:types],
        couplings=[
            Coupling(front=front, rear=rear, station="J", exclusive=chance.random() < 0.5)
            for front, rear in (("ab", "ac"), ("ca", "ba"))
            if starts[front] == starts[rear]
        ],
        settings=SelectSettings(
            max_units=max_units,
            long_units=chance.choice([2, 3]),
            long_train=chance.choice([0, 40, 900]),
            coupling=chance.choice([0, 5, 50]),
            uncoupling=5,
            under=chance.choice([100, 600]),
            critical_under=1500,
            train_km=3,
            platform_stay_min=chance.choice([40, 90]),
            gap=0,
        ),
    )
    names = list(netgraph.trains)
    return evolve(
        netgraph,
        mandatory=chance.sample(names, chance.randint(0, 1)),
        exclusions=[
            Exclusion(train=a, other=b) for a, b in [chance.sample(names, 2)] if chance.random() < 0.25
        ],
    )


def _subsets(items):
    return (subset for size in range(len(items) + 1) for subset in combinations(items, size))


def _cost(replay):
    weighted = sum(amount * getattr(replay.settings, name) for name, amount in replay.amounts.items())
    return weighted + sum(replay.penalties.values())


def _connections(netgraph, arriving, leaving):
    """Every set of links, with every way to name front and rear."""
    trains = netgraph.trains
    links = [
        (a, b)
        for a, b in product(arriving, leaving)
        if trains[a].stations[-1] == trains[b].stations[0]
        and trains[a].calls[-1].arrival <= trains[b].calls[0].departure
    ]
    for chosen in _subsets(links):
        shared = [sum(a == other[0] or b == other[1] for other in chosen) > 1 for a, b in chosen]
        for positions in product(*(["front", "rear"] if is_part else [None] for is_part in shared)):
            # Every train of `fork` goes back over J.
            yield [
                Connection(from_trip=a, to_trip=b, reverses=True, position=p)
                for (a, b), p in zip(chosen, positions, strict=True)
            ]


def exhaustive(netgraph):
    """The least cost of a `fork`, or infinity."""
    names, settings = [unit.name for unit in netgraph.unit_types], netgraph.settings
    compositions = [units for size in range(settings.max_units + 1) for units in product(names, repeat=size)]
    couplings = [Coupling(front=p.front.name, rear=p.rear.name, station=p.station) for p in netgraph.pairs]
    partial = []
    for choice in product(compositions, repeat=len(netgraph.trains)):
        trains = {name: units for name, units in zip(netgraph.trains, choice, strict=True) if units}
        for coupled in _subsets([c for c in couplings if c.front in trains and c.rear in trains]):
            replay = _Replay(
                netgraph, Selection(status="feasible", settings=settings, trains=trains, couplings=coupled)
            )
            if not any(replay.missions()) and not any(replay.choice()) and not any(replay.running()):
                partial.append(replay)
    best = math.inf
    for begun in sorted(partial, key=_cost):
        if _cost(begun) >= best:
            break
        for links in _connections(netgraph, begun.arrives, begun.leaves):
            replay = _Replay(netgraph, evolve(begun.selection, connections=tuple(links)))
            if any(replay.running()) or any(replay.missions()) or any(replay.connecting()):
                continue
            level, needed = Counter(), Counter()
            for _, change, *pool in sorted(replay.depot_events, key=lambda event: (event[0], -event[1])):
                level[tuple(pool)] += change
                needed |= -level
            replay.selection = evolve(replay.selection, opening_stock=needed)
            if not any(replay.stock()):
                best = min(best, _cost(replay))
    return best

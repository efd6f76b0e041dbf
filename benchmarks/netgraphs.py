"""Seeded regional networks with the sizes of the train selection paper's, whose data we do not have."""

import random

from recouple.domain import Station, UnitType
from recouple.planning.selection.netgraph import Depot, Mission, Netgraph, Pattern, PatternStop, Platform
from recouple.planning.selection.settings import SelectSettings

TYPES = (
    UnitType(name="S", family="R", carriages=3, seats=160, count=60, cost=15000),
    UnitType(name="M", family="R", carriages=4, seats=220, count=60, cost=19000),
    UnitType(name="XS", family="R", carriages=2, seats=100, count=60, cost=11500),
)
SIZES = {"I7": (10, 200, 60, 120), "I6": (23, 287, 107, 90)}
"""Patterns, trains, missions, and the longest stay at a platform in minutes."""


def _shares(total, parts):
    return [total // parts + (at < total % parts) for at in range(parts)]


def regional(size, types, seed=0, long_ratio=8):
    """Lines out of two hubs. A long train costs `long_ratio` times a missing one, which is the paper's ξ."""
    chance = random.Random(seed)
    pattern_count, train_count, mission_count, stay_min = SIZES[size]
    ways = []
    for line in range(pattern_count // 2):
        hub = "HG"[line % 3 == 2]
        way, minutes = [hub, f"m{line}", f"e{line}" if line else "G"], chance.randint(35, 85)
        ways += [(way, minutes), (way[::-1], minutes)]
    ways += ways[: pattern_count % 2]
    patterns, stops, missions = [], [], []
    counts = zip(
        ways, _shares(train_count, pattern_count), _shares(mission_count, pattern_count), strict=True
    )
    for number, ((way, minutes), trains, periods) in enumerate(counts):
        name, first = f"p{number}", (5 if trains > 15 else 6) * 3600 + chance.randrange(60) * 60
        patterns.append(Pattern(name=name, first=first, last=first + (trains - 1) * 3600))
        stops += [
            PatternStop(pattern=name, station=station, km=at * minutes * 0.6, arrival_min=at * minutes // 2)
            for at, station in enumerate(way)
        ]
        arrival = first + minutes * 60
        for offered in _shares(trains, periods):
            is_peak = any(arrival <= hour * 3600 < arrival + offered * 3600 for hour in (8, 18))
            ideal = chance.randint(1, offered - 1) + is_peak
            is_busy = is_peak and chance.random() < 0.5
            missions.append(
                Mission(
                    name=f"{name}/{len(missions)}",
                    pattern=name,
                    earliest_arrival=arrival,
                    latest_arrival=arrival + (offered - 1) * 3600,
                    ideal=ideal,
                    minimum=ideal - 1,
                    maximum=ideal + 1,
                    seats=ideal
                    * (chance.randrange(200, 380, 10) if is_busy else chance.randrange(40, 160, 10)),
                )
            )
            arrival += offered * 3600
    codes = sorted({stop.station for stop in stops})
    return Netgraph(
        unit_types=TYPES[:types],
        stations=[Station(code=code) for code in codes],
        platforms=[Platform(station="H", stub_end=True), Platform(station="m1", stub_end=True)],
        patterns=patterns,
        stops=stops,
        missions=missions,
        depots=[Depot(station=code) for code in codes if not code.startswith("m")],
        settings=SelectSettings(
            platform_stay_min=stay_min,
            under=5000,
            critical_under=50000,
            over=500,
            critical_over=5000,
            long_train=long_ratio * 5000,
        ),
        name=f"{size}, {types} types",
    )

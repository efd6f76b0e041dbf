"""Synthetic line plans of the paper's two sizes, on a rough map of the Dutch intercity network."""

from random import Random

from recouple.domain import UnitType
from recouple.planning.fleet.line_plan import Line, LinePlan, Scenario, Stop

UNIT_TYPES = [
    UnitType(name="VIRM4", family="VIRM", carriages=4, seats=406, cost=4, count=0),
    UnitType(name="VIRM6", family="VIRM", carriages=6, seats=597, cost=6, count=0),
    UnitType(name="ICM3", family="ICM", carriages=3, seats=228, cost=1.5, count=0),
    UnitType(name="ICM4", family="ICM", carriages=4, seats=299, cost=2, count=0),
]
# Stations where units can be shunted, with the minutes between them.
ROUTES = [
    "Amr 37 Asd 27 Ut 50 Ehv 63 Mt",
    "Hdr 37 Amr 37 Asd 27 Ut 35 Ah 17 Nm",
    "Shl 31 Ut 50 Ehv 38 Vl",
    "Rtd 38 Ut 14 Amf 36 Zl 58 Gn",
    "Gvc 38 Ut 14 Amf 37 Dv 45 Es",
    "Ekz 60 Asd 27 Ut 50 Ehv 63 Hrl",
    "Shl 31 Ut 35 Ah 17 Nm",
    "Rtd 38 Ut 14 Amf 36 Zl 56 Lw",
    "Gvc 12 Ledn 17 Shl 68 Zl 58 Gn",
    "Asd 35 Ledn 35 Rtd 38 Rsd 62 Vs",
    "Zl 24 Dv 36 Ah 17 Nm 68 Bd 18 Rsd",
    "Gvc 25 Rtd 24 Bd 38 Ehv",
    "Lls 42 Shl 17 Ledn 35 Rtd 15 Ddr",
    "Asd 34 Amf 37 Dv",
    "Ledn 42 Ut 35 Ah",
    "Asd 35 Ledn 12 Gvc",
]
CORE = {"Asd": 3, "Ut": 4, "Shl": 2.5, "Rtd": 2.5, "Gvc": 2, "Ledn": 2.5, "Ehv": 2, "Amf": 2, "Ah": 1.5}


def line_plan(count, seed=0):
    """Demand peaks toward the core in the morning. Its top, a quarter up, still fits the largest train."""
    draws, lines = Random(seed), []
    demand = {"even": {}, "morning": {}, "evening": {}}
    for number, route in enumerate(ROUTES[:count], 1):
        words = route.split()
        stations, minutes = words[::2], [0, *map(int, words[1::2])]
        stops = [Stop(station=station, run_min=run) for station, run in zip(stations, minutes, strict=True)]
        lines.append(Line(name=f"IC{number}", stops=stops))
        for leg in list(lines[-1].legs())[::2]:
            weights = [CORE.get(station, 0.5) for station in leg[1:]]
            seats = 80 * min(12, max(4, round(1.5 + 1.4 * sum(weights) + draws.uniform(-1.5, 1.5))))
            inward, outward = (leg, (leg[0], leg[2], leg[1]))[:: 1 if weights[1] >= weights[0] else -1]
            demand["even"] |= {inward: round(0.85 * seats), outward: round(0.85 * seats)}
            demand["morning"] |= {inward: seats, outward: round(0.6 * seats)}
            demand["evening"] |= {inward: round(0.6 * seats), outward: seats}
    baselines = [Scenario(name=name, demand=legs) for name, legs in demand.items()]
    return LinePlan(unit_types=UNIT_TYPES, lines=lines, baselines=baselines)

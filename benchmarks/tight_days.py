"""Seeded days with no slack, each built around a valid plan that the solver is not told.

Lines run between hubs and share termini, and with them their stock. The hidden plan runs the day in time
order and follows a two-peaked demand as far as the stock lets it. The day then asks for just what that plan
has: its fleet, its opening and closing stock, and a seat for everybody.
"""

import math
import random
from collections import Counter, defaultdict
from itertools import pairwise
from typing import NamedTuple

from attrs import evolve

from recouple.domain import Instance, Plan, Settings, Station, StockTarget, Trip, UnitType

TYPES = {
    name: UnitType(name=name, family=name[0], carriages=carriages, seats=seats, count=0)
    for name, carriages, seats in [
        ("A3", 3, 150),
        ("A4", 4, 230),
        ("B2", 2, 130),
        ("B3", 3, 200),
        ("C3", 3, 260),
        ("C4", 4, 350),
        ("D4", 4, 205),
    ]
}
FAMILIES = "AABCADABC"
"""The lines' own families, in turn."""
TRIPS_OF_A_LINE = 110
FIRST_MIN, SERVICE_MIN = 5 * 60, 15 * 60
FRESH_UNIT_CHANCE = 0.5
"""How often the hidden plan, finding a stock empty, adds a unit to the fleet instead of running short."""


class TightDay(NamedTuple):
    instance: Instance
    hidden_plan: Plan


def tight_day(seed, trips=1000):
    """A day of about so many trips, with no plan in force, and a plan that keeps all its rules."""
    rng, line_count = random.Random(seed), max(2, round(trips / TRIPS_OF_A_LINE))
    stations, routes = _network(rng, line_count)
    trains_each_way = max(2, round(trips / sum(2 * (len(route) - 1) for route in routes)))
    km = {frozenset(pair): rng.randint(50, 120) for route in routes for pair in pairwise(route)}
    day = Instance(
        name=f"tight-{seed}",
        unit_types=TYPES.values(),
        stations=stations,
        trips=[
            trip for at, route in enumerate(routes) for trip in _line(rng, at, route, km, trains_each_way)
        ],
        settings=Settings().updated({"plan.seats_required": True, "turning.longest_min": 90}),
    )
    compositions, opening, closing = _HiddenPlanner(rng, day).run()
    fleet = Counter(name for _, name in opening.elements())
    families = {TYPES[name].family for name in fleet}

    def seated(trip):
        return evolve(
            trip,
            demand=round(min(trip.demand, _seats(compositions[trip.id]) * rng.uniform(0.85, 1))),
            families=tuple(family for family in trip.families if family in families),
        )

    instance = evolve(
        day,
        unit_types=[evolve(unit, count=fleet[name]) for name, unit in TYPES.items() if name in fleet],
        trips=[seated(trip) for trip in day.trips],
        stock_targets=[
            StockTarget(station=at, type=name, opening=opening[at, name], closing=closing[at, name])
            for at in day.station_by_code
            for name in sorted(fleet)
        ],
    )
    return TightDay(instance, Plan(compositions=compositions, opening_stock=dict(opening)))


def _network(rng, line_count):
    """A trunk of hubs, with branches off it. Each line runs from the trunk to a branch's end."""
    hubs = [f"H{at}" for at in range(max(2, line_count // 2))]
    branches = [(f"M{at}", f"T{at}", rng.randrange(1, len(hubs))) for at in range(1 + line_count // 2)]
    routes = []
    for at in range(line_count):
        middle, terminus, leaves_at = branches[at % len(branches)]
        starts_at = max(0, leaves_at - rng.choice([1, 1, 2]))
        routes.append([*hubs[starts_at : leaves_at + 1], middle, terminus][: rng.choice([4, 5, 5])])
    stations = [
        Station(
            code=code,
            shunting="stops" if rng.random() < (0.6 if code in hubs else 0.2) else "turns",
            couple_side=rng.choice(["front", "front", "rear"]),
            reallocation_min=rng.choice([15, 20, 30]),
        )
        for code in sorted({code for route in routes for code in route})
    ]
    return stations, routes


def _line(rng, number, route, km, trains_each_way):
    """The trips of both directions. Demand is greatest near the trunk, inward early and outward late."""
    name, own = f"L{number}", FAMILIES[number % len(FAMILIES)]
    families = (own, *rng.sample([f for f in "ABCD" if f != own], rng.choice([0, 1])))
    most, headway_min = rng.choice([9, 12, 12]), SERVICE_MIN // trains_each_way
    busiest = (
        rng.uniform(0.7, 1) * most * max(t.seats / t.carriages for t in TYPES.values() if t.family == own)
    )
    leaves_min = FIRST_MIN + rng.randrange(headway_min)
    for is_outward, stops in (True, route), (False, route[::-1]):
        for run in range(trains_each_way):
            train, minute = f"{name}{'o' if is_outward else 'i'}{run}", leaves_min + run * headway_min
            for origin, destination in pairwise(stops):
                distance = km[frozenset((origin, destination))]
                arrives_min, out_by = (
                    minute + round(distance / 1.7),
                    min(map(route.index, (origin, destination))),
                )
                load = _load(minute / 60, is_outward) * 0.85**out_by * rng.uniform(0.8, 1.2)
                yield Trip(
                    id=f"{train}-{origin}",
                    train=train,
                    line=name,
                    origin=origin,
                    departure=minute * 60,
                    destination=destination,
                    arrival=arrives_min * 60,
                    km=distance,
                    demand=busiest * load,
                    families=families,
                    max_carriages=most,
                )
                minute = arrives_min + 3
        leaves_min = FIRST_MIN + (minute + rng.randint(10, 25) - FIRST_MIN) % headway_min


def _load(hour, is_outward):
    morning, evening = (math.exp(-(((hour - peak) / 1.6) ** 2)) for peak in (7.5, 16.5))
    busy, quiet = (evening, morning) if is_outward else (morning, evening)
    return (0.4 if 6 < hour < 20 else 0.22) + 0.6 * busy + 0.3 * quiet


def _seats(composition):
    return sum(TYPES[name].seats for name in composition)


class _HiddenPlanner:
    def __init__(self, rng, day):
        self.rng, self.day = rng, day
        self.fed_by = {link.to_trip: link for link in day.connections}
        self.feeds = {link.from_trip: link for link in day.connections}
        self.compositions, self.opening = {}, Counter()
        self.in_stock_from = defaultdict(list)

    def run(self):
        """The compositions, the opening stock and the closing stock."""
        events = [(trip.departure, trip.id) for trip in self.day.trips if trip.id not in self.fed_by]
        events += [(trip.arrival, trip.id) for trip in self.day.trips]
        events += [(self.day.trip_by_id[name].departure, name) for name in self.fed_by]
        for time, name in sorted(events):
            trip = self.day.trip_by_id[name]
            self._depart(trip) if time == trip.departure else self._arrive(trip)
        closing = Counter({pool: len(times) for pool, times in self.in_stock_from.items()})
        return self.compositions, self.opening, closing

    def _may_shunt(self, link):
        before, after = self.day.trip_by_id[link.from_trip], self.day.trip_by_id[link.to_trip]
        return before.train != after.train or self.day.station_by_code[after.origin].shunting == "stops"

    def _wanted(self, trip):
        """The seats that are needed until the composition can next change."""
        link = self.feeds.get(trip.id)
        if link is None or self._may_shunt(link):
            return trip.demand
        return max(trip.demand, self._wanted(self.day.trip_by_id[link.to_trip]))

    def _arrive(self, trip):
        train, link = self.compositions[trip.id], self.feeds.get(trip.id)
        train, kept = (train[::-1] if link and link.reverses else train), 0
        if link:
            kept, wanted = len(train), self._wanted(self.day.trip_by_id[link.to_trip])
            while self._may_shunt(link) and kept > 1 and _seats(train[: kept - 1]) >= wanted:
                kept -= 1
            self.compositions[link.to_trip] = train[:kept]
        ready = trip.arrival + 60 * self.day.station_by_code[trip.destination].reallocation_min
        for name in train[kept:]:
            self.in_stock_from[trip.destination, name].append(ready)

    def _depart(self, trip):
        train, link = self.compositions.get(trip.id, ()), self.fed_by.get(trip.id)
        if link and (not self._may_shunt(link) or len(train) < len(self.compositions[link.from_trip])):
            return
        family = TYPES[train[0]].family if train else self.rng.choice([trip.families[0], *trip.families])
        at_front = self.day.station_by_code[trip.origin].couple_side == "front"
        while _seats(train) < self._wanted(trip) and (name := self._take_unit(trip, family, train)):
            train = (name, *train) if at_front else (*train, name)
        self.compositions[trip.id] = train

    def _take_unit(self, trip, family, train):
        room = trip.max_carriages - sum(TYPES[name].carriages for name in train)
        names = [name for name, unit in TYPES.items() if unit.family == family and unit.carriages <= room]
        self.rng.shuffle(names)
        for name in names:
            times = self.in_stock_from[trip.origin, name]
            if times and min(times) <= trip.departure:
                times.remove(min(times))
                return name
        if not names or (train and self.rng.random() >= FRESH_UNIT_CHANCE):
            return None
        self.opening[trip.origin, names[0]] += 1
        return names[0]

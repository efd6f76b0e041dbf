"""The loop with drivers, against one MIP that chooses units and duties together."""

from itertools import combinations, product
from random import Random

import pytest
from attrs import evolve

from recouple.domain import (
    Connection,
    DemandChange,
    Disruption,
    Driver,
    InputError,
    Instance,
    Station,
    Trip,
    UnitType,
)
from recouple.engine import plan_day, reschedule
from recouple.instances import load_disruption, load_instance
from recouple.solvers import ProgramBuilder, Solver

from support.shared_data import DATA, needs_data

MINUTE, HOUR = 60, 3600
LONG_S = 10 * HOUR
UNIT = UnitType(name="U", carriages=4, seats=300, count=14)
NO_DRIVERS = {"drivers.enabled": False}


def shuttles(seed):
    """Sets of one to three like units that start and end at A, and turn at B. Only B has a roster."""
    random, trips, connections = Random(f"shuttles {seed}"), [], []
    for line in "123":
        time = 7 * HOUR + random.randint(0, 5) * MINUTE
        for leg, (origin, destination) in enumerate(["AB", "BA"] * 2):
            name, demand = f"{line}0{leg}", random.choice([200, 550, 850])
            way = {
                "origin": origin,
                "departure": time,
                "destination": destination,
                "arrival": time + 20 * MINUTE,
            }
            trips.append(Trip(id=name, train=name, line=line, km=300, demand=demand, **way))
            connections += [Connection(from_trip=f"{line}0{leg - 1}", to_trip=name, reverses=True)] * bool(
                leg
            )
            time += random.randint(30, 34) * MINUTE
    earliest = 7 * HOUR + random.randint(10, 80) * MINUTE
    rest = {"break_min": 20, "break_earliest": earliest, "break_latest": earliest + 35 * MINUTE}
    drivers = [Driver(id="early", station="B", start="06:00", end=random.choice(["08:40", "12:00"]))]
    if earliest + 35 * MINUTE <= drivers[0].end:
        drivers[0] = evolve(drivers[0], **rest)
    drivers += [Driver(id="late", station="B", start=random.choice(["07:20", "08:30"]), end="12:00")] * (
        seed % 2
    )
    stations = [Station(code=code) for code in "AB"]
    return Instance(
        unit_types=[UNIT], stations=stations, trips=trips, connections=connections, drivers=drivers
    )


class Integrated:
    """Units are counted, and drivers' times are continuous, with an order for each pair of jobs."""

    def __init__(self, instance, in_force=None, extra=0):
        self.instance, self.in_force, self.mip = instance, in_force, ProgramBuilder()
        self.units = {trip.id: self._trip(trip, trip.demand + extra) for trip in instance.trips}
        self.flows, self.jobs = {"A": [], "B": []}, []
        onward = {c.from_trip: c.to_trip for c in instance.connections}
        feeding = {after: before for before, after in onward.items()}
        taken = {t.id: self._move(t, -1, feeding.get(t.id)) for t in instance.trips}
        left = {t.id: self._move(t, 1, onward.get(t.id)) for t in instance.trips}
        for trip, units in self.units.items():
            fed = [(self.units[feeding[trip]], 1), (left[feeding[trip]][0], -1)] if trip in feeding else []
            self.mip.row([*fed, (taken[trip][0], 1), (units, -1)], lower=0, upper=0)
            if trip in onward:
                self.mip.row([(left[trip][1], 1), (taken[onward[trip]][1], 1)], upper=1)
            else:
                self.mip.row([(units, 1), (left[trip][0], -1)], lower=0, upper=0)
        self._stock()
        self._duties()

    def _planned(self, trip):
        return len(self.in_force.compositions[trip]) if trip else 0

    def _trip(self, trip, demand):
        sizes = {}
        for size in range(0 if self.in_force else 1, 4):
            cost = 0.13 * 4 * size * trip.km + 60 * max(0, demand - 300 * size) * trip.hours
            if self.in_force:
                cost += 1e6 * (size == 0) + self.instance.settings.reschedule.changed_trip * (
                    size != self._planned(trip.id)
                )
            sizes[self.mip.variable(cost=cost, upper=1, integer=True)] = size
        units = self.mip.variable()
        self.mip.row([(choice, 1) for choice in sizes], lower=1, upper=1)
        self.mip.row([*sizes.items(), (units, -1)], lower=0, upper=0)
        return units

    def _move(self, trip, sign, neighbour):
        """Units into the stock after the trip, or out of it before."""
        count, made = (
            self.mip.variable(cost=0 if self.in_force else 50),
            self.mip.variable(upper=1, integer=True),
        )
        self.mip.row([(count, 1), (made, -3)], upper=0)
        if self.in_force:
            planned = max(0, self._planned(trip.id) - self._planned(neighbour))
            self.mip.row([(count, 1), (self.mip.variable(cost=100), -1)], upper=planned)
        station, time = (trip.destination, trip.arrival) if sign > 0 else (trip.origin, trip.departure)
        self.flows[station].append((time + 30 * MINUTE * (sign > 0), count, sign))
        if station == "B":
            first, last = sorted([time + sign * 5 * MINUTE, time + sign * 10 * MINUTE])
            self.jobs.append((self.mip.variable(lower=first - 5 * MINUTE, upper=last - 5 * MINUTE), made))
        return count, made

    def _stock(self):
        openings = []
        for station, flows in self.flows.items():
            opening, planned_net = self.mip.variable(integer=True), 0
            if self.in_force:
                stock = self.in_force.opening_stock.get((station, "U"), 0)
                self.mip.row([(opening, 1)], lower=stock, upper=stock)
                for trip in self.instance.trips:
                    planned_net += self._planned(trip.id) * (1 if trip.destination == station else -1)
            for now, _, _ in flows:
                self.mip.row(
                    [(opening, 1), *((count, sign) for time, count, sign in flows if time <= now)], lower=0
                )
            away = [(self.mip.variable(cost=1000 if self.in_force else 50), sign) for sign in (1, -1)]
            self.mip.row(
                [*away, *((count, sign) for _, count, sign in flows)], lower=planned_net, upper=planned_net
            )
            openings.append((opening, 1))
        self.mip.row(openings, upper=UNIT.count)

    def _duties(self):
        mip, drivers = self.mip, self.instance.drivers
        drives = {(job, d): mip.variable(upper=1, integer=True) for job, d in product(self.jobs, drivers)}
        for job in self.jobs:
            mip.row([*((drives[job, d], 1) for d in drivers), (job[1], -1)], lower=0, upper=0)
        for driver in drivers:
            day = [(job[0], 10 * MINUTE, [drives[job, driver]]) for job in self.jobs]
            for start, length, [mine] in day:
                mip.row([(start, 1), (mine, -LONG_S)], lower=driver.start - LONG_S)
                mip.row([(start, 1), (mine, LONG_S)], upper=driver.end - length + LONG_S)
            if length := driver.break_min * MINUTE:
                day.append(
                    (
                        mip.variable(lower=driver.break_earliest, upper=driver.break_latest - length),
                        length,
                        [],
                    )
                )
            for one, other in combinations(day, 2):
                orders = []
                for first, second in (one, other), (other, one):
                    orders.append((mip.variable(upper=1, integer=True), 1))
                    mip.row(
                        [(second[0], 1), (first[0], -1), (orders[-1][0], -LONG_S)], lower=first[1] - LONG_S
                    )
                both = [(mine, -1) for mine in one[2] + other[2]]
                mip.row(orders + both, lower=1 - len(both))

    @property
    def optimum(self):
        return Solver().solve(self.mip.build()).objective


def test_the_day_plan_has_the_optimum_of_the_integrated_mip():
    with_cuts = 0
    for seed in range(12):
        instance = shuttles(seed)
        result = plan_day(instance, threads=1)
        assert result.status == "optimal" and result.objective == pytest.approx(Integrated(instance).optimum)
        assert all(move.driver for move in result.plan.moves if move.station == "B")
        with_cuts += bool(result.refusals)
    assert with_cuts >= 3


def test_a_reschedule_has_the_optimum_of_the_integrated_mip():
    with_cuts = 0
    for seed in range(12):
        instance = shuttles(seed)
        instance = evolve(instance, settings=instance.settings.updated({"reschedule.changed_trip": 100}))
        in_force = plan_day(instance, settings=NO_DRIVERS, threads=1).plan
        crowd = Disruption(
            demand_changes=[DemandChange(between=("A", "B"), start="06:00", end="12:00", extra=80)]
        )
        result = reschedule(instance, crowd, plan=in_force, threads=1)
        assert result.status == "optimal"
        assert result.objective == pytest.approx(Integrated(instance, in_force, extra=80).optimum)
        with_cuts += bool(result.refusals)
    assert with_cuts >= 3


def test_units_first_and_drivers_second_leaves_a_move_undriven_and_the_loop_does_not():
    legs = []
    for line, minute in ("1", 0), ("2", 2):
        for train, origin, destination, time, demand in (
            (line + "0", "A", "B", 7 * HOUR, 600),
            (line + "1", "B", "A", 8 * HOUR, 100),
        ):
            time += minute * MINUTE
            way = {
                "origin": origin,
                "departure": time,
                "destination": destination,
                "arrival": time + 30 * MINUTE,
            }
            legs.append(Trip(id=train, train=train, line=line, km=600, demand=demand, **way))
    driver = Driver(id="D", station="B", start="06:00", end="12:00")
    instance = Instance(
        unit_types=[UNIT], stations=[Station(code=code) for code in "AB"], trips=legs, drivers=[driver]
    )

    def at_b(result):
        return [move for move in result.plan.moves if move.station == "B"]

    one, other = at_b(plan_day(instance, settings=NO_DRIVERS))
    assert not one.driver and other.time + 10 * MINUTE < one.time + 5 * MINUTE + 10 * MINUTE
    result = plan_day(instance)
    assert [move.driver for move in at_b(result)] == ["D"]
    assert [refusal.reason for refusal in result.refusals] == ["no driver free at B between 07:30 and 07:47"]


@needs_data
def test_a_second_driver_allows_both_moves():
    folder = DATA / "small" / "one-driver"
    instance, disruption = load_instance(folder), load_disruption(folder / "disruption.toml")
    instance = evolve(instance, settings=instance.settings.updated({"reschedule.rules": "zhu_2022"}))

    def driven(instance, **options):
        moves = reschedule(instance, disruption, **options).plan.moves
        return {move.train: move.driver for move in moves if move.status == "scheduled"}

    assert driven(instance) == {"202": "D0"}
    assert driven(instance, settings=NO_DRIVERS) == {"102": "", "202": ""}
    both = driven(evolve(instance, drivers=[*instance.drivers, evolve(instance.drivers[0], id="D1")]))
    assert set(both) == {"102", "202"} and set(both.values()) == {"D0", "D1"}


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"end": "05:00"}, "must end after it starts"),
        ({"break_min": 45, "break_earliest": "09:00", "break_latest": "09:30"}, "does not fit"),
        ({"station": "Q"}, "'Q'"),
    ],
)
def test_a_bad_roster_gets_a_clear_error(fault, cause):
    driver = Driver(id="D", station="B", start="06:00", end="12:00")
    with pytest.raises(InputError, match=f"drivers.*{cause}"):
        plan_day(evolve(shuttles(0), drivers=[evolve(driver, **fault)]))

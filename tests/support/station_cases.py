"""Small stations for the checks alone, and an exhaustive judge that shares nothing with the product."""

from itertools import combinations, product
from random import Random

from attrs import evolve

from recouple.domain import (
    Closure,
    Connection,
    Disruption,
    Driver,
    Instance,
    Move,
    Settings,
    Station,
    Trip,
    UnitType,
)
from recouple.domain.timetable import Timetable, way_of
from recouple.engine.checks.feedback import Checks
from recouple.solvers import Solver

from support.random_instances import hub_layout

LINES = {"A": "WU", "B": "EXYZ", "C": "EXYZ", "N": "X"}
YARDS = {"8": "WU", "9": "EXY"}


def arrival(train, time, platform, origin="A"):
    return Trip(
        id=f"{train}-in",
        train=train,
        line="1",
        origin=origin,
        departure=time - 600,
        destination="M",
        arrival=time,
        km=10,
        to_platform=platform,
    )


def departure(train, time, platform, destination="A"):
    return Trip(
        id=f"{train}-out",
        train=train,
        line="1",
        origin="M",
        departure=time,
        destination=destination,
        arrival=time + 600,
        km=10,
        from_platform=platform,
    )


def move_of(trip, *, checked=True, **more):
    kind = "couple" if trip.origin == "M" else "uncouple"
    time, platform = event_of(trip)
    return Move(
        station="M",
        kind=kind,
        trip=trip.id,
        train=trip.train,
        time=time,
        platform=platform,
        checked=checked,
        **more,
    )


def event_of(trip):
    return (trip.departure, trip.from_platform) if trip.origin == "M" else (trip.arrival, trip.to_platform)


def station(trips, moves, *, links=(), settings=None, drivers=(), closures=(), now=0, layout=None, **more):
    """A timetable at M, made with no composition model."""
    instance = Instance(
        unit_types=[UnitType(name="U", carriages=4, seats=400, count=9)],
        stations=[Station(code=code) for code in "ABCMN"],
        trips=trips,
        connections=[Connection(from_trip=one.id, to_trip=other.id) for one, other in links],
        settings=Settings().updated(settings or {}),
        drivers=drivers,
        layouts={"M": layout or hub_layout()},
    )
    return Timetable(
        instance=instance,
        settings=instance.settings,
        mode="full",
        trips=instance.trip_by_id,
        traffic=(),
        connections=instance.connections,
        junctions=(),
        possible_moves={way_of(move): move for move in moves},
        disruption=Disruption(closures=closures),
        now=now,
        **more,
    )


def built_in_check(timetable, solver=None):
    checks = Checks(timetable, solver or Solver())
    return lambda moves: checks.verdict(moves, checks.check_stations(moves) + checks.check_drivers(moves))


def verdict_of(timetable, moves=None):
    return built_in_check(timetable)(list(timetable.possible_moves.values()) if moves is None else moves)


def tiny_station(seed, *, drivers=False):
    """Minutes shrink to seconds, so that every timing can be tried.

    It goes by the released rules, under which the check alone decides the conflicts.
    """
    random = Random(f"station {seed}")
    trips, links, span = [], [], random.choice([14, 24, 36])

    def time():
        return 1000 + random.randint(0, span)

    for train in "101", "102":
        platform, arrives = random.choice("12"), time()
        one = arrival(train, arrives, platform, random.choice("AB"))
        turned = random.choice([train, train + "t"])
        other = departure(
            turned, arrives + random.randint(0, 12), random.choice(platform * 4 + "12"), random.choice("AC")
        )
        trips += [one, other]
        links += [(one, other)] * (turned == train or random.random() < 0.6)
    moves = [
        move_of(trip, checked=not drivers or random.random() < 0.7, compulsory=random.random() < 0.2)
        for trip in random.sample(trips, 3 if drivers else 4)
    ]
    for train in "901", "902":
        trips.append(random.choice([arrival, departure])(train, time(), "3", "N"))
    in_seconds = {
        "station.headway_min": random.choice([1, 2, 3]),
        "station.max_delay_min": random.choice([1, 1, 2]),
        "station.point_time_min": random.choice([0, 1, 1]),
        "station.shunt_earliest_min": 3,
        "station.shunt_latest_min": random.choice([4, 5, 6]),
        "station.stand_min": 2,
        "drivers.before_min": random.choice([0, 1, 3]),
        "drivers.after_min": random.choice([0, 2]),
    }
    start = time()
    closure = Closure(station="M", start=start, end=start + 12, yard=random.choice("889"))
    roster = [
        Driver(
            id=f"D{number}",
            station="M",
            start=random.choice([900, 900, time() - 8]),
            end=random.choice([1100, 1100, 1035]),
        )
        for number in range(random.choice([1, 1, 2]) * drivers)
    ]
    if roster and random.random() < 0.5:
        earliest = max(roster[0].start, 1000 + random.randint(0, 20))
        earliest = min(earliest, roster[0].end - 7)
        roster[0] = evolve(roster[0], break_min=4 / 60, break_earliest=earliest, break_latest=earliest + 7)
    return station(
        trips,
        moves,
        links=links,
        settings={"reschedule.rules": "zhu_2022", **{key: value / 60 for key, value in in_seconds.items()}},
        drivers=roster,
        closures=[closure] * (random.random() < 0.6),
        now=random.choice([0, 0, 0, 1003]),
    )


class Exhaustive:
    """Tries every delay, time, route, driver and break of a `tiny_station`."""

    def __init__(self, timetable):
        self.timetable, self.trips = timetable, timetable.trips
        station, drivers = timetable.settings.station, timetable.settings.drivers
        self.headway, self.step = round(station.headway_min * 60), round(station.point_time_min * 60)
        self.window = round(station.shunt_earliest_min * 60), round(station.shunt_latest_min * 60)
        self.margins = round(drivers.before_min * 60), round(drivers.after_min * 60)
        self.links = [(c.from_trip, c.to_trip) for c in timetable.connections]
        choices = [
            range(1 + round(station.max_delay_min * 60) * (event_of(trip)[0] >= timetable.now))
            for trip in self.trips.values()
        ]
        planned = self.occupations(dict.fromkeys(self.trips, 0))
        self.orders = [
            (a, b, min(self.headway, planned[b][1] - planned[a][2]))
            for a, b in product(range(len(planned)), repeat=2)
            if planned[a][0] == planned[b][0] and planned[b][1] > planned[a][2]
        ]
        every = (dict(zip(self.trips, delays, strict=True)) for delays in sorted(product(*choices), key=sum))
        self.delays = [delays for delays in every if self.trains_agree(delays)]
        self._options = {}

    def time(self, trip, delays):
        return event_of(self.trips[trip])[0] + delays[trip]

    def occupations(self, delays):
        """(point, start, end, trip) of the trains."""
        found, staying = [], set()
        for one, other in self.links:
            if (platform := self.trips[one].to_platform) == self.trips[other].from_platform:
                found.append((platform, self.time(one, delays), self.time(other, delays), one))
                staying |= {one, other}
        for trip in self.trips.values():
            time, sign = self.time(trip.id, delays), 1 if trip.origin == "M" else -1
            if trip.id not in staying:
                found.append((event_of(trip)[1], *sorted([time, time - sign * 2]), trip.id))
            for k, node in enumerate(LINES[trip.destination if sign > 0 else trip.origin], 1):
                found.append((node, time + sign * k * self.step, time + sign * k * self.step, trip.id))
        return found

    def trains_agree(self, delays):
        for one, other in self.links:
            same_train = self.trips[one].train == self.trips[other].train
            if self.time(other, delays) < self.time(one, delays) or (
                same_train and delays[other] < delays[one]
            ):
                return False
        found = self.occupations(delays)
        return all(found[b][1] - found[a][2] >= gap for a, b, gap in self.orders)

    def clear(self, mine, others):
        return all(
            a[0] != b[0] or a[2] + self.headway <= b[1] or b[2] + self.headway <= a[1]
            for a in mine
            for b in others
        )

    def options(self, move, delays):
        """By (platform time, yard): what the move occupies, and its start and end."""
        key = move.key, tuple(delays.values())
        if key not in self._options:
            self._options[key] = dict(self._each_option(move, delays))
        return self._options[key]

    def _each_option(self, move, delays):
        event, sign = self.time(move.trip, delays), -1 if move.kind == "couple" else 1
        own = {move.trip, *(trip for link in self.links if move.trip in link for trip in link)}
        trains = [o for o in self.occupations(delays) if not (o[0].isdigit() and o[3] in own)]
        for wait in range(self.window[0], self.window[1] + 1):
            time = event + sign * wait
            if not move.checked:
                if time <= move.time + max(sign * end for end in self.window):
                    yield (time, ""), ([], time, time)
                continue
            for yard, nodes in YARDS.items():
                passings = [time + sign * k * self.step for k in range(1, len(nodes) + 1)]
                mine = [(move.platform, *sorted([event, time])), *zip(nodes, passings, passings, strict=True)]
                start, end = sorted([time, passings[-1]])
                closures = self.timetable.disruption.closures
                is_closed = any(c.yard == yard and c.start <= passings[-1] < c.end for c in closures)
                if start >= self.timetable.now and not is_closed and self.clear(mine, trains):
                    yield (time, yard), (mine, start, end)

    def can_drive(self, driver, runs):
        busy = [(start - self.margins[0], end + self.margins[1]) for _, start, end in runs]
        length = round(driver.break_min * 60)
        starts = range(driver.break_earliest, driver.break_latest - length + 1) if length else ()
        return all(driver.start <= start and end <= driver.end for start, end in busy) and any(
            all(a[1] <= b[0] or b[1] <= a[0] for a, b in combinations(busy + rest, 2))
            for rest in [[(start, start + length)] for start in starts] or [[]]
        )

    def carries(self, runs, crews=None):
        drivers = self.timetable.instance.drivers
        if not all(self.clear(a[0], b[0]) for a, b in combinations(runs, 2)):
            return False
        return not drivers or any(
            all(
                self.can_drive(d, [run for run, who in zip(runs, crew, strict=True) if who == d.id])
                for d in drivers
            )
            for crew in crews or product([driver.id for driver in drivers], repeat=len(runs))
        )

    def least_delay(self, moves):
        """None if no timing carries the moves."""
        tried = set()
        for delays in self.delays:
            options = [self.options(move, delays) for move in moves]
            situation = tuple((*own, delays[move.trip]) for own, move in zip(options, moves, strict=True))
            if situation not in tried and any(map(self.carries, product(*(own.values() for own in options)))):
                return sum(delays.values())
            tried.add(situation)
        return None

    def delay_of(self, verdict):
        """Asserts that the verdict's own timing keeps every rule."""
        delays = dict.fromkeys(self.trips, 0)
        for late in verdict.retimings:
            delays |= {late.arrival_trip: late.arrival_delay_s, late.departure_trip: late.departure_delay_s}
        delays.pop("", None)
        assert delays in self.delays
        made = [move for move in verdict.moves if move.status != "conflict"]
        runs = [self.options(move, delays)[move.platform_time, move.yard] for move in made]
        assert [run[1:] for run in runs] == [(move.start, move.end) for move in made]
        assert self.carries(runs, [[move.driver for move in made]])
        return sum(delays.values())

"""Seeded small railways, and disruptions of every kind to go with them.

M is the hub. Line 1 runs A-M-B(-D) and line 2 runs A-M-C. Line 3 leaves A as one train, splits at M for
B and C, and combines there on its way back. Other traffic comes from N, across the way to the east yard.
"""

from contextlib import suppress
from itertools import count, pairwise
from random import Random

from attrs import evolve

from recouple.domain import (
    Blockage,
    Cancellation,
    Closure,
    Connection,
    Delay,
    DemandChange,
    Disruption,
    Driver,
    Edge,
    Failure,
    ForbiddenMove,
    InputError,
    Instance,
    Layout,
    Node,
    Section,
    Settings,
    Station,
    StockTarget,
    Trip,
    Turn,
    UnitType,
)
from recouple.engine import plan_day, reschedule

MINUTE = 60
MORNING = 7 * 3600
KM = {("A", "M"): 30, ("B", "M"): 24, ("C", "M"): 18, ("B", "D"): 12, ("M", "N"): 10}
KINDS = ("blockage", "cancel", "turn", "delay", "failure", "demand", "closure", "forbid")


def hub_layout():
    """Platforms 1 and 2 for the lines and 3 for the traffic; yard 9 lies east and yard 8 west."""
    switch = (("V", "L"), ("V", "R"))
    nodes = [Node(name=name, kind="switch", moves=switch) for name in "UWEYZ"]
    nodes.append(Node(name="X", kind="crossing", moves=(("P", "S"), ("Q", "T"))))
    nodes += [Node(name=name, kind="boundary") for name in ("toA", "toB", "toC", "toN")]
    nodes += [Node(name=name, kind="buffer_stop") for name in ("end3", "end8", "end9")]

    def edge(one, other, **more):
        (from_node, _, from_port), (to_node, _, to_port) = one.partition("."), other.partition(".")
        return Edge(from_node=from_node, from_port=from_port, to_node=to_node, to_port=to_port, **more)

    edges = [
        edge("toA", "U.L", use="line", toward="A"),
        edge("end8", "U.R", use="yard", track="8"),
        edge("U.V", "W.V"),
        edge("W.L", "E.L", use="platform", track="1"),
        edge("W.R", "E.R", use="platform", track="2"),
        edge("E.V", "X.P"),
        edge("X.S", "Y.V"),
        edge("Y.R", "end9", use="yard", track="9"),
        edge("Y.L", "Z.V"),
        edge("Z.L", "toB", use="line", toward="B"),
        edge("Z.R", "toC", use="line", toward="C"),
        edge("toN", "X.Q", use="line", toward="N"),
        edge("X.T", "end3", use="platform", track="3"),
    ]
    return Layout(nodes=tuple(nodes), edges=tuple(edges))


class _Timetable:
    def __init__(self, random, families, limits):
        self.random, self.families, self.limits = random, families, limits
        self.trips, self.connections, self.numbers = [], [], count(101)

    def run(self, line, stops, time, family, platform, *, after=None, train=None):
        """Add a train's legs, turning it from the trip `after`."""
        random, train, legs = self.random, train or str(next(self.numbers)), []
        for origin, destination in pairwise(stops):
            km = KM[min(origin, destination), max(origin, destination)]
            arrival = time + (km // 2 + random.randint(2, 5)) * MINUTE
            is_limited = self.limits and random.random() < 0.15
            legs.append(
                Trip(
                    id=f"{train}-{origin}",
                    train=train,
                    line=line,
                    origin=origin,
                    departure=time,
                    destination=destination,
                    arrival=arrival,
                    km=km,
                    demand=random.choice([60, 150, 250, 400, 550]),
                    demand_first=random.choice([0, 0, 20, 70]),
                    families=(family,) if len(self.families) > 1 and random.random() < 0.7 else (),
                    max_carriages=random.choice([6, 7, 8]) if is_limited else None,
                    max_length_m=random.choice([None, 170, 190]) if is_limited else None,
                    from_platform=platform if origin == "M" else "",
                    to_platform=platform if destination == "M" else "",
                )
            )
            time = arrival + random.randint(1, 4) * MINUTE
        self.trips += legs
        for one, other in pairwise(legs):
            self.connect(one, other, reverses=random.random() < 0.15)
        if after:
            self.connect(after, legs[0], reverses=random.random() < 0.85)
        return legs

    def connect(self, one, other, **more):
        self.connections.append(Connection(from_trip=one.id, to_trip=other.id, **more))

    def later(self, *trips):
        return max(trip.arrival for trip in trips) + self.random.randint(5, 20) * MINUTE

    def shuttle(self, line, stops, time, trains):
        random, last = self.random, None
        family, platform = random.choice(self.families), random.choice("12")
        for _ in range(trains):
            leg = self.run(line, stops, time, family, platform, after=last)[-1]
            stops, time, last = stops[::-1], self.later(leg), leg if random.random() < 0.85 else None

    def fork(self, time, *, splits, combines):
        random = self.random
        family, platform = random.choice(self.families), random.choice("12")
        ends = {}
        if splits:
            [whole] = self.run("3", "AM", time, family, platform)
            for end, side, train in zip(
                "BC", random.sample(["front", "rear"], 2), [whole.train, None], strict=True
            ):
                [ends[end]] = self.run("3", "M" + end, self.later(whole), family, platform, train=train)
                self.connect(whole, ends[end], position=side, reverses=random.random() < 0.3)
        if combines:
            time = self.later(*ends.values()) if ends else time
            parts = [self.run("3", end + "M", time, family, platform, after=ends.get(end))[0] for end in "BC"]
            [whole] = self.run("3", "MA", self.later(*parts), family, platform, train=parts[0].train)
            for part, side in zip(parts, random.sample(["front", "rear"], 2), strict=True):
                self.connect(part, whole, position=side, reverses=random.random() < 0.3)


def random_day(
    seed,
    *,
    shuttles=3,
    trains=3,
    forks=None,
    families=None,
    limits=True,
    storage=None,
    continuity=None,
    plan_rules=False,
    layout=False,
    drivers=False,
    max_carriages=None,
):
    """An instance with no plan in force; it may have no day plan at all. Options left at None are drawn.

    It has `shuttles` sets of units that each run up to `trains` trains, and `forks` that split or combine.
    `plan_rules` draws the day plan's further weights, its limits and stock targets.
    """
    random = Random(f"day {seed}")

    def drawn(given, choices):
        choice = random.choice(choices)
        return choice if given is None else given

    forks, families = drawn(forks, [0, 0, 1]), drawn(families, [1, 1, 2])
    storage, continuity = drawn(storage, [False, False, True]), drawn(continuity, [False, False, True])
    sets = shuttles + 2 * forks
    kinds = [("S3", "S", 3, 150, 15), ("S4", "S", 4, 220, 40), ("T4", "T", 4, 260, 0)][: families + 1]
    unit_types = [
        UnitType(
            name=name,
            family=family,
            carriages=carriages,
            length_m=26 * carriages,
            seats=seats,
            seats_first=seats_first,
            count=random.randint(max(1, sets - 1), sets + 2),
            cost=carriages + 1,
        )
        for name, family, carriages, seats, seats_first in kinds
    ]
    stations = [
        Station(
            code=code,
            shunting=random.choice(["turns", "turns", "turns", "stops", "stops", "never"]),
            couple_side=random.choice(["front", "rear", "both"]),
            uncouple_side=random.choice(["front", "rear", "both"]),
            reallocation_min=random.choice([0, 10, 30]),
            storage_carriages=random.randint(8, 24) if storage and random.random() < 0.5 else None,
        )
        for code in "ABCDMN"
    ]

    timetable = _Timetable(random, ["S", "T"][:families], limits)
    for number in range(shuttles):
        line, stops = random.choice([("1", "AMB"), ("1", "AMB"), ("1", "AMBD"), ("2", "AMC")])
        time = MORNING + random.randint(0, 40) * MINUTE
        timetable.shuttle(line, stops[:: (-1) ** number], time, random.randint(max(1, trains - 1), trains))
    for _ in range(forks):
        splits, combines = random.choice([(True, True), (True, False), (False, True)])
        timetable.fork(MORNING + random.randint(0, 60) * MINUTE, splits=splits, combines=combines)

    changes = {
        "composition.max_carriages": drawn(max_carriages, [8, 9, 10]),
        "composition.continuity": continuity,
        "composition.first_class_factor": random.choice([1, 2]),
        "plan.shortage_hour": random.choice([2, 60]),
        "reschedule.changed_trip": random.choice([100, 100, 100_000]),
        "station.headway_min": random.choice([1, 2, 3]),
        "station.max_delay_min": random.choice([0, 1, 2]),
        "station.check_turns": layout and random.random() < 0.25,
    }
    targets = []
    if plan_rules:
        changes |= _plan_rules(random, timetable.trips)
        if random.random() < 0.3:
            end = {random.choice(["opening", "closing"]): random.randint(0, 2)}
            targets.append(StockTarget(station=random.choice("ABM"), type="S3", **end))
    return Instance(
        name=f"random-{seed}",
        unit_types=unit_types,
        stations=stations,
        trips=timetable.trips,
        connections=timetable.connections,
        sections=[Section(origin=one, destination=other, km=km) for (one, other), km in KM.items()],
        settings=Settings().updated(changes),
        stock_targets=targets,
        traffic=_traffic(random) if layout else (),
        layouts={"M": hub_layout()} if layout else {},
        drivers=_drivers(random) if drivers else (),
    )


def _plan_rules(random, trips):
    km = sum(trip.km for trip in trips)
    choices = {
        "plan.shortage_km": 0.5,
        "plan.shunting_move": 200,
        "plan.unit_cost": 100,
        "plan.cyclic": True,
        "plan.max_shortage_share": random.choice([0.3, 0.6]),
        "plan.max_carriage_km": random.uniform(4, 7) * km,
        "plan.max_shortage_hours": random.uniform(5, 40) * len(trips),
        "plan.max_shortage_km": random.uniform(20, 120) * km,
        "plan.max_shunting_moves": random.randint(len(trips) // 2, len(trips) + 1),
    }
    rules = {key: value for key, value in choices.items() if random.random() < 0.2}
    return rules | {"plan.seats_required": random.random() < 0.05}


def _traffic(random):
    legs = []
    for number in range(random.randint(3, 14)):
        time, train = MORNING + random.randint(20, 360) * 30, f"9{number:02}"
        leg = {"id": train, "train": train, "line": "9"}
        if random.random() < 0.5:
            way = {"origin": "N", "destination": "M", "to_platform": "3"}
        else:
            way = {"origin": "M", "destination": "N", "from_platform": "3"}
        legs.append(Trip(departure=time, arrival=time + 8 * MINUTE, **leg, **way))
    return legs


def _drivers(random):
    drivers = []
    for station in ["M", *random.sample("ABC", random.randint(0, 1))]:
        for number in range(random.randint(1, 2)):
            start = MORNING + random.choice([-60, -60, 30]) * MINUTE
            driver = Driver(id=f"{station}{number}", station=station, start=start, end=start + 6 * 3600)
            if random.random() < 0.5:
                earliest = start + random.randint(60, 150) * MINUTE
                driver = evolve(
                    driver, break_min=20, break_earliest=earliest, break_latest=earliest + 40 * MINUTE
                )
            drivers.append(driver)
    return drivers


def random_instance(seed, **options):
    """A `random_day` with its optimal day plan in force."""
    for attempt in range(50):
        day = random_day(f"{seed}/{attempt}", **options)
        if plan := plan_day(day, threads=1).plan:
            return evolve(day, plan=plan)
    raise AssertionError(f"no day with {options} has a plan")


def random_disruption(seed, instance, *, kinds=("blockage",), entries=1, now=None, plan=None, earlier=None):
    """`entries` entries drawn from `kinds` (see `KINDS`), which start from `now` on, but for some delays.

    For an update, give the plan in force and the `earlier` disruption: its entries are kept, though a
    blockage that is still on may last longer or end early.
    """
    random, plan = Random(f"disruption {seed}"), plan or instance.plan
    if now is None:
        now = random.choice(instance.trips).departure - random.randint(0, 25) * MINUTE
    disruption = evolve(earlier or Disruption(), now=now)
    blockages = [
        evolve(b, end=max(now, b.start + MINUTE, b.end + random.choice([-40, 0, 30]) * MINUTE))
        if b.end > now
        else b
        for b in disruption.blockages
    ]
    disruption = evolve(disruption, blockages=blockages)
    for _ in range(entries):
        field, entry = _entry(random, random.choice(kinds), instance, plan, disruption)
        disruption = evolve(disruption, **{field: (*getattr(disruption, field), entry)})
    return disruption


def random_updates(seed, instance, steps, *, kinds=KINDS, **options):
    """A chain of reschedules, each from the one before. Entries that are bad input are drawn again."""
    random, plan, disruption, now = Random(f"updates {seed}"), instance.plan, None, None
    for step in range(steps):
        for attempt in range(20):
            drawn = random_disruption(
                f"{seed}/{step}/{attempt}",
                instance,
                kinds=kinds,
                entries=random.randint(1, 2),
                now=now,
                plan=plan,
                earlier=disruption,
            )
            with suppress(InputError):
                result = reschedule(instance, drawn, plan=plan, threads=1, **options)
                break
        else:
            return
        yield result
        plan, disruption, now = result.plan, drawn, drawn.now + random.randint(0, 30) * MINUTE


def _entry(random, kind, instance, plan, disruption):
    """The field of `Disruption` and an entry for it; a blockage, if that kind has nothing to act on."""
    now = disruption.now
    start = now + random.choice([0, 0, 10, 25]) * MINUTE
    period = {"start": start, "end": start + random.randint(15, 90) * MINUTE}
    between = random.choice(["AM", "MB", "MB", "MC", "BD", "AB", "BMC"])
    ahead = [trip for trip in instance.trips if trip.departure >= now]
    trip = random.choice(ahead) if ahead else None
    if kind == "cancel" and trip:
        return "cancellations", random.choice([Cancellation(trips=trip.id), Cancellation(trains=trip.train)])
    if kind == "turn":
        taken = {name for turn in disruption.turns for name in (turn.arrival, turn.departure)}
        pairs = [
            (one.id, other.id)
            for one in instance.trips
            for other in ahead
            if one.destination == other.origin and now <= one.arrival < other.departure
            if one.train != other.train and not {one.id, other.id} & taken
        ]
        if pairs:
            arrival, departure = random.choice(pairs)
            return "turns", Turn(arrival=arrival, departure=departure, reverses=random.random() < 0.8)
    if kind == "delay" and trip:
        if random.random() < 0.4:  # News of a train that is already late.
            trip = random.choice(
                [each for each in instance.trips if abs(each.departure - now) < 1800] or ahead
            )
        return "delays", Delay(train=trip.train, minutes=random.choice([2, 7, 15, 40]), start=trip.departure)
    if kind == "failure":
        units = sorted({unit for units in plan.units.values() for unit in units})
        units = [unit for unit in units if all(unit != failure.unit for failure in disruption.failures)]
        if units:
            return "failures", Failure(unit=random.choice(units), time=now)
    if kind == "demand":
        change = {"factor": random.choice([0.5, 1, 2]), "extra": random.choice([0, 150])}
        return "demand_changes", DemandChange(between=tuple(between), **period, **change)
    if kind == "closure" and instance.layouts:
        part, name = random.choice(
            [("platform", "1"), ("yard", "8"), ("yard", "9"), ("switch", "Y"), ("switch", "Z")]
        )
        return "closures", Closure(station="M", **period, **{part: name})
    if kind == "forbid" and (later := [trip for trip in ahead if trip.departure >= now + 15 * MINUTE]):
        move = ForbiddenMove(kind=random.choice(["couple", "uncouple"]), trip=random.choice(later).id)
        return "forbidden_moves", move
    return "blockages", Blockage(between=tuple(between), **period)

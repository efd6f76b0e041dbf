"""Seeded stations for the physical rules, small enough to try every plan.

Trains run from A through M and the halt H to B, or back, or end or start at M. Then the line east of M is
blocked. M has two or three platforms, two ways through each throat, and up to three yards. Every time and
setting is a whole minute and no train may be delayed, so a search in steps of half a minute is exact.
"""

from collections import Counter
from itertools import count, pairwise
from random import Random

from attrs import evolve

from recouple.domain import (
    Blockage,
    Closure,
    Connection,
    Disruption,
    Edge,
    Instance,
    Layout,
    Node,
    Plan,
    Route,
    Section,
    Settings,
    Station,
    Trip,
    UnitType,
)

MINUTE = 60
NOW = 8 * 3600
TOWARD = {"W": "A", "E": "H"}


def graph_routes(layout):
    """Every route of a track graph, found by walking it."""
    passes = {node.name: [*node.moves, *(move[::-1] for move in node.moves)] for node in layout.nodes}
    beyond = {}
    for edge in layout.edges:
        one, other = (edge.from_node, edge.from_port), (edge.to_node, edge.to_port)
        beyond[one], beyond[other] = (edge, other), (edge, one)

    def walk(platform, nodes, port):
        for edge, (node, entry) in (
            beyond[nodes[-1], out] for into, out in passes[nodes[-1]] if into == port
        ):
            way = {"platform": platform, "nodes": nodes, "end": nodes[0]}
            if edge.use == "yard":
                yield Route(**way, yard=edge.track)
            elif edge.use == "line":
                yield Route(**way, toward=edge.toward, direction=edge.direction)
            elif not edge.use:
                yield from walk(platform, (*nodes, node), entry)

    for edge in layout.edges:
        if edge.use == "platform":
            yield from walk(edge.track, (edge.from_node,), edge.from_port)
            yield from walk(edge.track, (edge.to_node,), edge.to_port)


def areas_by_yard(routes):
    """Yards that the same platform ends reach form an area, with the first of their names."""
    ends = {}
    for route in routes:
        if route.yard:
            ends.setdefault(route.yard, set()).add((route.platform, route.end))
    return {yard: min(other for other in ends if ends[other] == ends[yard]) for yard in ends}


def _layout(random, has_two_sides):
    """W1 and E1 are the ends of platform 1. The throats WA and EA serve all but the bay, platform 3."""
    edges, inner, outer, numbers = [], {}, {}, count()

    def join(near, far, **more):
        port = f"p{next(numbers)}"
        outer.setdefault(near, []).append(port)
        inner.setdefault(far, []).append(port)
        edges.append(Edge(from_node=near, from_port=port, to_node=far, to_port=port, **more))

    platforms = "123"[: random.choice([2, 3, 3])]
    for platform in platforms:
        ends = {"from_node": f"W{platform}", "from_port": "in", "to_node": f"E{platform}", "to_port": "in"}
        edges.append(Edge(**ends, use="platform", track=platform, length_m=random.choice([110, 180, 250])))
        inner |= {f"W{platform}": ["in"], f"E{platform}": ["in"]}
    for side, toward in TOWARD.items():
        for platform in platforms if side == "W" else "12":
            join(side + platform, f"{side}A")
        join(f"{side}A", f"{side}A-line", use="line", toward=toward)
        for platform in random.sample(platforms, random.randint(0, 2)):
            join(side + platform, f"{side}B")
        if f"{side}B" in inner:
            direction = random.choice(["in", "out", "both"])
            join(f"{side}B", f"{side}B-line", use="line", toward=toward, direction=direction)
    places = sorted(node for node in inner if "line" not in node)
    yards = ["WA", "EA"] if has_two_sides else random.choices(places, k=random.choice([0, 1, 2, 2, 3, 3]))
    for yard, place in zip("789", yards, strict=False):
        length_m = random.choice([None, 400, 400, 200, 110])
        join(place, f"stop{yard}", use="yard", track=yard, length_m=length_m)

    def node(name):
        moves = tuple((into, out) for into in inner[name] for out in outer.get(name, ()))
        return Node(name=name, kind="switch" if moves else "boundary", moves=moves)

    layout = Layout(nodes=tuple(map(node, inner)), edges=tuple(edges))
    form = random.choice(["graph"] * 6 + ["listed", "listed without ends"])
    if form == "graph":
        return layout
    return Layout(routes=tuple(r if form == "listed" else evolve(r, end="") for r in graph_routes(layout)))


def _run(train, line, stops, at_m, dwell_min, platform, demand=0):
    """Legs that reach M at `at_m`, if they come from anywhere, and leave it after the dwell."""
    run_s = {"AM": 40 * MINUTE, "HM": 4 * MINUTE, "BH": 16 * MINUTE}
    pairs = list(pairwise(stops))
    time = at_m - sum(run_s["".join(sorted(pair))] for pair in pairs[: stops.index("M")])
    for origin, destination in pairs:
        time += dwell_min * MINUTE if origin == "M" else 0
        leg_s = run_s["".join(sorted(origin + destination))]
        yield Trip(
            id=f"{train}-{origin}",
            train=train,
            line=line,
            origin=origin,
            departure=time,
            destination=destination,
            arrival=time + leg_s,
            km=leg_s / MINUTE,
            demand=demand,
            from_platform=platform if origin == "M" else "",
            to_platform=platform if destination == "M" else "",
        )
        time += leg_s


def _trains(random, is_crowded):
    """Each train's legs and composition, and the turns that are planned."""
    trains, turns = [], []

    def add(stops, earliest_min, latest_min, line="1", units=None, platform=None):
        at_m = NOW + random.randint(earliest_min, latest_min) * MINUTE
        units = units or tuple(random.choices(["S", "S", "L"], k=random.choice([1, 1, 2])))
        demand = random.choice([80, 200, 300, 400])
        number, platform = str(101 + len(trains)), platform or random.choice("12")
        trains.append((list(_run(number, line, stops, at_m, random.randint(2, 4), platform, demand)), units))
        return trains[-1][0], units

    add("AMHB", -2, 12)
    add("BHMA", 21, 45)
    extras = random.sample(["east", "west", "ends", "starts", "turns"], random.choice([1, 2, 2]))
    if is_crowded:
        extras += ["east", "east", "west", "starts"]
    for extra in extras:
        line = random.choice("112")
        if extra == "east":
            add("AMHB", 8, 30, line)
        elif extra == "west":
            add("BHMA", 25, 70, line)
        elif extra == "starts":
            add("MA", 15, 60, line)
        else:
            [arrival], units = add("AM", -2, 20, line)
            if extra == "turns":
                at_min = (arrival.arrival - NOW) // MINUTE
                platform = random.choice([arrival.to_platform, arrival.to_platform, None])
                [departure], _ = add("MA", at_min + 4, at_min + 20, line, units[::-1], platform)
                turns.append(Connection(from_trip=arrival.id, to_trip=departure.id, reverses=True))
    return trains, turns


def _traffic(random):
    for number in range(random.randint(0, 4)):
        at_m = NOW + random.randint(0, 50) * MINUTE
        stops = random.choice(["AM", "MA", "HM", "MH", "AMH", "HMA"])
        for leg in _run(str(901 + number), "9", stops, at_m, random.randint(1, 6), random.choice("12")):
            yield evolve(leg, km=0)


def _settings(random):
    return Settings().updated(
        {
            "reschedule.rules": "physical",
            "reschedule.changed_trip": random.choice([100, 100, 100_000]),
            "reschedule.off_balance_unit": random.choice([100, 1000]),
            "reschedule.changed_turn": random.choice([10, 5000]),
            "reschedule.transferred_unit": random.choice([50, 50, 20_000]),
            "composition.max_carriages": 7,
            "turning.longest_min": random.choice([15, 30, 60]),
            "station.headway_min": random.choice([1, 2, 3]),
            "station.max_delay_min": 0,
            "station.point_time_min": random.choice([0, 1]),
            "station.shunt_earliest_min": random.choice([1, 3, 5]),
            "station.shunt_latest_min": 6,
            "station.transfer_min": random.choice([5, 15]),
            "station.check_turns": random.random() < 0.15,
        }
    )


def small_station(seed, *, two_sides=False, crowded=False):
    """An instance with a plan in force, and a disruption for it. A `crowded` one has four more trains."""
    random = Random(f"station {seed}")
    # With a yard at each end, spare units tend to stand on the wrong side of a train.
    has_two_sides = random.random() < 0.35 or two_sides
    trains, turns = _trains(random, crowded)
    fed = {turn.to_trip for turn in turns}
    stock = Counter(
        (legs[0].origin, name) for legs, units in trains if legs[0].id not in fed for name in units
    )
    stock.update(
        ("M", name) for name in random.choices("SSL", k=random.randint(1 if has_two_sides else 0, 2))
    )
    sides = ["front", "rear", "both"]
    hub = Station(
        code="M",
        shunting=random.choice(["turns", "turns", "stops", "never"]),
        couple_side=random.choice(sides[:2] if has_two_sides else sides),
        uncouple_side=random.choice(sides),
        reallocation_min=random.choice([5, 10, 30]),
    )
    along = [
        Connection(from_trip=one.id, to_trip=other.id) for legs, _ in trains for one, other in pairwise(legs)
    ]
    instance = Instance(
        name=f"station-{seed}",
        unit_types=[
            UnitType(name="S", family="F", carriages=3, length_m=75, seats=150, count=12),
            UnitType(name="L", family="F", carriages=4, length_m=100, seats=220, count=12),
        ],
        stations=[Station(code="A"), hub, Station(code="H", turning=False), Station(code="B")],
        sections=[
            Section(origin=a, destination=b, km=km)
            for a, b, km in [("A", "M", 40), ("M", "H", 4), ("H", "B", 16)]
        ],
        trips=[leg for legs, _ in trains for leg in legs],
        connections=along + turns,
        traffic=list(_traffic(random)),
        layouts={"M": _layout(random, has_two_sides)},
        settings=_settings(random),
        plan=Plan(
            compositions={leg.id: units for legs, units in trains for leg in legs}, opening_stock=stock
        ),
    )
    layout = instance.layouts["M"]
    areas = sorted(set(areas_by_yard([*layout.routes, *graph_routes(layout)]).values()))
    if len(areas) > 1 and random.random() < 0.7:
        area = random.choice(areas)
        opening = {("M", area, name): count for (station, name), count in stock.items() if station == "M"}
        instance = evolve(instance, plan=evolve(instance.plan, area_stock=opening))
    blockage = Blockage(between=("H", "B"), start=NOW, end=NOW + random.choice([25, 60]) * MINUTE)
    yards = sorted({e.track for e in layout.edges if e.use == "yard"})
    closures = []
    if yards and random.random() < 0.2:
        start = NOW + random.randint(0, 30) * MINUTE
        closures.append(Closure(station="M", yard=random.choice(yards), start=start, end=start + 15 * MINUTE))
    return instance, Disruption(blockages=[blockage], closures=closures)


def wrong_side(seed):
    """A `small_station` whose spare units stand in the east, while trains to A take them at the west end."""
    instance, disruption = small_station(seed, two_sides=True)
    stock = instance.plan.opening_stock
    areas = areas_by_yard([*instance.layouts["M"].routes, *graph_routes(instance.layouts["M"])])
    opening = {("M", areas["8"], name): count for (station, name), count in stock.items() if station == "M"}
    settings = {"reschedule.changed_trip": 100, "reschedule.transferred_unit": 50, "turning.longest_min": 60}
    return evolve(
        instance,
        stations=[evolve(station, couple_side="front") for station in instance.stations],
        settings=instance.settings.updated(settings),
        plan=evolve(instance.plan, area_stock=opening),
    ), disruption

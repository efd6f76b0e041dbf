"""A terminus M, whose trains all come from A and leave for A, and whose yard lies beyond the platform.

A train's front is nearest to the yard as it arrives, so it goes in furthest. One that leaves has its front
away from the yard, so that stands outermost. Units of the types S, T and L are 100, 100 and 150 m long.
"""

import math
from collections import Counter
from itertools import count
from random import Random

from attrs import evolve

from recouple.domain import (
    Cancellation,
    Closure,
    Disruption,
    Edge,
    Failure,
    Instance,
    Layout,
    Node,
    Plan,
    Section,
    Settings,
    Station,
    Trip,
    UnitType,
    YardPlace,
    format_time,
    parse_time,
)
from recouple.engine import reschedule

LENGTHS_M = {"S": 100, "T": 100, "L": 150}


def yard_layout(tracks, through=(), west=()):
    """Track t begins at the node Yt. A loop reaches the far end Zt of one that is `through`.

    Those in `west` lie at the platform's other end, and so in an area of their own.
    """
    edges, ports, numbers = [], {"W": ["in"], "E": ["in"]}, count()

    def join(near, far, **more):
        ports.setdefault(near, ["in"]).append(port := f"p{next(numbers)}")
        ports.setdefault(far, ["in"])
        edges.append(Edge(from_node=near, from_port=port, to_node=far, to_port="in", **more))
        return port

    edges.append(Edge(from_node="W", from_port="in", to_node="E", to_port="in", use="platform", track="1"))
    join("W", "line", use="line", toward="A")
    for track, length_m in tracks.items():
        join("W" if track in west else "E", f"Y{track}")
        join(f"Y{track}", f"Z{track}", use="yard", track=track, length_m=length_m)
        if track in through:
            ports[f"Z{track}"].append("loop")
            ports["E"].append(f"to{track}")
            edges.append(Edge(from_node="E", from_port=f"to{track}", to_node=f"Z{track}", to_port="loop"))
    nodes = [
        Node(name=name, kind="switch" if others else "boundary", moves=tuple((first, p) for p in others))
        for name, (first, *others) in ports.items()
    ]
    return Layout(nodes=tuple(nodes), edges=tuple(edges))


def terminus(tracks, *trains, stock="", through=(), west=(), settings=None, **changes):
    """A train is "in 08:00 S+L" or "out 09:00 S", and its trip is named "in0800" or "out0900".

    No train changes on the way. `stock` has the types that open the day at M.
    """
    trips, compositions, opening = [], {}, Counter(("M", name) for name in stock)
    for train in trains:
        way, clock, units = train.split()
        name, time = way + clock.replace(":", ""), parse_time(clock)
        compositions[name] = tuple(units.split("+"))
        run = {"id": name, "train": name, "line": name, "km": 10, "demand": 100 * len(compositions[name])}
        if way == "in":
            trips.append(
                Trip(**run, origin="A", departure=time - 600, destination="M", arrival=time, to_platform="1")
            )
            opening.update(("A", unit) for unit in compositions[name])
        else:
            trips.append(
                Trip(
                    **run, origin="M", departure=time, destination="A", arrival=time + 600, from_platform="1"
                )
            )
    return Instance(
        unit_types=[
            UnitType(name=name, family="F", carriages=2, seats=100, count=20, length_m=length_m)
            for name, length_m in LENGTHS_M.items()
        ],
        stations=[Station(code=code, reallocation_min=20) for code in "AM"],
        sections=[Section(origin="A", destination="M", km=10)],
        trips=trips,
        connections=[],
        layouts={"M": yard_layout(tracks, through, west)},
        settings=Settings().updated(settings or {}),
        plan=Plan(compositions=compositions, opening_stock=opening),
        **changes,
    )


def solved(instance, now="06:00", *, plan=None, stays=(), **entries):
    """`stays` go into the instance's own plan."""
    plan = plan or evolve(instance.plan, track_stays=tuple(stays))
    return reschedule(instance, Disruption(now=now, **entries), plan=plan, threads=1)


def standing(result, clock):
    """By dead-end track, its units at that time from the buffer stop; those with no track are under ""."""
    time, rows = parse_time(clock), {}
    for stay in result.plan.track_stays:
        if (stay.start is None or stay.start <= time) and (stay.end is None or time < stay.end):
            rows.setdefault(stay.track, []).append(stay.unit)
    return rows


def random_terminus(rng):
    """A crowded morning, on two to four tracks that may be through tracks or in two areas."""
    tracks = {name: rng.choice([200, 250, 350, 450]) for name in "1239"[: rng.randint(2, 4)]}
    stock = rng.choices("SSTL", k=rng.randint(0, 3))
    ready, trains = [(0, name) for name in stock], []
    for time in range(parse_time("07:00"), parse_time("11:00"), 1800):
        able, size = [unit for unit in ready if unit[0] <= time], rng.choice([1, 1, 2])
        if len(able) >= size and rng.random() < 0.3 + len(ready) / 10:
            way, units = "out", rng.sample(able, size)
            for unit in units:
                ready.remove(unit)
        else:
            way, units = "in", [(time + 1800, name) for name in rng.choices("SSTL", k=size)]
            ready += units
        trains.append(f"{way} {format_time(time)} {'+'.join(name for _, name in units)}")
    through, west = rng.choice(["", "", "1"]), rng.choice(["", "9"])
    settings = {"station.check_turns": rng.random() < 0.5}
    return terminus(tracks, *trains, stock=stock, through=through, west=west, settings=settings)


def random_updates(seed):
    """The instance and a chain of results, each with a new closure, failure, cancellation or place."""
    rng = Random(seed)
    instance, results = random_terminus(rng), []
    tracks = {edge.track: edge.length_m for edge in instance.layouts["M"].edges if edge.use == "yard"}
    entries = {"closures": [], "failures": [], "cancellations": [], "places": []}
    for now in sorted(rng.sample(range(parse_time("06:15"), parse_time("10:30"), 1800), 3)):
        kind, track, plan = rng.choice(list(entries)), rng.choice(list(tracks)), results and results[-1].plan
        rows = standing(results[-1], format_time(now)) if plan else {}
        if kind == "closures":
            start = now + rng.choice([0, 1800])
            entries[kind].append(Closure(station="M", yard=track, start=start, end=start + 5400))
        elif kind == "cancellations":
            entries[kind].append(Cancellation(trips=instance.trips[-1].id))
        elif kind == "failures" and (units := [unit for row in rows.values() for unit in row]):
            entries[kind].append(Failure(time=now, unit=rng.choice(units)))
        elif kind == "places" and plan:
            units = rng.sample(rows.get(track, []), len(rows.get(track, [])))
            entries[kind].append(YardPlace(station="M", track=track, units=units[rng.randint(0, 1) :]))
        results.append(solved(instance, now, plan=plan or None, **entries))
    return instance, results


def replay_dead_ends(instance, plan):
    """Asserts that no track is overfull and that no unit passes another, apart from the verifier."""
    lengths_m, events = {kind.name: kind.length_m for kind in instance.unit_types}, {}
    for stay in (stay for stay in plan.track_stays if stay.track):
        own = events.setdefault((stay.station, stay.track), [])
        own.append((-math.inf if stay.start is None else stay.start, True, stay.position, stay))
        if stay.end is not None:
            own.append((stay.end, False, -stay.position, stay))
    for (station, track), own in events.items():
        edges = instance.layouts[station].edges
        room_m, row = max(e.length_m for e in edges if (e.use, e.track) == ("yard", track)), []
        for _, comes, _, stay in sorted(own, key=lambda event: event[:3]):
            if comes:
                row.append(stay)
                assert sum(lengths_m[each.type] for each in row) <= room_m + 1e-6, stay
            else:
                assert row.pop() == stay

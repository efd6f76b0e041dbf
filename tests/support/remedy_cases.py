"""`small_railway` with one unit at each of A, B and M, and plans for it that were worked out by hand.

At 07:50 train 201 is cancelled, so nothing brings a unit to A for 202 at 09:00. U-002 stays idle at B, and
U-003 at M. An empty run takes 8 minutes over a section, and costs 100 and 1 for each km.
"""

from collections import Counter
from random import Random

from attrs import evolve

from recouple.domain import (
    Call,
    Cancellation,
    Disruption,
    EmptyRun,
    ForbiddenMove,
    Move,
    Placement,
    Plan,
    Result,
    Term,
    parse_time,
)
from recouple.domain.instance import with_empty_runs
from recouple.engine.api import plan_in_force

from support.edited_results import Case
from support.random_instances import random_disruption, random_instance
from support.small_railway import small_railway
from support.small_stations import NOW, small_station

NO_201 = Disruption(cancellations=[Cancellation(trains="201")], now="07:50")
HOMES = {"U-001": ("A", "U"), "U-002": ("B", "U"), "U-003": ("M", "U")}
BOTH = {"reschedule.cut_short": True, "reschedule.empty_runs": True}


def scarce_railway(*, settings=None, **options):
    weights = {"reschedule.empty_run": 100, "reschedule.empty_km": 1}
    instance = small_railway(settings=weights | (settings or {}), **options)
    units = {trip.id: ("U-001" if trip.train < "200" else "U-002",) for trip in instance.trips}
    plan = evolve(instance.plan, opening_stock=Counter(HOMES.values()), units=units, unit_homes=HOMES)
    return evolve(instance, plan=plan)


def empty_run(way, departure, *, name="E1", wait_min=0):
    calls, time = [], parse_time(departure)
    for station in way:
        leaves = time + (60 * wait_min if station in way[1:-1] else 0)
        calls.append(Call(station=station, arrival=time, departure=leaves))
        time = leaves + 480
    return EmptyRun(id=name, calls=tuple(calls), km=10 * (len(way) - 1))


def by_hand(instance, units, amounts, *, cut=(), runs=()):
    """The trips of `units` have those units. The connections after the trips in `cut` are given up."""
    trips, blocked = with_empty_runs(instance, runs).trip_by_id, frozenset({"201-B", "201-M"})
    units = {trip: names for trip, names in (instance.plan.units | units).items() if trip not in blocked}
    links = [c for c in instance.connections if c.from_trip not in {*blocked, *cut}]
    moves, stock = [], Counter(instance.plan.opening_stock)
    for trip in (trips[name] for name in units if units[name]):
        own = {"trip": trip.id, "train": trip.train, "units": ("U",)}
        if all(link.to_trip != trip.id for link in links):
            moves.append(
                Move(
                    kind="couple",
                    station=trip.origin,
                    time=trip.departure,
                    platform=trip.from_platform,
                    **own,
                )
            )
        if all(link.from_trip != trip.id for link in links):
            moves.append(
                Move(
                    kind="uncouple",
                    station=trip.destination,
                    time=trip.arrival,
                    platform=trip.to_platform,
                    **own,
                )
            )
        stock.update({(trip.origin, "U"): -1, (trip.destination, "U"): 1})
    plan = evolve(
        instance.plan,
        compositions={trip: ("U",) * len(names) for trip, names in units.items()},
        units=units,
        connections=tuple(links),
        moves=tuple(moves),
        empty_runs=tuple(runs),
        disruption=NO_201,
        now=NO_201.now,
        blocked=blocked,
        day_plan=instance.plan,
    )
    settings = instance.settings.updated(BOTH)
    result = Result(
        mode="full",
        status="feasible",
        settings=settings,
        plan=plan,
        previous=instance.plan,
        closing_stock=stock,
    )
    return costing(Case(instance, result), **amounts)


def costing(case, **amounts):
    weights = case.result.settings.reschedule
    terms = case.result.terms | {
        name: Term(amount=amount, cost=amount * getattr(weights, name)) for name, amount in amounts.items()
    }
    return case.but(terms=terms, objective=sum(term.cost for term in terms.values()))


def started_late():
    """202 starts at M, with the unit that stands there."""
    amounts = {"carriage_km": 100, "shortage_hour": 100 / 3, "cancelled_trip": 1, "changed_trip": 1}
    amounts |= {"changed_turn": 1, "new_coupled_unit": 1, "off_balance_unit": 2}
    return by_hand(scarce_railway(), {"202-A": (), "202-M": ("U-003",)}, amounts, cut=["202-A"])


def brought(way="BMA", departure="08:10", *, instance=None, **options):
    """The idle unit at the start of the way runs empty to A, and then runs 202."""
    run, unit = empty_run(way, departure, **options), "U-002" if way[0] == "B" else "U-003"
    amounts = {"carriage_km": 120 + 2 * run.km, "empty_run": 1, "empty_km": run.km}
    amounts |= {"new_coupled_unit": 2, "new_uncoupled_unit": 1, "off_balance_unit": 2 * (way[0] == "M")}
    units = dict.fromkeys([run.id, "202-A", "202-M"], (unit,))
    return by_hand(instance or scarce_railway(), units, amounts, runs=[run])


def brought_from_the_hub(departure="08:36", at="08:30"):
    """With a layout at M: the unit comes from yard 8 to platform 2, and leaves westward."""
    case, time, west = (
        brought("MA", departure, instance=scarce_railway(layout=True)),
        parse_time(at),
        ("W", "U"),
    )
    timing = {"platform_time": time, "start": time - 12, "end": time, "route": west, "yard": "8", "area": "8"}
    return case.moving(("couple", "E1"), status="scheduled", checked=True, platform="2", **timing).planning(
        empty_runs=(evolve(case.plan.empty_runs[0], from_platform="2"),),
        placements=(Placement(station="M", trip="E1", event="departure", platform="2", route=west),),
        area_stock={("M", "8", "U"): 1},
    )


def updated(case, now, later=None, **amounts):
    """From a later now, the same plan again or else that of `later`."""
    later = later or case
    plan = evolve(later.plan, now=parse_time(now), disruption=evolve(later.plan.disruption, now=now))
    unchanged = dict.fromkeys(["changed_trip", "changed_turn", "new_coupled_unit", "new_uncoupled_unit"], 0)
    return costing(later.but(plan=plan, previous=case.plan), **unchanged | amounts)


def scarce_station(seed):
    """A `small_station` with both remedies. Some spare units stand at A, and a train may find B closed to it."""
    random, (instance, disruption) = Random(f"scarce {seed}"), small_station(seed)
    stock = Counter(instance.plan.opening_stock)
    if random.random() < 0.6:
        stock = Counter({pool: count for pool, count in stock.items() if pool[0] != "M"})
        stock.update(("M", name) for name in _fetched_at(instance, "M"))
        stock["A", "S"] += 1
    settings = BOTH | {"reschedule.empty_run": 50, "reschedule.empty_km": 1, "rebalance.speed_kmh": 200}
    # With a short window, only a cut lets a train end at M.
    blockage = evolve(disruption.blockages[0], end=NOW + random.choice([10, 25]) * 60)
    last_legs = [
        trip for trip in instance.trips if trip.destination == "B" and trip.departure >= blockage.end
    ]
    forbidden = [ForbiddenMove(kind="uncouple", trip=trip.id) for trip in last_legs]
    plan = evolve(instance.plan, opening_stock=stock, area_stock={})
    return (
        evolve(instance, plan=plan, settings=instance.settings.updated(settings)),
        evolve(disruption, blockages=[blockage], forbidden_moves=forbidden),
    )


def _fetched_at(instance, station):
    fed = {link.to_trip for link in instance.connections}
    starts = (trip for trip in instance.trips if trip.origin == station and trip.id not in fed)
    return [name for trip in starts for name in instance.plan.compositions[trip.id]]


def with_few_spares(seed, instance):
    """Both remedies, and beside what the plan needs only a unit at M and one at an end of the line."""
    random, plan = Random(f"spares {seed}"), instance.plan
    running = {unit for units in plan.units.values() for unit in units}
    stock = Counter(plan.unit_homes[unit] for unit in running)
    stock.update((station, instance.unit_types[0].name) for station in ("M", random.choice("AB")))
    settings = BOTH | {
        "reschedule.empty_run": 2000,
        "reschedule.longest_empty_run_min": random.choice([5, 60]),
    }
    instance = evolve(
        instance,
        unit_types=[evolve(unit, count=20) for unit in instance.unit_types],
        plan=Plan(compositions=plan.compositions, opening_stock=stock),
        settings=instance.settings.updated(settings),
    )
    return evolve(instance, plan=plan_in_force(instance, None, instance.settings))


def tiny_scarce_day(seed):
    """Two sets of units and no layout, with a blockage, a cancellation or a failure."""
    day = random_instance(seed, shuttles=2, trains=2, forks=0, families=1, max_carriages=5, limits=False)
    day = with_few_spares(seed, day)
    return day, random_disruption(seed, day, kinds=("blockage", "cancel", "cancel", "failure"))


def scarce_day(seed):
    """For chains of updates: any kind of station, with drivers now and then, and both remedies."""
    if seed % 3 == 0:
        return scarce_station(seed)
    return with_few_spares(seed, random_instance(seed, layout=seed % 3 == 1, drivers=seed % 4 == 0)), None

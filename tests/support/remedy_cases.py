"""`small_railway` with one unit at each of A, B and M, and plans for it that were worked out by hand.

At 07:50 train 201 is cancelled, so nothing brings a unit to A for 202 at 09:00. U-002 stays idle at B, and
U-003 at M. An empty run takes 8 minutes over a section, and costs 100 and 1 for each km.
"""

from collections import Counter
from contextlib import suppress
from random import Random

from attrs import evolve

from recouple.domain import (
    Blockage,
    Call,
    Cancellation,
    Delay,
    Disruption,
    EmptyRun,
    Failure,
    ForbiddenMove,
    InputError,
    Move,
    PinnedMove,
    Placement,
    Plan,
    Result,
    Term,
    parse_time,
)
from recouple.domain.instance import with_empty_runs
from recouple.domain.remedies import cuts_of
from recouple.engine import reschedule
from recouple.engine.api import plan_in_force

from support.edited_results import Case
from support.random_instances import KINDS, random_disruption, random_instance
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


def _with_spares(random, instance, stations):
    """Both remedies, and beside what the plan needs only a unit at each of these stations."""
    plan = plan_in_force(instance, None, instance.settings)
    stock = Counter(plan.unit_homes[unit] for unit in {u for units in plan.units.values() for u in units})
    stock.update((station, instance.unit_types[0].name) for station in stations)
    settings = BOTH | {
        "reschedule.empty_run": 2000,
        "reschedule.longest_empty_run_min": random.choice([5, 60, 60]),
        "rebalance.speed_kmh": 200,
    }
    instance = evolve(
        instance,
        stations=[evolve(s, reallocation_min=min(5, s.reallocation_min)) for s in instance.stations],
        unit_types=[evolve(unit, count=20) for unit in instance.unit_types],
        plan=Plan(compositions=plan.compositions, opening_stock=stock),
        settings=instance.settings.updated(settings),
    )
    return evolve(instance, plan=plan_in_force(instance, None, instance.settings))


def scarce_station(seed, *, two_trains=False):
    """A `small_station` where the units for a train from B fail. The one to B may be unable to end there."""
    random, (instance, _) = Random(f"scarce {seed}"), small_station(seed)
    if two_trains:
        trips = {trip.id: trip for trip in instance.trips if trip.train in ("101", "102")}
        instance = evolve(
            instance,
            trips=list(trips.values()),
            connections=[link for link in instance.connections if link.from_trip in trips],
            settings=instance.settings.updated({"composition.max_carriages": 4}),
            plan=Plan(
                compositions=dict.fromkeys(trips, ("S",)), opening_stock={("A", "S"): 1, ("B", "S"): 1}
            ),
        )
    instance = _with_spares(random, instance, "M")
    now = NOW - random.choice([5, 30]) * 60
    failures = [Failure(unit=unit, time=now) for unit in instance.plan.units["102-B"]]
    forbidden = [ForbiddenMove(kind="uncouple", trip="101-H")] if random.random() < 0.4 else []
    return instance, Disruption(failures=failures, forbidden_moves=forbidden, now=now)


def _short_of_units(random, day):
    """The units of a duty fail before its first trip, or a train that turns into another is cancelled."""
    fed, trips = {link.to_trip for link in day.connections}, day.trip_by_id
    turning = [c.from_trip for c in day.connections if trips[c.from_trip].train != trips[c.to_trip].train]
    if turning and random.random() < 0.5:
        train = trips[random.choice(turning)].train
        now = min(trip.departure for trip in day.trips if trip.train == train) - random.randint(0, 20) * 60
        return Disruption(cancellations=[Cancellation(trains=train)], now=now)
    first = random.choice([trip for trip in day.trips if trip.id not in fed])
    now = first.departure - random.randint(20, 90) * 60
    return Disruption(failures=[Failure(unit=unit, time=now) for unit in day.plan.units[first.id]], now=now)


def scarce_day(seed, **options):
    """A `random_instance` with few spare units, and a disruption that leaves a train with none."""
    random = Random(f"spares {seed}")
    day = random_instance(seed, **options)
    day = evolve(day, settings=day.settings.updated({"reschedule.rules": "physical"}))
    day = _with_spares(random, day, random.choice(["M", "M", "MA", "MB"]))
    return day, _short_of_units(random, day)


def tiny_scarce_day(seed):
    """Two sets of units and no layout."""
    return scarce_day(seed, shuttles=2, trains=2, forks=0, families=1, max_carriages=5, limits=False)


def _news_of_a_remedy(random, instance, plan, disruption):
    """Adds an entry that hits one of the plan's empty runs or cut trains."""
    now, cut = disruption.now, [name for c in cuts_of(instance, plan) for name in (c.from_trip, c.to_trip)]
    trips = with_empty_runs(instance, plan.empty_runs).trip_by_id
    names = [name for name in (*cut, *(run.id for run in plan.empty_runs)) if plan.units[name]]
    if not names:
        return disruption
    trip, kind = trips[random.choice(names)], random.choice(["couple", "uncouple"])
    start = now + random.choice([-20, 0, 5]) * 60
    part, entry = random.choice(
        [
            ("forbidden_moves", ForbiddenMove(kind=kind, trip=trip.id)),
            ("pinned_moves", PinnedMove(kind=kind, trip=trip.id)),
            ("failures", Failure(trip=trip.id, time=now)),
            ("delays", Delay(train=trip.train, minutes=random.choice([5, 40]), start=trip.departure + 60)),
            ("blockages", Blockage(between=(trip.origin, trip.destination), start=start, end=now + 2400)),
        ]
    )
    return evolve(disruption, **{part: (*getattr(disruption, part), entry)})


def remedy_updates(seed, steps):
    """The instance with each result of a chain of updates that hit the remedies. Bad input is skipped."""
    random = Random(f"remedy updates {seed}")
    options = {"layout": seed % 3 == 1, "drivers": seed % 4 == 0}
    instance, disruption = scarce_day(seed, **options) if seed % 3 else scarce_station(seed)
    result = reschedule(instance, disruption, threads=1)
    yield instance, result
    for step in range(steps):
        plan = result.plan
        if not step and not (plan.empty_runs or cuts_of(instance, plan)):
            return
        times = [call.departure for run in plan.empty_runs for call in run.calls]
        times += [instance.trip_by_id[link.to_trip].departure for link in cuts_of(instance, plan)]
        now = max(plan.now, random.choice(times or [plan.now]) + random.randint(-12, 6) * 60)
        news = evolve(plan.disruption, now=now)
        if seed % 3 and random.random() < 0.4:
            news = random_disruption(
                f"{seed}/{step}", instance, kinds=KINDS, now=now, plan=plan, earlier=news
            )
        else:
            news = _news_of_a_remedy(random, instance, plan, news)
        settings = dict.fromkeys(BOTH, random.random() < 0.8)
        with suppress(InputError):
            if (update := reschedule(instance, news, plan=plan, settings=settings, threads=1)).plan:
                result = update
                yield instance, result

"""Seeded days under the physical rules: any kind of station, and updates with any kind of entry."""

from contextlib import suppress
from random import Random

from attrs import evolve

from recouple.domain import Closure, Driver, ForbiddenMove, InputError, PinnedMove
from recouple.engine import reschedule

from support.random_instances import KINDS, MINUTE, random_disruption, random_instance
from support.small_stations import NOW, small_station


def physical_day(seed):
    """An instance, and its first disruption if it comes with one."""
    random = Random(f"physical {seed}")
    settings = {
        "reschedule.rules": "physical",
        "reschedule.clearing_min": random.choice([0, 15]),
        "turning.horizon_min": random.choice([0, 120]),
        "search.strategy": random.choice(["exact", "exact", "one_by_one"]),
    }
    if seed % 2:
        instance = random_instance(seed, layout=random.random() < 0.85, drivers=random.random() < 0.3)
        halts = {code for code in "BM" if random.random() < 0.15}
        stations = [evolve(station, turning=station.code not in halts) for station in instance.stations]
        return evolve(instance, stations=stations, settings=instance.settings.updated(settings)), None
    instance, disruption = small_station(seed)
    settings["station.max_delay_min"] = random.choice([0, 1, 2])
    settings["station.point_time_min"] = random.choice([0.1, 0.5])
    on_shift = random.choice([0, 0, 0, 1, 2])
    drivers = [Driver(id=f"M{n}", station="M", start=NOW - 3600, end=NOW + 7200) for n in range(on_shift)]
    return evolve(instance, drivers=drivers, settings=instance.settings.updated(settings)), disruption


def _with_more(random, instance, plan, disruption):
    """Adds an entry of a kind that `random_disruption` does not draw."""
    now, kind = disruption.now, random.choice(["pin", "forbid", "close"])
    ahead = [trip for trip in instance.trips if trip.departure >= now + 10 * MINUTE]
    if kind == "pin" and ahead:
        pin = PinnedMove(kind=random.choice(["couple", "uncouple"]), trip=random.choice(ahead).id)
        return evolve(disruption, pinned_moves=(*disruption.pinned_moves, pin))
    if kind == "forbid" and plan.turns:
        turn = random.choice(plan.turns)
        entry = ForbiddenMove(kind="turn", trip=turn.trip, departure=turn.other_trip)
        return evolve(disruption, forbidden_moves=(*disruption.forbidden_moves, entry))
    if kind == "close" and (layout := instance.layouts.get("M")) and layout.nodes:
        start = now + random.randint(0, 30) * MINUTE
        part = random.choice([{"platform": "2"}, {"switch": random.choice(layout.nodes).name}])
        closure = Closure(station="M", start=start, end=start + random.randint(2, 30) * MINUTE, **part)
        return evolve(disruption, closures=(*disruption.closures, closure))
    return disruption


def physical_updates(seed, steps, solve=reschedule):
    """The instance with each result of a chain of updates. Bad input and impossible pins are drawn again."""
    random, (instance, disruption) = Random(f"physical updates {seed}"), physical_day(seed)
    plan, now = instance.plan, None
    for step in range(steps):
        for attempt in range(20):
            if step == 0 and disruption and attempt == 0:
                drawn = evolve(disruption, now=NOW)
            else:
                entries = random.randint(0 if step else 1, 2)
                options = {
                    "kinds": KINDS,
                    "entries": entries,
                    "now": now,
                    "plan": plan,
                    "earlier": disruption,
                }
                drawn = random_disruption(f"{seed}/{step}/{attempt}", instance, **options)
                if random.random() < 0.3:
                    drawn = _with_more(random, instance, plan, drawn)
            with suppress(InputError):
                result = solve(instance, drawn, plan=plan, threads=1)
                if result.plan or not drawn.pinned_moves:
                    break
        else:
            return
        yield instance, result
        if not result.plan:
            return
        plan, disruption, now = result.plan, drawn, drawn.now + random.randint(0, 20) * MINUTE

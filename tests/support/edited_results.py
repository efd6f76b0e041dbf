"""Results with one thing changed, for the verifier to reject."""

from attrs import evolve, fields

from recouple.domain import Closure, Retiming, parse_time

from support.small_railway import move


class Case:
    """An instance and a result. Each method gives a copy with one thing changed."""

    def __init__(self, instance, result):
        self.instance, self.result, self.plan = instance, result, result.plan

    def on(self, change=evolve, *names, **values):
        return Case(change(self.instance, *names, **values), self.result)

    def but(self, **values):
        return Case(self.instance, evolve(self.result, **values))

    def setting(self, key, value):
        return self.but(settings=self.result.settings.updated({key: value}))

    def planning(self, **values):
        return self.but(plan=evolve(self.plan, **values))

    def entering(self, **values):
        return self.planning(disruption=evolve(self.plan.disruption, **values))

    def running(self, trip, *units):
        compositions = self.plan.compositions | {trip: tuple(unit.split("-")[0] for unit in units)}
        return self.planning(compositions=compositions, units=self.plan.units | {trip: units})

    def moving(self, key, **values):
        assert move(self.result, *key)
        return self.planning(moves=tuple(evolve(m, **values) if m.key == key else m for m in self.plan.moves))

    def timing(self, key, time):
        was = move(self.result, *key)
        by = parse_time(time) - was.platform_time
        return self.moving(key, platform_time=was.platform_time + by, start=was.start + by, end=was.end + by)

    def retiming(self, train, arrival_s, departure_s):
        arrival, departure = (trip.id for trip in self.instance.trips if trip.train == train)
        late = Retiming(
            station="M",
            train=train,
            arrival_trip=arrival,
            departure_trip=departure,
            arrival_delay_s=arrival_s,
            departure_delay_s=departure_s,
        )
        return self.planning(retimings=(late,))


def unlisted(case, key):
    return case.planning(moves=tuple(each for each in case.plan.moves if each.key != key))


def as_conflict(case, key):
    return case.moving(key, status="conflict", platform_time=None, start=None, end=None, route=(), yard="")


def closing(case, start="08:05", end="08:19", **part):
    return case.entering(closures=[Closure(station="M", start=start, end=end, **part)])


def damaged(random, value):
    """A copy with one part, however deep, removed or replaced by nonsense."""
    if hasattr(value, "__attrs_attrs__") and type(value).__name__ != "Settings":
        name = random.choice([field.name for field in fields(type(value))])
        copy = evolve(value)
        object.__setattr__(copy, name, damaged(random, getattr(value, name)))
        return copy
    if isinstance(value, dict) and value and random.random() < 0.9:
        key = random.choice(list(value))
        rest = {other: item for other, item in value.items() if other != key}
        return random.choice([rest, rest | {key: damaged(random, value[key])}, rest | {"?": value[key]}])
    if isinstance(value, tuple) and value and random.random() < 0.9:
        at = random.randrange(len(value))
        return (
            *value[:at],
            *random.choice([(), (damaged(random, value[at]),), (value[at],) * 2]),
            *value[at + 1 :],
        )
    return random.choice([None, "", "?", -1, 10**9, float("nan"), (), {}])

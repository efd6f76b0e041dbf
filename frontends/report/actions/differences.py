"""How one plan differs from another, in terms of trains rather than single trips."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import cached_property

from attrs import evolve

from ....domain import InputError, Instance, Plan, Result, Trip
from ....domain.compositions import Composition
from ....domain.connections import legs_by_train
from ....domain.moves import MoveKey, MoveKind


def check_belongs(instance: Instance, result: Result, complaint: str) -> None:
    """Raise an InputError if a result names what the instance does not have."""
    for plan in filter(None, (result.plan, result.previous)):
        named = [
            ("trip", {*plan.compositions, *(move.trip for move in plan.moves)}, instance.trip_by_id),
            ("station", {station for station, _ in plan.opening_stock}, instance.station_by_code),
        ]
        for what, names, known in named:
            if unknown := names.difference(known):
                raise InputError(f"{complaint}: the instance has no {what} {min(unknown)!r}")


class PlanView:
    """A plan with the look-ups that a comparison needs."""

    def __init__(self, instance: Instance, plan: Plan) -> None:
        self.instance, self.plan = instance, plan
        self.connections = instance.connections if plan.connections is None else plan.connections
        self.moves = {move.key: move for move in plan.moves}
        self._seats: dict[Composition, tuple[int, int]] = {}

    @cached_property
    def trips(self) -> Mapping[str, Trip]:
        """Every trip, blocked or not, at the times that the disruption leaves it."""
        trips = self.instance.trip_by_id
        return {
            **trips,
            **{
                name: evolve(trips[name], departure=departure, arrival=arrival)
                for name, (departure, arrival) in self.plan.late.items()
                if name in trips
            },
        }

    @cached_property
    def trips_with_demand(self) -> Mapping[str, Trip]:
        """Like `trips`, with the passengers that the disruption adds or takes away."""
        disruption = self.plan.disruption
        if not (disruption and disruption.demand_changes):
            return self.trips
        from ....composition.timetable.blocked_and_late import with_demand  # Its package loads numpy.

        return with_demand(self.instance, dict(self.trips), disruption)

    def seats(self, composition: Composition) -> tuple[int, int]:
        """In second class, and in first."""
        if composition not in self._seats:
            types = [self.instance.type_by_name[name] for name in composition]
            self._seats[composition] = sum(t.seats for t in types), sum(t.seats_first for t in types)
        return self._seats[composition]

    @cached_property
    def planned(self) -> Mapping[str, Composition]:
        """Its compositions, with the day plan's for the trips that it has blocked."""
        day_plan = self.plan.day_plan
        return {**day_plan.compositions, **self.plan.compositions} if day_plan else self.plan.compositions

    @cached_property
    def _links(self) -> Mapping[MoveKind, Mapping[str, tuple[str, ...]]]:
        feeding: dict[str, tuple[str, ...]] = {}
        onward: dict[str, tuple[str, ...]] = {}
        for connection in self.connections:
            before, after = connection.from_trip, connection.to_trip
            feeding[after] = (*feeding[after], before) if after in feeding else (before,)
            onward[before] = (*onward[before], after) if before in onward else (after,)
        return {"couple": feeding, "uncouple": onward}

    def neighbours(self, key: MoveKey) -> tuple[str, ...]:
        """The trips on the other side of a move: those that feed its trip, or that its trip feeds."""
        return self._links[key[0]].get(key[1], ())

    @cached_property
    def short_turns(self) -> frozenset[tuple[str, str]]:
        return frozenset((c.from_trip, c.to_trip) for c in self.connections if c.short_turn)

    @cached_property
    def cut_off(self) -> frozenset[MoveKey]:
        """The last moves of stranded trains and the first moves of unfed ones."""
        if self.plan.connections is None:
            return frozenset()
        connections, running = self.instance.connections, self.plan.compositions
        linked = {"couple": {c.to_trip for c in connections}, "uncouple": {c.from_trip for c in connections}}
        return frozenset(
            (kind, trip)
            for kind, links in self._links.items()
            for trip in linked[kind].difference(links)
            if trip in running
        )

    @cached_property
    def moved(self) -> Mapping[MoveKey, Composition]:
        """The unit types of each move. A plan read from two tables lists no moves, so they are worked out."""
        if self.moves:
            return {key: move.units for key, move in self.moves.items() if move.units}
        compositions, found = self.plan.compositions, {}
        for kind, links in self._links.items():
            for trip, composition in compositions.items():
                others = links.get(trip, ())
                if len(others) == 1 and len(compositions.get(others[0], ())) >= len(composition):
                    continue
                kept = Counter(name for other in others for name in compositions.get(other, ()))
                if units := tuple((Counter(composition) - kept).elements()) if kept else composition:
                    found[kind, trip] = units
        return found

    def unit_names(self, key: MoveKey) -> tuple[str, ...]:
        units = self.plan.units
        staying = {name for other in self.neighbours(key) for name in units.get(other, ())}
        return tuple(name for name in units.get(key[1], ()) if name not in staying)

    def side(self, key: MoveKey) -> str:
        """At which end of its own trip's train a move is made, if the units are known."""
        train, moved = self.plan.units.get(key[1], ()), self.unit_names(key)
        if not 0 < len(moved) < len(train):
            return ""
        return "front" if train[0] in moved else "rear"


def stretches(trips: Iterable[Trip], alike: Callable[[Trip], Hashable]) -> Iterator[list[Trip]]:
    """Group trips into unbroken stretches of one train that `alike` gives the same value."""
    for legs in legs_by_train(trips).values():
        stretch = legs[:1]
        for leg in legs[1:]:
            if leg.origin != stretch[-1].destination or alike(leg) != alike(stretch[-1]):
                yield stretch
                stretch = []
            stretch.append(leg)
        yield stretch
